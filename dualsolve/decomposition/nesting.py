"""One method run inside another."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, Protocol

from dualsolve.core.iterate import Halt, Iterate
from dualsolve.core.problem import Problem
from dualsolve.verdict.optimality import Assessment, assess
from dualsolve.verdict.ray_watch import RayWatch

INNER_TOLERANCE = 1e-11  # a residual that leaves room for any usual tolerance outside
USABLE = 1e-7  # and one that will do, if the inner method can go no further
ROW_LIMIT = 200
PATIENCE = 3  # rows without a gain, once the residual is usable


class Solved(NamedTuple):
    found: Assessment
    rows: int


class InnerSolver(Protocol):
    def __call__(self, problem: Problem, is_enough: Callable[[Assessment], bool] = ...) -> Solved:
        """It raises Halt if it fails."""


def solve_inside(
    problem: Problem, iterates: Iterator[Iterate], is_enough: Callable[[Assessment], bool]
) -> Solved:
    """Draw iterates until one solves the subproblem, or is enough. Raises Halt if none does."""
    best, rows, idle, rays = None, 0, 0, RayWatch(problem)
    failure = Halt("stalled", "a subproblem could not be solved")
    try:
        for iterate in islice(iterates, ROW_LIMIT):
            x, rows = problem.within_bounds(iterate.x), rows + 1
            point = iterate.point if iterate.point and (x == iterate.x).all() else problem.at(x)
            found = assess(problem, point, iterate.y, INNER_TOLERANCE)
            if found.error <= INNER_TOLERANCE or is_enough(found):
                return Solved(found, rows)
            if verdict := rays.verdict(found):
                raise verdict
            best, idle = (found, 0) if not best or found.error < best.error else (best, idle + 1)
            if best.error <= USABLE and idle >= PATIENCE:
                break
    except Halt as halt:
        failure = halt
    if best and best.error <= USABLE:
        return Solved(best, rows)
    if failure.witness:
        failure.witness = replace(failure.witness, point=None)  # it belongs to the subproblem
    raise failure
