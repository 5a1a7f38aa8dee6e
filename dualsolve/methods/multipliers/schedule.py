"""How the penalty c, the barrier μ and the allowed violation η start, and how they move."""

import math
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import dot, max_norm, sum_norm
from dualsolve.core.problem import Problem
from dualsolve.core.starting import pushed_inside, sizes
from dualsolve.search.augmented import FIRST_BARRIER, next_barrier
from dualsolve.search.newton import CENTRED, Minimizer

PENALTY_PER_ROW = 1e3  # the first c; the more rows, the more thinly a violation can be spread
LARGEST_FIRST_PENALTY = 1e5  # a larger one would let the first steps ignore f
USEFUL_PENALTY = 1e9  # c follows 1/μ up to here, which makes the multipliers converge fast
CHAIN_PENALTY = 1e13  # a million rows in a chain need this much before they hold together
LARGEST_PENALTY = 1e28  # where no multipliers exist, c must grow this far to pin the point down
LEAST_BARRIER = 1e-32  # a flat minimum, or a tiny part of f, is pushed aside by a larger one
STEEPEST_FALL = 1e-4  # of μ in one round, or a flat minimum is pursued far beyond need
BARRIER_SHARE = 0.01  # of the objective's scale: what all the first barrier terms may weigh
PROGRESS = 0.25  # the share of the violation that may remain after a round (Powell's value)


def first_penalty(problem: Problem) -> float:
    return min(PENALTY_PER_ROW * max(1, problem.m), LARGEST_FIRST_PENALTY)


def first_barrier(problem: Problem) -> float:
    """Many barriers together must not drag a feasible start far from where f wants it."""
    bounds = np.isfinite(problem.lower), np.isfinite(problem.upper), ~problem.is_equality
    count = sum(map(np.count_nonzero, bounds))
    if count * FIRST_BARRIER <= 1 / BARRIER_SHARE:
        return FIRST_BARRIER
    point = problem.at(pushed_inside(problem.start, problem.lower, problem.upper))
    if not (point.is_smooth and problem.violation(point) == 0):
        return FIRST_BARRIER
    scale = max(1.0, abs(point.f), dot(np.abs(point.gradient), sizes(problem, point.x)))
    return float(min(FIRST_BARRIER, BARRIER_SHARE * scale / count))


class Standing(NamedTuple):
    """Where a round left the constraints."""

    violation: float
    drift: float  # |y - last y|/c, summed, since a long chain can spread one violation thinly


class Round(NamedTuple):
    c: float
    mu: float
    is_solved: bool
    before: Standing
    after: Standing


class Schedule:
    """With a growth of 1, c is held."""

    def __init__(self, newton: Minimizer, growth: float) -> None:
        self.newton, self.growth, self.eta = newton, growth, 1.0
        r = newton.state.r
        self.standing = Standing(max_norm(r), sum_norm(r) or math.inf)

    def end_round(self, is_solved: bool) -> Round:
        state, goal, before = self.newton.state, self.newton.goal, self.standing
        drift = sum_norm(state.w - goal.y) / goal.c
        self.standing = Standing(max_norm(state.r), drift)
        return Round(goal.c, goal.mu, is_solved, before, self.standing)

    def is_drifting(self, done: Round) -> bool:
        may_rise = self.growth > 1 and done.c < CHAIN_PENALTY
        return may_rise and done.after.drift > max(PROGRESS * done.before.drift, done.mu)

    def has_gained_enough(self, done: Round) -> bool:
        return done.after.violation <= max(self.eta, CENTRED * done.mu) or self.growth == 1

    def step_multipliers(self) -> None:
        """The state's w is y + c·h, without the cancellation that a large c would bring."""
        goal = self.newton.goal
        self.eta, mu = (
            next_barrier(self.eta),
            max(LEAST_BARRIER, STEEPEST_FALL * goal.mu, next_barrier(goal.mu)),
        )
        useful = min(1 / mu, USEFUL_PENALTY) if self.growth > 1 else goal.c
        self.newton.aim(y=self.newton.state.w, mu=mu, c=max(goal.c, useful))

    def raise_penalty(self, times: int = 1) -> None:
        self.newton.aim(c=self.newton.goal.c * self.growth**times)
