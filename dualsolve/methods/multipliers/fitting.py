"""A sum of squares with no constraints, by Levenberg's (1944) and Marquardt's (1963) method.

    (G + λ·D)·d = -∇f,    G the Hessian with each residual taken as linear.

Far from the fit, the curvature of the residuals misleads Newton's method, and G does not. D makes
the step relative to each variable's size, and λ follows Nielsen (1999). When the steps stop
gaining quickly it ends, and Newton's method goes on from there.
"""

from collections.abc import Generator

import numpy as np

from dualsolve.core.arrays import SUM_NOISE, TINY, all_finite, max_norm
from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Point, Problem
from dualsolve.core.starting import pushed_inside
from dualsolve.methods.multipliers.rows import STEPS_PER_ROW, columns
from dualsolve.search.active_set import ActiveSystem
from dualsolve.search.scaling import Scaled

FIRST_DAMPING, LEAST_DAMPING = 1e-3, 1e-15  # of G's largest entry
LONGEST_STEP = 1.0  # of each variable's size; a longer one may land on a plateau
DECAY = 0.1  # of the damping, after a step that gained as predicted
STEP_LIMIT = 1000
SETTLED = 1e-3  # of each variable's size, and of f: a step this small is Newton's to continue
SLOW_STEPS = 5  # in a row that gain so little, after which Newton's curvature is worth having


def iterates(problem: Problem, c: float) -> Generator[Iterate, None, Problem]:
    """Returns the problem, started where these steps ended."""
    scaled = Scaled(problem, "slopes")
    inner, no_y = scaled.problem, np.zeros(0)
    point = inner.at(pushed_inside(inner.start, inner.lower, inner.upper))
    if not (inner.n and point.is_smooth):
        return problem
    damping, slow = FIRST_DAMPING, 0
    for steps in range(1, STEP_LIMIT + 1):
        last, (point, damping) = point, _step(inner, point, damping)
        move = max_norm((point.x - last.x) / np.maximum(1.0, np.abs(last.x)))
        slow = slow + 1 if last.f - point.f <= SETTLED * abs(last.f) else 0
        if point is last or slow >= SLOW_STEPS or (slow and move <= SETTLED) or move <= SETTLED**2:
            break
        if steps % STEPS_PER_ROW == 0:
            yield scaled.iterate(point, no_y, **columns(c, 0.0, STEPS_PER_ROW))
    yield scaled.iterate(point, no_y, **columns(c, 0.0, (steps - 1) % STEPS_PER_ROW + 1))
    return problem.starting_from(scaled.original_x(point.x), warm=True)


def _step(problem: Problem, point: Point, damping: float) -> tuple[Point, float]:
    """A lower point and the next damping; the same point if there is none."""
    x, gradient, hessian = point.x, point.gradient, problem.functions.hessian
    is_free = np.where(gradient > 0, x - problem.lower, problem.upper - x) > 0
    system = ActiveSystem(problem, point, is_free, np.zeros(0, dtype=bool))
    G, size, growth = point.gauss_newton(), np.maximum(1.0, np.abs(x)), 2.0
    metric = (max_norm(hessian.diagonal(G) * size**2) + max_norm(gradient * size)) / size**2
    while all_finite(G) and damping < 1 / SUM_NOISE:
        system.factor(G, damping * metric + TINY)
        d = problem.within_bounds(x + system.solve(-gradient, 0.0)[0]) - x
        predicted = -(gradient + hessian.symmetric_times(G, d) / 2) @ d
        if max_norm(d / size) <= LONGEST_STEP:
            if not abs(predicted) > SUM_NOISE * abs(point.f):
                break
            trial = problem.at(x + d)
            if trial.f < point.f and predicted > 0 and trial.is_smooth:
                agreement = (point.f - trial.f) / predicted
                factor = max(DECAY, 1 - (2 * agreement - 1) ** 3)
                return trial, max(LEAST_DAMPING, damping * factor)
        damping, growth = damping * growth, 2 * growth
    return point, damping
