"""Bounds for variables that were given none, so that their blocks have a minimum at more prices.

Some are implied by the linear rows. Others only keep a slack from growing beyond what its rows can
ever need: they cut off feasible points, but none without leaving one that is as good.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector, finite_sizes, max_by, min_by, sum_by
from dualsolve.core.problem import LINEAR, Point, Problem

PASSES = 4  # each carries bounds through one more row
# Of a row's terms, so that rounding cuts off no feasible point. It must be far below HiGHS's
# tolerance: a bound that is just that much too wide makes its presolve find no point.
MARGIN = 1e-13
CURVED_ROWS = 50  # that are enclosed for the sake of their slacks, one at a time


class _Entries(NamedTuple):
    """Of some rows, as `Σ slope·x <= limit`. Those for the lower limits come after the others."""

    rows: Indices
    columns: Indices
    slopes: Vector
    limits: Vector  # of each row
    sizes: Vector  # of the numbers behind each limit

    @staticmethod
    def of(problem: Problem, start: Point, is_used: Mask, constants: Vector) -> "_Entries":
        pattern, m = problem.functions.jacobian, problem.m
        rows, columns, a = (v[is_used] for v in (pattern.rows, pattern.columns, start.jacobian))
        limits = np.r_[problem.row_upper, -problem.row_lower] - constants
        blur = np.abs(start.c) + sum_by(rows, np.abs(a * start.x[columns]), m)
        sizes = np.tile(blur, 2) + finite_sizes(limits) + finite_sizes(constants)
        return _Entries(np.r_[rows, rows + m], np.tile(columns, 2), np.r_[a, -a], limits, sizes)

    def room(self, terms: Vector, endless: float, margin: float) -> Vector:
        """For each entry, its row's limit less the other terms; `endless` if one of those is."""
        rows, count, is_endless = self.rows, len(self.limits), np.isinf(terms)
        terms = np.where(is_endless, 0.0, terms)
        sizes = self.sizes + sum_by(rows, np.abs(terms), count)
        room = (self.limits - sum_by(rows, terms, count) + margin * sizes)[rows] + terms
        return np.where(sum_by(rows, is_endless * 1.0, count)[rows] > is_endless, endless, room)


def with_implied_bounds(problem: Problem) -> Problem:
    """It has the same least objective, and every point of it is one of the given problem."""
    if np.isfinite(problem.upper - problem.lower).all():
        return problem
    start, pattern = problem.at(problem.start), problem.functions.jacobian
    is_used = (problem.functions.degrees[1:] <= LINEAR)[pattern.rows] & (start.jacobian != 0)
    terms = np.where(is_used, start.jacobian * start.x[pattern.columns], 0.0)
    constants = start.c - sum_by(pattern.rows, terms, problem.m)
    linear = _Entries.of(problem, start, is_used, np.r_[constants, -constants])
    lower, upper = problem.lower, problem.upper
    for _ in range(PASSES):
        missing = np.isinf(lower).sum() + np.isinf(upper).sum()
        lower, upper = _implied(problem, linear, lower, upper)
        if np.isinf(lower).sum() + np.isinf(upper).sum() == missing:
            break
    if not np.isfinite(upper - lower).all():
        lower, upper = _needed(problem, start, constants, lower, upper)
    narrowed = replace(problem, lower=lower, upper=upper)
    inside = narrowed.within_bounds(problem.start)
    return narrowed.starting_from(inside) if problem.at(inside).is_finite else problem


def _implied(
    problem: Problem, entries: _Entries, lower: Vector, upper: Vector
) -> tuple[Vector, Vector]:
    _, columns, a, _, _ = entries
    ends = entries.room(a * np.where(a > 0, lower[columns], upper[columns]), np.inf, MARGIN) / a
    most = min_by(columns[a > 0], ends[a > 0], problem.n)
    fewest = max_by(columns[a < 0], ends[a < 0], problem.n, -np.inf)
    most, fewest = _whole(problem, np.floor, most), _whole(problem, np.ceil, fewest)
    return _filled(problem, lower, upper, fewest, most)


def _needed(
    problem: Problem, start: Point, constants: Vector, lower: Vector, upper: Vector
) -> tuple[Vector, Vector]:
    """A linear variable that gains nothing by growing need only meet its rows at their worst."""
    functions, pattern, n = problem.functions, problem.functions.jacobian, problem.n
    is_plain = ~functions.is_curved & (not functions.has_kinks)
    rises = is_plain & np.isinf(upper) & (start.gradient >= 0)
    falls = is_plain & np.isinf(lower) & (start.gradient <= 0) & ~rises
    is_slack, is_curved = rises | falls, functions.degrees[1:] > LINEAR
    worst = np.where(np.tile(is_curved, 2), np.inf, np.r_[constants, -constants])
    for row in np.flatnonzero(is_curved & problem.rows_moved_by(is_slack))[:CURVED_ROWS].tolist():
        for side, sign in ((row, -1.0), (row + problem.m, 1.0)):
            y = sign * (np.arange(problem.m) == row)
            least = functions.least_shares(y, lower, upper, 0.0)[functions.is_curved]
            constant = sign * start.c[row] - start.shares(y, 0.0).sum()
            worst[side] = MARGIN * np.abs(least).sum() - least.sum() - constant
    is_used = (~is_curved[pattern.rows] | ~functions.is_curved[pattern.columns]) & (
        start.jacobian != 0
    )
    entries = _Entries.of(problem, start, is_used, worst)
    rows, columns, a, _, _ = entries
    # Two slacks of one row that pull against each other can shrink together, until one is at rest.
    is_lone = is_slack & ~problem.integer & (np.bincount(pattern.columns, minlength=n) == 1)
    rest = np.where(rises, lower, upper)
    terms = a * np.where(a > 0, upper[columns], lower[columns])
    room = entries.room(terms, -np.inf, -MARGIN)
    is_lone = (is_lone & np.isfinite(rest))[columns]
    terms = np.where(is_lone & (terms == np.inf), a * rest[columns], terms)
    paired = entries.room(terms, -np.inf, -MARGIN)
    has_limit = np.isfinite(np.r_[problem.row_upper, problem.row_lower])[rows]
    ends = np.where(has_limit, np.fmax(np.where(is_lone, paired, room), -np.inf), np.inf) / a
    most = max_by(columns[a < 0], ends[a < 0], n, -np.inf)
    fewest = min_by(columns[a > 0], ends[a > 0], n)
    most, fewest = _whole(problem, np.ceil, most), _whole(problem, np.floor, fewest)
    # Any greater bound is as true, and one at the start keeps it finite.
    most, fewest = np.maximum(most, np.ceil(start.x)), np.minimum(fewest, np.floor(start.x))
    fewest, most = np.where(falls, fewest, -np.inf), np.where(rises, most, np.inf)
    return _filled(problem, lower, upper, fewest, most)


def _whole(problem: Problem, rounded: np.ufunc, x: Vector) -> Vector:
    return np.where(problem.integer, rounded(x), x)


def _filled(
    problem: Problem, lower: Vector, upper: Vector, fewest: Vector, most: Vector
) -> tuple[Vector, Vector]:
    """Bounds that would cross are left to the proof of infeasibility."""
    upper = np.where(np.isinf(upper), np.maximum(most, _whole(problem, np.ceil, lower)), upper)
    lower = np.where(np.isinf(lower), np.minimum(fewest, _whole(problem, np.floor, upper)), lower)
    return lower, upper
