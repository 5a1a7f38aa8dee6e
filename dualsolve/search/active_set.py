"""Newton's equations with some rows and bounds held as equalities, and the others left out."""

from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Mask, Vector, all_finite, max_norm
from dualsolve.core.problem import Point, Problem
from dualsolve.linear.kkt import ACCURATE, system_for

REDUNDANCY = 1e-11  # on the diagonal, so that dependent rows do no harm
FINISHING_STEPS = 6
FINISHING_GAIN = 0.5  # a step that gains less shows that the active set is not yet known
FINISHED = 1e-3  # of the tolerance


def _only(is_kept: Mask, values: Vector | float) -> Vector:
    return np.where(is_kept, values, 0.0)


def _scaled(values: Vector | float, factors: Vector) -> Vector:
    """A factor of zero leaves zero, even of what is not finite."""
    scaled: Vector = values * factors
    return scaled if all_finite(scaled) else _only(factors != 0, scaled)


class ActiveSystem:
    """[H + shift, Jᵀ; J, -looseness] over the free variables and the active rows.

    It is factored with x in `units` and the rows times `row_factors`, if those are given.
    """

    def __init__(
        self, problem: Problem, point: Point, is_free: Mask, is_active: Mask,
        units: Vector | float = 1.0, row_factors: Vector | float = 1.0,
    ) -> None:  # fmt: skip
        self.functions = functions = problem.functions
        self.kkt, self.is_free, self.is_active = system_for(functions), is_free, is_active
        self.units, self.row_factors = _only(is_free, units), _only(is_active, row_factors)
        factors = self.row_factors[functions.jacobian.rows] * self.units[functions.jacobian.columns]
        self.jacobian = _scaled(point.jacobian, factors)

    def factor(
        self, hessian: Vector, shift: Vector | float, looseness: Vector | float = REDUNDANCY
    ) -> None:
        factors = (
            self.units[self.functions.hessian.rows] * self.units[self.functions.hessian.columns]
        )
        self.kkt.factor(
            _scaled(hessian, factors),
            np.where(self.is_free, shift * self.units**2, 1.0),
            self.jacobian,
            np.where(self.is_active, looseness * self.row_factors**2, 1.0),
        )

    def solve(
        self, top: Vector | float, bottom: Vector | float, accuracy: float = ACCURATE
    ) -> tuple[Vector, Vector]:
        dx, dy = self.kkt.solve(
            _scaled(top, self.units), _scaled(bottom, self.row_factors), accuracy
        )
        return dx * self.units, dy * self.row_factors


class _Guess(NamedTuple):
    """The bounds and limits that look active, and the error that is left."""

    x: Vector  # with the variables that look held moved onto their bounds
    is_free: Mask
    is_active: Mask
    limits: Vector
    error: float


def _guess(problem: Problem, point: Point, y: Vector) -> _Guess:
    gradient, shifted = point.lagrangian_gradient(y), point.c + y
    x, limits = problem.within_bounds(wanted := point.x - gradient), problem.within_limits(shifted)
    is_free, is_active = x == wanted, (limits != shifted) | problem.is_equality
    np.putmask(x, is_free, point.x)
    of_slopes = max_norm(gradient[is_free]) / max(1.0, max_norm(point.gradient))
    of_rows = max_norm(np.where(is_active, point.c - limits, y))
    return _Guess(x, is_free, is_active, limits, max(max_norm(x - point.x), of_slopes, of_rows))


def natural_residual(problem: Problem, point: Point, y: Vector) -> float:
    """Of the optimality conditions, for a scaled problem."""
    return _guess(problem, point, y).error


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
