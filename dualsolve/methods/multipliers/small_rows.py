"""A row whose terms are tiny can be left behind when all else has converged."""

from collections.abc import Iterator
from itertools import islice

from dualsolve.core.arrays import max_norm
from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Problem
from dualsolve.core.starting import sizes
from dualsolve.search.projection import projections
from dualsolve.verdict.optimality import assess, has_small_residuals, meets_rows
from dualsolve.verdict.yardsticks import ALLOWANCE, SMALL

NEARLY_DONE = 1e-7  # the barrier from which an iterate may fail for its small rows alone
PROJECTIONS = 4  # so near, they converge at once or not at all


def with_small_rows_met(problem: Problem, near: Iterate, tolerance: float) -> Iterator[Iterate]:
    """One more iterate, if a slight move meets those rows and nothing else is amiss."""
    point = near.point
    if near.is_interim or not (point and problem.m and near.columns["barrier"] <= NEARLY_DONE):
        return
    if not has_small_residuals(problem, assess(problem, point, near.y, tolerance), tolerance):
        return
    for steps, closer in enumerate(islice(projections(problem, point), PROJECTIONS)):
        if max_norm((closer.x - point.x) / sizes(problem, point.x)) > SMALL:
            return
        if meets_rows(problem, closer, ALLOWANCE * tolerance):
            if steps:
                cells = near.columns | {"steps": steps}
                yield Iterate(closer.x, near.y, cells, point=closer, is_finish=near.is_finish)
            return
