"""Sorts the blocks of a graph into sets that have the same nodes, edges and terms.

Each table below lists something of every block, in the graph's order, with nodes numbered within
their block. Blocks whose tables agree in all their whole numbers have one shape.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Matrix, joined, ranges
from dualsolve.symbolic.graph import Edges, Graph

TOP = -1  # in place of a node, for a term that only the Lagrangian needs


class Table(NamedTuple):
    """Columns of whole numbers that make the shape, and others that may differ within it."""

    block: Indices  # it rises
    pattern: list[Indices]
    data: list[Any]

    @staticmethod
    def of(block: Indices, pattern: list[Indices], data: list[Any]) -> "Table":
        order = np.argsort(block, kind="stable")
        return Table(block[order], [c[order] for c in pattern], [c[order] for c in data])


class Record(NamedTuple):
    """One line of a table, for all the blocks of a shape."""

    pattern: list[int]
    data: list[Any]


class Tables:
    """Of the nodes that the roots need, with a copy for each block of any that blocks share."""

    def __init__(self, graph: Graph, roots: Indices, blocks: Indices) -> None:
        self.graph = graph
        keys = [np.unique(blocks * graph.size + roots)]
        for layer in reversed(graph.layers):
            block, nodes = np.divmod(joined(keys), graph.size)
            is_here = (nodes >= layer.nodes.start) & (nodes < layer.nodes.stop)
            here = np.unique(block[is_here] * graph.size + nodes[is_here])
            block, nodes = np.divmod(here, graph.size)
            for users, used in layer.uses():
                entries, owners = matches(users, nodes)
                keys.append(block[owners] * graph.size + used[entries])
        self.keys = np.unique(joined(keys))
        self.block, self.nodes = np.divmod(self.keys, graph.size)

    def local(self, block: Indices, nodes: Indices) -> Indices:
        first = np.searchsorted(self.keys, block * self.graph.size)
        return np.asarray(np.searchsorted(self.keys, block * self.graph.size + nodes) - first)

    def of_edges(self, edges: Edges) -> Table:
        entries, owners = matches(edges.rows, self.nodes)
        block, (rows, columns, weights) = self.block[owners], edges.take(entries)
        return Table(block, [self.local(block, rows), self.local(block, columns)], [weights])


def matches(keys: Indices, wanted: Indices) -> tuple[Indices, Indices]:
    """Every place where `keys` has one of the wanted, and which of them it is."""
    order = np.argsort(keys, kind="stable")
    first, last = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
    places, owners = ranges(first, last - first)
    return order[places], owners


def linearly_under(graph: Graph, outputs: Mask) -> Mask:
    """The nodes that are summed into some of the outputs."""
    is_reached = np.zeros(graph.size, dtype=bool)
    is_reached[graph.outputs] = outputs
    for layer in reversed(graph.layers):
        is_reached[layer.linear.columns[is_reached[layer.linear.rows]]] = True
    return is_reached


def alike(tables: list[Table], count: int) -> Iterator[tuple[Indices, list[list[Record]]]]:
    """Each set of blocks with one shape, and the records of each table for them."""
    lengths = np.array([np.bincount(table.block, minlength=count) for table in tables])
    starts = np.cumsum(lengths, axis=1) - lengths
    for blocks in _equal_columns(lengths):
        lines = [
            start[blocks] + np.arange(length)[:, None]
            for start, length in zip(starts, lengths[:, blocks[0]], strict=True)
        ]
        pairs = list(zip(tables, lines, strict=True))
        patterns = np.concatenate([column[at] for table, at in pairs for column in table.pattern])
        for members in _equal_columns(patterns):
            yield blocks[members], [[_record(t, k[members]) for k in at] for t, at in pairs]


def _record(table: Table, lines: Indices) -> Record:
    return Record([int(c[lines[0]]) for c in table.pattern], [c[lines] for c in table.data])


def _equal_columns(matrix: Matrix) -> list[Indices]:
    matrix = matrix[(matrix != matrix[:, :1]).any(axis=1)] if matrix.size else matrix[:0]
    if not len(matrix):
        return [np.arange(matrix.shape[1])]
    order = np.lexsort(matrix)
    return np.split(order, np.flatnonzero(np.diff(matrix[:, order]).any(axis=0)) + 1)
