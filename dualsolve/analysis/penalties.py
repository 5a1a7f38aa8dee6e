"""The method of multipliers, seen along one constraint (Luenberger and Ye, §14.5, §14.6)."""

from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place
from dualsolve.core.problem import Problem
from dualsolve.methods.catalog import METHODS, MultipliersOptions
from dualsolve.solving import driver
from dualsolve.solving.request import Request


class Steps(NamedTuple):
    """Step k minimizes ω(z) + λₖz + cz²/2 at zₖ (14.35), and sets λₖ₊₁ = λₖ + c·zₖ."""

    z: Vector
    omega: Vector  # at each z, in terms of min f
    multipliers: Vector  # one more than there are steps


def multiplier_steps(problem: Problem, c: float, count: int) -> Steps:
    """The first steps of the textbook method with a fixed c."""
    statement, place = problem.statement, Place(problem.statement.place.file)
    if statement.constraints.size != 1 or statement.variables.size > driver.HISTORY_SIZE:
        most = driver.HISTORY_SIZE
        raise place.error(f"this picture needs one constraint, and at most {most} variables")
    options = MultipliersOptions(c=c, growth=1.0, textbook=True)
    request = Request(METHODS["multipliers"], options, iteration_limit=count)
    result = driver.run_or_interrupt(problem, request)
    checkpoint()
    if result.status not in ("optimal", "iteration_limit"):
        raise place.error(
            f"with c = {c:g} the method of multipliers ends as {result.status}; "
            "a larger --penalty may give the augmented Lagrangian a minimum"
        )
    multipliers = np.array([row.multipliers for row in result.rows]).ravel()
    objectives = np.array([row.cells["objective"] for row in result.rows[1:]])
    return Steps(np.diff(multipliers) / c, statement.sense * objectives, multipliers)


def penalty_term(t: Vector, multiplier: float, c: float, limits: tuple[float, float]) -> Vector:
    """What the augmented Lagrangian adds to f, where t should lie within these limits.

    For t <= 0 it is (max(0, μ + ct)² - μ²)/2c (14.46), and for t = 0 it is λt + ct²/2.
    """
    residual = t - np.clip(t + multiplier / c, *limits)
    return np.asarray(residual * (multiplier + c / 2 * residual))
