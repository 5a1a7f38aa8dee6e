"""A shape's value, gradient and Hessian, differentiated by sympy and lambdified for arrays.

Each operation is differentiated alone and joined to the others by the chain rule. sympy never
sees two operations at once, so it cannot turn sqrt(x)^2 into x, and common parts are shared.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy
from sympy.printing.pycode import PythonCodePrinter

from dualsolve.core.arrays import Vector
from dualsolve.core.deadline import checkpoint
from dualsolve.language.operations import SMOOTH
from dualsolve.symbolic.shapes import Shape, Step

Expr = Any  # sympy has no type annotations
MULTIPLIED_OUT = 4  # up to this exponent, repeated products beat numpy's pow
KERNELS_KEPT = 4096  # between the problems of one process
A, B = sympy.symbols("a b")


def _monomial_slope(self: Expr, argindex: int) -> Expr:
    factor, base, exponent = self.args
    return monomial(factor * exponent, base, exponent - 1)


def _monomial_value(factor: Vector, base: Vector, exponent: Vector) -> Vector:
    return np.where(factor == 0, 0.0, factor * base**exponent)


# factor·base^exponent. sympy's own rule divides by the base, which fails at 0.
monomial = type("monomial", (sympy.Function,), {"fdiff": _monomial_slope})
ARITHMETIC: dict[str, Callable[[], Expr]] = {
    "+": lambda: A + B,
    "-": lambda: A - B,
    "*": lambda: A * B,
    "/": lambda: A / B,
    "^": lambda: A**B,
    "negate": lambda: -A,
    "power": lambda: monomial(1, A, B),
    "atan2": lambda: sympy.atan2(A, B),
    "ln": lambda: sympy.log(A),
    "log10": lambda: sympy.log(A) / sympy.log(10),
}
NAMESPACE = SMOOTH | {"monomial": _monomial_value, "pi": np.pi}


@dataclass(frozen=True)
class Kernel:
    """Both functions take the variable slots, then the constant slots."""

    value: Callable[..., Vector]
    derivatives: Callable[..., list[Vector]]  # one for each variable slot, then each pair
    pairs: tuple[tuple[int, int], ...]  # the Hessian's entries (i, j), i >= j, that are not zero


@dataclass
class _Jet:
    """A value with its first and second derivatives in the variable slots."""

    value: Expr
    first: dict[int, Expr] = field(default_factory=dict)
    second: dict[tuple[int, int], Expr] = field(default_factory=dict)


class _Printer(PythonCodePrinter):  # type: ignore[misc]
    def _print_Function(self, call: Expr) -> str:
        return f"{call.func.__name__}({', '.join(map(self._print, call.args))})"

    def _print_Pow(self, power: Expr, rational: bool = False) -> str:
        base, exponent = f"({self._print(power.base)})", power.exp
        if exponent.is_Rational and exponent.q == 2:
            base, exponent = f"sqrt{base}", 2 * exponent
        if not (exponent.is_Integer and abs(exponent) <= MULTIPLIED_OUT):
            return f"({base}**({self._print(exponent)}))"
        product = "*".join([base] * abs(int(exponent)))
        return f"({product})" if exponent > 0 else f"(1/({product}))"

    def _module_format(self, name: str, register: bool = True) -> str:
        return name.removeprefix("math.")


@cache
def _rule(operation: str, literal: float, *wrt: int) -> Expr:
    """An operation on A and B, or its derivative in the operands `wrt`."""
    if wrt:
        return _rule(operation, literal, *wrt[:-1]).diff((A, B)[wrt[-1]])
    if operation == "raise":
        return A ** sympy.Rational(literal)
    return ARITHMETIC[operation]() if operation in ARITHMETIC else getattr(sympy, operation)(A)


def operation_on(step: Step, operands: list[Expr]) -> Expr:
    """The operation itself, as sympy would write it."""
    rule = _rule("^" if step.operation == "power" else step.operation, step.literal)
    return rule.xreplace(dict(zip((A, B), operands, strict=False)))


class _Program:
    """Assignments to numbered symbols, in order."""

    def __init__(self) -> None:
        self.assignments: list[tuple[Expr, Expr]] = []
        self._known: dict[Expr, Expr] = {}

    def assign(self, expression: Expr) -> Expr:
        self.assignments.append((sympy.Symbol(f"t{len(self.assignments)}"), expression))
        return self.assignments[-1][0]

    def let(self, expression: Expr) -> Expr:
        if expression.is_Atom:
            return expression
        if expression not in self._known:
            self._known[expression] = self.assign(expression)
        return self._known[expression]

    def apply(self, step: Step, operands: list[_Jet]) -> _Jet:
        values = [operand.value for operand in operands]
        if len(values) == 2 and values[0] == values[1]:
            values[1] = self.assign(values[1])  # or x/x would become 1
        rule = _rule(step.operation, step.literal)
        actual = dict(zip((A, B), values, strict=False))
        result = self.let(rule.xreplace(actual))

        def partial(*wrt: int) -> Expr:
            derivative = _rule(step.operation, step.literal, *wrt)
            if step.operation == "raise" and step.literal == 0.5:
                return self.let(derivative.xreplace({A: result**2}).replace(_is_root, _unroot))
            return self.let(
                derivative.xreplace(actual if rule.is_Atom else actual | {rule: result})
            )

        first: dict[int, list[Expr]] = {}
        second: dict[tuple[int, int], list[Expr]] = {}
        varying = [(k, operand) for k, operand in enumerate(operands) if operand.first]
        for k, u in varying:
            slope = partial(k)
            for i, du in u.first.items():
                first.setdefault(i, []).append(slope * du)
            for pair, ddu in u.second.items():
                second.setdefault(pair, []).append(slope * ddu)
            for other, v in varying:
                if (bend := partial(*sorted((k, other)))) == 0:
                    continue
                for i, du in u.first.items():
                    scaled = self.let(bend * du)
                    for j, dv in v.first.items():
                        if i >= j:
                            second.setdefault((i, j), []).append(scaled * dv)
        return _Jet(
            result,
            {i: self.let(sympy.Add(*terms)) for i, terms in first.items()},
            {pair: self.let(sympy.Add(*terms)) for pair, terms in second.items()},
        )

    def lambdified(self, slots: list[Expr], results: list[Expr], returned: Expr) -> Any:
        needed, assignments = set(results), []
        for symbol, expression in reversed(self.assignments):
            if symbol in needed:
                needed |= expression.free_symbols
                assignments.append((symbol, expression))
        return sympy.lambdify(
            slots,
            returned,
            modules=[NAMESPACE],
            printer=_Printer({"order": "none"}),
            use_imps=False,
            cse=lambda _: (assignments[::-1], returned),
            docstring_limit=0,
        )


def _is_root(part: Expr) -> bool:
    return bool(part.is_Pow and part.base.is_Pow)


def _unroot(power: Expr) -> Expr:
    """(r²)^p as r^2p: r is a square root, so it is not negative."""
    return power.base.base ** (power.base.exp * power.exp)


@lru_cache(KERNELS_KEPT)
def kernel(shape: Shape) -> Kernel:
    program = _Program()
    slots: dict[str, list[Expr]] = {"variable": [], "constant": []}
    jets: list[_Jet] = []
    for step in shape:
        checkpoint()
        if step.operation in slots:
            slot = int(step.literal)
            symbol = sympy.Symbol(f"{step.operation[0]}{slot}")
            slots[step.operation].append(symbol)
            jets.append(_Jet(symbol, {slot: sympy.S.One} if step.operation == "variable" else {}))
        else:
            jets.append(program.apply(step, [jets[operand] for operand in step.operands]))
    term, arguments = jets[-1], slots["variable"] + slots["constant"]
    second = {pair: entry for pair, entry in term.second.items() if entry != 0}
    derivatives = [term.first.get(i, sympy.S.Zero) for i in range(len(slots["variable"]))]
    derivatives += second.values()
    return Kernel(
        program.lambdified(arguments, [term.value], term.value),
        program.lambdified(arguments, derivatives, derivatives),
        tuple(second),
    )
