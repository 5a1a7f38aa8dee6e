"""Iterations of a single Newton step each, for as long as they do well.

Near the rows, y ← w before each step, as in stabilized SQP (Wright 1998). μ is chosen by
Mehrotra's (1992) probe: the further a step that aims at μ = 0 can go, the lower μ may be. Nothing
guarantees progress, so it is watched (Nocedal, Wächter and Waltz 2009). When there is no more, the
safeguarded loop goes on from the best point, or from the start if none came near a solution.
"""

import math
from collections import deque
from collections.abc import Iterator

from dualsolve.core.arrays import TINY, Vector, dot, max_norm, sum_norm
from dualsolve.core.iterate import Iterate
from dualsolve.methods.multipliers.rows import STEPS_PER_ROW, Rows
from dualsolve.methods.multipliers.safeguards import Retreat, has_run_away
from dualsolve.methods.multipliers.schedule import CHAIN_PENALTY, LEAST_BARRIER
from dualsolve.search.augmented import FIRST_BARRIER
from dualsolve.search.interior import Direction, State, probed
from dualsolve.search.newton import Minimizer

MEMORY, GAIN = 15, 0.9  # the error must fall below this share of the largest in so many steps
NEARER, LOWER = 0.8, 1e-2  # progress too: this share of the violation, or a fall by this of |f|
LOWER_IF_FEASIBLE = 1e-5  # a nearly piecewise linear f keeps its slope until the last steps
SLIGHT = 1e-3  # a violation from which only f and the error can show progress
LAST_ERROR = 1e-14  # by here the point has been judged often enough, and something else is wrong
LEAST_CENTRING = 1e-3  # of the mean gap·v: how far μ may fall in one step
RESIDUAL_SHARE = 1e-2  # μ stays above this much of the residual that the probe would leave
ENOUGH, BEYOND_ENOUGH = 0.1, 0.03  # of the μ that the tolerance needs; and its fall beyond that
PENALTY_BARRIER, STABLE_PENALTY = 1e4, 1e8  # c is the first over μ; beyond the second, pivots blur
HELD_BACK, CHAIN_GROWTH = 0.05, 30.0  # c grows faster while a step leaves this share of h
NEARLY_MET = 0.1  # further out, rows that do not yield are more likely inconsistent than stiff
SAME_BARRIER = 3.0  # the line search keeps its filter while μ stays within this factor
FINISH_FROM, FINISH_AGAIN = 1e-4, 1e-2  # the error at which the active set is guessed, and again
ROW_GAIN = 0.3  # a row is shown when the error has fallen to this share of the last row's
SHOWN_FROM = 1e-8  # and at every step from this error on, since each may be the last
SMALL_PROBLEM = 1000  # variables and rows; on a larger one a guess at the active set seldom pays


class _Watch:
    """The error: the larger of the residual and the mean of gap·v."""

    def __init__(self, newton: Minimizer) -> None:
        self.newton, self.recent = newton, deque([math.inf], maxlen=MEMORY)
        self.least, self.best = NEARLY_MET, (newton.state, newton.goal)
        self.filter_mu, self.filter = 0.0, newton.goal.filter
        self.to_beat: list[tuple[float, float]] = []
        self._measure()

    def _measure(self) -> None:
        newton, state = self.newton, self.newton.state
        self.mean = dot(state.gap, state.v) / max(1, len(state.v))
        self.residual = max(newton.stationarity / newton.dual_size, max_norm(state.r))
        self.error = max(self.residual, self.mean)

    def sees_progress(self) -> bool:
        self._measure()
        if self._is_new():
            self.least, self.recent = NEARLY_MET, deque([math.inf], maxlen=MEMORY)
        has_fallen = self.error < GAIN * max(self.recent)
        self.recent.append(self.error)
        if self.error < self.least:
            self.least, self.best = self.error, (self.newton.state, self.newton.goal)
        return has_fallen

    def _is_new(self) -> bool:
        """Whether no earlier point was nearly as good in both the violation and f."""
        state = self.newton.state
        violation, f = sum_norm(state.r), state.point.f
        if not all(violation < most or f < highest for most, highest in self.to_beat):
            return False
        most = NEARER * violation if violation > SLIGHT else 0.0
        self.to_beat.append((most, f - (LOWER if violation else LOWER_IF_FEASIBLE) * abs(f)))
        return True

    def filter_for(self, mu: float) -> list[tuple[float, float]]:
        """A new filter at every step would let the steps go round in a circle."""
        if not self.filter_mu / SAME_BARRIER < mu < self.filter_mu * SAME_BARRIER:
            self.filter_mu, self.filter = mu, []
        return self.filter

    def return_to_best(self) -> None:
        state, self.newton.goal = self.best
        self.newton.move_to(state)
        self._measure()
        self.newton.aim(mu=min(FIRST_BARRIER, max(self.mean or self.residual, LEAST_BARRIER)))


def iterates(
    newton: Minimizer, retreat: Retreat, rows: Rows, tolerance: float
) -> Iterator[Iterate]:
    watch, c = _Watch(newton), newton.goal.c
    is_small = newton.problem.n + newton.problem.m <= SMALL_PROBLEM
    finish_from, show_from = FINISH_FROM if is_small else 0.0, math.inf
    retreat.mark()
    while True:
        # 1. Step the multipliers, and choose c and μ.
        origin, left_to_do = newton.state, watch.mean or watch.residual + TINY
        c = max(c, min(PENALTY_BARRIER / left_to_do, STABLE_PENALTY))
        newton.aim(y=origin.w if max_norm(origin.r) < NEARLY_MET else newton.goal.y, c=c)
        if not newton.factor():
            break
        mu, correction = _probe(newton, watch.residual, watch.mean, tolerance)
        newton.aim(mu=mu, filter=watch.filter_for(mu))

        # 2. Take one Newton step, and see that it did well.
        step = newton.advance(correction)
        if retreat.is_needed():
            retreat.go_back()
            break
        if has_run_away(newton):
            return
        if step is None or not watch.sees_progress():
            break
        if _is_held_back(origin, step, c, mu):
            if c >= CHAIN_PENALTY:
                break  # there may be no multipliers to converge to
            c = min(c * CHAIN_GROWTH, CHAIN_PENALTY)

        # 3. Show the point, when it is worth judging.
        if watch.error <= finish_from:
            finish_from = FINISH_AGAIN * watch.error
            yield from rows.finished(tolerance)
        if watch.error <= show_from or newton.steps >= STEPS_PER_ROW:
            show_from = max(SHOWN_FROM, ROW_GAIN * watch.error)
            yield rows.interim() if watch.error > SHOWN_FROM else rows.current()
        if watch.error <= LAST_ERROR:
            break
    watch.return_to_best()


def _is_held_back(origin: State, step: Direction, c: float, mu: float) -> bool:
    """Whether c is so small that even a whole step leaves much of the violation."""
    left = sum_norm(step.w) / c
    return left > mu and left > HELD_BACK * sum_norm(origin.r) and max_norm(origin.r) < NEARLY_MET


def _probe(
    newton: Minimizer, residual: float, mean: float, tolerance: float
) -> tuple[float, Vector | float]:
    """μ, and the second-order term of gap·v along the step."""
    state, mu = newton.state, newton.goal.mu
    if not (count := len(state.gap)):
        return min(mu, residual), 0.0
    d = newton.interior.direction(newton.gradient, state.r, None, accuracy=math.inf)
    primal, dual, predicted = probed(state, d)
    enough = ENOUGH * tolerance * max(1.0, abs(state.point.f)) / count
    mu = max(
        mean * max(LEAST_CENTRING, min(1.0, predicted / mean) ** 3),
        min(mu, RESIDUAL_SHARE * residual * (1 - min(primal, dual))),
        min(enough, BEYOND_ENOUGH * mean),
    )
    return mu, (primal * dual) * d.gap * d.v
