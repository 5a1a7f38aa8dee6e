"""A quick guess at the work of factoring a sparse matrix, from a small likeness of its graph."""

import math

import numpy as np

from dualsolve.core.arrays import Indices, ranges
from dualsolve.core.sparsity import Pattern
from dualsolve.linear.ldl import Simplicial

REGIONS = 250  # even if each touches every other, they are factored in milliseconds
GROWTH = 1.5  # the work grows as this power of the nodes on a plane, and faster in space


def guessed_work(lower: Pattern) -> float:
    """For more than REGIONS columns. Where the work is heavy, it is several times too low."""
    links = lower.matrix(np.ones(lower.size, dtype=bool))
    symmetric, _ = Pattern.of(links + links.T)
    region = _regions(symmetric)
    touches = np.eye(REGIONS + 1, dtype=bool)
    touches.ravel()[(region * len(touches))[symmetric.rows] + region[symmetric.columns]] = True
    rows, columns = np.nonzero(np.tril(touches[:REGIONS, :REGIONS]))
    likeness = Pattern(rows, columns, (REGIONS, REGIONS))
    return float(Simplicial(likeness).work() * (len(region) / REGIONS) ** GROWTH)


def _regions(graph: Pattern) -> Indices:
    """For each node the nearest of some random centres, or REGIONS if none is near."""
    size = graph.shape[0]
    region = np.full(size, REGIONS)
    front = np.random.default_rng(0).choice(size, REGIONS, replace=False)
    region[front] = np.arange(REGIONS)
    # On a plane the regions meet within this radius. A thinner graph has light fill.
    for _ in range(math.isqrt(size // REGIONS) + 1):
        edges, sources = ranges(graph.starts[front], graph.counts[front])
        offered = np.full(size, REGIONS)
        offered[graph.columns[edges]] = region[front][sources]
        front = np.flatnonzero((offered < REGIONS) & (region == REGIONS))
        region[front] = offered[front]
    return region
