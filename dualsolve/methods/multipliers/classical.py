"""The method of multipliers with exact subproblems, and the updates of §14.6.

Row k holds the minimizer for the multipliers of row k - 1, the multipliers that follow from it,
and the augmented dual function (14.47) at those.

Rockafellar (1976) lets the step be α·c (4.5), and lets subproblem k be solved only to within ε_k
(4.3) if Σ√ε_k is finite (4.4), as it is for ε/k⁴. The dual is then shown less what may be missing.
"""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from dualsolve.core.arrays import Vector, max_norm
from dualsolve.core.iterate import Halt, Iterate
from dualsolve.core.problem import Problem
from dualsolve.methods.catalog import MultipliersOptions
from dualsolve.methods.multipliers.schedule import PROGRESS
from dualsolve.search.ascent import Ascent, DualPoint, Unbounded
from dualsolve.search.augmented import AugmentedDual
from dualsolve.search.scaling import Scaled
from dualsolve.search.shortfall import Shortfall

log = logging.getLogger("dualsolve")

TEXTBOOK_PENALTY, SCALED_PENALTY = 10.0, 100.0
LARGEST_PENALTY = 1e14
OVERSHOOT = 1e8  # times the first multipliers that are not zero
DIRECTIONS = {"line-search": "steepest", "bfgs": "bfgs", "newton": "newton"}
NO_MINIMUM = "the augmented Lagrangian has no minimum at c = {:g}; a larger c may give it one"
# Of the step's gain c|h|²/2 (4.2), so that h is at most half wrong (3.36). By ε/k⁴ alone, a slope
# of 1e-8 would take ten thousand iterations.
GAIN_AT_STAKE = 0.25
ESTIMATED = (
    "epsilon is only estimated here: a proof needs a convex problem, with bounds on every variable "
    "or a strictly convex quadratic objective"
)


def iterates(problem: Problem, options: MultipliersOptions) -> Iterator[Iterate]:
    scaled = Scaled(problem, "nothing" if options.textbook else "slopes")
    inner = scaled.problem
    dual = AugmentedDual(
        inner, options.c or (TEXTBOOK_PENALTY if options.textbook else SCALED_PENALTY)
    )
    may_grow, first_size = options.growth > 1, 0.0
    x, y, residual = inner.at(inner.start), inner.multipliers, math.inf
    here: DualPoint | None = None
    found: DualPoint | None = None
    ascent: Ascent | None = None
    shortfall = Shortfall(inner, problem.is_convex_problem) if options.epsilon else None
    if shortfall and not shortfall.is_proven:
        log.warning(ESTIMATED)
    for k in count(1):
        # 1. Minimize L_c(., y) within the bounds, from the last minimizer.
        if shortfall:
            found = _inexact(dual, y, here, shortfall, options.epsilon / k**4)
        elif not found:
            found = dual(y, here.point.x if here else None)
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
        y = found.y if found else options.alpha * here.multipliers + (1 - options.alpha) * y
        first_size = first_size or max_norm(y)
        if options.alpha > 2 and max_norm(y) > OVERSHOOT * first_size:
            raise Halt("diverged", "the steps overshoot ever further; take an alpha below 2")

        # 3. Raise the penalty if feasibility and complementarity gained too little.
        residual, last_residual = max_norm(here.gradient), residual
        if may_grow and residual > PROGRESS * last_residual:
            if dual.c >= LARGEST_PENALTY:
                raise Halt("stalled", f"no progress even at c = {dual.c:g}")
            dual.raise_penalty(options.growth)
            found = ascent = None


def _inexact(
    dual: AugmentedDual, y: Vector, last: DualPoint | None, shortfall: Shortfall, epsilon: float
) -> DualPoint | None:
    """A minimizer to within epsilon, by the test (2.18)."""

    def is_enough(here: DualPoint) -> bool:
        gain = dual.c / 2 * float(here.gradient @ here.gradient)
        return shortfall(here, dual.c) <= min(epsilon, GAIN_AT_STAKE * gain)

    found = dual(y, last.point.x if last else None, is_enough)
    if found and is_enough(found):
        return replace(found, value=found.value - shortfall(found, dual.c))
    return found
