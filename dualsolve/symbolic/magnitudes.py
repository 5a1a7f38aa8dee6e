"""How large a graph's sums would be if nothing in them cancelled."""

from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Vector, finite_sizes, joined
from dualsolve.symbolic.graph import Layer
from dualsolve.symbolic.kernels.tape import Places, indices_of, places
from dualsolve.symbolic.values import Batch, Stage, Values, summed_weights


class _Sizes(NamedTuple):
    """The sizes of a layer's numbers."""

    constant: Vector
    merged: Vector  # of the weights, once those of a repeated edge are added up
    apart: Vector  # and before
    first: Places  # the layer's first derivatives, and for each its term and its node
    terms: Places
    nodes: Indices


def _sizes(constant: Vector, layer: Layer, batches: list[Batch], stage: Stage) -> _Sizes:
    weights = summed_weights(layer, batches)
    return _Sizes(
        np.abs(constant[layer.nodes]),
        np.abs(stage.merged(weights)),
        stage.merged(np.abs(weights)),
        places([indices_of(batch.first) for batch in batches]),
        places([indices_of(batch.values) for batch in batches for _ in batch.terms.slots]),
        joined([slot for batch in batches for slot in batch.terms.slots]),
    )


class Magnitudes:
    def __init__(self, values: Values) -> None:
        self.graph, self.work_size = values.graph, values.work_size
        layers = zip(self.graph.layers, values.batches, values.stages, strict=True)
        self.layers = [
            (layer, stage.sums, _sizes(self.graph.constant, layer, batches, stage))
            for layer, batches, stage in layers
        ]

    def of_outputs(self, work: Vector) -> Vector:
        """For f and each row, the sum of the sizes of its terms."""
        sizes = np.abs(work[: self.work_size])
        for layer, sums, numbers in self.layers:
            summed = numbers.constant + sums.times(numbers.merged, sizes)
            sizes[layer.nodes] = np.maximum(sizes[layer.nodes], summed)
        return sizes[self.graph.outputs]

    def of_slopes(self, first: Vector, on_outputs: Vector) -> Vector:
        """The gradient of the weighted outputs, with every factor on its way taken by its size."""
        sizes, slopes = np.zeros(self.work_size), finite_sizes(first)
        sizes[self.graph.outputs] = np.abs(on_outputs)
        for layer, sums, numbers in reversed(self.layers):
            sums.transposed_times(numbers.apart, sizes[layer.nodes].copy(), sizes)
            np.add.at(sizes, numbers.nodes, slopes[numbers.first] * sizes[numbers.terms])
            if len(layer.maxima.rows):
                np.add.at(sizes, layer.maxima.columns, sizes[layer.maxima.rows])
        return sizes[: self.graph.n]
