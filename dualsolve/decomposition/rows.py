"""Kept rows that are linear in a single continuous variable, and so are really its bounds."""

import numpy as np

from dualsolve.core.arrays import SUM_NOISE, Mask, Vector, finite_sizes, max_by
from dualsolve.core.problem import LINEAR, Point, Problem
from dualsolve.verdict.row_sizes import rounding

SLACK = 1e-9  # relative; how well a continuous variable is placed


def is_continuous(problem: Problem) -> Mask:
    """The variables that are neither whole nor fixed."""
    return np.asarray((problem.lower < problem.upper) & ~problem.integer)


def slack_of_rows(problem: Problem, point: Point) -> Vector:
    """The violation that must not make an exact fit infeasible. Integers add only rounding."""
    pattern, slopes = problem.functions.jacobian, finite_sizes(point.jacobian)
    spread = np.where(problem.integer, 0.0, np.minimum(np.abs(point.x), problem.widths))
    terms = finite_sizes(point.c) + finite_sizes(point.terms()[1])
    # An integer has a unit of its own, so it counts as a term even where it is zero.
    terms += pattern.times(slopes, np.maximum(np.abs(point.x), problem.integer))
    return np.asarray(SLACK * pattern.times(slopes, spread) + 2 * rounding(problem, terms))


class BoundRows:
    def __init__(self, problem: Problem, is_kept: Mask) -> None:
        self.problem, pattern = problem, problem.functions.jacobian
        is_free = is_continuous(problem)
        counts = np.bincount(pattern.rows[is_free[pattern.columns]], minlength=problem.m)
        is_bound = is_kept & (counts == 1) & (problem.functions.degrees[1:] <= LINEAR)
        entries = np.flatnonzero(is_bound[pattern.rows] & is_free[pattern.columns])
        slopes = problem.at(problem.start).jacobian[entries] if len(entries) else np.zeros(0)
        entries, self.slopes = entries[slopes != 0], slopes[slopes != 0]
        self.rows, self.variables = pattern.rows[entries], pattern.columns[entries]
        self.is_discrete = is_kept & (counts == 0)  # they only rule out some integer values
        self.is_general = is_kept & ~self.is_discrete
        self.is_general[self.rows] = False

    def bounds(self, x: Vector) -> tuple[Vector, Vector]:
        """The problem's bounds narrowed by the rows, for the integer values in x."""
        problem, lower, upper = self.problem, self.problem.lower, self.problem.upper
        if not len(self.rows):
            return lower, upper
        x = x.copy()
        x[self.variables] = 0.0  # a large value would cancel the digits of a near limit
        point = problem.at(x)
        limits = np.array([self.problem.row_lower[self.rows], self.problem.row_upper[self.rows]])
        ends = (limits - point.c[self.rows]) / self.slopes
        lower, upper = lower.copy(), upper.copy()
        np.maximum.at(lower, self.variables, ends.min(axis=0))
        np.minimum.at(upper, self.variables, ends.max(axis=0))
        slack = slack_of_rows(problem, point)[self.rows] / np.abs(self.slopes)
        slack = max_by(self.variables, slack, problem.n) + SUM_NOISE * finite_sizes(upper)
        is_rounding = (lower > upper) & (lower - upper <= slack)
        meeting = problem.within_bounds(upper)
        return np.where(is_rounding, meeting, lower), np.where(is_rounding, meeting, upper)

    def multipliers(self, point: Point, y: Vector) -> Vector:
        """y, with each variable's remaining slope put on one of the rows that hold it."""
        if not len(self.rows):
            return y
        wanted = -point.lagrangian_gradient(y)[self.variables] / self.slopes
        limits = np.where(
            wanted > 0, self.problem.row_upper[self.rows], self.problem.row_lower[self.rows]
        )
        slack = slack_of_rows(self.problem, point)[self.rows]
        holding = np.flatnonzero(np.abs(point.c[self.rows] - limits) <= slack)
        first = holding[np.unique(self.variables[holding], return_index=True)[1]]
        y = y.copy()
        y[self.rows[first]] = wanted[first]
        return y
