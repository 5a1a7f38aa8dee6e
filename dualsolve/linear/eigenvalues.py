"""Extreme eigenvalues of symmetric operators: by LAPACK if small, else by Lanczos's method."""

from collections.abc import Callable

import numpy as np

from dualsolve.core.arrays import Vector, max_norm
from dualsolve.core.sparsity import Pattern
from dualsolve.core.starting import irregular

DENSE_SIZE = 400
LANCZOS_TOLERANCE, LANCZOS_VECTORS, LANCZOS_RESTARTS = 1e-4, 30, 100

Operator = Callable[[Vector], Vector]


def spectrum(times: Operator, size: int) -> Vector:
    """Every eigenvalue, in rising order; only for a small operator."""
    matrix = np.array([times(column) for column in np.eye(size)]).reshape(size, size)
    return np.linalg.eigvalsh((matrix + matrix.T) / 2)


def largest_eigenvalue(times: Operator, size: int) -> float:
    """NaN if Lanczos's method does not converge."""
    if size <= DENSE_SIZE:
        return float(spectrum(times, size)[-1])
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh  # slow to import

    start = irregular(size)
    if not (scale := max_norm(times(start))) > 0:
        return scale
    # Shifted, since ARPACK's test is relative and an eigenvalue may be zero.
    operator = LinearOperator((size, size), lambda v: times(v) / scale + v, dtype=float)
    try:
        found = eigsh(
            operator, 1, which="LA", v0=start, ncv=LANCZOS_VECTORS, maxiter=LANCZOS_RESTARTS,
            tol=LANCZOS_TOLERANCE, return_eigenvectors=False,
        )  # fmt: skip
    except ArpackError:
        return float("nan")
    return float(scale * (found[0] - 1))


def least_eigenvalue(pattern: Pattern, entries: Vector, may_be_low: bool = False) -> float:
    """With `may_be_low`, Gershgorin's bound will do where it is within a factor of two or so."""
    size, diagonal = pattern.shape[0], pattern.diagonal(entries)
    if size <= DENSE_SIZE and not pattern.on_diagonal.all():
        return float(np.linalg.eigvalsh(pattern.dense(entries))[0])
    bound = float(pattern.dominance(entries).min())
    if pattern.on_diagonal.all() or (may_be_low and bound >= diagonal.min() / 4 > 0):
        return bound
    found = -largest_eigenvalue(lambda v: -pattern.symmetric_times(entries, v), size)
    return min(found, float(diagonal.min())) if np.isfinite(found) else bound
