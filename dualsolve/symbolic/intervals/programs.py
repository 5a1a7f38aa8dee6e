"""The formulas of one shape of block, worked out at points or enclosed over boxes."""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Matrix, Vector
from dualsolve.core.enclosures import (
    BlockShape,
    Enclosure,
    Enclosures,
    Sample,
    Weights,
    frame,
    pairs,
)
from dualsolve.core.intervals import Interval
from dualsolve.language.scope import pick
from dualsolve.symbolic.intervals import taylor
from dualsolve.symbolic.intervals.taylor import Model, chosen, combination
from dualsolve.symbolic.intervals.terms import TermModels
from dualsolve.symbolic.kernels import kernel
from dualsolve.symbolic.shapes import Shape

Numbers = Any  # one for each block, or one for all


class Term(NamedTuple):
    shape: Shape
    slots: list[int]
    constants: list[Numbers]


class Node(NamedTuple):
    """The largest of its pieces if it has any, or else a sum. It uses only earlier nodes."""

    constant: Numbers
    linear: list[tuple[Numbers, int]]
    terms: list[tuple[Numbers, Term]]
    pieces: list[tuple[Numbers, int]]


class Part(NamedTuple):
    """A term or a maximum's node. Its weight is `factor` times that of a node of the graph."""

    what: Term | int
    sources: Indices
    factor: Numbers
    fixed_weight: Numbers | None  # if no multiplier changes it


class ProgramShape(BlockShape):
    """The parts that it reports are the sum of those with fixed weights, and then each other one.

    A priced maximum is reported twice: for a positive weight with its kink apart, and whole.
    """

    def __init__(
        self,
        nodes: list[Node],
        free: list[int],
        inputs: Indices,
        parts: list[Part],
        kept: list[int],
    ) -> None:
        self.nodes, self.free, self.inputs, self.parts, self.kept = nodes, free, inputs, parts, kept

    @cached_property
    def is_inside(self) -> list[bool]:
        """Whether each node is used by a term or a maximum."""
        terms = [part.what for part in self.parts if isinstance(part.what, Term)]
        inside = {slot for term in terms for slot in term.slots}
        for k, node in reversed(list(enumerate(self.nodes))):
            inside.update(slot for _, term in node.terms for slot in term.slots)
            inside.update(used for _, used in node.pieces + node.linear * (k in inside))
        return [k in inside for k in range(len(self.nodes))]

    def _has_kink(self, part: Part) -> bool:
        may_be_convex = part.fixed_weight is None or np.any(part.fixed_weight > 0)
        is_maximum = not isinstance(part.what, Term) and len(self.nodes[part.what].pieces) > 1
        return is_maximum and bool(may_be_convex)

    def weights(self, on_nodes: Vector) -> Weights:
        parts, caps = [np.ones(len(self.blocks))], []
        for part in self.parts:
            weight = on_nodes[part.sources] * part.factor
            if has_kink := self._has_kink(part):
                caps.append(np.maximum(weight, 0.0))
            if part.fixed_weight is None:
                parts += [caps[-1], np.minimum(weight, 0.0)] if has_kink else [weight]
        return Weights(on_nodes[self.inputs], np.array(parts), _rows(caps, len(self.blocks)))

    def sample(self, members: Indices, x: Matrix) -> Sample:
        values: list[Any] = []

        def of(term: Term) -> Vector:
            slots, constants = (values[k] for k in term.slots), term.constants
            return kernel(term.shape).values_of(*slots, *(pick(c, members) for c in constants))[0]

        sizes: list[Any] = []
        for k, node in enumerate(self.nodes):
            own = [x[self.free.index(k)] if k in self.free else pick(node.constant, members)]
            own += [pick(weight, members) * of(term) for weight, term in node.terms]
            edges = [(pick(weight, members), used) for weight, used in node.pieces or node.linear]
            read = [weight * values[used] for weight, used in edges]
            values.append(reduce(np.maximum, read) if node.pieces else reduce(np.add, own + read))
            if self.kept:
                sizes.append(sum(map(np.abs, own + [w * sizes[used] for w, used in edges])))
        parts: list[Any] = [0.0]
        for part in self.parts:
            value = of(part.what) if isinstance(part.what, Term) else values[part.what]
            if part.fixed_weight is None:
                parts += [value] * (1 + self._has_kink(part))
            else:
                parts[0] = parts[0] + pick(part.fixed_weight, members) * value
        of_rows = (_rows([each[k] for k in self.kept], len(members)) for each in (values, sizes))
        return Sample(_rows(parts, len(members)), *of_rows)

    def enclose(self, members: Indices, box: Interval) -> Enclosures:
        on = _OnBoxes(self, members, box)
        fixed, ranges, priced, kinks = [], [], [], []
        for part in self.parts:
            whole = on.term(part.what) if isinstance(part.what, Term) else on.models[part.what]
            first = whole
            if not isinstance(part.what, Term) and self._has_kink(part):
                first, second = _two_highest(on.pieces(self.nodes[part.what]))
                kinks.append(combination([(1.0, second), (-1.0, first)]))
            if part.fixed_weight is None:
                priced += [whole] if first is whole else [first._replace(range=whole.range), whole]
            else:
                weight = pick(part.fixed_weight, members)
                fixed.append(
                    (weight, first if first is whole else chosen(weight > 0, first, whole))
                )
                ranges.append((weight, whole.range))
        total = combination(fixed)
        if kinks:
            low, high = taylor.natural_sum(ranges)
            total = total._replace(range=Interval(np.maximum(low, total.range.low), high))
        sides = [on.models[k] for k in self.kept] + kinks
        return Enclosures(
            _packed([total, *priced], box.low.shape),
            _packed(sides, box.low.shape),
            np.broadcast_to(on.terms.is_undefined, len(members)),
        )


class _OnBoxes:
    """The model of each node."""

    def __init__(self, shape: ProgramShape, members: Indices, box: Interval) -> None:
        self.members, self.terms = members, TermModels()
        self.models: list[Model] = []
        centre, radius = frame(box)
        for k, node in enumerate(shape.nodes):
            if k in shape.free:
                j = shape.free.index(k)
                model = taylor.variable(j, Interval(box.low[j], box.high[j]), centre[j], radius[j])
            else:
                model = self._maximum(node) if node.pieces else self._sum(node, shape.is_inside[k])
            self.models.append(model)

    def term(self, term: Term, is_final: bool = True) -> Model:
        constants = [pick(constant, self.members) for constant in term.constants]
        return self.terms.of(term.shape, [self.models[k] for k in term.slots], constants, is_final)

    def pieces(self, node: Node) -> list[Model]:
        return [self._weighted(sign, self.models[k]) for sign, k in node.pieces]

    def _weighted(self, weight: Numbers, model: Model) -> Model:
        is_one = np.ndim(weight) == 0 and weight == 1
        return model if is_one else combination([(pick(weight, self.members), model)])

    def _maximum(self, node: Node) -> Model:
        (sign, k), (other_sign, other) = node.pieces[0], node.pieces[-1]
        is_abs = len(node.pieces) == 2 and k == other and np.all(sign == -other_sign)
        least = 0.0 if is_abs else -np.inf
        return reduce(lambda u, v: taylor.larger(u, v, least), self.pieces(node))

    def _sum(self, node: Node, is_inside: bool) -> Model:
        summands = [(weight, self.models[k]) for weight, k in node.linear]
        summands += [(weight, self.term(term, not is_inside)) for weight, term in node.terms]
        if not summands:
            return taylor.constant(pick(node.constant, self.members))
        if len(summands) == 1 and not np.any(node.constant):
            return self._weighted(*summands[0])
        weighted = [(pick(weight, self.members), model) for weight, model in summands]
        return combination(weighted, pick(node.constant, self.members))


def _two_highest(pieces: list[Model]) -> tuple[Model, Model]:
    """At the centre of each box."""

    def ordered(u: Model, v: Model) -> tuple[Model, Model]:
        is_first = u.polynomial[()] >= v.polynomial[()]
        return chosen(is_first, u, v), chosen(is_first, v, u)

    first, second = ordered(*pieces[:2])
    for piece in pieces[2:]:
        first, second = ordered(first, ordered(second, piece)[0])
    return first, second


def _rows(lines: Sequence[Any], count: int) -> Matrix:
    matrix = np.empty((len(lines), count))
    for k, line in enumerate(lines):
        matrix[k] = line
    return matrix


def _packed(models: list[Model], shape: tuple[int, int]) -> Enclosure:
    dimension, count = shape

    def table(source: list[dict[Any, Any]], keys: Sequence[Any]) -> Matrix:
        cells = [each.get(key, 0.0) for each in source for key in keys]
        return _rows(cells, count).reshape(len(models), len(keys), count)

    def ends(of_each: list[Interval]) -> Interval:
        return Interval(*(_rows([u[side] for u in of_each], count) for side in (0, 1)))

    polynomials = [model.polynomial for model in models]
    is_curved = any(len(monomial) == 2 for each in polynomials for monomial in each)
    return Enclosure(
        table(polynomials, [()])[:, 0],
        table(polynomials, [(j,) for j in range(dimension)]),
        table(polynomials, pairs(dimension) if is_curved else []),
        ends([model.remainder for model in models]),
        ends([model.range for model in models]),
        table([model.blame for model in models], range(dimension if dimension > 1 else 0)),
    )
