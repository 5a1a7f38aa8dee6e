"""A small problem's formulas as whole sympy expressions, for reading rather than computing."""

import re
from fractions import Fraction
from typing import Any

import sympy

from dualsolve.core.problem import Problem
from dualsolve.language.scope import pick
from dualsolve.symbolic.functions import GraphFunctions
from dualsolve.symbolic.graph import Terms
from dualsolve.symbolic.kernels.derivation import Expr, operation_on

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


def formulas(problem: Problem, x: list[Expr]) -> tuple[Expr, list[Expr]]:
    """f and the rows."""
    assert isinstance(problem.functions, GraphFunctions)
    graph = problem.functions.graph
    parts: list[list[Expr]] = [[number(value)] for value in graph.constant]
    nodes = list(x)
    for layer in graph.layers:
        for row, column, weight in zip(*layer.linear, strict=True):
            parts[row].append(number(weight) * nodes[column])
        for terms in layer.terms:
            for k, row in enumerate(terms.rows):
                parts[row].append(number(terms.weights[k]) * _term(terms, k, nodes))
        pieces: dict[int, list[Expr]] = {}
        for row, column, sign in zip(*layer.maxima, strict=True):
            pieces.setdefault(row, []).append(int(sign) * nodes[column])
        span = range(layer.nodes.start, layer.nodes.stop)
        nodes += [
            sympy.Max(*pieces[row]) if row in pieces else sympy.Add(*parts[row]) for row in span
        ]
    f, *rows = nodes[graph.outputs]
    return f, rows


def _term(terms: Terms, k: int, nodes: list[Expr]) -> Expr:
    results: list[Expr] = []
    for step in terms.shape:
        if step.operation == "variable":
            results.append(nodes[terms.slots[int(step.literal)][k]])
        elif step.operation == "constant":
            results.append(number(pick(terms.constants[int(step.literal)], k)))
        else:
            results.append(operation_on(step, [results[operand] for operand in step.operands]))
    return results[-1]
