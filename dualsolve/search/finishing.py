"""The Newton steps that end a slowly converging method."""

from collections.abc import Iterator
from dataclasses import replace

from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Problem
from dualsolve.search.active_set import finish
from dualsolve.search.scaling import Scaled


def finished(problem: Problem, near: Iterate, tolerance: float) -> Iterator[Iterate]:
    """One more iterate, marked as a finish, by Newton's steps on the active set, if they converge.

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
        yield replace(near, x=x, y=y, point=None, is_finish=True)
