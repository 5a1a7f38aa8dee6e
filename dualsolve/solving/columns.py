"""The columns of an iteration table, and the names by which a user asks for them."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.errors import Place, excerpt, suggestion
from dualsolve.core.families import Layout
from dualsolve.core.problem import Definitions, Statement

CELL, VARIABLE, MULTIPLIER, DEFINITION = "cell", "variables", "multipliers", "definitions"
CONSTRAINT = "constraints"  # the values of h and g; a constraint's bare name is its multiplier
SHORT_NAMES = {"feasibility": "feas", "stationarity": "stat", "complementarity": "compl"}


class Column(NamedTuple):
    kind: str
    label: str
    position: int = 0
    definitions: Definitions | None = None  # which work out a column of that kind


def components(statement: Statement, name: str) -> list[Column]:
    """For `x`, `x[2]`, `variables`, `multipliers.budget` and the like; none for another name."""
    for kind, layout in _layouts(statement).items():
        found = layout.find(name.removeprefix(f"{kind}."))
        indices = range(layout.size) if name == kind else None if found is None else found.tolist()
        if indices is not None:
            source = statement.definitions if kind == DEFINITION else None
            return [Column(kind, layout.label(index), index, source) for index in indices]
    return []


def _layouts(statement: Statement) -> dict[str, Layout]:
    defined = statement.definitions.layout
    rows = statement.constraints
    return {VARIABLE: statement.variables, MULTIPLIER: rows, DEFINITION: defined, CONSTRAINT: rows}


def constraint_values(statement: Statement, c: Vector) -> Vector:
    """h and g in the user's signs; of a two-sided constraint, its middle less the nearer limit."""
    lower, upper = statement.row_lower, statement.row_upper
    c = c[: len(lower)]
    limits = np.where(upper - c < c - lower, upper, lower)
    return np.asarray(statement.signs * (c - np.where(np.isinf(limits), 0.0, limits)) + 0.0)


def values_at(columns: Sequence[Column], vectors: dict[str, Vector]) -> dict[Column, float]:
    """`vectors` has one for each kind of column, but for the definitions."""
    if source := next((each.definitions for each in columns if each.definitions), None):
        vectors = vectors | {DEFINITION: source.values(vectors[VARIABLE])}
    return {each: vectors[each.kind].item(each.position) for each in columns}


def resolve(statement: Statement, cells: Collection[str], name: str, place: Place) -> list[Column]:
    """A method's column wins over a variable of the same name, which is `variables.NAME`."""
    if name in cells:
        return [Column(CELL, name)]
    if found := components(statement, name):
        return found
    for cell, short in SHORT_NAMES.items():
        if name == short and cell in cells:
            return [Column(CELL, cell)]
    if name in (MULTIPLIER, DEFINITION, CONSTRAINT):
        return []
    layouts = _layouts(statement)
    known = [*cells, *layouts]
    names = [*known, *(name for layout in layouts.values() for name in layout.by_name)]
    mend = suggestion(name, names, f"use {', '.join(known)}, or the name of one of these")
    for kind, layout in layouts.items():
        member = name.removeprefix(f"{kind}.")
        if "[" in member and member.partition("[")[0].strip() in layout.by_name:
            mend = layout.mend(member)
    raise place.error(f"there is no column '{excerpt(name)}'{mend}")
