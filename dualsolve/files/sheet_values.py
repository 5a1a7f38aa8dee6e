"""A parameter's values from a spreadsheet, by the keys that stand beside `file`."""

import re
from pathlib import Path

import numpy as np

from dualsolve.core.arrays import Matrix
from dualsolve.core.errors import Place, excerpt
from dualsolve.files.document import as_text
from dualsolve.files.framing import SETTLE
from dualsolve.files.readings import Reading
from dualsolve.files.rows import Row
from dualsolve.files.spec import FileSpec
from dualsolve.files.spreadsheet import Excerpt, Spreadsheet


def read_sheet(sheet: Spreadsheet, spec: FileSpec, shape: tuple[int, ...] | None) -> Reading:
    fields, at = spec.fields, spec.place
    column = as_text(fields["column"]) if "column" in fields else None
    decimal, header = spec.decimal, spec.header
    if column is None:
        found = sheet.table(decimal, header, shape)
    elif header is False:
        raise at.error("`column` names a heading, but `header` is false; remove one")
    else:
        found = sheet.column(column, decimal, at)
    table, lines = _without_totals(found, shape, sheet)
    is_list = table.shape[1] == 1
    if found.heading and is_list and (column, header, shape) == (None, None, None):
        _doubt_heading(found.heading, sheet, at.name, found.lines[0])
    table = table.ravel() if 1 in table.shape else table
    return Reading(at.name, sheet.file, table, column, found.heading, lines)


def _without_totals(
    found: Excerpt, shape: tuple[int, ...] | None, sheet: Spreadsheet
) -> tuple[Matrix, list[int]]:
    """Totals are left out only where the declared size shows that they are not wanted."""
    rows = list(found.totals)
    is_unwanted = shape is not None and shape[:1] == (len(found.lines) - len(rows),)
    for row, label in list(found.totals.items())[:1]:
        fate = "is left out" if is_unwanted else "is read as data; remove it if it is none"
        sheet.warn(Place(sheet.file, found.lines[row]), f"the row '{excerpt(label)}' {fate}")
    if rows and is_unwanted:
        return np.delete(found.values, rows, 0), np.delete(found.lines, rows).tolist()
    return found.values, found.lines


def _doubt_heading(heading: Row, sheet: Spreadsheet, name: str, first_line: int) -> None:
    """Above a single column, any word may stand for a value that is still to come."""
    words = re.findall(r"[^\W_]+", heading.quoted.casefold())
    names = re.findall(r"[^\W_]+", f"{name} {Path(sheet.file).stem}".casefold())
    is_alone = heading.width == 1 and heading.line == first_line - 1 and not heading.is_comment
    if is_alone and {w.rstrip("s") for w in words}.isdisjoint(n.rstrip("s") for n in names):
        sheet.warn(
            Place(sheet.file, heading.line), f"{heading.quoted} is taken as a heading; {SETTLE}"
        )
