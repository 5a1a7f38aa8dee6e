"""The whole answer as one table, with a row for each member."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.families import Family
from dualsolve.core.labels import joined_parts

if TYPE_CHECKING:
    from dualsolve.solving.result import Solution

HEADINGS = ("kind", "name", "index", "value", "multiplier")


class Rows(NamedTuple):
    """Those of one family. A number that is not finite is None, as in JSON."""

    kind: str
    name: str
    indices: list[str]
    values: list[float | None]
    multipliers: list[float | None]


def _plain(values: Vector) -> list[float | None]:
    cells: list[float | None] = (values + 0.0).tolist()
    for k in np.flatnonzero(~np.isfinite(values)).tolist():
        cells[k] = None
    return cells


def _indices(family: Family) -> list[str]:
    parts = family.members.texts(np.arange(family.members.size))
    return parts[0] if len(parts) == 1 else list(map(joined_parts, zip(*parts, strict=True)))


def answer_rows(found: "Solution") -> Iterator[Rows]:
    """A variable's multiplier is that of its bounds, and a definition has none."""
    statement, defined = found.statement, found.definitions
    for kind, layout, values, multipliers in (
        ("variable", statement.variables, found.x, found.bound_multipliers),
        ("constraint", statement.constraints, found.c, found.multipliers),
        ("definition", statement.definitions.layout, defined, np.full(len(defined), np.nan)),
    ):
        columns = _plain(values), _plain(multipliers)
        for family in layout:
            indices = _indices(family) if family.members.extents else [""]
            yield Rows(kind, family.name, indices, *(column[family.span] for column in columns))
