"""What proves a lower bound. Every LowerBound is made here, from grounds that are checked here.

By weak duality no feasible objective is below the least value of the Lagrangian within the bounds.
That is a sum over blocks, so a floor under each block proves a bound, however it was found.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import EPSILON, TINY, Vector, finite_sizes
from dualsolve.core.iterate import LowerBound
from dualsolve.core.problem import LINEAR, Point, Problem

VALUE_NOISE = 8 * EPSILON  # of the size of a value's terms: what rounding may have added to it
LAST_DIGITS = 1e-12  # of a bound: rounding below this is not worth taking off
SLOPE_NOISE = 1e-12  # of the size of a slope's terms: what solving for its zero may leave
VISIBLE_COST = 1e-4  # of the objective's own slope: more is never noise, whatever the prices
INTEGER_MARGIN = 1e-6  # of one: an error this small in a bound must not raise it by a whole step
TAIL = 10.0  # x^-p has 1/p times slope·x still to fall, so a level slope is charged this much

Total = Callable[[Vector], Vector]  # from a value for each variable to their sum in each block


class Ground(Enum):
    TANGENT = "a tangent of a convex function"
    TANGENTS = "several tangents of a convex function"
    CURVATURE = "the least curvature of a quadratic"
    RANGES = "the range of each term"
    ENDS = "the ends of the interval of a concave function"
    ENUMERATION = "every assignment of the integers"
    FORMULA = "the least value of a quadratic in one variable"
    INTERVALS = "interval arithmetic on pieces of each block's range"
    LINEAR = "the multipliers of a linear block"
    BRANCHING = "HiGHS's bound on a mixed-integer block"
    INTEGRALITY = "an objective that moves in steps of 1"


@dataclass(frozen=True, eq=False)
class _Certified(LowerBound):
    reasons: frozenset[Ground]

    @property
    def grounds(self) -> str:
        return "; ".join(ground.value for ground in Ground if ground in self.reasons)


class Floors(NamedTuple):
    """Under each block's share of the Lagrangian, within its true bounds; -inf if none is known."""

    values: Vector
    sizes: Vector  # of the terms from which each was worked out
    grounds: frozenset[Ground]

    @staticmethod
    def on(ground: Ground, values: Vector, sizes: Vector) -> "Floors":
        is_known = ~np.isnan(values) & (np.isfinite(sizes) | (values == np.inf))
        return Floors(np.where(is_known, values, -np.inf), finite_sizes(sizes), frozenset([ground]))

    @property
    def safe(self) -> Vector:
        return self.values - VALUE_NOISE * self.sizes

    def or_higher(self, other: "Floors") -> "Floors":
        """Two proofs for the same blocks."""
        is_higher = other.safe > self.safe
        return other if is_higher.all() else self._replaced(other, is_higher)

    def or_lower(self, other: "Floors") -> "Floors":
        """Proofs for two parts of each block's range."""
        return self._replaced(other, other.safe < self.safe)

    def _replaced(self, other: "Floors", which: Vector) -> "Floors":
        return Floors(
            np.where(which, other.values, self.values),
            np.where(which, other.sizes, self.sizes),
            self.grounds | other.grounds if which.any() else self.grounds,
        )


class Tangent(NamedTuple):
    """In each block, height + slopesᵀ(z - x). It lies under the block's function if that is convex.

    So does any weighted average of tangents.
    """

    x: Vector
    heights: Vector  # for each block
    sizes: Vector  # of the terms of each height
    slopes: Vector  # for each variable
    noise: Vector  # the slope that is zero to rounding

    def floors(
        self, lower: Vector, upper: Vector, total: Total, ground: Ground = Ground.TANGENT
    ) -> Floors:
        steepness = np.abs(self.slopes)
        room = np.where(self.slopes > 0, self.x - lower, upper - self.x)
        room = np.where(steepness <= self.noise, np.minimum(room, TAIL * np.abs(self.x)), room)
        # A slope that is not finite leaves NaN, and so no floor, unless its variable is fixed.
        falls = np.where(lower < upper, steepness * room, 0.0)
        return Floors.on(ground, self.heights - total(falls), self.sizes)


def slope_noise(of_objective: Vector, terms: Vector) -> Vector:
    noise = SLOPE_NOISE * terms
    visible = VISIBLE_COST * np.abs(of_objective)
    return np.where(visible > 0, np.minimum(noise, visible), noise)


def tangent_at(point: Point, y: Vector, total: Total) -> Tangent:
    """Of the Lagrangian, less its constant."""
    terms = point.slope_terms(y)
    return Tangent(
        point.x,
        total(point.shares(y)),
        total(point.share_sizes(y) + terms * np.abs(point.x)),
        point.lagrangian_gradient(y),
        slope_noise(point.gradient, terms),
    )


def shortfall(slope: Vector, beta: Vector, alpha: Vector) -> Vector:
    """Rockafellar's (2.21), for a convex function on a set of diameter β with modulus α."""
    near = slope**2 / (4 * alpha + TINY)
    far = beta * slope - np.where(alpha > 0, alpha * beta**2, 0.0)
    return np.where(slope == 0, 0.0, np.where(slope < 2 * alpha * beta, near, far))


def from_blocks(
    problem: Problem, point: Point, y: Vector, floors: Floors, total: Total
) -> LowerBound | None:
    """The Lagrangian at any point, less the height of each block there above its floor."""
    limits = problem.pointed_limits(y, point.c)
    heights = total(point.shares(y))
    value = point.f + y @ (point.c - limits) - (heights - floors.values).sum()
    size = abs(point.f) + np.abs(y) @ (np.abs(point.c) + np.abs(limits))
    size += np.maximum(floors.sizes, np.abs(heights)).sum()
    return _certified(float(value), float(size), y, floors.grounds)


def at_minimizer(
    problem: Problem, point: Point, y: Vector, size: float, grounds: set[Ground]
) -> LowerBound | None:
    """Where comparing terms of this size has shown that the point is lowest in every block."""
    limits = problem.pointed_limits(y, point.c)
    size += abs(point.f) + np.abs(y) @ (np.abs(point.c) + np.abs(limits))
    return _certified(float(point.f + y @ (point.c - limits)), float(size), y, frozenset(grounds))


def from_parts(
    value: float, size: float, y: Vector, parts: list[tuple[float, LowerBound | None]]
) -> LowerBound | None:
    """The Lagrangian's value at a point, less the height of each part there above its bound."""
    grounds: frozenset[Ground] = frozenset()
    for height, bound in parts:
        if not isinstance(bound, _Certified):
            return None
        value, size = value - (height - bound.value), size + bound.size
        grounds |= bound.reasons
    return _certified(value, size, y, grounds)


def from_floor(floor: Floors, y: Vector) -> LowerBound | None:
    """For a function that is in one piece, and at no feasible point above the objective."""
    return _certified(float(floor.values.sum()), float(floor.sizes.sum()), y, floor.grounds)


def of_augmented(ordinary: LowerBound, y: Vector, c: float) -> LowerBound | None:
    """The augmented dual at y is the largest φ(z) - |z - y|²/2c, so any z gives a bound on it."""
    assert isinstance(ordinary, _Certified)
    distance = float((ordinary.y - y) @ (ordinary.y - y)) / (2 * c)
    return _certified(ordinary.value - distance, ordinary.size + distance, y, ordinary.reasons)


def integer_offset(problem: Problem) -> float | None:
    """If f is a constant plus integer multiples of integers, that constant."""
    if problem.functions.degrees[0] > LINEAR:
        return None
    origin = problem.at(np.zeros(problem.n))
    costs = np.where(problem.integer, np.rint(origin.gradient), 0.0)
    return origin.f if costs.any() and np.array_equal(costs, origin.gradient) else None


def rounded_up(bound: LowerBound, offset: float) -> LowerBound:
    """To the next value that the objective can take, given its `integer_offset`."""
    assert isinstance(bound, _Certified)
    noise = INTEGER_MARGIN + LAST_DIGITS * abs(bound.value) + VALUE_NOISE * abs(offset)
    value = offset + math.ceil(bound.value - offset - noise)
    if value <= bound.value:
        return bound
    return _Certified(value, bound.size, bound.y, bound.reasons | {Ground.INTEGRALITY})


def proves_infeasible(without_objective: LowerBound, tolerance: float) -> bool:
    """Whether a bound on the objective 0 is above 0, by more than the rows may be violated.

    Its multipliers are then a ray: the rows, added up with these weights, hold at no point.
    """
    return without_objective.value > max(tolerance, SLOPE_NOISE) * without_objective.size


def _certified(
    value: float, size: float, y: Vector, grounds: frozenset[Ground]
) -> LowerBound | None:
    if not math.isfinite(value + size):
        return None
    if (rounding := VALUE_NOISE * size) > LAST_DIGITS * abs(value):
        value -= rounding
    return _Certified(value, size, y, grounds)
