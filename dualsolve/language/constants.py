"""Formulas of parameters and indices, worked out for all instances of a scope at once."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from dualsolve.core.arrays import Indices, Mask, all_finite
from dualsolve.core.errors import excerpt
from dualsolve.core.labels import FIRST_TEXT
from dualsolve.core.members import SCALAR, Members
from dualsolve.files import limits
from dualsolve.language import syntax as tree
from dualsolve.language.namespace import EITHER, LABEL, NUMBER, Namespace
from dualsolve.language.operations import CONSTANTS, FUNCTIONS, ORDERING, REDUCTIONS
from dualsolve.language.scope import Scope, Values, are_codes, pick
from dualsolve.language.subscripts import positions
from dualsolve.language.syntax import Conditional, Expression, Reduction, Reference

WHOLE_TOLERANCE = 1e-9  # 0.1*30 is a whole number, though not in binary


class Constants(Namespace):
    def value(self, node: Expression, scope: Scope) -> Values:
        """Numbers."""
        if isinstance(node, tree.Number):
            return node.value
        if isinstance(node, Reference | tree.Label):
            return self.as_numbers(self.either(node, scope, NUMBER), node, scope)
        if isinstance(node, Reduction):
            return self._reduction(node, scope)
        if isinstance(node, tree.Sum):
            operands = [sign * self.value(term, scope) for sign, term in node.terms]
            result = sum(operands[1:], operands[0])
        elif isinstance(node, tree.Product):
            operands = [self.value(factor, scope) for _, factor in node.factors]
            result = 1.0
            for (power, _), operand in zip(node.factors, operands, strict=True):
                result = result * operand if power > 0 else np.divide(result, operand)
        elif not isinstance(node, tree.Call):
            return self._other(node, scope)
        elif node.function == "len":
            return self._length(node.arguments[0].text, scope)
        elif node.function in ORDERING:
            return self.as_numbers(self.either(node, scope), node, scope)
        elif node.function == "interp":
            from dualsolve.language.interpolation import interpolated

            return interpolated(self, node, scope)
        else:
            operands = [self.value(argument, scope) for argument in node.arguments]
            result = FUNCTIONS[node.function](*operands)
        if not all_finite(result) and scope.size:
            self._require_defined(node, scope, result, operands)
        return result

    def either(self, node: Expression, scope: Scope, wanted: str = EITHER) -> Values:
        """Numbers, or the codes of labels."""
        if isinstance(node, Reference):
            return self._reference(node, scope, wanted)
        if isinstance(node, tree.Label):
            return np.int64(self.words[node.label])
        if isinstance(node, Conditional):
            return self._chosen(node, scope, lambda part, some: self.either(part, some, wanted))
        if isinstance(node, tree.Call) and node.function in ORDERING:
            from dualsolve.language.ordering import in_order

            return in_order(self, node, scope)
        return self.value(node, scope)

    def as_numbers(self, values: Values, node: Expression, scope: Scope) -> Values:
        if not are_codes(values):
            return values
        numbers = self.words.numbers(values)
        if (is_text := np.isnan(numbers)).any() and scope.size:
            label = excerpt(self.words.text(scope.first(values, is_text)))
            message = f"`{excerpt(node.text)}` is the label '{label}', but a number is needed"
            if (node.text,) in scope.origins:
                message += f"; ord({node.text}) is its place, and prev({node.text}) the one before"
            raise scope.error(message, is_text)
        return numbers[()]

    def codes(self, node: Expression, scope: Scope) -> Values:
        """Labels or whole numbers."""
        return self.as_codes(self.either(node, scope, LABEL), node, scope)

    def as_codes(self, values: Values, node: Expression, scope: Scope) -> Values:
        if are_codes(values):
            return values
        if isinstance(values, float) and values.is_integer() and abs(values) <= limits.SUBSCRIPT:
            return np.int64(values)  # as most ends of ranges are; the test below takes far longer
        nearest = np.rint(values)
        wrong = abs(nearest) > limits.SUBSCRIPT
        if (nearest != values).any():
            wrong |= ~(np.abs(values - nearest) <= WHOLE_TOLERANCE)
        if wrong.any() and scope.size:
            found = scope.first(values, wrong)
            mend = "use floor or ceil" if abs(found) < limits.SUBSCRIPT else "the limit is 2^53"
            if self.words.get(f"{found:g}", 0) >= FIRST_TEXT:
                mend = f'a label goes in quotes: "{found:g}"'
            message = f"`{excerpt(node.text)}` is {found:g}, not a usable whole number; {mend}"
            raise scope.error(message, wrong)
        return nearest.astype(np.int64)

    def whole(self, node: Expression, scope: Scope) -> Values:
        return self.as_codes(self.value(node, scope), node, scope)

    def finite(self, node: Expression, scope: Scope) -> Values:
        if isinstance(node, tree.Number):
            return node.value
        values = self.value(node, scope)
        if not all_finite(values) and scope.size:
            message = f"`{excerpt(node.text)}` is infinite, which only a bound or a limit may be"
            raise scope.error(message, ~np.isfinite(values))
        return values

    def holds(self, node: Expression, scope: Scope) -> Mask:
        from dualsolve.language.conditions import holds

        return holds(self, node, scope)

    def branches(self, node: Conditional, scope: Scope) -> Iterator[tuple[Expression, Indices]]:
        """Each branch that is taken, and by which instances."""
        if varying := sorted(node.test.names & self.varying):
            raise scope.place.error(
                f"the condition `{excerpt(node.test.text)}` holds '{varying[0]}', which varies; "
                "use min, max, abs or a binary variable"
            )
        holds = self.holds(node.test, scope)
        for branch, is_taken in ((node.then, holds), (node.otherwise, ~holds)):
            if is_taken.any():
                yield branch, np.flatnonzero(is_taken)

    def positions(self, node: Reference, members: Members, scope: Scope) -> Values:
        return positions(self, node, members, scope)

    def expand_reduction(self, node: Reduction, scope: Scope) -> tuple[Scope, Indices]:
        from dualsolve.language.domains import expand

        return expand(self, node.domain, scope, node.body if node.function == "sum" else None)

    def _other(self, node: Expression, scope: Scope) -> Values:
        if isinstance(node, Conditional):
            return self._chosen(node, scope, self.value)
        if isinstance(node, tree.Group):
            raise scope.place.error(misplaced(node))
        return self.holds(node, scope).astype(float)

    def _chosen(
        self, node: Conditional, scope: Scope, work_out: Callable[[Expression, Scope], Values]
    ) -> Values:
        taken = list(self.branches(node, scope))
        if len(taken) == 1:
            return work_out(taken[0][0], scope)
        found = [(part, some, work_out(part, scope.take(some))) for part, some in taken]
        has_labels = any(are_codes(values) for _, _, values in found)
        result = np.empty(scope.size, dtype=np.int64 if has_labels else float)
        for part, some, values in found:
            result[some] = self.as_codes(values, part, scope.take(some)) if has_labels else values
        return result

    def _length(self, name: str, scope: Scope) -> float:
        if parts := scope.parts(name):
            return float(len(parts))
        members = SCALAR if name in scope.indices else self.members_of(name, scope.place)
        if not members.extents:
            raise scope.place.error(f"in `len({excerpt(name)})`: it is one value, not a list")
        return float(members.shape[0])

    def _reference(self, node: Reference, scope: Scope, wanted: str) -> Values:
        name = node.name
        if name in scope.indices:
            self.positions(node, SCALAR, scope)
            return scope.indices[name]
        if scope.origins and scope.parts(name):
            raise scope.place.error(f"'{name}' is a tuple; name its parts, as in `for (a, b) in`")
        if "." in name and (index := name.partition(".")[0]) in scope.names:
            cell = f"TABLE{name.removeprefix(index)}[{index}]"
            raise scope.place.error(f"'{index}' is an index; for a cell write {excerpt(cell)}")
        if parameter := self.parameter(name, wanted, scope.place):
            is_of_two_columns = parameter.used is not None and parameter.members.extents[1:] == (2,)
            if (
                is_of_two_columns
                and len(node.subscripts) == 1
                and node.names.isdisjoint(tree.EVERY)
            ):
                raise scope.place.error(
                    f"in `{excerpt(node.text)}`: {name} takes 2 subscripts; beside `file`, "
                    "name one `column`, or say `decimal: ','` if its comma is a decimal mark"
                )
            return parameter.at(self.positions(node, parameter.members, scope))
        self.require_known(frozenset([name]), scope.place)
        if self.table(name):
            raise scope.place.error(f"'{name}' is a table; for a cell write {name}.COLUMN[KEY]")
        if self.index_set(name):
            mend = f"name an index, as in `i in {name}`, or write len({name})"
            raise scope.place.error(f"'{name}' is a set, and has no value; {mend}")
        self.positions(node, SCALAR, scope)
        return CONSTANTS[name]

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


def misplaced(node: tree.Group) -> str:
    """What to say of a tuple or a list where one value is needed."""
    items = node.items
    if len(items) == 2 and node.text.find(f"{items[0].text},{items[1].text}") == 1:
        is_decimal = items[0].text[-1].isdigit() and items[1].text[0].isdigit()
        if is_decimal and node.is_tuple:
            return f"in `{excerpt(node.text)}`: write decimals with a point"
    mend = "to group terms use round brackets" if len(items) == 1 else "leave out its brackets"
    kind = "a tuple" if node.is_tuple else "a list"
    return f"`{excerpt(node.text)}` is {kind}, but one value is needed; in a function, {mend}"
