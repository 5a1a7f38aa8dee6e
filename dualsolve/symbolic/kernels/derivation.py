"""The derivatives of each operation, by sympy.

sympy never sees two operations at once, so it cannot turn sqrt(x)^2 into x.
"""

from typing import Any

import sympy

from dualsolve.language.operations import SMOOTH
from dualsolve.symbolic.shapes import Step

Expr = Any  # sympy has no type annotations
A, B = sympy.symbols("a b")


def _monomial_slope(self: Expr, argindex: int) -> Expr:
    factor, base, exponent = self.args
    return monomial(factor * exponent, base, exponent - 1)


def _moment_slope(self: Expr, argindex: int) -> Expr:
    return moment(self.args[0] + 1, self.args[1])


# factor·base^exponent. sympy's own rule divides by the base, which fails at 0.
monomial = type("monomial", (sympy.Function,), {"fdiff": _monomial_slope})
# ∫ sᵏ·exp(a·s) ds over [0, 1]. For k = 0 it is (exp(a) - 1)/a, and each is the slope of the last.
moment = type("moment", (sympy.Function,), {"fdiff": _moment_slope})
OPERATIONS: dict[str, Expr] = {
    "+": A + B,
    "-": A - B,
    "*": A * B,
    "/": A / B,
    "^": A**B,
    "negate": -A,
    "power": monomial(1, A, B),
    "exprel": moment(0, A),
    "atan2": sympy.atan2(A, B),
    "ln": sympy.log(A),
    "log10": sympy.log(A) / sympy.log(10),
}
OPERATIONS |= {name: getattr(sympy, name)(A) for name in SMOOTH if name not in OPERATIONS}
# Far from 0, 1 - tanh² rounds to zero, and sech² does not.
WITHOUT_CANCELLATION = {sympy.tanh(A) ** 2: 1 - sympy.sech(A) ** 2}


def derive_rules() -> dict[str, dict[str, Any]]:
    """For each operation, its value and its first and second derivatives, as plain data."""
    rules = {}
    for name, value in OPERATIONS.items():
        varying = [A] if name == "power" or not value.has(B) else [A, B]
        formulas = {"": value}
        for k, one in enumerate(varying):
            formulas[f"{one}"] = slope = value.diff(one).xreplace(WITHOUT_CANCELLATION)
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
    if step.operation == "exprel":
        return (sympy.exp(operands[0]) - 1) / operands[0]
    rule = OPERATIONS["^" if step.operation == "power" else step.operation]
    return rule.xreplace(dict(zip((A, B), operands, strict=False)))
