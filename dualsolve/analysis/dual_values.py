"""The dual function, or Bertsekas's local conjugate, at one point: value, gradient and Hessian."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dualsolve.core.arrays import Indices, Matrix, Vector
from dualsolve.core.errors import Place, Setting, excerpt, suggestion
from dualsolve.core.families import Layout
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Point, Problem
from dualsolve.core.starting import usable_start
from dualsolve.core.wrappers import Proximal
from dualsolve.decomposition.box import Region
from dualsolve.decomposition.dual import DualFunction, has_run_off
from dualsolve.decomposition.minimizers.balancing import WeakDuality
from dualsolve.decomposition.minimizers.planes import refine
from dualsolve.language.declarations import typed_numbers
from dualsolve.methods import multipliers
from dualsolve.search.active_set import REDUNDANCY, ActiveSystem
from dualsolve.search.ascent import DualPoint
from dualsolve.search.augmented import AugmentedDual
from dualsolve.search.scaling import Scaled
from dualsolve.verdict.bounds import agrees, higher
from dualsolve.verdict.certificates import (
    LAST_DIGITS,
    Tangent,
    from_floor,
    of_augmented,
    tangent_at,
)
from dualsolve.verdict.optimality import Assessment

HESSIAN_SIZE = 100  # a larger one is left out, since it is dense
NOT_MINIMIZED = "the Lagrangian could not be minimized"
LEVELLED = 1e-3  # of the fall so far: what doubling x may still gain, on the way to an infimum


def assigned(layout: Layout, settings: dict[str, Setting], values: Vector) -> Vector:
    values = values.copy()
    for name, (text, place) in settings.items():
        if (indices := layout.find(name)) is None:
            raise place.error(f"there is no '{excerpt(name)}'{suggestion(name, layout.by_name)}")
        values[indices] = typed_numbers(text, place, len(indices))
    return values


def evaluate(problem: Problem, y: Vector, c: float | None) -> DualPoint | None:
    """The ordinary dual with every constraint dualized, or with a penalty the augmented one.

    None where the Lagrangian seems to fall without end. It raises Halt if that is not known.
    """
    if c:
        return _augmented(problem, y, c)
    if not (found := DualFunction(problem, (), multipliers.solve).lowest(y)):
        raise Halt("stalled", NOT_MINIMIZED)
    return found if found.is_attained or found.bound or _levels_off(problem, found) else None


def _is_tight(found: DualPoint) -> bool:
    """Whether the value is proven to be the dual function's."""
    return bool(found.bound and agrees(found.bound, found.value, found.point))


def _levels_off(problem: Problem, found: DualPoint) -> bool:
    point, y = found.point, found.y
    if has_run_off(point.f, found.value):
        return False
    fall = problem.at(problem.start).shares(y).sum() - point.shares(y).sum()
    room = np.where(
        point.lagrangian_gradient(y) > 0, point.x - problem.lower, problem.upper - point.x
    )
    gain = np.abs(point.lagrangian_gradient(y)) @ np.minimum(room, np.abs(point.x))
    return bool(0 < fall < math.inf and gain <= LEVELLED * fall)


def _augmented(problem: Problem, y: Vector, c: float) -> DualPoint | None:
    scaled = Scaled(problem)
    if not scaled.problem.n:
        return None
    found = _augmented_at(problem, problem.at(problem.start), y, c)
    dual = AugmentedDual(scaled.problem, c)
    if inner := dual(y[scaled.rows], None):
        point, is_free = problem.at(scaled.original_x(inner.point.x)), np.zeros(problem.n, bool)
        is_free[scaled.columns] = inner.is_free
        stepped = scaled.original_y(inner.multipliers)
        found = replace(_augmented_at(problem, point, y, c), multipliers=stepped, is_free=is_free)
    ordinary = WeakDuality(problem).bound(found.point, found.multipliers, np.ones(problem.m, bool))
    found = replace(found, bound=ordinary and of_augmented(ordinary, y, c))
    if problem.is_convex_problem and not _is_tight(found):
        if not (refined := _refined(problem, found, c)):
            return None
        found = refined
    if not (found.bound or inner or dual.minimizer.has_run_away):
        raise Halt("stalled", NOT_MINIMIZED)
    is_finite = found.bound or (inner and not has_run_off(found.point.f, found.value))
    return found if is_finite else None


def _augmented_at(problem: Problem, point: Point, y: Vector, c: float) -> DualPoint:
    shifted = point.c + y / c
    limits = problem.within_limits(shifted)
    r, stepped = point.c - limits, c * (shifted - limits)
    is_free = (problem.lower < point.x) & (point.x < problem.upper)
    return DualPoint(y, float(point.f + y @ r + c / 2 * (r @ r)), r, point, stepped, is_free)


def _refined(problem: Problem, found: DualPoint, c: float) -> DualPoint | None:
    """By cutting planes on the augmented Lagrangian, for where Newton's method has stuck."""
    y = found.y

    def sample(x: Vector) -> Tangent:
        there = _augmented_at(problem, problem.at(x), y, c)
        tangent, r = tangent_at(there.point, there.multipliers, np.sum), np.abs(there.gradient)
        size = tangent.sizes + abs(there.point.f) + (np.abs(y) + c * r) @ r
        return tangent._replace(heights=np.r_[there.value], sizes=np.r_[size])

    block, region = np.zeros(problem.n, np.intp), Region.within(problem.lower, problem.upper)
    if not (refined := refine(sample, sample(found.point.x), block, np.r_[True], region, 0.0)):
        return None
    bound = higher(found.bound, from_floor(refined.floors, y))
    if not np.array_equal(refined.x, found.point.x):
        found = _augmented_at(problem, problem.at(refined.x), y, c)
    return replace(found, bound=bound)


def _proven(problem: Problem, found: DualPoint) -> tuple[float, float | None]:
    """The number to report; and the value reached, if the dual is only known to lie between."""
    if not (bound := found.bound):
        return found.value, None
    # Far down a tail all terms vanish together, so they are held against those at the start.
    faint = LAST_DIGITS * float(problem.at(problem.start).share_sizes(found.y).sum())
    is_zero = 0 < -bound.value <= LAST_DIGITS * min(bound.size, faint)
    is_apart = not _is_tight(found) and found.value - bound.value > LAST_DIGITS * faint
    return 0.0 if is_zero else bound.value, found.value if is_apart else None


@np.errstate(all="ignore")
def dual_at(problem: Problem, settings: dict[str, Setting], c: float | None) -> dict[str, Any]:
    statement, y = problem.statement, np.zeros(problem.m)
    layout, signs, m = statement.constraints, statement.signs, statement.constraints.size
    if c and problem.integer.any():
        raise Place("--penalty").error("an augmented dual takes no integer variables")
    given = assigned(layout, settings, statement.multipliers)
    y[:m] = signs * given
    for row in np.flatnonzero(problem.with_right_signs(y) != y)[:1].tolist():
        raise Place("--at", 0, layout.label(row)).error(
            "an inequality's multiplier cannot be negative"
        )
    report = {"kind": "augmented" if c else "ordinary", "penalty": c, "at": layout.split(given)}
    problem = problem.starting_from(usable_start(problem).x)
    try:
        found = evaluate(problem, y, c)
    except Halt as halt:
        return report | {"value": math.nan, "message": halt.message}
    if found is None:
        return report | {"value": -statement.sense * math.inf}
    gradient, point = found.gradient, found.point
    if not c:  # at zero, the slope into the side where the multiplier may go
        only = np.where(np.isinf(problem.row_lower), problem.row_upper, problem.row_lower)
        is_one_sided = np.isinf(problem.row_lower) != np.isinf(problem.row_upper)
        gradient = np.where(is_one_sided, point.c - only, gradient)
    hessian = _dual_hessian(problem, found, c) if m <= HESSIAN_SIZE else None
    bound, (value, reached) = found.bound, _proven(problem, found)
    return report | {
        "value": statement.sense * value + 0.0,
        "is_global": bound is not None,
        "grounds": bound and bound.grounds,
        "reached": None if reached is None else statement.sense * reached,
        "variables": statement.variables.split(point.x),
        "gradient": layout.split(statement.sense * signs * gradient[:m]),
        "hessian": None if hessian is None else statement.sense * np.outer(signs, signs) * hessian,
    }


def _dual_hessian(problem: Problem, found: DualPoint, c: float | None) -> Matrix:
    """(14.15), or with a penalty (14.39) with its sign; an idle inequality then has -1/c."""
    point, m = found.point, problem.statement.constraints.size
    is_active = (problem.is_equality | (found.multipliers != 0)) & (
        bool(c) | (np.arange(problem.m) >= m)
    )
    system = ActiveSystem(problem, point, found.is_free, is_active)
    hessian = np.nan_to_num(point.hessian(found.multipliers), posinf=0, neginf=0)
    system.factor(hessian, REDUNDANCY, 1 / c if c else REDUNDANCY)
    columns = [-point.along(system.solve(point.pull(e), 0.0)[0]) for e in np.eye(m, problem.m)]
    matrix = np.array(columns).reshape(m, problem.m)[:, :m]
    if c:
        matrix = matrix * np.outer(is_active[:m], is_active[:m]) - np.diag(~is_active[:m] / c)
    return matrix


def inverse_curvature(problem: Problem, found: Assessment, variables: Indices) -> Matrix:
    """Bertsekas's P, for these variables: how a solution moves as their costs fall."""
    point, is_free = problem.at(found.point.x), (found.z == 0) & (problem.lower < problem.upper)
    system = ActiveSystem(problem, point, is_free, problem.is_equality | (found.y != 0))
    system.factor(point.hessian(found.y), REDUNDANCY)
    units = (1.0 * (np.arange(problem.n) == j) for j in variables)
    return np.array([system.solve(e, 0.0)[0][variables] for e in units])


@np.errstate(all="ignore")
def conjugate_at(problem: Problem, settings: dict[str, Setting]) -> dict[str, Any]:
    """p(u) = max uᵀx - f(x) (56), near the start; its gradient is x (59), its Hessian P (60)."""
    layout = problem.statement.variables
    if problem.integer.any():
        raise Place("--conjugate").error("a local conjugate takes no integer variables")
    u, start = assigned(layout, settings, np.zeros(problem.n)), usable_start(problem).x
    functions = Proximal(problem.functions, start, math.inf, tilt=u)
    report: dict[str, Any] = {"kind": "conjugate", "at": layout.split(u)}
    try:
        found = multipliers.solve(
            replace(problem, functions=functions, start=start, settle=None)
        ).found
    except Halt:
        return report | {"value": math.inf}
    is_small = layout.size <= HESSIAN_SIZE
    hessian = inverse_curvature(problem, found, np.arange(layout.size)) if is_small else None
    return report | {
        "value": -found.point.f,
        "gradient": layout.split(found.point.x),
        "hessian": hessian,
    }
