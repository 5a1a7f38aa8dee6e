"""A graph's values and local derivatives, a shape at a time on index arrays."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dualsolve.core.arrays import Indices, Vector, as_run, finite_sizes, joined, max_by, sum_by
from dualsolve.core.deadline import checkpoint
from dualsolve.core.sparsity import Pattern
from dualsolve.symbolic.graph import Edges, Graph, Layer, Terms
from dualsolve.symbolic.kernels import Kernel, kernel

BATCH_TERMS = 16_384  # a kernel's temporaries then stay in the processor's cache


@dataclass(frozen=True)
class Batch:
    """Terms of one shape and layer, and where their results go."""

    terms: Terms
    kernel: Kernel
    values: slice  # of the work vector
    first: slice  # of the first derivatives, slot by slot
    second: slice  # of the second derivatives, pair by pair
    slots: list[Indices | slice]

    def arguments(self, work: Vector) -> list[Vector]:
        return [work[slot] for slot in self.slots] + self.terms.constants


class Values:
    """The work vector holds the value of each node, and then of each term."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.work_size, self.first_size, self.second_size = graph.size, 0, 0
        self.batches = [list(self._batches(layer)) for layer in graph.layers]
        self.all_batches = [batch for batches in self.batches for batch in batches]
        self._sums = list(map(self._sum, graph.layers, self.batches))

    def _batches(self, layer: Layer) -> Iterator[Batch]:
        for group in layer.terms:
            compiled = kernel(group.shape)
            for start in range(0, len(group.rows), BATCH_TERMS):
                terms = group.take(slice(start, start + BATCH_TERMS))
                count = len(terms.rows)
                values = slice(self.work_size, self.work_size + count)
                first = slice(self.first_size, self.first_size + count * len(terms.slots))
                second = slice(self.second_size, self.second_size + count * len(compiled.pairs))
                self.work_size, self.first_size = values.stop, first.stop
                self.second_size = second.stop
                slots = [as_run(slot) or slot for slot in terms.slots]
                yield Batch(terms, compiled, values, first, second, slots)

    def _sum(self, layer: Layer, batches: list[Batch]) -> tuple[Pattern, Vector]:
        """The matrix that adds up a layer's nodes from the work vector."""
        parts = [
            Edges(b.terms.rows, np.arange(b.values.start, b.values.stop), b.terms.weights)
            for b in batches
        ]
        rows, columns, weights = Edges.of([layer.linear, *parts])
        shape = layer.nodes.stop - layer.nodes.start, self.work_size
        pattern, entries = Pattern.gather(rows - layer.nodes.start, columns, shape)
        return pattern, sum_by(entries, weights, pattern.size)

    def work(self, x: Vector) -> Vector:
        checkpoint()
        work = np.empty(self.work_size)
        work[: len(x)] = x
        for layer, batches, sums in zip(self.graph.layers, self.batches, self._sums, strict=True):
            for batch in batches:
                work[batch.values] = batch.kernel.value(*batch.arguments(work))
            work[layer.nodes] = self.graph.constant[layer.nodes] + sums[0].times(sums[1], work)
            rows, columns, signs = layer.maxima
            if len(rows):
                work[rows] = max_by(rows, signs * work[columns], layer.nodes.stop, -np.inf)[rows]
        return work

    def magnitudes(self, work: Vector) -> Vector:
        """The work vector, with each node the sum of the sizes of its terms."""
        sizes = np.abs(work)
        for layer, (pattern, weights) in zip(self.graph.layers, self._sums, strict=True):
            summed = np.abs(self.graph.constant[layer.nodes]) + pattern.times(
                np.abs(weights), sizes
            )
            sizes[layer.nodes] = np.maximum(sizes[layer.nodes], summed)
        return sizes

    def slope_magnitudes(self, work: Vector, first: Vector, on_outputs: Vector) -> Vector:
        """The gradient of the weighted outputs, with every factor on its way taken by its size."""
        graph, sizes = self.graph, np.zeros(self.graph.size)
        sizes[graph.outputs] = np.abs(on_outputs)
        for layer, batches in zip(graph.layers[::-1], self.batches[::-1], strict=True):
            edges = first_edges(batches)
            slopes = joined([first[batch.first] for batch in batches], float) * edges.weights
            rows, columns, weights = Edges.of(
                [layer.linear, layer.maxima, edges._replace(weights=slopes)]
            )
            np.add.at(sizes, columns, finite_sizes(weights) * sizes[rows])
        return sizes[: graph.n]

    def derivatives(self, work: Vector) -> tuple[Vector, Vector]:
        """Those of each term in its own slots, without its weight."""
        first, second = np.empty(self.first_size), np.empty(self.second_size)
        for batch in self.all_batches:
            count, slots = len(batch.terms.rows), len(batch.terms.slots)
            results = batch.kernel.derivatives(*batch.arguments(work))
            for target, begin, some in (
                (first, batch.first.start, results[:slots]),
                (second, batch.second.start, results[slots:]),
            ):
                for result in some:
                    target[begin : (begin := begin + count)] = result
        return first, second


def first_edges(batches: list[Batch]) -> Edges:
    """The row, the node and the weight of each first derivative."""
    return Edges.of(
        [Edges(b.terms.rows, s, b.terms.weights) for b in batches for s in b.terms.slots]
    )


def second_entries(batches: list[Batch]) -> tuple[Edges, Indices, Indices]:
    """Each second derivative's row, first node and weight; its other node; and its count.

    A mixed derivative stands twice in the Hessian.
    """
    parts = [(batch.terms, i, j) for batch in batches for i, j in batch.kernel.pairs]
    return (
        Edges.of([Edges(terms.rows, terms.slots[i], terms.weights) for terms, i, _ in parts]),
        joined([terms.slots[j] for terms, _, j in parts]),
        joined([np.full(len(terms.rows), 1 + (i != j), np.int8) for terms, i, j in parts], np.int8),
    )


def largest_pieces(maxima: Edges, work: Vector) -> Vector:
    """The slope of each maximum in each piece: the sign for the first largest, else zero."""
    rows, columns, signs = maxima
    tied = np.flatnonzero(~(signs * work[columns] < work[rows]))
    chosen = tied[np.unique(rows[tied], return_index=True)[1]]
    slopes = np.zeros(len(rows))
    slopes[chosen] = signs[chosen]
    return slopes
