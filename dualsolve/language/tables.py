"""Sets and tables from data files."""

import functools
import operator
import re
from copy import copy
from pathlib import Path

import numpy as np

from dualsolve.core.arrays import Indices, joined
from dualsolve.core.errors import Place, ProblemError, excerpt
from dualsolve.core.labels import Keys, Vocabulary, first_appearances, first_repeat
from dualsolve.core.members import Members
from dualsolve.files.cells import is_number, is_placeholder
from dualsolve.files.data import DataFiles
from dualsolve.files.document import Items, Mapping, Node, as_pairs, as_text
from dualsolve.files.framing import SETTLE
from dualsolve.files.grid import Grid
from dualsolve.files.pacing import paced, slices
from dualsolve.files.readings import Reading
from dualsolve.files.rows import are_years, is_label
from dualsolve.files.spec import FileSpec
from dualsolve.language.namespace import EITHER, LABEL, NUMBER
from dualsolve.language.scope import Parameter
from dualsolve.language.tokens import canonical, is_name

LABELS_AT_ONCE = 250_000  # up to half a second between looks at the time limit
LARGEST_EXACT = 1e15  # a longer number may be an identifier, whose last digits count


def _codes(cells: list[str], words: Vocabulary) -> Indices:
    return joined(
        [words.codes(cells[some]) for some in slices(len(cells), LABELS_AT_ONCE)], np.int64
    )


def labels_in(grid: Grid, columns: list[int], words: Vocabulary) -> list[Indices]:
    """The codes of columns in which every cell must have a label."""
    cells = functools.reduce(operator.add, map(grid.texts, columns))
    codes = _codes(cells, words).reshape(len(columns), len(grid.lines))
    for row, k in np.argwhere(words.find("") == codes.T)[:1].tolist():
        raise grid.cell(row, columns[k]).error("a label is missing; fill it in")
    return list(codes)


def tuple_text(columns: list[Indices], row: int, words: Vocabulary) -> str:
    parts = [excerpt(words.text(column[row])) for column in columns]
    return f"({', '.join(parts)})" if len(parts) > 1 else f"'{parts[0]}'"


def _headed(files: DataFiles, spec: FileSpec, wanted: list[str]) -> Grid:
    grid = files.grid(spec, wanted if spec.header is not False else [], spec.header)
    cells = grid.heading.cells
    if spec.header is None and not wanted and all(map(is_number, cells)) and not are_years(cells):
        grid.require_headings()
        raise grid.place.error(f"{grid.heading.quoted} holds no headings; {SETTLE}")
    grid.warn_of_totals()
    return grid


def set_from_file(node: Mapping, files: DataFiles) -> Members:
    """The distinct values of a column, or of several, in their order of appearance."""
    spec = FileSpec(node, ["column"])
    grid = _headed(files, spec, names := spec.names("column"))
    if not names:
        grid.require_headings()
    if not names and len(grid.heading.filled) > 1:
        raise node.place.error(f"say which `column` of {grid.file}: {grid.heading.quoted}")
    if not names and spec.header is None:
        known = f"{node.place.name} {Path(spec.name).stem}".casefold()
        if grid.heading.cells[0].casefold().rstrip("sy") not in known:
            files.warn(grid.place, f"{grid.heading.quoted} is taken as a heading; {SETTLE}")
    found = [grid.find(name, node.place) for name in names] or [grid.heading.width - 1]
    columns = labels_in(grid, found, files.words)
    rows = first_appearances(columns)
    return Members.of(Keys([column[rows] for column in columns], files.words, headings=names))


class Table:
    """Its members are its keys, or the numbers of its rows."""

    def __init__(self, name: str, node: Node, files: DataFiles) -> None:
        if not isinstance(node, Mapping):
            raise node.place.error("a table is `{file: PATH, key: HEADING}`")
        spec = FileSpec(node, ["key", "columns", "default"])
        self.name, self.files = name, files
        self.aliases = _aliases(spec.fields.get("columns"))
        keys = [self.aliases.get(canonical(key), key) for key in spec.names("key")]
        is_by_place = isinstance(spec.fields.get("columns"), Items) and spec.header is False
        if is_by_place:
            self.aliases = {alias: str(k + 1) for k, alias in enumerate(self.aliases)}
            keys = [self.aliases.get(canonical(key), key) for key in keys]
        self.grid = grid = _headed(files, spec, keys)
        for heading in self.aliases.values():
            grid.find(heading, spec.fields["columns"].place)
        defaults = as_pairs(spec.fields["default"]) if "default" in spec.fields else []
        self._defaults = {self._find(key.text, key.place): spec.default(v) for key, v in defaults}
        self._columns: dict[tuple[int, str], Parameter] = {}
        self.members = Members((1,), (len(grid.lines),))
        if keys:
            codes = labels_in(grid, [grid.find(key, node.place) for key in keys], files.words)
            if repeat := first_repeat(codes):
                row, earlier = repeat
                raise (
                    self.line(row)
                    .named(name)
                    .error(
                        f"the key {tuple_text(codes, row, files.words)} is already on line "
                        f"{grid.lines[earlier]}; remove one row, or add a column to `key`"
                    )
                )
            self.members = Members.of(Keys(codes, files.words, is_key=True, headings=keys))

    def line(self, row: int) -> Place:
        return Place(self.grid.file, self.grid.lines[row])

    def has(self, name: str) -> bool:
        return name in self.aliases or name.casefold() in map(str.casefold, self.grid.heading.cells)

    def _find(self, name: str, at: Place) -> int:
        awkward = [h for h in self.grid.heading.filled if not is_name(re.sub(r"[\s-]", "_", h))]
        unnamed = [heading for heading in awkward if heading not in self.aliases.values()]
        close = [heading for heading in unnamed if name.casefold() in heading.casefold()] or unnamed
        mend = f" (to name one, say `columns: {{{name}: {excerpt(close[0])}}}`)" if close else ""
        return self.grid.find(self.aliases.get(name, name), at, mend)

    def column(self, name: str, wanted: str, at: Place) -> Parameter:
        column = self._find(name, at)
        if (column, wanted) not in self._columns:
            self._columns[column, wanted] = self._read(name, column, wanted, at)
        return self._columns[column, wanted]

    def _read(self, name: str, column: int, wanted: str, at: Place) -> Parameter:
        grid, cells = self.grid, self.grid.columns[column]
        if wanted == LABEL:
            return Parameter(self.members, _codes(grid.texts(column), self.files.words))
        if wanted == NUMBER:
            if (default := self._defaults.get(column)) is None or not cells:
                values = grid.numbers(column)
            else:
                values = grid.numbers_at(
                    np.arange(len(cells)), np.full(len(cells), column), default
                )
            heading = grid.heading.cells[column]
            reading = Reading(f"{self.name}.{name}", grid.file, values, heading, None, grid.lines)
            reading.used[:] = True
            self.files.readings.append(reading)
            return Parameter(self.members, values)
        if column in self._defaults:
            return self.column(name, NUMBER, at)
        try:
            if is_number(next((cell for cell in cells if not is_placeholder(cell)), "")):
                numbers = self.column(name, NUMBER, at)
                if not (np.abs(numbers.values[np.isfinite(numbers.values)]) >= LARGEST_EXACT).any():
                    return numbers
        except ProblemError:
            if _are_measurements(cells):
                raise
        return self.column(name, LABEL, at)

    def with_column(self, name: str, values: Parameter, at: Place) -> "Table":
        """The same table, with other values in one column."""
        twin, column = copy(self), self._find(name, at)
        twin._columns = self._columns | {(column, w): values for w in (NUMBER, EITHER, LABEL)}
        return twin


def _are_measurements(cells: list[str]) -> bool:
    """Fractions with a gap or a slip among them, as against labels that are partly numbers."""
    has_fraction = any(is_number(cell) and not cell.strip().isdigit() for cell in paced(cells))
    return has_fraction and not any(map(is_label, cells))


def _aliases(node: Node | None) -> dict[str, str]:
    """The heading of each name under `columns`."""
    if isinstance(node, Items):
        return {canonical(as_text(item)): as_text(item) for item in node.items}
    pairs = as_pairs(node) if node else []
    for key, value in pairs:
        if not as_text(value):
            raise key.place.error("a heading is missing; put one with a comma in quotes")
        if not is_name(key.text):
            raise key.place.error("not a usable name; write `columns: {NAME: HEADING}`")
    return {canonical(key.text): as_text(value) for key, value in pairs}
