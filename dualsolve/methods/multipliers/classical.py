"""The classical method of multipliers (Luenberger and Ye, §14.5), with the updates of §14.6.

    x ← the minimizer of f + yᵀh + (c/2)|h|²,    y ← y + c·h(x);  for g <= 0, max(0, y + c·g(x)).

Nothing is scaled. Row k holds the minimizer for the multipliers of row k - 1, the c that gave it,
the multipliers that follow, and the augmented dual function (14.47) at those.

Rockafellar (1976) lets the step be α·c (4.5), and lets subproblem k be solved only to within ε_k
(4.3) if Σ√ε_k is finite (4.4), as it is for ε/k⁴. The dual is then shown less what may be missing.
"""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from dualsolve.core.arrays import SUM_NOISE, Vector, max_norm
from dualsolve.core.iterate import Halt, Iterate
from dualsolve.core.problem import Problem
from dualsolve.methods.catalog import MultipliersOptions
from dualsolve.methods.multipliers.schedule import PROGRESS
from dualsolve.search.ascent import Ascent, DualPoint, Unbounded
from dualsolve.search.augmented import AugmentedDual
from dualsolve.search.scaling import Scaled
from dualsolve.search.shortfall import Shortfall

log = logging.getLogger("dualsolve")

FIRST_PENALTY, LARGEST_PENALTY = 10.0, 1e14
RAISES = 4  # of c, to give a subproblem a minimum; if that is not enough, it is likely to have none
# Before the interior variant takes over: Newton steps, about half a second's worth; and the c at
# which c·h has lost half its digits, so that a row could no longer be checked by hand.
MOST_STEPS, LARGEST_CHECKED_PENALTY = 1000, 1e8
IDLE_ROWS = 3  # that leave the multipliers as they were, and so pose the same subproblem again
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
    reduced = Scaled(problem, "nothing")  # without fixed variables
    most_steps, largest_c = math.inf, LARGEST_PENALTY
    if options.may_give_way:
        most_steps, largest_c = MOST_STEPS, LARGEST_CHECKED_PENALTY
    inner, may_grow = reduced.problem, options.growth > 1
    dual = AugmentedDual(inner, c := options.c or FIRST_PENALTY)
    x, y, residual = inner.at(inner.start), inner.multipliers, math.inf
    here: DualPoint | None = None
    found: DualPoint | None = None
    ascent: Ascent | None = None
    shortfall = Shortfall(inner, problem.is_convex_problem) if options.epsilon else None
    if shortfall and not shortfall.is_proven:
        log.warning(ESTIMATED)
    first_size, steps, done, idle = 0.0, 0, 0, 0
    for k in count(1):
        # 1. Minimize L_c(., y) within the bounds, from the last minimizer.
        if shortfall:
            found = _inexact(dual, y, here, shortfall, options.epsilon / k**4)
        elif not found:
            found = dual(y, here.point.x if here else None)
        for _ in range(RAISES if may_grow and not options.textbook else 0):
            if found or dual.minimizer.steps > most_steps:
                break
            dual.raise_penalty(options.growth)
            found, ascent = dual(y, here.point.x if here else None), None
        work = {} if options.textbook else {"barrier": math.nan, "steps": steps}
        yield reduced.iterate(x, y, dual=found.value if found else -math.inf, c=c, **work)
        if not found:
            raise Halt("diverged", NO_MINIMUM.format(dual.c))
        if done > most_steps:
            raise Halt("stalled", f"no answer after {done:,} Newton steps")
        if idle >= IDLE_ROWS and not options.textbook:
            raise Halt("stalled", "the multipliers no longer change")
        here, x, c, found = found, found.point, dual.c, None
        steps, done = dual.minimizer.steps - done, dual.minimizer.steps

        # 2. Step the multipliers: y + c·h, or max(0, μ + c·g); or climb the dual more cleverly.
        if options.update in DIRECTIONS:
            everything = np.ones(inner.m, dtype=bool)
            ascent = ascent or Ascent(inner, dual, DIRECTIONS[options.update], everything, c)
            try:
                found = ascent.advance(here)
            except Unbounded:
                found = None  # no multipliers are best; the plain step and a larger c go on
        y = found.y if found else options.alpha * here.multipliers + (1 - options.alpha) * y
        idle = idle + 1 if max_norm(y - here.y) <= SUM_NOISE * max_norm(y) else 0
        first_size = first_size or max_norm(y)
        if options.alpha > 2 and max_norm(y) > OVERSHOOT * first_size:
            raise Halt("diverged", "the steps overshoot ever further; take an alpha below 2")

        # 3. Raise the penalty if feasibility and complementarity gained too little.
        residual, last_residual = max_norm(here.gradient), residual
        if may_grow and residual > PROGRESS * last_residual:
            if c >= largest_c:
                raise Halt("stalled", f"no progress even at c = {c:g}")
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
