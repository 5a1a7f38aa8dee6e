"""The sections h, g and subject_to, as rows lower <= body <= upper."""

import math
from collections.abc import Container, Iterator

from dualsolve.core.arrays import Vector, some
from dualsolve.core.errors import excerpt
from dualsolve.core.records import value_record
from dualsolve.files.document import Mapping, Node, as_items, as_text
from dualsolve.language.constants import Constants
from dualsolve.language.keys import Key, parse_key
from dualsolve.language.parser import parse_statement
from dualsolve.language.scope import Scope
from dualsolve.language.syntax import (
    Comparison,
    Conditional,
    Domain,
    Expression,
    Number,
    names_in,
    sum_of,
)

UNNAMED = {"h": "h", "g": "g", "subject_to": "c"}
AGAINST_ZERO = {"h": "==", "g": "<="}
MIRRORED = {"==": "==", "<=": ">=", ">=": "<="}
ONE_RELATION = "`if` chooses between values, not relations; write two families, each with a filter"
ZERO = Number("0", frozenset(), 0.0)


@value_record
class Rows:
    """`sign` turns a multiplier on the body into the one that the user's relation has."""

    body: Expression
    lower: Vector
    upper: Vector
    sign: int


def relations(
    section: str, node: Node, sets: Container[str], declared: Container[str]
) -> Iterator[tuple[Key, Comparison]]:
    for number, item in enumerate(as_items(node), start=1):
        entries: list[tuple[Key, Node]]
        if isinstance(item, Mapping):
            entries = [(parse_key(key, sets, any_text=True), value) for key, value in item.pairs]
        else:
            name = f"{UNNAMED[section]}{number}"
            entries = [(Key(name, Domain(), item.place.named(name)), item)]
        for key, value in entries:
            text, is_relation = as_text(value), section not in AGAINST_ZERO
            stated, domain = parse_statement(text, key.place, declared, is_relation)
            if domain.ranges and key.domain.ranges:
                raise key.place.error("there are ranges in the key and after `for`; join them")
            if not isinstance(stated, Comparison) or not is_relation:
                stated = Comparison(text, stated.names, (stated, ZERO), (AGAINST_ZERO[section],))
            yield key._replace(domain=domain) if domain.ranges else key, stated


def rows(relation: Comparison, constants: Constants, scope: Scope) -> Rows:
    sides, signs = relation.sides, relation.relations
    for wrong in set(signs) - set(MIRRORED):
        mend = "only ==, <= and >= are" if wrong == "!=" else f"no limit is strict: use {wrong}="
        raise scope.place.error(f"`{wrong}` is not allowed in `{excerpt(relation.text)}`; {mend}")

    def limit(side: Expression) -> Vector:
        return scope.spread(constants.value(side, scope))

    if len(sides) == 2:
        (body, other), operator = sides, signs[0]
        sign = -1 if operator == ">=" else 1
        if constants.varies(other) and constants.varies(body):
            body, other = sum_of((1, body), (-1, other)), ZERO
        elif constants.varies(other):
            body, other, operator, sign = other, body, MIRRORED[operator], -sign
        lower = scope.spread(-math.inf) if operator == "<=" else limit(other)
        upper = scope.spread(math.inf) if operator == ">=" else limit(other)
    elif signs in (("<=", "<="), (">=", ">=")):
        low, body, high = sides if signs[0] == "<=" else sides[::-1]
        for name in sorted(names_in(low, high) & constants.varying):
            if isinstance(body, Conditional):
                raise scope.place.error(ONE_RELATION)
            raise scope.place.error(
                f"the outer limits must be constant, but '{name}' varies; write two constraints"
            )
        lower, upper, sign = limit(low), limit(high), 1
    elif any(isinstance(side, Conditional) for side in sides):
        raise scope.place.error(ONE_RELATION)
    else:
        raise scope.place.error("a chain must read lo <= a <= hi or hi >= a >= lo; split it")
    require_ordered(lower, upper, scope)
    return Rows(body, lower, upper, sign)


def require_ordered(lower: Vector, upper: Vector, scope: Scope) -> None:
    if some(wrong := (lower > upper) | (lower == math.inf) | (upper == -math.inf)):
        low, high = scope.first(lower, wrong), scope.first(upper, wrong)
        fault = "is above" if low > high else "leaves no number below"
        raise scope.error(f"lower ({low:.12g}) {fault} upper ({high:.12g}); correct one", wrong)
