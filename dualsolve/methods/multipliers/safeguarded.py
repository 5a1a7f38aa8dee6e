"""The method of multipliers with inexact subproblems, a barrier for the bounds, and safeguards.

A subproblem is solved until its residual is of the size of the barrier μ. If the constraints have
then gained enough, y ← w and μ falls; otherwise c rises. This is LANCELOT's outer loop (Conn,
Gould and Toint 1991) tied to Ipopt's barrier rule.
"""

import math
from collections.abc import Generator, Iterator
from enum import Enum, auto

import numpy as np

from dualsolve.core.arrays import Vector, max_norm
from dualsolve.core.iterate import Halt, Iterate
from dualsolve.core.problem import Point, Problem
from dualsolve.core.starting import PUSH, pushed_inside, sizes
from dualsolve.search.active_set import finish
from dualsolve.search.augmented import (
    CENTRED,
    FIRST_BARRIER,
    WARM_BARRIER,
    WARM_PUSH,
    next_barrier,
)
from dualsolve.search.newton import Minimizer
from dualsolve.search.scaling import Scaled
from dualsolve.verdict.feasibility import FEASIBLE, seek_feasible
from dualsolve.verdict.optimality import is_feasible
from dualsolve.verdict.runaway import RUNNING, endless, is_far, is_on_ray, runaways

PENALTY_PER_ROW = 1e3  # the first c; the more rows, the more thinly a violation can be spread
USEFUL_PENALTY = 1e9  # c follows 1/μ up to here, which makes the multipliers converge fast
CHAIN_PENALTY = 1e13  # a million rows in a chain need this much before they hold together
SUSPECT_PENALTY = 1e7  # if the constraints still resist at this c, they may be infeasible
LARGEST_PENALTY = 1e28  # where no multipliers exist, c must grow this far to pin the point down
LAST_BARRIER = 1e-16
BARRIER_SHARE = 0.01  # of the objective's scale: what all the first barrier terms may weigh
FINISH_FROM = 1e-3  # the barrier from which the active set is worth guessing
PROGRESS = 0.25  # the share of the violation that may remain after a multiplier step
RESISTANCE = 0.9  # and the share that remains if the constraints do not yield to c at all
STEPS_PER_ROW = 50  # a long subproblem still shows its progress
STEPS_PER_SUBPROBLEM = 1000
IDLE_ROUNDS = 6  # subproblems in a row that bring nothing
GREED = 100.0  # the violation may grow this many times within a subproblem
GREEDY_ROUNDS = 8
ATTEMPTS = 4


class Ending(Enum):
    SOLVED = auto()
    STUCK = auto()
    GREEDY = auto()
    RAN_AWAY = auto()


def columns(c: float, barrier: float, steps: int) -> dict[str, float]:
    return {"c": c, "barrier": barrier, "steps": steps}


def first_penalty(problem: Problem) -> float:
    return min(PENALTY_PER_ROW * max(1, problem.m), SUSPECT_PENALTY)


def warm_iterates(problem: Problem, c: float, tolerance: float) -> Iterator[Iterate]:
    scaled = Scaled(problem, "slopes")
    inner = scaled.problem
    if (
        inner.n
        and (end := finish(inner, inner.at(inner.start), inner.multipliers, tolerance)).point
    ):
        yield scaled.iterate(end.point, end.y, **columns(c, 0.0, end.steps))


def iterates(problem: Problem, c: float, growth: float, tolerance: float) -> Iterator[Iterate]:
    """Each attempt is scaled afresh, at the point where the last one ended."""
    current, scaling, doubts_feasibility = problem, "slopes", True
    for _ in range(ATTEMPTS):
        scaled = Scaled(current, scaling)
        if not scaled.problem.n:
            break
        attempt = _Attempt(scaled, c, growth, tolerance, doubts_feasibility)
        ending = yield from attempt.iterates()
        last, scaling, doubts_feasibility = attempt.row(), "slopes", False
        assert last.point
        is_met = is_feasible(problem, last.point, FEASIBLE)
        if ending is Ending.RAN_AWAY or (is_met and is_far(problem, last.point, last.y)):
            # Far away any violation is relatively small, so feasibility needs its own proof.
            point = _feasible_point(problem, problem.start)
            if point and is_met:
                raise endless(problem, last)
            if c >= USEFUL_PENALTY or growth == 1:
                raise Halt("diverged", f"the iterates run away: {runaways(problem, last.x)}")
            current, c = problem.starting_from(point.x) if point else current, c * growth**3
        elif is_met:
            current, scaling = problem.starting_from(last.x, last.y, warm=True), "sizes"
        elif point := _feasible_point(problem, last.x):
            current, c = problem.starting_from(point.x, warm=True), c * growth**2
        else:
            current = problem.starting_from(last.x)
    raise Halt("stalled", "no step makes further progress")


def _feasible_point(problem: Problem, near: Vector) -> Point | None:
    found = seek_feasible(problem, near)
    if isinstance(found, Halt):
        raise found
    return found


def _first_barrier(problem: Problem) -> float:
    """Many barriers together must not drag a feasible start far from where f wants it."""
    count = np.isfinite(problem.lower).sum() + np.isfinite(problem.upper).sum()
    count += (~problem.is_equality).sum()
    if count * FIRST_BARRIER <= 1 / BARRIER_SHARE:
        return FIRST_BARRIER
    point = problem.at(pushed_inside(problem.start, problem.lower, problem.upper))
    if not (point.is_smooth and problem.violation(point) == 0):
        return FIRST_BARRIER
    scale = max(1.0, abs(point.f), float(np.abs(point.gradient) @ sizes(problem, point.x)))
    return float(min(FIRST_BARRIER, BARRIER_SHARE * scale / count))


class _Attempt:
    def __init__(
        self, scaled: Scaled, c: float, growth: float, tolerance: float, doubts_feasibility: bool
    ) -> None:
        self.scaled, self.problem = scaled, scaled.problem
        self.growth, self.tolerance, self.doubts_feasibility = growth, tolerance, doubts_feasibility
        is_warm = self.problem.is_warm
        mu = WARM_BARRIER if is_warm else _first_barrier(self.problem)
        self.minimizer = Minimizer(self.problem, c, mu)
        self.minimizer.start_from(self.problem.start, WARM_PUSH if is_warm else PUSH)
        if self.minimizer.interior.is_curved and not self.problem.multipliers.any():
            self.minimizer.estimate_multipliers()
        self.retreats_left = GREEDY_ROUNDS if growth > 1 else 0

    def row(self, point: Point | None = None, y: Vector | None = None) -> Iterate:
        minimizer = self.minimizer
        state, goal, steps, minimizer.steps = minimizer.state, minimizer.goal, minimizer.steps, 0
        cells = columns(goal.c, 0.0 if point else goal.mu, steps)
        return self.scaled.iterate(point or state.point, state.w if y is None else y, **cells)

    def iterates(self) -> Generator[Iterate, None, Ending]:
        minimizer, growth = self.minimizer, self.growth
        eta, idle_rounds = 1.0, 0
        drift = float(np.abs(minimizer.state.r).sum()) or math.inf
        while idle_rounds <= IDLE_ROUNDS:
            # 1. Minimize, as far as μ asks.
            origin, y, c, mu = (
                minimizer.state,
                minimizer.goal.y,
                minimizer.goal.c,
                minimizer.goal.mu,
            )
            ending = yield from self.minimize()
            if ending is Ending.RAN_AWAY:
                return ending
            if ending is Ending.GREEDY:
                # f outruns the penalty: go back, and pull harder towards the constraints.
                minimizer.move_to(origin)
                minimizer.aim(c=c * growth)
                self.retreats_left -= 1
                continue
            state = minimizer.state
            if mu <= FINISH_FROM:
                end = finish(self.problem, state.point, state.w, self.tolerance)
                minimizer.steps += end.steps
                if end.point:
                    yield self.row(end.point, end.y)
            yield self.row()

            # 2. Step the multipliers, or raise the penalty.
            violation, before = max_norm(state.r), max_norm(origin.r)
            is_useful = (ending is Ending.SOLVED and mu > LAST_BARRIER) or violation < before / 2
            idle_rounds = 0 if is_useful else idle_rounds + 1
            # Summed, since a long chain of rows can spread one violation thinly over them all.
            drift, last_drift = float(np.abs(state.w - y).sum()) / c, drift
            if growth > 1 and c < CHAIN_PENALTY and drift > max(PROGRESS * last_drift, mu):
                minimizer.aim(c=c * growth**2)
            elif violation <= max(eta, CENTRED * mu) or growth == 1:
                eta, mu = next_barrier(eta), max(LAST_BARRIER, next_barrier(mu))
                useful = min(1 / mu, USEFUL_PENALTY) if growth > 1 else c
                minimizer.aim(y=state.w, mu=mu, c=max(c, useful))
            elif c < LARGEST_PENALTY:
                minimizer.aim(c=c * growth)
            else:
                break
            is_resisted = c >= SUSPECT_PENALTY and violation > max(FEASIBLE, RESISTANCE * before)
            is_resisted &= ending is Ending.STUCK or drift > RESISTANCE * last_drift
            if self.doubts_feasibility and is_resisted:
                break
        return Ending.STUCK

    def minimize(self) -> Generator[Iterate, None, Ending]:
        minimizer = self.minimizer
        allowed = GREED * max(1.0, max_norm(minimizer.state.r))
        for _ in range(STEPS_PER_SUBPROBLEM):
            has_moved, reach = minimizer.step(), max_norm(minimizer.state.point.x)
            if self.retreats_left and max_norm(minimizer.state.r) > allowed + FEASIBLE * reach:
                return Ending.GREEDY
            if minimizer.has_run_away or (
                reach > RUNNING and is_on_ray(self.problem, minimizer.state.point)
            ):
                return Ending.RAN_AWAY
            if minimizer.error <= CENTRED * minimizer.goal.mu:
                return Ending.SOLVED
            if not has_moved:
                break
            if minimizer.steps >= STEPS_PER_ROW:
                yield self.row()
        return Ending.STUCK
