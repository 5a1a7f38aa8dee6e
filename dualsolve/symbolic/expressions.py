"""A small problem's formulas as whole sympy expressions, for reading rather than computing."""

import re
from fractions import Fraction
from typing import Any

import sympy

from dualsolve.core.problem import Problem
from dualsolve.symbolic.functions import GraphFunctions
from dualsolve.symbolic.kernels.derivation import Expr, operation_on
from dualsolve.symbolic.shapes import Step
from dualsolve.symbolic.unfolding import unfolded

LARGEST_DENOMINATOR = 10_000  # 0.25 and 1/3 are shown as fractions, and pi as a decimal
SAME = 4e-16


def number(value: Any) -> Expr:
    fraction = Fraction(value := float(value)).limit_denominator(LARGEST_DENOMINATOR)
    if abs(fraction - value) <= SAME * abs(value) and abs(value) < 1 / SAME:
        return sympy.Rational(fraction)
    return sympy.Float(repr(value))


class Names:
    """Symbols whose names are safe in a formula and in LaTeX, and differ from each other."""

    def __init__(self) -> None:
        self.taken: set[str] = set()

    def symbol(self, *parts: str) -> Expr:
        name = "_".join(re.findall(r"[^\W_]+", " ".join(parts))) or "v"
        name = name if name.isidentifier() and not name[0].isdigit() else f"v_{len(self.taken)}"
        while name in self.taken or name in ("for", "in", "if", "and", "or", "pi"):
            name += "_2"
        self.taken.add(name)
        return sympy.Symbol(name, real=True)


class Simplified:
    """Writes formulas with sympy's own functions, which it simplifies as it goes."""

    def number(self, value: float) -> Expr:
        return number(value)

    def operation(self, step: Step, operands: list[Expr]) -> Expr:
        return operation_on(step, operands)

    def combination(self, constant: float, terms: list[tuple[float, Expr]]) -> Expr:
        parts = (self.number(weight) * term for weight, term in terms)
        return sympy.Add(self.number(constant), *parts)

    def maximum(self, pieces: list[tuple[float, Expr]]) -> Expr:
        return sympy.Max(*(int(sign) * piece for sign, piece in pieces))


def formulas(problem: Problem, x: list[Expr]) -> tuple[Expr, list[Expr]]:
    """f and the rows."""
    assert isinstance(problem.functions, GraphFunctions)
    f, *rows = unfolded(problem.functions.graph, x, Simplified())
    return f, rows
