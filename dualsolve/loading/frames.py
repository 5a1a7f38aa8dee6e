"""Frames and series of pandas and polars, known by what they can do: neither is imported."""

import datetime
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

MISSING_TYPES = ("NoneType", "NAType", "NaTType", "MaskedConstant")


class Frame(NamedTuple):
    """Cells as text, with none for a missing value. The columns of pandas' index come first."""

    headings: list[str]
    columns: list[list[str]]
    index_width: int = 0  # zero for an index that only numbers the rows
    is_pandas: bool = False  # and so the rows have labels, if only their numbers
    is_series: bool = False

    @property
    def axis_labels(self) -> tuple[list[str] | None, list[str]]:
        """Down the side, where there is one column of them, and along the top."""
        numbers = list(map(str, range(len(self.columns[0])))) if self.is_pandas else None
        down = {0: numbers, 1: self.columns[0]}.get(self.index_width)
        return down, self.headings[self.index_width :]


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "to_numpy")


def is_series(value: Any) -> bool:
    """Of pandas. One of polars has no labels, and is an array like any other."""
    return hasattr(value, "to_frame") and hasattr(value, "iloc")


def has_labels(value: Any) -> bool:
    index = value.index
    is_numbering = index.dtype.kind == "i" and np.array_equal(index, np.arange(len(index)))
    return list(index.names) != [None] or not is_numbering


def frame_of(value: Any) -> Frame:
    """Also of a series, and of a mapping from headings to columns."""
    is_pandas, index = hasattr(value, "iloc"), []
    if is_pandas and has_labels(value):
        index = [
            (f"label {k + 1}" if is_series(value) else name, value.index.get_level_values(k))
            for k, name in enumerate(value.index.names)
        ]
    if is_series(value):
        named = [("value", value)]
    elif is_pandas or isinstance(value, Mapping):
        named = list(value.items())
    else:
        named = [(name, value[name]) for name in value.columns]
    headings = [as_word(heading) for heading, _ in index + named]
    columns = [list(map(as_word, column)) for _, column in index + named]
    return Frame(headings, columns, len(index), is_pandas, is_series(value))


def is_missing(value: Any) -> bool:
    is_odd = isinstance(value, float | np.floating | np.datetime64) and value != value
    return bool(is_odd) or type(value).__name__ in MISSING_TYPES


def as_word(value: Any) -> str:
    """A label or a number as a file has it, the same wherever it stands."""
    if isinstance(value, str):
        return value.strip()
    if is_missing(value):
        return ""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]")
    if isinstance(value, np.generic) and not isinstance(value, np.timedelta64):
        value = value.item()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(int(value) if isinstance(value, bool) else value)
