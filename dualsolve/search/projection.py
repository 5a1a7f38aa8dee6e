"""The nearest point that meets the constraints, by Gauss and Newton's steps."""

from collections.abc import Iterator

import numpy as np

from dualsolve.core.arrays import TINY
from dualsolve.core.problem import Point, Problem
from dualsolve.search.active_set import ActiveSystem

PROJECTIONS = 12  # they converge fast or not at all; some go on finding the active rows


def projections(problem: Problem, point: Point) -> Iterator[Point]:
    """The point, and then ever closer ones. A row or a bound, once met, is held."""
    pattern, no_hessian = problem.functions.jacobian, np.zeros(problem.functions.hessian.size)
    is_free, is_active = problem.lower < problem.upper, problem.is_equality
    for _ in range(PROJECTIONS):
        if not point.is_smooth:
            return
        yield point
        violations = problem.violations(point.c)
        slopes = pattern.row_maxima(point.jacobian * problem.units[pattern.columns])
        is_active = (is_active | (violations != 0)) & (slopes > 0)
        system = ActiveSystem(problem, point, is_free, is_active)
        system.jacobian *= problem.units[pattern.columns] / (slopes + TINY)[pattern.rows]
        system.factor(no_hessian, 1.0)
        wanted = point.x + problem.units * system.solve(0.0, -violations / slopes)[0]
        point = problem.at(problem.within_bounds(wanted))
        is_free = is_free & (point.x == wanted)
