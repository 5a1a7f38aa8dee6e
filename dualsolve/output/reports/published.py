"""A file's runs side by side as its paper lays them out, and the report of a check."""

import math
from typing import Any

from dualsolve.checking.comparison import Compared, Outcome, column_key, last_place
from dualsolve.core.errors import Place
from dualsolve.loading.expectations import Expectations
from dualsolve.output.page.document import Block, Cell, Figure, Name, Paragraph, Table
from dualsolve.output.page.numbers import DEFAULT_DIGITS, Style, exact, plain
from dualsolve.output.reports.columns import heading_of
from dualsolve.output.reports.iterations import View
from dualsolve.solving.columns import Column, components, resolve
from dualsolve.solving.result import SCHEMA

EXTRA_DIGITS = 3  # shown of a value that differs


def as_printed(each: Compared, rounding: str) -> Cell:
    """The value found, to the digits of the one expected."""
    found, wanted = each.found, each.cell.wanted
    if found is None or isinstance(found, str):
        return found or ""
    if (unit := last_place(wanted)) is None or not math.isfinite(found):
        return Figure(plain(found), exact(found))
    decimals = len(wanted.lower().partition("e")[0].partition(".")[2])
    style = Style(decimals, "e" in wanted.lower())
    cut = style.text(math.trunc(found / unit) * unit)
    is_cut = rounding == "cut" and float(cut) == float(wanted)
    return Figure(cut if is_cut else style.text(found), exact(found))


def _heading(column: Column, is_csv: bool) -> str:
    return column_key(column) if is_csv else heading_of(column)


def published_table(
    expected: Expectations, outcomes: list[Outcome], place: Place, is_csv: bool = False
) -> list[Block]:
    blocks: list[Block] = [Paragraph("", expected.title)] if expected.title else []
    compared = [(outcome, each) for outcome in outcomes for each in outcome.compared]
    if not compared or any(each.cell.k is not None for _, each in compared):
        blocks.append(_rows(expected, outcomes, place, is_csv))
    if any(each.cell.k is None for _, each in compared):
        blocks.append(_finals(expected, outcomes, is_csv))
    reasons: dict[str, list[str]] = {}
    for outcome, each in compared:
        if each.cell.misprint:
            printed = f"{_where(outcome, each)} is printed {each.cell.printed}"
            reasons.setdefault(each.cell.misprint.reason, []).append(printed)
    blocks += [
        Paragraph(f": {'; '.join(cells)}. {why}", "Misprint") for why, cells in reasons.items()
    ]
    return blocks + [
        Paragraph(f": {_where(outcome, each)} should be {each.cell.wanted}.", "Differs", "bold red")
        for outcome, each in compared
        if not each.agrees
    ]


def _where(outcome: Outcome, each: Compared, is_csv: bool = False) -> str:
    row = "" if each.cell.k is None else f"k = {each.cell.k}"
    label = _heading(each.column, is_csv) + each.remark
    return ", ".join(filter(None, [outcome.run.name, row, label]))


def _groups(headings: list[list[str]]) -> list[list[str]]:
    depth = max(len(each) if any(each) else 0 for each in headings)
    return [["", *((each + [""] * depth)[level] for each in headings)] for level in range(depth)]


def _rows(expected: Expectations, outcomes: list[Outcome], place: Place, is_csv: bool) -> Table:
    headings: list[list[str]] = []
    columns: list[dict[int, Cell]] = []
    has_cells = any(outcome.compared for outcome in outcomes)
    of_any_run = {each.cell.name for outcome in outcomes for each in outcome.compared}
    for outcome in outcomes:
        rows, solution = outcome.result.rows, outcome.result.solution
        if not (solution and rows) or (
            has_cells and all(c.cell.k is None for c in outcome.compared)
        ):
            continue
        named = {each.cell.name for each in outcome.compared}
        for name in expected.columns:
            is_own = name in named or name in rows[0].cells or components(solution.statement, name)
            if name in of_any_run and not is_own:
                continue  # The runs may differ in their method or their size.
            for column in resolve(solution.statement, rows[0].cells, name, place):
                headings.append([*filter(None, outcome.run.headings), _heading(column, is_csv)])
                values = {k: row.value(column) for k, row in enumerate(rows)}
                style = Style.fitting(values.values(), DEFAULT_DIGITS, keeps_small=True)
                shown = (k for k in values if View().shows(k) or k == len(rows) - 1)
                cells = (each for each in outcome.compared if each.cell.name == name)
                columns.append(
                    {
                        c.cell.k: as_printed(c, expected.rounding)
                        for c in cells
                        if c.cell.k is not None
                    }
                    if has_cells
                    else {k: Figure(style.text(values[k]), exact(values[k])) for k in shown}
                )
    if len(expected.columns) == 1 and len(headings) == len(outcomes) > 1:
        headings = [each[:-1] for each in headings]  # the runs' names say enough
    body = [
        [Figure(str(k)), *(column.get(k, "") for column in columns)]
        for k in sorted(set().union(*columns))
    ]
    groups = _groups([each[:-1] for each in headings]) if headings else []
    return Table([Name("k"), *(each[-1] for each in headings)], body, groups)


def _finals(expected: Expectations, outcomes: list[Outcome], is_csv: bool) -> Table:
    headings: dict[str, str] = {}
    runs: dict[str, dict[str, Cell]] = {}
    for outcome in outcomes:
        for each in (each for each in outcome.compared if each.cell.k is None):
            heading = _heading(each.column, is_csv)
            headings[each.key] = heading + each.remark if each.remark else heading
            cells = runs.setdefault(outcome.run.name or "value", {})
            cells[each.key] = as_printed(each, expected.rounding)
    rows: list[list[Cell]] = [
        [heading, *(cells.get(key, "") for cells in runs.values())]
        for key, heading in headings.items()
    ]
    return Table(["final", *runs], rows)


def differences(outcomes: list[Outcome], is_csv: bool = False) -> Table:
    def shown(each: Compared) -> str:
        if each.found is None or isinstance(each.found, str):
            return each.found or "no such value"
        return plain(each.found, max(DEFAULT_DIGITS, len(each.cell.wanted)) + EXTRA_DIGITS)

    rows: list[list[Cell]] = [
        [str(each.cell.place.line), _where(outcome, each, is_csv), each.cell.wanted, shown(each)]
        for outcome in outcomes
        for each in outcome.differences
    ]
    return Table(["line", "cell", "expected", "found"], rows)


def outcomes_report(expected: Expectations, outcomes: list[Outcome]) -> dict[str, Any]:
    def cell(each: Compared) -> dict[str, Any]:
        misprint = each.cell.misprint
        return {
            "k": each.cell.k,
            "column": each.key,
            "found": each.found,
            "expected": each.cell.wanted,
            "agrees": each.agrees,
            "misprint": misprint and {"printed": each.cell.printed, "reason": misprint.reason},
        }

    runs = [
        {"name": o.run.name, "cells": list(map(cell, o.compared)), "result": o.result.report()}
        for o in outcomes
    ]
    return {"schema": SCHEMA, "title": expected.title, "runs": runs}
