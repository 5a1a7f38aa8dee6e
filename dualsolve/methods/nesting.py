"""One method run inside another, and the Newton steps that end a slowly converging one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from dualsolve.iterate import Halt, Iterate
from dualsolve.methods import multipliers
from dualsolve.methods.catalog import MultipliersOptions
from dualsolve.numerics.active_set import finish
from dualsolve.numerics.optimality import Assessment, assess
from dualsolve.numerics.scaling import Scaled
from dualsolve.problem import Problem

EXACT = 1e-11  # a subproblem's residual that leaves room for any usual tolerance outside
USABLE = 1e-7  # and one that will do, if the inner method can go no further
ROW_LIMIT = 200
PATIENCE = 3  # rows without a gain, once the residual is usable


class Solved(NamedTuple):
    found: Assessment
    rows: int


def solve_inside(
    problem: Problem,
    iterates: Iterator[Iterate] | None = None,
    is_enough: Callable[[Assessment], bool] = lambda _: False,
) -> Solved:
    """By the default method, unless other iterates are given. Raises Halt if they fail."""
    if iterates is None:
        iterates = islice(multipliers.iterates(problem, MultipliersOptions(), EXACT), 1, None)
    best, rows, idle = None, 0, 0
    failure = Halt("stalled", "a subproblem could not be solved")
    try:
        for iterate in islice(iterates, ROW_LIMIT):
            x, rows = problem.within_bounds(iterate.x), rows + 1
            point = iterate.point if iterate.point and (x == iterate.x).all() else problem.at(x)
            found = assess(problem, point, iterate.y, EXACT)
            if found.error <= EXACT or is_enough(found):
                return Solved(found, rows)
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


def finished(problem: Problem, near: Iterate, tolerance: float) -> Iterator[Iterate]:
    """One more iterate, by Newton's steps on the active set, if they converge.

    A method that works with values alone cannot place a smooth minimum to better than the square
    root of their accuracy.
    """
    scaled = Scaled(problem.starting_from(problem.within_bounds(near.x), near.y), "slopes")
    inner = scaled.problem
    if (
        inner.n
        and (end := finish(inner, inner.at(inner.start), inner.multipliers, tolerance)).point
    ):
        x, y = scaled.original_x(end.point.x), scaled.original_y(end.y)
        yield replace(near, x=x, y=y, point=None)
