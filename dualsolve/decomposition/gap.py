"""Telling a duality gap from a climb that has only stopped, in a problem without integers."""

from contextlib import suppress

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Point
from dualsolve.core.starting import usable_start
from dualsolve.decomposition.box import Box
from dualsolve.decomposition.dual import DualFunction
from dualsolve.search.ascent import DualPoint
from dualsolve.verdict.optimality import Assessment

CLEAR = 1e-5  # of the Lagrangian's terms: well above what an inner solve may leave
GAP = "no minimizer of the Lagrangian is feasible at the best multipliers; use --method multipliers"


def ending(dual: DualFunction, best: DualPoint, recovered: Vector, otherwise: str) -> Halt:
    """`duality_gap` if the best solution that can be found is no saddle point of the Lagrangian.

    In a convex problem it always is one, whether or not the convexity can be proven.
    """
    problem, starts = dual.problem, (best.point.x, recovered, dual.problem.start)
    if not problem.is_convex_problem and (solution := _best_solution(dual, starts)):
        y, box = np.where(dual.is_dualized, solution.y, 0.0), Box(problem).next()
        there = (dual(y, x) or dual(y, x, box) for x in starts)
        is_closed = best.bound and not _is_below(best, solution)
        if not is_closed and any(each and _is_below(each, solution) for each in there):
            return Halt("duality_gap", GAP)
    return Halt("stalled", otherwise)


def _best_solution(dual: DualFunction, starts: tuple[Vector, ...]) -> Assessment | None:
    problem, solutions = dual.problem, []
    for x in {x.tobytes(): x for x in starts}.values():
        with suppress(Halt):
            start = usable_start(problem.starting_from(x)).x
            solutions.append(dual.inner(problem.starting_from(start)).found)
    return min(solutions, key=lambda found: found.point.f, default=None)


def _is_below(here: DualPoint, solution: Assessment) -> bool:
    size = _size(here.point, here.y) + _size(solution.point, solution.y)
    return here.value < solution.point.f - CLEAR * size


def _size(point: Point, y: Vector) -> float:
    return float(point.share_sizes(y).sum() + point.slope_terms(y) @ np.abs(point.x))
