"""Collects the pieces of a graph, one for each piece of formula, and joins them into arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Vector, every, sum_by
from dualsolve.core.errors import Place
from dualsolve.files import limits
from dualsolve.language.scope import Values
from dualsolve.symbolic.graph import NO_NODES, Edges, Graph, Terms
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
        self.singles: list[list[Any]] = []
        self.blocks: list[tuple[int, Sequence[Any]]] = []

    def append(self, count: int, cells: tuple[Values, ...]) -> None:
        if count == 1:
            self.singles.append([c[0] if getattr(c, "ndim", 0) else c for c in cells])
        elif count:
            self.blocks.append((count, cells))

    def columns(self) -> list[Vector]:
        blocks = [(len(self.singles), list(zip(*self.singles, strict=True))), *self.blocks]
        size, first = sum(count for count, _ in blocks), 0
        columns: list[Vector] = [np.empty(size, kind) for kind in self.kinds]
        for count, cells in blocks:
            for column, cell in zip(columns, cells, strict=False):
                column[first : first + count] = cell
            first += count
        return columns


class _Piece(NamedTuple):
    """So many rows for one table: "constants", "linear", "maxima", or that of a shape."""

    table: str | Shape
    size: int
    cells: tuple[Values, ...]
    origin: tuple[Place, str] | None = None


class Part:
    """What one formula adds to a graph, which has `size` nodes so far and may spend `budget`."""

    def __init__(self, size: int, budget: int) -> None:
        self.size, self.budget, self.spent = size, budget, 0
        self.batches: list[tuple[int, Nodes]] = []
        self.pieces: list[_Piece] = []

    def spend(self, count: int, place: Place) -> None:
        self.spent += count
        _require_within(self.budget, self.spent, place)

    def intermediates(self, count: int) -> Nodes:
        """New nodes; the caller raises their level above that of what they use."""
        nodes = Nodes(self.size if count == 1 else np.arange(self.size, self.size + count), 1)
        self.batches.append((count, nodes))
        self.size += count
        return nodes

    def add(self, table: str, count: int, *cells: Values) -> None:
        self.pieces.append(_Piece(table, count, cells))

    def add_terms(
        self,
        shape: Shape,
        count: int,
        target: tuple[Values, Values],
        slots: list[Values],
        constants: list[Values],
        origin: tuple[Place, str],
    ) -> None:
        self.pieces.append(_Piece(shape, count, (*target, *slots, *constants), origin))


def _require_within(budget: int, spent: int, place: Place) -> None:
    if spent > budget:
        raise place.error(f"the formulas have more than the limit of {limits.TERMS:,} terms")


class GraphBuilder:
    """The variables come first, then f and the m rows, then intermediates as they are made."""

    def __init__(self, n: int, m: int) -> None:
        self.n, self.m, self.size, self.budget = n, m, n + 1 + m, limits.TERMS
        self.parts: list[Part] = []
        self.tables: dict[str | Shape, _Table] = {
            "constants": _Table([np.intp, float]),
            "linear": _Table([np.intp, np.intp, float]),
            "maxima": _Table([np.intp, np.intp, float]),
        }
        self.origins: list[tuple[Place, str]] = []

    def include(self, part: Part, place: Place) -> None:
        _require_within(self.budget, part.spent, place)
        self.size, self.budget = part.size, self.budget - part.spent
        self.parts.append(part)

    def _fill_tables(self) -> None:
        for name, count, cells, origin in (piece for part in self.parts for piece in part.pieces):
            if origin:
                cells = len(self.origins), *cells
                self.origins.append(origin)
            if not (table := self.tables.get(name)):
                assert not isinstance(name, str)
                table = self.tables[name] = _Table(_kinds(name))
            table.append(count, cells)

    def finish(self, marked: Indices = NO_NODES) -> Graph:
        self._fill_tables()
        batches = [batch for part in self.parts for batch in part.batches]
        levels = [nodes.level for _, nodes in batches]
        counts = [self.n, 1 + self.m, *(count for count, _ in batches)]
        rows, values = self.tables["constants"].columns()
        linear = Edges(*self.tables["linear"].columns())
        shapes = (shape for shape in self.tables if not isinstance(shape, str))
        terms = [_terms(shape, self.tables[shape].columns()) for shape in shapes]
        return Graph(
            level=np.array([0, max(levels, default=0) + 1, *levels]).repeat(counts),
            constant=sum_by(rows, values, self.size),
            linear=linear if every(is_edge := linear.weights != 0) else linear.take(is_edge),
            maxima=Edges(*self.tables["maxima"].columns()),
            terms=[each for each in terms if len(each.rows)],
            origins=self.origins,
            marked=marked,
        ).in_level_order()


def _kinds(shape: Shape) -> list[type]:
    """Of a term's origin, row and weight, and then of its slots."""
    operations = [step.operation for step in shape]
    kinds: list[type] = [np.int32, np.intp, float]
    return kinds + [np.intp] * operations.count("variable") + [float] * operations.count("constant")


def _terms(shape: Shape, columns: list[Vector]) -> Terms:
    origins, rows, weights, *rest = columns
    slots: list[Indices] = [column for column in rest if column.dtype != float]
    constants = [c[0] if len(c) and every(c == c[0]) else c for c in rest[len(slots) :]]
    terms = Terms(shape, rows, weights, slots, constants, origins)
    return terms if every(is_term := weights != 0) else terms.take(is_term)
