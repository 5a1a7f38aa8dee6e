"""The pieces into which the blocks' ranges have been cut, with what is known of each."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Matrix, Vector
from dualsolve.core.enclosures import Enclosure, Weights
from dualsolve.core.intervals import Interval

Record = TypeVar("Record")


class Cells(NamedTuple):
    """No multiplier is in the enclosures, so they serve for every call."""

    member: Indices  # its block, counted within the search
    box: Interval
    parts: Enclosure
    sides: Enclosure
    floor: Vector
    multipliers: Matrix  # of the sides, from the last relaxation here or in the parent
    depth: Indices

    @property
    def size(self) -> int:
        return len(self.member)


class Setting(NamedTuple):
    """Of each block, or of each cell's block."""

    weights: Weights
    limits: Interval  # of the sides; a kink's are those of `kink <= 0`
    bounds: Interval
    is_integer: Mask
    unit: Matrix  # a size for each variable

    @property
    def row_count(self) -> int:
        return len(self.limits.low) - len(self.weights.caps)


class Examined(NamedTuple):
    cells: Cells
    setting: Setting  # of each cell
    e: Matrix  # a likely point in each, in its coordinates


def mapped(function: Callable[..., Any], first: Record, *others: Any) -> Record:
    """The function of each array in these records, which are alike."""
    given: Any = first
    if isinstance(given, tuple):
        given = type(given)(*(mapped(function, *each) for each in zip(given, *others, strict=True)))
        return cast(Record, given)
    return cast(Record, function(given, *others))


def taken(record: Record, which: Indices | Mask) -> Record:
    if which.dtype == bool:
        if which.all():
            return record
        which = np.flatnonzero(which)
    return mapped(lambda array: array.take(which, axis=-1), record)


def sliced(record: Record, which: slice) -> Record:
    return mapped(lambda array: array[..., which], record)


def united(records: list[Record]) -> Record:
    if len(records) == 1:
        return records[0]
    return mapped(lambda *arrays: np.concatenate(arrays, axis=-1), *records)


def bytes_of(record: Any) -> int:
    return sum(map(bytes_of, record)) if isinstance(record, tuple) else int(record.nbytes)
