"""The tree of a formula. Every node knows its text and the names it leaves free."""

from dataclasses import dataclass

from dualsolve.core.errors import Place


@dataclass(slots=True, eq=False)
class Expression:
    text: str
    names: frozenset[str]


@dataclass(slots=True, eq=False)
class Number(Expression):
    value: float


@dataclass(slots=True, eq=False)
class Reference(Expression):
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


@dataclass(frozen=True, slots=True)
class Range:
    index: str
    first: Expression
    last: Expression


@dataclass(frozen=True, slots=True)
class Domain:
    """`i in a..b, j in c..d if p and q`; the conditions are p and q."""

    ranges: tuple[Range, ...] = ()
    conditions: tuple[Expression, ...] = ()

    @property
    def indices(self) -> tuple[str, ...]:
        return tuple(each.index for each in self.ranges)

    def free_names(self, inside: frozenset[str]) -> frozenset[str]:
        names = inside.union(*(condition.names for condition in self.conditions))
        for each in reversed(self.ranges):
            names = names - {each.index} | each.first.names | each.last.names
        return names


@dataclass(slots=True, eq=False)
class Reduction(Expression):
    function: str  # sum, prod, min, max
    body: Expression
    domain: Domain


@dataclass(frozen=True, slots=True)
class Formula:
    expression: Expression
    place: Place


def sum_of(*terms: tuple[int, Expression]) -> Sum:
    text = " ".join(f"{'-' if sign < 0 else '+'} ({term.text})" for sign, term in terms)
    return Sum(text.removeprefix("+ "), names_in(*(term for _, term in terms)), terms)


def names_in(*expressions: Expression) -> frozenset[str]:
    return frozenset().union(*(expression.names for expression in expressions))
