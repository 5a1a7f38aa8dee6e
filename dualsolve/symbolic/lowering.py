"""Formulas to a Graph: split into terms, with the work independent of a family's size."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dualsolve.core.arrays import Indices, all_finite, joined
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, excerpt
from dualsolve.language.constants import misplaced
from dualsolve.language.memory import Result
from dualsolve.language.model import FormulaFamily, Model
from dualsolve.language.operations import KINKED
from dualsolve.language.scope import Scope, Values, pick
from dualsolve.language.syntax import (
    NO_NAMES,
    Call,
    Conditional,
    Expression,
    Formula,
    Group,
    Number,
    Product,
    Reduction,
    Reference,
    Sum,
    sum_of,
)
from dualsolve.language.tokens import canonical
from dualsolve.symbolic.builder import GraphBuilder, Nodes, Part
from dualsolve.symbolic.graph import Graph
from dualsolve.symbolic.shapes import Step
from dualsolve.symbolic.terms import LITERAL_EXPONENTS as LITERAL_EXPONENTS
from dualsolve.symbolic.terms import Term, is_operation

TWO = Number("2", NO_NAMES, 2.0)
PAIRWISE = {"prod": "*", "logsumexp": "logaddexp"}  # the operation on two neighbours


def lower(model: Model) -> Graph:
    """A formula is lowered again only if it uses something new, or its nodes have moved.

    The definitions' nodes are marked. A member of one that uses its own is read from a state, a
    node that follows the variables; after the definitions, the value of each state is marked.
    """
    statement, memory = model.statement, model.constants.memory
    builder = GraphBuilder(statement.variables.size, statement.constraints.size)
    lowering = Lowering(model, builder)

    def include(name: str, make: Callable[..., Part], formula: object, place: Place) -> Part:
        given = formula, builder.size, statement.variables
        part = memory.recall((make.__name__, name), lambda *_: make(formula), *given)
        builder.include(part, place)
        return part

    marked, recurring = [], []
    for name, definition in model.definitions.items():
        part = include(name, lowering.definition, definition, definition.family.place)
        _, lowering.defined[name] = part.batches[0]
        memory.name(name, part)
        marked.append(np.atleast_1d(part.batches[0][1].ids))
        if name in definition.body.names:
            recurring.append(np.atleast_1d(part.batches[1][1].ids))
    if model.objective:
        include("", lowering.objective, model.objective, model.objective.place)
    for constraint in model.constraints:
        include(constraint.family.name, lowering.constraint, constraint, constraint.family.place)
    given = builder.n, builder.m, *builder.parts
    return memory.recall("graph", lambda *_: builder.finish(joined(marked + recurring)), *given)


class Lowering:
    def __init__(self, model: Model, builder: GraphBuilder) -> None:
        self.model, self.constants, self.builder = model, model.constants, builder
        self.variables = {canonical(family.name): family for family in model.statement.variables}
        self.defined: dict[str, Nodes] = {}
        integer = model.statement.integer
        families = self.variables.items() if integer.any() else ()
        self.integers = {name for name, family in families if integer[family.span].any()}

    def new_part(self) -> None:
        self.part = Part(self.builder.size, self.builder.budget)

    def definition(self, definition: FormulaFamily) -> Part:
        self.new_part()
        if (name := canonical(definition.family.name)) in definition.body.names:
            self.defined[name] = self.part.intermediates(definition.members.size)
            self.defined[name].level = 0
            self.constants.memory.name(name, None)
        self.intermediate(definition.body, definition.scope())
        return self.part

    def objective(self, objective: Formula) -> Part:
        self.new_part()
        sense = float(self.model.statement.sense)
        scope = self.constants.memory.recall("scope of the objective", Scope, objective.place)
        self.add(objective.expression, scope, self.builder.n, sense)
        return self.part

    def constraint(self, constraint: FormulaFamily) -> Part:
        self.new_part()
        span = constraint.family.span
        rows = np.arange(span.start, span.stop) if constraint.domain.ranges else span.start
        scope = self.constants.memory.recall(
            ("scope", constraint.family.name), FormulaFamily.scope, constraint
        )
        self.add(constraint.body, scope, self.builder.n + 1 + rows, 1.0)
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
        if isinstance(node, Conditional):
            return self.add_branches(node, scope, rows, weight)
        if isinstance(node, Product):
            node, weight = self.without_constant_factors(node, scope, weight)
            if not (isinstance(node, Product) or self.is_switch(node)):
                return self.add(node, scope, rows, weight)
        self.part.spend(scope.size, scope.place)
        if isinstance(node, Reduction) and node.function == "sum":
            if not scope.projected(node.names):
                return self.add_sum(node, scope, rows, weight)
        elif is_operation(node):
            return Term(self, scope).add(node, rows, weight)
        nodes, sign = self.signed_nodes(node, scope)
        self.part.add("linear", scope.size, rows, nodes.ids, sign * weight)
        return nodes.level

    def is_switch(self, node: Expression) -> bool:
        """M·(1 - u) is exactly 0 at u = 1. Multiplied out, M would round the other constants."""
        if not isinstance(node, Sum) or self.integers.isdisjoint(node.names):
            return False
        return not all(self.constants.varies(term) for _, term in node.terms)

    def recalled(self, make: Callable[..., Result], node: Expression, *given: Any) -> Result:
        """Subscripts seldom change when a formula's numbers do. The last given is the scope."""
        key = make.__name__, given[-1].place, node.text
        return self.constants.memory.recall(key, make, node, *given)

    def add_sum(self, node: Reduction, scope: Scope, rows: Values, weight: Values) -> int:
        inner, parents = self.recalled(self.constants.expand_reduction, node, scope)
        return self.add(node.body, inner, pick(rows, parents), pick(weight, parents))

    def add_branches(self, node: Conditional, scope: Scope, rows: Values, weight: Values) -> int:
        levels = [
            self.add(branch, scope.take(some), pick(rows, some), pick(weight, some))
            for branch, some in self.constants.branches(node, scope)
        ]
        return max(levels, default=0)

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
        if isinstance(node, Group):
            raise scope.place.error(misplaced(node))
        if isinstance(node, Call | Reduction) and self.constants.varies(node):
            if node.function in KINKED:
                return self.maximum(node, scope)
            if node.function in PAIRWISE:
                return self.pairwise(node, scope), 1
            if node.function == "norm":
                return self.signed_nodes(_as_root(node), scope)
            if isinstance(node, Call) and node.function == "interp":
                return self.piecewise(node, scope), 1
        return self.intermediate(node, scope), 1

    def reference(self, node: Reference, scope: Scope) -> Nodes:
        if family := self.variables.get(node.name):
            positions = self.recalled(self.constants.positions, node, family.members, scope)
            return Nodes(family.offset + positions, 0)
        if node.name not in self.defined:
            self.constants.value(node, scope)  # refuses the variable in its subscript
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

    def pairwise(self, node: Call | Reduction, scope: Scope) -> Nodes:
        """Joins neighbours in pairs, level by level, until one is left for each instance."""
        if isinstance(node, Reduction):
            inner, owners = self.constants.expand_reduction(node, scope)
            operands = [self.intermediate(node.body, inner)]
        else:
            inner, owners = scope, np.repeat(np.arange(scope.size), len(node.arguments))
            operands = [self.intermediate(argument, scope) for argument in node.arguments]
        ids = np.stack([inner.spread(each.ids) for each in operands], axis=1).ravel()
        level, is_empty = max(o.level for o in operands), np.bincount(owners, None, scope.size) == 0
        if node.function != "prod" and is_empty.any():
            raise scope.error(f"`{excerpt(node.text)}` has an empty range", is_empty)
        shape = (
            Step("variable", (), 0),
            Step("variable", (), 1),
            Step(PAIRWISE[node.function], (0, 1)),
        )
        while len(left := _pair_starts(owners)):
            pairs, slots = self.part.intermediates(len(left)), [ids[left], ids[left + 1]]
            pairs.level = level = level + 1
            origin = scope.place, node.text
            self.part.add_terms(shape, len(left), (pairs.ids, 1.0), slots, [], origin)
            ids[left] = pairs.ids
            ids, owners = np.delete(ids, left + 1), np.delete(owners, left + 1)
        nodes = self.part.intermediates(scope.size)
        nodes.level += level
        self.part.add("constants", scope.size, nodes.ids, is_empty.astype(float))
        self.part.add("linear", len(owners), pick(nodes.ids, owners), ids, 1.0)
        return nodes

    def piecewise(self, node: Call, scope: Scope) -> Nodes:
        from dualsolve.language.interpolation import points
        from dualsolve.symbolic.piecewise import interpolated

        if not scope.size:
            return self.part.intermediates(0)
        xs, ys = points(self.constants, node, scope)
        x = self.intermediate(node.arguments[0], scope)
        return interpolated(self.part, scope.size, x, xs, ys, scope.place)


def _pair_starts(owners: Indices) -> Indices:
    rank = np.arange(len(owners)) - np.searchsorted(owners, owners)
    return np.flatnonzero((rank[:-1] % 2 == 0) & (owners[:-1] == owners[1:]))


def _as_root(node: Call | Reduction) -> Call:
    """A norm, as the root of its squares."""

    def squared(base: Expression) -> Call:
        return Call(f"({base.text})^2", base.names, "^", (base, TWO))

    inside: Expression
    if isinstance(node, Reduction):
        inside = Reduction(f"{node.text}^2", node.names, "sum", squared(node.body), node.domain)
    elif len(node.arguments) == 1:
        return Call(node.text, node.names, "abs", node.arguments)
    else:
        inside = sum_of(*((1, squared(argument)) for argument in node.arguments))
    return Call(node.text, node.names, "sqrt", (inside,))
