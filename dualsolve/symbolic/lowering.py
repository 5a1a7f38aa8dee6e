"""Formulas to a Graph: split into terms, with the work independent of a family's size."""

from collections.abc import Callable

import numpy as np

from dualsolve.core.arrays import Indices, all_finite
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, excerpt
from dualsolve.language.log_mean import with_smooth_log_means
from dualsolve.language.model import FormulaFamily, Model
from dualsolve.language.operations import FOR_CONSTANTS, KINKED
from dualsolve.language.scope import Scope, Values, pick
from dualsolve.language.syntax import (
    Call,
    Expression,
    Formula,
    Number,
    Product,
    Reduction,
    Reference,
    Sum,
    names_in,
)
from dualsolve.language.tokens import canonical
from dualsolve.symbolic.builder import GraphBuilder, Nodes, Part
from dualsolve.symbolic.graph import Graph
from dualsolve.symbolic.shapes import Shape, Step

# A shape's Hessian grows with the square of its slots, so larger parts become intermediates.
SHAPE_SLOTS = 6
LITERAL_EXPONENTS = {k / 2 for k in range(-8, 17)}  # common enough to deserve their own shapes
PAIR: Shape = (Step("variable", (), 0), Step("variable", (), 1), Step("*", (0, 1)))


def lower(model: Model) -> Graph:
    """A formula is lowered again only if it uses something new, or its nodes have moved."""
    statement, memory = model.statement, model.constants.memory
    builder = GraphBuilder(statement.variables.size, statement.constraints.size)
    lowering = Lowering(model, builder)

    def include(name: str, make: Callable[..., Part], formula: object, place: Place) -> Part:
        given = formula, builder.size, statement.variables
        part = memory.recall((make.__name__, name), lambda *_: make(formula), *given)
        builder.include(part, place)
        return part

    for name, definition in model.definitions.items():
        part = include(name, lowering.definition, definition, definition.family.place)
        _, lowering.defined[name] = part.batches[0]
        memory.name(name, part)
    if model.objective:
        include("", lowering.objective, model.objective, model.objective.place)
    for constraint in model.constraints:
        include(constraint.family.name, lowering.constraint, constraint, constraint.family.place)
    return builder.finish()


class Lowering:
    def __init__(self, model: Model, builder: GraphBuilder) -> None:
        self.model, self.constants, self.builder = model, model.constants, builder
        self.variables = {canonical(family.name): family for family in model.statement.variables}
        self.defined: dict[str, Nodes] = {}

    def new_part(self) -> None:
        self.part = Part(self.builder.size, self.builder.budget)

    def definition(self, definition: FormulaFamily) -> Part:
        self.new_part()
        self.intermediate(definition.body, definition.scope())
        return self.part

    def objective(self, objective: Formula) -> Part:
        self.new_part()
        sense = float(self.model.statement.sense)
        self.add(objective.expression, Scope(objective.place), self.builder.n, sense)
        return self.part

    def constraint(self, constraint: FormulaFamily) -> Part:
        self.new_part()
        span = constraint.family.span
        rows = np.arange(span.start, span.stop) if constraint.indices else span.start
        self.add(constraint.body, constraint.scope(), self.builder.n + 1 + rows, 1.0)
        return self.part

    def add(self, node: Expression, scope: Scope, rows: Values, weight: Values) -> int:
        """Add weight·node to the rows, and return the highest level that it uses."""
        checkpoint()
        if not self.constants.varies(node):
            values = weight * self.constants.finite(node, scope)
            self.part.add("constants", scope.size, rows, values)
            return 0
        if isinstance(node, Sum):
            return max([self.add(term, scope, rows, sign * weight) for sign, term in node.terms])
        if isinstance(node, Product):
            node, weight = self.without_constant_factors(node, scope, weight)
            if not isinstance(node, Product):
                return self.add(node, scope, rows, weight)
        self.part.spend(scope.size, scope.place)
        if isinstance(node, Reduction) and node.function == "sum":
            if not scope.projected(node.names):
                return self.add_sum(node, scope, rows, weight)
        elif not isinstance(node, Reference | Reduction) and not _is_kink(node):
            return _Term(self, scope).add(node, rows, weight)
        nodes, sign = self.signed_nodes(node, scope)
        self.part.add("linear", scope.size, rows, nodes.ids, sign * weight)
        return nodes.level

    def add_sum(self, node: Reduction, scope: Scope, rows: Values, weight: Values) -> int:
        inner, parents = self.constants.expand_reduction(node, scope)
        return self.add(node.body, inner, pick(rows, parents), pick(weight, parents))

    def without_constant_factors(
        self, node: Product, scope: Scope, weight: Values
    ) -> tuple[Expression, Values]:
        varying = []
        for power, factor in node.factors:
            if self.constants.varies(factor):
                varying.append((power, factor))
            else:
                value = self.constants.finite(factor, scope)
                weight = weight * value if power > 0 else np.divide(weight, value)
        if not all_finite(weight) and scope.size:
            message = f"`{excerpt(node.text)}` divides by zero or overflows; check its data"
            raise scope.error(message, ~np.isfinite(weight))
        if len(varying) == 1 and varying[0][0] > 0:
            return varying[0][1], weight
        return Product(node.text, node.names, tuple(varying)), weight

    def signed_nodes(self, node: Expression, scope: Scope) -> tuple[Nodes, int]:
        """Nodes that hold an expression, or (with the sign -1) its negative."""
        if isinstance(node, Reference) and self.constants.varies(node):
            return self.reference(node, scope), 1
        if projection := scope.projected(node.names):
            nodes, sign = self.signed_nodes(node, projection[0])
            return Nodes(pick(nodes.ids, projection[1]), nodes.level), sign
        if isinstance(node, Call | Reduction) and self.constants.varies(node):
            if _is_kink(node):
                return self.maximum(node, scope)
            if isinstance(node, Reduction) and node.function == "prod":
                return self.product(node, scope), 1
        return self.intermediate(node, scope), 1

    def reference(self, node: Reference, scope: Scope) -> Nodes:
        if family := self.variables.get(node.name):
            return Nodes(family.offset + self.constants.positions(node, family.members, scope), 0)
        positions = self.constants.positions(node, self.model.definitions[node.name].members, scope)
        self.constants.memory.note_use(node.name)
        nodes = self.defined[node.name]
        return Nodes(pick(nodes.ids, positions), nodes.level)

    def intermediate(self, node: Expression, scope: Scope) -> Nodes:
        nodes = self.part.intermediates(scope.size)
        nodes.level += self.add(node, scope, nodes.ids, 1.0)
        return nodes

    def maximum(self, node: Call | Reduction, scope: Scope) -> tuple[Nodes, int]:
        """|a| is max(a, -a), and min(a, b) is -max(-a, -b)."""
        nodes, sign = self.part.intermediates(scope.size), -1 if node.function == "min" else 1
        inner, rows = scope, nodes.ids
        if isinstance(node, Reduction):
            inner, parents = self.constants.expand_reduction(node, scope)
            if (empty := np.bincount(parents, minlength=scope.size) == 0).any():
                raise scope.error(f"`{excerpt(node.text)}` has an empty range", empty)
            rows = pick(rows, parents)
        for argument in node.arguments if isinstance(node, Call) else [node.body]:
            pieces, piece_sign = self.signed_nodes(argument, inner)
            nodes.level = max(nodes.level, pieces.level + 1)
            for side in (1, -1) if node.function == "abs" else (sign,):
                self.part.add("maxima", inner.size, rows, pieces.ids, side * piece_sign)
        return nodes, sign

    def product(self, node: Reduction, scope: Scope) -> Nodes:
        """Multiplies neighbours in pairs, level by level, until one is left for each instance."""
        inner, owners = self.constants.expand_reduction(node, scope)
        factors = self.intermediate(node.body, inner)
        ids, level = inner.spread(factors.ids).copy(), factors.level
        while len(left := _pair_starts(owners)):
            pairs, slots = self.part.intermediates(len(left)), [ids[left], ids[left + 1]]
            pairs.level = level = level + 1
            origin = scope.place, node.text
            self.part.add_terms(PAIR, len(left), (pairs.ids, 1.0), slots, [], origin)
            ids[left] = pairs.ids
            ids, owners = np.delete(ids, left + 1), np.delete(owners, left + 1)
        nodes = self.part.intermediates(scope.size)
        nodes.level += level
        is_empty = np.bincount(owners, minlength=scope.size) == 0
        self.part.add("constants", scope.size, nodes.ids, is_empty.astype(float))
        self.part.add("linear", len(owners), pick(nodes.ids, owners), ids, 1.0)
        return nodes


def _pair_starts(owners: Indices) -> Indices:
    rank = np.arange(len(owners)) - np.searchsorted(owners, owners)
    return np.flatnonzero((rank[:-1] % 2 == 0) & (owners[:-1] == owners[1:]))


def _is_kink(node: Expression) -> bool:
    return isinstance(node, Call | Reduction) and node.function in KINKED


class _Term:
    """One nonlinear term: its shape, and what fills the slots."""

    def __init__(self, lowering: Lowering, scope: Scope) -> None:
        self.lowering, self.constants, self.scope = lowering, lowering.constants, scope
        self.steps: dict[Step, int] = {}
        self.slots: dict[str, list[Values]] = {"variable": [], "constant": []}
        self.filled: dict[str, int] = {}  # the step that holds each text met so far
        self.level = 0

    def add(self, node: Expression, rows: Values, weight: Values) -> int:
        if (last := self.operation(node)) != len(self.steps) - 1:
            self.step("raise", last, literal=1)
        self.lowering.part.add_terms(
            tuple(self.steps),
            self.scope.size,
            (rows, weight),
            self.slots["variable"],
            self.slots["constant"],
            (self.scope.place, node.text),
        )
        return self.level

    def step(self, operation: str, *operands: int, literal: float = 0) -> int:
        if operation == "*" and operands[0] == operands[1]:
            return self.step("raise", operands[0], literal=2)
        return self.steps.setdefault(Step(operation, operands, literal), len(self.steps))

    def slot(self, kind: str, values: Values) -> int:
        self.slots[kind].append(values)
        return self.step(kind, literal=len(self.slots[kind]) - 1)

    def operand(self, node: Expression) -> int:
        if node.text not in self.filled:
            self.filled[node.text] = self.new_operand(node)
        return self.filled[node.text]

    def new_operand(self, node: Expression) -> int:
        if not self.constants.varies(node):
            return self.slot("constant", self.constants.finite(node, self.scope))
        if _is_operation(node) and len(self.unfilled(node)) <= self.room:
            return self.operation(node)
        nodes, sign = self.lowering.signed_nodes(node, self.scope)
        self.level = max(self.level, nodes.level)
        slot = self.slot("variable", nodes.ids)
        return slot if sign > 0 else self.step("negate", slot)

    @property
    def room(self) -> int:
        return SHAPE_SLOTS - len(self.slots["variable"])

    def unfilled(self, node: Expression) -> set[str]:
        """The variable slots that writing this node into the shape would add."""
        if node.text in self.filled or not self.constants.varies(node):
            return set()
        if not _is_operation(node):
            return {node.text}
        parts = _parts(node)
        if len(parts) > 2 * SHAPE_SLOTS:
            return set(map(str, range(len(parts))))
        return set().union(*map(self.unfilled, parts))

    def operation(self, node: Expression) -> int:
        if isinstance(node, Call):
            return self.call(node)
        if isinstance(node, Sum):
            (sign, first), *rest = node.terms
            result = self.operand(first) if sign > 0 else self.step("negate", self.operand(first))
            for sign, term in rest:
                result = self.step("+" if sign > 0 else "-", result, self.operand(term))
            return result
        assert isinstance(node, Product)
        factors = with_smooth_log_means(node.factors)
        factors = factors if len(factors) <= SHAPE_SLOTS else _halves(factors)
        if factors[0][0] < 0:
            factors = ((1, Number("1", frozenset(), 1.0)), *factors)
        result = self.operand(factors[0][1])
        for power, factor in factors[1:]:
            result = self.step("*" if power > 0 else "/", result, self.operand(factor))
        return result

    def call(self, node: Call) -> int:
        if node.function in FOR_CONSTANTS:
            message = f"in `{excerpt(node.text)}`: {node.function} takes no variables"
            raise self.scope.place.error(f"{message}, only indices and parameters")
        first = self.operand(node.arguments[0])
        if node.function == "sqrt":
            return self.step("raise", first, literal=0.5)
        if node.function != "^" or self.constants.varies(node.arguments[1]):
            return self.step(node.function, first, *map(self.operand, node.arguments[1:]))
        exponent = self.constants.finite(node.arguments[1], self.scope)
        if np.ndim(exponent) == 0 and float(exponent) in LITERAL_EXPONENTS:
            return self.step("raise", first, literal=float(exponent))
        return self.step("power", first, self.slot("constant", exponent))


def _is_operation(node: Expression) -> bool:
    return isinstance(node, Sum | Product | Call) and not _is_kink(node)


def _parts(node: Expression) -> list[Expression]:
    if isinstance(node, Call):
        return list(node.arguments)
    assert isinstance(node, Sum | Product)
    return [part for _, part in (node.terms if isinstance(node, Sum) else node.factors)]


def _halves(factors: tuple[tuple[int, Expression], ...]) -> tuple[tuple[int, Expression], ...]:
    def product(some: tuple[tuple[int, Expression], ...]) -> tuple[int, Expression]:
        text = "1" + "".join(f"{'*' if power > 0 else '/'}({part.text})" for power, part in some)
        return 1, Product(text, names_in(*(part for _, part in some)), some)

    return product(factors[: len(factors) // 2]), product(factors[len(factors) // 2 :])
