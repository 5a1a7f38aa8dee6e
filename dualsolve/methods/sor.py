"""Successive overrelaxation on the dual exact penalty (Han and Mangasarian 1981, Algorithm 2).

For ½xᵀCx + dᵀx with Ax <= b, it maximizes φ = L - (γ/2)|r|² (17), r = Cx + Aᵀu + d, one
coordinate at a time. A linear program gets C = εI and γ = 1/ε (27), and a singular C gets εI
added. That term is then centred on each answer in turn, so that it leaves no error behind.
"""

import logging
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Indices, Vector, max_norm
from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Problem
from dualsolve.linear.eigenvalues import least_eigenvalue
from dualsolve.methods.catalog import SorOptions
from dualsolve.verdict.fitness import first_nonlinear, named_row

log = logging.getLogger("dualsolve")

GAMMA_MARGIN = 2.0  # times 1/ρ
SINGULAR = 1e-6  # of the largest entry of C: a least eigenvalue below this gets ε added
SETTLED = 1e-3  # of the distance from the centre: a sweep that moves x less ends a stage
EPSILON_DECAY, LEAST_EPSILON = 0.5, 1e-6  # the second as a share of the first ε
COMPILED_FROM, HINT_FROM = 300, 20_000  # nonzeros; numba takes half a second to start

Packed = tuple[Indices, Indices, Vector]  # a CSR matrix's starts, columns and entries


def objection(problem: Problem) -> str | None:
    if row := first_nonlinear(problem):
        return f"it needs a quadratic program, but {row} is not linear"
    if not problem.is_quadratic_program:
        return f"it needs a quadratic program, but {named_row(problem, -1)} is not quadratic"
    return None


def sweep(
    C: Packed, A: Packed, lower: Vector, upper: Vector, x_steps: Vector, u_steps: Vector,
    gamma: float, x: Vector, u: Vector, r: Vector,
) -> None:  # fmt: skip
    """(21), in place. The steps are ω over the diagonal of -∇²φ, and r is kept up to date."""
    starts, columns, entries = C
    for j in range(len(x)):
        slope = r[j]
        for k in range(starts[j], starts[j + 1]):
            slope -= gamma * entries[k] * r[columns[k]]
        change = x_steps[j] * slope
        x[j] += change
        for k in range(starts[j], starts[j + 1]):
            r[columns[k]] += entries[k] * change
    starts, columns, entries = A
    for i in range(len(u)):
        value = 0.0
        for k in range(starts[i], starts[i + 1]):
            value += entries[k] * (x[columns[k]] - gamma * r[columns[k]])
        # One multiplier serves both limits: positive at the upper, negative at the lower.
        above, below = (
            u[i] + u_steps[i] * (value - upper[i]),
            u[i] + u_steps[i] * (value - lower[i]),
        )
        change = max(above, 0.0) + min(below, 0.0) - u[i]
        if change != 0.0:
            u[i] += change
            for k in range(starts[i], starts[i + 1]):
                r[columns[k]] += entries[k] * change


def fastest_sweep(nonzeros: int) -> Callable[..., None]:
    if nonzeros < COMPILED_FROM:
        return sweep
    try:
        import numba
    except ImportError:
        if nonzeros >= HINT_FROM:
            log.warning('sor is far faster with numba: pip install "dualsolve[fast]"')
        return sweep
    compiled: Callable[..., None]
    try:
        compiled = numba.njit(cache=True)(sweep)
    except RuntimeError:  # neither the package's folder nor the user's can be written
        compiled = numba.njit(sweep)
    return compiled


def packed(matrix: Any) -> Packed:
    # Unsigned, which spares numba a test for negative indices at every entry.
    kind = np.uint32 if matrix.nnz < 2**32 else np.uint64
    return matrix.indptr.astype(kind), matrix.indices.astype(kind), matrix.data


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
        self.lower = np.r_[(problem.row_lower - origin.c)[self.rows], problem.lower[bounded]]
        self.upper = np.r_[(problem.row_upper - origin.c)[self.rows], problem.upper[bounded]]

    def first_epsilon(self, x: Vector) -> float:
        """Zero for a C that needs none; otherwise such that ε·x is of the size of d."""
        largest = max_norm(self.C.data)
        if largest and abs(self.rho) > SINGULAR * largest:
            return 0.0
        limits = np.r_[self.lower, self.upper, x]
        return (max_norm(self.d) + largest or 1.0) / max(
            1.0, float(np.median(np.abs(limits[np.isfinite(limits)])))
        )


def iterates(problem: Problem, options: SorOptions, tolerance: float) -> Iterator[Iterate]:
    program = Program(problem)
    A, rows, is_linear = program.A, program.rows, not program.C.nnz
    relax, packed_a = fastest_sweep(program.C.nnz + A.nnz), packed(A)
    x, u, y = problem.start.copy(), np.zeros(A.shape[0]), np.zeros(problem.m)
    u[: len(rows)] = problem.multipliers[rows]
    epsilon = first = program.first_epsilon(x)
    epsilon = first = options.epsilon or first if first else 0.0
    if options.epsilon and not first:
        log.warning("epsilon is not used, since the objective's Hessian is not singular")
    if options.gamma and is_linear:
        log.warning("gamma is not used, since on a linear program it is 1/epsilon")
    centre, last_move, has_begun = np.zeros(problem.n), math.inf, False
    while True:
        C = (
            program.C + epsilon * sparse.eye_array(problem.n, format="csr")
            if epsilon
            else program.C
        )
        d, squares = program.d - epsilon * centre, C.multiply(C).sum(axis=1)
        gamma = (
            1 / epsilon if is_linear else options.gamma or _gamma(program.rho + epsilon, C, squares)
        )
        x_steps = np.where(
            squares > 0, options.omega / (gamma * squares - C.diagonal()), -options.omega
        )
        x_steps[is_linear | ~np.isfinite(x_steps)] = 0.0
        steps, packed_c = (x_steps, options.omega / (gamma * A.multiply(A).sum(axis=1))), packed(C)
        r, is_settled = C @ x + A.T @ u + d, False
        while not is_settled:
            before = x.copy()
            if has_begun:
                relax(packed_c, packed_a, program.lower, program.upper, *steps, gamma, x, u, r)
                if is_linear:
                    x, r = x - r / epsilon, 0 * r
            # L is xᵀr - xᵀCx/2 - bᵀu.
            limits = np.where(u > 0, program.upper, np.where(u < 0, program.lower, 0.0))
            phi = x @ (r - C @ x / 2) - u @ limits - gamma / 2 * (r @ r)
            columns = {
                "theta": phi + program.constant + epsilon / 2 * (centre @ centre),
                "gamma": gamma,
            }
            y[rows] = u[: len(rows)]
            yield Iterate(x.copy(), y.copy(), columns | ({"epsilon": epsilon} if epsilon else {}))
            is_settled = (
                has_begun and epsilon > 0 and max_norm(x - before) <= SETTLED * max_norm(x - centre)
            )
            has_begun = True
        move, centre = max_norm(x - centre), x.copy()
        if move > last_move / 2:
            epsilon = max(EPSILON_DECAY * epsilon, LEAST_EPSILON * first)
        last_move = move


def _gamma(rho: float, C: Any, squares: Vector) -> float:
    """Above 1/ρ (Theorem 8), or for an indefinite C above what Algorithm 2 itself asks."""
    least = 1 / rho if rho > 0 else max_norm(C.diagonal()[squares > 0] / squares[squares > 0])
    return GAMMA_MARGIN * (least or 1.0)
