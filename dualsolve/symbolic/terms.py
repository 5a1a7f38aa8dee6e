"""A nonlinear term as a shape with slots."""

from typing import TYPE_CHECKING

import numpy as np

from dualsolve.core.errors import excerpt
from dualsolve.language.log_mean import with_smooth_log_means
from dualsolve.language.operations import FOLDED, FOR_CONSTANTS, KINKED, ORDERING
from dualsolve.language.scope import Scope, Values
from dualsolve.language.syntax import Call, Expression, Number, Product, Sum, names_in, parts_of
from dualsolve.symbolic.shapes import Step

if TYPE_CHECKING:
    from dualsolve.symbolic.lowering import Lowering

# A shape's Hessian grows with the square of its slots, so larger parts become intermediates.
SHAPE_SLOTS = 6
LITERAL_EXPONENTS = {k / 2 for k in range(-8, 17)}  # common enough to deserve their own shapes
WITH_OWN_NODES = {*KINKED, *FOLDED, "interp"}


class Term:
    """One nonlinear term: its shape, and what fills the slots."""

    def __init__(self, lowering: "Lowering", scope: Scope) -> None:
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
        if is_operation(node) and len(self.unfilled(node)) <= self.room:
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
        if not is_operation(node):
            return {node.text}
        parts = parts_of(node)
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
        if node.function in FOR_CONSTANTS or node.function in ORDERING:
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


def is_operation(node: Expression) -> bool:
    """Whether it can be a step of a shape."""
    if isinstance(node, Call):
        return node.function not in WITH_OWN_NODES
    return isinstance(node, Sum | Product)


def _halves(factors: tuple[tuple[int, Expression], ...]) -> tuple[tuple[int, Expression], ...]:
    def product(some: tuple[tuple[int, Expression], ...]) -> tuple[int, Expression]:
        text = "1" + "".join(f"{'*' if power > 0 else '/'}({part.text})" for power, part in some)
        return 1, Product(text, names_in(*(part for _, part in some)), some)

    return product(factors[: len(factors) // 2]), product(factors[len(factors) // 2 :])
