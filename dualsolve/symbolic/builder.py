"""Collects the pieces of a graph, one for each piece of formula, and joins them into arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dualsolve.core.arrays import Indices, Vector, joined, sum_by
from dualsolve.core.errors import Place
from dualsolve.files import limits
from dualsolve.language.scope import Values
from dualsolve.symbolic.graph import Edges, Graph, Terms
from dualsolve.symbolic.shapes import Shape


@dataclass
class Nodes:
    """One node for each instance of a scope, and the highest level among them."""

    ids: Values
    level: int


class _Table:
    """Columns of equal length, appended in pieces that are numbers or arrays."""

    def __init__(self, kinds: list[type]) -> None:
        self.kinds = kinds
        self.singles: list[tuple[Any, ...]] = []
        self.blocks: list[list[Vector]] = []

    def append(self, count: int, *cells: Values) -> None:
        if count == 1:
            self.singles.append(tuple(c[0] if getattr(c, "ndim", 0) else c for c in cells))
        elif count:
            self.blocks.append([np.broadcast_to(cell, count) for cell in cells])

    def columns(self) -> list[Vector]:
        blocks: list[Any] = [list(zip(*self.singles, strict=True))] if self.singles else []
        blocks += self.blocks
        return [joined([block[k] for block in blocks], kind) for k, kind in enumerate(self.kinds)]


class GraphBuilder:
    """The variables come first, then f and the m rows, then intermediates as they are made."""

    def __init__(self, n: int, m: int) -> None:
        self.n, self.m, self.size = n, m, n + 1 + m
        self.batches: list[tuple[int, Nodes]] = []
        self.constants = _Table([np.intp, float])
        self.linear = _Table([np.intp, np.intp, float])
        self.maxima = _Table([np.intp, np.intp, float])
        self.terms: dict[Shape, _Table] = {}
        self.origins: list[tuple[Place, str]] = []
        self.spent = 0

    def spend(self, count: int, place: Place) -> None:
        self.spent += count
        if self.spent > limits.TERMS:
            raise place.error(f"the formulas have more than the limit of {limits.TERMS:,} terms")

    def intermediates(self, count: int) -> Nodes:
        """New nodes; the caller raises their level above that of what they use."""
        nodes = Nodes(self.size if count == 1 else np.arange(self.size, self.size + count), 1)
        self.batches.append((count, nodes))
        self.size += count
        return nodes

    def add_terms(
        self,
        shape: Shape,
        count: int,
        target: tuple[Values, Values],
        slots: list[Values],
        constants: list[Values],
        origin: tuple[Place, str],
    ) -> None:
        if shape not in self.terms:
            kinds: list[type] = [np.intp, float, np.int32]
            kinds += [np.intp] * len(slots) + [float] * len(constants)
            self.terms[shape] = _Table(kinds)
        self.terms[shape].append(count, *target, len(self.origins), *slots, *constants)
        self.origins.append(origin)

    def finish(self) -> Graph:
        levels = [nodes.level for _, nodes in self.batches]
        counts = [self.n, 1 + self.m, *(count for count, _ in self.batches)]
        rows, values = self.constants.columns()
        linear = Edges(*self.linear.columns())
        terms = [_terms(shape, table.columns()) for shape, table in self.terms.items()]
        return Graph(
            level=np.repeat([0, max(levels, default=0) + 1, *levels], counts),
            constant=sum_by(rows, values, self.size),
            linear=linear if linear.weights.all() else linear.take(linear.weights != 0),
            maxima=Edges(*self.maxima.columns()),
            terms=[each for each in terms if len(each.rows)],
            origins=self.origins,
        ).in_level_order()


def _terms(shape: Shape, columns: list[Vector]) -> Terms:
    rows, weights, origins, *rest = columns
    slots: list[Indices] = [column for column in rest if column.dtype != float]
    constants = [c[0] if len(c) and (c == c[0]).all() else c for c in rest[len(slots) :]]
    terms = Terms(shape, rows, weights, slots, constants, origins)
    return terms if weights.all() else terms.take(weights != 0)
