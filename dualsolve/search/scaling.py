"""A problem without its fixed variables and idle rows, and with the rest scaled."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector, max_by, max_norm
from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Functions, Point, Problem
from dualsolve.core.starting import natural_sizes, nudged

# Slopes between these need no scaling. The upper one is Ipopt's.
GENTLE, STEEP = 1.0, 100.0
FACTOR_RANGE = 1e-30, 1e30  # a slope of zero says nothing about scale
PROBE_STEP = 0.1  # relative; a second point shows the scale where the start is stationary
UNIT_RANGE = 1e-15, 1e15
RUIZ_PASSES = 6
RUIZ_RANGE = 1e-12, 1e12


class _ScaledPoint(Point):
    functions: "_ScaledFunctions"

    def __init__(self, functions: "_ScaledFunctions", x: Vector) -> None:
        self.functions, self.x, scaled = functions, x, functions.scaled
        self.original = scaled.original.at(scaled.original_x(x))
        self.f = scaled.f_factor * self.original.f
        self.c = scaled.row_factors * self.original.c[scaled.rows]

    def _slopes(self) -> tuple[Vector, Vector]:
        functions = self.functions
        gradient = functions.gradient_factors * self.original.gradient[functions.scaled.columns]
        return gradient, functions.jacobian_factors * self.original.jacobian[functions.in_jacobian]

    def hessian(self, y: Vector, weight: float = 1.0) -> Vector:
        functions, scaled = self.functions, self.functions.scaled
        entries = self.original.hessian(scaled.spread_rows(y), weight * scaled.f_factor)
        return functions.hessian_factors * entries[functions.in_hessian]


class _ScaledFunctions(Functions):
    def __init__(self, scaled: "Scaled", is_kept: Mask, is_free: Mask) -> None:
        self.scaled, inner = scaled, scaled.original.functions
        self.jacobian, self.in_jacobian = inner.jacobian.restricted(is_kept, is_free)
        self.hessian, self.in_hessian = inner.hessian.restricted(is_free, is_free)
        self.degrees = inner.degrees[np.concatenate([[True], is_kept])]
        self.has_kinks = inner.has_kinks

    @cached_property
    def gradient_factors(self) -> Vector:
        return self.scaled.f_factor * self.scaled.units

    @cached_property
    def jacobian_factors(self) -> Vector:
        scaled, pattern = self.scaled, self.jacobian
        return np.asarray(scaled.row_factors[pattern.rows] * scaled.units[pattern.columns])

    @cached_property
    def hessian_factors(self) -> Vector:
        units = self.scaled.units
        return np.asarray(units[self.hessian.rows] * units[self.hessian.columns])

    def at(self, x: Vector) -> Point:
        return _ScaledPoint(self, x)


class Scaled:
    """`problem` has x / units, f_factor·f and row_factors·c. The factors are powers of two."""

    def __init__(self, original: Problem, by: str = "nothing") -> None:
        self.original, is_free = original, original.lower < original.upper
        is_kept = original.rows_moved_by(is_free)
        self.columns: Indices | slice = slice(None) if is_free.all() else np.flatnonzero(is_free)
        self.rows: Indices | slice = slice(None) if is_kept.all() else np.flatnonzero(is_kept)
        functions = _ScaledFunctions(self, is_kept, is_free)
        m, n = functions.jacobian.shape
        factors = 1.0, np.ones(m), np.ones(n)
        if by != "nothing":
            factors = RULES[by](self, functions)
        self.f_factor = float(_power_of_two(np.float64(factors[0])))
        self.row_factors, self.units = _power_of_two(factors[1]), _power_of_two(factors[2])
        self.problem = replace(
            original,
            functions=functions,
            start=original.start[self.columns] / self.units,
            lower=original.lower[self.columns] / self.units,
            upper=original.upper[self.columns] / self.units,
            integer=original.integer[self.columns],
            row_lower=original.row_lower[self.rows] * self.row_factors,
            row_upper=original.row_upper[self.rows] * self.row_factors,
            multipliers=original.multipliers[self.rows] * self.f_factor / self.row_factors,
            settle=None,
        )

    def original_x(self, x: Vector) -> Vector:
        if isinstance(self.columns, slice):
            return np.asarray(x * self.units)
        whole = self.original.lower.copy()
        whole[self.columns] = x * self.units
        return whole

    def spread_rows(self, y: Vector) -> Vector:
        whole = np.zeros(self.original.m)
        whole[self.rows] = y * self.row_factors
        return whole

    def original_y(self, y: Vector) -> Vector:
        return self.spread_rows(y) / self.f_factor

    def iterate(self, point: Point, y: Vector, **columns: float) -> Iterate:
        """An iterate of the original problem, from a point of the scaled one."""
        assert isinstance(point, _ScaledPoint)
        return Iterate(point.original.x, self.original_y(y), columns, point=point.original)


def _power_of_two(factors: Vector | np.float64) -> Vector:
    return np.asarray(np.exp2(np.round(np.log2(np.clip(factors, *FACTOR_RANGE)))))


def _by_sizes(scaled: Scaled, functions: _ScaledFunctions) -> tuple[float, Vector, Vector]:
    """Each variable in a unit that suits it at the start; only a start near a solution shows it."""
    problem = scaled.original
    point, y = problem.at(problem.start), problem.multipliers
    curvature = np.abs(problem.functions.hessian.diagonal(point.hessian(y)))
    large = natural_sizes(problem, point, np.abs(point.lagrangian_gradient(y)) / curvature)
    small = np.fmax(np.abs(point.x), np.sqrt(max(1.0, abs(point.f)) / curvature))
    units = np.clip(np.minimum(large, small), *UNIT_RANGE)
    return _by_slopes(scaled, functions, np.where(np.isfinite(units), units, 1.0)[scaled.columns])


def _by_slopes(
    scaled: Scaled, functions: _ScaledFunctions, units: Vector | None = None
) -> tuple[float, Vector, Vector]:
    problem, pattern = scaled.original, functions.jacobian
    units = np.ones(pattern.shape[1]) if units is None else units

    def slopes(x: Vector) -> Vector:
        point = problem.at(x)
        of_rows = pattern.row_maxima(point.jacobian[functions.in_jacobian] * units[pattern.columns])
        largest = np.concatenate([[max_norm(point.gradient[scaled.columns] * units)], of_rows])
        return np.where(np.isfinite(largest), largest, 0.0)

    slope = slopes(problem.start)
    if (slope < GENTLE).any():
        nearby = slopes(nudged(problem, problem.start, PROBE_STEP))
        slope = np.where(slope < GENTLE, np.maximum(slope, np.minimum(nearby, GENTLE)), slope)
    slope[slope == 0] = GENTLE
    factors = np.clip(slope, GENTLE, STEEP) / slope
    return factors[0], factors[1:], units


def _equilibrate(scaled: Scaled, functions: _ScaledFunctions) -> tuple[float, Vector, Vector]:
    """Ruiz's method on the matrices of a quadratic program."""
    problem, hessian, jacobian = scaled.original, functions.hessian, functions.jacobian
    m, n = jacobian.shape
    point = problem.at(problem.start)
    h = np.abs(point.hessian(np.zeros(problem.m))[functions.in_hessian])
    j, gradient = np.abs(point.jacobian[functions.in_jacobian]), point.gradient[scaled.columns]
    f_factor, row_factors, units = 1.0, np.ones(m), np.ones(n)
    for _ in range(RUIZ_PASSES):
        curvature = np.maximum(hessian.row_maxima(h), max_by(hessian.columns, h, n))
        size = max(curvature.sum() / max(1, n), max_norm(f_factor * units * gradient))
        gain = 1 / size if size > 0 else 1.0
        of_columns = np.maximum(gain * curvature, max_by(jacobian.columns, j, n))
        across, down = (
            np.where(largest > 0, np.clip(largest, *RUIZ_RANGE), 1.0) ** -0.5
            for largest in (of_columns, jacobian.row_maxima(j))
        )
        h = h * (gain * across[hessian.rows] * across[hessian.columns])
        j = j * (down[jacobian.rows] * across[jacobian.columns])
        f_factor, row_factors, units = gain * f_factor, down * row_factors, across * units
    return f_factor, row_factors, units


RULES: dict[str, Callable[[Scaled, _ScaledFunctions], tuple[float, Vector, Vector]]] = {
    "slopes": _by_slopes,
    "sizes": _by_sizes,
    "matrix": _equilibrate,
}
