"""The exterior quadratic penalty method (Rockafellar 1976, Theorem 11 with y held at zero).

    x ← the minimizer of f + (c/2)|violations|²,    c ← growth·c.

The multipliers shown are the estimates c·h(x); they never enter a subproblem.
"""

from collections.abc import Iterator

import numpy as np

from dualsolve.core.iterate import Halt, Iterate
from dualsolve.core.problem import Problem
from dualsolve.methods.catalog import PenaltyOptions
from dualsolve.search.ascent import DualPoint
from dualsolve.search.augmented import AugmentedDual
from dualsolve.search.scaling import Scaled

LARGEST_PENALTY = 1e24  # violations of w/c are then far below rounding


def iterates(problem: Problem, options: PenaltyOptions, tolerance: float) -> Iterator[Iterate]:
    scaled = Scaled(problem)
    dual, zero = AugmentedDual(scaled.problem, options.c), np.zeros(scaled.problem.m)
    here: DualPoint | None = None
    yield Iterate(problem.start, np.zeros(problem.m), {"penalized": np.nan, "c": np.nan})
    while True:
        found = dual(zero, here.point.x if here else None)
        if found:
            here = found
            yield scaled.iterate(here.point, here.multipliers, penalized=here.value, c=dual.c)
        if options.growth == 1 or dual.c >= LARGEST_PENALTY:
            break
        dual.raise_penalty(options.growth)
    if here is None:
        raise Halt("diverged", f"the penalty function has no minimum, even at c = {dual.c:g}")
    raise Halt("stalled", f"the penalty goes no higher than c = {dual.c:g}")
