"""The best feasible point so far."""

from dualsolve.core.arrays import Vector
from dualsolve.core.problem import Point, Problem
from dualsolve.verdict.optimality import is_feasible


def settled(problem: Problem, x: Vector) -> Vector:
    """Within the bounds, and with exact auxiliaries."""
    x = problem.within_bounds(x)
    return problem.settle(x, problem.multipliers)[0] if problem.settle else x


class Incumbent:
    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.problem, self.tolerance = problem, tolerance
        self.best: Point | None = None

    def consider(self, x: Vector) -> Point:
        problem = self.problem
        point = problem.at(settled(problem, x))
        is_better = not self.best or point.f < self.best.f
        if is_better and is_feasible(problem, point, self.tolerance):
            self.best = point
        return point
