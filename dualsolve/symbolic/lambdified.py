"""The lambdify evaluator: sympy differentiates the whole formulas, and lambdify evaluates them.

Left alone, sympy would simplify sqrt(x)^2 to x, which has another domain, and round each constant
to 15 digits. So every operand stands in a bracket that sympy cannot see into, and every constant
is a symbol, whose value is an argument. The generated code has no text from the file.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np
import sympy

from dualsolve.core.arrays import Vector
from dualsolve.core.deadline import checkpoint
from dualsolve.core.sparsity import Pattern
from dualsolve.language.functions import TABLE
from dualsolve.symbolic.functions import GraphFunctions, GraphPoint
from dualsolve.symbolic.kernels.derivation import OPERATIONS, A, B, Expr, with_slopes
from dualsolve.symbolic.shapes import Step
from dualsolve.symbolic.unfolding import unfolded

FUNCTIONS_KEPT = 256  # A problem whose constants alone have changed finds its functions here.

bracket = with_slopes("bracket", lambda a: [1])  # the identity, though sympy does not know it
is_at_least = with_slopes("is_at_least", lambda a, b: [0, 0])
is_below = with_slopes("is_below", lambda a, b: [0, 0])
# At a tie the first piece has the slope. sympy's own Max would have a Dirac delta in its Hessian.
larger = with_slopes("larger", lambda a, b: [is_at_least(a, b), is_below(a, b)])

# What each name in the generated code stands for.
NAMESPACE: dict[str, Any] = {name: function.value for name, function in TABLE.items()} | {
    "pi": np.pi,
    "bracket": np.float64,
    "larger": np.maximum,
    "is_at_least": lambda a, b: np.float64(a >= b),
    "is_below": lambda a, b: np.float64(a < b),
    "monomial": lambda factor, base, exponent: factor and factor * base**exponent,
}


class Verbatim:
    """Writes formulas in sympy so that they are evaluated as they stand."""

    def __init__(self) -> None:
        self.constants: dict[str, Expr] = {}  # The keys are texts, since 0.0 == -0.0.

    def number(self, value: float) -> Expr:
        return self.constants.setdefault(repr(value), sympy.Symbol(f"k_{len(self.constants)}"))

    def operation(self, step: Step, operands: list[Expr]) -> Expr:
        a, b = operands[0], operands[-1]
        if step.operation == "raise":
            return bracket(a ** sympy.Rational(step.literal))
        b = bracket(b) if a == b else b  # Or a/a and a - a would cancel.
        return bracket(OPERATIONS[step.operation].xreplace({A: a, B: b}))

    def combination(self, constant: float, terms: list[tuple[float, Expr]]) -> Expr:
        parts = [term if weight == 1 else self.number(weight) * term for weight, term in terms]
        total = bracket(sympy.Add(*parts)) if parts else self.number(0.0)
        return bracket(total + self.number(constant)) if constant else total

    def maximum(self, pieces: list[tuple[float, Expr]]) -> Expr:
        return bracket(reduce(larger, [int(sign) * piece for sign, piece in pieces]))


class Formulas:
    """f and c in sympy, with their derivatives. Each is worked out when it is first needed."""

    def __init__(self, functions: GraphFunctions) -> None:
        self.jacobian_pattern, self.hessian_pattern = functions.jacobian, functions.hessian
        self.x = sympy.symbols(f"x_:{functions.graph.n}")
        verbatim = Verbatim()
        self.f, *self.c = unfolded(functions.graph, list(self.x), verbatim)
        self.constants = verbatim.constants

    @cached_property
    def gradient(self) -> list[Expr]:
        return [self.f.diff(x) for x in self.x]

    @cached_property
    def jacobian(self) -> list[Expr]:
        return [self.c[i].diff(self.x[j]) for i, j in _entries(self.jacobian_pattern)]

    @cached_property
    def values_at(self) -> Callable[..., Vector]:
        """From x to f and c."""
        return self._lambdified([self.f, *self.c], self.x)

    @cached_property
    def slopes_at(self) -> Callable[..., Vector]:
        """From x to the gradient of f, followed by the entries of the Jacobian."""
        return self._lambdified(self.gradient + self.jacobian, self.x)

    @cached_property
    def hessian_at(self) -> Callable[..., Vector]:
        """From x, a weight and y to the entries of the Hessian of L = weight·f + yᵀc."""
        weight, y = sympy.Symbol("weight"), sympy.symbols(f"y_:{len(self.c)}")
        slopes_of_L = [weight * slope for slope in self.gradient]
        for (i, j), slope in zip(_entries(self.jacobian_pattern), self.jacobian, strict=True):
            slopes_of_L[j] += y[i] * slope
        hessian = [slopes_of_L[i].diff(self.x[j]) for i, j in _entries(self.hessian_pattern)]
        return self._lambdified(hessian, (*self.x, weight, *y))

    def _lambdified(self, formulas: list[Expr], symbols: tuple[Expr, ...]) -> Callable[..., Vector]:
        function = _generated((*self.constants.values(), *symbols), tuple(formulas))
        # Outside a domain NumPy's numbers give NaN, where Python's would raise an error.
        constants = [np.float64(text) for text in self.constants]
        return lambda *arguments: np.array(function(*constants, *arguments), dtype=float)


def _entries(pattern: Pattern) -> Iterator[tuple[int, int]]:
    for i, j in zip(pattern.rows.tolist(), pattern.columns.tolist(), strict=True):
        checkpoint()
        yield i, j


@lru_cache(FUNCTIONS_KEPT)
def _generated(arguments: tuple[Expr, ...], formulas: tuple[Expr, ...]) -> Callable[..., Any]:
    # The plain printer calls each function by its name. Those for NumPy respell some, such as sign.
    printer = sympy.StrPrinter({"order": "none"})
    function: Callable[..., Any] = sympy.lambdify(
        arguments, list(formulas), [NAMESPACE], printer, use_imps=False, cse=True, docstring_limit=0
    )
    return function


class LambdifiedFunctions(GraphFunctions):
    """What is known of the structure, such as sparsity and convexity, is inherited."""

    @cached_property
    def formulas(self) -> Formulas:
        return Formulas(self)

    def at(self, x: Vector) -> "LambdifiedPoint":
        checkpoint()
        self.evaluations += 1
        return LambdifiedPoint(self, x)


class LambdifiedPoint(GraphPoint):
    functions: LambdifiedFunctions

    def __init__(self, functions: LambdifiedFunctions, x: Vector) -> None:
        self.functions, self.x = functions, x
        values = functions.formulas.values_at(*x)
        self.f, self.c = float(values[0]), values[1:]

    def _slopes(self) -> tuple[Vector, Vector]:
        slopes = self.functions.formulas.slopes_at(*self.x)
        return slopes[: len(self.x)], slopes[len(self.x) :]

    def hessian(self, y: Vector, weight: float = 1.0) -> Vector:
        return self.functions.formulas.hessian_at(*self.x, np.float64(weight), *y)

    @cached_property
    def work(self) -> Vector:  # type: ignore[override]
        """The compiled terms one by one, for the questions that whole formulas cannot answer."""
        return self.functions.values.work(self.x)
