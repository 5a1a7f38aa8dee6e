"""A size for each variable that follows its unit: in millimetres it is 1000 times that in metres.

The start gives one, unless it is zero. Others are how far the variable must go to change a row by
as much as the row's other terms amount to, or to reach the bottom of the objective.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from dualsolve.core.arrays import (
    Mask,
    Vector,
    are_equal,
    clipped,
    dot,
    finite_sizes,
    geometric_means,
    group_count,
    group_noise,
    some,
)
from dualsolve.core.problem import LINEAR, QUADRATIC, Point, Problem
from dualsolve.core.starting import displaced, irregular

TRUSTED_BOUNDS = 100.0  # bounds give the size, unless they are this much wider than all else says
ROUNDS = 4  # each passes sizes on through one more row
PROBE_STEP = 0.1  # of each known size; at the start itself a slope often vanishes
FAMILY_SPREAD = 10.0  # no member's size is inferred to be this much below its family's
DECADES = 32.0  # on either side of 1, within which a size is looked for by trial
UNIT_RANGE = 1e-100, 1e100  # beyond this, squares of sizes overflow


def with_units(problem: Problem) -> Problem:
    return replace(problem, find_units=cache(lambda: estimated_units(problem)))


@np.errstate(all="ignore")
def estimated_units(problem: Problem) -> Vector:
    """Where the problem tells nothing, its present units stay."""
    x = problem.within_bounds(problem.start)
    if problem.settle:
        x = np.nan_to_num(problem.settle(x, problem.multipliers)[0], posinf=0, neginf=0)
    extent = np.maximum(finite_sizes(problem.lower), finite_sizes(problem.upper))
    is_boxed = np.isfinite(problem.widths)
    family = problem.statement.variables.family_numbers(problem.n)
    stated = np.where(problem.integer, np.maximum(1.0, np.abs(x)), np.abs(x))
    stated[stated <= group_noise(family, stated)] = 0.0
    sizes, is_open = stated, problem.can_move
    for _ in range(ROUNDS):
        point = problem.at(displaced(problem, x, PROBE_STEP * sizes))
        reach = _reach(problem, point, sizes)
        reach = np.where(is_boxed, np.minimum(TRUSTED_BOUNDS * reach, extent), reach)
        inferred = np.where(np.isfinite(reach), reach, extent)
        sizes = np.where(is_open, np.maximum(stated, inferred), sizes)
        typical = geometric_means(family, sizes, group_count(family))[family]
        least = np.where(sizes > 0, typical / FAMILY_SPREAD, typical)
        sizes = np.where(stated > 0, sizes, np.maximum(sizes, least))
        is_open, was_open = is_open & (sizes == 0), is_open
        if not some(is_open) or are_equal(is_open, was_open):
            break
    if some(is_open) and problem.functions.degrees[0] > QUADRATIC:
        sizes = np.where(is_open, _turning_distances(problem, x, is_open), sizes)
    if problem.functions.degrees[0] > LINEAR:
        sizes = np.maximum(stated, np.minimum(sizes, _affordable(problem, problem.at(x), sizes)))
    return clipped(np.where(sizes > 0, sizes, problem.units), *UNIT_RANGE)


def _turning_distances(problem: Problem, x: Vector, is_open: Mask) -> Vector:
    """At a stationary point: how far until the curvature of f is another, found by bisection."""

    def curvature(decades: Vector) -> Vector:
        point = problem.at(displaced(problem, x, is_open * 10**decades))
        return problem.functions.hessian.diagonal(point.hessian(np.zeros(problem.m)))

    decades, width = np.zeros(problem.n), DECADES / 2
    first = curvature(decades - np.inf)
    while width >= 0.5:
        is_alike = np.abs(curvature(decades) - first) <= np.abs(first) / 2
        decades, width = decades + np.where(is_alike, width, -width), width / 2
    return np.where(np.abs(decades) < DECADES - 1, 10**decades, 0.0)


def _affordable(problem: Problem, start: Point, sizes: Vector) -> Vector:
    """The move whose curvature costs all that the slopes of f gain, unless a row demands more."""
    jacobian, hessian = problem.functions.jacobian, problem.functions.hessian
    curvature = finite_sizes(hessian.diagonal(start.hessian(np.zeros(problem.m))))
    reach = np.sqrt((dot(finite_sizes(start.gradient), sizes) or np.inf) / curvature)
    reach[jacobian.columns[(problem.violations(start.c) != 0)[jacobian.rows]]] = np.inf
    return reach


def distances(problem: Problem, point: Point) -> Vector:
    """From each row's value to its farther limit; zero where that is only the data's rounding."""
    below, above = point.c - problem.row_lower, problem.row_upper - point.c
    distance = np.maximum(finite_sizes(below), finite_sizes(above))
    pattern, widths = problem.functions.jacobian, finite_sizes(problem.widths)
    span = distance + pattern.times(finite_sizes(point.jacobian), widths)
    distance[distance <= group_noise(problem.row_families, span)] = 0.0
    return distance


def _reach(problem: Problem, point: Point, sizes: Vector) -> Vector:
    """The move by which each variable would matter; infinite if none is known."""
    jacobian, hessian = problem.functions.jacobian, problem.functions.hessian
    slopes, gradient = finite_sizes(point.jacobian), finite_sizes(point.gradient)
    shares = (distances(problem, point) + jacobian.times(slopes, sizes)) / jacobian.counts
    shares[~(shares > 0)] = np.inf
    reach = geometric_means(
        jacobian.columns, finite_sizes(shares[jacobian.rows] / slopes), problem.n
    )
    reach[reach == 0] = np.inf
    if not problem.has_linear_rows:
        bends = finite_sizes(point.hessian(np.abs(irregular(problem.m)) / shares, 0.0))
        reach = np.fmin(reach, hessian.diagonal(bends) ** -0.5)
        # Of two factors that are both zero, only the product's size can be told.
        jointly = np.sqrt(problem.units / hessian.symmetric_times(bends, problem.units))
        reach = np.where(np.isfinite(reach) | (sizes > 0), reach, jointly)
    if problem.functions.degrees[0] > LINEAR:
        bends = finite_sizes(point.hessian(np.zeros(problem.m)))
        curvature = hessian.diagonal(bends)
        pull = gradient + hessian.symmetric_times(bends, sizes)
        to_bottom = np.where(pull > 0, pull / curvature, np.inf)
        # Where f is nearly straight its bottom seems far off, so that alone outweighs no start.
        reach = np.where(
            np.isinf(reach) & (sizes > 0), np.fmin(sizes, to_bottom), np.fmin(reach, to_bottom)
        )
        height = (abs(point.f) + dot(gradient, sizes)) / problem.n or np.inf
        by_height = np.fmin(height / gradient, np.sqrt(height / curvature))
        reach = np.where(np.isfinite(reach) | (sizes > 0), reach, by_height)
    return np.asarray(reach)
