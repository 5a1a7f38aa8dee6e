"""Convexification by a proximal term (Bertsekas 1979).

    x(y, c) = the minimizer of f(x) + |y - x|²/2c subject to the constraints      (14)
    y ← y - α(y - x(y, c))/c                                                      (43)

This is steepest descent on φ_c (17), the column `envelope`. A small c makes the subproblem convex
and leaves it separable, so that the ordinary dual can solve it.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import count

from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Problem
from dualsolve.methods.catalog import ProximalOptions
from dualsolve.methods.proximal import steps
from dualsolve.methods.proximal.subproblem import Subproblem

INEXACT = 0.5  # the first γ of the paper's criterion; it then falls as 1/√k


def iterates(problem: Problem, options: ProximalOptions, tolerance: float) -> Iterator[Iterate]:
    subproblem = Subproblem(problem, options)
    y, multipliers, share = problem.start, problem.multipliers, math.nan
    found = None
    for k in count(1):
        gamma = INEXACT / math.sqrt(k) if options.inexact else 0.0
        found = found or subproblem.solve(y, gamma)
        columns = {
            "envelope": found.envelope,
            "c": found.c,
            "alpha": share,
            "inner": subproblem.take_rows(),
        }
        yield Iterate(
            y,
            multipliers if k == 1 else found.multipliers,
            columns,
            structure=subproblem.describe(),
        )
        subproblem.change_c(found)
        if options.step == "newton":
            y, found = steps.newton(problem, y, found, partial(subproblem.solve, gamma=gamma))
            continue
        share = (
            options.alpha
            if options.step == "constant"
            else steps.searched(problem, y, found, options)
        )
        y, found = (found.x if share == 1 else y + share * (found.x - y)), None
