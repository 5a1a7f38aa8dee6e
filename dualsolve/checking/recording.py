"""Writing a problem's present answer into its own file, as what `check` will expect."""

import math
import re
import textwrap
from dataclasses import replace

import orjson

from dualsolve.checking.comparison import solve_runs
from dualsolve.checking.recorded_rows import Values, repeatable_values
from dualsolve.core.arrays import Vector
from dualsolve.core.errors import Place, counted
from dualsolve.core.families import Layout
from dualsolve.files.text import encoded_like
from dualsolve.loading.expectations import NO_CELL
from dualsolve.loading.source import Source
from dualsolve.solving.result import Result

MOST_VALUES = 200  # of variables, and of multipliers; of more, an even sample is recorded
LINE_WIDTH = 100
GUARD_DIGITS = 2  # beyond those that the tolerance compares


def recorded(
    source: Source, tolerance: float, may_replace: bool, rows: int = 0
) -> tuple[bytes, list[str]]:
    """The file's new content, and what was recorded of each run, in words.

    All but the `expect` section stays as it is, comments included.
    """
    place, lines = Place(source.file), source.text.splitlines(keepends=True)
    if source.is_matrix_file:
        raise place.error("only a YAML file has room for expectations")
    if "expect" in source.sections:
        if not may_replace:
            raise source.sections["expect"].place.error("already there; add --replace to renew it")
        lines = _without_expect(lines)
    kept = "".join(lines).rstrip("\n") + "\n"
    bare = replace(source, content=kept.encode())
    _, outcomes = solve_runs(bare)
    tables = [repeatable_values(bare, outcome, rows, tolerance) for outcome in outcomes]
    digits = max(1, GUARD_DIGITS + math.ceil(-math.log10(tolerance)))
    section = ["expect:", f"  tolerance: {tolerance:g}", *_rows(tables, digits)]
    if outcomes[0].run.name:
        section.append("  runs:")
    for outcome in outcomes:
        name = outcome.run.name
        section.append(f"    {_quoted(name)}:" if name else "  final:")
        section += [" " * (6 if name else 4) + line for line in _values(outcome.result, digits)]
    content = encoded_like(kept + "\n".join(section) + "\n", source.content, place)
    if replace(source, content=content).sections.keys() != source.sections.keys() | {"expect"}:
        raise place.error("cannot add `expect` to a file in this layout; write one key a line")
    counts = (counted(len(set().union(*table.values())), "row") for table in tables)
    return content, [
        outcome.result.status + (f" with {count}" if rows else "")
        for outcome, count in zip(outcomes, counts, strict=True)
    ]


def _rows(tables: list[Values], digits: int) -> list[str]:
    """The keys `columns` and `rows`, from a table for each run."""
    names = list(dict.fromkeys(name for table in tables for name in table))
    if not names:
        return []

    def cells(table: Values, k: int) -> str:
        found = (table.get(name, {}).get(k) for name in names)
        # The tolerance is absolute below 1, so smaller digits would record only rounding errors.
        return " ".join(NO_CELL if v is None else f"{round(v, digits):z.{digits}g}" for v in found)

    numbers = sorted({k for table in tables for column in table.values() for k in column})
    headings = (name if re.fullmatch(r"[\w.]+", name) else _quoted(name) for name in names)
    return [
        f"  columns: [{', '.join(headings)}]",
        "  rows:",
        *(f"    {k}: {' | '.join(cells(table, k) for table in tables)}" for k in numbers),
    ]


def _without_expect(lines: list[str]) -> list[str]:
    starts = [k for k, line in enumerate(lines) if re.match(r"(?i)['\"]?expect['\"]?\s*:", line)]
    if not starts:
        return lines
    end = last = starts[0] + 1
    while end < len(lines) and re.match(r"[\s#]", lines[end]):
        end += 1
        last = end if re.match(r"[ \t]+\S", lines[end - 1]) else last
    return lines[: starts[0]] + lines[last:]


def _quoted(name: str) -> str:
    return (
        name
        if re.fullmatch(r"[^\W\d]\w*", name) and name != "null"
        else orjson.dumps(name).decode()
    )


def _values(result: Result, digits: int) -> list[str]:
    lines = [f"status: {result.status}"]
    if result.status in ("infeasible", "unbounded", "evaluation_error") or not result.solution:
        return lines
    found = result.solution
    for name in ("objective", "dual_bound"):
        if (value := getattr(result, name)) is not None:
            lines.append(f"{name}: {value:.{digits}g}")
    for kind, layout, values in (
        ("variables", found.statement.variables, found.x),
        ("multipliers", found.statement.constraints, found.multipliers),
    ):
        if layout.size:
            lines += [f"{kind}:", *(f"  {line}" for line in _entries(layout, values, digits))]
    return lines


def _entries(layout: Layout, values: Vector, digits: int) -> list[str]:
    if layout.size > MOST_VALUES:
        sample = range(0, layout.size, math.ceil(layout.size / MOST_VALUES))
        return [f"{_quoted(layout.label(k))}: {values[k]:.{digits}g}" for k in sample]
    lines = []
    for family in layout:
        if family.members.is_named:  # by label, so that the set's order may change
            span = range(family.span.start, family.span.stop)
            lines += [f"{_quoted(layout.label(k))}: {values[k]:.{digits}g}" for k in span]
            continue
        numbers = ", ".join(f"{value:.{digits}g}" for value in values[family.span])
        first, *rest = textwrap.wrap(
            f"[{numbers}]" if family.members.extents else numbers, LINE_WIDTH - 30
        )
        lines += [f"{_quoted(family.name)}: {first}", *(f"  {line}" for line in rest)]
    return lines
