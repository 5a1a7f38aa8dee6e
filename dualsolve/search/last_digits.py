"""In a stiff fit, rounding one variable leaves a slope in another, which that one can take out."""

from dataclasses import replace

import numpy as np

from dualsolve.core.arrays import max_norm
from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Problem

LAST_DIGITS = 1e-12  # of a variable: a longer move is the method's business
TRIES = 4


def with_last_digits(problem: Problem, near: Iterate, tolerance: float) -> Iterate:
    """Newton's step in the steepest variable alone, while it helps."""
    if problem.m or not problem.functions.is_sum_of_squares or problem.integer.any():
        return near
    best = point = first = near.point or problem.at(near.x)
    for _ in range(TRIES):
        if not max_norm(best.gradient) > tolerance:
            break
        j, x = np.abs(point.gradient).argmax(), point.x.copy()
        move = point.gradient[j] / problem.functions.hessian.diagonal(point.hessian(near.y))[j]
        if not abs(move) <= LAST_DIGITS * abs(x[j]):
            break
        x[j] -= move
        point = problem.at(problem.within_bounds(x))
        best = point if max_norm(point.gradient) < max_norm(best.gradient) else best
    return near if best is first else replace(near, x=best.x, point=best)
