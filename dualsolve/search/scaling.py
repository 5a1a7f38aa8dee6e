"""A problem without its fixed variables and idle rows, and with the rest scaled."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from dualsolve.core.arrays import (
    Indices,
    Mask,
    Vector,
    all_finite,
    clipped,
    dot,
    every,
    filled,
    finite_sizes,
    max_norm,
    some,
    which,
)
from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import LINEAR, Functions, Point, Problem
from dualsolve.core.starting import nudged, sizes
from dualsolve.core.units import distances
from dualsolve.search.equilibration import equilibrated

OBJECTIVE_SLOPE, ROW_SLOPE = 100.0, 3.0  # after scaling; the first c and μ are tuned to these
PROBE_STEP = 0.1  # relative; a second point shows the scale where the start is stationary
STATIONARY = 0.1  # of the slope there: one below this is no measure of its formula
UNBALANCED = 1e-8  # of its terms: a slope from which a variable has something left to gain
FINEST = 1e-8  # of a variable's size; in a smaller unit its rounding would show
FACTOR_RANGE = 1e-100, 1e100  # beyond this, products of factors overflow


class _ScaledPoint(Point):
    functions: "_ScaledFunctions"

    def __init__(self, functions: "_ScaledFunctions", x: Vector, original: Point) -> None:
        self.functions, self.x, self.original, scaled = functions, x, original, functions.scaled
        self.f = scaled.f_factor * self.original.f
        self.c = scaled.row_factors * self.original.c[scaled.rows]

    def _slopes(self) -> tuple[Vector, Vector]:
        functions = self.functions
        gradient = functions.gradient_factors * self.original.gradient[functions.scaled.columns]
        return gradient, functions.jacobian_at(self.original)

    def hessian(self, y: Vector, weight: float = 1.0) -> Vector:
        functions, scaled = self.functions, self.functions.scaled
        entries = self.original.hessian(scaled.spread_rows(y), weight * scaled.f_factor)
        return functions.hessian_factors * entries[functions.in_hessian]

    def gauss_newton(self) -> Vector:
        functions = self.functions
        entries = self.original.gauss_newton()[functions.in_hessian]
        return np.asarray(functions.scaled.f_factor * functions.hessian_factors * entries)


class _ScaledFunctions(Functions):
    def __init__(self, scaled: "Scaled", is_kept: Mask, is_free: Mask) -> None:
        self.scaled, inner = scaled, scaled.original.functions
        self.jacobian, self.in_jacobian = inner.jacobian.restricted(is_kept, is_free)
        self.hessian, self.in_hessian = inner.hessian.restricted(is_free, is_free)
        self.degrees = inner.degrees[np.concatenate([[True], is_kept])]
        self.has_kinks = inner.has_kinks
        self._constant_jacobian: Vector | None = None

    @cached_property
    def gradient_factors(self) -> Vector:
        return np.asarray(self.scaled.f_factor * self.scaled.units)

    @cached_property
    def jacobian_factors(self) -> Vector:
        scaled, pattern = self.scaled, self.jacobian
        return np.asarray(scaled.row_factors[pattern.rows] * scaled.units[pattern.columns])

    @cached_property
    def hessian_factors(self) -> Vector:
        units = self.scaled.units
        return np.asarray(units[self.hessian.rows] * units[self.hessian.columns])

    def jacobian_at(self, original: Point) -> Vector:
        entries = self._constant_jacobian
        if entries is None:
            entries = self.jacobian_factors * original.jacobian[self.in_jacobian]
            if self.scaled.original.has_linear_rows and all_finite(entries):
                self._constant_jacobian = entries
        return entries

    def at(self, x: Vector) -> Point:
        return _ScaledPoint(self, x, self.scaled.original.at(self.scaled.original_x(x)))


class Scaled:
    """`problem` has x / units, f_factor·f and row_factors·c. The factors are powers of two."""

    def __init__(self, original: Problem, by: str = "nothing") -> None:
        self.original, is_free = original, original.can_move
        is_kept = original.rows_moved_by(is_free)
        self.columns: Indices | slice = slice(None) if every(is_free) else which(is_free)
        self.rows: Indices | slice = slice(None) if every(is_kept) else which(is_kept)
        functions = self._functions = _ScaledFunctions(self, is_kept, is_free)
        m, n = functions.jacobian.shape
        factors = filled(1 + m + n, 1.0)
        if by != "nothing":
            factors[0], factors[1 : 1 + m], factors[1 + m :] = RULES[by](self, functions)
            factors = _power_of_two(factors)
        self.f_factor, self.row_factors, self.units = (
            factors.item(0),
            factors[1 : 1 + m],
            factors[1 + m :],
        )
        self.problem = replace(
            original,
            functions=functions,
            start=self.x(original.start),
            lower=original.lower[self.columns] / self.units,
            upper=original.upper[self.columns] / self.units,
            integer=original.integer[self.columns],
            row_lower=original.row_lower[self.rows] * self.row_factors,
            row_upper=original.row_upper[self.rows] * self.row_factors,
            multipliers=self.y(original.multipliers),
            settle=None,
            tips=None,
            find_units=partial(_in_units, original, self.columns, self.units),
        )

    def x(self, original: Vector) -> Vector:
        return np.asarray(original[self.columns] / self.units)

    def y(self, original: Vector) -> Vector:
        return np.asarray(original[self.rows] * self.f_factor / self.row_factors)

    def point(self, original: Point) -> Point:
        return _ScaledPoint(self._functions, self.x(original.x), original)

    def original_x(self, x: Vector) -> Vector:
        if isinstance(self.columns, slice):
            return np.asarray(x * self.units)
        whole = self.original.lower.copy()
        whole[self.columns] = x * self.units
        return whole

    def spread_rows(self, y: Vector) -> Vector:
        if isinstance(self.rows, slice):
            return np.asarray(y * self.row_factors)
        whole = np.zeros(self.original.m)
        whole[self.rows] = y * self.row_factors
        return whole

    def original_y(self, y: Vector) -> Vector:
        return np.asarray(self.spread_rows(y) / self.f_factor)

    def iterate(self, point: Point, y: Vector, **columns: float) -> Iterate:
        """An iterate of the original problem, from a point of the scaled one."""
        assert isinstance(point, _ScaledPoint)
        return Iterate(point.original.x, self.original_y(y), columns, point=point.original)

    def interim_row(self, point: Point, y: Vector, **columns: float) -> Iterate:
        return replace(self.iterate(point, y, **columns), is_interim=True)

    def finishing_row(self, point: Point, y: Vector, **columns: float) -> Iterate:
        return replace(self.iterate(point, y, **columns), is_finish=True)


def _in_units(original: Problem, columns: Indices | slice, units: Vector) -> Vector:
    return np.asarray(original.units[columns] / units)


def _power_of_two(factors: Vector) -> Vector:
    return np.asarray(np.exp2(np.rint(np.log2(clipped(factors, *FACTOR_RANGE)))))


def _close_up(scaled: Scaled, functions: _ScaledFunctions) -> tuple[float, Vector, Vector]:
    """Near a solution: f by what is left to gain, and x by the move that would cost as much."""
    problem = scaled.original
    point, y, size = problem.at(problem.start), problem.multipliers, sizes(problem, problem.start)
    gradient = point.lagrangian_gradient(y)
    room = np.where(gradient > 0, point.x - problem.lower, problem.upper - point.x)
    curvature = finite_sizes(problem.functions.hessian.diagonal(point.hessian(y)))
    slopes, terms = finite_sizes(gradient), point.slope_terms(y)
    gain = max_norm(np.where(slopes > UNBALANCED * terms, slopes * np.minimum(room, size), 0.0))
    if not gain > 0:
        return _by_slopes(scaled, functions)
    units = np.fmin(size, np.maximum(np.sqrt(gain / curvature), FINEST * size))[scaled.columns]
    _, row_factors, _ = _by_slopes(scaled, functions, units)
    return 1 / max(gain, FINEST * max_norm(terms[scaled.columns] * units)), row_factors, units


def _by_slopes(
    scaled: Scaled, functions: _ScaledFunctions, units: Vector | None = None
) -> tuple[float, Vector, Vector]:
    """Each variable in its unit, f by the sum of its slopes in those, a row by its steepest."""
    problem, pattern = scaled.original, functions.jacobian
    if units is None:
        units = np.maximum(problem.units, np.abs(problem.start))[scaled.columns]

    def slopes(point: Point) -> Vector:
        entries = finite_sizes(point.jacobian[functions.in_jacobian]) * units[pattern.columns]
        of_f = dot(finite_sizes(point.gradient[scaled.columns]), units)
        return np.concatenate([[of_f], pattern.row_maxima(entries)])

    slope = slopes(start := problem.at(problem.start))
    if some(functions.degrees > LINEAR):
        nearby = slopes(problem.at(nudged(problem, problem.start, PROBE_STEP)))
        slope = np.where(slope < STATIONARY * nearby, nearby, slope)
    # A limit far away makes its row large, whatever the slopes.
    slope[1:] = np.maximum(slope[1:], distances(problem, start)[scaled.rows])
    factors = 1 / np.where(slope > 0, slope, 1.0)
    return OBJECTIVE_SLOPE * factors[0], ROW_SLOPE * factors[1:], units


def _by_curvatures(scaled: Scaled, functions: _ScaledFunctions) -> tuple[float, Vector, Vector]:
    """Ones on the diagonal of the Lagrangian's Hessian, where it has any, and rows of length 1."""
    problem, pattern = scaled.original, functions.jacobian
    f_factor, _, units = _by_slopes(scaled, functions)
    f_factor /= OBJECTIVE_SLOPE
    points = problem.at(problem.start), problem.at(nudged(problem, problem.start, PROBE_STEP))
    diagonals = (problem.functions.hessian.diagonal(p.hessian(problem.multipliers)) for p in points)
    curvature = f_factor * np.fmax(*map(finite_sizes, diagonals))[scaled.columns]
    units = np.where(curvature > 0, curvature**-0.5, units)
    slopes = np.fmax(*(finite_sizes(p.jacobian) for p in points))[functions.in_jacobian]
    lengths = np.sqrt(pattern.times(slopes**2, units**2))
    return f_factor, 1 / np.where(lengths > 0, lengths, 1.0), units


def _equilibrate(scaled: Scaled, functions: _ScaledFunctions) -> tuple[float, Vector, Vector]:
    f_factor, row_factors, units = equilibrated(scaled.original)
    return f_factor, row_factors[scaled.rows], units[scaled.columns]


RULES: dict[str, Callable[[Scaled, _ScaledFunctions], tuple[float, Vector, Vector]]] = {
    "slopes": _by_slopes,
    "close-up": _close_up,
    "curvatures": _by_curvatures,
    "matrix": _equilibrate,
}
