"""The formulas of sympy's rules, on numbers or on intervals."""

import operator
from functools import reduce
from typing import Any

import numpy as np

from dualsolve.core import intervals
from dualsolve.core.intervals import Interval
from dualsolve.language.functions import TABLE
from dualsolve.symbolic.kernels.rules import Formula


def as_interval(u: Any) -> Interval:
    return u if isinstance(u, Interval) else Interval(u, u)


def evaluated(formula: Formula, a: Any, b: Any = None) -> Any:
    """An interval if it holds an operand that is one."""
    if isinstance(formula, float):
        return formula
    if isinstance(formula, str):
        return a if formula == "a" else b
    head, *parts = formula
    operands = [evaluated(part, a, b) for part in parts]
    if any(isinstance(operand, Interval) for operand in operands):
        return _on_intervals(head, operands)
    return _on_numbers(head, operands)


def _on_numbers(head: str, operands: list[Any]) -> Any:
    if head in ("Add", "Mul"):
        return reduce(operator.add if head == "Add" else operator.mul, operands)
    if head == "Pow":
        return np.asarray(operands[0]) ** operands[1]
    if head == "monomial":
        factor = operands[0]
        return np.where(factor == 0, 0.0, factor * _on_numbers("Pow", operands[1:]))
    return TABLE[head].value(*operands)


def _on_intervals(head: str, operands: list[Any]) -> Interval:
    if head == "Pow" and not isinstance(operands[1], Interval):
        return intervals.power(*operands)
    if head == "monomial":
        return intervals.times(as_interval(operands[0]), _on_intervals("Pow", operands[1:]))
    ranges = list(map(as_interval, operands))
    if head in ("Add", "Mul"):
        return reduce(intervals.plus if head == "Add" else intervals.times, ranges)
    return intervals.raised_to(*ranges) if head == "Pow" else TABLE[head].enclosure(*ranges)
