"""Maximizing a smooth dual function: four directions and an exact line search.

The multiplier of an inequality is never carried through zero in one step, which keeps μ >= 0.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from dualsolve.core.arrays import EPSILON, TINY, Mask, Vector, all_finite, max_norm
from dualsolve.core.iterate import LowerBound
from dualsolve.core.loops import brent
from dualsolve.core.problem import Point, Problem
from dualsolve.core.records import record
from dualsolve.search.active_set import REDUNDANCY, ActiveSystem

EXPANSION = 4.0  # of a step that is too short to pass the maximum
TRIALS = 60  # enough expansions or halvings to cross the range of sensible steps
EXACT_SEARCH = 1e-9  # the share of the slope that an exact search may leave
ROUGH_SEARCH = 0.3  # and Newton's, whose whole step is better than any search near the solution
ROOT_ITERATIONS = 60
MEMORY = 50  # BFGS updates kept
TRUST = 1e3  # a Newton step this many times the multipliers' size comes from a singular Hessian


@record
class DualPoint:
    """A dual function at y, and the minimizer of the Lagrangian that gives it."""

    y: Vector
    value: float
    gradient: Vector
    point: Point
    multipliers: Vector  # those with which the minimizer is stationary
    is_free: Mask  # the variables that no bound holds
    bound: LowerBound | None = None  # what is proven; `value` is only what the minimizer gives


# From multipliers and a point to start from; None where the Lagrangian has no minimum.
Dual = Callable[[Vector, Vector | None], DualPoint | None]


class Unbounded(Exception):
    """The dual function rises without end along a ray."""


def projected(problem: Problem, here: DualPoint, y: Vector) -> Vector:
    side = np.where(here.y != 0, here.y, here.gradient)
    return problem.with_right_signs(np.where(problem.is_equality | (side * y > 0), y, 0.0))


def newton_direction(problem: Problem, here: DualPoint, c: float = 0.0) -> Vector:
    """-Φ⁻¹∇φ, with Φ = -J L⁻¹ Jᵀ (14.15). A penalty adds c to -Φ⁻¹, by (14.40)."""
    is_active = problem.is_equality | (here.multipliers != 0)
    is_active |= (here.gradient != 0) & (c == 0)
    hessian = np.nan_to_num(here.point.hessian(here.multipliers), posinf=0.0, neginf=0.0)
    system = ActiveSystem(problem, here.point, here.is_free, is_active)
    radius = max(1.0, max_norm(here.y), max_norm(here.multipliers))
    shift = REDUNDANCY * min(1.0, max_norm(hessian) or 1.0)
    for looseness in (REDUNDANCY, max_norm(here.gradient) / radius):
        system.factor(hessian, shift, looseness)
        direction = system.solve(0.0, -here.gradient)[1]
        if max_norm(direction) <= TRUST * radius:
            break
    return direction + c * here.gradient


class Ascent:
    """`rule` is steepest, cg, bfgs or newton. Only the rows in `moves` have their y changed."""

    def __init__(
        self, problem: Problem, dual: Dual, rule: str, moves: Mask, c: float = 0.0
    ) -> None:
        self.problem, self.dual, self.rule, self.moves, self.c = problem, dual, rule, moves, c
        self.pairs: deque[tuple[Vector, Vector]] = deque(maxlen=MEMORY)
        self.last: tuple[DualPoint, Vector] | None = None
        self.step, self.accuracy = c, ROUGH_SEARCH if rule == "newton" else EXACT_SEARCH

    def advance(self, here: DualPoint, step: float | None = None) -> DualPoint | None:
        """The next point, by a fixed step or by a search; None if none is higher."""
        direction = self.direction(here)
        if step is not None:
            self.step, found = step, self.at(here, direction, step)
        else:
            found = self.search(here, direction)
            if found is None and direction is not here.gradient:
                self.pairs.clear()
                found = self.search(here, direction := here.gradient)
        self.last = here, direction
        if found and (change := here.gradient - found.gradient) @ (found.y - here.y) > 0:
            self.pairs.append((found.y - here.y, change))
        return found

    def direction(self, here: DualPoint) -> Vector:
        gradient = here.gradient
        can_move = self.moves & (self.problem.is_equality | (here.y != 0) | (gradient != 0))
        if self.rule == "newton":
            direction = newton_direction(self.problem, here, self.c)
        elif self.rule == "bfgs" and (self.pairs or self.c):
            direction = inverse_bfgs(self.pairs, gradient, can_move, self.c)
        elif self.rule == "cg" and self.last:
            before = self.last[0].gradient
            polak_ribiere = gradient @ (gradient - before) / (before @ before + TINY)
            direction = gradient + max(0.0, polak_ribiere) * self.last[1]
        else:
            return gradient
        is_blocked = ~self.problem.is_equality & (here.y == 0) & (direction * gradient <= 0)
        direction = np.where(can_move & ~is_blocked, direction, 0.0)
        return direction if all_finite(direction) and direction @ gradient > 0 else gradient

    def at(self, here: DualPoint, direction: Vector, step: float) -> DualPoint | None:
        return self.dual(projected(self.problem, here, here.y + step * direction), here.point.x)

    def search(
        self, here: DualPoint, direction: Vector, longest: float = math.inf
    ) -> DualPoint | None:
        tried: dict[float, DualPoint | None] = {0.0: here}
        first = float(here.gradient @ direction)
        if not first > 0:
            return None
        enough = first * self.accuracy
        floor = here.value - 1e3 * EPSILON * (abs(here.value) + abs(here.point.f))

        def slope(step: float) -> float:
            """Zero where it is small enough, which ends the root finding."""
            if step not in tried:
                tried[step] = self.at(here, direction, step)
            if (there := tried[step]) is None:
                return -math.inf
            is_moving = self.problem.is_equality | (there.y != 0) | (step == 0)
            value = float(there.gradient @ np.where(is_moving, direction, 0.0))
            if there.value < floor:
                return min(value, -first)
            return 0.0 if abs(value) <= enough else value

        is_scaled = self.rule in ("newton", "bfgs") and direction is not here.gradient
        guess = self.step or max(1.0, max_norm(here.y)) / max_norm(direction)
        step = root_of_slope(slope, 1.0 if is_scaled else guess, longest)
        found = tried.get(step)
        if found is None or found.value < floor:
            usable = {step: point for step, point in tried.items() if point}
            step, found = max(usable.items(), key=lambda entry: entry[1].value)
        if np.array_equal(found.y, here.y):
            return None
        self.step = step
        return found


def root_between(function: Callable[[float], float], low: float, high: float) -> float:
    return brent(function, low, high, ROOT_ITERATIONS)


def root_of_slope(slope: Callable[[float], float], step: float, longest: float) -> float:
    """Where a slope that is positive at 0 first changes sign. It is -inf outside the domain."""
    low, high = 0.0, math.inf
    for _ in range(TRIALS):
        value = slope(step := min(step, longest))
        if value == 0 or (value > 0 and step == longest):
            return step
        if -math.inf < value < 0:
            return root_between(lambda step: max(slope(step), -1 / TINY), low, step)
        low, high = (step, high) if value > 0 else (low, step)
        step = EXPANSION * step if math.isinf(high) else (low + high) / 2
    if math.isinf(high):
        raise Unbounded
    return low


def inverse_bfgs(
    pairs: "deque[tuple[Vector, Vector]]", gradient: Vector, is_free: Mask, first: float = 0.0
) -> Vector:
    """The two-loop recursion on the free components, from (step, fall in gradient) pairs."""
    masked = [(s * is_free, change * is_free) for s, change in pairs]
    usable = [(s, change, s @ change) for s, change in masked if s @ change > 0]
    direction, weights = gradient * is_free, []
    for s, change, product in reversed(usable):
        weights.append(s @ direction / product)
        direction = direction - weights[-1] * change
    if usable and not first:
        first = usable[-1][2] / (usable[-1][1] @ usable[-1][1])
    direction = direction * (first or 1.0)
    for (s, change, product), weight in zip(usable, reversed(weights), strict=True):
        direction = direction + (weight - change @ direction / product) * s
    return np.asarray(direction)
