"""The one optimality check, made on the problem as the user wrote it.

A point must pass twice: by the three residuals that are reported, each of which has a floor of 1,
and component by component, against sizes that have none.
"""

import math
from dataclasses import replace

import numpy as np

from dualsolve.core.arrays import (
    Vector,
    all_finite,
    clipped,
    dot,
    every,
    finite_sizes,
    max_norm,
    some,
    sum_norm,
    total,
    which,
)
from dualsolve.core.problem import Point, Problem
from dualsolve.core.records import record
from dualsolve.core.starting import sizes
from dualsolve.verdict.yardsticks import ALLOWANCE, LAST_DIGITS, PrimalSizes, Yardsticks

SUM_ALLOWANCE = 10.0  # times the tolerance, for the components' sum, whose size is already generous


@record
class Assessment:
    """A point with its multipliers, those of its bounds, and the three relative residuals."""

    point: Point
    y: Vector
    z: Vector
    feasibility: float
    stationarity: float
    complementarity: float

    @property
    def error(self) -> float:
        return max(self.feasibility, self.stationarity, self.complementarity)


def _or_infinite(value: float) -> float:
    return math.inf if math.isnan(value) else value


def _largest_finite(values: Vector) -> float:
    largest = max_norm(values)
    return largest if math.isfinite(largest) else max_norm(finite_sizes(values))


def _beyond(values: Vector, noise: Vector | float) -> Vector:
    """The values, each brought closer to zero by its noise."""
    return np.asarray(values - clipped(values, -noise, noise))


def relative_violations(problem: Problem, point: Point, noise: Vector | None = None) -> Vector:
    limits = problem.within_limits(point.c)
    violations: Vector = np.abs(point.c - limits)
    if not np.count_nonzero(violations):
        return violations
    if noise is not None:
        violations = np.maximum(violations - noise, 0.0)
    terms = problem.functions.jacobian.times(finite_sizes(point.jacobian), np.abs(point.x))
    return np.asarray(violations / np.maximum(1.0, np.maximum(np.abs(limits), terms)))


def _room(problem: Problem, x: Vector, gradient: Vector) -> Vector:
    """How far each variable can go downhill."""
    return np.where(gradient > 0, x - problem.lower, problem.upper - x)


def assess(problem: Problem, point: Point, y: Vector, tolerance: float) -> Assessment:
    """The bounds' multipliers are those that fit best, so no method has to supply them."""
    y = problem.with_right_signs(y)
    if not point.is_finite:
        return Assessment(point, y, np.zeros(problem.n), math.inf, math.inf, math.inf)
    gradient = point.lagrangian_gradient(y)
    z, stationarity, complementarity = _dual_residuals(
        problem, point, y, tolerance,
        gradient, _room(problem, point.x, gradient), point.c - problem.pointed_limits(y, point.c),
    )  # fmt: skip
    feasibility = _or_infinite(max_norm(relative_violations(problem, point)))
    return Assessment(point, y, z, feasibility, stationarity, complementarity)


def _dual_residuals(
    problem: Problem, point: Point, y: Vector, tolerance: float,
    gradient: Vector, room: Vector, slacks: Vector,
) -> tuple[Vector, float, float]:  # fmt: skip
    pulls = point.jacobian * y[problem.functions.jacobian.rows]
    slope_scale = max(1.0, _largest_finite(point.gradient), _largest_finite(pulls))
    value_scale, slopes = max(1.0, abs(point.f)), np.abs(gradient)
    # A slope goes to whichever of the two residuals it makes smaller.
    is_inside = (room <= value_scale / slope_scale) & (slopes > tolerance * slope_scale / 2)
    is_inside &= room > 0
    held = which(is_inside | (room == 0))
    products = dot(slopes[is_inside], room[is_inside]) + sum_norm(y * slacks)
    z, slopes[held] = np.zeros(problem.n), 0.0
    z[held] -= gradient[held]
    is_undefined = not all_finite(gradient) and some(np.isnan(gradient) & problem.can_move)
    stationarity = math.inf if is_undefined else max_norm(slopes)
    return z, _or_infinite(stationarity / slope_scale), _or_infinite(products / value_scale)


def _row_noise(problem: Problem, point: Point) -> Vector:
    terms = problem.functions.jacobian.times(finite_sizes(point.jacobian), sizes(problem, point.x))
    return np.asarray(LAST_DIGITS * (np.abs(point.c) + terms))


def _is_within_limits(problem: Problem, point: Point, tolerance: float) -> bool:
    """By the reported residual, but for rounding."""
    return max_norm(relative_violations(problem, point, _row_noise(problem, point))) <= tolerance


def meets_rows(problem: Problem, point: Point, tolerance: float) -> bool:
    """Whether each row holds to this share of its own size, whatever the units."""
    return point.is_finite and max_norm(PrimalSizes(problem, point).violations) <= tolerance


def is_feasible(problem: Problem, point: Point, tolerance: float) -> bool:
    """As `optimal` requires."""
    integers = point.x[problem.integer]
    return (
        point.is_finite
        and every(integers == np.rint(integers))
        and _is_within_limits(problem, point, tolerance)
        and meets_rows(problem, point, ALLOWANCE * tolerance)
    )


def with_true_feasibility(problem: Problem, found: Assessment, tolerance: float) -> Assessment:
    """With a feasibility residual that is within the tolerance only if the point is feasible."""
    point = found.point
    if found.feasibility > tolerance or is_feasible(problem, point, tolerance):
        return found
    fractions = np.abs(point.x - np.rint(point.x))[problem.integer]
    worst = max(max_norm(fractions), max_norm(PrimalSizes(problem, point).violations))
    return replace(found, feasibility=max(min(1.0, worst), ALLOWANCE * tolerance))


def has_small_residuals(problem: Problem, found: Assessment, tolerance: float) -> bool:
    """Whether the reported residuals meet the tolerance, as far as rounding lets anyone tell."""
    point, y = found.point, found.y
    if found.error <= tolerance or not math.isfinite(found.error):
        return found.error <= tolerance
    if found.feasibility > tolerance and not _is_within_limits(problem, point, tolerance):
        return False
    size, gradient = sizes(problem, point.x), point.lagrangian_gradient(y)
    times, hessian = problem.functions.hessian.symmetric_times, finite_sizes(point.hessian(y))
    terms, bends = point.slope_terms(y), times(hessian, size)
    gradient = _beyond(gradient, LAST_DIGITS * (terms + bends))
    blur = LAST_DIGITS * np.abs(point.x)
    if problem.tips:  # rounded any less, a norm's slope would be lost in the rounding of x
        blur[problem.tips] = tolerance * size[problem.tips]
    room = _beyond(_room(problem, point.x, gradient), blur)
    slacks = _beyond(point.c - problem.pointed_limits(y, point.c), _row_noise(problem, point))
    _, *residuals = _dual_residuals(problem, point, y, tolerance, gradient, room, slacks)
    if max(residuals) > tolerance or problem.has_linear_rows or problem.tips:
        return max(residuals) <= tolerance
    # Where no multipliers exist, y grows without end as x nears zero. Its curvature counts only
    # over the last digits of x itself, or it would come to excuse any slope.
    own = times(hessian, np.abs(point.x)) + times(finite_sizes(point.hessian(0 * y)), size)
    gradient = _beyond(point.lagrangian_gradient(y), LAST_DIGITS * (terms + own))
    return (
        max(_dual_residuals(problem, point, y, tolerance, gradient, room, slacks)[1:]) <= tolerance
    )


def holds_in_any_units(problem: Problem, found: Assessment, tolerance: float) -> Yardsticks | None:
    """The sizes by which the point passes, if each component does by its own."""
    point, y, allowed = found.point, found.y, ALLOWANCE * tolerance
    primal = PrimalSizes(problem, point)
    if not max_norm(primal.violations) <= allowed:
        return None
    size = Yardsticks(primal, y)
    if not np.count_nonzero(point.gradient):
        return size  # zero multipliers will do
    gradient = np.where(problem.can_move, point.lagrangian_gradient(y), 0.0)
    slopes, room = np.abs(gradient), _room(problem, point.x, gradient)
    slacks = np.abs(point.c - problem.pointed_limits(y, point.c))
    # To first order, what each variable and row could still gain, in a move of its own size.
    of_variables = np.where(room > 0, slopes * np.minimum(room, size.x), 0.0)
    of_rows = np.abs(y) * np.minimum(slacks, size.rows)
    if not every(of_rows <= size.y * (allowed * size.rows + primal.noise)):
        return None
    # A slope that is all of its terms will do if the curvature ends it in a short step. In a
    # convex program that step is not checked again, as it is in any other.
    is_unbalanced = ~(of_variables <= allowed * size.x * size.terms)
    step = tolerance if problem.is_convex_program else allowed
    if not every((slopes <= step * size.bends)[is_unbalanced]):
        return None
    # Each may be small against its own terms, and their sum still matter where those cancel.
    of_variables[slopes <= step * size.bends + LAST_DIGITS * size.terms] = 0.0
    whole = primal.objective_terms + dot(size.slopes, primal.x)
    most = SUM_ALLOWANCE * tolerance * whole + allowed**2 * dot(size.bends, size.x)
    return size if total(of_variables) + total(of_rows) <= most else None
