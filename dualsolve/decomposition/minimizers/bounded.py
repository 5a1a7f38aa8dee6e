"""Continuous blocks that have only bounds, or kept rows that amount to bounds."""

from dualsolve.core.problem import Problem
from dualsolve.decomposition.minimizers.interface import Minimum, Task
from dualsolve.decomposition.minimizers.projected_newton import ProjectedNewton
from dualsolve.decomposition.rows import BoundRows
from dualsolve.decomposition.structure import Structure


class BoundedBlocks:
    def __init__(self, problem: Problem, structure: Structure, rows: BoundRows) -> None:
        self.problem, self.rows = problem, rows
        self.newton = ProjectedNewton(problem, structure)

    def minimize(self, task: Task) -> Minimum | None:
        problem, rows, y = self.problem, self.rows, task.y
        lower, upper = task.box.lower, task.box.upper
        if len(rows.rows):
            lower, upper = rows.bounds(problem.at(task.near), lower, upper)
            if (lower > upper).any():
                return None
        epsilon = task.epsilon if task.epsilon and problem.is_convex(y) else 0.0
        if not (found := self.newton.minimize(y, task.near, lower, upper, epsilon)):
            return None
        multipliers = rows.multipliers(found.point, y)
        # A variable that a kept row holds is free of its own bounds.
        found.is_free[rows.variables[multipliers[rows.rows] != 0]] = True
        is_global = problem.is_convex(multipliers)
        return Minimum(found.point, multipliers, found.is_free, is_global, found.shortfall)
