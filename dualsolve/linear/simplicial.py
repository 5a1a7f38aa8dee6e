"""qdldl: a sparse LDLᵀ column by column, with no pivoting.

A symmetric matrix is given as the pattern of its `links`, which lie below the diagonal. Its entries
are theirs, followed by the whole diagonal.
"""

from contextlib import suppress
from ctypes import CDLL, c_int64, c_void_p
from functools import cached_property
from importlib import util
from typing import Any

import numpy as np

from dualsolve.core.arrays import Indices, Vector, all_finite, joined
from dualsolve.core.sparsity import Pattern


def _c_routines() -> Any:
    """qdldl's own, or None if its module does not export them. Its integers have 64 bits."""
    spec = util.find_spec("qdldl")
    with suppress(OSError, AttributeError):
        library = CDLL(spec.origin if spec else None)
        library.QDLDL_etree.restype = library.QDLDL_factor.restype = c_int64
        if library.amd_l_order and library.QDLDL_solve:
            return library
    return None


C_ROUTINES = _c_routines()


def _addresses(*arrays: Vector) -> list[c_void_p]:
    return [c_void_p(array.__array_interface__["data"][0]) for array in arrays]


def upper_columns(links: Pattern, rank: Indices) -> tuple[Indices, Indices, Indices]:
    """With row and column k moved to rank[k]: the columns' starts, the rows, and which entries."""
    one, other = rank[links.rows], rank[links.columns]
    columns = joined([np.maximum(one, other), rank])
    entries = np.argsort(columns, kind="stable")
    starts = joined([[0], np.cumsum(np.bincount(columns))], np.int64)
    return starts, joined([np.minimum(one, other), rank], np.int64)[entries], entries


class Simplicial:
    """By the C routines, which count the work before doing it and show the pivots in place."""

    entries: Vector | None = None  # of the matrix that was factored last

    def __init__(self, links: Pattern) -> None:
        self.size = size = links.shape[0]
        order, self.counts, self.parents, scratch = np.zeros((4, size), np.int64)
        # The last column is spare, since AMD refuses an empty array.
        starts, columns = joined([links.starts], np.int64), joined([links.columns, [0]], np.int64)
        pattern_and_order = _addresses(starts, columns, order)
        if C_ROUTINES.amd_l_order(c_int64(size), *pattern_and_order, None, None) < 0:
            raise MemoryError
        self.rank = np.empty(size, np.intp)
        self.rank[order] = np.arange(size)
        self.starts, self.rows, self.sources = upper_columns(links, self.rank)
        arrays = self.starts, self.rows, scratch, self.counts, self.parents
        self.fill = C_ROUTINES.QDLDL_etree(c_int64(size), *_addresses(*arrays))

    def work(self) -> float:
        """The operations in one factorization."""
        return float(np.square(self.counts, dtype=float).sum())

    @cached_property
    def _calls(self) -> tuple[list[Any], list[Any]]:
        """The arguments of a factorization and of a solve. The arrays live as long as they do."""
        size = self.size
        self.values, self.pivots, self.x = np.empty(len(self.rows)), np.ones(size), np.empty(size)
        lower = np.zeros(size + 1, np.int64), np.zeros(self.fill, np.int64), np.empty(self.fill)
        inverses, scratch = np.zeros(size), [np.empty(k * size) for k in (1, 3, 1)]
        self._kept = lower, inverses, scratch
        matrix, tree = (self.starts, self.rows, self.values), (self.counts, self.parents)
        return (
            [c_int64(size), *_addresses(*matrix, *lower, self.pivots, inverses, *tree, *scratch)],
            [c_int64(size), *_addresses(*lower, inverses, self.x)],
        )

    def factor(self, entries: Vector) -> None:
        arguments, self.entries = self._calls[0], entries
        entries.take(self.sources, out=self.values, mode="clip")  # any other mode makes a copy
        self.positives = C_ROUTINES.QDLDL_factor(*arguments)  # -1 at a zero pivot

    def negative_pivots(self) -> int:
        return self.size - self.positives if self.positives >= 0 and all_finite(self.pivots) else -1

    def solve(self, b: Vector) -> Vector:
        if self.positives < 0:
            return np.full(self.size, np.nan)
        self.x[self.rank] = b
        C_ROUTINES.QDLDL_solve(*self._calls[1])
        return self.x[self.rank]


class Wrapped:
    """By qdldl's Python class, which factors once to begin with and copies L to show a pivot."""

    entries: Vector | None = None  # of the matrix that was factored last

    def __init__(self, links: Pattern) -> None:
        import qdldl
        from scipy import sparse

        starts, rows, self.sources = upper_columns(links, np.arange(links.shape[0]))
        identity = 1.0 * (self.sources >= links.size), rows, starts
        self.matrix = sparse.csc_matrix(identity, shape=links.shape)
        self.solver = qdldl.Solver(self.matrix, upper=True)

    def factor(self, entries: Vector) -> None:
        self.entries, self.matrix.data = entries, entries[self.sources]
        self.solver.update(self.matrix, upper=True)  # silent on a zero pivot; D shows it

    def negative_pivots(self) -> int:
        pivots = self.solver.factors()[1]
        return int(np.count_nonzero(pivots < 0)) if pivots.all() and all_finite(pivots) else -1

    def solve(self, b: Vector) -> Vector:
        return np.asarray(self.solver.solve(b))


def simplicial(links: Pattern) -> Simplicial | Wrapped:
    return Simplicial(links) if C_ROUTINES else Wrapped(links)
