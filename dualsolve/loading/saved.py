"""A result that `--format json` wrote, as a warm start: its point and multipliers, by name."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from dualsolve.core.arrays import Vector, every, some
from dualsolve.core.errors import Place
from dualsolve.core.families import Layout
from dualsolve.core.problem import Problem
from dualsolve.files import limits
from dualsolve.files.text import decode, read_bytes

log = logging.getLogger("dualsolve")

NEWEST_SCHEMA = 1
AT_KINK = 1e-6  # well above what a solved point is off by
KINK_ITERATIONS = 200  # this is only a start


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
    missing, fits = _fill(x, statement.variables, saved["variables"], place)
    if not fits:
        raise place.error(f"none of its variables fits those of {statement.place.file}")
    missing += _fill(multipliers, statement.constraints, saved.get("multipliers"), place)[0]
    for name in missing[:1]:
        if is_exact:
            raise place.named(name).error("missing, or of another size; solve this problem again")
        log.warning("%s: missing or of another size, so it keeps its start", place.named(name))
    y[: len(multipliers)] = statement.signs * multipliers
    x = problem.within_bounds(x)
    if problem.settle:
        x, _ = problem.settle(x, y)
        y = _with_kink_multipliers(problem, x, y)
    return problem.starting_from(x, problem.with_right_signs(y), warm=True)


@np.errstate(all="ignore")
def _with_kink_multipliers(problem: Problem, x: Vector, y: Vector) -> Vector:
    """The rows behind abs, min and max have no names to be saved by; stationarity gives theirs."""
    from scipy.sparse.linalg import LinearOperator, lsqr

    point, is_free = problem.at(x), (problem.lower < x) & (x < problem.upper)
    if not point.is_smooth:
        return y
    slack = np.minimum(point.c - problem.row_lower, problem.row_upper - point.c)
    is_unnamed = np.arange(problem.m) >= problem.statement.constraints.size
    is_unknown, y = is_unnamed & (slack <= AT_KINK), np.where(is_unnamed, 0.0, y)
    pull = LinearOperator(
        (problem.n, problem.m),
        lambda v: is_free * point.pull(is_unknown * v),
        lambda w: is_unknown * point.along(is_free * w),
        dtype=float,
    )
    rest = -point.lagrangian_gradient(y) * is_free
    return np.asarray(y + lsqr(pull, rest, atol=0, btol=0, iter_lim=KINK_ITERATIONS)[0])


def _fill(values: Vector, layout: Layout, saved: Any, place: Place) -> tuple[list[str], bool]:
    """The families, or the first members of them, that the result lacks; and whether it has any."""
    missing, has_any = [], False
    for family in layout:
        if not isinstance(saved, dict) or family.name not in saved:
            missing.append(family.name)
            continue
        try:
            is_given, found = family.members.gathered(saved[family.name])
        except (TypeError, ValueError):
            raise place.named(family.name).error("expected a number or a list of them") from None
        np.copyto(values[family.span], found, where=np.isfinite(found))
        has_any = has_any or some(is_given) or not len(is_given)
        if not every(is_given):
            missing.append(family.label(int(is_given.argmin())) if some(is_given) else family.name)
    return missing, has_any
