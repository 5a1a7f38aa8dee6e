"""With linear rows: the best point in the smallest box that holds the known minimizers.

They agree on most variables, which are then fixed. HiGHS settles the others, by the slopes of
the objective in the middle of the box.
"""

from dataclasses import replace

import numpy as np

from dualsolve.core.arrays import Matrix, Vector
from dualsolve.core.problem import Problem
from dualsolve.decomposition.minimizers.linear import scaled_program
from dualsolve.linear.highs import branched

MOST_INTEGERS, MOST_VARIABLES = 1500, 30_000  # that are left open
LARGEST_SHARE = 0.75  # of the variables; beyond it this would be the whole problem again
NODES = 100
SLACK = 0.25  # of the allowed gap: how far from its best HiGHS may stop


def is_worth_trying(problem: Problem, points: Matrix, size: int) -> bool:
    """`size` is the number of variables in the whole."""
    is_open = np.ptp(points, axis=0) > 0
    return bool(
        problem.has_linear_rows
        and problem.is_convex_problem
        and 0 < np.count_nonzero(is_open & problem.integer) <= MOST_INTEGERS
        and np.count_nonzero(is_open) <= min(MOST_VARIABLES, LARGEST_SHARE * size)
    )


def best_in_hull(problem: Problem, points: Matrix, allowed: float) -> Vector | None:
    lower, upper = points.min(axis=0), points.max(axis=0)
    is_open = lower < upper
    rows, columns = np.flatnonzero(problem.rows_moved_by(is_open)), np.flatnonzero(is_open)
    program, origin, units = scaled_program(
        replace(problem, lower=lower, upper=upper), rows, columns
    )
    slopes = np.nan_to_num(problem.at(lower / 2 + upper / 2).gradient, posinf=0, neginf=0)
    program = program._replace(costs=slopes[columns] * units / allowed)
    if (found := branched(program, SLACK, mip_max_nodes=NODES).x) is None:
        return None
    x = origin.x.copy()
    x[columns] += found * units
    return x + 0.0
