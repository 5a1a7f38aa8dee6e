"""The chain rule on fixed sparsity patterns: local derivatives to those in the variables.

With T the derivative of all nodes in x, a layer's rows of T are its local slopes times the rows
below, and the Hessian is Tᵀ·(the local second derivatives, weighted by the adjoints)·T.
"""

from copy import copy

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector, as_run, distinct, joined, ranges, sum_by
from dualsolve.core.deadline import checkpoint
from dualsolve.core.problem import LINEAR
from dualsolve.core.sparsity import Pattern, Scatter, SparseProduct
from dualsolve.symbolic.graph import Edges, Layer
from dualsolve.symbolic.values import Batch, Values, first_edges, largest_pieces, second_entries


def _selection(mask: Mask) -> Indices | slice:
    return slice(None) if mask.all() else np.flatnonzero(mask)


class _LayerSlopes:
    """One layer's rows of T. `below` is the pattern of the intermediates' rows."""

    # The numbers, which the plan leaves to `with_numbers_of`.
    maxima: Edges
    direct_weights: Vector
    indirect_weights: Vector
    inner_weights: Vector
    constant: Vector

    def __init__(self, layer: Layer, batches: list[Batch], n: int, below: Pattern) -> None:
        start = layer.nodes.start
        shape = layer.nodes.stop - start, n
        self.first = slice(batches[0].first.start, batches[-1].first.stop) if batches else slice(0)
        varying = Edges.of([first_edges(batches), layer.maxima])
        self.direct = np.flatnonzero(varying.columns < n)
        self.indirect = np.flatnonzero(varying.columns >= n)
        self.linear_direct = _selection(layer.linear.columns < n)
        self.linear_indirect = np.flatnonzero(layer.linear.columns >= n)
        linear = layer.linear.take(self.linear_direct)
        inner = Edges.of([layer.linear.take(self.linear_indirect), varying.take(self.indirect)])
        self.backwards = Scatter(inner.columns - n, inner.rows - n)
        rows = [linear.rows - start, varying.rows[self.direct] - start]
        columns = [linear.columns, varying.columns[self.direct]]
        self.product = None
        if len(inner.rows):
            self.product = SparseProduct(inner.rows - start, inner.columns - n, shape[0], below)
            rows.append(self.product.pattern.rows)
            columns.append(self.product.pattern.columns)
        self.pattern, entries = Pattern.gather(joined(rows), joined(columns), shape)
        ends = len(linear.rows), len(linear.rows) + len(self.direct)
        self.linear_entries, of_direct, in_product = np.split(entries, ends)
        self.in_product = as_run(in_product) or in_product
        self.directly = Scatter(of_direct, self.direct)

    def with_numbers_of(self, layer: Layer, batches: list[Batch]) -> "_LayerSlopes":
        twin, linear = copy(self), layer.linear.weights
        twin.maxima, twin.inner_weights = layer.maxima, linear[self.linear_indirect]
        of_terms = [b.terms.weights for b in batches for _ in b.terms.slots]
        weights = joined([*of_terms, np.ones(len(layer.maxima.rows))], float)
        twin.direct_weights, twin.indirect_weights = weights[self.direct], weights[self.indirect]
        twin.constant = sum_by(self.linear_entries, linear[self.linear_direct], self.pattern.size)
        return twin

    def __call__(self, work: Vector, first: Vector, below: Vector) -> tuple[Vector, Vector]:
        """The entries of these rows, and the local slopes in the intermediates."""
        slopes, inner = first[self.first], self.inner_weights
        if len(self.maxima.rows):
            slopes = np.concatenate([slopes, largest_pieces(self.maxima, work)])
        entries = self.directly.add(self.direct_weights, slopes, self.constant.copy())
        if len(self.indirect):
            inner = np.concatenate([inner, self.indirect_weights * slopes[self.indirect]])
        if self.product:
            entries[self.in_product] += self.product(inner, below)
        return entries, inner


class Chain:
    def __init__(self, values: Values) -> None:
        graph, n = values.graph, values.graph.n
        self.n, self.layers = n, list[_LayerSlopes]()
        self.inside = Pattern(joined([]), joined([]), (0, n))
        for layer, batches in zip(graph.layers, values.batches, strict=True):
            checkpoint()
            self.layers.append(_LayerSlopes(layer, batches, n, self.inside))
            if layer is not graph.layers[-1]:
                self.inside = _stacked(self.inside, self.layers[-1].pattern)
        outputs = self.layers[-1].pattern
        self.gradient_columns = outputs.columns[: outputs.counts[0]]
        rest = slice(len(self.gradient_columns), None)
        shape = outputs.shape[0] - 1, n
        self.jacobian = Pattern(outputs.rows[rest] - 1, outputs.columns[rest], shape)
        self._is_linear = [(graph.degrees[layer.nodes] <= LINEAR).all() for layer in graph.layers]
        self._plan_hessian(values)
        self._take_numbers(values)

    def with_numbers_of(self, values: Values) -> "Chain":
        """The chain rule, on the same patterns, for a graph with the same structure."""
        twin = copy(self)
        twin._take_numbers(values)
        return twin

    def _take_numbers(self, values: Values) -> None:
        layers = zip(self.layers, values.graph.layers, values.batches, strict=True)
        self.layers = [slopes.with_numbers_of(layer, batches) for slopes, layer, batches in layers]
        self._kept: dict[int, tuple[Vector, Vector]] = {}  # the slopes of the linear layers
        weights = [b.terms.weights for b in values.all_batches for _ in b.kernel.pairs]
        self._second_weights = joined(weights, float)
        self._second_weights[self._doubled] *= 2

    def slopes(self, work: Vector, first: Vector) -> tuple[Vector, Vector, list[Vector]]:
        """T's entries for the outputs and for the intermediates, and each layer's local slopes."""
        inside, filled, local = np.empty(self.inside.size), 0, []
        for k, layer in enumerate(self.layers):
            entries, inner = self._kept.get(k) or layer(work, first, inside[:filled])
            if self._is_linear[k]:
                self._kept[k] = entries, inner
            local.append(inner)
            if layer is self.layers[-1]:
                break
            if len(entries) == len(inside):
                inside = entries
            else:
                inside[filled : filled + len(entries)] = entries
            filled += len(entries)
        return entries, inside, local

    def adjoints(self, weight: float, y: Vector, local: list[Vector]) -> Vector:
        """The derivative of weight·f + yᵀc in each node above the variables."""
        above = self.inside.shape[0]
        adjoints = np.zeros(above + 1 + len(y))
        adjoints[above], adjoints[above + 1 :] = weight, y
        for k in range(len(local) - 1, 0, -1):
            # A layer reads its own nodes and writes to lower ones, so one vector serves for both.
            self.layers[k].backwards.add(local[k], adjoints, adjoints)
        return adjoints

    def _plan_hessian(self, values: Values) -> None:
        n = self.n
        rows, one, other, is_mixed = second_entries(values.all_batches)
        is_direct = (one < n) & (other < n)
        # Two slots may hold the same node; then both copies of a mixed derivative meet.
        self._doubled = np.flatnonzero(is_mixed & (one == other))
        self._direct = _selection(is_direct)
        i, j = one[self._direct], other[self._direct]
        lower = [np.maximum(i, j)], [np.minimum(i, j)]
        indirect = np.flatnonzero(~is_direct)
        self._products = None
        if len(indirect):
            mirrored = indirect[one[indirect] != other[indirect]]
            self._indirect = joined([indirect, mirrored])
            self._indirect_rows = rows[self._indirect] - n
            i, j = (
                joined([one[indirect], other[mirrored]]),
                joined([other[indirect], one[mirrored]]),
            )
            nodes, ends = distinct(joined([i, j]))
            t = self._rows_of_t(nodes)
            right = SparseProduct(ends[: len(i)], ends[len(i) :], len(nodes), t)
            both = SparseProduct(t.columns, t.rows, n, right.pattern)
            self._products = right, both
            self._lower = np.flatnonzero(both.pattern.rows >= both.pattern.columns)
            lower[0].append(both.pattern.rows[self._lower])
            lower[1].append(both.pattern.columns[self._lower])
        self.hessian, entries = Pattern.gather(joined(lower[0]), joined(lower[1]), (n, n))
        of_direct, through = np.split(entries, [len(lower[0][0])])
        self._directly = Scatter(of_direct, rows[self._direct] - n)
        self._through = as_run(through) or through

    def _rows_of_t(self, nodes: Indices) -> Pattern:
        n = self.n
        variables, intermediates = nodes[nodes < n], nodes[nodes >= n] - n
        inside = self.inside
        entries, owners = ranges(inside.starts[intermediates], inside.counts[intermediates])
        self._t_entries = as_run(entries) or entries
        self._t_ones = np.ones(len(variables))
        rows = joined([np.arange(len(variables)), len(variables) + owners])
        return Pattern(rows, joined([variables, inside.columns[self._t_entries]]), (len(nodes), n))

    def curvature(self, second: Vector, adjoints: Vector, inside: Vector) -> Vector:
        """The entries of the Hessian's lower triangle."""
        weighted, entries = second * self._second_weights, np.zeros(self.hessian.size)
        if self._products:
            right, both = self._products
            t = inside[self._t_entries]
            t = np.concatenate([self._t_ones, t]) if len(self._t_ones) else t
            local = weighted[self._indirect] * adjoints[self._indirect_rows]
            entries[self._through] = both(t, right(local, t))[self._lower]
        return self._directly.add(weighted[self._direct], adjoints, entries)


def _stacked(top: Pattern, bottom: Pattern) -> Pattern:
    rows = joined([top.rows, bottom.rows + top.shape[0]])
    shape = top.shape[0] + bottom.shape[0], top.shape[1]
    return Pattern(rows, joined([top.columns, bottom.columns]), shape)
