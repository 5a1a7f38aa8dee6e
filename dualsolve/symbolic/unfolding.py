"""A graph's formulas written out in full, with each family, sum and definition expanded."""

from collections import defaultdict
from typing import Protocol, TypeVar

import numpy as np

from dualsolve.language.scope import pick
from dualsolve.symbolic.graph import Graph, Terms
from dualsolve.symbolic.shapes import Step

T = TypeVar("T")


class Algebra(Protocol[T]):
    """What formulas are written in: sympy expressions, for instance, or just their sizes."""

    def number(self, value: float) -> T: ...

    def operation(self, step: Step, operands: list[T]) -> T: ...

    def combination(self, constant: float, terms: list[tuple[float, T]]) -> T:
        """The constant plus each term times its weight."""

    def maximum(self, pieces: list[tuple[float, T]]) -> T:
        """The largest of the pieces, each times its sign."""


def unfolded(graph: Graph, x: list[T], algebra: Algebra[T]) -> list[T]:
    """f and then each constraint, in terms of x."""
    outputs = np.arange(graph.outputs.start, graph.size)
    is_used, nodes = graph.nodes_under(outputs), dict(enumerate(x))

    def term(terms: Terms, k: int) -> T:
        results: list[T] = []
        for step in terms.shape:
            if step.operation == "variable":
                results.append(nodes[terms.slots[int(step.literal)][k]])
            elif step.operation == "constant":
                results.append(algebra.number(float(pick(terms.constants[int(step.literal)], k))))
            else:
                results.append(algebra.operation(step, [results[i] for i in step.operands]))
        return results[-1]

    for layer in graph.layers:
        parts, pieces = (defaultdict[int, list[tuple[float, T]]](list) for _ in range(2))
        for table, edges in ((parts, layer.linear), (pieces, layer.maxima)):
            for row, column, weight in zip(*edges.take(is_used[edges.rows]), strict=True):
                table[row].append((float(weight), nodes[column]))
        for terms in layer.terms:
            for k in np.flatnonzero(is_used[terms.rows]).tolist():
                parts[terms.rows[k]].append((float(terms.weights[k]), term(terms, k)))
        for node in (layer.nodes.start + np.flatnonzero(is_used[layer.nodes])).tolist():
            if node in pieces:
                nodes[node] = algebra.maximum(pieces[node])
            else:
                nodes[node] = algebra.combination(float(graph.constant[node]), parts[node])
    return [nodes[node] for node in outputs.tolist()]
