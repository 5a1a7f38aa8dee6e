"""Names for the kinds of array, and the few operations that numpy lacks or is slow to begin.

On a short vector, a call into BLAS costs a fifth of what the same reduction does in numpy.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dualsolve.core.loops import blas

Vector: TypeAlias = NDArray[Any]  # of floats
Indices: TypeAlias = NDArray[Any]  # of integers
Mask: TypeAlias = NDArray[Any]  # of booleans
Matrix: TypeAlias = NDArray[Any]  # dense, of floats
Sparse: TypeAlias = Any  # a scipy.sparse array

EPSILON = float(np.finfo(float).eps)
SUM_NOISE = 100 * EPSILON  # relative; what rounding may leave in a long sum, such as f
CANCELLED_DIGITS = 1e-11  # relative; the rounding of a difference, as in (10000.7 - 10000)/0.1
VISIBLE_FRACTION = 1e-6  # of one: so far from an integer, a number was put there on purpose
TINY = 1e-300  # keeps a quotient defined without changing any that matters
SHORT = 10_000  # entries; for more, scipy's BLAS would wake threads that compete with numpy's

_ONES = np.ones(SHORT)
# The last digits of dasum depend on where a vector lies in memory, so it only tests finiteness.
_dasum: Callable[[Vector], float] = blas.dasum
_idamax: Callable[[Vector], int] = blas.idamax
_ddot: Callable[[Vector, Vector], float] = blas.ddot
_daxpy: Callable[[Vector, Vector, int, float], Vector] = blas.daxpy


def is_sparse(matrix: Matrix | Sparse) -> bool:
    return hasattr(matrix, "nnz")


def max_norm(values: Vector) -> float:
    """NaN if any value is."""
    if values.ndim == 1 and 0 < len(values) <= SHORT and _dasum(values) < math.inf:
        return abs(float(values.item(_idamax(values))))
    return abs(max(float(values.max()), -float(values.min()))) if values.size else 0.0


def sum_norm(values: Vector) -> float:
    return total(np.abs(values))


def total(values: Vector) -> float:
    return _ddot(values, _ONES) if 0 < len(values) <= SHORT else float(np.add.reduce(values))


def dot(a: Vector, b: Vector) -> float:
    return _ddot(a, b) if 0 < len(a) == len(b) <= SHORT else float(a.dot(b))


def stepped(x: Vector, length: float, direction: Vector) -> Vector:
    """x + length·direction."""
    if length == 1:
        return x + direction
    if 0 < (n := len(x)) == len(direction) <= SHORT:
        return _daxpy(direction, x.copy(), n, length)
    return x + length * direction


def smallest(values: Vector, most: float = math.inf) -> float:
    """NaN if any value is."""
    return min(float(values.item(values.argmin())), most) if values.size else most


def some(mask: Mask) -> bool:
    return 1 in mask.tobytes()


def every(mask: Mask) -> bool:
    return 0 not in mask.tobytes()


def which(mask: Mask) -> Indices:
    return mask.nonzero()[0]


def are_equal(a: Vector, b: Vector) -> bool:
    return a is b or (a.shape == b.shape and every(a == b))


def all_finite(values: Vector | float) -> bool:
    if not isinstance(values, np.ndarray):
        return math.isfinite(values)
    is_short = values.ndim == 1 and 0 < len(values) <= SHORT
    return (is_short and _dasum(values) < math.inf) or every(np.isfinite(values))


def finite_sizes(values: Vector) -> Vector:
    """|values|, with zero for any that is not finite."""
    sizes = np.abs(values)
    if not all_finite(sizes):
        sizes[~np.isfinite(sizes)] = 0.0
    return sizes


def clipped(values: Vector, least: Vector | float, most: Vector | float) -> Vector:
    return np.minimum(np.maximum(values, least), most)


def snapped(bounds: Vector, is_integer: Mask) -> Vector:
    """An integer's bound that only rounding keeps from an integer, as 0.7/0.1, is that integer."""
    if not some(is_integer):
        return bounds
    nearest, sizes = np.rint(bounds), np.maximum(1.0, finite_sizes(bounds))
    noise = np.maximum(np.minimum(CANCELLED_DIGITS * sizes, VISIBLE_FRACTION), 4 * EPSILON * sizes)
    is_near = (nearest - noise <= bounds) & (bounds <= nearest + noise)
    return np.where(is_integer & is_near, nearest + 0.0, bounds)


def filled(size: int, value: Vector | float) -> Vector:
    vector = np.empty(size)
    vector[:] = value
    return vector


def sum_by(group: Indices, values: Vector, size: int) -> Vector:
    """The sum of the values in each of `size` groups."""
    return np.bincount(group, values, size) if len(group) else np.zeros(size)


def max_by(group: Indices, values: Vector, size: int, least: float = 0.0) -> Vector:
    largest = filled(size, least)
    np.maximum.at(largest, group, values)
    return largest


def min_by(group: Indices, values: Vector, size: int) -> Vector:
    """The least value in each group, NaNs aside; infinite if it has none."""
    least = filled(size, np.inf)
    np.fmin.at(least, group, values)
    return least


def geometric_means(group: Indices, sizes: Vector, count: int) -> Vector:
    """Of the sizes in each group that are not zero; zero if there are none."""
    if not every(is_known := sizes > 0):
        group, sizes = group[is_known], sizes[is_known]
    known = np.bincount(group, None, count)
    means: Vector = np.exp(sum_by(group, np.log(sizes), count) / np.maximum(1, known))
    means[known == 0] = 0.0
    return means


def group_noise(group: Indices, sizes: Vector) -> Vector:
    """For each number, the rounding of the largest in its group: sin(pi) among sines is zero."""
    return np.asarray((SUM_NOISE * max_by(group, sizes, group_count(group)))[group])


def group_count(group: Indices) -> int:
    return int(group.item(group.argmax())) + 1 if len(group) else 0


def ranges(firsts: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """The ranges first, first + 1, ... laid end to end, and which range each entry is from."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owner)) + (firsts - np.cumsum(counts) + counts)[owner], owner


def distinct(keys: Indices) -> tuple[Indices, Indices]:
    """Like np.unique with its inverse, but quick on keys that come in sorted runs."""
    if every(keys[1:] > keys[:-1]):
        return keys, np.arange(len(keys))
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    is_first = np.concatenate([[True], ordered[1:] != ordered[:-1]])
    inverse = np.empty(len(keys), dtype=np.intp)
    inverse[order] = np.cumsum(is_first) - 1
    return ordered[is_first], inverse


def joined(parts: list[Any], dtype: type = np.intp) -> NDArray[Any]:
    """np.concatenate that also takes an empty list."""
    return np.concatenate(parts, dtype=dtype) if parts else np.zeros(0, dtype)


def as_run(indices: Indices) -> slice | None:
    """The slice that picks the same, if the indices count up by one; a slice needs no copy."""
    if (
        len(indices)
        and indices[-1] - indices[0] == len(indices) - 1
        and not some(indices[1:] <= indices[:-1])
    ):
        return slice(int(indices[0]), int(indices[-1]) + 1)
    return None
