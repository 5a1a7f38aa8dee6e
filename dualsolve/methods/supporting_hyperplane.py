"""Veinott's supporting hyperplane method (Luenberger and Ye, §14.8).

The cut touches the feasible set at u, where the line from an interior point to the vertex leaves
it. Only the set has to be convex, not the functions that describe it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dualsolve.core.arrays import TINY, Indices, Vector, all_finite
from dualsolve.core.iterate import Halt, Iterate
from dualsolve.core.problem import Problem
from dualsolve.core.starting import is_usable
from dualsolve.methods.catalog import CuttingPlaneOptions
from dualsolve.methods.kelley.outer_approximation import (
    Cuts,
    Epigraph,
    Sample,
    cut_until_feasible,
    first_row,
    objection,
)
from dualsolve.search.ascent import root_between
from dualsolve.verdict.feasibility import least_violating

__all__ = ["iterates", "objection"]

MARGINS = (1.0, 1e-1, 1e-2, 1e-4, 1e-6)  # by which the rows are tightened, to find the inside
ON_BOUNDARY = 1e-9  # what root finding leaves of g
MOST_ROOTS = 20  # rows cut in one iteration, beyond the first that the line meets
NO_INTERIOR = (
    "found no point strictly inside the constraints, and the method assumes one; "
    "use --method kelley"
)


def iterates(problem: Problem, options: CuttingPlaneOptions, tolerance: float) -> Iterator[Iterate]:
    yield first_row(problem)
    epigraph = Epigraph(problem)
    inside = _interior_point(epigraph)

    def supporting(vertex: Sample, rows: Indices) -> tuple[Cuts, Sample]:
        def on_line(share: float) -> Sample:
            return epigraph.at(inside.w + share * (vertex.w - inside.w))

        def worst(share: float) -> float:
            return float(np.nan_to_num(on_line(share).g[rows].max(), nan=1 / TINY, posinf=1 / TINY))

        u = on_line(root_between(worst, 0.0, 1.0)) if worst(1.0) > 0 else vertex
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


def _interior_point(epigraph: Epigraph) -> Sample:
    """Strictly inside the nonlinear rows; the linear ones are the master's business."""
    problem, x = epigraph.problem, epigraph.problem.start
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
