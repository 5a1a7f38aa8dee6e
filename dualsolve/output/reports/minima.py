"""What a multistart found."""

from collections import Counter
from typing import Any

from dualsolve.core.errors import counted
from dualsolve.core.families import Layout
from dualsolve.many.multistart import FIRST_VARIABLES, Minimum
from dualsolve.output.page.document import Block, Cell, Figure, Paragraph, Table
from dualsolve.output.page.numbers import DEFAULT_DIGITS, plain


def minima_blocks(
    minima: list[Minimum], statuses: Counter[str], variables: Layout, digits: int | None
) -> list[Block]:
    endings = ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
    found = counted(len(minima), "distinct local optimum", "distinct local optima")
    above = "the best" if minima else "the first start"
    sentence = f" ({endings}) reached {found}. The run above is {above}."
    blocks: list[Block] = [Paragraph(sentence, counted(statuses.total(), "start"))]
    shown = range(min(variables.size, FIRST_VARIABLES))
    rows: list[list[Cell]] = [
        [
            Figure(plain(value, digits or DEFAULT_DIGITS))
            for value in (each.shown[0], each.count, *each.shown[1:])
        ]
        for each in minima
    ]
    return blocks + [Table(["objective", "starts", *map(variables.label, shown)], rows)] * bool(
        rows
    )


def minima_report(
    minima: list[Minimum], statuses: Counter[str], variables: Layout
) -> dict[str, Any]:
    entries = [
        {"objective": each.objective, "count": each.count, "variables": variables.split(each.x)}
        for each in minima
    ]
    return {"minima": entries, "starts": dict(statuses)}
