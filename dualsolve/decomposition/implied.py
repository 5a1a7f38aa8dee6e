"""Bounds that the linear rows imply for variables that were given none."""

from dataclasses import replace

import numpy as np

from dualsolve.core.arrays import finite_sizes, max_by, min_by, sum_by
from dualsolve.core.problem import LINEAR, Problem

PASSES = 4  # each carries bounds through one more row
MARGIN = 1e-9  # of a row's terms, so that rounding cuts off no feasible point


def with_implied_bounds(problem: Problem) -> Problem:
    """It has the same feasible points, and its blocks have a minimum at more prices."""
    lower, upper, pattern = problem.lower, problem.upper, problem.functions.jacobian
    if np.isfinite(upper - lower).all():
        return problem
    start = problem.at(problem.start)
    is_used = (problem.functions.degrees[1:] <= LINEAR)[pattern.rows] & (start.jacobian != 0)
    rows, columns, slopes = (v[is_used] for v in (pattern.rows, pattern.columns, start.jacobian))
    constants = start.c - sum_by(rows, slopes * start.x[columns], problem.m)
    blur = np.abs(start.c) + sum_by(rows, np.abs(slopes * start.x[columns]), problem.m)
    for _ in range(PASSES):
        missing = np.isinf(lower).sum() + np.isinf(upper).sum()
        for sign, limits in ((1, problem.row_upper), (-1, problem.row_lower)):
            a, limits = sign * slopes, sign * (limits - constants)
            least = a * np.where(a > 0, lower[columns], upper[columns])
            is_endless = np.isinf(least)
            least[is_endless] = 0.0
            terms = blur + finite_sizes(limits) + sum_by(rows, np.abs(least), problem.m)
            room = (limits - sum_by(rows, least, problem.m) + MARGIN * terms)[rows] + least
            room[sum_by(rows, is_endless * 1.0, problem.m)[rows] > is_endless] = np.inf
            most = min_by(columns[a > 0], (room / a)[a > 0], problem.n)
            fewest = max_by(columns[a < 0], (room / a)[a < 0], problem.n, -np.inf)
            most = np.where(problem.integer, np.floor(most), most)
            fewest = np.where(problem.integer, np.ceil(fewest), fewest)
            # Bounds that would cross are left to the proof of infeasibility.
            least_allowed = np.where(problem.integer, np.ceil(lower), lower)
            upper = np.where(np.isinf(upper), np.maximum(most, least_allowed), upper)
            most_allowed = np.where(problem.integer, np.floor(upper), upper)
            lower = np.where(np.isinf(lower), np.minimum(fewest, most_allowed), lower)
        if np.isinf(lower).sum() + np.isinf(upper).sum() == missing:
            break
    narrowed = replace(problem, lower=lower, upper=upper)
    inside = narrowed.within_bounds(problem.start)
    return narrowed.starting_from(inside) if problem.at(inside).is_finite else problem
