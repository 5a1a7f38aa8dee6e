"""Ways to factor K = [H + diag(a), Jᵀ; J, -diag(d)], each for a fixed pattern."""

from typing import Any, Protocol

import numpy as np
import qdldl
from scipy import sparse
from scipy.linalg import lapack

from dualsolve.core.arrays import Vector, all_finite, joined, sum_by
from dualsolve.core.sparsity import Pattern, SparseProduct

LAPACK_BLOCK = 64  # columns of workspace, which lets dsytrf use its blocked code


class Factorization(Protocol):
    def factor(self, h: Vector, a: Vector, j: Vector, d: Vector) -> None: ...

    def negative_pivots(self) -> int:
        """The number of negative eigenvalues; -1 if the matrix is singular."""

    def solve(self, b: Vector) -> Vector: ...


def _bunch_kaufman(matrix: Any) -> tuple[Any, Any, int]:
    """The factors of a lower triangle, their pivots, and the number of negative eigenvalues."""
    size = len(matrix)
    work = size * (LAPACK_BLOCK if size > 2 * LAPACK_BLOCK else 1)
    factors, pivots, singular = lapack.dsytrf(matrix, lower=1, lwork=work, overwrite_a=1)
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
        solution: Vector = lapack.dsytrs(self.factors, self.pivots, b, lower=1)[0]
        return solution


class Schur:
    """For a diagonal H and few rows: eliminate x, and factor the small matrix that is left."""

    def __init__(self, hessian: Pattern, jacobian: Pattern) -> None:
        self.hessian, self.jacobian = hessian, jacobian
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
        dy = lapack.dsytrs(self.factors, self.pivots, rest, lower=1)[0]
        return np.concatenate(
            [alone - self.inverse * self.jacobian.transposed_times(self.j, dy), dy]
        )


class Simplicial:
    """qdldl: one ordering and one symbolic factorization, and no pivoting."""

    def __init__(self, hessian: Pattern, jacobian: Pattern) -> None:
        m, n = jacobian.shape
        size = n + m
        lower, entries = Pattern.gather(
            joined([hessian.rows, jacobian.rows + n, np.arange(size)]),
            joined([hessian.columns, jacobian.columns, np.arange(size)]),
            (size, size),
        )
        self.in_hessian, self.in_jacobian, self.on_diagonal = np.split(
            entries, [hessian.size, hessian.size + jacobian.size]
        )
        # The rows of a lower triangle are the columns of the upper one, which qdldl wants.
        arrays = np.zeros(lower.size), lower.columns, lower.starts
        self.matrix = sparse.csc_matrix(arrays, shape=lower.shape)
        self.solver: Any = None

    def factor(self, h: Vector, a: Vector, j: Vector, d: Vector) -> None:
        entries = self.matrix.data
        entries[self.on_diagonal] = 0.0
        entries[self.in_hessian], entries[self.in_jacobian] = h, j
        entries[self.on_diagonal] += np.concatenate([a, -d])
        if self.solver:
            self.solver.update(self.matrix, upper=True)  # silent on a zero pivot; D shows it
            return
        try:
            self.solver = qdldl.Solver(self.matrix, upper=True)
        except (RuntimeError, ValueError):
            self.solver = None  # a zero pivot

    def negative_pivots(self) -> int:
        pivots = self.solver.factors()[1] if self.solver else np.zeros(1)
        return int(np.count_nonzero(pivots < 0)) if pivots.all() and all_finite(pivots) else -1

    def solve(self, b: Vector) -> Vector:
        return np.asarray(self.solver.solve(b)) if self.solver else np.full(len(b), np.nan)


class Supernodal:
    """CHOLMOD's Cholesky factors, for a matrix without rows; several times faster on grids."""

    def __init__(self, hessian: Pattern) -> None:
        import cvxopt.cholmod

        self.cvxopt, diagonal = cvxopt, np.arange(hessian.shape[0])
        # Sorted by column of the lower triangle, which is cvxopt's order.
        self.pattern, self.entries = Pattern.gather(
            joined([hessian.columns, diagonal]), joined([hessian.rows, diagonal]), hessian.shape
        )
        rows, columns = (cvxopt.matrix(each) for each in (self.pattern.columns, self.pattern.rows))
        self.matrix = cvxopt.spmatrix(1.0, rows, columns, hessian.shape)
        self.factors = cvxopt.cholmod.symbolic(self.matrix)

    def factor(self, h: Vector, a: Vector, j: Vector, d: Vector) -> None:
        self.matrix.V = self.cvxopt.matrix(sum_by(self.entries, np.r_[h, a], self.pattern.size))
        self.is_definite = True
        try:
            self.cvxopt.cholmod.numeric(self.matrix, self.factors)
        except ArithmeticError:
            self.is_definite = False

    def negative_pivots(self) -> int:
        return 0 if self.is_definite else -1

    def solve(self, b: Vector) -> Vector:
        if not self.is_definite:
            return np.full(len(b), np.nan)
        self.cvxopt.cholmod.solve(self.factors, solution := self.cvxopt.matrix(b))
        return np.asarray(solution).ravel()
