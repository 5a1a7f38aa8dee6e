"""Python's objects as the tree that a problem file gives. Arrays and frames become data files."""

import datetime
import math
import os
import sys
from collections import abc
from numbers import Number
from typing import Any

import numpy as np

from dualsolve.core.errors import Place
from dualsolve.files import limits
from dualsolve.files.cells import error_in, is_error, is_number
from dualsolve.files.document import Items, Mapping, Node, Text
from dualsolve.files.readings import Table
from dualsolve.loading.frames import as_word, frame_of, has_labels, is_frame, is_missing, is_series
from dualsolve.loading.held import Held

DATES = datetime.date | datetime.time | np.datetime64
SCALARS = str, Number, np.generic, os.PathLike, DATES
SETTING, VALUE, LABEL = "setting", "value", "label"  # what an object stands as

Convert = abc.Callable[[Any, Place], Node]


def problem_tree(sections: abc.Mapping[Any, Any], place: Place) -> Mapping:
    """An array is a data file where a file may stand, and elsewhere a list."""
    problem = Mapping(place)
    for key, value in sections.items():
        at, convert = place.named(str(key)), OF_SECTION.get(str(key).casefold())
        is_named = isinstance(value, abc.Mapping)
        node = _mapping(value, at, convert) if convert and is_named else _plain(value, at)
        problem.pairs.append((Text(at, str(key)), node))
    return problem


def data(value: Any, place: Place) -> Node:
    if isinstance(value, int | float):  # first, since a control loop sets these at each step
        return Text(place, _text(value, place, VALUE))
    if isinstance(value, abc.Mapping):
        if not _is_tabular(value.get("file")):
            return _plain(value, place, VALUE)
        return _frame(value["file"], place, {k: v for k, v in value.items() if k != "file"})
    if is_frame(value) or (is_series(value) and not any(map(_is_label, value))):
        return _frame(value, place, {})
    if (numbers := _numbers(value)) is not None and numbers.ndim:
        return Mapping(place, [(Text(place, "file"), Held(place, _name(place) + ".npy", numbers))])
    return _plain(value, place, VALUE)


def table(value: Any, place: Place) -> Node:
    """The key is pandas' index, if that holds labels."""
    is_described = isinstance(value, abc.Mapping) and not _is_tabular(value)
    keys = dict(value) if is_described else {"file": value}
    if not _is_tabular(content := keys.pop("file", None)):
        return _plain(value, place)
    if is_frame(content) and hasattr(content, "iloc") and "key" not in keys:
        names = content.index.names
        if None in names and content.index.dtype.kind != "i":
            content = content.rename_axis(names := [f"label {k + 1}" for k in range(len(names))])
        keys = keys if None in names else keys | {"key": list(names)}
    return _frame(content, place, keys)


def labels(value: Any, place: Place) -> Node:
    if isinstance(value, abc.Mapping):
        return data(value, place)
    if is_frame(value):
        frame = frame_of(value)
        columns = frame.columns[frame.index_width :]
        value = columns[0] if len(columns) == 1 else zip(*columns, strict=True)
    if isinstance(value, set | frozenset):
        value = sorted(value, key=_sorting_key)
    return _plain(value, place, LABEL)


def _variable(value: Any, place: Place) -> Node:
    return _mapping(value if isinstance(value, abc.Mapping) else {"start": value}, place, data)


OF_SECTION: dict[str, Convert] = {
    "sets": labels,
    "tables": table,
    "variables": _variable,
    **dict.fromkeys(("parameters", "start", "x0", "multipliers"), data),
}


def _plain(value: Any, place: Place, role: str = SETTING, depth: int = 0) -> Node:
    if depth > limits.YAML_DEPTH:
        raise place.error(f"nested deeper than the limit of {limits.YAML_DEPTH} levels")
    if is_missing(value) or isinstance(value, SCALARS):
        return Text(place, _text(value, place, role))
    if isinstance(value, abc.Mapping) or (role != LABEL and is_series(value) and has_labels(value)):
        return _mapping(value, place, lambda item, at: _plain(item, at, role, depth + 1))
    if isinstance(value, np.ndarray) and not value.ndim:
        return _plain(value[()], place, role, depth + 1)
    is_unordered = isinstance(value, bytes | set | frozenset) or is_frame(value)
    if is_unordered or not isinstance(value, abc.Iterable):
        kind = type(value).__name__
        raise place.error(f"expected a number, a text, a list or a mapping here, not {kind}")
    return Items(place, [_plain(item, place, role, depth + 1) for item in value])


class _Nested(dict[Any, Any]):
    """The entries whose keys, which are tuples, begin alike."""


def _mapping(value: Any, place: Place, convert: Convert) -> Mapping:
    """A tuple as a key stands for a mapping in a mapping."""
    inner: dict[str, Any] = {}
    for key, item in value.items():
        first, *rest = key if isinstance(key, tuple) and key else (key,)
        word = as_word(first)
        nested = inner.get(word)
        if word in inner and not (rest and isinstance(nested, _Nested) and (*rest,) not in nested):
            raise place.named(word).error("this key is given twice")
        if rest:
            inner.setdefault(word, _Nested())[tuple(rest)] = item
        else:
            inner[word] = item
    pairs = ((Text(place.named(word), word), item) for word, item in inner.items())
    return Mapping(place, [(key, convert(item, key.place)) for key, item in pairs])


def _frame(value: Any, place: Place, keys: dict[str, Any]) -> Node:
    """`keys` are those that may stand beside `file`."""
    for key in keys.keys() & {"header", "decimal", "sheet"}:
        raise place.error(f"`{key}` applies only to a file; remove it")
    frame = frame_of(value)
    if len(frame.columns) == frame.index_width or len(set(map(len, frame.columns))) > 1:
        raise place.error("expected one or more columns, all of one length")
    if frame.is_series and frame.index_width:
        keys = {"column": frame.headings[-1]} | keys
    node = _mapping(keys | {"header": True}, place, lambda item, _: _plain(item, place))
    return Mapping(place, [(Text(place, "file"), Held(place, _name(place), frame)), *node.pairs])


def _is_tabular(value: Any) -> bool:
    """A frame, a series, or a mapping from headings to columns."""
    if not isinstance(value, abc.Mapping):
        return is_frame(value) or is_series(value)
    return bool(value) and all(
        isinstance(column, abc.Collection)
        and not (isinstance(column, str | abc.Mapping | abc.Set) or is_frame(column))
        and not (is_series(column) and has_labels(column))
        for column in value.values()
    )


def _is_label(value: Any) -> bool:
    return isinstance(value, DATES) or (isinstance(value, str) and not is_number(value))


def _name(place: Place) -> str:
    return f"<{place.name.partition('[')[0]}>"


def _sorting_key(label: Any) -> Any:
    parts = label if isinstance(label, tuple) else (label,)
    return [(0, part) if isinstance(part, Number) else (1, as_word(part)) for part in parts]


def _numbers(value: Any) -> Table | None:
    """A copy as floats, of an array or the like that holds only real numbers."""
    if (
        (sparse := sys.modules.get("scipy.sparse"))
        and sparse.issparse(value)
        and value.dtype.kind in "biuf"
    ):
        matrix = sparse.csr_array(value, dtype=float, copy=True)
        matrix.sum_duplicates()
        return matrix if matrix.ndim > 1 else matrix.toarray()
    if not hasattr(value, "__array__") or np.ma.is_masked(value):
        return None
    array = np.asarray(value)
    if array.dtype == object and all(isinstance(each, int | float) for each in array.flat):
        return array.astype(float)
    return np.array(array, dtype=float, order="C") if array.dtype.kind in "biuf" else None


def _text(value: Any, place: Place, role: str) -> str:
    if value is None or isinstance(value, os.PathLike):
        return "" if value is None else os.fsdecode(value)
    if is_missing(value):
        raise place.error("a value is missing (NaN); fill it in")
    if role != SETTING and isinstance(value, str) and is_error(value):
        raise error_in(value, place)
    if role == SETTING and isinstance(value, bool | np.bool_):
        return str(value).lower()
    if role != LABEL and isinstance(value, DATES):
        return f'"{as_word(value)}"'  # or 2026-01-05 would be a difference
    if role != LABEL and isinstance(value, float | np.floating) and math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return as_word(value)
