"""Blocks as CSV and Markdown. A user's text stays text in each."""

import csv
import io
import re
from collections.abc import Iterable

from dualsolve.core.errors import printable
from dualsolve.output.page.document import (
    Block,
    Cell,
    Equation,
    Figure,
    Paragraph,
    Table,
    numeric_columns,
)
from dualsolve.output.page.latex import array

FORMULA_STARTS = ("=", "+", "-", "@")  # what a spreadsheet would run
MARKDOWN_SPECIAL = re.compile(r"([\\`*_\[\]<>|~$&#!])")


def flat_headings(table: Table) -> list[str]:
    return [
        ", ".join(filter(None, parts)) for parts in zip(*table.groups, table.headings, strict=True)
    ]


def as_inert_text(text: str) -> str:
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) else text


def csv_line(cells: Iterable[Cell]) -> str:
    def field(cell: Cell) -> str:
        if isinstance(cell, Figure):
            return cell.text if cell.exact is None else cell.exact
        return as_inert_text(cell)

    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(field, cells))
    return line.getvalue()


def as_csv(blocks: list[Block]) -> str:
    """The tables alone, with an empty line between two."""
    tables = [block for block in blocks if isinstance(block, Table)]
    if parts := [
        row for each in blocks if isinstance(each, Equation) for row in each.as_table().rows
    ]:
        tables.append(Table(["part", "formula"], parts))
    return "\n".join(csv_line(flat_headings(t)) + "".join(map(csv_line, t.rows)) for t in tables)


def _markdown(cell: Cell) -> str:
    if isinstance(cell, Figure):
        return cell.text
    text = MARKDOWN_SPECIAL.sub(r"\\\1", printable(cell))
    return re.sub(r"^([-+=])|(?<=\d)([.)])(?= )", r"\\\1\2", text)


def as_markdown(blocks: list[Block]) -> str:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |\n"

    def block(each: Block) -> str:
        if isinstance(each, Paragraph):
            return (
                (f"**{_markdown(each.lead)}**" if each.lead else "") + _markdown(each.text) + "\n"
            )
        if isinstance(each, Equation):
            return f"$$\n{array(each)}\n$$\n"
        rule = line("--:" if is_numeric else ":--" for is_numeric in numeric_columns(each))
        body = "".join(line(map(_markdown, row)) for row in each.rows)
        return line(map(_markdown, flat_headings(each))) + rule + body

    return "\n".join(map(block, blocks))
