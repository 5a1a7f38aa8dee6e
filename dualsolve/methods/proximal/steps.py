"""The step rules of Bertsekas's §4. A share is α/c: 1 goes from y to x(y, c)."""

from collections.abc import Callable

import numpy as np

from dualsolve.core.arrays import Vector, max_norm
from dualsolve.core.problem import Problem
from dualsolve.decomposition.nesting import INNER_TOLERANCE
from dualsolve.methods.catalog import ProximalOptions
from dualsolve.methods.proximal.subproblem import Prox
from dualsolve.search.active_set import REDUNDANCY, ActiveSystem
from dualsolve.search.ascent import root_between
from dualsolve.verdict.optimality import relative_violations

BISECTIONS = 30
NO_ROOM = 1e-6  # a feasible interval this short is that rounding too
NEWTON_SHARES = (1.0, 0.3, 0.1)  # of the way from x(y, c) to Newton's point
NEWTON_FLOOR = 0.02  # times 1/c: the least curvature allowed where the Hessian has to be mended


def searched(problem: Problem, y: Vector, found: Prox, options: ProximalOptions) -> float:
    """Within the feasible set (47): the least f (46), or the next gradient orthogonal to this."""
    direction = found.x - y
    most = _feasible_share(problem, y, direction, 2 - options.delta)
    if options.step == "minimize":
        multipliers, against = 0 * found.multipliers, direction
    else:
        multipliers = found.multipliers
        against = -problem.at(y).lagrangian_gradient(multipliers) * found.is_free

    def descent(share: float) -> float:
        return -float(problem.at(y + share * direction).lagrangian_gradient(multipliers) @ against)

    if most == 1 or not descent(1.0) > 0:
        return 1.0
    return most if descent(most) >= 0 else root_between(descent, 1.0, most)


def _feasible_share(problem: Problem, y: Vector, direction: Vector, most: float) -> float:
    def is_feasible(share: float) -> bool:
        x = y + share * direction
        if max_norm(x - problem.within_bounds(x)) > 0 or not (point := problem.at(x)).is_finite:
            return False
        return max_norm(relative_violations(problem, point)) <= INNER_TOLERANCE

    if is_feasible(most):
        return most
    if not is_feasible(least := 1 + NO_ROOM):
        return 1.0
    for _ in range(BISECTIONS):
        middle = (least + most) / 2
        least, most = (middle, most) if is_feasible(middle) else (least, middle)
    return least


def newton(
    problem: Problem, y: Vector, found: Prox, solve: Callable[[Vector], Prox]
) -> tuple[Vector, Prox | None]:
    """y - (I + P/c)(y - x) (49), drawn back towards x if that does not lower the envelope.

    P (23) is the top left block of the inverse KKT matrix, without the variables at a bound.
    """
    point, c = problem.at(found.x), found.c
    hessian = np.nan_to_num(point.hessian(found.multipliers), posinf=0, neginf=0)
    system = ActiveSystem(
        problem, point, found.is_free, problem.is_equality | (found.multipliers != 0)
    )
    system.factor(hessian, REDUNDANCY)
    if not system.kkt.is_convex:
        dominance = problem.functions.hessian.dominance(hessian)
        system.factor(hessian, np.maximum(np.abs(dominance), NEWTON_FLOOR / c) - dominance)
    beyond = system.solve((found.x - y) / c, 0.0)[0]
    for share in NEWTON_SHARES:
        trial = problem.within_bounds(found.x + share * beyond)
        if problem.at(trial).is_finite:
            there = solve(trial)
            if there.envelope <= found.envelope + INNER_TOLERANCE * abs(found.envelope):
                return trial, there
    return found.x, None
