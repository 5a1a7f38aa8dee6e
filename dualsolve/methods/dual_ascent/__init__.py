"""Ascent on the ordinary dual function (Luenberger and Ye, §14.2 to §14.4).

    x ← the minimizer of f + yᵀh, block by block;    ∇φ = h(x) (14.14);    y ← y + step·direction.

The direction is the gradient, a conjugate gradient, BFGS's, or Newton's with (14.15).
"""

from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from dualsolve.core.arrays import Vector, all_finite, max_norm
from dualsolve.core.iterate import RUNAWAY, Halt, Iterate
from dualsolve.core.problem import Problem
from dualsolve.decomposition import gap
from dualsolve.decomposition.box import Box
from dualsolve.decomposition.dual import DualFunction
from dualsolve.methods import multipliers
from dualsolve.methods.catalog import DualAscentOptions
from dualsolve.methods.dual_ascent.formulas import LocalDual
from dualsolve.search.active_set import ActiveSystem
from dualsolve.search.ascent import Ascent, DualPoint, Unbounded

SEARCH_STEPS = 30  # on the dual of the boxed problem, for each size of the box
SEARCH_BOXES, SEARCH_EVALUATIONS = 2, 600
PATIENCE = 30  # iterations that lower neither the gradient nor, visibly, raise the dual
VISIBLE = 1e-13
NO_MINIMUM = (
    "found no multipliers at which the Lagrangian has a minimum; "
    "use --method proximal or multipliers, which convexify it"
)
OUTSIDE_THE_DOMAIN = (
    "the Lagrangian has no minimum at the first multipliers; give others under `multipliers`"
)
AT_A_TOP = (
    "the dual rises no further, though its gradient is not zero; use --method dual-cutting-plane"
)


def iterates(problem: Problem, options: DualAscentOptions, tolerance: float) -> Iterator[Iterate]:
    dual = LocalDual(problem, options.keep, multipliers.solve)
    step = None if options.step == "exact" else float(options.step)
    is_newton = options.direction == "newton" and step is None and not options.textbook
    here: DualPoint | None = dual(dual.first_multipliers)
    if here is None:
        start = {"dual": -float("inf"), "step": float("nan")}
        yield Iterate(
            problem.start, problem.multipliers, start, structure=dual.structure.describe()
        )
        if options.textbook:
            raise Halt("stalled", OUTSIDE_THE_DOMAIN)
        here = (is_newton and _by_least_squares(problem, dual)) or _somewhere_finite(problem, dual)
    elif is_newton and not (here.is_free.any() or here.y.any()):
        # With every variable on a bound, the dual has no curvature for Newton's method to use.
        fitted = _by_least_squares(problem, dual)
        if fitted and fitted.value > here.value:
            yield _row(dual, here, float("nan"))
            here = fitted
    top = yield from _climb(problem, dual, here, options.direction, step)
    raise gap.ending(dual, top, top.point.x, otherwise=AT_A_TOP)


def climb(problem: Problem, dual: DualFunction, here: DualPoint, rule: str) -> Iterator[Iterate]:
    """As the inner solver of another method."""
    yield from _climb(problem, dual, here, rule, None)
    raise Halt("stalled", AT_A_TOP)


def _climb(
    problem: Problem, dual: DualFunction, here: DualPoint, rule: str, step: float | None
) -> Generator[Iterate, None, DualPoint]:
    """It returns the point from which it can go no higher."""
    ascent, length = Ascent(problem, dual, rule, dual.is_dualized), float("nan")
    highest, flattest, idle = here.value, max_norm(here.gradient), 0
    while idle < PATIENCE or step:
        yield _row(dual, here, length)
        try:
            found = ascent.advance(here, step)
        except Unbounded:
            raise Halt("diverged", "the dual function rises without end") from None
        if step and (found is None or max_norm(found.y) > RUNAWAY):
            raise Halt("diverged", "the fixed step is too long; shorten it, or use step=exact")
        if found is None:
            break
        here, length, slope = found, ascent.step, max_norm(found.gradient)
        has_gained = slope < flattest or here.value > highest + VISIBLE * abs(highest)
        highest, flattest, idle = (
            max(highest, here.value),
            min(flattest, slope),
            0 if has_gained else idle + 1,
        )
    return here


def _row(dual: DualFunction, here: DualPoint, step: float) -> Iterate:
    columns, structure = {"dual": here.value, "step": step}, dual.describe(here.bound)
    return Iterate(here.point.x, here.multipliers, columns, here.bound, structure, here.point)


def _by_least_squares(problem: Problem, dual: DualFunction) -> DualPoint | None:
    """At the multipliers that come nearest to making the start stationary."""
    point = problem.at(problem.start)
    system = ActiveSystem(problem, point, problem.lower < problem.upper, dual.is_dualized)
    system.factor(np.zeros(problem.functions.hessian.size), 1.0)
    y = problem.with_right_signs(system.solve(-point.gradient, 0.0)[1])
    return dual(y) if all_finite(y) else None


class _Found(Exception):
    def __init__(self, point: DualPoint) -> None:
        self.point = point


def _somewhere_finite(problem: Problem, dual: DualFunction) -> DualPoint:
    """Climb the dual of the problem in a box, until the Lagrangian's minimizer leaves its faces."""
    evaluations, box = count(), Box(problem)

    def boxed(y: Vector, _: Vector | None) -> DualPoint | None:
        found = dual(y, box=box) if next(evaluations) < SEARCH_EVALUATIONS else None
        if found and not box.touches(found.point.x):
            raise _Found(found)
        return found

    try:
        for _ in range(SEARCH_BOXES):
            box = box.next()
            ascent = Ascent(problem, boxed, "bfgs", dual.is_dualized)
            here = boxed(dual.first_multipliers, None)
            for _ in range(SEARCH_STEPS):
                here = here and ascent.advance(here)
    except _Found as found:
        return found.point
    except Unbounded:
        pass
    raise Halt("stalled", NO_MINIMUM)
