"""What follows the iteration table: status, objective, variables and constraints."""

from collections.abc import Iterator

import numpy as np

from dualsolve.core.arrays import EPSILON, Vector
from dualsolve.core.errors import counted
from dualsolve.core.families import Layout
from dualsolve.output.page.document import Block, Cell, Figure, Paragraph, Table
from dualsolve.output.page.numbers import DEFAULT_DIGITS, plain
from dualsolve.solving.result import Result

WHOLE_FAMILY = 10  # members; a larger family shows its first few and its last
FIRST_FEW = 3
MOST_LINES = 40
OBJECTIVE_EXTRA_DIGITS = 3
LAST_BITS = 4 * EPSILON  # of a constraint's value; a smaller slack is the processor's rounding


def status_line(result: Result) -> Paragraph:
    tone = "bold green" if result.status == "optimal" else "bold red"
    return Paragraph(f": {result.message}", result.status, tone)


def summary(result: Result, digits: int | None = None, is_full: bool = False) -> list[Block]:
    found = result.solution
    if not found:
        return [status_line(result)]
    statement, wide = found.statement, digits or DEFAULT_DIGITS + OBJECTIVE_EXTRA_DIGITS
    facts = f" {plain(result.objective, wide) or 'undefined'}"
    if result.dual_bound is not None:
        facts += f", dual bound {plain(result.dual_bound, wide)},"
    facts += f" after {counted(result.iterations, 'iteration')} of {result.method}"
    blocks: list[Block] = [status_line(result), Paragraph(facts, "objective")]
    if result.structure:
        blocks.append(Paragraph(f": {result.structure}", "structure"))
    of_variables = {"value": found.x}
    if found.bound_multipliers.any():
        of_variables["multiplier"] = found.bound_multipliers
    blocks.append(listing("variable", statement.variables, of_variables, digits, is_full))
    if statement.constraints.size:
        with np.errstate(invalid="ignore"):
            slack = np.minimum(found.c - statement.row_lower, statement.row_upper - found.c)
            slack = np.where(np.abs(slack) < LAST_BITS * np.abs(found.c), 0.0, slack)
        of_rows = {"value": found.c, "slack": slack, "multiplier": found.multipliers}
        blocks.append(listing("constraint", statement.constraints, of_rows, digits, is_full))
    return blocks


def listing(
    noun: str, layout: Layout, columns: dict[str, Vector], digits: int | None, is_full: bool = False
) -> Table:
    rows: list[list[Cell]] = []
    for index, count in ((k, 1) for k in range(layout.size)) if is_full else _abridged(layout):
        if count > 1:
            rows.append([f"... {count:,} more", *[""] * len(columns)])
        else:
            texts = (
                plain(values.item(index), digits or DEFAULT_DIGITS) for values in columns.values()
            )
            rows.append([layout.label(index), *map(Figure, texts)])
    return Table([noun, *columns], rows)


def _abridged(layout: Layout) -> Iterator[tuple[int, int]]:
    """The index at which each line starts, and how many members it stands for."""
    lines = 0
    for family in layout:
        first, size = family.offset, family.members.size
        if lines >= MOST_LINES and first < layout.size:
            yield first, layout.size - first
            return
        shown = [(first + k, 1) for k in range(size if size <= WHOLE_FAMILY else FIRST_FEW)]
        if size > WHOLE_FAMILY:
            shown += [(first + FIRST_FEW, size - FIRST_FEW - 1), (first + size - 1, 1)]
        lines += len(shown)
        yield from shown
