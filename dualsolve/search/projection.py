"""The nearest point that meets the constraints, by Gauss and Newton's steps."""

from collections.abc import Iterator

import numpy as np

from dualsolve.core.problem import Point, Problem
from dualsolve.search.active_set import REDUNDANCY, ActiveSystem

PROJECTIONS = 12  # they converge fast or not at all; some go on finding the active rows


def projections(problem: Problem, point: Point) -> Iterator[Point]:
    """The point, and then ever closer ones. A row or a bound, once met, is held."""
    pattern, no_hessian = problem.functions.jacobian, np.zeros(problem.functions.hessian.size)
    is_free, is_active = problem.lower < problem.upper, problem.is_equality
    for _ in range(PROJECTIONS):
        if not point.is_smooth:
            return
        yield point
        violations, slopes = problem.violations(point.c), pattern.row_maxima(point.jacobian)
        is_active = (is_active | (violations != 0)) & (slopes > 0)
        system = ActiveSystem(problem, point, is_free, is_active)
        system.factor(no_hessian, 1.0, REDUNDANCY * slopes**2)
        wanted = point.x + system.solve(0.0, -violations)[0]
        point = problem.at(problem.within_bounds(wanted))
        is_free = is_free & (point.x == wanted)
