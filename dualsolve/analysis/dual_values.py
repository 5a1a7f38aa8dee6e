"""The dual function, or Bertsekas's local conjugate, at one point: value, gradient and Hessian."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dualsolve.core.arrays import Matrix, Vector
from dualsolve.core.errors import Place, Setting, excerpt, suggestion
from dualsolve.core.families import Layout
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Problem
from dualsolve.core.starting import usable_start
from dualsolve.core.wrappers import Proximal
from dualsolve.decomposition.dual import DualFunction, has_run_off
from dualsolve.language.declarations import typed_numbers
from dualsolve.methods import multipliers
from dualsolve.search.active_set import REDUNDANCY, ActiveSystem
from dualsolve.search.ascent import DualPoint
from dualsolve.search.augmented import AugmentedDual
from dualsolve.search.scaling import Scaled

HESSIAN_SIZE = 100  # a larger one is left out, since it is dense


def assigned(layout: Layout, settings: dict[str, Setting], values: Vector) -> Vector:
    values = values.copy()
    for name, (text, place) in settings.items():
        if (indices := layout.find(name)) is None:
            raise place.error(f"there is no '{excerpt(name)}'{suggestion(name, layout.by_name)}")
        values[indices] = typed_numbers(text, place, len(indices))
    return values


def evaluate(problem: Problem, y: Vector, c: float | None) -> DualPoint | None:
    """The ordinary dual with every constraint dualized, or with a penalty the augmented one."""
    if not c:
        return DualFunction(problem, (), multipliers.solve)(y)
    found = _augmented(problem, y, c)
    return None if found and has_run_off(found.point.f, found.value) else found


def _augmented(problem: Problem, y: Vector, c: float) -> DualPoint | None:
    scaled = Scaled(problem)
    if not (scaled.problem.n and (found := AugmentedDual(scaled.problem, c)(y[scaled.rows], None))):
        return None
    point, is_free = problem.at(scaled.original_x(found.point.x)), np.zeros(problem.n, dtype=bool)
    is_free[scaled.columns] = found.is_free
    r = point.c - problem.within_limits(point.c + y / c)
    value, is_global = point.f + y @ r + c / 2 * (r @ r), problem.is_convex_problem
    return DualPoint(y, value, r, point, scaled.original_y(found.multipliers), is_free, is_global)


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
    except Halt:
        found = None
    if found is None:
        return report | {"value": -statement.sense * math.inf}
    gradient, point = found.gradient, found.point
    if not c:  # at zero, the slope into the side where the multiplier may go
        only = np.where(np.isinf(problem.row_lower), problem.row_upper, problem.row_lower)
        is_one_sided = np.isinf(problem.row_lower) != np.isinf(problem.row_upper)
        gradient = np.where(is_one_sided, point.c - only, gradient)
    hessian = _dual_hessian(problem, found, c) if m <= HESSIAN_SIZE else None
    return report | {
        "value": statement.sense * found.value,
        "is_global": found.is_global,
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
    hessian = None
    if layout.size <= HESSIAN_SIZE:
        point = problem.at(found.point.x)
        system = ActiveSystem(problem, point, found.z == 0, problem.is_equality | (found.y != 0))
        system.factor(point.hessian(found.y), REDUNDANCY)
        columns = [system.solve(e, 0.0)[0][: layout.size] for e in np.eye(layout.size, problem.n)]
        hessian = np.array(columns)
    return report | {
        "value": -found.point.f,
        "gradient": layout.split(found.point.x),
        "hessian": hessian,
    }
