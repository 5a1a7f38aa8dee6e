"""Names for the kinds of array, and the few operations that numpy lacks."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[Any]  # of floats
Indices: TypeAlias = NDArray[Any]  # of integers
Mask: TypeAlias = NDArray[Any]  # of booleans
Matrix: TypeAlias = NDArray[Any]  # dense, of floats
Sparse: TypeAlias = Any  # a scipy.sparse array

EPSILON = float(np.finfo(float).eps)
SUM_NOISE = 100 * EPSILON  # relative; what rounding may leave in a long sum, such as f
TINY = 1e-300  # keeps a quotient defined without changing any that matters


def is_sparse(matrix: Matrix | Sparse) -> bool:
    return hasattr(matrix, "nnz")


def max_norm(values: Vector) -> float:
    """NaN if any value is."""
    sizes = np.abs(values)
    return float(sizes.item(sizes.argmax())) if sizes.size else 0.0


def smallest(values: Vector, most: float = math.inf) -> float:
    """NaN if any value is. On a short array argmin takes a third of the time of min."""
    return min(float(values.item(values.argmin())), most) if values.size else most


def some(mask: Mask) -> bool:
    """mask.any(), in a third of the time on a short array."""
    return bool(mask.size and mask.item(mask.argmax()))


def all_finite(values: Vector | float) -> bool:
    if isinstance(values, float):
        return math.isfinite(values)
    is_finite = np.isfinite(values)
    return not is_finite.size or bool(is_finite.item(is_finite.argmin()))


def finite_sizes(values: Vector) -> Vector:
    """|values|, with zero for any that is not finite."""
    sizes = np.abs(values)
    if not sizes.size or math.isfinite(sizes.item(sizes.argmax())):
        return sizes
    return np.where(np.isfinite(sizes), sizes, 0.0)


def sum_by(group: Indices, values: Vector, size: int) -> Vector:
    """The sum of the values in each of `size` groups."""
    return np.bincount(group, values, size) if len(group) else np.zeros(size)


def max_by(group: Indices, values: Vector, size: int, least: float = 0.0) -> Vector:
    largest = np.full(size, least)
    np.maximum.at(largest, group, values)
    return largest


def min_by(group: Indices, values: Vector, size: int) -> Vector:
    """The least value in each group, NaNs aside; infinite if it has none."""
    least = np.full(size, np.inf)
    np.fmin.at(least, group, values)
    return least


def geometric_means(group: Indices, sizes: Vector, count: int) -> Vector:
    """Of the sizes in each group that are not zero; zero if there are none."""
    known = sum_by(group, 1.0 * (sizes > 0), count)
    logs = sum_by(group, np.log(np.where(sizes > 0, sizes, 1.0)), count)
    return np.where(known > 0, np.exp(logs / np.maximum(1.0, known)), 0.0)


def group_noise(group: Indices, sizes: Vector) -> Vector:
    """For each number, the rounding of the largest in its group: sin(pi) among sines is zero."""
    return np.asarray(SUM_NOISE * max_by(group, sizes, int(group.max(initial=0)) + 1)[group])


def ranges(firsts: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """The ranges first, first + 1, ... laid end to end, and which range each entry is from."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owner)) + (firsts - np.cumsum(counts) + counts)[owner], owner


def distinct(keys: Indices) -> tuple[Indices, Indices]:
    """Like np.unique with its inverse, but quick on keys that come in sorted runs."""
    if (keys[1:] > keys[:-1]).all():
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
