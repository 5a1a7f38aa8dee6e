"""A graph's values and local derivatives, a shape at a time on index arrays."""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import (
    Indices,
    Mask,
    Vector,
    as_run,
    filled,
    joined,
    max_by,
    sum_by,
)
from dualsolve.core.deadline import checkpoint
from dualsolve.core.records import value_record
from dualsolve.core.sparsity import Pattern
from dualsolve.symbolic.graph import Edges, Graph, Layer, Terms
from dualsolve.symbolic.kernels import Kernel, kernel, tape
from dualsolve.symbolic.kernels.tape import Places, Tape, Track, indices_of

BATCH_TERMS = 16_384  # a kernel's temporaries then stay in the processor's cache
TAPED_TERMS = 150  # up to here, gathering the operands costs less than a call of their own


@value_record
class Batch:
    """Terms of one shape and layer, and where their results go."""

    terms: Terms
    kernel: Kernel
    values: slice  # of the work vector
    first: slice  # of the first derivatives, slot by slot
    second: slice  # of the second derivatives, pair by pair


class _Alone(NamedTuple):
    """A batch that is large enough to have its own calls, and its places in the work vector."""

    batch: int
    slots: list[Places]
    kept: list[slice]


class Stage(NamedTuple):
    """How a layer is worked out."""

    calls: list[tape.Call]
    taped: tuple[Places, Places]  # where the values of their terms go, and where they come from
    alone: list[_Alone]
    sums: Pattern  # adds up the layer's nodes
    entries: Indices  # of that pattern, for each linear edge and then each term

    def merged(self, weights: Vector) -> Vector:
        return sum_by(self.entries, weights, self.sums.size)


class Values:
    """The work vector holds the value of each node, then of each term, then the kernels' lines."""

    def __init__(self, graph: Graph) -> None:
        self.work_size, self.first_size, self.second_size = graph.size, 0, 0
        self.batches = [list(map(self._batch, _divided(layer))) for layer in graph.layers]
        self.all_batches = [batch for batches in self.batches for batch in batches]
        recorder = Tape(self.work_size)
        tracks = {
            k: recorder.track(batch.kernel, batch.terms.slots)
            for k, batch in enumerate(self.all_batches)
            if len(batch.terms.rows) <= TAPED_TERMS
        }
        self._taped, self._given_places = list(tracks), slice(self.work_size, recorder.end)
        self.stages = list(self._planned(graph, recorder, tracks))
        self._plan_derivatives(recorder, tracks)
        self._length = recorder.end
        self._take_numbers(graph)

    def with_numbers_of(self, graph: Graph) -> "Values":
        """The values of a graph with the same structure."""
        twin, batches = copy(self), zip(self.batches, graph.layers, strict=True)
        twin.batches = [
            [
                Batch(terms, b.kernel, b.values, b.first, b.second)
                for b, terms in zip(old, _divided(layer), strict=True)
            ]
            for old, layer in batches
        ]
        twin.all_batches = [batch for batches in twin.batches for batch in batches]
        twin._take_numbers(graph)
        return twin

    def _batch(self, terms: Terms) -> Batch:
        compiled, count = kernel(terms.shape), len(terms.rows)
        values = slice(self.work_size, self.work_size + count)
        first = slice(self.first_size, self.first_size + count * len(terms.slots))
        second = slice(self.second_size, self.second_size + count * len(compiled.pairs))
        self.work_size, self.first_size, self.second_size = values.stop, first.stop, second.stop
        return Batch(terms, compiled, values, first, second)

    def _planned(self, graph: Graph, recorder: Tape, tracks: dict[int, Track]) -> Iterator[Stage]:
        numbers = iter(range(len(self.all_batches)))
        for layer, batches in zip(graph.layers, self.batches, strict=True):
            own, targets, alone = [], [], []
            for batch, k in zip(batches, numbers, strict=False):
                if k in tracks:
                    own.append(tracks[k])
                    targets.append(indices_of(batch.values))
                else:
                    kept = [recorder.reserve(len(batch.terms.rows)) for _ in batch.kernel.kept]
                    alone.append(_Alone(k, [as_run(s) or s for s in batch.terms.slots], kept))
            calls = recorder.calls(own, [track.kernel.for_value for track in own])
            sources = [track.places[track.kernel.value] for track in own]
            rows = joined([layer.linear.rows, *(batch.terms.rows for batch in batches)])
            columns = joined(
                [layer.linear.columns, *(indices_of(batch.values) for batch in batches)]
            )
            shape = layer.nodes.stop - layer.nodes.start, self.work_size
            sums = Pattern.gather(rows - layer.nodes.start, columns, shape)
            yield Stage(calls, (tape.places(targets), tape.places(sources)), alone, *sums)

    def _plan_derivatives(self, recorder: Tape, tracks: dict[int, Track]) -> None:
        own, batches = list(tracks.values()), [self.all_batches[k] for k in tracks]
        self._derivative_calls = recorder.calls(own, [t.kernel.for_derivatives for t in own])
        first, second = [b.first for b in batches], [b.second for b in batches]
        second = [slice(s.start + self.first_size, s.stop + self.first_size) for s in second]
        sources = [t.places[line] for t in own for line in t.kernel.first]
        sources += [t.places[line] for t in own for line in t.kernel.second]
        self._taped_derivatives = (
            tape.places(list(map(indices_of, first + second))),
            joined(sources),
        )

    def _take_numbers(self, graph: Graph) -> None:
        self.graph = graph
        self._given = joined(
            [
                filled(len(batch.terms.rows), values)
                for batch in map(self.all_batches.__getitem__, self._taped)
                for values in tape.given(batch.kernel, batch.terms.constants)
            ],
            float,
        )
        self.weights = []
        for layer, batches, stage in zip(graph.layers, self.batches, self.stages, strict=True):
            self.weights.append(stage.merged(summed_weights(layer, batches)))

    def work(self, x: Vector) -> Vector:
        checkpoint()
        graph, work = self.graph, np.empty(self._length)
        work[: len(x)], work[self._given_places] = x, self._given
        for layer, stage, weights in zip(graph.layers, self.stages, self.weights, strict=True):
            tape.run(stage.calls, work)
            work[stage.taped[0]] = work[stage.taped[1]]
            for k, slots, kept in stage.alone:
                batch = self.all_batches[k]
                results = batch.kernel.values_of(*[work[s] for s in slots], *batch.terms.constants)
                for place, result in zip([batch.values, *kept], results, strict=True):
                    work[place] = result
            summed = stage.sums.times(weights, work[: self.work_size])
            np.add(graph.constant[layer.nodes], summed, work[layer.nodes])
            rows, columns, signs = layer.maxima
            if len(rows):
                work[rows] = max_by(rows, signs * work[columns], layer.nodes.stop, -np.inf)[rows]
        return work

    def derivatives(self, work: Vector) -> tuple[Vector, Vector]:
        """Those of each term in its own slots, without its weight."""
        both = np.empty(self.first_size + self.second_size)
        first, second = both[: self.first_size], both[self.first_size :]
        tape.run(self._derivative_calls, work)
        both[self._taped_derivatives[0]] = work[self._taped_derivatives[1]]
        for stage in self.stages:
            for k, slots, kept in stage.alone:
                batch = self.all_batches[k]
                results = batch.kernel.derivatives_of(
                    *[work[s] for s in slots], *batch.terms.constants, *[work[s] for s in kept]
                )
                count = len(batch.terms.rows)
                for target, begin, some in (
                    (first, batch.first.start, results[: len(slots)]),
                    (second, batch.second.start, results[len(slots) :]),
                ):
                    for result in some:
                        target[begin : (begin := begin + count)] = result
        return first, second


def _divided(layer: Layer) -> Iterator[Terms]:
    for group in layer.terms:
        for start in range(0, len(group.rows), BATCH_TERMS):
            yield group.take(slice(start, start + BATCH_TERMS))


def summed_weights(layer: Layer, batches: list[Batch]) -> Vector:
    return joined([layer.linear.weights, *(batch.terms.weights for batch in batches)], float)


def first_edges(batches: list[Batch]) -> Edges:
    """The row, the node and the weight of each first derivative."""
    return Edges.of(
        [Edges(b.terms.rows, s, b.terms.weights) for b in batches for s in b.terms.slots]
    )


def second_entries(batches: list[Batch]) -> tuple[Indices, Indices, Indices, Mask]:
    """Each second derivative's row, its two nodes, and whether their slots differ."""
    parts = [(batch.terms, i, j) for batch in batches for i, j in batch.kernel.pairs]
    return (
        joined([terms.rows for terms, _, _ in parts]),
        joined([terms.slots[i] for terms, i, _ in parts]),
        joined([terms.slots[j] for terms, _, j in parts]),
        joined([np.full(len(terms.rows), i != j) for terms, i, j in parts], bool),
    )


def largest_pieces(maxima: Edges, work: Vector) -> Vector:
    """The slope of each maximum in each piece: the sign for the first largest, else zero."""
    rows, columns, signs = maxima
    tied = np.flatnonzero(~(signs * work[columns] < work[rows]))
    chosen = tied[np.unique(rows[tied], return_index=True)[1]]
    slopes = np.zeros(len(rows))
    slopes[chosen] = signs[chosen]
    return slopes
