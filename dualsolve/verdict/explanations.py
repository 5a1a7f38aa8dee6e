"""What an assessed point amounts to, and how to say so."""

import math

import numpy as np

from dualsolve.core.errors import excerpt, listed
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Point, Problem
from dualsolve.verdict.feasibility import FEASIBLE
from dualsolve.verdict.optimality import (
    Assessment,
    holds_at_any_scale,
    is_feasible,
    relative_violations,
)
from dualsolve.verdict.saddles import lower_neighbour

SADDLE = (
    "this point passes the first-order test, but it is a saddle or a maximum: the objective "
    "improves nearby; use --method multipliers with its defaults, or another start"
)
ROUNDING = 1e-13  # relative; what a long formula makes of the last digit of x
MUCH_WORSE = 1e3  # far from a solution the latest point is kept, unless it is this much worse
VALUES_SHOWN = 4
NEARLY_FEASIBLE, NEARLY_SOLVED = 1e-4, 1e-2
HUGE_MULTIPLIER = 1e5  # times the objective's slope: the sign that none exist


def gap(found: Assessment, bound: float) -> float:
    if found.feasibility > NEARLY_FEASIBLE:
        return math.nan
    return max(0.0, found.point.f - bound) / max(1.0, abs(found.point.f))


def residuals(problem: Problem, found: Assessment, bound: float) -> dict[str, float]:
    if problem.integer.any():
        return {"feasibility": found.feasibility, "gap": gap(found, bound)}
    return {
        "feasibility": found.feasibility,
        "stationarity": found.stationarity,
        "complementarity": found.complementarity,
    }


def is_stationary(problem: Problem, found: Assessment, bound: float, tolerance: float) -> bool:
    if not problem.integer.any():
        return found.error <= tolerance and holds_at_any_scale(problem, found, tolerance)
    x, f = found.point.x[problem.integer], found.point.f
    unit = min(max(1.0, abs(f)), max(abs(f), np.abs(np.nan_to_num(found.point.gradient)).max()))
    is_closed = f - bound <= tolerance * unit
    return bool(is_closed and (x == np.rint(x)).all()) and is_feasible(
        problem, found.point, tolerance
    )


def lower_point(problem: Problem, found: Assessment, tolerance: float) -> Point | None:
    if problem.integer.any():
        return None
    return lower_neighbour(problem, found.point, found.y, tolerance)


def is_worse(problem: Problem, new: Assessment, old: Assessment, tolerance: float) -> bool:
    """Near a solution the residuals decide; far off, between feasible points, the objective."""
    if problem.integer.any():
        new_rank, old_rank = (
            (max(each.feasibility, tolerance), each.point.f) for each in (new, old)
        )
        return new_rank > old_rank
    if min(new.error, old.error) <= NEARLY_SOLVED:
        return new.error > old.error
    if max(new.feasibility, old.feasibility) <= tolerance:
        return new.point.f > old.point.f
    return new.error > MUCH_WORSE * old.error or not math.isfinite(new.error)


def optimality(problem: Problem, found: Assessment, tolerance: float) -> str:
    if problem.integer.any():
        return f"feasible, with the duality gap closed to {tolerance:g}"
    return f"the optimality conditions hold to {tolerance:g}"


def fixed_conflict(problem: Problem, point: Point) -> str | None:
    """A violated row in which nothing can move."""
    pattern = problem.functions.jacobian
    rows = np.flatnonzero(relative_violations(problem, point) > FEASIBLE)
    if len(rows):
        can_move = (problem.lower < problem.upper)[pattern.columns]
        rows = rows[np.bincount(pattern.rows[can_move], minlength=problem.m)[rows] == 0]
    if not len(rows):
        return None
    names = problem.statement.constraints.mention(rows)
    return f"{names} cannot hold, having no variable that can move"


def undefined_at(problem: Problem, point: Point) -> str:
    statement = problem.statement
    is_wrong = ~np.isfinite(point.c)
    what = "no finite value"
    if point.is_finite:
        what = "no finite slope"
        is_wrong[problem.functions.jacobian.rows[~np.isfinite(point.jacobian)]] = True
    place = statement.row_place(int(np.argmax(is_wrong)) if is_wrong.any() else -1)
    formula, variables = "the formula", np.arange(statement.variables.size)
    if term := problem.functions.undefined(point.x):
        formula, variables = f"`{excerpt(term[1])}`", term[2]
        place = place if place.line == term[0].line else term[0]
    shown = (f"{statement.variables.label(j)} = {point.x[j]:.6g}" for j in variables[:VALUES_SHOWN])
    return (
        f"{place}: {formula} has {what} at {listed(shown, len(variables))}; "
        "give a start where it is defined, or bounds that keep it so"
    )


def explained(problem: Problem, found: Assessment, ending: Halt, tolerance: float) -> str:
    """The method's reason for stopping, and what the point itself suggests."""
    message, point = ending.message, found.point
    if ending.status not in ("stalled", "iteration_limit") or message == SADDLE:
        return message
    if not point.is_smooth:
        return f"{message}; {undefined_at(problem, point)}"
    if problem.integer.any() or found.feasibility > NEARLY_FEASIBLE:
        return message
    if found.error <= tolerance:
        return f"{message}; the residuals are small only because the formulas are tiny or flat here"
    pulls = np.abs(found.y) * problem.functions.jacobian.row_maxima(point.jacobian)
    rows = np.flatnonzero(pulls > HUGE_MULTIPLIER * max(1.0, np.abs(point.gradient).max()))
    if len(rows):
        names = problem.statement.constraints.mention(rows)
        return f"{message}; the multipliers of {names} grow without bound, so none may exist here"
    curvature = np.abs(point.hessian(found.y))
    blur = ROUNDING * problem.functions.hessian.symmetric_times(curvature, np.abs(point.x))
    if (
        found.stationarity > tolerance
        and (np.abs(point.lagrangian_gradient(found.y) + found.z) <= blur + tolerance).all()
    ):
        return (
            f"{message}; the slopes left are rounding errors, so rescale the problem or raise --tol"
        )
    if problem.functions.has_kinks:
        return f"{message}; the point may lie on a kink of abs, min or max"
    return message
