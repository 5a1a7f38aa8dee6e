"""Solving a file's runs again, and holding each expected value against what comes out."""

import math
import time
from dataclasses import replace
from decimal import Decimal

import numpy as np

from dualsolve.checking.runs import plan_of
from dualsolve.core.deadline import time_limit
from dualsolve.core.errors import excerpt
from dualsolve.core.records import value_record
from dualsolve.language.constants import Constants
from dualsolve.language.declarations import PLAIN_NUMBER
from dualsolve.language.parser import parse_formula
from dualsolve.language.scope import Scope
from dualsolve.loading.expectations import Cell, Expectations, Run, read_expectations
from dualsolve.loading.source import Source
from dualsolve.solving.columns import CELL, CONSTRAINT, MULTIPLIER, Column, components, resolve
from dualsolve.solving.driver import load_and_run
from dualsolve.solving.result import Result

EXACT_TOLERANCE = 1e-6  # for a whole number or a formula, which has no last printed digit
ROUNDING_ROOM = 1e-4  # of a unit in the last place, for a value that lies on a tie
SUMMARY_VALUES = ("objective", "dual_bound", "iterations")


@value_record
class Compared:
    cell: Cell
    column: Column
    found: float | str | None
    agrees: bool
    remark: str = ""

    @property
    def key(self) -> str:
        return column_key(self.column) + self.remark


@value_record
class Outcome:
    run: Run
    result: Result
    compared: list[Compared]
    seconds: float

    @property
    def differences(self) -> list[Compared]:
        return [each for each in self.compared if not each.agrees]


def solve_runs(
    source: Source, seconds_each: float | None = None, only_expected: bool = False
) -> tuple[Expectations, list[Outcome]]:
    expected, outcomes = read_expectations(source.sections), []
    for run in expected.runs:
        if run.cells or not only_expected:
            began = time.perf_counter()
            with time_limit(seconds_each):
                result = _solve(source, run, expected.columns)
            compared = [_compare(cell, result, expected) for cell in run.cells]
            outcomes.append(Outcome(run, result, compared, time.perf_counter() - began))
    return expected, outcomes


def _solve(source: Source, run: Run, columns: tuple[str, ...]) -> Result:
    rows, limit = [cell.k for cell in run.cells], run.iteration_limit
    if limit is None and rows and None not in rows:
        limit = max(k or 0 for k in rows)
    plan = replace(plan_of(run), iteration_limit=limit, columns=columns)
    result = load_and_run(source.file, lambda: source.compile_with(run.parameters), plan)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result


def _compare(cell: Cell, result: Result, expected: Expectations) -> Compared:
    if cell.name == "status" and cell.k is None:
        return Compared(cell, Column(CELL, cell.name), result.status, result.status == cell.wanted)
    column, found = _found(cell, result)
    agrees = _agrees(found, cell.wanted, cell, expected)
    if cell.misprint and _agrees(found, cell.printed, cell, expected):
        return Compared(cell, column, found, False, " (listed as a misprint, but right)")
    return Compared(cell, column, found, agrees)


def _found(cell: Cell, result: Result) -> tuple[Column, float | None]:
    solution = result.solution
    if cell.k is None and cell.name in SUMMARY_VALUES:
        return Column(CELL, cell.name), getattr(result, cell.name)
    if not (solution and result.rows):
        return Column(CELL, cell.name), None
    cells = {} if cell.k is None else result.rows[0].cells
    kind, _, member = cell.name.partition(".")
    # A file's own family may be called `constraints`, and be given by label.
    of_family = components(solution.statement, f"{kind}[{member}]") if kind == CONSTRAINT else []
    columns = of_family or resolve(solution.statement, cells, cell.name, cell.place)
    if len(columns) != cell.count:
        given = f"{cell.count} expected; name one member, or list them all"
        raise cell.place.error(f"{excerpt(cell.name)} has {len(columns)} values, not the {given}")
    column = columns[cell.position or 0]
    if cell.k is not None:
        return column, result.rows[cell.k].value(column) if cell.k < len(result.rows) else None
    return column, solution.of_kind(column.kind).item(column.position)


def column_key(column: Column) -> str:
    """Its name in JSON and CSV."""
    if column.kind == CONSTRAINT:
        return f"{CONSTRAINT}.{column.label}"
    return f"mult({column.label})" if column.kind == MULTIPLIER else column.label


def last_place(text: str) -> float | None:
    """One unit in the last printed digit; None for a whole number or a formula."""
    if not PLAIN_NUMBER.fullmatch(text) or text.lstrip("+-").isdigit():
        return None
    return 10.0 ** int(Decimal(text).as_tuple().exponent)


def _agrees(found: float | None, text: str, cell: Cell, expected: Expectations) -> bool:
    with np.errstate(all="ignore"):
        wanted = float(Constants().value(parse_formula(text, cell.place), Scope(cell.place)))
    if found is None or not math.isfinite(found) or not math.isfinite(wanted):
        return found == wanted
    unit = last_place(text)
    if expected.tolerance or unit is None:
        return abs(found - wanted) <= (expected.tolerance or EXACT_TOLERANCE) * max(1, abs(wanted))
    # A table that cuts digits off may still round now and then.
    excess = (found - wanted) / unit * math.copysign(1, wanted or found)
    most = 1.0 - ROUNDING_ROOM if expected.rounding == "cut" else 0.5 + ROUNDING_ROOM
    return -0.5 - ROUNDING_ROOM <= excess < most
