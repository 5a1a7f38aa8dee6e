"""Continuous blocks that have only bounds, or kept rows that amount to bounds."""

from dualsolve.core.arrays import Mask, Vector
from dualsolve.core.problem import Point, Problem
from dualsolve.decomposition.minimizers.convex import ConvexBlocks
from dualsolve.decomposition.minimizers.interface import Minimum, Task
from dualsolve.decomposition.rows import BoundRows
from dualsolve.decomposition.structure import Structure
from dualsolve.verdict.certificates import from_blocks


class BoundedBlocks:
    def __init__(self, problem: Problem, structure: Structure, rows: BoundRows) -> None:
        self.problem, self.rows = problem, rows
        self.convex = ConvexBlocks(problem, structure)

    def minimize(self, task: Task) -> Minimum | None:
        problem, y = self.problem, task.y
        lower, upper = self.rows.bounds(task.near)
        if len(self.rows.rows) and (lower > upper).any():
            return None
        region = task.box.region(lower, upper)
        if not (task.wants_bound and problem.is_convex(y)):
            local = self.convex.newton.minimize(y, task.near, region.lower, region.upper)
            return self._minimum(local.point, y, local.is_free)._replace(
                is_attained=local.is_minimum
            )
        found = self.convex.minimize(y, task.near, region, task.epsilon)
        return self._minimum(found.point, y, found.is_free)._replace(
            bound=from_blocks(problem, found.point, y, found.floors, self.convex.total),
            is_attained=found.is_attained,
            shortfall=found.shortfall,
            floors=found.floors,
        )

    def _minimum(self, point: Point, y: Vector, is_free: Mask) -> Minimum:
        multipliers = self.rows.multipliers(point, y)
        # A variable that a kept row holds is free of its own bounds.
        is_free[self.rows.variables[multipliers[self.rows.rows] != 0]] = True
        return Minimum(point, multipliers, is_free)
