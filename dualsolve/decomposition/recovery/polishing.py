"""The best continuous values for some blocks, at fixed integers, by the default method."""

from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Mask, Vector
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Problem
from dualsolve.core.starting import is_usable, usable_start
from dualsolve.decomposition.nesting import InnerSolver
from dualsolve.decomposition.parts import others_held
from dualsolve.decomposition.rows import BoundRows, is_continuous
from dualsolve.decomposition.structure import Structure
from dualsolve.verdict.optimality import Assessment
from dualsolve.verdict.rays import lone_conflict

MARGIN = 0.1  # of the tolerance, since the point is judged again as part of the whole
MOST_ROWS = 60  # of the inner method; rows that cannot hold would keep it busy for long


class Polished(NamedTuple):
    x: Vector
    y: Vector


def polished(
    problem: Problem, structure: Structure, blocks: Mask, x: Vector, inner: InnerSolver,
    tolerance: float,
) -> Polished | None:  # fmt: skip
    """None if nothing can move, or no feasible values are found."""
    part = others_held(problem, structure, blocks, x)
    own, start = part.problem, x[part.variables]
    rows = BoundRows(own, part.structure.is_kept)
    lower, upper = (np.where(own.integer, start, bound) for bound in rows.bounds(start))
    if not own.integer.any():
        lower, upper = own.lower, own.upper
    # Nothing pays for leaving a bound up an infinite slope, as that of a square root.
    slopes = own.at(start).gradient
    is_stuck = ((slopes == np.inf) & (start == lower)) | ((slopes == -np.inf) & (start == upper))
    lower, upper = np.where(is_stuck, start, lower), np.where(is_stuck, start, upper)
    if (lower > upper).any() or not (is_continuous(own) & (lower < upper)).any():
        return None
    # A row that is only a bound would leave no interior where an integer switches it off.
    is_free = np.zeros(own.m, dtype=bool)
    is_free[rows.rows] = own.integer.any()
    fixed = replace(
        own.starting_from(np.clip(start, lower, upper), np.zeros(own.m)),
        lower=lower,
        upper=upper,
        integer=np.zeros(own.n, dtype=bool),
        row_lower=np.where(is_free, -np.inf, own.row_lower),
        row_upper=np.where(is_free, np.inf, own.row_upper),
    )
    if own.integer.any() and (fixed.functions.has_kinks or not fixed.is_quadratic_program):
        fixed = fixed.functions.smoothed(fixed)
    if not (found := _solved(fixed, inner, tolerance)):
        return None
    x, y = x.copy(), np.zeros(problem.m)
    x[part.variables], y[part.rows] = found.point.x[: own.n], found.y[: own.m]
    return Polished(x, y)


def _solved(problem: Problem, inner: InnerSolver, tolerance: float) -> Assessment | None:
    rows, feasible = count(1), list[Assessment]()

    def is_enough(found: Assessment) -> bool:
        if found.feasibility <= MARGIN * tolerance:
            feasible[:] = [min([found, *feasible], key=lambda each: each.point.f)]
        return found.error <= MARGIN * tolerance or next(rows) >= MOST_ROWS

    if not is_usable(problem, start := usable_start(problem)):
        return None
    if lone_conflict(problem, start) is not None:
        return None
    try:
        found = inner(problem.starting_from(start.x), is_enough).found
    except Halt:
        return next(iter(feasible), None)
    return found if found.feasibility <= tolerance else next(iter(feasible), None)
