"""The iteration table: which columns and rows it shows, and printing it as it grows."""

import math
import time

from dualsolve.core.errors import Place, printable
from dualsolve.core.iterate import FINISH
from dualsolve.core.problem import Statement
from dualsolve.core.records import value_record
from dualsolve.output.page.document import Block, Cell, Figure, Paragraph, Table
from dualsolve.output.page.numbers import DEFAULT_DIGITS, ROUGH_DIGITS, Style, exact, plain
from dualsolve.output.page.sink import Sink
from dualsolve.output.page.text import GAP, padded, width_of
from dualsolve.solving.columns import (
    CELL,
    MULTIPLIER,
    SHORT_NAMES,
    VARIABLE,
    Column,
    components,
    resolve,
)
from dualsolve.solving.result import OBJECTIVE_VALUED, Result, Row

FEW_COMPONENTS = 6
ALL_ROWS_UNTIL = 20  # after that, ten rows for each power of ten
SETTLING_SECONDS = 0.3  # rows are held this long, so that a quick run gets the best layout
SILENT_SECONDS = 2.0  # a row that would be thinned out is shown after this long a silence
ROOM_TO_GROW = 1  # characters, in a column laid out before its last row is known
SHORT_DIGITS = 4  # of c, a step and the like
SHORT_VALUED = {"c", "step", "gamma", "alpha", "box", "epsilon"}
# When not all fit, columns are kept in this order; the method's other columns come last.
PRIORITY = ("k", "objective", "feasibility", "gap", "stationarity", "dual", VARIABLE)
THEN = (
    MULTIPLIER,
    *OBJECTIVE_VALUED,
    "c",
    "step",
    "alpha",
    "primal_residual",
    "dual_residual",
    "complementarity",
)
HEADINGS = SHORT_NAMES | {"primal_residual": "primal", "dual_residual": "dual res"}
MARK = "*"  # after a row's first cell, in the gap before the next
FINISH_NOTE = (
    f"{MARK} Newton's finishing step, not the method's own; -o finish=false leaves it out."
)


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


def _value(row: Row, column: Column) -> float:
    return int(FINISH in row.cells) if column == Column(CELL, FINISH) else row.value(column)


class Shown:
    """A column with the style that suits its rows."""

    def __init__(
        self, column: Column, rows: list[Row], digits: int | None, is_unicode: bool
    ) -> None:
        self.column, label, values = column, column.label, [_value(row, column) for row in rows]
        self.heading = printable(HEADINGS.get(label, label) if column.kind == CELL else label)
        if column.kind == MULTIPLIER:
            self.heading = f"{'λ' if is_unicode else 'mult'}({self.heading})"
        room = 0
        if label == "objective" and column.kind == CELL and not any(map(math.isfinite, values)):
            # No feasible point is known yet, and the bound shows how large one will be.
            values = [row.cells.get("bound", row.cells.get("dual", math.nan)) for row in rows]
            room = len(Style.fitting(values, digits or DEFAULT_DIGITS, True).text(values[-1]))
        self.style: Style | None = Style(ROUGH_DIGITS - 1, True)
        if column.kind != CELL or label == "objective" or label in OBJECTIVE_VALUED:
            self.style = Style.fitting(values, digits or DEFAULT_DIGITS, column.kind == CELL)
        elif label in SHORT_VALUED or any(isinstance(value, int) for value in values):
            self.style = None
        self.width = max(room, width_of(self.heading), *(len(self.text(row)) for row in rows))

    def text(self, row: Row, width: int | None = None) -> str:
        value = _value(row, self.column)
        if self.style:
            return self.style.text(value, width)
        is_long = isinstance(value, float) and 10**SHORT_DIGITS <= abs(value) < math.inf
        return f"{value:.1e}" if is_long else plain(value, SHORT_DIGITS)


def all_columns(statement: Statement, row: Row, view: View, most: float) -> list[Column]:
    """Those asked for; otherwise every one, with the components if there are at most `most`."""
    if view.columns:
        place = Place("--columns")
        known = [*row.cells, *([] if components(statement, FINISH) else [FINISH])]
        return [each for name in view.columns for each in resolve(statement, known, name, place)]
    first, *cells = (Column(CELL, name) for name in row.cells)
    shown = [first]
    for kind, layout in ((VARIABLE, statement.variables), (MULTIPLIER, statement.constraints)):
        if row.x is not None and layout.size <= most:
            shown += components(statement, kind)
    return shown + cells


def fitted(
    statement: Statement, rows: list[Row], view: View, sink: Sink, slack: int
) -> list[Shown]:
    columns = all_columns(statement, rows[0], view, FEW_COMPONENTS)
    shown = [Shown(column, rows, view.digits, sink.is_unicode) for column in columns]
    for each in shown if slack else ():
        is_short = each.column.kind == CELL and each.column.label in SHORT_VALUED
        least = len("1.0e+00") if is_short or each.style else len("1000")
        each.width = max(
            least, each.width + slack * bool(each.style and not each.style.has_exponent)
        )
    if view.columns:
        return shown

    def group(each: Shown) -> str:
        return each.column.label if each.column.kind == CELL else each.column.kind

    room, kept = sink.width + len(GAP), set()
    for name in dict.fromkeys([*PRIORITY, *THEN, *map(group, shown)]):
        needed = sum(each.width + len(GAP) for each in shown if group(each) == name)
        if needed <= room or name in PRIORITY[:2]:
            room -= needed
            kept.add(name)
    return [each for each in shown if group(each) in kept]


def iteration_blocks(statement: Statement, result: Result, view: View, sink: Sink) -> list[Block]:
    """For CSV, all of the table; for a document, what the terminal would show."""
    rows = result.rows
    if sink.format != "csv" or view.every:
        rows = [row for row in rows if view.shows_row(row) or row is rows[-1]]
    if sink.format == "csv":
        return [_whole_table(statement, rows, view, FINISH in result.options)]
    shown = fitted(statement, rows, view, sink, 0)

    def cells(row: Row) -> list[Cell]:
        first, *rest = (each.text(row) for each in shown)
        return [first + MARK if FINISH in row.cells else Figure(first), *map(Figure, rest)]

    table = Table([each.heading for each in shown], list(map(cells, rows)))
    return [table, Paragraph(FINISH_NOTE)] if any(FINISH in row.cells for row in rows) else [table]


def _whole_table(statement: Statement, rows: list[Row], view: View, may_finish: bool) -> Table:
    """The mark is the last column, so that the others keep their places."""
    columns = all_columns(statement, rows[0], view, math.inf)
    columns += [Column(CELL, FINISH)] if may_finish and not view.columns else []
    headings = [c.label if c.kind == CELL else f"{c.kind}.{c.label}" for c in columns]
    values = [[_value(row, column) for column in columns] for row in rows]
    texts = [[plain(v, view.digits) if view.digits else exact(v) for v in row] for row in values]
    return Table(headings, [[Figure(text) for text in row] for row in texts])


class LiveTable:
    """Prints rows as they are computed."""

    def __init__(self, view: View, sink: Sink) -> None:
        self.view, self.sink = view, sink
        self.waiting: list[Row] = []
        self.skipped: Row | None = None
        self.shown: list[Shown] = []
        self.last_printed, self.has_mark = math.nan, False

    def add(self, statement: Statement, row: Row) -> None:
        now, k, self.statement = time.perf_counter(), int(row.cells["k"]), statement
        if k == 0:
            self.last_printed = now
        is_overdue = not self.view.every and now - self.last_printed > SILENT_SECONDS
        self.skipped = None if self.view.shows_row(row) or is_overdue else row
        if not self.skipped:
            self.waiting.append(row)
        if self.waiting and (self.shown or now - self.last_printed > SETTLING_SECONDS):
            self._print(ROOM_TO_GROW)
            self.last_printed = now

    def finish(self) -> None:
        self.waiting += [self.skipped] if self.skipped else []
        if self.waiting:
            self._print(0)
        if self.has_mark:
            self.sink.line(f"\n{FINISH_NOTE}")

    def _print(self, slack: int) -> None:
        if not self.shown:
            self.shown = fitted(self.statement, self.waiting, self.view, self.sink, slack)
            line = GAP.join(padded(each.heading, each.width) for each in self.shown)
            self.sink.line(line, line)
        while self.waiting:
            row = self.waiting.pop(0)
            first, *rest = (padded(each.text(row, each.width), each.width) for each in self.shown)
            gap = (MARK if FINISH in row.cells else "").ljust(len(GAP))
            self.sink.line((first + gap + GAP.join(rest)).rstrip())
            self.has_mark |= FINISH in row.cells
