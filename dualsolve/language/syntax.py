"""The tree of a formula. Every node knows its text and the names it leaves free."""

from dataclasses import dataclass, fields
from typing import NamedTuple

from dualsolve.core.errors import Place

NO_NAMES: frozenset[str] = frozenset()
EVERY = "*"  # the index of a sum over a whole family
HIDDEN = "#"  # in the name of an index that no formula spells


@dataclass(slots=True, eq=False)
class Expression:
    text: str
    names: frozenset[str]


@dataclass(slots=True, eq=False)
class Number(Expression):
    value: float


@dataclass(slots=True, eq=False)
class Label(Expression):
    label: str


@dataclass(slots=True, eq=False)
class Reference(Expression):
    """`table.column` is one name here, and leaves only the table's name free."""

    name: str
    subscripts: tuple[Expression, ...]


@dataclass(slots=True, eq=False)
class Sum(Expression):
    """Terms with their signs, +1 or -1. A long sum is one node, so nothing recurses over it."""

    terms: tuple[tuple[int, Expression], ...]


@dataclass(slots=True, eq=False)
class Product(Expression):
    """Factors with their powers: +1 multiplies, -1 divides."""

    factors: tuple[tuple[int, Expression], ...]


@dataclass(slots=True, eq=False)
class Call(Expression):
    """A function; `a^b` is the function "^"."""

    function: str
    arguments: tuple[Expression, ...]


@dataclass(slots=True, eq=False)
class Comparison(Expression):
    """A chain such as a <= b <= c."""

    sides: tuple[Expression, ...]
    relations: tuple[str, ...]


@dataclass(slots=True, eq=False)
class Logic(Expression):
    operator: str  # and, or, not
    operands: tuple[Expression, ...]


@dataclass(slots=True, eq=False)
class Conditional(Expression):
    test: Expression
    then: Expression
    otherwise: Expression


@dataclass(slots=True, eq=False)
class Group(Expression):
    """A tuple (a, b), or a list [a, b]."""

    items: tuple[Expression, ...]
    is_tuple: bool


@dataclass(slots=True, eq=False)
class Span(Expression):
    """first..last by step."""

    first: Expression
    last: Expression
    step: Expression | None = None


@dataclass(slots=True, eq=False)
class Membership(Expression):
    item: Expression
    source: Expression


class Range(NamedTuple):
    """`(a, b) in source`. The source is a Span, a list, or the name of a set."""

    indices: tuple[str, ...]
    source: Expression


class Domain(NamedTuple):
    """`i in a..b, j in c..d if p and q`; the conditions are p and q."""

    ranges: tuple[Range, ...] = ()
    conditions: tuple[Expression, ...] = ()

    @property
    def indices(self) -> tuple[str, ...]:
        return tuple(index for each in self.ranges for index in each.indices)

    def free_names(self, inside: frozenset[str]) -> frozenset[str]:
        names = inside.union(*(condition.names for condition in self.conditions))
        for each in reversed(self.ranges):
            names = names.difference(each.indices) | each.source.names
        return names


@dataclass(slots=True, eq=False)
class Reduction(Expression):
    function: str  # sum, prod, min, max, norm, logsumexp
    body: Expression
    domain: Domain


class Formula(NamedTuple):
    expression: Expression
    place: Place


def named(name: str) -> Reference:
    return Reference(name, frozenset((name,)), name, ())


def over_every_member(text: str, function: str, family: Reference) -> Reduction:
    """sum(x) is sum(x[*] for * in x), where * is a member's position."""
    body = Reference(family.text, family.names | {EVERY}, family.name, (named(EVERY),))
    source = Reference(family.text, NO_NAMES, family.name, ())
    return Reduction(text, family.names, function, body, Domain((Range((EVERY,), source),)))


def parts_of(node: Expression) -> list[Expression]:
    if isinstance(node, Sum | Product):
        return [part for _, part in (node.terms if isinstance(node, Sum) else node.factors)]
    if isinstance(node, Reduction):
        return [node.body, *(each.source for each in node.domain.ranges), *node.domain.conditions]
    values = (getattr(node, field.name) for field in fields(node))
    found = (part for value in values for part in (value if isinstance(value, tuple) else [value]))
    return [part for part in found if isinstance(part, Expression)]


def sum_of(*terms: tuple[int, Expression]) -> Sum:
    text = " ".join(f"{'-' if sign < 0 else '+'} ({term.text})" for sign, term in terms)
    return Sum(text.removeprefix("+ "), names_in(*(term for _, term in terms)), terms)


def names_in(*expressions: Expression) -> frozenset[str]:
    return frozenset().union(*(expression.names for expression in expressions))
