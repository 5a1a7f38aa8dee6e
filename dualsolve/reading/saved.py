"""A result that `--format json` wrote, as a warm start: its point and multipliers, by name."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from dualsolve.arrays import Vector
from dualsolve.errors import Place
from dualsolve.families import Layout
from dualsolve.problem import Problem
from dualsolve.reading import limits
from dualsolve.reading.text import decode, read_bytes

log = logging.getLogger("dualsolve")

NEWEST_SCHEMA = 1


def read_result(path: str) -> dict[str, Any]:
    place = Place(path)
    try:
        saved = orjson.loads(decode(read_bytes(Path(path), limits.DATA_BYTES, place), path))
    except orjson.JSONDecodeError as error:
        raise Place(path, error.lineno).error(f"not valid JSON: {error.msg}") from None
    if not (isinstance(saved, dict) and isinstance(saved.get("variables"), dict)):
        raise place.error("no `variables` here; save a result with `run --format json`")
    if saved.get("schema", NEWEST_SCHEMA) not in range(1, NEWEST_SCHEMA + 1):
        raise place.error("saved by a newer dualsolve; upgrade this one to read it")
    return saved


def warm_started(
    problem: Problem, saved: dict[str, Any], file: str, is_exact: bool = False
) -> Problem:
    """What the result lacks keeps its start, unless the result must fit exactly."""
    statement, x, y = problem.statement, problem.start.copy(), problem.multipliers.copy()
    multipliers, place = statement.multipliers.copy(), Place(file)
    missing = _fill(x, statement.variables, saved["variables"], place)
    if len(missing) == len(statement.variables.families):
        raise place.error(f"none of its variables fits those of {statement.place.file}")
    missing += _fill(multipliers, statement.constraints, saved.get("multipliers"), place)
    for name in missing[:1]:
        if is_exact:
            raise place.named(name).error("missing, or of another size; solve this problem again")
        log.warning("%s: missing or of another size, so it keeps its start", place.named(name))
    y[: len(multipliers)] = statement.signs * multipliers
    return problem.starting_from(problem.within_bounds(x), problem.with_right_signs(y), warm=True)


def _fill(values: Vector, layout: Layout, saved: Any, place: Place) -> list[str]:
    """Returns the names of the families that the result does not have in their shape."""
    missing = []
    for family in layout:
        if not isinstance(saved, dict) or family.name not in saved:
            missing.append(family.name)
            continue
        try:
            found = np.array(saved[family.name], dtype=float)
        except (TypeError, ValueError):
            raise place.named(family.name).error("expected a number or a list of them") from None
        if found.shape == family.members.shape or not (found.size or family.members.size):
            found = found.ravel()
            values[family.span] = np.where(np.isfinite(found), found, values[family.span])
        else:
            missing.append(family.name)
    return missing
