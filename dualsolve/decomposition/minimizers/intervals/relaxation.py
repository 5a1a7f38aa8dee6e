"""A floor under the Lagrangian in each cell, from its enclosures.

The kept rows and the kinks get multipliers of their own in each cell, so that the floor is as tight
along a boundary or a crease as elsewhere. Any multipliers give a true floor; good ones are sought
by Hildreth's coordinate ascent on a separable likeness of the cell's quadratic program.
"""

from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import TINY, Matrix, Vector
from dualsolve.core.enclosures import Enclosure, Weights, frame
from dualsolve.core.intervals import FUNCTION_ROUNDING, Interval
from dualsolve.decomposition.minimizers.intervals.cells import Cells, Examined, Setting, taken
from dualsolve.decomposition.minimizers.intervals.quadratics import (
    Quadratics,
    diagonal,
    matrices,
)

# The weight that holds each pass near the last one's point, as a share of the cell's variation.
# A firm hold lets several multipliers settle, and a light one gives a single one exactly.
HOLDS = (0.1, 0.01, 1e-4)
SWEEPS = 2  # over the sides, in each pass


class _Program(NamedTuple):
    objective: Quadratics
    sides: Quadratics
    limits: Interval
    caps: Matrix  # on the sides' multipliers


def least_multiples(weights: Matrix, u: Interval) -> Matrix:
    return np.where(weights == 0, 0.0, weights * np.where(weights > 0, u.low, u.high))


def least_sum(weights: Weights, cells: Cells) -> Vector:
    """A floor under the weighted sum of the variables and parts, from their ranges alone."""
    floor, size = np.zeros((2, cells.size))
    for factors, ranges in ((weights.prices, cells.box), (weights.parts, cells.parts.range)):
        for factor, low, high in zip(factors, *ranges, strict=True):
            least = least_multiples(factor, Interval(low, high))
            floor += least
            size += np.abs(least)
    return np.asarray(np.fmax(floor - FUNCTION_ROUNDING * size, -np.inf))


def quadratics_of(enclosure: Enclosure) -> Quadratics:
    dimension = enclosure.slopes.shape[1]
    return Quadratics(enclosure.constant, enclosure.slopes, matrices(enclosure.bends, dimension))


def _weighted(weights: Matrix, each: Quadratics) -> Quadratics:
    return Quadratics(*(np.einsum("fn,f...n->...n", weights, field) for field in each))


def _sum(one: Quadratics, other: Quadratics) -> Quadratics:
    return Quadratics(*map(np.add, one, other))


def lagrangian(cells: Cells, weights: Weights) -> tuple[Quadratics, Vector]:
    """A quadratic, and the most by which the Lagrangian, less its kinks, may be under it."""
    parts, (centre, radius) = quadratics_of(cells.parts), frame(cells.box)
    c, g, S = _weighted(weights.parts, parts)
    at_centre, slopes = weights.prices * centre, weights.prices * radius
    below = -least_multiples(weights.parts, cells.parts.remainder).sum(axis=0)
    if (is_endless := np.isinf(cells.box.width)).any():
        beyond = Interval(cells.box.low - centre, cells.box.high - centre)
        below -= np.where(is_endless, least_multiples(weights.prices, beyond), 0.0).sum(axis=0)
    size = (np.abs(weights.parts) * (np.abs(parts.c) + parts.spread)).sum(axis=0)
    size += (np.abs(at_centre) + np.abs(slopes)).sum(axis=0) + below
    return Quadratics(c + at_centre.sum(axis=0), g + slopes, S), below + FUNCTION_ROUNDING * size


def relaxed(cells: Cells, setting: Setting) -> Examined:
    """The cells with their floors and multipliers for these weights."""
    objective, below = lagrangian(cells, setting.weights)
    e, floor = objective.minimum(np.zeros_like(objective.g))
    multipliers = np.zeros_like(cells.multipliers)
    if len(multipliers):
        sides, limits = quadratics_of(cells.sides), widened(setting.limits, cells.sides)
        which = np.flatnonzero(~limits.holds(sides.at(e)).all(axis=0) & np.isfinite(below))
        if len(which):
            caps = np.concatenate(
                [np.full_like(multipliers[: setting.row_count], np.inf), setting.weights.caps]
            )
            program = taken(_Program(objective, sides, limits, caps), which)
            e[:, which], found, multipliers[:, which] = _with_sides(
                program, cells.multipliers[:, which]
            )
            floor[which] = np.fmax(floor[which], found)
    floor = np.fmax(np.fmax(floor - below, least_sum(setting.weights, cells)), cells.floor)
    return Examined(cells._replace(floor=floor, multipliers=multipliers), setting, np.nan_to_num(e))


def widened(limits: Interval, sides: Enclosure) -> Interval:
    """The limits that the sides' quadratics must meet, wherever the sides meet theirs."""
    low, high = limits.low - sides.remainder.high, limits.high - sides.remainder.low
    return Interval(low - FUNCTION_ROUNDING * np.abs(low), high + FUNCTION_ROUNDING * np.abs(high))


def _with_sides(program: _Program, earlier: Matrix) -> tuple[Matrix, Vector, Matrix]:
    objective, sides, limits, caps = program
    mu = np.where(np.isfinite(np.where(earlier > 0, limits.high, limits.low)), earlier, 0.0)
    mu, e = np.minimum(mu, caps), np.zeros_like(objective.g)
    scale = objective.spread
    scale = np.where(scale > 0, scale, 1.0)
    for hold in HOLDS:
        curvature = objective.S + np.einsum("sn,sjkn->jkn", mu, sides.S)
        own, normals = diagonal(curvature), sides.gradient(e)
        crossing = np.abs(curvature).sum(axis=1) - np.abs(own)
        bend = np.maximum(own, 0.0) + crossing / 2 + hold * scale
        # Along a concave direction the floor is the chord's.
        slope = objective.gradient(e) - 2 * (bend + np.minimum(own, 0.0)) * e
        levels = sides.at(e) - (normals * e).sum(axis=1)
        pull = slope + np.einsum("sn,sjn->jn", mu, normals)
        for i in list(range(len(mu))) * (SWEEPS if len(mu) > 1 else 1):
            pull -= mu[i] * normals[i]
            allowed = Interval(limits.low[i] - levels[i], limits.high[i] - levels[i])
            mu[i] = _best_multiplier(pull, bend, normals[i], allowed, caps[i])
            pull += mu[i] * normals[i]
        e = np.clip(-pull / (2 * bend), -1, 1)
    offsets = least_multiples(-mu, limits)
    size = (np.abs(mu) * (np.abs(sides.c) + sides.spread) + np.abs(offsets)).sum(axis=0)
    _, floor = _sum(objective, _weighted(mu, sides)).minimum(e)
    return e, floor + offsets.sum(axis=0) - FUNCTION_ROUNDING * size, mu


def _best_multiplier(g: Matrix, bend: Matrix, a: Matrix, allowed: Interval, cap: Vector) -> Vector:
    """Of aᵀe, for the least of gᵀe + Σ bend·e² on the cube. It falls piecewise linearly with μ."""
    free, rate = -g / (2 * bend), a / (2 * bend)
    level = (a * np.clip(free, -1, 1)).sum(axis=0)
    target = np.clip(level, allowed.low, allowed.high)
    mu = np.zeros_like(level)
    if not len(which := np.flatnonzero(target != level)):
        return np.asarray(mu)
    side = np.sign(level - target)[which]  # so that only a positive multiplier is to be found
    free, rate, a = free[:, which], side * rate[:, which], side * a[:, which]
    target, level = side * target[which], side * level[which]
    knots = np.concatenate([(free - 1) / rate, (free + 1) / rate, np.zeros((1, len(which)))])
    knots = np.where(np.isfinite(knots), np.maximum(knots, 0.0), 0.0)
    levels = (a * np.clip(free - knots[:, None] * rate, -1, 1)).sum(axis=1)
    is_short = levels > target
    before, above = (is_short * knots).max(axis=0), np.where(is_short, levels, level).min(axis=0)
    after = np.where(is_short, np.inf, knots).min(axis=0)
    under = np.where(is_short, -np.inf, levels).max(axis=0)
    crossing = before + (after - before) * (above - target) / (above - under + TINY)
    unreached = np.where(np.isfinite(cap[which]), cap[which], before)
    mu[which] = side * np.minimum(np.where(after < np.inf, crossing, unreached), cap[which])
    return np.where(np.isfinite(mu), mu, 0.0)
