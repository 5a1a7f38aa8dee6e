"""A graph as blocks: each a sum of priced variables, terms and maxima, with some rows kept."""

from functools import cached_property
from typing import Any

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector, joined
from dualsolve.core.enclosures import BlockShape, Blockwise, Weights
from dualsolve.core.problem import Problem
from dualsolve.symbolic.graph import Graph, Terms
from dualsolve.symbolic.intervals.folding import folded
from dualsolve.symbolic.intervals.grouping import (
    TOP,
    Record,
    Table,
    Tables,
    alike,
    linearly_under,
    matches,
)
from dualsolve.symbolic.intervals.programs import Node, Part, ProgramShape, Term
from dualsolve.symbolic.values import Values


class GraphBlocks(Blockwise):
    def __init__(
        self, graph: Graph, problem: Problem, block: Indices, is_kept: Mask, row_block: Indices
    ) -> None:
        self.folded = folded(graph, problem, is_kept)
        self.graph, self.is_free = self.folded.graph, self.folded.is_free
        self.block, self.is_kept, self.row_block = block, self.folded.is_kept, row_block
        self.is_input = self.folded.nodes < self.graph.n
        self.inputs = np.flatnonzero(self.is_input)  # the problem's variable at each first node
        # A node that holds no variable is counted with the first, as in a point's shares.
        self.node_block = block[self.inputs[self.graph.some_variable]]
        self.is_priced = linearly_under(self.graph, np.concatenate([[False], ~is_kept]))
        self.is_summed = linearly_under(self.graph, np.concatenate([[True], ~is_kept]))
        self.base = self.graph.linear_weights(1.0 * (np.arange(problem.m + 1) == 0))

    @property
    def shapes(self) -> list[BlockShape]:
        return list(self._shapes)

    def weights(self, y: Vector) -> tuple[list[Weights], Vector]:
        on_nodes = self.graph.linear_weights(np.concatenate([[1.0], y]))
        is_held = self.is_input & ~self.is_free
        held = np.where(is_held, on_nodes[self.folded.nodes] * self.folded.held, 0.0)
        return [shape.weights(on_nodes) for shape in self._shapes], held

    def completed(self, x: Vector) -> Vector:
        x = np.where(self.is_free, x, self.folded.held)
        return x if self.is_input.all() else self._values.work(x[self.inputs])[self.folded.nodes]

    @cached_property
    def _values(self) -> Values:
        return Values(self.graph)

    @cached_property
    def _shapes(self) -> list[ProgramShape]:
        graph, kept = self.graph, np.flatnonzero(self.is_kept)
        rows, free = graph.outputs.start + 1 + kept, self.folded.nodes[self.is_free]
        maxima = np.unique(graph.maxima.rows[self.is_summed[graph.maxima.rows]])
        tops = [self._top(terms) for terms in graph.terms]
        roots = [(free, self.node_block[free]), (maxima, self.node_block[maxima])]
        roots += [(slot, block) for terms, block in tops for slot in terms.slots]
        roots += [(rows, self.row_block[kept])]
        found = Tables(graph, *(joined([root[side] for root in roots]) for side in (0, 1)))
        numbers = graph.constant.copy()
        numbers[: graph.n] = self.folded.held[self.inputs]
        is_free = np.zeros(graph.size, dtype=bool)
        is_free[free] = True
        assert (self.node_block[found.nodes] == found.block)[is_free[found.nodes]].all()
        of_maxima, of_rows = self.node_block[maxima], self.row_block[kept]
        tables = [
            Table(found.block, [1 * is_free[found.nodes]], [found.nodes, numbers[found.nodes]]),
            found.of_edges(graph.linear),
            found.of_edges(graph.maxima),
            Table.of(of_rows, [found.local(of_rows, rows)], [kept]),
            Table.of(
                of_maxima, [found.local(of_maxima, maxima), 1 * self.is_priced[maxima]], [maxima]
            ),
            *(self._terms(found, *each) for each in zip(graph.terms, tops, strict=True)),
        ]
        return [self._shape(*each) for each in alike(tables, int(self.block.max()) + 1)]

    def _top(self, terms: Terms) -> tuple[Terms, Indices]:
        """The terms that are summed into the Lagrangian, and their blocks."""
        top = terms.take(self.is_summed[terms.rows])
        variable = np.max([self.graph.some_variable[slot] for slot in top.slots], axis=0)
        return top, self.block[self.inputs[variable]]

    def _terms(self, found: Tables, terms: Terms, top: tuple[Terms, Indices]) -> Table:
        entries, owners = matches(terms.rows, found.nodes)
        both = terms.take(joined([entries, np.flatnonzero(self.is_summed[terms.rows])]))
        block = joined([found.block[owners], top[1]])
        is_top = np.arange(len(block)) >= len(entries)
        users = np.where(is_top, TOP, found.local(block, both.rows))
        slots = [found.local(block, slot) for slot in both.slots]
        constants = [np.broadcast_to(constant, len(block)) for constant in both.constants]
        return Table.of(
            block,
            [users, 1 * (is_top & self.is_priced[both.rows]), *slots],
            [both.rows, both.weights, *constants],
        )

    def _shape(self, blocks: Indices, tables: list[list[Record]]) -> ProgramShape:
        listed, linear, pieces, rows, maxima, *of_shapes = tables
        nodes = [Node(_plain(record.data[1]), [], [], []) for record in listed]
        free = [k for k, record in enumerate(listed) if record.pattern[0]]
        for (user, used), (weight,) in linear:
            nodes[user].linear.append((_plain(weight), used))
        for (user, used), (sign,) in pieces:
            nodes[user].pieces.append((_plain(sign), used))
        parts = [
            Part(node, sources, 1.0, None if is_priced else _plain(self.base[sources]))
            for (node, is_priced), (sources,) in maxima
        ]
        for terms, records in zip(self.graph.terms, of_shapes, strict=True):
            for (user, is_priced, *slots), (sources, weight, *constants) in records:
                term = Term(terms.shape, slots, list(map(_plain, constants)))
                if user == TOP:
                    fixed = None if is_priced else _plain(self.base[sources] * weight)
                    parts.append(Part(term, sources, weight, fixed))
                else:
                    nodes[user].terms.append((_plain(weight), term))
        inputs = _stacked([listed[k].data[0] for k in free], blocks)
        shape = ProgramShape(nodes, free, inputs, parts, [record.pattern[0] for record in rows])
        shape.blocks, shape.variables = blocks, self.inputs[inputs]
        shape.rows = _stacked([record.data[0] for record in rows], blocks)
        return shape


def _plain(numbers: Vector) -> Any:
    """One number, if all blocks have the same."""
    return numbers[0] if (numbers == numbers[0]).all() else numbers


def _stacked(lines: list[Indices], blocks: Indices) -> Indices:
    return np.array(lines, dtype=np.intp).reshape(len(lines), len(blocks))
