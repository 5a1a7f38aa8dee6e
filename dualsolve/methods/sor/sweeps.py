"""The sweep (21), which numba compiles if it is there."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from dualsolve.core.arrays import Indices, Vector

log = logging.getLogger("dualsolve")

COMPILED_FROM, HINT_FROM = 300, 20_000  # nonzeros; numba takes half a second to start

Packed = tuple[Indices, Indices, Vector]  # a CSR matrix's starts, columns and entries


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
