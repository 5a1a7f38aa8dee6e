"""Formulas, relations and family keys, by recursive descent. No text is ever run as code."""

import math
import sys
from collections.abc import Callable

from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, excerpt, suggestion
from dualsolve.files import limits
from dualsolve.language.operations import ARITY, REDUCTIONS
from dualsolve.language.syntax import (
    Call,
    Comparison,
    Domain,
    Expression,
    Logic,
    Number,
    Product,
    Range,
    Reduction,
    Reference,
    Sum,
    names_in,
)
from dualsolve.language.tokens import Token, near, tokenize

RELATIONS = {"==", "!=", "<", "<=", ">", ">="}
KEYWORDS = {"for", "in", "if", "and", "or"}
SHORT_FORM_INDICES = "ijklpqrs"  # x[n, m] means x[i in 1..n, j in 1..m]
FRAMES_PER_LEVEL = 25  # of the parser and of each walk over its tree, with room to spare
NO_NAMES: frozenset[str] = frozenset()
ONE = Number("1", NO_NAMES, 1.0)


def parse_formula(text: str, place: Place) -> Expression:
    parser = _Parser(text, place)
    expression = parser.sum()
    if parser.word in RELATIONS:
        raise parser.error("expected a formula, not a relation; relations go under subject_to")
    parser.finish()
    return expression


def parse_relation(text: str, place: Place) -> Comparison:
    parser = _Parser(text, place)
    relation = parser.comparison()
    parser.finish()
    if not isinstance(relation, Comparison):
        raise place.error(f"`{excerpt(text)}` is not a relation; add ==, <= or >= and a limit")
    return relation


def parse_domain(text: str, place: Place) -> Domain:
    """What stands between the brackets of a key."""
    parser = _Parser(text, place)
    if parser.at_range():
        domain = parser.domain()
    else:
        sizes = parser.separated(parser.sum)
        if len(sizes) > len(SHORT_FORM_INDICES):
            raise parser.error("name each index, as in x[i in 1..n]")
        pairs = zip(SHORT_FORM_INDICES, sizes, strict=False)
        domain = Domain(tuple(Range(index, ONE, size) for index, size in pairs))
    parser.finish()
    return domain


class _Parser:
    def __init__(self, text: str, place: Place) -> None:
        sys.setrecursionlimit(max(sys.getrecursionlimit(), FRAMES_PER_LEVEL * limits.FORMULA_DEPTH))
        self.text, self.place = text, place
        self.tokens = tokenize(text, place)
        self.position = self.depth = 0
        self.word = self.tokens[0].word
        self.in_condition = False
        if len(self.tokens) == 1:
            raise place.error("the formula is missing")

    # Tokens

    @property
    def token(self) -> Token:
        return self.tokens[self.position]

    def advance(self) -> str:
        word = self.word
        self.position += 1
        self.word = self.tokens[self.position].word
        return word

    def accept(self, word: str) -> bool:
        if found := self.word == word:
            self.advance()
        return found

    def expect(self, word: str) -> None:
        if not self.accept(word):
            raise self.unexpected(f"expected `{word}`")

    def finish(self) -> None:
        if self.token.kind != "end":
            raise self.unexpected(f"did not expect `{excerpt(self.word)}`")

    def since(self, first: Token) -> str:
        return self.text[first.start : self.tokens[self.position - 1].end]

    def error(self, message: str) -> Exception:
        return self.place.error(f"in `{near(self.text, self.token.start)}`: {message}")

    def unexpected(self, message: str) -> Exception:
        token, before = self.token, self.tokens[self.position - 1]
        if token.kind == "end":
            return self.error(f"{message}, but the formula ends")
        if token.kind == before.kind == "number":
            return self.error("an operator is missing; write numbers without spaces")
        if (token.kind != "sign" and self.word not in KEYWORDS) or self.word == "(":
            product = excerpt(f"{before.word}*{self.word}")
            return self.error(f"an operator is missing; to multiply, write {product}")
        if self.word == ",":
            return self.error(f"{message}; write decimals with a point, and one formula a line")
        return self.error(message)

    def descend(self) -> None:
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            raise self.error(
                f"nested deeper than the limit of {limits.FORMULA_DEPTH} levels; "
                "name the inner parts under definitions"
            )

    def separated(self, item: Callable[[], Expression], by: str = ",") -> tuple[Expression, ...]:
        items = [item()]
        while self.accept(by):
            items.append(item())
        return tuple(items)

    # Arithmetic

    def sum(self) -> Expression:
        first, terms = self.token, [(1, self.product())]
        while self.word in ("+", "-"):
            checkpoint()
            terms.append((1 if self.advance() == "+" else -1, self.product()))
        if len(terms) == 1:
            return terms[0][1]
        return Sum(self.since(first), names_in(*(term for _, term in terms)), tuple(terms))

    def product(self) -> Expression:
        first, factors = self.token, [(1, self.signed())]
        while self.word in ("*", "/"):
            factors.append((1 if self.advance() == "*" else -1, self.signed()))
        if len(factors) == 1:
            return factors[0][1]
        return Product(self.since(first), names_in(*(f for _, f in factors)), tuple(factors))

    def signed(self) -> Expression:
        self.descend()
        first, sign = self.token, 1
        while self.word in ("+", "-"):
            sign *= 1 if self.advance() == "+" else -1
        operand = self.power()
        self.depth -= 1
        if sign > 0:
            return operand
        if isinstance(operand, Number):
            return Number(self.since(first), NO_NAMES, -operand.value)
        return Sum(self.since(first), operand.names, ((-1, operand),))

    def power(self) -> Expression:
        first, base = self.token, self.atom()
        if not self.accept("^"):
            return base
        exponent = self.signed()
        return Call(self.since(first), base.names | exponent.names, "^", (base, exponent))

    def atom(self) -> Expression:
        first = self.token
        if first.kind == "number":
            if math.isinf(value := float(first.word)):
                raise self.error("this number is beyond the limit of 1.8e308")
            return Number(self.advance(), NO_NAMES, value)
        if self.accept("("):
            inner = self.condition() if self.in_condition else self.sum()
            self.expect(")")
            return inner
        if first.kind != "name":
            found = "the formula ends" if first.kind == "end" else f"found `{self.word}`"
            raise self.error(f"expected a number, a name or `(`, but {found}")
        name = self.advance()
        if self.word == "(":
            return self.call(first, name)
        subscripts: tuple[Expression, ...] = ()
        while self.accept("["):
            subscripts += self.separated(self.sum)
            self.expect("]")
        names = names_in(*subscripts) | {name} if subscripts else frozenset((name,))
        return Reference(self.since(first), names, name, subscripts)

    def call(self, first: Token, name: str) -> Expression:
        if name not in ARITY and name not in REDUCTIONS:
            otherwise = f"write {excerpt(name)}*(...) to multiply, or [...] for a subscript"
            mend = suggestion(name, [*ARITY, *REDUCTIONS], otherwise)
            raise self.error(f"unknown function '{excerpt(name)}'{mend}")
        self.expect("(")
        arguments = self.separated(self.sum)
        if name in REDUCTIONS and len(arguments) == 1 and self.accept("for"):
            body, domain = arguments[0], self.domain()
            self.expect(")")
            return Reduction(self.since(first), domain.free_names(body.names), name, body, domain)
        self.expect(")")
        if name not in ARITY:
            raise self.error(f"write {name}(x[i] for i in 1..n)")
        least, most = ARITY[name]
        if not least <= len(arguments) <= most:
            wanted = f"{least} or more" if most > least else str(least)
            raise self.error(f"{name} takes {wanted} argument(s), not {len(arguments)}")
        return Call(self.since(first), names_in(*arguments), name, arguments)

    # Domains and their conditions

    def at_range(self) -> bool:
        return self.token.kind == "name" and self.tokens[self.position + 1].word == "in"

    def domain(self) -> Domain:
        ranges = [self.range()]
        while self.accept(",") or self.accept("for"):
            ranges.append(self.range())
        if len({each.index for each in ranges}) < len(ranges):
            raise self.error("two ranges have the same index; rename one")
        if len(ranges) > limits.INDICES:
            raise self.error(f"more than the limit of {limits.INDICES} indices")
        if not self.accept("if"):
            return Domain(tuple(ranges))
        outer, self.in_condition = self.in_condition, True
        test = self.condition()
        self.in_condition = outer
        is_conjunction = isinstance(test, Logic) and test.operator == "and"
        return Domain(tuple(ranges), test.operands if is_conjunction else (test,))  # type: ignore[attr-defined]

    def range(self) -> Range:
        if not self.at_range():
            raise self.error("expected a range such as `i in 1..n`")
        index, _, first = self.advance(), self.advance(), self.sum()
        if not self.accept(".."):
            raise self.error("expected a range such as `i in 1..n`")
        return Range(index, first, self.sum())

    def condition(self) -> Expression:
        return self.logic("or", lambda: self.logic("and", self.negation))

    def logic(self, operator: str, operand: Callable[[], Expression]) -> Expression:
        first, operands = self.token, self.separated(operand, operator)
        if len(operands) == 1:
            return operands[0]
        return Logic(self.since(first), names_in(*operands), operator, operands)

    def negation(self) -> Expression:
        first = self.token
        if not self.accept("not"):
            return self.comparison()
        self.descend()
        operand = self.negation()
        self.depth -= 1
        return Logic(self.since(first), operand.names, "not", (operand,))

    def comparison(self) -> Expression:
        first, sides, relations = self.token, [self.sum()], []
        while self.word in RELATIONS:
            relations.append(self.advance())
            sides.append(self.sum())
        if not relations:
            return sides[0]
        return Comparison(self.since(first), names_in(*sides), tuple(sides), tuple(relations))
