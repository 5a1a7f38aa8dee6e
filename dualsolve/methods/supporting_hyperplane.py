"""Veinott's supporting hyperplane method (Luenberger and Ye, §14.8).

The cut touches the feasible set at u, where the line from an interior point to the vertex leaves
it. Only the set has to be convex, not the functions that describe it.

With `overshoot` = 1/2 this is Exercise 12: the cut is ∇g(v)(x - v) <= 0, at some v between u and
the midpoint of u and the vertex. It keeps the whole set if g is quasiconvex.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from dualsolve.core.arrays import TINY, Indices, Vector, all_finite
from dualsolve.core.errors import Place, counted, excerpt
from dualsolve.core.iterate import Halt, Iterate
from dualsolve.core.problem import Problem, Statement
from dualsolve.core.starting import is_usable
from dualsolve.methods.catalog import SupportingHyperplaneOptions
from dualsolve.methods.kelley.outer_approximation import (
    Cuts,
    Epigraph,
    Sample,
    cut_until_feasible,
    first_row,
    objection,
)
from dualsolve.methods.options import Rule
from dualsolve.search.ascent import root_between
from dualsolve.verdict.feasibility import least_violating

__all__ = ["iterates", "objection"]

MARGINS = (1.0, 1e-1, 1e-2, 1e-4, 1e-6)  # by which the rows are tightened, to find the inside
ON_BOUNDARY = 1e-9  # what root finding leaves of g
MOST_ROOTS = 20  # rows cut in one iteration, beyond the first that the line meets
ANY_NUMBER = Rule("a coordinate", numbers=(-math.inf, math.inf))
NO_INTERIOR = (
    "found no point strictly inside the constraints, and the method assumes one; "
    "use --method kelley"
)


def iterates(
    problem: Problem, options: SupportingHyperplaneOptions, tolerance: float
) -> Iterator[Iterate]:
    epigraph = Epigraph(problem)
    given = _given_point(epigraph, options.interior) if options.interior else None
    yield first_row(problem)
    inside = _interior_point(epigraph, given or problem)

    def supporting(vertex: Sample, rows: Indices) -> tuple[Cuts, Sample]:
        def on_line(share: float) -> Sample:
            return epigraph.at(inside.w + share * (vertex.w - inside.w))

        def worst(share: float) -> float:
            return float(np.nan_to_num(on_line(share).g[rows].max(), nan=1 / TINY, posinf=1 / TINY))

        is_outside = worst(1.0) > 0
        if options.overshoot and is_outside:
            v = on_line(_past_the_root(worst, options.overshoot))
            # Leaving out g(v) puts the plane through v itself.
            cuts = epigraph.cuts(v._replace(g=np.zeros(len(v.g))), rows[[np.argmax(v.g[rows])]])
            is_usable_cut = all_finite(v.g[rows]) and all_finite(cuts.limits)
            if is_usable_cut and (cuts.matrix @ vertex.w > cuts.limits).all():
                return cuts, v
        u = on_line(root_between(worst, 0.0, 1.0)) if is_outside else vertex
        cuts = epigraph.cuts(u, rows[[np.argmax(u.g[rows])]])
        if not (all_finite(cuts.limits) and all_finite(cuts.matrix.data)):
            raise Halt("stalled", "no cut can be made where the formulas are defined; add bounds")
        return cuts, u

    def separate(vertex: Sample, which: Indices) -> list[tuple[Cuts, Sample]]:
        first = supporting(vertex, np.arange(len(vertex.g)))
        others = (
            which[which != first[0].which[0]][:MOST_ROOTS] if options.cuts == "all" else which[:0]
        )
        return [first, *(supporting(vertex, row[None]) for row in others)]

    def excludes_feasible(cuts: Cuts, sample: Sample) -> Vector:
        return np.where(
            sample.g[cuts.which] <= ON_BOUNDARY, cuts.matrix @ sample.w - cuts.limits, 0.0
        )

    yield from cut_until_feasible(epigraph, separate, excludes_feasible, options, tolerance, inside)


def _past_the_root(function: Callable[[float], float], overshoot: float) -> float:
    """A t with root <= t <= root + overshoot·(1 - root), by bisection of [0, 1]."""
    low, high = 0.0, 1.0
    while high - low > overshoot * (1 - low) and low < (middle := (low + high) / 2) < high:
        low, high = (low, middle) if function(middle) >= 0 else (middle, high)
    return high


def _coordinates(statement: Statement, x: Vector, entries: tuple[str, ...], place: Place) -> Vector:
    """From a number for each variable, or from NAME=VALUE for those that differ from x."""
    layout, x = statement.variables, x[: statement.variables.size].copy()
    if not any("=" in entry for entry in entries):
        if len(entries) != layout.size:
            raise place.error(f"expected {counted(layout.size, 'number')}, or NAME=VALUE,...")
        return np.array([ANY_NUMBER.read(entry, 0.0, place) for entry in entries])
    for entry in entries:
        name, equals, value = (part.strip() for part in entry.rpartition("="))
        if not equals:
            raise place.error(f"expected NAME=VALUE, not '{excerpt(entry)}'")
        if (indices := layout.find(name)) is None:
            raise place.error(f"there is no variable '{excerpt(name)}'{layout.mend(name)}")
        x[indices] = ANY_NUMBER.read(value, 0.0, place)
    return x


def _given_point(epigraph: Epigraph, entries: tuple[str, ...]) -> Problem:
    """The problem with the stated variables fixed at the user's point, if that is inside."""
    problem, statement = epigraph.problem, epigraph.problem.statement
    of_file = statement.options.get("interior")
    is_of_file = of_file and "".join(of_file.text.split()) == "".join(",".join(entries).split())
    place = of_file.place if of_file and is_of_file else Place("-o", 0, "interior")
    given = _coordinates(statement, problem.start, entries, place)
    if len(outside := np.flatnonzero((given < statement.lower) | (given > statement.upper))):
        raise place.error(f"this point breaks the bounds of {statement.variables.mention(outside)}")
    x, lower, upper = (
        np.r_[given, each[len(given) :]] for each in (problem.start, problem.lower, problem.upper)
    )
    x = problem.settle(x, problem.multipliers)[0] if problem.settle else x
    sample = epigraph.at(np.r_[x, 0.0])
    is_broken = np.r_[(problem.violations(sample.point.c) != 0) & ~problem.is_equality, False]
    is_broken[epigraph.rows] = ~(sample.g < 0)
    if len(broken := np.flatnonzero(is_broken[: statement.constraints.size])):
        names = statement.constraints.mention(broken)
        raise place.error(f"this point is not strictly inside {names}")
    if not is_usable(problem, sample.point):
        raise place.error("a formula or its slope is not finite at this point")
    return replace(problem, start=x, lower=lower, upper=upper)


def _interior_point(epigraph: Epigraph, problem: Problem) -> Sample:
    """Strictly inside the nonlinear rows; the linear ones are the master's business."""
    x = problem.start
    is_curved = np.isin(np.arange(problem.m), epigraph.rows)
    for margin in (*MARGINS, 0.0):
        point = problem.at(x)
        sample = epigraph.at(np.r_[x, point.f + max(1.0, abs(point.f))])
        if (sample.g < 0).all() and is_usable(problem, point):
            return sample
        tighter = replace(
            problem,
            row_lower=np.where(is_curved, problem.row_lower + margin, -np.inf),
            row_upper=np.where(is_curved, problem.row_upper - margin, np.inf),
        )
        if margin:
            x = least_violating(tighter, x).point.x
    raise Halt("stalled", NO_INTERIOR)
