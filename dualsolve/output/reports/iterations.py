"""The iteration table: which rows it shows, its notes, and printing it as it grows."""

import math
import time
from dataclasses import replace
from typing import Any

from dualsolve.core.iterate import FINISH
from dualsolve.core.problem import Statement
from dualsolve.core.records import value_record
from dualsolve.output.page.document import Block, Cell, Figure, Paragraph, Table
from dualsolve.output.page.numbers import exact, plain
from dualsolve.output.page.sink import Sink
from dualsolve.output.page.text import GAP, Grid, grid_of
from dualsolve.output.reports.columns import (
    Selection,
    Shown,
    cell_value,
    named_columns,
    of_kind,
    shows_constraints,
    titles,
)
from dualsolve.solving.columns import CELL, CONSTRAINT, MULTIPLIER, VARIABLE, Column
from dualsolve.solving.result import Result, Row

ALL_ROWS_UNTIL = 20  # after that, ten rows for each power of ten
# Rows are held this long, so that a quick run gets the best layout. In a pipe nobody is watching,
# and the layout should not depend on the machine's speed.
SETTLING_SECONDS, PIPED_SETTLING_SECONDS = 0.3, 2.0
SILENT_SECONDS = 2.0  # a row that would be thinned out is shown after this long a silence
ROOM_TO_GROW = 1  # characters, in a column laid out before its last row is known
MARK = "*"  # after a row's first cell, in the gap before the next
FINISH_NOTE = (
    f"{MARK} Newton's finishing step, not the method's own; -o finish=false leaves it out."
)
TAKEOVER_NOTE = (
    f"{MARK} The classical variant failed, and the interior variant took over, from the start "
    "again; -o variant=classical leaves it out."
)
LEFT_OUT_NOTE = "No room for {}; use --columns or --format csv."


@value_record
class View:
    """What the user chose to see."""

    columns: tuple[str, ...] = ()
    digits: int | None = None
    every: int | None = None

    def shows(self, k: int) -> bool:
        if self.every:
            return k % self.every == 0
        return k <= ALL_ROWS_UNTIL or k % 10 ** (len(str(k)) - 1) == 0

    def shows_row(self, row: Row) -> bool:
        return self.shows(int(row.cells["k"])) or (FINISH in row.cells and not self.every)


def _table(shown: list[Shown], rows: list[Row], has_groups: bool) -> Table:
    def cells(row: Row) -> list[Cell]:
        first, *rest = (each.text(row) for each in shown)
        return [first + MARK if FINISH in row.cells else Figure(first), *map(Figure, rest)]

    groups = [titles(shown)] if has_groups and any(titles(shown)) else []
    return Table([each.heading for each in shown], list(map(cells, rows)), groups)


def _sequel(selection: Selection, rows: list[Row]) -> list[Block]:
    """What follows the table: the columns that go on below it, and the notes."""
    blocks: list[Block] = [
        _table(selection.styled(columns, rows, True), rows, selection.has_groups)
        for columns in selection.below
    ]
    if any(FINISH in row.cells for row in rows):
        is_taken_over = rows[-1].variant != rows[0].variant
        blocks.append(Paragraph(TAKEOVER_NOTE if is_taken_over else FINISH_NOTE))
    if selection.left_out:
        blocks.append(Paragraph(LEFT_OUT_NOTE.format(", ".join(selection.left_out))))
    return blocks


def iteration_blocks(statement: Statement, result: Result, view: View, sink: Sink) -> list[Block]:
    """For CSV, all of the table; for a document, what the terminal would show."""
    rows = result.rows
    if sink.format != "csv" or view.every:
        rows = [row for row in rows if view.shows_row(row) or row is rows[-1]]
    if sink.format == "csv":
        return [_whole_table(statement, rows, view, result.options)]
    selection = Selection(statement, rows, view.columns, view.digits, sink)
    if not selection.shown:
        return []
    return [_table(selection.shown, rows, selection.has_groups), *_sequel(selection, rows)]


def _all_columns(statement: Statement, row: Row, options: dict[str, Any]) -> list[Column]:
    """Scripts read CSV by position, so the columns that only some runs of a method have are last.

    The first-order update has `barrier` and `steps` in both variants, and the others have `dual`.
    """
    first, *cells = (Column(CELL, name) for name in row.cells)
    added = ("dual",) if options.get("update") == "first-order" else ("barrier", "steps")
    last = [each for each in cells if each.label in added and "barrier" in row.cells]
    cells = [each for each in cells if each not in last]
    cells += [Column(CELL, FINISH)] if FINISH in options else []
    if row.x is None:
        return [first, *cells, *last]
    last += of_kind(statement, CONSTRAINT) if shows_constraints(row) else []
    return [first, *of_kind(statement, VARIABLE), *of_kind(statement, MULTIPLIER), *cells, *last]


def _whole_table(
    statement: Statement, rows: list[Row], view: View, options: dict[str, Any]
) -> Table:
    columns = (
        named_columns(statement, rows[0], view.columns)
        if view.columns
        else _all_columns(statement, rows[0], options)
    )
    headings = [c.label if c.kind == CELL else f"{c.kind}.{c.label}" for c in columns]
    values = [[cell_value(row, column) for column in columns] for row in rows]
    texts = [[plain(v, view.digits) if view.digits else exact(v) for v in row] for row in values]
    return Table(headings, [[Figure(text) for text in row] for row in texts])


class LiveTable:
    """Prints rows as they are computed."""

    def __init__(self, view: View, sink: Sink) -> None:
        self.view, self.sink = view, sink
        self.waiting: list[Row] = []
        self.printed: list[Row] = []
        self.skipped: Row | None = None
        self.layout: tuple[Selection, Grid] | None = None
        self.last_printed = math.nan
        self.settling = SETTLING_SECONDS if sink.is_terminal else PIPED_SETTLING_SECONDS

    def add(self, statement: Statement, row: Row) -> None:
        now, k, self.statement = time.perf_counter(), int(row.cells["k"]), statement
        if k == 0:
            self.last_printed = now
        is_overdue = not self.view.every and now - self.last_printed > SILENT_SECONDS
        self.skipped = None if self.view.shows_row(row) or is_overdue else row
        if not self.skipped:
            self.waiting.append(row)
        if self.waiting and (self.layout or now - self.last_printed > self.settling):
            self._print(ROOM_TO_GROW)
            self.last_printed = now

    def finish(self) -> None:
        self.waiting += [self.skipped] if self.skipped else []
        if self.waiting:
            self._print(0)
        if self.layout:
            selection, grid = self.layout
            self.sink.table_foot(grid)
            for block in _sequel(selection, self.printed):
                self.sink.show_text(block)

    def _print(self, slack: int) -> None:
        view, sink, rows = self.view, self.sink, self.waiting
        if not self.layout:
            selection = Selection(self.statement, rows, view.columns, view.digits, sink, slack)
            if not selection.shown:
                return
            self.layout = selection, self._grid(selection)
            sink.table_head(self.layout[1])
        selection, grid = self.layout
        self.waiting = []
        self.printed += rows
        texts = [[each.text(row, each.width) for each in selection.shown] for row in rows]
        for row, cells in zip(rows, texts, strict=True):
            cells[0] += MARK if FINISH in row.cells else " "
        sink.table_rows(grid, texts)

    def _grid(self, selection: Selection) -> Grid:
        """The first column takes the room for the mark from the gap that follows it."""
        head = _table(selection.shown, [], selection.has_groups)
        head.headings[0] += " "
        head = replace(head, headings=list(map(self.sink.spelt, head.headings)))
        widths = [each.width + len(MARK) * (not k) for k, each in enumerate(selection.shown)]
        grid = grid_of(head, widths, [True] * len(widths), self.sink.width)
        return replace(grid, gaps=[len(GAP) - len(MARK), *grid.gaps[1:]])
