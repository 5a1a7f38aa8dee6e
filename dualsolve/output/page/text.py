"""Blocks laid out for a page of a given width, and as plain text."""

import textwrap
import unicodedata
from dataclasses import replace

from dualsolve.core.errors import printable
from dualsolve.core.records import value_record
from dualsolve.output.page.document import (
    Equation,
    Figure,
    Paragraph,
    Table,
    cell_text,
    numeric_columns,
    spans,
)
from dualsolve.output.page.numbers import aligned

GAP = "  "
LABEL_WIDTH = len("subject to") + len(GAP)
NARROWEST_TEXT = 24  # a last column of text is wrapped only if this much room is left for it


def width_of(text: str) -> int:
    """In a terminal's cells: none for a combining mark, and two for a wide character."""
    if text.isascii():
        return len(text)
    spacing = (c for c in text if unicodedata.category(c) not in ("Mn", "Me"))
    return sum(1 + (unicodedata.east_asian_width(c) in ("W", "F")) for c in spacing)


def padded(text: str, width: int, to_right: bool = True) -> str:
    padding = " " * (width - width_of(text))
    return padding + text if to_right else text + padding


def paragraph_lines(paragraph: Paragraph, width: int) -> list[str]:
    whole = printable(paragraph.lead + paragraph.text)
    return textwrap.wrap(whole, width, break_long_words=False, break_on_hyphens=False)


def equation_lines(equation: Equation, width: int) -> list[str]:
    lines = []
    for label, formula, _ in equation.lines:
        first, *rest = paragraph_lines(Paragraph(formula), width - LABEL_WIDTH - len(GAP))
        lines += [
            label.ljust(LABEL_WIDTH) + first,
            *(" " * LABEL_WIDTH + GAP + line for line in rest),
        ]
    return lines


@value_record
class Grid:
    """A table's head and the room for its columns, which is all that it takes to print a row."""

    headings: list[str]
    widths: list[int]
    gaps: list[int]  # after each column
    is_numeric: list[bool]
    groups: list[list[tuple[str, int]]]  # lines of titles, each with its count of columns
    page: int

    @property
    def width(self) -> int:
        return sum(self.widths) + sum(self.gaps)

    def padded(self, row: list[str]) -> list[str]:
        return list(map(padded, row, self.widths, self.is_numeric))

    def spanned(self, titles: list[tuple[str, int]]) -> "Grid":
        """With one column for each title."""
        widths, gaps, first = [], [], 0
        for _, count in titles:
            end = first + count
            widths.append(sum(self.widths[first:end]) + sum(self.gaps[first : end - 1]))
            gaps.append(self.gaps[end - 1])
            first = end
        return replace(self, widths=widths, gaps=gaps)

    def titled(self) -> "Grid":
        """With each group at least as wide as its title."""
        grid = replace(self, widths=list(self.widths))
        for titles in reversed(self.groups):
            first = 0
            for (title, count), room in zip(titles, grid.spanned(titles).widths, strict=True):
                grid.widths[first] += max(0, width_of(title) - room)
                first += count
        return grid

    def holding(self, rows: list[list[str]]) -> "Grid":
        """Wide enough for the numbers in these rows."""
        widths = [
            max(width, *(len(row[k]) for row in rows)) if self.is_numeric[k] else width
            for k, width in enumerate(self.widths)
        ]
        return replace(self, widths=widths)


def grid_of(table: Table, widths: list[int], is_numeric: list[bool], page: int) -> Grid:
    lines = (spans(table, depth) for depth in range(len(table.groups)))
    groups = [[(printable(title), count) for title, count in line] for line in lines]
    gaps = [len(GAP)] * (len(widths) - 1) + [0]
    headings = list(map(printable, table.headings))
    return Grid(headings, widths, gaps, is_numeric, groups, page).titled()


def laid_out(table: Table, page: int) -> list[tuple[Grid, list[list[str]]]]:
    """A table that is too wide goes on below, with its first column repeated."""
    is_numeric = numeric_columns(table)
    columns = []
    for k, heading in enumerate(table.headings):
        texts = [printable(cell_text(row[k])) for row in table.rows]
        figures = [r for r, row in enumerate(table.rows) if isinstance(row[k], Figure)]
        for r, text in zip(figures, aligned([texts[r] for r in figures]), strict=True):
            texts[r] = text
        columns.append([printable(heading), *texts])
    widths = [max(map(width_of, column)) for column in columns]
    widths = grid_of(table, widths, is_numeric, page).widths
    room = page - sum(widths[:-1]) - len(GAP) * (len(widths) - 1)
    if not is_numeric[-1] and room >= NARROWEST_TEXT:
        widths[-1] = min(widths[-1], room)
    parts = []
    for part in _parts(table, widths, page):
        groups = [[line[k] for k in part] for line in table.groups]
        head = Table([table.headings[k] for k in part], [], groups)
        grid = grid_of(head, [widths[k] for k in part], [is_numeric[k] for k in part], page)
        parts.append((grid, list(map(list, zip(*(columns[k][1:] for k in part), strict=True)))))
    return parts


def _parts(table: Table, widths: list[int], page: int) -> list[list[int]]:
    """The columns of each part; those under one top heading stay together if they can."""

    def fits(columns: list[int]) -> bool:
        return sum(widths[k] + len(GAP) for k in columns) <= page + len(GAP)

    counts = [count for _, count in spans(table, 0)] if table.groups else [1] * len(widths)
    counts[0] -= 1
    parts, first = [[0]], 1
    for count in filter(None, counts):
        group = list(range(first, first + count))
        for more in [group] if fits([0, *group]) else [[k] for k in group]:
            if len(parts[-1]) > 1 and not fits(parts[-1] + more):
                parts.append([0])
            parts[-1] += more
        first += count
    return parts


def table_lines(table: Table, page: int) -> list[str]:
    lines: list[str] = []
    for grid, rows in laid_out(table, page):
        lines += [""] * bool(lines) + head_lines(grid)
        lines += [line for row in rows for line in row_lines(grid, row)]
    return lines


def head_lines(grid: Grid) -> list[str]:
    def ruled(title: str, room: int) -> str:
        is_ruled = title and room >= width_of(title) + len("-  -")
        return f" {title} ".center(room, "-") if is_ruled else title.center(room)

    lines = [
        GAP.join(map(ruled, (title for title, _ in titles), grid.spanned(titles).widths)).rstrip()
        for titles in grid.groups
    ]
    return lines + row_lines(grid, grid.headings)


def row_lines(grid: Grid, row: list[str]) -> list[str]:
    """Text in the last column is wrapped."""
    *cells, last = grid.padded(row)
    start, lines = "".join(c + " " * gap for c, gap in zip(cells, grid.gaps, strict=False)), [last]
    if not grid.is_numeric[-1] and width_of(row[-1]) > grid.widths[-1]:
        lines = paragraph_lines(Paragraph(row[-1]), grid.widths[-1])
    indent = " " * width_of(start)
    return [(start + lines[0]).rstrip(), *(indent + more for more in lines[1:])]
