"""The values that `--vary` gives to parameters: ranges, lists, and CSV files of scenarios."""

import math
from itertools import product
from pathlib import Path

import numpy as np

from dualsolve.core.errors import Place, excerpt
from dualsolve.files import limits
from dualsolve.files.spreadsheet import Spreadsheet
from dualsolve.files.text import decode, read_bytes

MOST_SCENARIOS = 1_000_000  # hours of solving, and their rows are held in memory
RANGE_DIGITS = 15  # so that a range gives 0.3, and not 0.30000000000000004

Scenario = dict[str, float]


def read_scenarios(texts: tuple[str, ...]) -> list[Scenario]:
    """Every combination, with the last changing fastest."""
    axes = [_typed(text) if "=" in text else _from_file(text) for text in texts]
    names = [name for axis in axes for name in axis[0]]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise Place("--vary", 0, twice).error("this parameter is varied twice")
    _require_few(math.prod(map(len, axes)))
    return [{k: v for part in parts for k, v in part.items()} for parts in product(*axes)]


def _require_few(count: int) -> None:
    if count > MOST_SCENARIOS:
        raise Place("--vary").error(f"more scenarios than the limit of {MOST_SCENARIOS:,}")


def _typed(text: str) -> list[Scenario]:
    name, _, given = (part.strip() for part in text.partition("="))
    try:
        if ":" in given:
            first, last, count = given.split(":")
            _require_few(int(count))
            with np.errstate(all="ignore"):
                spaced = np.linspace(float(first), float(last), int(count))
            values = [float(f"{value:.{RANGE_DIGITS}g}") for value in spaced]
        else:
            values = list(map(float, given.split(",")))
    except ValueError:
        values = []
    if not (name and values and all(map(math.isfinite, values))):
        raise Place("--vary", 0, name).error(
            f"expected FIRST:LAST:COUNT or numbers with commas between, not '{excerpt(given)}'"
        )
    return [{name: value} for value in values]


def _from_file(file: str) -> list[Scenario]:
    if not Path(file).exists():
        raise Place("--vary").error(f"'{excerpt(file)}' is neither NAME=VALUES nor a CSV file")
    place = Place(file)
    sheet = Spreadsheet(decode(read_bytes(Path(file), limits.FILE_BYTES, place), file), file)
    columns = {name: sheet.column(name, None, place) for name in sheet.names()}
    if len({len(column.lines) for column in columns.values()}) > 1:
        line = max(line for column in columns.values() for line in column.lines)
        raise Place(file, line).error("a cell is missing; fill it in")
    values = (column.values.ravel().tolist() for column in columns.values())
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]
    if not rows:
        raise place.error("expected a header row of parameter names, then a row for each scenario")
    return rows
