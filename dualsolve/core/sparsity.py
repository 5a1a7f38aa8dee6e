"""Sparse matrices whose pattern is fixed, so that a matrix is just the vector of its entries."""

from functools import cached_property

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Indices, Mask, Matrix, Sparse, Vector, distinct, ranges, sum_by

FEW_ENTRIES = 400  # below this, scipy's call overhead outweighs its faster loop
LISTED_PRODUCTS = 200_000  # multiplications worth listing one by one, whatever the matrices
LISTED_PER_ENTRY = 3  # and more, while the lists are no larger than the matrices
DENSE_ADVANTAGE = 30  # how much faster BLAS multiplies than scipy.sparse
DENSE_FILL = 0.1  # a dense copy may be this empty


class Pattern:
    """Distinct positions, sorted by row and then by column."""

    def __init__(self, rows: Indices, columns: Indices, shape: tuple[int, int]) -> None:
        self.rows, self.columns, self.shape, self.size = rows, columns, shape, len(rows)

    @staticmethod
    def gather(
        rows: Indices, columns: Indices, shape: tuple[int, int]
    ) -> tuple["Pattern", Indices]:
        """The pattern of these positions, and the entry at which each one lands."""
        keys, entries = distinct(rows * shape[1] + columns)
        if len(keys) < len(rows) or (entries[1:] < entries[:-1]).any():
            rows, columns = np.divmod(keys, max(1, shape[1]))
        return Pattern(rows, columns, shape), entries

    @staticmethod
    def of(matrix: Sparse) -> tuple["Pattern", Vector]:
        matrix = sparse.csr_array(matrix)
        matrix.sum_duplicates()
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        return Pattern(rows, matrix.indices.astype(np.intp), matrix.shape), matrix.data

    @cached_property
    def counts(self) -> Indices:
        return np.bincount(self.rows, minlength=self.shape[0])

    @cached_property
    def starts(self) -> Indices:
        return np.concatenate([[0], np.cumsum(self.counts)])

    @cached_property
    def on_diagonal(self) -> Mask:
        return np.asarray(self.rows == self.columns)

    @cached_property
    def _diagonal_entries(self) -> tuple[Indices, Indices]:
        return self.rows[self.on_diagonal], np.flatnonzero(self.on_diagonal)

    @cached_property
    def _workspace(self) -> tuple[Sparse, Sparse]:
        matrix = self.matrix(np.zeros(self.size))
        return matrix, matrix.T

    def matrix(self, entries: Vector) -> Sparse:
        return sparse.csr_array((entries, self.columns, self.starts), shape=self.shape)

    def dense(self, entries: Vector) -> Matrix:
        matrix = np.zeros(self.shape)
        matrix[self.rows, self.columns] = entries
        return matrix

    def times(self, entries: Vector, x: Vector) -> Vector:
        if self.size <= FEW_ENTRIES:
            return sum_by(self.rows, entries * x[self.columns], self.shape[0])
        return _apply(self._workspace[0], entries, x)

    def transposed_times(self, entries: Vector, y: Vector) -> Vector:
        if self.size <= FEW_ENTRIES:
            return sum_by(self.columns, entries * y[self.rows], self.shape[1])
        return _apply(self._workspace[1], entries, y)

    def row_maxima(self, entries: Vector) -> Vector:
        """The largest size of an entry in each row."""
        largest, filled = np.zeros(self.shape[0]), self.counts > 0
        largest[filled] = np.maximum.reduceat(np.abs(entries), self.starts[:-1][filled])
        return largest

    def restricted(self, rows: Mask, columns: Mask) -> tuple["Pattern", Indices | slice]:
        """The submatrix, and which entries it keeps."""
        if rows.all() and columns.all():
            return self, slice(None)
        kept = np.flatnonzero(rows[self.rows] & columns[self.columns])
        new_row, new_column = np.cumsum(rows) - 1, np.cumsum(columns) - 1
        shape = int(rows.sum()), int(columns.sum())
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
        below = np.where(self.on_diagonal, 0.0, entries)
        return self.times(entries, x) + self.transposed_times(below, x)

    def symmetric_matrix(self, entries: Vector) -> Sparse:
        lower = self.matrix(entries)
        return (lower + sparse.tril(lower, -1).T).tocsr()

    def dominance(self, entries: Vector) -> Vector:
        """Gershgorin's lower bound on the eigenvalues, row by row."""
        signed = np.where(self.on_diagonal, entries, -np.abs(entries))
        return self.symmetric_times(signed, np.ones(self.shape[0]))


def _apply(matrix: Sparse, entries: Vector, x: Vector) -> Vector:
    matrix.data = entries  # building a scipy matrix anew would cost more than the product
    product: Vector = matrix @ x
    return product


class SparseProduct:
    """The product of a list of entries (repeats allowed, any order) and a pattern."""

    def __init__(self, rows: Indices, inner: Indices, height: int, right: Pattern) -> None:
        shape = height, right.shape[1]
        work = int(right.counts[inner].sum())
        self._lists = None
        if work <= max(LISTED_PRODUCTS, LISTED_PER_ENTRY * (len(rows) + right.size)):
            of_right, of_left = ranges(right.starts[inner], right.counts[inner])
            self.pattern, entries = Pattern.gather(rows[of_left], right.columns[of_right], shape)
            self._lists = of_left, of_right, entries
            return
        left, self._left_entries = Pattern.gather(rows, inner, (height, right.shape[0]))
        # Rows and columns that are empty would only make a dense copy larger.
        has_row, has_column = left.counts > 0, np.bincount(right.columns, None, shape[1]) > 0
        has_inner = np.bincount(inner, None, right.shape[0]) > 0
        self._left, _ = left.restricted(has_row, has_inner)
        self._right, self._right_entries = right.restricted(has_inner, has_column)
        (a, b), c = self._left.shape, self._right.shape[1]
        self._is_dense = a * b * c <= DENSE_ADVANTAGE * work and (
            DENSE_FILL * (a * b + b * c) <= left.size + right.size
        )
        reached = self._multiply(np.ones(self._left.size), np.ones(self._right.size))
        self._packed, _ = Pattern.of(reached)
        row_of, column_of = np.flatnonzero(has_row), np.flatnonzero(has_column)
        self.pattern = Pattern(row_of[self._packed.rows], column_of[self._packed.columns], shape)

    def _multiply(self, left: Vector, right: Vector) -> Sparse:
        if self._is_dense:
            return self._left.dense(left) @ self._right.dense(right)
        return self._left.matrix(left) @ self._right.matrix(right)

    def __call__(self, left: Vector, right: Vector) -> Vector:
        if self._lists:
            of_left, of_right, entries = self._lists
            return sum_by(entries, left[of_left] * right[of_right], self.pattern.size)
        left = sum_by(self._left_entries, left, self._left.size)
        product = self._multiply(left, right[self._right_entries])
        if not self._is_dense:
            product.sort_indices()  # for the look-up, which puts back the zeros scipy dropped
        return np.asarray(product[self._packed.rows, self._packed.columns])
