"""Formulas of parameters and indices, worked out for all instances of a scope at once."""

import math
from typing import Any

import numpy as np

from dualsolve.core.arrays import Indices, Mask, all_finite
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, counted, excerpt, suggestion
from dualsolve.core.families import SCALAR, Members
from dualsolve.files import limits
from dualsolve.files.limits import require_few
from dualsolve.language.enumeration import candidates
from dualsolve.language.memory import Memory
from dualsolve.language.operations import ARITY, COMPARISONS, CONSTANTS, FUNCTIONS, REDUCTIONS
from dualsolve.language.scope import Parameter, Scope, Values, pick
from dualsolve.language.syntax import (
    Call,
    Comparison,
    Domain,
    Expression,
    Logic,
    Number,
    Product,
    Reduction,
    Reference,
    Sum,
)

WHOLE_TOLERANCE = 1e-9  # 0.1*30 is a whole number, though not in binary


class Constants:
    """The parameters declared so far. `varying` holds the variables' and definitions' names."""

    def __init__(self, memory: Memory | None = None) -> None:
        self.memory = memory or Memory(is_keeping=False)
        self._parameters: dict[str, Parameter] = {}
        self.varying: set[str] = set()
        self.declared: dict[str, Place] = {}  # every name in the file, for messages

    def define(self, name: str, parameter: Parameter) -> None:
        self._parameters[name] = parameter
        self.memory.name(name, parameter)

    def parameter(self, name: str) -> Parameter | None:
        if found := self._parameters.get(name):
            self.memory.note_use(name)
        return found

    def varies(self, expression: Expression) -> bool:
        return not self.varying.isdisjoint(expression.names)

    def require_known(self, names: frozenset[str], place: Place, known: Any = ()) -> None:
        """Check names apart from their values: a sum over an empty range has none."""
        for name in sorted(names):
            if name in self._parameters or name in known:
                continue
            if name in self.declared:
                line = self.declared[name].line
                if name in self.varying and not known:
                    raise place.error(f"'{name}' varies (line {line}), but a constant is needed")
                raise place.error(f"'{name}' is used before it is declared on line {line}; move it")
            if name not in CONSTANTS:
                otherwise = "declare it under variables or parameters"
                if name == "e":
                    otherwise = "for Euler's number write exp(1)"
                elif name in ARITY:
                    otherwise = f"write {name}(...)"
                mend = suggestion(name, [*self.declared, *CONSTANTS], otherwise)
                raise place.error(f"unknown name '{excerpt(name)}'{mend}")

    # Values

    def value(self, node: Expression, scope: Scope) -> Values:
        if isinstance(node, Number):
            return node.value
        if isinstance(node, Reference):
            return self._reference(node, scope)
        if isinstance(node, Reduction):
            return self._reduction(node, scope)
        if isinstance(node, Comparison | Logic):
            return self.holds(node, scope).astype(float)
        if isinstance(node, Sum):
            operands = [sign * self.value(term, scope) for sign, term in node.terms]
            result = sum(operands[1:], operands[0])
        elif isinstance(node, Product):
            operands = [self.value(factor, scope) for _, factor in node.factors]
            result = 1.0
            for (power, _), operand in zip(node.factors, operands, strict=True):
                result = result * operand if power > 0 else np.divide(result, operand)
        else:
            assert isinstance(node, Call)
            operands = [self.value(argument, scope) for argument in node.arguments]
            result = FUNCTIONS[node.function](*operands)
        if not all_finite(result) and scope.size:
            self._require_defined(node, scope, result, operands)
        return result

    def finite(self, node: Expression, scope: Scope) -> Values:
        if isinstance(node, Number):
            return node.value
        values = self.value(node, scope)
        if not all_finite(values) and scope.size:
            message = f"`{excerpt(node.text)}` is infinite, which only a bound or a limit may be"
            raise scope.error(message, ~np.isfinite(values))
        return values

    def whole(self, node: Expression, scope: Scope) -> Values:
        values = self.value(node, scope)
        nearest = np.rint(values)
        wrong = ~(np.abs(values - nearest) <= WHOLE_TOLERANCE) | (abs(nearest) > limits.SUBSCRIPT)
        if wrong.any() and scope.size:
            found = scope.first(values, wrong)
            mend = "use floor or ceil" if abs(found) < limits.SUBSCRIPT else "the limit is 2^53"
            message = f"`{excerpt(node.text)}` is {found:g}, not a usable whole number; {mend}"
            raise scope.error(message, wrong)
        return nearest.astype(np.intp)

    def holds(self, node: Expression, scope: Scope) -> Mask:
        if isinstance(node, Comparison):
            sides = [self.value(side, scope) for side in node.sides]
            holds = np.ones(scope.size, dtype=bool)
            for relation, left, right in zip(node.relations, sides, sides[1:], strict=False):
                holds &= COMPARISONS[relation](left, right)
            return holds
        if not isinstance(node, Logic):
            return scope.spread(self.value(node, scope) != 0).copy()
        holds = self.holds(node.operands[0], scope)
        for operand in node.operands[1:]:
            # Only where it is still open, so that `i > 1 and a[i-1] > 0` is safe.
            undecided = np.flatnonzero(holds == (node.operator == "and"))
            holds[undecided] = self.holds(operand, scope.take(undecided))
        return ~holds if node.operator == "not" else holds

    def positions(self, node: Reference, members: Members, scope: Scope) -> Values:
        """Where in its family each instance of a reference lies."""
        if len(node.subscripts) != len(members.extents):
            wanted = counted(len(members.extents), "subscript")
            raise scope.place.error(f"in `{excerpt(node.text)}`: {node.name} takes {wanted}")
        if not node.subscripts:
            return 0
        if not scope.size:
            return np.zeros(0, dtype=np.intp)
        subscripts = [self.whole(subscript, scope) for subscript in node.subscripts]
        positions = members.locate(subscripts)
        if (missing := positions < 0).any():
            inside = ", ".join(f"{scope.first(each, missing):.0f}" for each in subscripts)
            raise scope.error(
                f"`{excerpt(node.text)}` asks for {node.name}[{inside}], but {node.name} has "
                f"{members.describe()}; change the range or the subscript",
                missing,
            )
        return positions[()]

    def _reference(self, node: Reference, scope: Scope) -> Values:
        if node.name in scope.indices:
            self.positions(node, SCALAR, scope)
            return scope.indices[node.name]
        if parameter := self.parameter(node.name):
            is_two_column_file = parameter.used is not None and parameter.members.extents[1:] == (
                2,
            )
            if is_two_column_file and len(node.subscripts) == 1:
                raise scope.place.error(
                    f"in `{excerpt(node.text)}`: {node.name} takes 2 subscripts; beside `file`, "
                    "name one `column`, or say `decimal: ','` if its comma is a decimal mark"
                )
            return parameter.at(self.positions(node, parameter.members, scope))
        self.require_known(frozenset([node.name]), scope.place)
        self.positions(node, SCALAR, scope)
        return CONSTANTS[node.name]

    def _reduction(self, node: Reduction, scope: Scope) -> Values:
        if projection := scope.projected(node.names):
            return pick(self._reduction(node, projection[0]), projection[1])
        inner, parents = self.expand_reduction(node, scope)
        operation, empty = REDUCTIONS[node.function]
        result, terms = np.full(scope.size, empty), self.value(node.body, inner)
        operation.at(result, parents, terms)
        if not all_finite(result) and node.function in ("sum", "prod"):
            self._require_defined(node, scope, result, [np.abs(terms).max()])
        return result if scope.indices or scope.size != 1 else result[0]

    def _require_defined(
        self, node: Expression, scope: Scope, result: Values, operands: list[Values]
    ) -> None:
        """Infinity may be handed on, as in -inf, but not made, as in 1/0."""
        wrong = ~np.isfinite(result)
        for operand in operands:
            wrong = wrong & np.isfinite(operand)
        if (wrong := wrong | np.isnan(result)).any():
            is_nan = math.isnan(scope.first(result, wrong))
            fault = "has no real value" if is_nan else "is infinite or beyond the limit of 1.8e308"
            raise scope.error(f"`{excerpt(node.text)}` {fault}; check its data", wrong)

    # Domains

    def members(self, domain: Domain, place: Place) -> Members:
        """The members that a key declares."""
        self.require_known(domain.free_names(frozenset()), place)
        scope, earlier = Scope(place), set(domain.indices)
        is_box = not domain.conditions and all(
            earlier.isdisjoint(each.first.names | each.last.names) for each in domain.ranges
        )
        if is_box:
            ends = [(self.whole(r.first, scope), self.whole(r.last, scope)) for r in domain.ranges]
            extents = tuple(max(0, int(last - first) + 1) for first, last in ends)
            require_few(math.prod(max(1, extent) for extent in extents), place)
            return Members(tuple(int(first) for first, _ in ends), extents)
        inner, _ = self.expand(domain, scope)
        axes = [inner.indices[index].astype(np.intp) for index in domain.indices]
        firsts = tuple(int(axis.min()) if inner.size else 1 for axis in axes)
        extents = tuple(int(np.ptp(axis)) + 1 if inner.size else 0 for axis in axes)
        if math.prod(extents) > limits.SUBSCRIPT:
            raise place.error("the subscripts span more than the limit of 2^53 combinations")
        return Members(firsts, extents, Members(firsts, extents).locate(axes))

    def expand_reduction(self, node: Reduction, scope: Scope) -> tuple[Scope, Indices]:
        return self.expand(node.domain, scope, node.body if node.function == "sum" else None)

    def expand(
        self, domain: Domain, scope: Scope, summand: Expression | None = None
    ) -> tuple[Scope, Indices]:
        """The instances inside a domain, and the outer instance that each belongs to."""
        self.require_indices(domain, scope.place)
        parents, waiting = np.arange(scope.size), list(domain.conditions)
        for position, each in enumerate(domain.ranges):
            checkpoint()
            later = set(domain.indices[position + 1 :])
            tests = []
            while waiting and later.isdisjoint(waiting[0].names):
                tests.append(waiting.pop(0))
            values, owners = candidates(self, each, scope, tests, summand, later)
            scope, parents = scope.extended(owners, each.index, values), parents[owners]
            for test in tests:
                kept = np.flatnonzero(self.holds(test, scope))
                scope, parents = scope.take(kept), parents[kept]
        return scope, parents

    def require_indices(self, domain: Domain, place: Place) -> None:
        for index in self.varying.intersection(domain.indices):
            raise place.error(f"the index '{index}' is also a variable or definition; rename it")
