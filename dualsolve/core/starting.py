"""Points near a given one: inside the bounds, a little way off, or where all is defined."""

from functools import lru_cache

import numpy as np

from dualsolve.core.arrays import Vector, every, some
from dualsolve.core.problem import Point, Problem

PUSH = 0.01  # Ipopt's: of a bound's size, or of the distance between two bounds
NUDGES = 4  # tries at leaving a point where a formula is not defined
GOLDEN = (5**0.5 - 1) / 2


def pushed_inside(
    x: Vector, lower: Vector, upper: Vector, push: float = PUSH, units: Vector | float = 1.0
) -> Vector:
    width = upper - lower
    least = lower + push * np.minimum(np.maximum(units, np.abs(lower)), width)
    most = upper - push * np.minimum(np.maximum(units, np.abs(upper)), width)
    # An infinite bound gives NaN, which fmin and fmax ignore.
    return np.asarray(np.fmin(np.fmax(x, least), most))


@lru_cache(maxsize=4)
def irregular(size: int, seed: int = 0) -> Vector:
    """Fixed numbers between 1/2 and 1 in size, of either sign, with no symmetry among them."""
    k = np.arange(1 + seed, size + 1 + seed, dtype=float)
    turns = GOLDEN * k * (k + seed)
    fraction = turns - np.floor(turns)
    return np.asarray(np.where(fraction < 0.5, fraction - 1.0, fraction))


def sizes(problem: Problem, x: Vector) -> Vector:
    """What counts as a large change in each variable."""
    size = np.maximum(problem.units, np.abs(x))
    return np.asarray(np.minimum(size, problem.widths))


def nudged(problem: Problem, x: Vector, share: float, seed: int = 0) -> Vector:
    """x moved by about this share of its size, staying off the bounds."""
    return displaced(problem, x, share * sizes(problem, x), seed)


def displaced(problem: Problem, x: Vector, lengths: Vector, seed: int = 0) -> Vector:
    ahead = x + (step := lengths * irregular(problem.n, seed))
    if every(fits := (problem.lower < ahead) & (ahead < problem.upper)):
        return np.asarray(ahead)
    return problem.within_bounds(np.where(fits, ahead, x - step))


def is_usable(problem: Problem, point: Point) -> bool:
    """Whether all values are finite, and all slopes in the variables that can move."""
    if point.is_smooth or not point.is_finite:
        return point.is_finite
    is_free = problem.can_move & ~problem.integer
    in_rows = point.jacobian[is_free[problem.functions.jacobian.columns]]
    return bool(every(np.isfinite(point.gradient[is_free])) and every(np.isfinite(in_rows)))


def usable_start(problem: Problem) -> Point:
    """The start, moved as little as it takes; if nothing helps, the point that fails."""
    x, lower, upper = problem.start, problem.lower, problem.upper

    def at(x: Vector) -> Point:
        return problem.at(problem.settle(x, problem.multipliers)[0] if problem.settle else x)

    is_outside = (x < lower) | (x > upper)
    if not some(is_outside) and is_usable(problem, first := at(x)):
        return first
    inside = pushed_inside(x, lower, upper, units=problem.units)
    if some(is_outside) and is_usable(problem, first := at(np.where(is_outside, inside, x))):
        return first
    # Upwards first, since most domains end at zero.
    upwards = inside + PUSH * sizes(problem, inside) * np.abs(irregular(problem.n))
    tries = [inside, pushed_inside(upwards, lower, upper, units=problem.units)]
    for x in tries + [nudged(problem, inside, PUSH, seed) for seed in range(NUDGES)]:
        if is_usable(problem, point := at(x)):
            return point
    return first
