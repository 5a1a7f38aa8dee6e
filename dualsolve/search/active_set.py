"""Newton's equations with some rows and bounds held as equalities, and the others left out."""

from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Mask, Vector, max_norm
from dualsolve.core.problem import Point, Problem
from dualsolve.linear.kkt import system_for

REDUNDANCY = 1e-11  # on the diagonal, so that dependent rows do no harm
FINISHING_STEPS = 6
FINISHING_GAIN = 0.5  # a step that gains less shows that the active set is not yet known
FINISHED = 1e-3  # of the tolerance


class ActiveSystem:
    """[H + shift, Jᵀ; J, -looseness] over the free variables and the active rows."""

    def __init__(self, problem: Problem, point: Point, is_free: Mask, is_active: Mask) -> None:
        self.functions = functions = problem.functions
        self.kkt, self.is_free, self.is_active = system_for(functions), is_free, is_active
        kept = is_active[functions.jacobian.rows] & is_free[functions.jacobian.columns]
        self.jacobian = np.where(kept, point.jacobian, 0.0)

    def factor(
        self, hessian: Vector, shift: Vector | float, looseness: Vector | float = REDUNDANCY
    ) -> None:
        pattern, is_free = self.functions.hessian, self.is_free
        hessian = np.where(is_free[pattern.rows] & is_free[pattern.columns], hessian, 0.0)
        a, d = np.where(is_free, shift, 1.0), np.where(self.is_active, looseness, 1.0)
        self.kkt.factor(hessian, a, self.jacobian, d)

    def solve(self, top: Vector | float, bottom: Vector | float) -> tuple[Vector, Vector]:
        return self.kkt.solve(
            np.where(self.is_free, top, 0.0), np.where(self.is_active, bottom, 0.0)
        )


class _Guess(NamedTuple):
    """The bounds and limits that look active, and the error that is left."""

    x: Vector  # with the variables that look held moved onto their bounds
    is_free: Mask
    is_active: Mask
    limits: Vector
    error: float


def _guess(problem: Problem, point: Point, y: Vector) -> _Guess:
    wanted, shifted = point.x - point.lagrangian_gradient(y), point.c + y
    x, limits = problem.within_bounds(wanted), problem.within_limits(shifted)
    is_free, is_active = x == wanted, (limits != shifted) | problem.is_equality
    scale = max(1.0, max_norm(point.gradient))
    moves = np.where(is_free, point.lagrangian_gradient(y) / scale, x - point.x)
    error = max(max_norm(moves), max_norm(np.where(is_active, point.c - limits, y)))
    return _Guess(np.where(is_free, point.x, x), is_free, is_active, limits, error)


class Finish(NamedTuple):
    point: Point | None  # None if the steps did not converge
    y: Vector
    steps: int


def finish(problem: Problem, point: Point, y: Vector, tolerance: float) -> Finish:
    """Semismooth Newton steps on the optimality conditions, for a point near a solution.

    They put active variables exactly on their bounds and idle multipliers exactly at zero.
    """
    guess, best = _guess(problem, point, y), Finish(None, y, 0)
    for steps in range(1, FINISHING_STEPS + 1):
        y = np.where(guess.is_active, y, 0.0)
        hessian, moved = point.hessian(y), guess.x - point.x
        system = ActiveSystem(problem, point, guess.is_free, guess.is_active)
        system.factor(hessian, REDUNDANCY)
        if not system.kkt.is_convex:
            break
        pull = point.lagrangian_gradient(y) + problem.functions.hessian.symmetric_times(
            hessian, moved
        )
        dx, dy = system.solve(-pull, guess.limits - point.c - point.along(moved))
        point = problem.at(problem.within_bounds(np.where(guess.is_free, point.x + dx, guess.x)))
        y = np.where(guess.is_active, y + dy, 0.0)
        last, guess = guess.error, _guess(problem, point, y)
        if not (point.is_smooth and guess.error <= FINISHING_GAIN * last):
            break
        if guess.error <= tolerance:
            best = Finish(point, problem.with_right_signs(y), steps)
        if guess.error <= FINISHED * tolerance:
            break
    return best._replace(steps=steps)
