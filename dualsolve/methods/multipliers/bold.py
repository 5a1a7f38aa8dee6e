"""Iterations of a single Newton step each, for as long as they do well.

Before each step y ← w, as in stabilized SQP (Wright 1998), and μ is chosen by Mehrotra's (1992)
probe: the further a step that aims at μ = 0 can go, the lower μ may be. Nothing guarantees
progress, so the error is watched (Nocedal, Wächter and Waltz 2009). When it stops falling, the
safeguarded loop goes on from the best point, or from the start if none came near a solution.
"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from dualsolve.core.arrays import TINY, Vector, max_norm
from dualsolve.core.iterate import Iterate
from dualsolve.methods.multipliers.rows import Rows
from dualsolve.methods.multipliers.safeguards import Retreat, has_run_away
from dualsolve.methods.multipliers.schedule import CHAIN_PENALTY, LEAST_BARRIER
from dualsolve.search.augmented import FIRST_BARRIER
from dualsolve.search.interior import longest_step
from dualsolve.search.newton import Minimizer

MEMORY, GAIN = 15, 0.9  # the error must fall below this share of the largest in so many steps
LAST_ERROR = 1e-14  # by here the point has been judged often enough, and something else is wrong
LEAST_CENTRING = 1e-3  # of the mean gap·v: how far μ may fall in one step
RESIDUAL_SHARE = 1e-2  # μ stays above this much of the residual that the probe would leave
ENOUGH, BEYOND_ENOUGH = 0.1, 0.03  # of the μ that the tolerance needs; and its fall beyond that
PENALTY_BARRIER, STABLE_PENALTY = 1e4, 1e8  # c is the first over μ; beyond the second, pivots blur
HELD_BACK, CHAIN_GROWTH = 0.05, 30.0  # c grows faster while a step leaves this share of h
NEARLY_MET = 0.1  # further out, rows that do not yield are more likely inconsistent than stiff
SAME_BARRIER = 3.0  # the line search keeps its filter while μ stays within this factor
FINISH_FROM, FINISH_AGAIN = 1e-4, 1e-2  # the error at which the active set is guessed, and again
SHOWN_FROM, STEPS_PER_ROW = 1e-6, 5  # every step from this error on is a row, and may be the last
TINY_PROBLEM = 6  # variables and rows; the table has room for them, so it shows every step
SMALL_PROBLEM = 1000  # variables and rows; on a larger one a guess at the active set seldom pays


def _mean_product(newton: Minimizer) -> float:
    state = newton.state
    return float(state.gap @ state.v) / max(1, len(state.v))


def _residual(newton: Minimizer) -> float:
    return max(newton.stationarity / newton.dual_size, max_norm(newton.state.r))


def iterates(
    newton: Minimizer, retreat: Retreat, rows: Rows, tolerance: float
) -> Iterator[Iterate]:
    problem, c, residual, mean = (
        newton.problem,
        newton.goal.c,
        _residual(newton),
        _mean_product(newton),
    )
    is_small = problem.n + problem.m <= SMALL_PROBLEM
    recent, finish_from = deque([math.inf], maxlen=MEMORY), FINISH_FROM if is_small else 0.0
    best, filter_mu, kept_filter = (math.inf, newton.state, newton.goal), 0.0, newton.goal.filter
    retreat.mark()
    while True:
        # 1. Step the multipliers, and choose c and μ.
        origin = newton.state
        newton.aim(
            y=origin.w, c=max(c, min(PENALTY_BARRIER / (mean or residual + TINY), STABLE_PENALTY))
        )
        if not newton.factor():
            break
        mu, correction = _probe(newton, residual, mean, tolerance)
        if not filter_mu / SAME_BARRIER < mu < filter_mu * SAME_BARRIER:
            filter_mu, kept_filter = mu, []
        newton.aim(mu=mu, filter=kept_filter)

        # 2. Take one Newton step.
        step = newton.advance(correction)
        if retreat.is_needed():
            retreat.go_back()
            break
        if has_run_away(newton):
            return
        residual, mean, c = _residual(newton), _mean_product(newton), newton.goal.c
        if step is None or not (error := max(residual, mean)) < GAIN * max(recent):
            break
        left = np.abs(step.w).sum() / c  # what even a whole step leaves of the violation
        if left > max(HELD_BACK * np.abs(origin.r).sum(), mu) and max_norm(origin.r) < NEARLY_MET:
            if c >= CHAIN_PENALTY:
                break  # there may be no multipliers to converge to
            c = min(c * CHAIN_GROWTH, CHAIN_PENALTY)
        recent.append(error)
        best = (error, newton.state, newton.goal) if error < min(best[0], NEARLY_MET) else best

        # 3. Show the point, when it is worth judging.
        if error <= finish_from:
            finish_from = FINISH_AGAIN * error
            yield from rows.finished(tolerance)
        if (
            error <= SHOWN_FROM
            or newton.steps >= STEPS_PER_ROW
            or problem.n + problem.m <= TINY_PROBLEM
        ):
            yield rows.current()
        if error <= LAST_ERROR:
            break
    _, state, newton.goal = best
    newton.move_to(state)
    mu = _mean_product(newton) or _residual(newton)
    newton.aim(mu=min(FIRST_BARRIER, max(mu, LEAST_BARRIER)))


def _probe(
    newton: Minimizer, residual: float, mean: float, tolerance: float
) -> tuple[float, Vector | float]:
    """μ, and the second-order term of gap·v along the step."""
    state, mu = newton.state, newton.goal.mu
    if not (count := len(state.gap)):
        return min(mu, residual), 0.0
    d = newton.interior.direction(newton.gradient, state.r, 0.0, accuracy=math.inf)
    primal, dual = longest_step(state.gap, d.gap), longest_step(state.v, d.v)
    predicted = float((state.gap + primal * d.gap) @ (state.v + dual * d.v)) / count
    enough = ENOUGH * tolerance * max(1.0, abs(state.point.f)) / count
    mu = max(
        mean * max(LEAST_CENTRING, min(1.0, predicted / mean) ** 3),
        min(mu, RESIDUAL_SHARE * residual * (1 - min(primal, dual))),
        min(enough, BEYOND_ENOUGH * mean),
    )
    return mu, (primal * dual) * d.gap * d.v
