"""The proximal method of multipliers (Rockafellar 1976) for a convex quadratic program.

Each iteration takes one predictor-corrector step (Mehrotra 1992) on the subproblem, and then moves
y to w and the proximal centre to x, as in Pougkakiotis and Gondzio (2021). It needs no line
search. If it stops gaining it ends, and leaves the problem to the safeguarded method.
"""

import math
from collections.abc import Iterator

import numpy as np

from dualsolve.core.arrays import TINY, Vector, all_finite, dot, max_norm, stepped
from dualsolve.core.iterate import RUNAWAY, Iterate
from dualsolve.core.problem import Problem
from dualsolve.linear.kkt import ACCURATE
from dualsolve.methods.multipliers.rows import columns
from dualsolve.search.active_set import finish
from dualsolve.search.interior import Direction, Interior, State, longest_step, probed
from dualsolve.search.scaling import Scaled

FIRST_PENALTY, LAST_PENALTY = 1e8, 1e16
PENALTY_BARRIER = 1e9  # between those, c is this over μ
PROXIMAL_WEIGHT = 1e-11  # over |x|, or it would hold back a variable that has far to go
TETHER = 1e-3  # times μ, towards a lone bound: or x drifts off along a ray that costs nothing
PROBE_ACCURACY = 1e-3  # the predictor only chooses μ and bends the step
TO_BOUNDARY = 0.995
PATIENCE = 20  # iterations without halving any residual
LEAST_RESIDUAL = 1e-15  # below this a residual can show no more progress
ROUNDING_FROM = 1e-8  # a larger residual that still falls is not due to rounding
FINISH_FROM = 1e-5  # the residual from which the active set is worth guessing
FINISH_SIZE = 2000  # variables and rows; above this the guess costs more than it saves


def iterates(problem: Problem, tolerance: float, may_finish: bool) -> Iterator[Iterate]:
    scaled = Scaled(problem, "matrix")
    inner = scaled.problem
    if not inner.n:
        return
    interior = Interior(inner)
    state = interior.inside(inner.start, inner.multipliers, 0.0)
    hessian = state.point.hessian(state.w)
    state, count = _first_state(interior, state, hessian), max(1, len(state.gap))
    least, idle, c = [math.inf] * 3, 0, FIRST_PENALTY
    while idle < PATIENCE:
        gradient, r = interior.gradient(state), state.r
        of_gaps = interior.gaps(np.concatenate([state.point.x, state.s])) - state.gap
        mu = dot(state.gap, state.v) / count
        stationarity = max_norm(interior.downhill(gradient, state.v))
        residuals = mu, stationarity, max(max_norm(r), max_norm(of_gaps))
        if not sum(residuals) < RUNAWAY or max_norm(state.point.x) > RUNAWAY:
            return
        error, idle = max(residuals), idle + 1
        for k, residual in enumerate(residuals):
            if residual < least[k] / 2:
                least[k], idle = residual if residual > LEAST_RESIDUAL else 0.0, 0
        is_close = error <= FINISH_FROM and not idle and inner.n + inner.m <= FINISH_SIZE
        if (
            may_finish
            and is_close
            and (end := finish(inner, state.point, state.w, tolerance)).point
        ):
            yield scaled.finishing_row(end.point, end.y, **columns(c, 0.0, 1 + end.steps))
        row = scaled.iterate if idle or error <= ROUNDING_FROM else scaled.interim_row
        yield row(state.point, state.w, **columns(c, mu, 1))

        c = min(LAST_PENALTY, max(c, PENALTY_BARRIER / (mu + TINY)))
        interior.factor(hessian, interior.prepare(state) + PROXIMAL_WEIGHT / interior.size, c)
        d = interior.direction(
            gradient, r, None, of_gaps, PROBE_ACCURACY if len(state.gap) else ACCURATE
        )
        if len(state.gap):
            centre = mu * min(1.0, probed(state, d).mean / (mu + TINY)) ** 3
            tethered = stepped(gradient, TETHER * centre, interior.open_direction)
            d = interior.direction(tethered, r, centre - d.gap * d.v, of_gaps)
        if not all_finite(d.z):
            return
        primal = longest_step(state.gap, d.gap, TO_BOUNDARY)
        state = _moved(interior, state, d, primal, longest_step(state.v, d.v, TO_BOUNDARY))


def _moved(interior: Interior, state: State, d: Direction, primal: float, dual: float) -> State:
    problem = interior.problem
    return interior.state(
        problem.at(stepped(state.point.x, primal, d.z[: problem.n])),
        stepped(state.s, primal, d.z[problem.n :]),
        stepped(state.w, dual, d.w),
        stepped(state.gap, primal, d.gap),
        stepped(state.v, dual, d.v),
    )


def _first_state(interior: Interior, state: State, hessian: Vector) -> State:
    """Mehrotra's start: minimize f + |gaps|²/2, then shift gaps and multipliers to be positive."""
    ones = np.ones(len(state.gap))
    of_gaps, state = state.gap - ones, state._replace(gap=ones, v=ones)
    interior.factor(hessian, interior.prepare(state) + 1 / FIRST_PENALTY, FIRST_PENALTY)
    d = interior.direction(interior.gradient(state), state.r, -1.0, of_gaps)
    state = _moved(interior, state, d, 1.0, 1.0)
    gap, v = (values - 1.5 * np.min(values, initial=0.0) for values in (state.gap, state.v))
    product = float(gap @ v)
    if not product > 0:
        return state._replace(gap=gap + 1.0, v=v + 1.0)
    return state._replace(gap=gap + product / 2 / v.sum(), v=v + product / 2 / gap.sum())
