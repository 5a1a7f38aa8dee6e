"""A model as a layered graph, in which all terms of one shape are one set of arrays.

The nodes are the variables, then the intermediates (definitions, and sums inside functions), then
f and the rows of c. A node is either

    a constant + a linear combination of nodes + weighted terms whose slots hold nodes, or
    the largest of some nodes, each with a sign (abs, min and max),

and uses only nodes of lower levels.
"""

from collections.abc import Iterator
from dataclasses import field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector, are_equal, every, joined
from dualsolve.core.errors import Place
from dualsolve.core.problem import GENERAL, LINEAR
from dualsolve.core.records import record
from dualsolve.language.scope import Values, pick
from dualsolve.symbolic.shapes import Shape, degree

NO_NODES = np.zeros(0, dtype=np.intp)


class Edges(NamedTuple):
    rows: Indices
    columns: Indices
    weights: Vector

    @staticmethod
    def of(parts: list["Edges"]) -> "Edges":
        return Edges(
            joined([part.rows for part in parts]),
            joined([part.columns for part in parts]),
            joined([part.weights for part in parts], float),
        )

    def take(self, which: Indices | Mask | slice) -> "Edges":
        return Edges(self.rows[which], self.columns[which], self.weights[which])


class Terms(NamedTuple):
    shape: Shape
    rows: Indices
    weights: Vector
    slots: list[Indices]
    constants: list[Values]
    origins: Indices  # into Graph.origins

    def take(self, which: Indices | Mask | slice) -> "Terms":
        return Terms(
            self.shape,
            self.rows[which],
            self.weights[which],
            [slot[which] for slot in self.slots],
            [pick(constant, which) for constant in self.constants],
            self.origins[which],
        )


class Layer(NamedTuple):
    """What defines the nodes of one level."""

    nodes: slice
    linear: Edges
    maxima: Edges
    terms: list[Terms]

    def uses(self) -> Iterator[tuple[Indices, Indices]]:
        """Each node of this layer with each node that it reads."""
        yield self.linear.rows, self.linear.columns
        yield self.maxima.rows, self.maxima.columns
        for terms in self.terms:
            for slot in terms.slots:
                yield terms.rows, slot


@record
class Graph:
    level: Indices
    constant: Vector
    linear: Edges
    maxima: Edges
    terms: list[Terms]
    origins: list[tuple[Place, str]]
    marked: Indices = field(default_factory=lambda: NO_NODES)  # nodes whose values are reported

    @property
    def size(self) -> int:
        return len(self.level)

    @cached_property
    def n(self) -> int:
        return self.layers[0].nodes.start or 0

    @cached_property
    def outputs(self) -> slice:
        return self.layers[-1].nodes

    def has_structure_of(self, other: "Graph") -> bool:
        """Whether the two differ at most in their weights and constants."""

        def indices(graph: Graph) -> Iterator[Indices]:
            yield from (graph.level, *graph.linear[:2], *graph.maxima[:2])
            for terms in graph.terms:
                yield from (terms.rows, *terms.slots)

        has_same_shapes = [t.shape for t in self.terms] == [t.shape for t in other.terms]
        return has_same_shapes and all(map(are_equal, indices(self), indices(other)))

    def in_level_order(self) -> "Graph":
        if every(self.level[1:] >= self.level[:-1]):
            return self
        order = np.argsort(self.level, kind="stable")
        new = np.empty(self.size, dtype=np.intp)
        new[order] = np.arange(self.size)
        moved = self.rewired(new, new)
        return replace(moved, level=self.level[order], constant=self.constant[order])

    def rewired(self, row: Indices, column: Indices) -> "Graph":
        def edges(old: Edges) -> Edges:
            return Edges(row[old.rows], column[old.columns], old.weights)

        terms = [
            each._replace(rows=row[each.rows], slots=[column[slot] for slot in each.slots])
            for each in self.terms
        ]
        linear, maxima = edges(self.linear), edges(self.maxima)
        return replace(self, linear=linear, maxima=maxima, terms=terms, marked=column[self.marked])

    @cached_property
    def layers(self) -> list[Layer]:
        starts = (self.level[1:] != self.level[:-1]).nonzero()[0] + 1
        spans = list(map(slice, starts.tolist(), [*starts[1:].tolist(), self.size]))
        if len(spans) == 1:
            return [Layer(spans[0], self.linear, self.maxima, self.terms)]

        def by_layer(rows: Indices) -> list[Indices]:
            layer = np.searchsorted(starts, rows, side="right") - 1
            ends = np.cumsum(np.bincount(layer, minlength=len(spans)))
            return np.split(np.argsort(layer, kind="stable"), ends[:-1])

        linear, maxima = by_layer(self.linear.rows), by_layer(self.maxima.rows)
        layers = [
            Layer(span, self.linear.take(linear[k]), self.maxima.take(maxima[k]), [])
            for k, span in enumerate(spans)
        ]
        for terms in self.terms:
            for layer, which in zip(layers, by_layer(terms.rows), strict=True):
                if len(which):
                    layer.terms.append(terms.take(which))
        return layers

    @cached_property
    def degrees(self) -> Indices:
        degrees = np.zeros(self.size, dtype=np.intp)
        degrees[: self.n] = LINEAR
        for layer in self.layers:
            np.maximum.at(degrees, layer.linear.rows, degrees[layer.linear.columns])
            degrees[layer.maxima.rows] = GENERAL
            for terms in layer.terms:
                of_slots = [degrees[slot] for slot in terms.slots]
                np.maximum.at(degrees, terms.rows, degree(terms.shape, of_slots))
        return degrees

    @cached_property
    def some_variable(self) -> Indices:
        """For each node, a variable on which it depends."""
        variable = np.zeros(self.size, dtype=np.intp)
        variable[: self.n] = np.arange(self.n)
        for layer in self.layers[:-1]:
            for rows, columns in layer.uses():
                np.maximum.at(variable, rows, variable[columns])
        return variable

    def linear_weights(self, on_outputs: Vector) -> Vector:
        """The weight of each node in a weighted sum of the outputs, by linear paths alone."""
        weights = np.zeros(self.size)
        weights[self.outputs] = on_outputs
        for layer in reversed(self.layers):
            rows, columns, factors = layer.linear
            np.add.at(weights, columns, factors * weights[rows])
        return weights

    def nodes_under(self, nodes: Indices) -> Mask:
        """These nodes, and all on which they depend."""
        reached = np.zeros(self.size, dtype=bool)
        reached[nodes] = True
        for layer in reversed(self.layers):
            for rows, columns in layer.uses():
                reached[columns[reached[rows]]] = True
        return reached

    def variables_under(self, nodes: Indices) -> Indices:
        return np.flatnonzero(self.nodes_under(nodes)[: self.n])
