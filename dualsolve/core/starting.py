"""Points near a given one: inside the bounds, a little way off, or where all is defined."""

from functools import lru_cache

import numpy as np

from dualsolve.core.arrays import Vector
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


@lru_cache(maxsize=2)
def irregular(size: int, seed: int = 0) -> Vector:
    """Fixed numbers between 1/2 and 1 in size, of either sign, with no symmetry among them."""
    k = np.arange(1 + seed, size + 1 + seed, dtype=float)
    turns = GOLDEN * k * (k + seed)
    fraction = turns - np.floor(turns)
    return np.asarray(np.where(fraction < 0.5, fraction - 1.0, fraction))


def sizes(problem: Problem, x: Vector) -> Vector:
    """What counts as a large change in each variable."""
    size = np.maximum(problem.units, np.abs(x))
    return np.asarray(np.minimum(size, problem.upper - problem.lower))


def nudged(problem: Problem, x: Vector, share: float, seed: int = 0) -> Vector:
    """x moved by about this share of its size, staying off the bounds."""
    return displaced(problem, x, share * sizes(problem, x), seed)


def displaced(problem: Problem, x: Vector, lengths: Vector, seed: int = 0) -> Vector:
    step = lengths * irregular(problem.n, seed)
    fits = (problem.lower < x + step) & (x + step < problem.upper)
    return problem.within_bounds(np.where(fits, x + step, x - step))


def is_usable(problem: Problem, point: Point) -> bool:
    """Whether all values are finite, and all slopes in the variables that can move."""
    if point.is_smooth or not point.is_finite:
        return point.is_finite
    is_free = (problem.lower < problem.upper) & ~problem.integer
    in_rows = point.jacobian[is_free[problem.functions.jacobian.columns]]
    return bool(np.isfinite(point.gradient[is_free]).all() and np.isfinite(in_rows).all())


def usable_start(problem: Problem) -> Point:
    """The start, moved as little as it takes; if nothing helps, the point that fails."""
    x, lower, upper = problem.start, problem.lower, problem.upper
    inside = pushed_inside(x, lower, upper, units=problem.units)

    def at(x: Vector) -> Point:
        return problem.at(problem.settle(x, problem.multipliers)[0] if problem.settle else x)

    first = at(np.where((x < lower) | (x > upper), inside, x))
    if is_usable(problem, first):
        return first
    # Upwards first, since most domains end at zero.
    upwards = inside + PUSH * sizes(problem, inside) * np.abs(irregular(problem.n))
    tries = [inside, pushed_inside(upwards, lower, upper, units=problem.units)]
    for x in tries + [nudged(problem, inside, PUSH, seed) for seed in range(NUDGES)]:
        if is_usable(problem, point := at(x)):
            return point
    return first
