"""Every method on one problem."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.deadline import time_limit
from dualsolve.core.iterate import FINISH
from dualsolve.core.problem import Problem
from dualsolve.methods.catalog import METHODS
from dualsolve.solving import driver
from dualsolve.solving.request import Plan, objection
from dualsolve.solving.result import RESIDUALS, Result

FEWEST_ROWS = 4  # from which a rate can be told


def each_method(problem: Problem, plan: Plan, seconds: float) -> Iterator[tuple[str, Result | str]]:
    """Each method's result, or why it does not apply."""
    for name, method in METHODS.items():
        if reason := objection(method, problem):
            yield name, reason
            continue
        with time_limit(seconds):
            result = driver.run(problem, replace(plan, method=name).request(problem.statement))
        yield name, result
        if result.status == "interrupted":
            return


def largest_residuals(result: Result) -> Vector:
    names = (*RESIDUALS, "gap")
    return np.array(
        [np.fmax.reduce([row.cells.get(n, math.nan) for n in names]) for row in result.rows]
    )


def observed_rate(result: Result) -> float:
    """The factor by which the largest residual falls each iteration, over the later half of a run.

    Newton's finishing steps are left out, and so is the last row, which may be at rounding's level.
    """
    is_own = np.array([FINISH not in row.cells for row in result.rows[:-1]], dtype=bool)
    residuals = largest_residuals(result)[:-1][is_own]
    k = np.flatnonzero((residuals > 0) & np.isfinite(residuals))
    if len(k) < FEWEST_ROWS:
        return math.nan
    k = k[len(k) // 2 :]
    return float(np.exp(np.polyfit(k, np.log(residuals[k]), 1)[0]))
