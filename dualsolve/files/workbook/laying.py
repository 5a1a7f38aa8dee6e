"""From a sheet's cells, errors and merged ranges to its text and the overlay on it."""

import csv
import io

from dualsolve.files.cells import is_error, is_number, may_hold_errors, with_address
from dualsolve.files.overlay import DELIMITER, Cell, ErrorCell, Merge, Overlay, Range
from dualsolve.files.pacing import paced
from dualsolve.files.rows import Row
from dualsolve.files.splitting import HEAD_ROWS
from dualsolve.files.workbook.parts import Findings

ROWS = 2**20  # no sheet has more


class Sheet:
    """`rows` begin at the cell `start`, and are changed in place."""

    def __init__(self, name: str, rows: list[list[str]], start: Cell, found: Findings) -> None:
        self.rows, (self.top, self.left) = rows, start
        errors = self._errors_in_text() | found.errors
        self.errors = {cell: with_address(text, name, *cell) for cell, text in errors.items()}
        self.width = len(rows[0]) if rows else 0
        self.used_columns = set(range(self.width))
        if errors or found.merged:
            self._trim()
        self.merged = found.merged

    def _errors_in_text(self) -> dict[Cell, str]:
        return {
            (k, column): cell
            for k, row in enumerate(paced(self.rows), self.top)
            if may_hold_errors(row)
            for column, cell in enumerate(row, self.left)
            if is_error(cell)
        }

    def _trim(self) -> None:
        """Blank the errors, and drop the columns at either side that are then empty."""
        for row, column in self.errors:
            if self._value(row, column):
                self.rows[row - self.top][column - self.left] = ""
        used = [k for k in range(self.width) if any(row[k] for row in self.rows)] or [0]
        if self.rows and (used[0], used[-1]) != (0, self.width - 1):
            self.rows = [row[used[0] : used[-1] + 1] for row in paced(self.rows)]
            self.left, self.width = self.left + used[0], used[-1] + 1 - used[0]
        self.used_columns = {k - used[0] for k in used}

    def _row(self, row: int) -> Row:
        is_inside = 0 <= row - self.top < len(self.rows)
        return Row(row + 1, self.rows[row - self.top] if is_inside else [])

    def _value(self, row: int, column: int) -> str:
        cells = self._row(row).cells
        return cells[column - self.left] if 0 <= column - self.left < len(cells) else ""

    def laid_out(self) -> tuple[str, Overlay]:
        errors, merges = dict(self.errors), []
        for merged in paced(self.merged):
            corner = merged.top, merged.left
            if corner in self.errors:
                rows = range(merged.top, min(merged.bottom + 1, self.top + len(self.rows)))
                columns = range(merged.left, min(merged.right + 1, self.left + self.width))
                errors |= {(row, k): self.errors[corner] for row in rows for k in columns}
            elif self._value(*corner).strip() and (merge := self._merge(merged)):
                merges.append(merge)
        in_error = map(self._row, paced({k for k, _ in errors}))
        kinds = {row.line - 1: (row.is_note, len(row.filled)) for row in in_error}
        cells = [
            ErrorCell(k + 1, column - self.left, errors[k, column], *kinds[k])
            for k, column in paced(sorted(errors))
        ]
        headings = self._headings()
        last = max((merge.lines[-1] for merge in merges), default=0)
        self.rows += [[""] * self.width] * (last - self.top - len(self.rows))
        text = io.StringIO()
        csv.writer(text, delimiter=DELIMITER, lineterminator="\n").writerows(paced(self.rows))
        return "\n" * self.top + text.getvalue(), Overlay(cells, merges, headings)

    def _merge(self, merged: Range) -> Merge | None:
        """None for a title or a note. A row or column with no cell of its own is only padding."""
        first, value = self._row(merged.top), self._value(merged.top, merged.left)
        is_alone, is_numeric = len(first.filled) == 1, is_number(value)
        if not is_numeric and (first.is_note or (is_alone and merged.right > merged.left)):
            return None
        end = ROWS if is_alone and is_numeric else self.top + len(self.rows)
        rows = range(merged.top, min(merged.bottom + 1, end))
        lines = [k + 1 for k in rows if (is_alone and is_numeric) or not self._row(k).is_blank]
        across = range(merged.left - self.left, min(merged.right + 1 - self.left, self.width))
        columns = [k for k in across if k in self.used_columns]
        return Merge(first.line, value, lines, columns) if lines else None

    def _headings(self) -> dict[int, Row]:
        """Where some names span a heading's rows, and others span the columns that they group."""
        near = [merged for merged in self.merged if merged.top < self.top + HEAD_ROWS]
        headings: dict[int, Row] = {}
        for top in {merged.top for merged in near if merged.right > merged.left}:
            tall = [merged for merged in near if merged.top == top < merged.bottom]
            bottom = min((merged.bottom for merged in tall), default=top)
            rows = [self._row(k) for k in range(top, min(bottom, top + HEAD_ROWS) + 1)]
            if tall and not (rows[-1].is_blank or any(row.holds_data for row in rows)):
                names = {each.left - self.left: self._value(top, each.left) for each in tall}
                cells = [cell or names.get(k, "") for k, cell in enumerate(rows[-1].cells)]
                headings |= {row.line: Row(rows[-1].line, cells) for row in rows}
        return headings
