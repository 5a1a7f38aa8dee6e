"""The shape of a term: its operations, with slots for its variables and constants."""

from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices
from dualsolve.core.problem import GENERAL


class Step(NamedTuple):
    """One operation on the results of earlier steps.

    "variable" and "constant" read slot `literal`; "raise" has the exponent `literal`; "power" has
    a constant exponent that differs from term to term; "^" has one that varies.
    """

    operation: str
    operands: tuple[int, ...] = ()
    literal: float = 0


Shape = tuple[Step, ...]  # the last step is the term


def degree(shape: Shape, of_slots: list[Indices]) -> Indices:
    """The degree of each term as a polynomial, given that of what fills its slots."""
    degrees: list[Indices] = []
    for operation, operands, literal in shape:
        known = [degrees[operand] for operand in operands]
        if operation == "variable":
            result = of_slots[int(literal)]
        elif operation == "constant":
            result = np.zeros(1, dtype=np.intp)
        elif operation in ("+", "-", "negate"):
            result = np.maximum(known[0], known[-1])
        elif operation == "*":
            result = known[0] + known[1]
        elif operation == "/":
            result = np.where(known[1] == 0, known[0], GENERAL)
        elif operation == "raise" and literal >= 0 and literal == int(literal):
            result = known[0] * int(literal)
        else:
            result = np.where(np.maximum(known[0], known[-1]) == 0, 0, GENERAL)
        degrees.append(np.minimum(result, GENERAL))
    return degrees[-1]
