"""Where each variable has one nonlinear term: the x at which the Lagrangian is level, by formula.

The term may be a quadratic, the root of one, x·log x, or a power, log or exp of a linear function.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dualsolve.core.arrays import Vector, as_run, joined, sum_by
from dualsolve.core.sparsity import Pattern
from dualsolve.symbolic.graph import Graph, Terms

Inverse = Callable[[Vector], Vector]  # from a term's slope to x; NaN for a slope that it never has


class _Form(NamedTuple):
    """scale·outer(a + bx + cx²) + offset. Without an outer function it is the polynomial alone."""

    a: Any = 0.0
    b: Any = 0.0
    c: Any = 0.0
    degree: int = 0
    outer: str = ""
    exponent: Any = 1.0
    scale: Any = 1.0
    offset: Any = 0.0

    def times(self, k: Any) -> "_Form":
        if self.outer:
            return self._replace(scale=k * self.scale, offset=k * self.offset)
        return _Form(k * self.a, k * self.b, k * self.c, self.degree)


def level_points(graph: Graph) -> Callable[[Vector], Vector] | None:
    """From the weights of the outputs to x. None if some variable has no such formula."""
    if (
        len(graph.layers) > 1
        or len(graph.maxima.rows)
        or any(len(t.slots) > 1 for t in graph.terms)
    ):
        return None
    if not (np.bincount(joined([t.slots[0] for t in graph.terms]), None, graph.n) == 1).all():
        return None
    parts = []
    for terms in graph.terms:
        if not (inverse := _inverse(terms)):
            return None
        parts.append((as_run(terms.slots[0]) or terms.slots[0], terms, inverse))

    rows, columns, factors = graph.linear
    pattern, entries = Pattern.gather(rows - graph.n, columns, (graph.size - graph.n, graph.n))
    factors = sum_by(entries, factors, pattern.size)

    def at(on_outputs: Vector) -> Vector:
        x, linear = np.empty(graph.n), pattern.transposed_times(factors, on_outputs)
        for variables, terms, inverse in parts:
            weights = on_outputs[terms.rows - graph.n] * terms.weights
            x[variables] = inverse(-linear[variables] / weights)
        return x

    return at


def _inverse(terms: Terms) -> Inverse | None:
    forms: list[_Form] = []
    for operation, operands, literal in terms.shape:
        if operation == "variable":
            form: _Form | None = _Form(b=1.0, degree=1)
        elif operation == "constant":
            form = _Form(terms.constants[int(literal)])
        else:
            form = _applied(operation, literal, *(forms[k] for k in operands))
        if form is None:
            return None
        forms.append(form)
    return _solved(forms[-1])


def _applied(operation: str, literal: float, p: _Form, q: _Form | None = None) -> _Form | None:
    if q is None:
        if operation == "negate":
            return p.times(-1.0)
        if operation == "raise" and literal == 2:
            return _product(p, p)
        is_known = operation in ("raise", "log", "exp") and not p.outer
        return p._replace(outer=operation, exponent=literal) if is_known else None
    if operation in ("+", "-"):
        return _sum(p, q.times(-1.0) if operation == "-" else q)
    if operation == "*":
        return _product(p, q) or _product(q, p)
    if operation == "power" and not p.outer:
        return p._replace(outer="raise", exponent=q.a)
    if operation == "/" and not q.degree:
        return p.times(1 / q.a)
    if operation == "/" and not (p.degree or q.outer):
        return q._replace(outer="raise", exponent=-1.0, scale=p.a)
    return None


def _sum(p: _Form, q: _Form) -> _Form | None:
    if not (p.outer or q.outer):
        return _Form(p.a + q.a, p.b + q.b, p.c + q.c, max(p.degree, q.degree))
    p, q = (p, q) if p.outer else (q, p)
    return None if q.degree else p._replace(offset=p.offset + q.a)


def _product(p: _Form, q: _Form) -> _Form | None:
    if not p.degree:
        return q.times(p.a)
    if p.outer or not p.degree == q.degree == 1:
        return None
    if not q.outer:
        return _Form(p.a * q.a, p.a * q.b + p.b * q.a, p.b * q.b, 2)
    is_entropy = q.outer == "log" and not (np.any(p.a) or np.any(q.a))
    return q.times(p.b)._replace(outer="entropy") if is_entropy else None


def _solved(form: _Form) -> Inverse | None:
    a, b, c, degree, outer, k, scale, offset = form
    if not outer:
        return lambda s: (s - b) / (2 * c)
    if outer == "entropy":
        return lambda s: np.exp((s - offset) / scale - 1) / b
    if degree == 1 and outer == "log":
        return lambda s: np.where((u := scale * b / s) > 0, (u - a) / b, np.nan)
    if degree == 1 and outer == "exp":
        return lambda s: (np.log(s / (scale * b)) - a) / b
    if degree == 1:
        return lambda s: (_root(s / (scale * k * b), k - 1) - a) / b
    if outer == "raise" and np.all(k == 0.5):
        middle = -b / (2 * c)
        height = (a - c * middle**2) / c
        return lambda s: middle + (t := s / scale) * np.sign(c) * np.sqrt(height / (c - t * t))
    return None


def _root(value: Vector, power: Any) -> Vector:
    """The real one; of an even power, the positive one."""
    is_odd = np.mod(power, 2) == 1
    return np.where(is_odd | (value >= 0), np.sign(value) * np.abs(value) ** (1 / power), np.nan)
