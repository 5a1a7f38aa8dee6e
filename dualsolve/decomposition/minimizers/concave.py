"""Blocks of one variable in which the Lagrangian is concave: each is least at an end."""

import numpy as np

from dualsolve.core.arrays import all_finite
from dualsolve.core.problem import Problem
from dualsolve.decomposition.minimizers.interface import Minimum, Task
from dualsolve.verdict.certificates import Floors, Ground, from_blocks


class ConcaveIntervals:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def minimize(self, task: Task) -> Minimum | None:
        problem, y = self.problem, task.y
        if problem.is_convex(y) or not problem.is_convex(-y, weight=-1.0):
            return None
        low, high = (problem.at(end).shares(y) for end in (problem.lower, problem.upper))
        if not all_finite(low + high):
            return None
        point = problem.at(np.where(low <= high, problem.lower, problem.upper))
        floors = Floors.on(Ground.ENDS, np.minimum(low, high), point.share_sizes(y))
        bound = from_blocks(problem, point, y, floors, total=lambda shares: shares)
        return Minimum(point, y, np.zeros(problem.n, dtype=bool), bound)
