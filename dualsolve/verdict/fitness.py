"""Reasons why a problem does not suit a method, each naming the formula at fault."""

import numpy as np

from dualsolve.core.arrays import Mask
from dualsolve.core.problem import LINEAR, Problem


def named_row(problem: Problem, row: int) -> str:
    """Row -1 is the objective."""
    statement = problem.statement
    if row >= statement.constraints.size:
        return "a part of an abs, min, max, long sum or recurrence"
    place = statement.row_place(row)
    name = "the objective" if row < 0 else place.name
    return f"{name} (line {place.line})" if place.line else name


def first_nonlinear(problem: Problem, among: Mask | bool = True) -> str | None:
    rows = np.flatnonzero((problem.functions.degrees[1:] > LINEAR) & among)
    return named_row(problem, int(rows[0])) if len(rows) else None
