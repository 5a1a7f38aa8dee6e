"""Blocks as plain text of a given width."""

import textwrap

from dualsolve.core.errors import printable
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
    if text.isascii():
        return len(text)
    from rich.cells import cell_len  # slow to import

    return cell_len(text)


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


def table_lines(table: Table, width: int) -> list[str]:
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
    for depth in reversed(range(len(table.groups))):
        first = 0
        for title, count in spans(table, depth):
            room = sum(widths[first : first + count]) + len(GAP) * (count - 1)
            widths[first] += max(0, width_of(printable(title)) - room)
            first += count
    room = width - sum(widths[:-1]) - len(GAP) * (len(widths) - 1)
    if not is_numeric[-1] and room >= NARROWEST_TEXT:
        widths[-1] = min(widths[-1], room)
    lines: list[str] = []
    for part in _parts(table, widths, width):
        lines += [""] * bool(lines)
        shown = Table([], [], [[line[k] for k in part] for line in table.groups])
        for depth in range(len(shown.groups)):
            lines.append(_group_line(spans(shown, depth), [widths[k] for k in part]))
        for row in zip(*(columns[k] for k in part), strict=True):
            cells = [
                padded(text, widths[k], is_numeric[k]) for k, text in zip(part, row, strict=True)
            ]
            start, last = GAP.join([*cells[:-1], ""]), [cells[-1]]
            if not is_numeric[part[-1]] and width_of(row[-1]) > widths[part[-1]]:
                last = paragraph_lines(Paragraph(row[-1]), widths[part[-1]])
            lines += [start + last[0], *(" " * width_of(start) + more for more in last[1:])]
    return [line.rstrip() for line in lines]


def _parts(table: Table, widths: list[int], width: int) -> list[list[int]]:
    """The columns of each part; those under one top heading stay together."""
    counts = [count for _, count in spans(table, 0)] if table.groups else [1] * len(widths)
    counts[0] -= 1
    parts, first = [[0]], 1
    for count in filter(None, counts):
        more = list(range(first, first + count))
        if len(parts[-1]) > 1 and sum(widths[k] + len(GAP) for k in parts[-1] + more) > width + len(
            GAP
        ):
            parts.append([0])
        parts[-1] += more
        first += count
    return parts


def _group_line(titles: list[tuple[str, int]], widths: list[int]) -> str:
    cells, first = [], 0
    for title, count in titles:
        room = sum(widths[first : first + count]) + len(GAP) * (count - 1)
        title = printable(title)
        is_ruled = title and room >= width_of(title) + 4
        cells.append(f" {title} ".center(room, "-") if is_ruled else title.center(room))
        first += count
    return GAP.join(cells)
