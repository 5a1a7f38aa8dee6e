"""Proofs of convexity by the composition rules, with intervals for signs and monotonicity.

The rules are sufficient, never necessary: "not proven" does not mean "not convex".
"""

from typing import Any, NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector, distinct, sum_by
from dualsolve.core.intervals import Interval
from dualsolve.core.problem import LINEAR, QUADRATIC
from dualsolve.language.functions import TABLE
from dualsolve.symbolic.graph import Graph, Terms
from dualsolve.symbolic.shapes import Step, degree

LOGARITHMS = ("log", "ln", "log10")


class Facts(NamedTuple):
    """What is known of each of some expressions; every field is an array or a scalar."""

    low: Any = -np.inf
    high: Any = np.inf
    convex: Any = np.False_
    concave: Any = np.False_
    root_convex: Any = np.False_  # its square root is convex, as for a sum of squares
    log_convex: Any = np.False_  # its logarithm is convex, as for a sum of exponentials
    fixed: Any = np.False_  # it has no variable that can move

    @property
    def affine(self) -> Any:
        return self.convex & self.concave

    def take(self, which: Indices) -> "Facts":
        return Facts(*(field[which] for field in self))


def _constant(value: Any) -> Facts:
    return Facts(value, value, np.True_, np.True_, value >= 0, value >= 0, np.True_)


def _scaled(u: Facts, factor: Any) -> Facts:
    ends = [np.where(factor == 0, 0.0, factor * end) for end in (u.low, u.high)]
    keeps = factor >= 0
    return Facts(
        np.minimum(*ends),
        np.maximum(*ends),
        np.where(keeps, u.convex, u.concave),
        np.where(keeps, u.concave, u.convex),
        keeps & u.root_convex,
        keeps & u.log_convex,
        u.fixed,
    )


def _added(u: Facts, v: Facts) -> Facts:
    return Facts(
        u.low + v.low, u.high + v.high, *(a & b for a, b in zip(u[2:], v[2:], strict=True))
    )


def _composed(u: Facts, ends: tuple[Any, Any], rises: Any, falls: Any, up: Any, down: Any) -> Facts:
    """g(u), for a g that over u's interval rises or falls, and bends up or down."""
    convex = up & (u.affine | (rises & u.convex) | (falls & u.concave))
    concave = down & (u.affine | (rises & u.concave) | (falls & u.convex))
    is_monotone = (rises | falls) & ~np.isnan(ends[0] + 0 * np.sign(ends[1]))
    low = np.where(is_monotone, np.minimum(*ends), -np.inf)
    return Facts(low, np.where(is_monotone, np.maximum(*ends), np.inf), convex, concave)


def _power(u: Facts, p: Any) -> Facts:
    is_whole, is_even = p == np.round(p), p % 2 == 0
    # A fractional power has no value below zero, and {u >= 0} is convex where u is concave.
    low = np.where(~is_whole & u.concave, np.maximum(u.low, 0.0), u.low)
    right, left = low >= 0, (u.high <= 0) & is_whole
    outer, inner = (p >= 1) | (p <= 0), (p >= 0) & (p <= 1)
    rises = (right & (p >= 0)) | (left & (is_even == (p <= 0))) | (is_whole & ~is_even & (p > 0))
    falls = (right & (p <= 0)) | (left & (is_even == (p > 0)))
    up = (right & outer) | (is_even & ((p >= 0) | left)) | (p == 1)
    down = (right & inner) | (left & ~is_even) | (p == 1)
    ends = (
        np.power(np.where(right, np.abs(low), low), p),
        np.power(np.where(left, -abs(u.high), u.high), p),
    )
    facts = _composed(u, ends, rises, falls, up, down)
    return facts._replace(
        low=np.where(is_even, np.maximum(facts.low, 0.0), facts.low),
        convex=facts.convex | (u.root_convex & (p >= 0.5)),
        root_convex=(p >= 2) & ((u.affine & is_even) | (u.convex & right)),
    )


def _quotient(u: Facts, v: Facts) -> Facts:
    """s²/v is convex for v > 0, rises with s >= 0, and falls with v."""
    convex = u.root_convex & v.concave & (v.low >= 0)
    concave = u.root_convex & v.convex & (v.high <= 0)
    return Facts(np.where(convex, 0.0, -np.inf), np.where(concave, 0.0, np.inf), convex, concave)


def _function(name: str, *arguments: Facts) -> Facts:
    """By the function's entry in the table, and for exp and log by what log-convexity adds."""
    if not (function := TABLE.get(name)):
        return Facts()
    ranges = [Interval(u.low, u.high) for u in arguments]
    low, high = function.curve.span(function.value, *ranges)
    rises, falls, convex, concave = function.curve.trend(function.value, *ranges)
    for u in arguments:
        convex = convex & (u.affine | (rises & u.convex) | (falls & u.concave))
        concave = concave & (u.affine | (rises & u.concave) | (falls & u.convex))
    facts = Facts(np.fmax(low, -np.inf), np.fmin(high, np.inf), convex, concave)
    if name == "exp":
        return facts._replace(log_convex=u.convex, root_convex=u.convex)
    return facts._replace(convex=convex | u.log_convex) if name in LOGARITHMS else facts


class _ShapeFacts:
    """The facts of each step of a shape."""

    def __init__(self, terms: Terms, nodes: Facts) -> None:
        self.terms, self.nodes = terms, nodes
        self.facts: list[Facts] = []
        for step in terms.shape:
            self.facts.append(self.with_fixed(step, self.of(step)))

    def with_fixed(self, step: Step, facts: Facts) -> Facts:
        """A variable fixed by its bounds is as good as a constant."""
        if not step.operands:
            return facts
        u, v = self.facts[step.operands[0]], self.facts[step.operands[-1]]
        # An interval that is one point is not enough: max(x, 1) has a slope at the end of [0, 1].
        for factor, other in ((u, v), (v, u)) if step.operation == "*" else ():
            if np.any(is_known := factor.fixed & (factor.low == factor.high)):
                pairs = zip(_scaled(other, factor.low), facts, strict=True)
                facts = Facts(*(np.where(is_known, new, old) for new, old in pairs))
        fixed = u.fixed & v.fixed if len(step.operands) <= 2 else np.False_
        return facts._replace(
            convex=facts.convex | fixed, concave=facts.concave | fixed, fixed=fixed
        )

    def value(self, step: int) -> Any:
        """A step's value if it is a constant, else None."""
        operation, _, slot = self.terms.shape[step]
        return self.terms.constants[int(slot)] if operation == "constant" else None

    def of(self, step: Step) -> Facts:
        operation, operands, literal = step
        if operation == "variable":
            return self.nodes.take(self.terms.slots[int(literal)])
        if operation == "constant":
            return _constant(self.terms.constants[int(literal)])
        u, v = self.facts[operands[0]], self.facts[operands[-1]]
        a, b = self.value(operands[0]), self.value(operands[-1])
        if operation in ("+", "-"):
            return _added(u, v if operation == "+" else _scaled(v, -1.0))
        if operation == "negate":
            return _scaled(u, -1.0)
        if operation in ("raise", "power"):
            return _power(u, np.float64(literal) if operation == "raise" else b)
        if operation in ("*", "/") and b is not None:
            return _scaled(u, b if operation == "*" else 1 / b)
        if operation in ("*", "/") and a is not None:
            return _scaled(v if operation == "*" else _power(v, np.float64(-1)), a)
        if operation == "/":
            return _quotient(u, v)
        if operation == "^" and a is not None and np.all(a > 0):
            return _function("exp", _scaled(v, np.log(a)))
        if operation == "*":
            for factor, other in (operands, operands[::-1]):
                if self.is_log_of(factor, other):  # entropy: (u log u)'' is 1/u
                    return Facts(convex=self.facts[factor].affine & (self.facts[factor].low >= 0))
        return _function(operation, *(self.facts[operand] for operand in operands))

    def is_log_of(self, u: int, step: int) -> bool:
        """Whether a step is log(k·u) plus constants."""
        operation, operands, _ = self.terms.shape[step]
        varying = [operand for operand in operands if self.value(operand) is None]
        if operation in ("log", "ln"):
            inner, parts, _ = self.terms.shape[operands[0]]
            is_multiple = inner in ("*", "/") and parts[0] == u and self.value(parts[1]) is not None
            return operands[0] == u or is_multiple
        adds_constant = operation == "+" or (operation == "-" and varying == [operands[0]])
        return adds_constant and len(varying) == 1 and self.is_log_of(u, varying[0])


def term_facts(terms: Terms, nodes: Facts) -> Facts:
    return _scaled(_ShapeFacts(terms, nodes).facts[-1], terms.weights)


def is_quadratic(graph: Graph, terms: Terms) -> Mask:
    """Whether each term has a constant Hessian, all of which comes from its own shape."""
    of_slots = [graph.degrees[slot] for slot in terms.slots]
    are_affine = np.max(of_slots, axis=0) <= LINEAR
    return np.asarray((degree(terms.shape, of_slots) <= QUADRATIC) & are_affine)


class _Part(NamedTuple):
    """Terms of one shape, or the maxima of one layer."""

    rows: Indices
    facts: Facts
    is_quadratic: Mask
    slots: list[Indices]


class Convexity:
    def __init__(self, graph: Graph, lower: Vector, upper: Vector) -> None:
        self.graph, self.bounds = graph, (lower, upper)
        nodes = Facts(
            *(np.array(np.broadcast_to(f, graph.size)) for f in _constant(graph.constant))
        )
        nodes.low[: graph.n], nodes.high[: graph.n] = lower, upper
        nodes.root_convex[: graph.n] = nodes.log_convex[: graph.n] = False
        nodes.fixed[: graph.n] = lower == upper
        self.nodes = nodes
        self._parts: list[_Part] = []
        with np.errstate(all="ignore"):
            for layer in graph.layers:
                rows, columns, weights = layer.linear
                _accumulate(nodes, rows, _scaled(nodes.take(columns), weights))
                for terms in layer.terms:
                    facts = term_facts(terms, nodes)
                    _accumulate(nodes, terms.rows, facts)
                    part = _Part(terms.rows, facts, is_quadratic(graph, terms), terms.slots)
                    self._parts.append(part)
                rows, columns, signs = layer.maxima
                _take_largest(nodes, rows, _scaled(nodes.take(columns), signs))
                pieces, which = distinct(rows * graph.size + columns)
                rises, falls = (sum_by(which, 1.0 * (s > 0), len(pieces)) for s in (signs, -signs))
                both_signs = pieces[(rises > 0) & (falls > 0)]
                np.maximum.at(nodes.low, both_signs // graph.size, 0.0)  # as in abs
                rows = distinct(rows)[0]
                self._parts.append(_Part(rows, nodes.take(rows), np.zeros(len(rows), bool), [rows]))

    def is_for(self, lower: Vector, upper: Vector) -> bool:
        return np.array_equal(self.bounds[0], lower) and np.array_equal(self.bounds[1], upper)

    def holds(self, weights: Vector, quadratic_too: bool) -> bool:
        """Whether each term bends the way that the weight of its node needs."""
        for rows, facts, quadratic, _ in self._parts:
            weight = weights[rows]
            fits = (weight == 0) | np.where(weight > 0, facts.convex, facts.concave)
            if not (fits if quadratic_too else fits | quadratic).all():
                return False
        return True

    def least_shares(self, weights: Vector) -> Vector:
        """The least of each term at these weights of the nodes, given to one of its variables."""
        n, some_variable = self.graph.n, self.graph.some_variable
        least = _scaled(Facts(*self.bounds), weights[:n]).low
        for rows, facts, _, slots in self._parts:
            variables = np.max([some_variable[slot] for slot in slots], axis=0)
            least = least + sum_by(variables, _scaled(facts, weights[rows]).low, n)
        return np.asarray(least)


def _accumulate(nodes: Facts, rows: Indices, facts: Facts) -> None:
    np.add.at(nodes.low, rows, facts.low)
    np.add.at(nodes.high, rows, facts.high)
    for known, holds in zip(nodes[2:], facts[2:], strict=True):
        known[rows[~np.broadcast_to(holds, len(rows))]] = False


def _take_largest(nodes: Facts, rows: Indices, pieces: Facts) -> None:
    nodes.low[rows] = nodes.high[rows] = -np.inf
    np.maximum.at(nodes.low, rows, pieces.low)
    np.maximum.at(nodes.high, rows, pieces.high)
    nodes.convex[rows[~pieces.convex]] = False
    nodes.fixed[rows[~pieces.fixed]] = False
    nodes.concave[rows] = nodes.fixed[rows]
    nodes.root_convex[rows] = nodes.log_convex[rows] = False
