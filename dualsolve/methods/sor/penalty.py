"""The program as matrices, and the penalty φ (17) on its dual."""

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Sparse, Vector, max_norm
from dualsolve.core.problem import Problem
from dualsolve.linear.eigenvalues import DENSE_SIZE, least_eigenvalue
from dualsolve.methods.catalog import SorOptions
from dualsolve.methods.sor.sweeps import fastest_sweep, packed

GAMMA_MARGIN = 2.0  # times 1/ρ
SINGULAR = 1e-6  # of the largest entry of C: an eigenvalue that counts as zero


class Program:
    """The matrices, with a row of A for each bounded variable and none that is zero (Remark 1)."""

    def __init__(self, problem: Problem) -> None:
        functions, origin = problem.functions, problem.at(np.zeros(problem.n))
        hessian = origin.hessian(np.zeros(problem.m))
        self.C, self.d, self.constant = (
            functions.hessian.symmetric_matrix(hessian),
            origin.gradient,
            origin.f,
        )
        self.rho = least_eigenvalue(functions.hessian, hessian, may_be_low=True)
        self.rows = np.flatnonzero(functions.jacobian.row_maxima(origin.jacobian) > 0)
        bounded = np.flatnonzero(np.isfinite(problem.lower) | np.isfinite(problem.upper))
        parts = (
            functions.jacobian.matrix(origin.jacobian)[self.rows],
            sparse.eye_array(problem.n, format="csr")[bounded],
        )
        self.A = sparse.vstack(parts, format="csr")
        self.A_transposed = self.A.T
        self.lower = np.r_[(problem.row_lower - origin.c)[self.rows], problem.lower[bounded]]
        self.upper = np.r_[(problem.row_upper - origin.c)[self.rows], problem.upper[bounded]]

    def first_epsilon(self, x: Vector, singular: float) -> float:
        """Zero for a C that needs none; otherwise such that ε·x is of the size of d."""
        largest = max_norm(self.C.data)
        if largest and abs(self.rho) > singular * largest:
            return 0.0
        limits = np.r_[self.lower, self.upper, x]
        return (max_norm(self.d) + largest or 1.0) / max(
            1.0, float(np.median(np.abs(limits[np.isfinite(limits)])))
        )

    def slope(self, x: Vector, u: Vector) -> Vector:
        return np.asarray(self.C @ x + self.A_transposed @ u + self.d)

    def violation(self, x: Vector) -> Vector:
        return np.asarray((values := self.A @ x) - np.clip(values, self.lower, self.upper))


class Penalty:
    """φ for one ε, and the sweeps on it."""

    def __init__(self, program: Program, epsilon: float, options: SorOptions) -> None:
        self.program, self.epsilon = program, epsilon
        self.is_linear = epsilon > 0 and not program.C.nnz  # then x is eliminated, as in (27)
        C, A, omega = program.C, program.A, options.omega
        self.C = C = C + epsilon * sparse.eye_array(C.shape[0], format="csr") if epsilon else C
        squares = C.multiply(C).sum(axis=1)
        if self.is_linear:
            self.gamma = 1 / epsilon
        elif options.gamma:
            self.gamma = options.gamma
        elif options.epsilon == 0 and program.rho <= SINGULAR * max_norm(C.data):
            self.gamma = _gamma_without_epsilon(C, squares, omega)
        else:
            self.gamma = _gamma(program.rho + epsilon, C, squares)
        # Where C's row is zero the paper sets the divisor to 1, so that x_j moves by -ω·r_j.
        x_steps = np.where(squares > 0, omega / (self.gamma * squares - C.diagonal()), -omega)
        x_steps[self.is_linear | ~np.isfinite(x_steps)] = 0.0
        u_steps = omega / (self.gamma * A.multiply(A).sum(axis=1))
        self._relax = fastest_sweep(C.nnz + A.nnz)
        self._data = packed(C), packed(A), program.lower, program.upper, x_steps, u_steps

    def sweep(self, x: Vector, u: Vector, r: Vector) -> None:
        self._relax(*self._data, self.gamma, x, u, r)
        if self.is_linear:
            x -= r / self.epsilon
            r[:] = 0.0

    def value(self, x: Vector, u: Vector, r: Vector, centre: Vector) -> float:
        """L is xᵀr - xᵀCx/2 - bᵀu."""
        program = self.program
        limits = np.where(u > 0, program.upper, np.where(u < 0, program.lower, 0.0))
        phi = x @ (r - self.C @ x / 2) - u @ limits - self.gamma / 2 * (r @ r)
        return float(phi + program.constant + self.epsilon / 2 * (centre @ centre))


def _gamma(rho: float, C: Sparse, squares: Vector) -> float:
    """Above 1/ρ (Theorem 8), or for an indefinite C above what Algorithm 2 itself asks."""
    least = 1 / rho if rho > 0 else max_norm(C.diagonal()[squares > 0] / squares[squares > 0])
    return GAMMA_MARGIN * (least or 1.0)


def _gamma_without_epsilon(C: Sparse, squares: Vector, omega: float) -> float:
    """Above 1/ρ for the least positive eigenvalue ρ, so that 1/γ is no eigenvalue (Theorem 1).

    For a zero row of C, -ω·r_j is a multiplier step under the penalty γ, which must exceed it.
    """
    curved, rho = np.flatnonzero(squares), 0.0
    if 0 < len(curved) <= DENSE_SIZE:
        eigenvalues = np.linalg.eigvalsh(C[curved][:, curved].toarray())
        rho = min(eigenvalues[eigenvalues > SINGULAR * max_norm(C.data)], default=0.0)
    least = GAMMA_MARGIN * omega if len(curved) < len(squares) else 0.0
    return max(least, _gamma(rho, C, squares))
