"""The dual differentiable exact penalty (Han and Mangasarian 1981, Algorithm 1).

    maximize θ(x, u) = L(x, u) - (γ/2)|∇ₓL(x, u)|²  over x and u >= 0.                  (3), (4)

An equality has a multiplier free in sign, and each bound is one more row. θ is concave near a
solution once γ exceeds 1/ρ, ρ being the least eigenvalue of ∇ₓₓL (Theorem 2). With the default
options the problem is scaled first, and `stages` lends L the curvature that it lacks.
"""

import math
from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from dualsolve.core.arrays import Vector, all_finite, max_norm
from dualsolve.core.iterate import RUNAWAY, Halt, Iterate
from dualsolve.core.problem import LINEAR, Problem
from dualsolve.core.starting import nudged
from dualsolve.linear.eigenvalues import least_eigenvalue
from dualsolve.methods.catalog import ExactPenaltyOptions
from dualsolve.methods.exact_penalty import stages
from dualsolve.methods.exact_penalty.theta import GAMMA_MARGIN, NO_CURVATURE, Theta
from dualsolve.search.ascent import (
    EXACT_SEARCH,
    ROUGH_SEARCH,
    Ascent,
    DualPoint,
    Unbounded,
    projected,
)
from dualsolve.search.pacing import Pace
from dualsolve.search.scaling import Scaled
from dualsolve.verdict.fitness import named_row

GAMMA_RAISES, GAMMA_GROWTH = 8, 10.0  # for when θ has no maximum, or a false stationary point
SINGULAR = 1e-8  # of the Hessian's largest entry
SAMPLES = (0.3, 1.0, 1.0)  # relative distances from the start at which ρ is sampled too
CHECK_INTERVAL = 10  # iterations between looks at ρ


@np.errstate(all="ignore")
def objection(problem: Problem) -> str | None:
    """Only a constant Hessian can be judged beforehand."""
    if problem.is_quadratic_program:
        inner = Scaled(problem, "curvatures").problem
        if inner.n and not _least_curvature(inner, inner.start, inner.multipliers) > 0:
            return f"it needs a strictly convex Lagrangian, but {named_row(problem, -1)} is not so"
    return None


def _least_curvature(problem: Problem, x: Vector, y: Vector) -> float:
    hessian = problem.at(x).hessian(y)
    if not all_finite(hessian):
        return math.nan
    rho = least_eigenvalue(problem.functions.hessian, hessian, may_be_low=True)
    return rho if rho > SINGULAR * max_norm(hessian) else 0.0


def variant(problem: Problem, options: ExactPenaltyOptions) -> str | None:
    is_held = bool(options.gamma or options.textbook)
    if options.direction == "gradient":
        return None if is_held else "adaptive"
    return "quasi-newton" if is_held else "scaled"


def iterates(problem: Problem, options: ExactPenaltyOptions, tolerance: float) -> Iterator[Iterate]:
    if variant(problem, options) == "scaled" and problem.can_move.any():
        return stages.iterates(
            Scaled(problem, "curvatures"), Pace(False, options.finish, tolerance)
        )
    return _as_published(problem, options)


def _as_published(problem: Problem, options: ExactPenaltyOptions) -> Iterator[Iterate]:
    scaled = Scaled(problem)
    inner = scaled.problem
    y, rho = _first_multipliers(inner) if inner.n else (inner.multipliers, 1.0)
    theta = Theta(inner, options.gamma or GAMMA_MARGIN / (rho or 1.0))
    start = np.r_[inner.start, y, np.zeros(inner.n)]
    for _ in range(GAMMA_RAISES):
        here = theta(start)
        if here is None:
            yield Iterate(
                problem.start, problem.multipliers, {"theta": math.nan, "gamma": theta.gamma}
            )
            raise Halt("evaluation_error", NO_CURVATURE)
        try:
            start = yield from _climb(scaled, theta, here, options)
            ending = Halt("stalled", "θ is stationary at a point that is no solution")
        except Unbounded:
            ending = Halt("diverged", f"θ has no maximum at gamma = {theta.gamma:g}")
        if options.gamma or options.textbook:
            break
        theta.gamma *= GAMMA_GROWTH
    raise ending


def _first_multipliers(problem: Problem) -> tuple[Vector, float]:
    """The file's; but if f alone has no curvature, ones on the curved inequalities lend it some."""
    y = problem.multipliers
    if not (y.any() or _least_curvature(problem, problem.start, y) > 0):
        is_curved = problem.functions.degrees[1:] > LINEAR
        y = is_curved * (np.isinf(problem.row_lower) * 1.0 - np.isinf(problem.row_upper))
    points = [problem.start, *(nudged(problem, problem.start, d, k) for k, d in enumerate(SAMPLES))]
    if problem.is_quadratic_program:
        points = points[:1]
    return y, min(
        (rho for x in points if (rho := _least_curvature(problem, x, y)) > 0), default=0.0
    )


def _climb(
    scaled: Scaled, theta: Theta, here: DualPoint, options: ExactPenaltyOptions
) -> Generator[Iterate, None, Vector]:
    problem, moves = scaled.problem, np.ones(len(here.y), dtype=bool)
    is_plain = options.direction == "gradient"
    ascent = Ascent(theta.signs, theta, "steepest" if is_plain else "bfgs", moves)
    is_held = options.gamma or options.textbook or problem.is_quadratic_program
    ascent.accuracy = EXACT_SEARCH if is_plain else ROUGH_SEARCH
    for k in count(1):
        yield scaled.iterate(here.point, here.multipliers, theta=here.value, gamma=theta.gamma)
        if is_plain:
            # (p, q) of Algorithm 1, and the longest step that keeps u >= 0.
            direction = projected(theta.signs, here, here.y + here.gradient) - here.y
            shrinks = ~theta.signs.is_equality & (here.y * direction < 0)
            longest = np.min(-here.y[shrinks] / direction[shrinks], initial=math.inf)
            found = ascent.search(here, direction, longest)
        else:
            found = ascent.advance(here)
        if found is None:
            break
        if max_norm(found.y) > RUNAWAY**0.5:
            raise Unbounded
        here = found
        if k % CHECK_INTERVAL == 0 and not is_held:
            rho = _least_curvature(problem, here.point.x, here.multipliers)
            if 0 < rho <= 1 / theta.gamma:
                theta.gamma = GAMMA_MARGIN / rho
                here = theta(here.y) or here
    return here.y
