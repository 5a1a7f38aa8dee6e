"""What an MPS or LP file states: c + qᵀx + ½xᵀHx, with limits on Ax and bounds on x."""

import re
from dataclasses import dataclass

from dualsolve.core.arrays import Mask, Sparse, Vector
from dualsolve.core.errors import Place

INFINITY = 1e20  # both formats write a limit that is not there as a number this large
SEMI_CONTINUOUS = "no method takes a semi-continuous variable; switch it with a binary one"


@dataclass(frozen=True, eq=False)
class Matrices:
    sense: int  # -1 to maximize
    columns: list[str]
    rows: list[str]
    constant: float
    cost: Vector
    hessian: Sparse  # the lower triangle
    jacobian: Sparse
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
