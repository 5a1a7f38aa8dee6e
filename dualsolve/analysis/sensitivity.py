"""How the optimum and the solution move with each scalar parameter, while the active set holds.

The formulas are differenced in the parameter at the fixed solution; nothing is solved again.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from dualsolve.analysis.local import Local
from dualsolve.core.arrays import Vector
from dualsolve.core.errors import ProblemError
from dualsolve.core.problem import Problem

STEP = 1e-5  # relative; about the cube root of the rounding error, as suits a central difference
MOST_PARAMETERS = 50  # each costs two compilations

Recompile = Callable[[str, float], Problem]


def sensitivities(local: Local, recompile: Recompile, is_regular: bool) -> dict[str, Any]:
    """The solution has a derivative only at a regular point; the optimum needs less."""
    statement = local.problem.statement
    report: dict[str, Any] = {}
    for name, value in list(statement.parameters.items())[:MOST_PARAMETERS]:
        report[name] = {"value": value, "objective": None, "variables": None}
        step = STEP * (abs(value) or 1.0)
        try:
            above, below = (_data(local, recompile(name, value + h)) for h in (step, -step))
        except (ProblemError, ValueError):
            continue  # it sets a size or a subscript
        f, gradient, rows, bounds = (
            (a - b) / (2 * step) for a, b in zip(above, below, strict=True)
        )
        report[name]["objective"] = statement.sense * float(
            f[0] + local.y @ rows - local.z @ bounds
        )
        if is_regular:
            pull = gradient + local.problem.functions.hessian.symmetric_times(local.hessian, bounds)
            system = local.system(~local.is_at_bound, local.is_active)
            moves = bounds + system.solve(-pull, -rows - local.point.along(bounds))[0]
            report[name]["variables"] = statement.variables.split(moves)
    return report


def _data(local: Local, problem: Problem) -> tuple[Vector, Vector, Vector, Vector]:
    """f, ∇ₓL, each active row less its limit, and each active bound."""
    here, x, c = local.problem, local.point.x, local.point.c
    if (problem.n, problem.m) != (here.n, here.m):
        raise ValueError
    point = problem.at(x)
    limits = np.where(c - here.row_lower < here.row_upper - c, problem.row_lower, problem.row_upper)
    bounds = np.where(x - here.lower < here.upper - x, problem.lower, problem.upper)
    return (
        np.array([point.f]),
        point.lagrangian_gradient(local.y),
        np.where(local.is_active, point.c - limits, 0.0),
        np.where(local.is_at_bound, bounds, 0.0),
    )
