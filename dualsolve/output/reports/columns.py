"""The columns of the iteration table: which of them fit, their headings, and their digits."""

import math
from itertools import groupby

from dualsolve.core.errors import Place, counted, printable
from dualsolve.core.iterate import FINISH
from dualsolve.core.problem import Statement
from dualsolve.methods.catalog import CLASSICAL
from dualsolve.output.page.document import Multiplier, Name
from dualsolve.output.page.numbers import DEFAULT_DIGITS, EXPONENT_ROOM, ROUGH_DIGITS, Style, plain
from dualsolve.output.page.sink import Sink
from dualsolve.output.page.text import GAP, width_of
from dualsolve.solving.columns import (
    CELL,
    CONSTRAINT,
    MULTIPLIER,
    SHORT_NAMES,
    VARIABLE,
    Column,
    components,
    resolve,
)
from dualsolve.solving.result import OBJECTIVE_VALUED, RESIDUALS, Row

FEW_COMPONENTS = 6
SHORT_DIGITS = 4  # of c, a step and the like
SHORT_VALUED = {"c", "step", "gamma", "alpha", "epsilon"}
SYMBOLS = {"k", "c", "gamma", "alpha", "epsilon", "theta"}  # which LaTeX sets as mathematics
HEADINGS = SHORT_NAMES | {"primal_residual": "primal", "dual_residual": "dual res"}
OF_RESIDUALS = (*RESIDUALS, "primal_residual", "dual_residual")
# When not all fit, columns are kept in this order; the method's other columns come last.
PRIORITY = (
    "k", "objective", "gap", VARIABLE, MULTIPLIER, *OBJECTIVE_VALUED, "feasibility", "c",
    CONSTRAINT, "stationarity", "step", "alpha", "primal_residual", "dual_residual",
    "complementarity",
)  # fmt: skip
# What it takes to check a row of the classical method, λ = the last λ + c·h(x). It comes first.
TO_CHECK = ("k", "c", CONSTRAINT, MULTIPLIER, VARIABLE)
PENALTY = Column(CELL, "c")


def cell_value(row: Row, column: Column) -> float:
    return int(FINISH in row.cells) if column == Column(CELL, FINISH) else row.value(column)


def heading_of(column: Column) -> str:
    if column.kind == CELL:
        return Name(column.label) if column.label in SYMBOLS else column.label
    return Multiplier.of(column.label) if column.kind == MULTIPLIER else Name(column.label)


def shows_constraints(row: Row) -> bool:
    """Whether the method makes its multipliers from the values of h and g."""
    return row.variant == CLASSICAL or "penalized" in row.cells


def named_columns(statement: Statement, row: Row, names: tuple[str, ...]) -> list[Column]:
    place = Place("--columns")
    known = [*row.cells, *([] if components(statement, FINISH) else [FINISH])]
    return [each for name in names for each in resolve(statement, known, name, place)]


def of_kind(statement: Statement, kind: str) -> list[Column]:
    layout = statement.variables if kind == VARIABLE else statement.constraints
    return [Column(kind, label, k) for k, label in enumerate(layout.labels())]


class Shown:
    """A column with the style that suits its rows."""

    def __init__(self, column: Column, rows: list[Row], digits: int) -> None:
        self.column, self.digits, self.width = column, digits, 0
        self.part = column.label if column.kind == CELL else column.kind  # kept or left as one
        is_cell, label = column.kind == CELL, column.label
        self.heading = HEADINGS[label] if is_cell and label in HEADINGS else heading_of(column)
        self.is_checked = rows[0].variant == CLASSICAL and self.part in TO_CHECK
        values = [cell_value(row, column) for row in rows]
        if is_cell and label == "objective" and not any(map(math.isfinite, values)):
            # No feasible point is known yet, and the bound shows how large one will be.
            values = [row.cells.get("bound", row.cells.get("dual", math.nan)) for row in rows]
            self.width = len(Style.fitting(values, digits, True).text(values[-1]))
        self.style: Style | None = Style(ROUGH_DIGITS - 1, True)
        if not is_cell or label == "objective" or label in OBJECTIVE_VALUED:
            self.style = Style.fitting(values, digits, is_cell or column.kind == CONSTRAINT)
        elif label in SHORT_VALUED or any(isinstance(value, int) for value in values):
            self.style = None

    @property
    def group(self) -> str:
        if self.column.kind != CELL:
            return self.column.kind
        return "residuals" if self.column.label in OF_RESIDUALS else ""

    def text(self, row: Row, width: int | None = None) -> str:
        value = cell_value(row, self.column)
        if self.is_checked and width:  # A row may stick out, but it loses no digit.
            width = max(width, self.digits + EXPONENT_ROOM)
        if self.style:
            return self.style.text(value, width)
        if self.is_checked and self.column == PENALTY:
            return f"{value:.{self.digits + 1}g}"
        is_long = isinstance(value, float) and 10**SHORT_DIGITS <= abs(value) < math.inf
        return f"{value:.1e}" if is_long else plain(value, SHORT_DIGITS)

    def match_multiplier(self, rows: list[Row], is_complete: bool) -> None:
        """Give h the digits that c·h needs to be right to the last one shown of its multiplier."""
        values = [row.value(self.column) for row in rows]
        self.style = Style(self.digits, True)  # enough whatever c comes to be
        if not is_complete or rows[0].multipliers is None:
            return
        multipliers = (row.value(self.column._replace(kind=MULTIPLIER)) for row in rows)
        own, target = Style.fitting(values, self.digits), Style.fitting(multipliers, self.digits)
        c = max(row.cells["c"] for row in rows if row.variant == CLASSICAL)
        fixed = Style(max(own.decimals, target.decimals + math.ceil(math.log10(c))))
        is_narrow = max(len(fixed.text(value)) for value in values) <= self.digits + EXPONENT_ROOM
        if is_narrow and not (own.has_exponent or target.has_exponent):
            self.style = fixed

    def measure(self, rows: list[Row], sink: Sink, slack: int) -> None:
        heading = width_of(sink.spelt(printable(self.heading)))
        self.width = max(self.width, heading, *(len(self.text(row)) for row in rows))
        if slack:
            least = len("1.0e+00") if self.part in SHORT_VALUED or self.style else len("1000")
            may_grow = self.style and (self.is_checked or not self.style.has_exponent)
            self.width = max(least, self.width + slack * bool(may_grow))


def titles(shown: list[Shown]) -> list[str]:
    """The title of each column's group."""
    runs = [(group, len(list(members))) for group, members in groupby(e.group for e in shown)]
    return [group if n > 1 else group.removesuffix("s") for group, n in runs for _ in range(n)]


class Selection:
    """The columns that fit the page; those that follow in tables below it; and those left out.

    `slack` is the room to grow, in characters, for a table whose last row is not yet known.
    """

    def __init__(
        self,
        statement: Statement,
        rows: list[Row],
        names: tuple[str, ...],
        digits: int | None,
        sink: Sink,
        slack: int = 0,
    ) -> None:
        self.left_out: list[str] = []
        self.below: list[list[Column]] = []
        self.has_groups = sink.format == "latex" or (sink.format == "table" and sink.is_terminal)
        self.digits = digits or DEFAULT_DIGITS
        columns = (
            named_columns(statement, rows[0], names) if names else self._usual(statement, rows)
        )
        self.shown = self.styled(columns, rows, not slack)
        for each in self.shown:
            each.measure(rows, sink, slack)
        if not names:
            self._fit(sink, rows[0].variant == CLASSICAL)

    def styled(self, columns: list[Column], rows: list[Row], is_complete: bool) -> list[Shown]:
        shown = [Shown(column, rows, self.digits) for column in columns]
        for each in shown:
            if each.is_checked and each.column.kind == CONSTRAINT:
                each.match_multiplier(rows, is_complete)
        return shown

    def _usual(self, statement: Statement, rows: list[Row]) -> list[Column]:
        first, *cells = (Column(CELL, name) for name in rows[0].cells)
        columns = [first]
        if rows[0].variant == CLASSICAL and PENALTY in cells:
            columns.append(PENALTY)  # Each of c, x, h and λ follows from those on its left.
            is_blank = all(math.isnan(row.cells.get("barrier", math.nan)) for row in rows)
            cells = [c for c in cells if c != PENALTY and not (is_blank and c.label == "barrier")]
        kinds = [VARIABLE, *[CONSTRAINT] * shows_constraints(rows[0]), MULTIPLIER]
        for kind in kinds if rows[0].x is not None else ():
            members = of_kind(statement, kind)
            if len(members) <= FEW_COMPONENTS:
                columns += members
            else:
                self.left_out.append(f"the {counted(len(members), kind.removesuffix('s'))}")
        return columns + cells

    def _fit(self, sink: Sink, is_classical: bool) -> None:
        parts: dict[str, list[Shown]] = {}
        for each in self.shown:
            parts.setdefault(each.part, []).append(each)
        order = [*TO_CHECK, *PRIORITY] if is_classical else PRIORITY
        kept = set(order[:2])
        for name in dict.fromkeys([*order, *parts]):
            if name not in parts or name in kept:
                continue
            tried = [each for each in self.shown if each.part in kept | {name}]
            if self._width(tried, sink) <= sink.width:
                kept.add(name)
            elif is_classical and name in TO_CHECK:
                self.below.append([each.column for each in (*parts["k"], *parts[name])])
            else:
                self.left_out.append(SHORT_NAMES.get(name, name))
        self.shown = [each for each in self.shown if each.part in kept]

    def _width(self, shown: list[Shown], sink: Sink) -> int:
        """On a terminal, a group is at least as wide as its title."""
        total = -len(GAP)
        for title, members in groupby(zip(titles(shown), shown, strict=True), lambda pair: pair[0]):
            least = len(title + GAP) if self.has_groups and sink.format == "table" else 0
            total += max(least, sum(each.width + len(GAP) for _, each in members))
        return total
