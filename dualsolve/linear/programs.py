"""A mixed-integer linear program as arrays, and the forms of it that a solver can be trusted with.

A solver's tolerances are absolute. In a row whose entries differ by a factor of 1e9, as beside a
big M, the small ones are lost in them.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import SUM_NOISE, Indices, Mask, Sparse, Vector, max_by, sum_by


class Program(NamedTuple):
    """Minimize costsᵀx, with limits on matrix·x and bounds on x."""

    costs: Vector
    lower: Vector
    upper: Vector
    matrix: Sparse
    row_lower: Vector
    row_upper: Vector
    integer: Mask


def powers_of_two(sizes: Vector) -> Vector:
    """The nearest to each size, by which a division is exact; 1 for a size of 0."""
    return np.asarray(np.exp2(np.rint(np.log2(np.where(sizes > 0, sizes, 1.0)))))


def _entries(program: Program) -> tuple[Sparse, Indices]:
    """A copy of the matrix by rows, and the row of each entry."""
    matrix = sparse.csr_array(program.matrix, copy=True)
    matrix.eliminate_zeros()
    return matrix, np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _ends(program: Program, a: Vector, columns: Indices) -> Vector:
    """For each entry, the bound at which its term is greatest."""
    return np.where(a > 0, program.upper[columns], program.lower[columns])


def with_least_big_m(program: Program) -> Program:
    """The same integer points, with each big M no larger than the bounds need (Savelsbergh 1994).

    Within the bounds, let aᵀx exceed its limit b by at most d. The row holds once an integer with
    |aⱼ| >= d leaves the bound at which its term is greatest, so d will do in place of |aⱼ|.
    """
    (matrix, rows), m = _entries(program), len(program.row_lower)
    side = np.isinf(program.row_lower) * 1.0 - np.isinf(program.row_upper)
    a, b = side[rows] * matrix.data, np.where(side > 0, program.row_upper, -program.row_lower)
    ends = np.where(a != 0, _ends(program, a, matrix.indices), 0.0)
    sizes = sum_by(rows, np.abs(a * ends), m) + np.abs(b)
    d = (sum_by(rows, a * ends, m) - b + SUM_NOISE * sizes)[rows]
    # A row that would lose less than half is left as written, since its data may be exact.
    is_big = program.integer[matrix.indices] & (d > 0) & (np.abs(a) > 2 * d)
    if not is_big.any():
        return program
    smaller = np.where(is_big, np.copysign(d, a), a)
    # The big terms go first, so that they cancel exactly.
    b = b - sum_by(rows, np.where(is_big, a * ends, 0.0), m)
    b += sum_by(rows, np.where(is_big, smaller * ends, 0.0), m)
    matrix.data = np.where(is_big, side[rows] * smaller, matrix.data)
    return program._replace(
        matrix=matrix,
        row_lower=np.where(side < 0, -b, program.row_lower),
        row_upper=np.where(side > 0, b, program.row_upper),
    )


def with_unit_rows(program: Program) -> Program:
    """Each row divided so that its largest entry is near 1."""
    matrix, rows = _entries(program)
    sizes = powers_of_two(max_by(rows, np.abs(matrix.data), matrix.shape[0]))
    matrix.data /= sizes[rows]
    return program._replace(
        matrix=matrix, row_lower=program.row_lower / sizes, row_upper=program.row_upper / sizes
    )


def without_small_entries(program: Program, share: float) -> Program:
    """A relaxation: a term under this share of its row's largest entry gives way to its range."""
    (matrix, rows), m = _entries(program), len(program.row_lower)
    sizes = np.abs(matrix.data)
    if not len(small := np.flatnonzero(sizes < share * max_by(rows, sizes, m)[rows])):
        return program
    a, columns = matrix.data[small], matrix.indices[small]
    most, least = (sum_by(rows[small], a * _ends(program, s * a, columns), m) for s in (1, -1))
    matrix.data[small] = 0.0
    matrix.eliminate_zeros()
    return program._replace(
        matrix=matrix, row_lower=program.row_lower - most, row_upper=program.row_upper - least
    )
