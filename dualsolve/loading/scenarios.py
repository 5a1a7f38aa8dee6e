"""The values that `--vary` gives to parameters and options: ranges, lists, and files of them."""

import math
import re
from collections.abc import Container
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from dualsolve.core.errors import Place, excerpt, suggestion
from dualsolve.files.cells import is_error, is_number
from dualsolve.files.data import DataFiles
from dualsolve.files.document import Mapping, Node, Text
from dualsolve.files.spec import FileSpec
from dualsolve.language.data_sections import declared_values
from dualsolve.language.declarations import PLAIN_NUMBER

MOST_SCENARIOS = 1_000_000  # hours of solving, and their rows are held in memory
RANGE_DIGITS = 15  # so that a range gives 0.3, and not 0.30000000000000004

LAYOUT = "expected a header row of parameter names, then a row for each scenario"
NAMING_HEADINGS = ("scenario", "name", "case", "label", "id", "run", "#", "")
NAME = ""  # the key of a scenario's name, which no parameter has
OPTION = "options."  # before the name of an option of the method

Scenario = dict[str, float | str]


def read_scenarios(
    texts: tuple[str, ...], sections: dict[str, Node], options: Container[str] = ()
) -> tuple[list[Scenario], dict[str, str]]:
    """Every combination, with the last changing fastest; and the option that a name sets, if any.

    `sections` are the problem's, and `options` may be named bare if it has no such name itself.
    """
    data = declared_values(sections)
    axes = [_typed(t, data, options) if "=" in t else _from_file(t, data) for t in texts]
    names = [name for axis in axes for name in axis[0] if name != NAME]
    varied = {name: key for name in names if (key := _option(name, data, options))}
    targets = [OPTION + varied[name] if name in varied else name for name in names]
    for name, target in zip(names, targets, strict=True):
        if targets.count(target) > 1:
            noun = "option" if name in varied else "parameter"
            raise Place("--vary", 0, name).error(f"this {noun} is varied twice")
    _require_few(math.prod(map(len, axes)))
    return list(map(_combined, product(*axes))), varied


def _option(name: str, data: dict[str, Node], options: Container[str] = ()) -> str | None:
    """A cell of a table called `options` has a subscript, so it is never taken for an option."""
    if name.startswith(OPTION) and "[" not in name:
        return name.removeprefix(OPTION).casefold()
    return name if name in options and not _target(name, data) else None


def _settings(texts: list[str]) -> list[float] | list[str]:
    """An option's values. Words and fractions are for the option itself to read."""
    are_numbers = all(PLAIN_NUMBER.fullmatch(text) for text in texts)
    return list(map(float, texts)) if are_numbers else texts


def _combined(parts: tuple[Scenario, ...]) -> Scenario:
    scenario = {name: value for part in parts for name, value in part.items()}
    if NAME in scenario:
        scenario[NAME] = ", ".join(str(part[NAME]) for part in parts if NAME in part)
    return scenario


def _is_word(given: Node | None) -> bool:
    return isinstance(given, Text) and not PLAIN_NUMBER.fullmatch(given.text)


def _takes_labels(name: str, data: dict[str, Node], texts: list[str]) -> bool:
    return _is_word(data.get(name)) and all(texts) and not any(map(is_number, texts))


def _require_few(count: int) -> None:
    if count > MOST_SCENARIOS:
        raise Place("--vary").error(f"more scenarios than the limit of {MOST_SCENARIOS:,}")


def _typed(text: str, data: dict[str, Node], options: Container[str]) -> list[Scenario]:
    name, _, given = (part.strip() for part in text.partition("="))
    if ":" not in given and _option(name, data, options):
        return [{name: value} for value in _settings([*map(str.strip, given.split(","))])]
    if ":" not in given and _takes_labels(
        name, data, labels := [*map(str.strip, given.split(","))]
    ):
        return [{name: label} for label in labels]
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


def _target(heading: str, data: dict[str, Node]) -> str | None:
    """What a heading sets, such as `demand` or `capacity[Leeds]`, with the file's own spelling."""
    written = re.split(r"[.\[]", heading)[0]
    folded = re.sub(r"[\s-]+", "_", written.strip().casefold())
    alike = [written] if written in data else [name for name in data if name.casefold() == folded]
    return alike[0] + heading.removeprefix(written) if len(alike) == 1 else None


def _from_file(file: str, data: dict[str, Node]) -> list[Scenario]:
    if not Path(file).exists():
        raise Place("--vary").error(f"'{excerpt(file)}' is neither NAME=VALUES nor a CSV file")
    place = Place(file)
    spec = FileSpec(Mapping(place, [(Text(place, "file"), Text(place, file))]), ())
    grid, columns = DataFiles(Path()).grid(spec, [], None), dict[str, list[Any]]()
    if not grid.lines or all(map(is_number, grid.heading.filled)):
        raise place.error(LAYOUT)
    grid.require_headings()
    grid.warn_of_totals()
    worded = [name for name, given in data.items() if _is_word(given)]  # perhaps with a label
    naming: dict[bool, int] = {}  # the first column of text, by whether it is headed so
    for k, heading in enumerate(grid.heading.cells):
        name = heading if _option(heading, data) else _target(heading, data)
        cells = grid.texts(k) if name else grid.columns[k]
        texts = [cell.strip() for cell in cells]
        if name in columns:
            raise grid.place.named(heading).error("two columns set this parameter; keep one")
        if name and _option(name, data):
            columns[name] = _settings(texts)
            continue
        if name:
            columns[name] = texts if _takes_labels(name, data, texts) else grid.numbers(k).tolist()
            continue
        is_text = not (any(map(is_number, texts)) or suggestion(heading, worded))
        is_headed = heading.casefold() in NAMING_HEADINGS and (bool(heading) or not k)
        if not (is_text or is_headed):
            mend = suggestion(heading, data, "a column that names the rows is headed `scenario`")
            unknown = excerpt(heading) or f"column {k + 1}"
            raise grid.place.error(f"there is no scalar parameter '{unknown}'{mend}")
        if any(text and not is_error(text) for text in texts):
            naming.setdefault(is_headed and bool(heading), k)
    if naming:
        columns[NAME] = [cell.strip() for cell in grid.texts(naming[max(naming)])]
    if not columns.keys() - {NAME}:
        raise place.error(LAYOUT)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
