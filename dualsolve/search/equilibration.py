"""Scaling a quadratic program by its matrices, with a result that does not depend on its units.

Ruiz's method (2001) brings the largest entry of each row of [H Aᵀ; A 0] to one. It starts from the
variables' own sizes, and between its passes the limits and the costs are brought to one on average.
"""

import numpy as np

from dualsolve.core.arrays import Vector, geometric_means, max_by
from dualsolve.core.problem import Problem
from dualsolve.core.sparsity import Pattern
from dualsolve.core.units import distances

GEOMETRIC_PASSES = 2  # they even out sizes that one small limit has set
RUIZ_PASSES = 4  # each halves the logarithm of what is left, and little is left at the start


def _mean(sizes: Vector) -> float:
    """Of those that are not zero."""
    return float(sizes.sum() / max(1, np.count_nonzero(sizes)))


def _inverse(largest: Vector) -> Vector:
    return np.asarray(1 / np.where(largest > 0, largest, 1.0))


def _balanced(pattern: Pattern, entries: Vector, units: Vector) -> Vector:
    """Units in which the geometric mean of each row and column is the same."""
    (m, n), rows, columns = pattern.shape, pattern.rows, pattern.columns
    for _ in range(GEOMETRIC_PASSES):
        of_rows = geometric_means(rows, entries * units[columns], m)
        units = _inverse(geometric_means(columns, entries * _inverse(of_rows)[rows], n))
    return units


def equilibrated(problem: Problem) -> tuple[float, Vector, Vector]:
    """The factor on f, those on the rows, and the unit of each variable."""
    hessian, jacobian, n = problem.functions.hessian, problem.functions.jacobian, problem.n
    point, units = problem.at(problem.start), problem.units
    h, a = np.abs(point.hessian(np.zeros(problem.m))), np.abs(point.jacobian)
    slopes, curvature, limits = (
        np.abs(point.gradient),
        hessian.diagonal(h),
        distances(problem, point),
    )
    is_in_rows = np.bincount(jacobian.columns, None, n) > 0
    units = np.where(is_in_rows & (curvature == 0), _balanced(jacobian, a, units), units)
    row_factors = _inverse(jacobian.row_maxima(a * units[jacobian.columns]))

    def costs() -> Vector:
        return np.asarray(units * (slopes + curvature * units))

    for _ in range(RUIZ_PASSES):
        size = _mean(limits * row_factors) or 1.0
        row_factors, units = row_factors / size, np.where(is_in_rows, units * size, units)
        scaled_a = a * row_factors[jacobian.rows] * units[jacobian.columns]
        of_columns = max_by(jacobian.columns, scaled_a, n)
        if hessian.size:
            # Geometric, since a variable with tiny coefficients starts with a huge unit.
            typical = geometric_means(np.zeros(n, dtype=np.intp), costs(), 1)[0] or 1.0
            scaled_h = h * units[hessian.rows] * units[hessian.columns] / typical
            of_columns = np.maximum(of_columns, hessian.row_maxima(scaled_h))
            of_columns = np.maximum(of_columns, max_by(hessian.columns, scaled_h, n))
        row_factors = row_factors * np.sqrt(_inverse(jacobian.row_maxima(scaled_a)))
        units = units * np.sqrt(_inverse(of_columns))
    return 1 / (_mean(costs()) or 1.0), row_factors, units
