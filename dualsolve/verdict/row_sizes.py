"""What a constraint's violation is measured against, where its largest terms cancel.

As a rule a violation is compared with the sum of the sizes of the constraint's terms. Two kinds of
term are exact, however large, and so may excuse nothing but their rounding:

- an integer's, such as M·u, which is a constant once u is chosen;
- an offset that cancels, as in t2 - t1 >= 60 with both near 1.7e9.
"""

import numpy as np

from dualsolve.core.arrays import EPSILON, SUM_NOISE, Vector, clipped, min_by, sum_by
from dualsolve.core.problem import LINEAR, Point, Problem

MOST_ROUNDING = 1e-8  # of a row's size: more is not put down to rounding, however large M is
DWARFED = 1e-4  # of the offsets: a smaller term could be lost in the default tolerance on them
GIVEN_DIGITS = 1e-10  # relative: bounds and limits that differ by less are one number, typed twice


def rounding(problem: Problem, terms: Vector) -> Vector:
    """The most by which each row's value can be off: (k + 4)·ε/2 times the size of its k terms."""
    return np.asarray((problem.functions.jacobian.counts + 4) * (EPSILON / 2) * terms)


def at_fixed_integers(
    problem: Problem, point: Point, slopes: Vector, size: Vector, terms: Vector
) -> Vector:
    """What rounding excuses in rows that have this size without their integers.

    `terms` are the sizes of all their terms. A row of integers alone has the size 0, and its least
    coefficient stands in for that.
    """
    pattern = problem.functions.jacobian
    least_step = min_by(pattern.rows, np.where(slopes > 0, slopes, np.inf), problem.m)
    unit = np.where(size > 0, size, np.where(least_step < np.inf, least_step, terms))
    continuous = pattern.times(slopes, np.where(problem.integer, 0.0, np.abs(point.x)))
    most = MOST_ROUNDING * unit + 2 * rounding(problem, continuous)
    return np.asarray(SUM_NOISE * unit + np.minimum(rounding(problem, terms), most))


def beside_offsets(problem: Problem, point: Point, slopes: Vector, sizes: Vector) -> Vector:
    """A size for each row from the terms that its offsets dwarf; infinite if there are none.

    Those are small variables, variables with a narrow range, and a small constant. The constant is
    taken twice: as written, and with each variable counted from its bound nearest to zero.
    """
    functions, pattern = problem.functions, problem.functions.jacobian
    is_linear, x = functions.degrees[1:] <= LINEAR, np.where(problem.integer, 0.0, point.x)
    may_cancel = is_linear[pattern.rows] | ~functions.is_curved[pattern.columns]
    offsets = pattern.times(slopes * may_cancel, np.abs(x))
    spreads = np.where(problem.integer, 0.0, np.minimum(sizes, problem.widths))
    pieces, limits = slopes * spreads[pattern.columns], problem.within_limits(point.c)
    small = sum_by(pattern.rows, pieces * (pieces < DWARFED * offsets[pattern.rows]), problem.m)
    origin = np.where(problem.integer, 0.0, clipped(np.zeros(len(x)), problem.lower, problem.upper))
    written = np.where(is_linear, point.c - point.along(x), functions.row_constants())
    shifted = np.where(is_linear, point.c - point.along(x - origin), limits)
    for constant, least in ((written, SUM_NOISE), (shifted, GIVEN_DIGITS)):
        net = np.abs(limits - constant)
        small += np.where((least * offsets < net) & (net < DWARFED * offsets), net, 0.0)
    return np.where(small > 0, small, np.inf)
