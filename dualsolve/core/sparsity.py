"""Sparse matrices whose pattern is fixed, so that a matrix is just the vector of its entries."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import (
    Indices,
    Mask,
    Matrix,
    Sparse,
    Vector,
    as_run,
    distinct,
    every,
    filled,
    group_count,
    is_sparse,
    joined,
    ranges,
    some,
    sum_by,
    which,
)
from dualsolve.core.loops import add_by_entries, add_by_rows, scipy_sparse

SHORT_ROWS = 6  # entries; a loop for each row mispredicts its end, so shorter ones go without
LONG_SHARE = 0.25  # of the entries in longer rows, from which that loop pays: it waits for no store
FEW_PRODUCTS = 5_000  # multiplications that cost less than a call into scipy
LISTED_PRODUCTS = 200_000  # multiplications worth listing one by one, unless a factor is dense
LISTED_PER_ENTRY = 3  # and more, while the lists are no larger than the matrices
DENSE_ADVANTAGE = 30  # how much faster BLAS multiplies than scipy.sparse
DENSE_FILL = 0.1  # a dense copy may be this empty


class Pattern:
    """Distinct positions, sorted by row and then by column."""

    _last_part: tuple[bytes, tuple["Pattern", Indices]] | None = None

    def __init__(self, rows: Indices, columns: Indices, shape: tuple[int, int]) -> None:
        self.rows, self.columns, self.shape, self.size = rows, columns, shape, len(rows)
        self.is_full = self.size == shape[0] * shape[1]  # then a dense matrix, row by row

    @staticmethod
    def gather(
        rows: Indices, columns: Indices, shape: tuple[int, int]
    ) -> tuple["Pattern", Indices]:
        """The pattern of these positions, and the entry at which each one lands."""
        keys, entries = distinct(rows * shape[1] + columns)
        if len(keys) < len(rows) or some(entries[1:] < entries[:-1]):
            rows, columns = np.divmod(keys, max(1, shape[1]))
        return Pattern(rows, columns, shape), entries

    @staticmethod
    def of(matrix: Sparse | Matrix) -> tuple["Pattern", Vector]:
        if not is_sparse(matrix):
            rows, columns = matrix.nonzero()
            return Pattern(rows.copy(), columns.copy(), matrix.shape), matrix[rows, columns]
        matrix = scipy_sparse().csr_array(matrix)
        matrix.sum_duplicates()
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        return Pattern(rows, matrix.indices.astype(np.intp), matrix.shape), matrix.data

    @cached_property
    def counts(self) -> Indices:
        return np.bincount(self.rows, minlength=self.shape[0])

    @cached_property
    def starts(self) -> Indices:
        return joined([[0], self.counts.cumsum()])

    @cached_property
    def on_diagonal(self) -> Mask:
        return np.asarray(self.rows == self.columns)

    @cached_property
    def _diagonal_entries(self) -> tuple[Indices, Indices]:
        return self.rows[self.on_diagonal], which(self.on_diagonal)

    @cached_property
    def below_diagonal(self) -> tuple[Indices, Indices, Indices]:
        """The rows, the columns, and which entries they are."""
        chosen = which(~self.on_diagonal)
        return self.rows[chosen], self.columns[chosen], chosen

    @cached_property
    def _cells(self) -> Indices:
        return np.asarray(self.rows * self.shape[1] + self.columns)

    @cached_property
    def _has_long_rows(self) -> bool:
        if self.size <= FEW_PRODUCTS:
            return False
        return bool(self.counts[self.counts > SHORT_ROWS].sum() > LONG_SHARE * self.size)

    @cached_property
    def _filled_rows(self) -> tuple[Indices, Indices]:
        """Those that have entries, and where each begins."""
        rows = which(self.counts)
        return rows, self.starts[rows]

    def matrix(self, entries: Vector) -> Sparse:
        return scipy_sparse().csr_array((entries, self.columns, self.starts), shape=self.shape)

    def dense(self, entries: Vector) -> Matrix:
        matrix = np.zeros(self.shape)
        matrix.ravel()[self._cells] = entries
        return matrix

    def times(self, entries: Vector, x: Vector) -> Vector:
        (m, n), size = self.shape, self.size
        assert len(x) == n and len(entries) == size
        if self.is_full:
            return np.asarray(entries.reshape(m, n).dot(x))
        product = np.zeros(m)
        if self._has_long_rows:
            add_by_rows(m, n, self.starts, self.columns, entries, x, product)
        else:
            add_by_entries(size, self.rows, self.columns, entries, x, product)
        return product

    def transposed_times(self, entries: Vector, y: Vector, onto: Vector | None = None) -> Vector:
        """The product is added to `onto`, which is changed."""
        (m, n), size = self.shape, self.size
        product = np.zeros(n) if onto is None else onto
        assert len(y) == m and len(entries) == size and len(product) == n
        if self.is_full and size > FEW_PRODUCTS:
            product += y.dot(entries.reshape(m, n))
        else:
            add_by_entries(size, self.columns, self.rows, entries, y, product)
        return product

    def row_maxima(self, entries: Vector) -> Vector:
        """The largest size of an entry in each row."""
        largest, (rows, starts) = np.zeros(self.shape[0]), self._filled_rows
        largest[rows] = np.maximum.reduceat(np.abs(entries), starts)
        return largest

    def restricted(self, rows: Mask, columns: Mask) -> tuple["Pattern", Indices | slice]:
        """The submatrix, and which entries it keeps. The last one is kept for the next solve."""
        if every(rows) and every(columns):
            return self, slice(None)
        choice = rows.tobytes() + columns.tobytes()
        if not (self._last_part and self._last_part[0] == choice):
            self._last_part = choice, self._part(rows, columns)
        return self._last_part[1]

    def _part(self, rows: Mask, columns: Mask) -> tuple["Pattern", Indices]:
        kept = which(rows[self.rows] & columns[self.columns])
        new_row, new_column = _ranks(rows), _ranks(columns)
        shape = len(which(rows)), len(which(columns))
        return Pattern(new_row[self.rows[kept]], new_column[self.columns[kept]], shape), kept

    # A symmetric matrix is kept as its lower triangle.

    def diagonal(self, entries: Vector) -> Vector:
        rows, chosen = self._diagonal_entries
        if len(rows) == self.shape[0]:
            return entries if len(rows) == self.size else entries[chosen]
        diagonal = np.zeros(self.shape[0])
        diagonal[rows] = entries[chosen]
        return diagonal

    def symmetric_times(self, entries: Vector, x: Vector) -> Vector:
        product, (rows, columns, chosen) = self.times(entries, x), self.below_diagonal
        if len(rows):
            add_by_entries(len(rows), columns, rows, entries[chosen], x, product)
        return product

    def symmetric_matrix(self, entries: Vector) -> Sparse:
        lower = self.matrix(entries)
        return (lower + scipy_sparse().tril(lower, -1).T).tocsr()

    def dominance(self, entries: Vector) -> Vector:
        """Gershgorin's lower bound on the eigenvalues, row by row."""
        signed = np.where(self.on_diagonal, entries, -np.abs(entries))
        return self.symmetric_times(signed, filled(self.shape[0], 1.0))


class Scatter:
    """Sums of products in one pass: onto[targets] += factors·values[sources], repeats and all."""

    def __init__(self, targets: Indices, sources: Indices) -> None:
        self.targets, self.sources, self.size = targets, sources, len(targets)
        self._ends = group_count(targets), group_count(sources)

    def add(self, factors: Vector, values: Vector, onto: Vector) -> Vector:
        assert (
            len(factors) == self.size
            and len(onto) >= self._ends[0]
            and len(values) >= self._ends[1]
        )
        add_by_entries(self.size, self.targets, self.sources, factors, values, onto)
        return onto


class SparseProduct:
    """The product of a list of entries (repeats allowed, any order) and a pattern."""

    def __init__(self, rows: Indices, inner: Indices, height: int, right: Pattern) -> None:
        self.pattern, self._entries = _planned(rows, inner, height, right)

    def __call__(self, left: Vector, right: Vector) -> Vector:
        return self._entries(left, right)


class _Plan(NamedTuple):
    pattern: Pattern
    entries: Callable[[Vector, Vector], Vector]  # from those of the two factors


def _planned(rows: Indices, inner: Indices, height: int, right: Pattern) -> _Plan:
    work = int(right.counts[inner].sum())
    if work <= FEW_PRODUCTS:
        return _listed(rows, inner, height, right)
    # Rows and columns that are empty would only make a dense copy larger.
    has_row, has_inner = _occur(rows, height), _occur(inner, right.shape[0])
    has_column = _occur(right.columns[has_inner[right.rows]], right.shape[1])
    block, kept = right.restricted(has_inner, has_column)
    is_light = work <= max(LISTED_PRODUCTS, LISTED_PER_ENTRY * (len(rows) + right.size))
    if is_light and not block.is_full:
        return _listed(rows, inner, height, right)
    row_of, column_of = np.flatnonzero(has_row), np.flatnonzero(has_column)
    plan = _on_dense_block if block.is_full else _by_library
    packed = plan(_ranks(has_row)[rows], _ranks(has_inner)[inner], len(row_of), block)
    positions = row_of[packed.pattern.rows], column_of[packed.pattern.columns]
    return _Plan(
        Pattern(*positions, (height, right.shape[1])),
        lambda left, right: packed.entries(left, right[kept]),
    )


def _occur(indices: Indices, size: int) -> Mask:
    occurs = np.zeros(size, dtype=bool)
    occurs[indices] = True
    return occurs


def _ranks(is_kept: Mask) -> Indices:
    return np.asarray(is_kept.cumsum() - 1)


def _listed(rows: Indices, inner: Indices, height: int, right: Pattern) -> _Plan:
    of_right, of_left = ranges(right.starts[inner], right.counts[inner])
    shape = height, right.shape[1]
    pattern, entries = Pattern.gather(rows[of_left], right.columns[of_right], shape)
    products = Scatter(entries, of_right)
    return _Plan(
        pattern, lambda left, right: products.add(left[of_left], right, np.zeros(pattern.size))
    )


def _on_dense_block(rows: Indices, inner: Indices, height: int, block: Pattern) -> _Plan:
    """The right factor's entries are a dense matrix as they lie, and so are the product's."""
    depth, width = block.shape
    cells = np.repeat(np.arange(height), width), np.tile(np.arange(width), height)
    is_transposed_block = len(rows) == height * depth and as_run(inner * height + rows)
    is_one_per_row = len(rows) == height and as_run(rows)
    picked = as_run(inner) or inner

    def entries(left: Vector, right: Vector) -> Vector:
        if is_one_per_row:
            return np.ravel(left[:, None] * right.reshape(depth, width)[picked])
        if is_transposed_block:
            matrix = left.reshape(depth, height).T
        else:
            matrix = scipy_sparse().coo_array((left, (rows, inner)), (height, depth))
        return np.ravel(matrix @ right.reshape(depth, width))

    return _Plan(Pattern(*cells, (height, width)), entries)


def _by_library(rows: Indices, inner: Indices, height: int, second: Pattern) -> _Plan:
    depth, width = second.shape
    first, places = Pattern.gather(rows, inner, (height, depth))
    is_dense = height * depth * width <= DENSE_ADVANTAGE * second.counts[inner].sum() and (
        DENSE_FILL * depth * (height + width) <= first.size + second.size
    )

    def multiply(left: Vector, right: Vector) -> Sparse:
        if is_dense:
            return first.dense(left) @ second.dense(right)
        return first.matrix(left) @ second.matrix(right)

    pattern, _ = Pattern.of(multiply(np.ones(first.size), np.ones(second.size)))

    def entries(left: Vector, right: Vector) -> Vector:
        product = multiply(sum_by(places, left, first.size), right)
        if not is_dense:
            product.sort_indices()  # for the look-up, which puts back the zeros scipy dropped
        return np.asarray(product[pattern.rows, pattern.columns])

    return _Plan(pattern, entries)
