"""The derivatives of each operation, by sympy.

sympy never sees two operations at once, so it cannot turn sqrt(x)^2 into x.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import sympy

from dualsolve.language.functions import DIFFERENTIATED, TABLE
from dualsolve.symbolic.shapes import Step

Expr = Any  # sympy has no type annotations
A, B = sympy.symbols("a b")


class _Functions:
    """The table's functions as sympy's, and whatever else sympy has."""

    def __getattr__(self, name: str) -> Any:
        return _function(name)


@cache
def _function(name: str) -> Any:
    entry = TABLE.get(name)
    if entry and entry.formula:
        return partial(entry.formula, _Functions())
    if entry and (slopes := entry.slopes):
        return with_slopes(name, lambda *arguments: slopes(_Functions(), *arguments))
    return getattr(sympy, name)


def with_slopes(name: str, slopes: Callable[..., list[Expr]]) -> Any:
    """A function of which sympy knows only the name and the slope in each argument."""

    def fdiff(self: Expr, argindex: int) -> Expr:
        return sympy.sympify(slopes(*self.args)[argindex - 1])

    return type(name, (sympy.Function,), {"fdiff": fdiff})


# factor·base^exponent. sympy's own rule divides by the base, which fails at 0.
monomial: Any = with_slopes("monomial", lambda k, a, p: [0, monomial(k * p, a, p - 1), 0])
OPERATIONS: dict[str, Expr] = {
    "+": A + B,
    "-": A - B,
    "*": A * B,
    "/": A / B,
    "^": A**B,
    "negate": -A,
    "power": monomial(1, A, B),
}
OPERATIONS |= {name: _function(name)(*(A, B)[: f.arity]) for name, f in DIFFERENTIATED.items()}
# For people to read, and sympy to solve.
SPELLED_OUT: dict[str, Expr] = OPERATIONS | {
    "power": A**B,
    "tanh": sympy.tanh(A),
    "atanh": sympy.atanh(A),
    "sign": sympy.sign(A),
    "expm1": sympy.exp(A) - 1,
    "exprel": (sympy.exp(A) - 1) / A,
    "log1p": sympy.log(1 + A),
    "lgamma": sympy.loggamma(A),
    "logmean": (A - B) / sympy.log(A / B),
    "logaddexp": sympy.log(sympy.exp(A) + sympy.exp(B)),
}


def derive_rules() -> dict[str, dict[str, Any]]:
    """For each operation, its value and its first and second derivatives, as plain data."""
    rules = {}
    for name, value in OPERATIONS.items():
        varying = [A] if name == "power" or not value.has(B) else [A, B]
        formulas = {"": value}
        for k, one in enumerate(varying):
            formulas[f"{one}"] = slope = value.diff(one)
            formulas |= {f"{one}{other}": slope.diff(other) for other in varying[k:]}
        rules[name] = {operands: _plain(formula) for operands, formula in formulas.items()}
    return rules


def _plain(formula: Expr) -> Any:
    if formula.is_number:
        return float(formula)
    return (
        formula.name if formula.is_Symbol else [formula.func.__name__, *map(_plain, formula.args)]
    )


def operation_on(step: Step, operands: list[Expr]) -> Expr:
    """The operation itself, as sympy would write it."""
    if step.operation == "raise":
        return operands[0] ** sympy.Rational(step.literal)
    return SPELLED_OUT[step.operation].xreplace(dict(zip((A, B), operands, strict=False)))
