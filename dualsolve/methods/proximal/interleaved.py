"""Newton's method on the subproblem's dual, with one Newton step in each block for each of its own.

The centre moves little from one subproblem to the next, so minimizing each block fully is wasted.
"""

from collections.abc import Iterator

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Problem
from dualsolve.core.starting import sizes
from dualsolve.search.active_set import REDUNDANCY, ActiveSystem

STEPS = 10  # they converge quadratically or not at all
JUDGED_FROM = 1e-4  # of a variable's size: after a longer step, the residual is still too large


def iterates(problem: Problem, x: Vector, y: Vector) -> Iterator[Iterate]:
    point = problem.at(x)
    for _ in range(STEPS):
        x, slopes = point.x, point.lagrangian_gradient(y)
        limits = problem.within_limits(shifted := point.c + y)
        is_active = problem.is_equality | (limits != shifted)
        is_free = np.where(slopes > 0, x > problem.lower, x < problem.upper)
        if (y[~is_active] != 0).any():
            slopes = point.lagrangian_gradient(y := np.where(is_active, y, 0.0))
        size = np.where(is_free, sizes(problem, x), 1.0)
        system = ActiveSystem(problem, point, is_free, is_active)
        # The damping keeps each step within the variable's size, and vanishes with the slope.
        system.factor(point.hessian(y), REDUNDANCY + np.abs(slopes) / size)
        if not system.kkt.is_convex:
            return
        dx, dy = system.solve(-slopes, limits - point.c, accuracy=np.inf)
        point, y = problem.at(problem.within_bounds(x + dx)), problem.with_right_signs(y + dy)
        if not point.is_smooth:
            return
        if (np.abs(dx) <= JUDGED_FROM * size).all():
            yield Iterate(point.x, y, point=point)
