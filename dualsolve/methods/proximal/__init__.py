"""Convexification by a proximal term (Bertsekas 1979).

    x(y, c) = the minimizer of f(x) + |y - x|²/2c subject to the constraints      (14)
    y ← y - α(y - x(y, c))/c                                                      (43)

This is steepest descent on φ_c (17), the column `envelope`. A small c makes the subproblem convex
and leaves it separable, so that the ordinary dual can solve it.
"""

import math
from collections.abc import Iterator
from functools import cache, partial
from itertools import count

from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Problem
from dualsolve.methods.catalog import ProximalOptions
from dualsolve.methods.proximal import steps
from dualsolve.methods.proximal.subproblem import Subproblem
from dualsolve.search.pacing import Pace
from dualsolve.search.scaling import Scaled

FIRST_FINISH = 5  # iterations, each of which costs more than a try
INEXACT = 0.5  # the first γ of the paper's criterion; it then falls as 1/√k


def iterates(problem: Problem, options: ProximalOptions, tolerance: float) -> Iterator[Iterate]:
    subproblem = Subproblem(problem, options)
    y, multipliers, share = problem.start, problem.multipliers, math.nan
    found, may_finish = None, options.finish and options.c is None
    scaled = cache(lambda: Scaled(problem, "slopes"))
    pace = Pace(False, may_finish, tolerance, first_finish=FIRST_FINISH)
    for k in count(1):
        gamma = INEXACT / math.sqrt(k) if options.inexact else 0.0
        found = found or subproblem.solve(y, gamma)
        columns = {
            "envelope": found.envelope,
            "c": found.c,
            "alpha": share,
            "inner": subproblem.take_rows(),
        }
        row = Iterate(
            y,
            multipliers if k == 1 else found.multipliers,
            columns,
            structure=subproblem.describe(),
        )
        yield row
        if may_finish:
            yield from pace.finished(scaled(), row)
        pace.next_steps()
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
