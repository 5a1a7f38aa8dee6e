"""What an MPS or LP file states: c + qᵀx + ½xᵀHx, with limits on Ax and bounds on x."""

import re
from typing import NamedTuple

from dualsolve.core.arrays import Mask, Vector
from dualsolve.core.errors import Place
from dualsolve.core.sparsity import Pattern

INFINITY = 1e20  # both formats write a limit that is not there as a number this large
SEMI_CONTINUOUS = "no method takes a semi-continuous variable; switch it with a binary one"

Entries = tuple[Pattern, Vector]


class Matrices(NamedTuple):
    sense: int  # -1 to maximize
    columns: list[str]
    rows: list[str]
    constant: float
    cost: Vector
    hessian: Entries  # the lower triangle
    jacobian: Entries
    lower: Vector
    upper: Vector
    integer: Mask
    row_lower: Vector
    row_upper: Vector


def place_of(name: str, text: str, file: str, last: bool = False) -> Place:
    """The first or the last line that holds this name."""
    whole = rf"(?<![^\s\d+*<>=:\[-]){re.escape(name)}(?![^\s:+*^<>=\]-])"
    found = [match.start() for match in re.finditer(whole, text)]
    line = text.count("\n", 0, found[-1 if last else 0]) + 1 if found else 0
    return Place(file, line, name)
