"""The nearest point that meets the constraints, by Gauss and Newton's steps."""

from collections.abc import Iterator

import numpy as np

from dualsolve.core.arrays import SUM_NOISE
from dualsolve.core.problem import Point, Problem
from dualsolve.search.active_set import REDUNDANCY, ActiveSystem

PROJECTIONS = 12  # they converge fast or not at all; some go on finding the active rows


def projections(problem: Problem, point: Point) -> Iterator[Point]:
    """The point, and then ever closer ones. A row or a bound, once met, is held."""
    pattern, no_hessian = problem.functions.jacobian, np.zeros(problem.functions.hessian.size)
    is_free, is_active = problem.can_move, problem.is_equality
    for _ in range(PROJECTIONS):
        if not point.is_smooth:
            return
        yield point
        violations = problem.violations(point.c)
        # Rows that hold to their last digits would only stir their rounding into the small ones.
        terms = pattern.times(np.abs(point.jacobian), np.abs(point.x))
        violations[np.abs(violations) <= SUM_NOISE * terms] = 0.0
        slopes = pattern.row_maxima(point.jacobian * problem.units[pattern.columns])
        is_active = (is_active | (violations != 0)) & (slopes > 0)
        system = ActiveSystem(problem, point, is_free, is_active, problem.units, 1 / slopes)
        system.factor(no_hessian, problem.units**-2, REDUNDANCY * slopes**2)
        wanted = point.x + system.solve(0.0, -violations)[0]
        point = problem.at(problem.within_bounds(wanted))
        is_free = is_free & (point.x == wanted)
