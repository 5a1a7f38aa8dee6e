"""The best lower bound of a run, and the gap that it leaves."""

import math

import numpy as np

from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Problem
from dualsolve.verdict.optimality import Assessment, is_feasible

NEARLY_FEASIBLE = 1e-4  # the objective at a point further out says nothing of the gap


class BestBound:
    """`y` holds the multipliers at which `value` was proven."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.problem, self.tolerance = problem, tolerance
        self.value, self.y = -math.inf, problem.multipliers

    def offer(self, iterate: Iterate, found: Assessment) -> None:
        if iterate.dual_bound is not None and iterate.dual_bound > self.value:
            self.value, self.y = iterate.dual_bound, found.y

    def gap(self, found: Assessment) -> float:
        if found.feasibility > NEARLY_FEASIBLE:
            return math.nan
        return max(0.0, found.point.f - self.value) / max(1.0, abs(found.point.f))

    def proves_optimal(self, found: Assessment) -> bool:
        """Whether the point is feasible and whole, and the gap is closed."""
        problem, point, f = self.problem, found.point, found.point.f
        x = point.x[problem.integer]
        unit = min(max(1.0, abs(f)), max(abs(f), np.abs(np.nan_to_num(point.gradient)).max()))
        is_closed = f - self.value <= self.tolerance * unit and (x == np.rint(x)).all()
        return bool(is_closed) and is_feasible(problem, point, self.tolerance)
