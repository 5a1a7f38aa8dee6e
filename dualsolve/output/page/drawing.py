"""Tables and emphasis on a terminal, drawn by rich. Only a terminal imports this module.

Every text goes to rich as a `Text`, which it never reads as markup.
"""

import os

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.rule import Rule
from rich.table import Column, Table
from rich.text import Text

from dualsolve.output.page.text import Grid, row_lines

MOST_DRAWN = 1000  # rows of a table; rich takes a millisecond for each, so the rest are only padded


class Terminal:
    """A table has a rule above, below and under its head, and one under each group's title."""

    def __init__(self, is_unicode: bool) -> None:
        self.console = Console(color_system=None if os.environ.get("NO_COLOR") else "auto")
        self.heavy, self.light = ("━", "─") if is_unicode else ("=", "-")
        self.drawn = 0

    def line(self, line: str, lead: str, tone: str) -> None:
        styled = Text(line)
        styled.stylize(tone, 0, len(lead))
        self.console.print(styled, soft_wrap=True)

    def head(self, grid: Grid) -> None:
        self.drawn = 0
        self._rule(grid, self.heavy)
        for titles in grid.groups:
            spanned = grid.spanned(titles)
            self._cells(spanned, [[Text(title, justify="center") for title, _ in titles]])
            rules = [Rule(characters=self.light, style="dim") if t else Text() for t, _ in titles]
            self._cells(spanned, [list(rules)])
        self._cells(grid, [[Text(each, "bold") for each in grid.padded(grid.headings)]])
        self._rule(grid, self.light)

    def rows(self, grid: Grid, rows: list[list[str]]) -> None:
        count = max(0, MOST_DRAWN - self.drawn)
        if drawn := rows[:count]:
            texts: list[list[RenderableType]] = [list(map(Text, grid.padded(r))) for r in drawn]
            self._cells(grid.holding(drawn), texts)
        for row in rows[count:]:
            print(*row_lines(grid, row), sep="\n", flush=True)
        self.drawn += len(rows)

    def foot(self, grid: Grid) -> None:
        self._rule(grid, self.heavy)

    def _rule(self, grid: Grid, character: str) -> None:
        self._print(Rule(characters=character, style="none"), min(grid.width, grid.page))

    def _cells(self, grid: Grid, rows: list[list[RenderableType]]) -> None:
        sizes = zip(grid.widths, grid.gaps, strict=True)
        table = Table.grid(*(Column(width=width + gap, overflow="fold") for width, gap in sizes))
        for row in rows:
            cells = zip(row, grid.gaps, strict=True)
            table.add_row(*(Padding(cell, (0, gap, 0, 0)) for cell, gap in cells))
        self._print(table, grid.width)

    def _print(self, drawing: RenderableType, width: int) -> None:
        """The console takes the drawing's width, since rich would cut digits off to make it fit."""
        self.console.size = max(1, width), self.console.height
        self.console.print(drawing)
