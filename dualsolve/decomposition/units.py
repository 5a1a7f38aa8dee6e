"""Factors that bring variables, rows and objective to sizes that suit a box and a master."""

import numpy as np

from dualsolve.core.arrays import Vector, finite_sizes, max_norm
from dualsolve.core.problem import Problem

# HiGHS has absolute tolerances. It does well with entries in this range, which are left alone.
SMALLEST, LARGEST = 2.0**-4, 2.0**20
LARGEST_VARIABLE = 2.0**6  # the first artificial box has room for it


class Units:
    """They guide the search for multipliers. No bound and no verdict depends on them."""

    def __init__(self, problem: Problem) -> None:
        point, functions = problem.at(problem.start), problem.functions
        pattern, slopes = functions.jacobian, finite_sizes(point.jacobian)
        size = _sizes(problem)
        bends = finite_sizes(functions.hessian.diagonal(point.hessian(np.zeros(problem.m))))
        self.effect = max_norm((finite_sizes(point.gradient) + bends * size) * size)
        self.objective = float(_factors(np.array(self.effect or abs(point.f))))
        self.rows = _factors(
            np.maximum(pattern.row_maxima(slopes * size[pattern.columns]), finite_sizes(point.c))
        )
        self.prices: Vector = self.objective / self.rows

    def size_of(self, y: Vector) -> float:
        return max_norm(y / self.prices)


def of_variables(problem: Problem) -> Vector:
    """What stands for 1 in a step or a box. It is 1 for a variable of ordinary size."""
    return _factors(_sizes(problem), LARGEST_VARIABLE)


def _sizes(problem: Problem) -> Vector:
    return np.asarray(np.maximum(np.maximum(np.abs(problem.start), problem.units), problem.integer))


def _factors(sizes: Vector, largest: float = LARGEST) -> Vector:
    """Powers of two, by which a division is exact."""
    excess = np.where(sizes > 0, sizes / np.clip(sizes, SMALLEST, largest), 1.0)
    return np.asarray(np.exp2(np.rint(np.log2(np.nan_to_num(excess, nan=1.0, posinf=1.0)))))
