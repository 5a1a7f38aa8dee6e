"""Ways to factor K = [H + diag(a), Jᵀ; J, -diag(d)], each for a fixed pattern.

`negative_pivots` is the number of negative eigenvalues, or -1 if the matrix is singular.
Those that do not pivot are given a shifted matrix; `with_diagonal` multiplies by the true one.
A shallow copy shares the analysis of the pattern, and has factors of its own.
"""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from dualsolve.core.arrays import Vector, all_finite, joined
from dualsolve.core.loops import add_by_entries, lapack
from dualsolve.core.sparsity import Pattern, SparseProduct
from dualsolve.linear.simplicial import Simplicial, Wrapped, has_c_routines
from dualsolve.linear.supernodal import Supernodal, has_rslab

LOWER = OVERWRITE = 1  # LAPACK's flags; by keyword they would cost as much as a small solve
LAPACK_BLOCK = 64  # columns of workspace, which lets dsytrf use its blocked code
# In operations. rslab does each several times faster, once its overheads are paid.
HEAVY_WORK, HEAVY_WORK_PER_COLUMN = 1e7, 5000


def _bunch_kaufman(matrix: Any) -> tuple[Any, Any, int]:
    """The factors of a lower triangle, their pivots, and the number of negative eigenvalues."""
    size = len(matrix)
    work = size * (LAPACK_BLOCK if size > 2 * LAPACK_BLOCK else 1)
    factors, pivots, singular = lapack.dsytrf(matrix, LOWER, work, OVERWRITE)
    diagonal, is_single = factors.diagonal(), pivots > 0
    if singular or not all_finite(diagonal):
        return factors, pivots, -1
    # Each 2 by 2 pivot has one eigenvalue of either sign.
    pairs = (size - np.count_nonzero(is_single)) // 2
    return factors, pivots, int(pairs + np.count_nonzero(is_single & (diagonal < 0)))


class Dense:
    """LAPACK's LDLᵀ with pivoting."""

    def __init__(self, hessian: Pattern, jacobian: Pattern) -> None:
        m, n = jacobian.shape
        self.size = size = n + m
        self.in_hessian = hessian.columns * size + hessian.rows
        self.in_jacobian = jacobian.columns * size + jacobian.rows + n

    def factor(self, h: Vector, a: Vector, j: Vector, d: Vector) -> None:
        flat = np.zeros(self.size**2)
        flat[self.in_hessian], flat[self.in_jacobian] = h, j
        flat[:: self.size + 1] += np.concatenate([a, -d])
        self.factors, self.pivots, self.negatives = _bunch_kaufman(flat.reshape(self.size, -1).T)

    def negative_pivots(self) -> int:
        return self.negatives

    def solve(self, b: Vector) -> Vector:
        solution: Vector = lapack.dsytrs(self.factors, self.pivots, b, LOWER)[0]
        return solution


class Schur:
    """For a diagonal H and few rows: eliminate x, and factor the small matrix that is left."""

    def __init__(self, hessian: Pattern, jacobian: Pattern) -> None:
        # A copy, or the analysis would keep alive the pattern that it is filed under.
        self.hessian, self.jacobian = copy(hessian), jacobian
        m, n = jacobian.shape
        self.is_full = jacobian.size == m * n
        if not self.is_full:
            transposed, entries = Pattern.gather(jacobian.columns, jacobian.rows, (n, m))
            self.order = np.empty_like(entries)
            self.order[entries] = np.arange(len(entries))
            self.product = SparseProduct(jacobian.rows, jacobian.columns, m, transposed)

    def factor(self, h: Vector, a: Vector, j: Vector, d: Vector) -> None:
        self.pivots_of_x = self.hessian.diagonal(h) + a
        self.j, self.inverse = j, 1 / self.pivots_of_x
        self.negatives = 0 if all_finite(self.inverse) else -1
        if not len(d) or self.negatives:
            return
        if self.is_full:
            rows = j.reshape(self.jacobian.shape)
            small = (rows * self.inverse) @ rows.T
        else:
            entries = self.product(j * self.inverse[self.jacobian.columns], j[self.order])
            small = self.product.pattern.dense(entries)
        self.factors, self.pivots, self.negatives = _bunch_kaufman(-(small + np.diag(d)).T)

    def negative_pivots(self) -> int:
        return -1 if self.negatives < 0 else self.negatives + int((self.pivots_of_x < 0).sum())

    def solve(self, b: Vector) -> Vector:
        n = len(self.inverse)
        alone: Vector = self.inverse * b[:n]
        if len(b) == n or self.negatives < 0:
            return np.concatenate([alone, np.full(len(b) - n, np.nan)])
        rest = b[n:] - self.jacobian.times(self.j, alone)
        dy = lapack.dsytrs(self.factors, self.pivots, rest, LOWER)[0]
        return np.concatenate(
            [alone - self.inverse * self.jacobian.transposed_times(self.j, dy), dy]
        )

    def with_diagonal(self, diagonal: Vector) -> Callable[[Vector], Vector]:
        jacobian, j, n = self.jacobian, self.j, len(self.inverse)

        def times(vector: Vector) -> Vector:
            product: Vector = diagonal * vector
            if jacobian.size:
                product[:n] += jacobian.transposed_times(j, vector[n:])
                product[n:] += jacobian.times(j, vector[:n])
            return product

        return times


class SparseLDL:
    """The whole of K as a sparse matrix, by the library that suits the fill of its factors."""

    def __init__(self, hessian: Pattern, jacobian: Pattern) -> None:
        m, n = jacobian.shape
        self.hessian = copy(hessian)  # or the analysis would keep alive what it is filed under
        rows, columns, self.below = hessian.below_diagonal
        self.links = Pattern(
            joined([rows, jacobian.rows + n]), joined([columns, jacobian.columns]), (n + m, n + m)
        )
        self.library = _library_for(self.links)

    def factor(self, h: Vector, a: Vector, j: Vector, d: Vector) -> None:
        self.entries = np.concatenate([h[self.below], j, self.hessian.diagonal(h) + a, -d])
        self.library.factor(self.entries)

    def negative_pivots(self) -> int:
        return self._own_factors().negative_pivots()

    def solve(self, b: Vector) -> Vector:
        return self._own_factors().solve(b)

    def _own_factors(self) -> "Library":
        """Copies take turns with one library, until one needs factors that another overwrote."""
        if self.library.entries is not self.entries:
            self.library = type(self.library)(self.links)
            self.library.factor(self.entries)
        return self.library

    def with_diagonal(self, diagonal: Vector) -> Callable[[Vector], Vector]:
        links, entries = self.links, self.entries[: self.links.size]

        def times(vector: Vector) -> Vector:
            product: Vector = diagonal * vector
            add_by_entries(links.size, links.rows, links.columns, entries, vector, product)
            add_by_entries(links.size, links.columns, links.rows, entries, vector, product)
            return product

        return times


Factorization = Dense | Schur | SparseLDL
Library = Simplicial | Wrapped | Supernodal


def _library_for(links: Pattern) -> Library:
    """qdldl counts the work, unless it would have to do it all for that."""
    size = links.shape[0]
    heavy = HEAVY_WORK + HEAVY_WORK_PER_COLUMN * size
    light = Simplicial(links) if has_c_routines() else None
    if (light.work() if light else size**3 / 3) > heavy and has_rslab():
        supernodal = Supernodal(links)
        if light or supernodal.work() > heavy:
            return supernodal
    return light or Wrapped(links)
