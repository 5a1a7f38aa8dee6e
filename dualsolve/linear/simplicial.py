"""qdldl: a sparse LDLᵀ column by column, with no pivoting.

A symmetric matrix is given as the pattern of its `links`, which lie below the diagonal. Its entries
are theirs, followed by the whole diagonal.
"""

import sys
from ctypes import CDLL, c_int64, c_void_p
from functools import cache, cached_property
from importlib import util
from pathlib import Path
from typing import Any

import numpy as np

from dualsolve.core.arrays import Indices, Vector, all_finite, joined
from dualsolve.core.sparsity import Pattern
from dualsolve.core.stand_ins import is_working

KNOWN_VERSION = "0.1.9"  # of qdldl, with its post-releases; pyproject.toml allows no other
SAMPLE_TOLERANCE = 1e-12  # far above the rounding of doubles, and far below that of floats


def _module_file() -> Path:
    spec = util.find_spec("qdldl")
    if not (spec and spec.origin):
        raise ModuleNotFoundError("No module named 'qdldl'")
    return Path(spec.origin)


@cache
def _c_routines() -> Any:
    """qdldl's own. Its integers have 64 bits."""
    file = _module_file()
    # A C function does not show its arguments, and a call with the wrong ones can crash. So the
    # version is read first, from the name of its metadata; importlib.metadata is slow to import.
    if not any(file.parent.glob(f"qdldl-{KNOWN_VERSION}.*-info")):
        raise ImportError(f"only those of version {KNOWN_VERSION} are known")
    library = CDLL(str(file))
    library.QDLDL_etree.restype = library.QDLDL_factor.restype = c_int64
    return library


@cache
def has_c_routines() -> bool:
    """Only the wheels for Linux are known to export them, so elsewhere their lack is no fault."""
    if sys.platform != "linux" and not hasattr(CDLL(str(_module_file())), "QDLDL_factor"):
        return False
    return is_working(_are_right_routines, "qdldl's C routines", "its Python class")


def _are_right_routines() -> bool:
    """A build with narrower numbers stays within our arrays, and is found out before it factors."""
    factors = Simplicial(sample_links())
    return factors.fill == 2 and factors.work() == 2 and solves_sample(factors)


def sample_links() -> Pattern:
    """Those of [4 1 2; 1 3 0; 2 0 -5], on which a library is checked."""
    return Pattern(np.array([1, 2]), np.array([0, 0]), (3, 3))


def solves_sample(factors: Any) -> bool:
    """The matrix is quasi-definite, so it has one negative eigenvalue and needs no pivoting."""
    factors.factor(np.array([1.0, 2, 4, 3, -5]))
    if factors.negative_pivots() != 1:
        return False
    error = factors.solve(np.array([12.0, 7, -13])) - [1, 2, 3]
    return bool(np.abs(error).max() < SAMPLE_TOLERANCE)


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
        if _c_routines().amd_l_order(c_int64(size), *pattern_and_order, None, None) < 0:
            raise MemoryError
        self.rank = np.empty(size, np.intp)
        self.rank[order] = np.arange(size)
        self.starts, self.rows, self.sources = upper_columns(links, self.rank)
        arrays = self.starts, self.rows, scratch, self.counts, self.parents
        self.fill = _c_routines().QDLDL_etree(c_int64(size), *_addresses(*arrays))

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
        self.positives = _c_routines().QDLDL_factor(*arguments)  # -1 at a zero pivot

    def negative_pivots(self) -> int:
        return self.size - self.positives if self.positives >= 0 and all_finite(self.pivots) else -1

    def solve(self, b: Vector) -> Vector:
        if self.positives < 0:
            return np.full(self.size, np.nan)
        self.x[self.rank] = b
        _c_routines().QDLDL_solve(*self._calls[1])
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
    return Simplicial(links) if has_c_routines() else Wrapped(links)
