"""Two ways in which a small slope misleads: a long flat valley, and a plateau."""

import numpy as np

from dualsolve.core.arrays import (
    SUM_NOISE,
    Indices,
    all_finite,
    dot,
    every,
    finite_sizes,
    some,
    which,
)
from dualsolve.core.problem import Problem
from dualsolve.search.active_set import ActiveSystem
from dualsolve.verdict.optimality import Assessment
from dualsolve.verdict.runaway import FAR
from dualsolve.verdict.yardsticks import ALLOWANCE, Yardsticks

SHIFTS = (1e-14, 1e-11, 1e-8)  # of each variable's own curvature; the first is about its rounding


def is_far_down_a_valley(
    problem: Problem, found: Assessment, size: Yardsticks, tolerance: float
) -> bool:
    """Whether Newton's correction would still move the point, and gain more than rounding.

    It is asked only where the terms of f's own slope cancel, as they do in a fit.
    """
    point, y, pattern = found.point, found.y, problem.functions.jacobian
    if problem.is_convex_program or problem.functions.degrees[0] == 0:
        return False
    gradient, near = point.lagrangian_gradient(y), ALLOWANCE * tolerance
    is_free = np.minimum(point.x - problem.lower, problem.upper - point.x) > near**0.5 * size.x
    balanced = pattern.transposed_times(finite_sizes(point.jacobian), size.y)
    if every((np.abs(gradient) <= near * balanced)[is_free]):
        return False
    slacks = np.minimum(point.c - problem.row_lower, problem.row_upper - point.c)
    is_active = (slacks <= near**0.5 * size.rows) & (size.rows * size.y > 0)
    metric = size.bends + size.terms
    metric = np.where(metric > 0, metric / size.x, 1.0)
    rows = np.sqrt(size.y / size.rows)
    system = ActiveSystem(problem, point, is_free, is_active, metric**-0.5, rows)
    hessian = size.hessian if all_finite(size.hessian) else np.nan_to_num(size.hessian)
    for shift in SHIFTS:
        system.factor(hessian, shift * metric, tolerance * size.rows / size.y)
        if system.kkt.is_convex:
            step = system.solve(-gradient, 0.0)[0]
            noise = SUM_NOISE * point.terms()[0] + SUM_NOISE**2 * dot(size.bends, size.x)
            return some(np.abs(step) > near * size.x) and -dot(gradient, step) / 2 > noise
    return False  # it curves down, which is for the search of saddles


def on_plateau(problem: Problem, found: Assessment, size: Yardsticks) -> Indices:
    """The variables whose slope is zero only by underflow, or by cancellation far out."""
    point, is_curved = found.point, problem.functions.is_curved & problem.can_move
    if problem.functions.degrees[0] == 0 or not some(is_curved):
        return np.zeros(0, dtype=np.intp)
    effects = (size.terms + size.bends) * size.x
    is_far = is_curved & (np.abs(point.x) > FAR * problem.units)
    if some(is_lost := is_far & (effects < SUM_NOISE * point.terms()[0])):
        return which(is_lost)
    if not some(is_flat := is_curved & (effects == 0)):
        return np.zeros(0, dtype=np.intp)
    x = np.where(np.abs(found.point.x) < SUM_NOISE * size.x, 0.0, found.point.x)
    try:
        with np.errstate(under="raise", over="raise"):
            problem.at(x).hessian(np.zeros(problem.m))
    except FloatingPointError:
        return which(is_flat)
    return np.zeros(0, dtype=np.intp)
