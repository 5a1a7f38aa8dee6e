"""Why a run ended without an answer, in the user's terms."""

import numpy as np

from dualsolve.core.arrays import max_norm
from dualsolve.core.errors import excerpt, listed
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Point, Problem
from dualsolve.verdict.bounds import NEARLY_FEASIBLE
from dualsolve.verdict.optimality import Assessment

SADDLE = (
    "this point passes the first-order test, but it is a saddle or a maximum: the objective "
    "improves nearby; use --method multipliers with its defaults, or another start"
)
PLATEAU = (
    "this is a plateau: the slope in {} is only lost in rounding, so the point may be far from "
    "any minimum; start nearer to the answer"
)
VALUES_SHOWN = 4
HUGE_MULTIPLIER = 1e4  # times the objective's slope: the sign that none exist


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
    rows = np.flatnonzero(pulls > HUGE_MULTIPLIER * max_norm(point.gradient))
    if len(rows) and point.gradient.any():
        names = problem.statement.constraints.mention(rows)
        return f"{message}; the multipliers of {names} grow without bound, so none may exist here"
    if problem.functions.has_kinks:
        return f"{message}; the point may lie on a kink of abs, min or max"
    return message
