"""The method of multipliers with exact subproblems, and the updates of §14.6.

Row k holds the minimizer for the multipliers of row k - 1, the multipliers that follow from it,
and the augmented dual function (14.47) at those.
"""

import math
from collections.abc import Iterator

import numpy as np

from dualsolve.core.arrays import max_norm
from dualsolve.core.iterate import Halt, Iterate
from dualsolve.core.problem import Problem
from dualsolve.methods.catalog import MultipliersOptions
from dualsolve.methods.multipliers.schedule import PROGRESS
from dualsolve.search.ascent import Ascent, DualPoint, Unbounded
from dualsolve.search.augmented import AugmentedDual
from dualsolve.search.scaling import Scaled

TEXTBOOK_PENALTY, SCALED_PENALTY = 10.0, 100.0
LARGEST_PENALTY = 1e14
DIRECTIONS = {"line-search": "steepest", "bfgs": "bfgs", "newton": "newton"}
NO_MINIMUM = "the augmented Lagrangian has no minimum at c = {:g}; a larger c may give it one"


def iterates(problem: Problem, options: MultipliersOptions) -> Iterator[Iterate]:
    scaled = Scaled(problem, "nothing" if options.textbook else "slopes")
    inner = scaled.problem
    dual = AugmentedDual(
        inner, options.c or (TEXTBOOK_PENALTY if options.textbook else SCALED_PENALTY)
    )
    may_grow = options.growth > 1
    x, y, residual = inner.at(inner.start), inner.multipliers, math.inf
    here: DualPoint | None = None
    found: DualPoint | None = None
    ascent: Ascent | None = None
    while True:
        # 1. Minimize L_c(., y) within the bounds, from the last minimizer.
        found = found or dual(y, here.point.x if here else None)
        while not found and may_grow and not options.textbook and dual.c < LARGEST_PENALTY:
            dual.raise_penalty(options.growth)
            found, ascent = dual(y, here.point.x if here else None), None
        value = found.value / scaled.f_factor if found else -math.inf
        yield scaled.iterate(x, y, dual=value, c=dual.c)
        if not found:
            raise Halt("diverged", NO_MINIMUM.format(dual.c))
        here, x = found, found.point
        found = None

        # 2. Step the multipliers: y + c·h, or max(0, μ + c·g); or climb the dual more cleverly.
        if options.update in DIRECTIONS:
            everything = np.ones(inner.m, dtype=bool)
            ascent = ascent or Ascent(inner, dual, DIRECTIONS[options.update], everything, dual.c)
            try:
                found = ascent.advance(here)
            except Unbounded:
                found = None  # no multipliers are best; the plain step and a larger c go on
        y = found.y if found else here.multipliers

        # 3. Raise the penalty if feasibility and complementarity gained too little.
        residual, last_residual = max_norm(here.gradient), residual
        if may_grow and residual > PROGRESS * last_residual:
            if dual.c >= LARGEST_PENALTY:
                raise Halt("stalled", f"no progress even at c = {dual.c:g}")
            dual.raise_penalty(options.growth)
            found = ascent = None
