"""Kelley's cutting plane method (Luenberger and Ye, §14.8).

The cut is g(w) + ∇g(w)(x - w) <= 0, at the vertex w itself.                        (14.63)
"""

from collections.abc import Iterator

import numpy as np

from dualsolve.core.arrays import Indices, Vector, all_finite, max_norm
from dualsolve.core.iterate import Halt, Iterate
from dualsolve.core.problem import Problem
from dualsolve.methods.catalog import CuttingPlaneOptions
from dualsolve.methods.kelley.outer_approximation import (
    Cuts,
    Epigraph,
    Sample,
    cut_until_feasible,
    first_row,
    objection,
)

__all__ = ["iterates", "objection"]

STEEPEST = 1e8  # times the slopes at the start; a steeper cut would spoil the master
RETREATS = 60


def iterates(problem: Problem, options: CuttingPlaneOptions, tolerance: float) -> Iterator[Iterate]:
    yield first_row(problem)
    epigraph, start = Epigraph(problem), problem.at(problem.start)
    first = epigraph.at(np.r_[start.x, start.f])
    steepest = STEEPEST * max(1.0, max_norm(start.gradient), max_norm(start.jacobian))

    def separate(vertex: Sample, which: Indices) -> list[tuple[Cuts, Sample]]:
        """Where g is undefined or too steep at the vertex, the cut is made nearer the start."""
        near, far, share = 0.0, 1.0, 1.0
        for _ in range(RETREATS):
            sample = vertex if share == 1 else epigraph.at(first.w + share * (vertex.w - first.w))
            cuts = epigraph.cuts(sample, which)
            if not (all_finite(cuts.limits) and max_norm(cuts.matrix.data) <= steepest):
                far = share
            elif share == 1 or (cuts.matrix @ vertex.w - cuts.limits).max() > 0:
                return [(cuts, sample)]
            else:
                near = share
            share = (near + far) / 2
        raise Halt("stalled", "no cut can be made where the formulas are defined; add bounds")

    def above_g(cuts: Cuts, sample: Sample) -> Vector:
        """A convex g lies above its tangents (14.62)."""
        return np.asarray(cuts.matrix @ sample.w - cuts.limits - sample.g[cuts.which])

    yield from cut_until_feasible(epigraph, separate, above_g, options, tolerance, first)
