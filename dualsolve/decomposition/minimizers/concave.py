"""Blocks of one variable in which the Lagrangian is concave: each is least at an end."""

import numpy as np

from dualsolve.core.arrays import Vector, all_finite
from dualsolve.core.problem import LINEAR, Point, Problem
from dualsolve.decomposition.minimizers.interface import Minimum, Task
from dualsolve.verdict.certificates import Floors, Ground, from_blocks


def lower_ends(
    problem: Problem, y: Vector, lower: Vector, upper: Vector
) -> tuple[Point, Vector] | None:
    """The better end of each variable, and its share there. No term may join two variables."""
    low, high = (problem.at(end).shares(y) for end in (lower, upper))
    if not all_finite(low + high):
        return None
    return problem.at(np.where(low <= high, lower, upper)), np.minimum(low, high)


def is_separable(problem: Problem) -> bool:
    return bool(np.bincount(problem.functions.couplings()).max() == 1)


def is_concave(problem: Problem) -> bool:
    """Whether every Lagrangian is a sum of concave functions of one bounded variable each."""
    functions, y, ends = problem.functions, np.zeros(problem.m), (problem.lower, problem.upper)
    is_curved = functions.degrees[0] > LINEAR and not (functions.has_kinks or problem.tips)
    if not (is_curved and problem.has_linear_rows and all_finite(problem.upper - problem.lower)):
        return False
    return bool(
        is_separable(problem)
        and problem.is_convex(y, weight=-1.0)
        and lower_ends(problem, y, *ends)
    )


class ConcaveIntervals:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def minimize(self, task: Task) -> Minimum | None:
        problem, y = self.problem, task.y
        if problem.is_convex(y) or not problem.is_convex(-y, weight=-1.0):
            return None
        if not (found := lower_ends(problem, y, problem.lower, problem.upper)):
            return None
        point, least = found
        floors = Floors.on(Ground.ENDS, least, point.share_sizes(y))
        bound = from_blocks(problem, point, y, floors, total=lambda shares: shares)
        return Minimum(point, y, np.zeros(problem.n, dtype=bool), bound)
