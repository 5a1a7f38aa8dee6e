"""The columns of an iteration table, and the names by which a user asks for them."""

from collections.abc import Collection
from typing import NamedTuple

from dualsolve.core.errors import Place, excerpt, suggestion
from dualsolve.core.problem import Statement

CELL, VARIABLE, MULTIPLIER = "cell", "variables", "multipliers"
SHORT_NAMES = {"feasibility": "feas", "stationarity": "stat", "complementarity": "compl"}


class Column(NamedTuple):
    kind: str
    label: str
    position: int = 0


def components(statement: Statement, name: str) -> list[Column]:
    """For `x`, `x[2]`, `variables`, `multipliers.budget` and the like; none for another name."""
    for kind, layout in ((VARIABLE, statement.variables), (MULTIPLIER, statement.constraints)):
        found = layout.find(name.removeprefix(f"{kind}."))
        indices = range(layout.size) if name == kind else None if found is None else found.tolist()
        if indices is not None:
            return [Column(kind, layout.label(index), index) for index in indices]
    return []


def resolve(statement: Statement, cells: Collection[str], name: str, place: Place) -> list[Column]:
    """A method's column wins over a variable of the same name, which is `variables.NAME`."""
    if name in cells:
        return [Column(CELL, name)]
    if found := components(statement, name):
        return found
    for cell, short in SHORT_NAMES.items():
        if name == short and cell in cells:
            return [Column(CELL, cell)]
    if name == MULTIPLIER:
        return []
    known = [*cells, VARIABLE, MULTIPLIER]
    names = [*known, *statement.variables.by_name, *statement.constraints.by_name]
    mend = suggestion(name, names, f"use {', '.join(known)}, or a variable or constraint")
    raise place.error(f"there is no column '{excerpt(name)}'{mend}")
