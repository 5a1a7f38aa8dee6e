"""What was taken from a data file, and which of its rows the problem went on to use."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dualsolve.core.arrays import Mask, Sparse, Vector, is_sparse
from dualsolve.core.errors import Place, counted, listed
from dualsolve.core.records import record

if TYPE_CHECKING:
    from dualsolve.files.rows import Row

Table = Sparse  # or a dense array
ROWS_IN_A_MESSAGE = 3
FIRST_ROW_VALUES = 10  # enough to recognize the row by


@record
class Reading:
    name: str  # of the parameter or attribute
    file: str
    table: Table
    column: str | None = None
    heading: "Row | None" = None
    lines: Sequence[int] = ()  # of the rows, in a text file
    first_row: Vector | None = None  # of the file, where the table has another order

    @cached_property
    def used(self) -> Mask:
        """A flag for each value, to be set as formulas ask for it. A sparse table has none."""
        return np.zeros(0 if is_sparse(self.table) else self.table.size, bool)

    def used_rows(self) -> Mask:
        used = self.used.reshape(len(self.table), -1)
        if used.shape[0] == used.shape[1] and not used.diagonal().any():
            used = used | used.T  # one triangle of a table of pairs
        return np.asarray(used.any(axis=1))

    def summary(self) -> dict[str, Any]:
        table = self.table
        if self.first_row is not None:
            first = self.first_row
        elif is_sparse(table):
            first = table[:1, :FIRST_ROW_VALUES].toarray()
        else:
            is_row = table.ndim == 1 and len(self.lines) == 1
            first = table if is_row else np.atleast_1d(table)[:1]
        return {
            "name": self.name,
            "file": self.file,
            "column": self.column,
            "shape": list(table.shape),
            "heading": self.heading.filled if self.heading else None,
            "first_line": self.lines[0] if self.lines else None,
            "first_row": first.ravel()[:FIRST_ROW_VALUES].tolist(),
        }


def log_warning(place: Place, message: str) -> None:
    logging.getLogger("dualsolve").warning("%s: %s", place, message)


def unused_rows(readings: Iterable[Reading]) -> Iterator[tuple[Place, str]]:
    """A warning for each file with such rows, since a heading or a total read as data shows so."""
    used: dict[tuple[str, int], Mask] = {}
    last: dict[tuple[str, int], Reading] = {}
    for reading in readings:
        if len(reading.used) > 1:
            key = reading.file, len(reading.table)
            used[key], last[key] = reading.used_rows() | used.get(key, False), reading
    for key, reading in last.items():
        if len(unused := np.flatnonzero(~used[key])):
            shown = unused[:ROWS_IN_A_MESSAGE].tolist()
            line = reading.lines[min(shown[0], len(reading.lines) - 1)] if reading.lines else 0
            noun = "value" if len(reading.lines) == 1 else "row"
            yield (
                Place(reading.file, line),
                f"the problem never uses {len(unused):,} of {counted(key[1], noun)} "
                f"({noun} {listed((str(k + 1) for k in shown), len(unused))}); "
                "`dualsolve validate` shows what was read",
            )
