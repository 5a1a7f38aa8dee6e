"""The one optimality check, made on the problem as the user wrote it."""

import math
from dataclasses import dataclass

import numpy as np

from dualsolve.core.arrays import TINY, Vector, finite_sizes, max_by, max_norm
from dualsolve.core.problem import Point, Problem
from dualsolve.core.starting import natural_sizes, nudged, sizes

PROBE_STEP = 0.01  # relative; how far away the scale of the formulas is sampled
SCALED_ALLOWANCE = 100.0  # times the tolerance, for the tests that have no floor of 1


@dataclass(frozen=True, eq=False)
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


def relative_violations(problem: Problem, point: Point) -> Vector:
    limits = problem.within_limits(point.c)
    terms = problem.functions.jacobian.times(finite_sizes(point.jacobian), np.abs(point.x))
    return np.asarray(np.abs(point.c - limits) / np.maximum(1.0, np.maximum(np.abs(limits), terms)))


def assess(problem: Problem, point: Point, y: Vector, tolerance: float) -> Assessment:
    """The bounds' multipliers are those that fit best, so no method has to supply them."""
    x, pattern = point.x, problem.functions.jacobian
    y = problem.with_right_signs(y)
    if not point.is_finite:
        return Assessment(point, y, np.zeros(problem.n), math.inf, math.inf, math.inf)
    pulls = point.jacobian * y[pattern.rows]
    slope_scale = max(1.0, max_norm(finite_sizes(point.gradient)), max_norm(finite_sizes(pulls)))
    value_scale = max(1.0, abs(point.f))
    gradient = point.lagrangian_gradient(y)
    distance = np.where(gradient > 0, x - problem.lower, problem.upper - x)
    # A slope goes to whichever of the two residuals it makes smaller.
    is_held = (distance * slope_scale <= value_scale) & (
        np.abs(gradient) > tolerance * slope_scale / 2
    )
    is_held |= distance == 0
    z = np.where(is_held, -gradient, 0.0)
    products = np.where(is_held & (distance > 0), np.abs(gradient) * distance, 0.0).sum()
    products += np.abs(y) @ np.abs(point.c - problem.pointed_limits(y, point.c))
    is_undefined = np.isnan(gradient) & (problem.lower < problem.upper)
    stationarity = math.inf if is_undefined.any() else max_norm(np.where(is_held, 0.0, gradient))
    return Assessment(
        point,
        y,
        z + 0.0,  # no negative zeros
        _or_infinite(max_norm(relative_violations(problem, point))),
        _or_infinite(stationarity / slope_scale),
        _or_infinite(float(products) / value_scale),
    )


def is_feasible(problem: Problem, point: Point, tolerance: float) -> bool:
    """To the tolerance, also in rows whose whole scale is far below 1."""
    if not (point.is_finite and max_norm(relative_violations(problem, point)) <= tolerance):
        return False
    violations, pattern = np.abs(problem.violations(point.c)), problem.functions.jacobian
    size = np.maximum(1.0, np.abs(point.x))

    def is_excused(at: Point) -> Vector:
        scale = np.abs(point.c) + pattern.times(finite_sizes(at.jacobian), size)
        is_small: Vector = violations <= SCALED_ALLOWANCE * tolerance * scale
        is_small[pattern.counts == 0] = True
        return is_small

    if (excused := is_excused(point)).all():
        return True
    return bool((excused | is_excused(problem.at(nudged(problem, point.x, PROBE_STEP)))).all())


def holds_at_any_scale(problem: Problem, found: Assessment, tolerance: float) -> bool:
    """The residuals again, each against the scale of its own variable and formula.

    A tiny objective, a huge constant in it, or variables in very different units can all pass
    the plain test at a wrong point.
    """
    point, y, allowed = found.point, found.y, SCALED_ALLOWANCE * tolerance
    if not is_feasible(problem, point, tolerance):
        return False
    size, pattern = sizes(problem, point.x), problem.functions.jacobian
    probe = problem.at(nudged(problem, point.x, PROBE_STEP))
    slopes = finite_sizes(point.gradient)
    effects = size * (slopes + finite_sizes(probe.gradient - point.gradient) / PROBE_STEP)
    unit = max(min(1.0, max_norm(effects)), min(abs(point.f), effects.sum())) or 1.0
    gradient = point.lagrangian_gradient(y)
    terms = slopes + max_by(
        pattern.columns, finite_sizes(point.jacobian * y[pattern.rows]), problem.n
    )
    change = finite_sizes(probe.lagrangian_gradient(y) - gradient)
    reach = natural_sizes(problem, point, np.abs(gradient) * PROBE_STEP * size / (change + TINY))
    # To first order, how much lower f could be made by moving each variable within its bounds.
    room = np.where(gradient > 0, point.x - problem.lower, problem.upper - point.x)
    gain = np.where(room > 0, np.abs(gradient) * np.minimum(room, reach), 0.0)
    is_settled = (np.abs(gradient) <= allowed * (terms + change) + TINY) | (gain <= allowed * unit)
    on_rows = np.abs(y) @ np.abs(point.c - problem.pointed_limits(y, point.c))
    return bool(is_settled.all() and on_rows <= allowed * unit)
