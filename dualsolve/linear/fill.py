"""A quick guess at the work of factoring a sparse matrix, from a small likeness of its graph."""

import math

import numpy as np

from dualsolve.core.arrays import Indices, joined, ranges
from dualsolve.core.sparsity import Pattern
from dualsolve.linear.ldl import Simplicial

REGIONS = 250  # even if each touches every other, they are factored in milliseconds
GROWTH = 1.5  # the work grows as this power of the nodes on a plane, and faster in space


def guessed_work(lower: Pattern) -> float:
    """For more than REGIONS columns. Where the work is heavy, it is several times too low."""
    region = _regions(lower)
    touches = np.eye(REGIONS + 1, dtype=bool)
    touches[region[lower.rows], region[lower.columns]] = True
    rows, columns = np.nonzero(np.tril(touches | touches.T)[:REGIONS, :REGIONS])
    likeness = Pattern(rows, columns, (REGIONS, REGIONS))
    return float(Simplicial(likeness).work() * (lower.shape[0] / REGIONS) ** GROWTH)


def _regions(lower: Pattern) -> Indices:
    """For each node the nearest of some random centres, or REGIONS if none is near."""
    size = lower.shape[0]
    above = lower.matrix(np.ones(lower.size, dtype=bool)).tocsc()
    sides = [(lower.starts, lower.columns), (above.indptr, above.indices)]
    region, last_visit = np.full(size, REGIONS), np.empty(size, dtype=np.intp)
    front = np.random.default_rng(0).choice(size, REGIONS, replace=False)
    region[front] = np.arange(REGIONS)
    # On a plane the regions meet within this radius. A thinner graph has light fill.
    for _ in range(math.isqrt(size // REGIONS) + 1):
        reached = []
        for starts, neighbours in sides:
            edges, sources = ranges(starts[front], starts[front + 1] - starts[front])
            is_new = region[neighbours[edges]] == REGIONS
            reached.append(nodes := neighbours[edges[is_new]])
            region[nodes] = region[front[sources[is_new]]]
        if not len(front := joined(reached)):
            break
        last_visit[front] = visits = np.arange(len(front))
        front = front[last_visit[front] == visits]
    return region
