"""Formulas, relations and family keys, by recursive descent. No text is ever run as code."""

import math
from collections.abc import Callable, Container

from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, excerpt
from dualsolve.files import limits
from dualsolve.language import syntax as tree
from dualsolve.language.calls import called
from dualsolve.language.cursor import Cursor
from dualsolve.language.operations import ARITY, REDUCTIONS
from dualsolve.language.syntax import NO_NAMES, Comparison, Domain, Expression, Range, names_in
from dualsolve.language.tokens import Token

RELATIONS = {"==", "!=", "<", "<=", ">", ">="}
KEYWORDS = {"for", "in", "if", "and", "or"}
SHORT_FORM_INDICES = "ijklpqrs"  # x[n, m] means x[i in 1..n, j in 1..m]
ONE = tree.Number("1", NO_NAMES, 1.0)

Names = Container[str] | None


def parse_formula(text: str, place: Place, declared: Names = None) -> Expression:
    parser = _Parser(text, place, declared)
    expression = parser.lone_formula()
    parser.finish()
    return expression


def parse_statement(
    text: str, place: Place, declared: Names, is_relation: bool
) -> tuple[Expression, Domain]:
    """A relation or a formula, and the domain that may follow it after `for`."""
    parser = _Parser(text, place, declared)
    stated = parser.comparison(parser.formula) if is_relation else parser.lone_formula()
    domain = parser.domain() if parser.accept("for") else Domain()
    parser.finish()
    if is_relation and not isinstance(stated, Comparison):
        raise place.error(f"`{excerpt(text)}` is not a relation; add ==, <= or >= and a limit")
    return stated, domain


def parse_domain(text: str, place: Place, sets: Container[str] = ()) -> Domain:
    """What stands between the brackets of a key."""
    parser = _Parser(text, place)
    ranges = [parser.axis(0, sets)]
    while parser.accept(",") or parser.accept("for"):
        ranges.append(parser.axis(len(ranges), sets))
    domain = parser.filtered(ranges)
    parser.finish()
    return domain


def parse_set(text: str, place: Place, declared: Names) -> tuple[Expression, Domain]:
    """A range or a name; or a member, and the domain over which it is taken."""
    parser = _Parser(text, place, declared)
    if parser.at_range():
        domain = parser.domain()
        items = tuple(map(tree.named, domain.indices))
        member: Expression = tree.Group(text, names_in(*items), items, True)
    else:
        member = parser.source()
        domain = parser.domain() if parser.accept("for") else Domain()
    parser.finish()
    return member, domain


class _Parser(Cursor):
    in_condition = False

    # Arithmetic

    def lone_formula(self) -> Expression:
        expression = self.formula()
        if self.word in RELATIONS:
            raise self.error("expected a formula, not a relation; relations go under subject_to")
        return expression

    def formula(self) -> Expression:
        first = self.token
        return self.conditional(first, self.sum())

    def conditional(self, first: Token, then: Expression) -> Expression:
        if not self.accept("if"):
            return then
        self.descend()
        test = self.condition()
        if not self.accept("else"):
            raise self.unexpected("expected `else`")
        otherwise = self.formula()
        self.depth -= 1
        names = names_in(test, then, otherwise)
        return tree.Conditional(self.since(first), names, test, then, otherwise)

    def sum(self) -> Expression:
        first, terms = self.token, [(1, self.product())]
        while self.word in ("+", "-"):
            checkpoint()
            terms.append((1 if self.advance() == "+" else -1, self.product()))
        if len(terms) == 1:
            return terms[0][1]
        return tree.Sum(self.since(first), names_in(*(term for _, term in terms)), tuple(terms))

    def product(self) -> Expression:
        first, factors = self.token, [(1, self.signed())]
        while self.word in ("*", "/"):
            factors.append((1 if self.advance() == "*" else -1, self.signed()))
        if len(factors) == 1:
            return factors[0][1]
        return tree.Product(self.since(first), names_in(*(f for _, f in factors)), tuple(factors))

    def signed(self) -> Expression:
        self.descend()
        first, sign = self.token, 1
        while self.word in ("+", "-"):
            sign *= 1 if self.advance() == "+" else -1
        operand = self.power()
        self.depth -= 1
        if sign > 0:
            return operand
        if isinstance(operand, tree.Number):
            return tree.Number(self.since(first), NO_NAMES, -operand.value)
        return tree.Sum(self.since(first), operand.names, ((-1, operand),))

    def power(self) -> Expression:
        first, base = self.token, self.atom()
        if not self.accept("^"):
            return base
        exponent = self.signed()
        return tree.Call(self.since(first), base.names | exponent.names, "^", (base, exponent))

    def atom(self) -> Expression:
        first = self.token
        if first.kind == "number":
            if math.isinf(value := float(first.word)):
                raise self.error("this number is beyond the limit of 1.8e308")
            return tree.Number(self.advance(), NO_NAMES, value)
        if first.kind == "label":
            return tree.Label(self.advance(), NO_NAMES, first.word[1:-1])
        if first.kind != "name":
            return self.bracketed(first)
        name = self.advance()
        if self.word == "(":
            return self.call(first, name)
        subscripts: tuple[Expression, ...] = ()
        while self.accept("["):
            subscripts += self.separated(self.formula)
            self.expect("]")
        names = frozenset((name.partition(".")[0],))
        names = names | names_in(*subscripts) if subscripts else names
        return tree.Reference(self.since(first), names, name, subscripts)

    def bracketed(self, first: Token) -> Expression:
        if not (self.accept("(") or self.accept("[")):
            found = "the formula ends" if first.kind == "end" else f"found `{self.word}`"
            raise self.error(f"expected a number, a name or `(`, but {found}")
        is_round = first.word == "("
        items = self.separated(self.condition_or_formula if self.in_condition else self.formula)
        self.expect(")" if is_round else "]")
        if is_round and len(items) == 1:
            return items[0]
        return tree.Group(self.since(first), names_in(*items), items, is_round)

    def call(self, first: Token, name: str) -> Expression:
        if name not in ARITY and name not in REDUCTIONS and name != "len":
            from dualsolve.language.hints import for_function

            raise self.error(for_function(name, self.declared))
        self.expect("(")
        arguments = self.separated(self.formula)
        body, is_alone = arguments[0], len(arguments) == 1
        if (name in REDUCTIONS or name == "len") and is_alone and self.accept("for"):
            domain, name, body = self.domain(), *(("sum", ONE) if name == "len" else (name, body))
            self.expect(")")
            names = domain.free_names(body.names)
            return tree.Reduction(self.since(first), names, name, body, domain)
        self.expect(")")
        return called(self.since(first), name, arguments, self.declared, self.error)

    # Domains

    def at_range(self) -> bool:
        if self.word != "(":
            return self.token.kind == "name" and self.ahead(1).word == "in"
        end = 2
        while self.ahead(end - 1).kind == "name" and self.ahead(end).word == ",":
            end += 2
        is_closed = self.ahead(end - 1).kind == "name" and self.ahead(end).word == ")"
        return is_closed and self.ahead(end + 1).word == "in"

    def domain(self) -> Domain:
        ranges = [self.range()]
        while self.accept(",") or self.accept("for"):
            ranges.append(self.range())
        return self.filtered(ranges)

    def filtered(self, ranges: list[Range]) -> Domain:
        conditions: list[Expression] = []
        while self.accept("if"):
            test = self.condition()
            is_conjunction = isinstance(test, tree.Logic) and test.operator == "and"
            conditions += tree.parts_of(test) if is_conjunction else [test]
            while self.accept("for"):
                ranges.append(self.range())
        domain = Domain(tuple(ranges), tuple(conditions))
        if len(set(domain.indices)) < len(domain.indices):
            raise self.error("two ranges have the same index; rename one, and compare them by `if`")
        if len(domain.indices) > limits.INDICES:
            raise self.error(f"more than the limit of {limits.INDICES} indices")
        return domain

    def range(self) -> Range:
        if not self.at_range():
            if (
                self.token.kind == "name"
                and self.ahead(1).word == ","
                and self.ahead(3).word == "in"
            ):
                mend = "(a, b) in pairs, or i in 1..n, j in 1..n"
                raise self.error(f"expected a range for each index; write {mend}")
            raise self.error("expected a range such as `i in 1..n` or `p in plants`")
        is_tuple = self.accept("(")
        indices = self.separated(self.advance) if is_tuple else (self.advance(),)
        if any("." in index for index in indices):
            raise self.error("the name of an index cannot hold a point")
        if is_tuple:
            self.expect(")")
        self.expect("in")
        return Range(indices, self.source())

    def axis(self, number: int, sets: Container[str]) -> Range:
        """Of a key: a range, a set or a range without an index, or a size."""
        if self.at_range():
            return self.range()
        source = self.source()
        head = source.terms[0][1] if isinstance(source, tree.Sum) else source
        if isinstance(head, tree.Span | tree.Group) or head.text in sets:
            return Range((f"{tree.HIDDEN}{number}",), source)
        if number >= len(SHORT_FORM_INDICES):
            raise self.error("name each index, as in x[i in 1..n]")
        span = tree.Span(f"1..{source.text}", source.names, ONE, source)
        return Range((SHORT_FORM_INDICES[number],), span)

    def source(self) -> Expression:
        start, first = self.token, self.sum()
        if not self.accept(".."):
            return first
        parts = [first, self.sum(), *([self.sum()] if self.accept("by") else [])]
        return tree.Span(self.since(start), names_in(*parts), *parts)

    # Conditions

    def condition(self) -> Expression:
        outer, self.in_condition = self.in_condition, True
        test = self.logic("or", lambda: self.logic("and", self.negation))
        self.in_condition = outer
        return test

    def condition_or_formula(self) -> Expression:
        first = self.token
        return self.conditional(first, self.condition())

    def logic(self, operator: str, operand: Callable[[], Expression]) -> Expression:
        first, operands = self.token, self.separated(operand, operator)
        if len(operands) == 1:
            return operands[0]
        return tree.Logic(self.since(first), names_in(*operands), operator, operands)

    def negation(self) -> Expression:
        first = self.token
        if self.accept("not"):
            self.descend()
            operand = self.negation()
            self.depth -= 1
            return tree.Logic(self.since(first), operand.names, "not", (operand,))
        item = self.comparison(self.sum)
        is_negated = self.ahead(1).word == "in" and self.accept("not")
        if not self.accept("in"):
            return item
        source = self.source()
        test = tree.Membership(self.since(first), item.names | source.names, item, source)
        return tree.Logic(test.text, test.names, "not", (test,)) if is_negated else test

    def comparison(self, side: Callable[[], Expression]) -> Expression:
        first, sides, relations = self.token, [side()], []
        while self.word in RELATIONS:
            relations.append(self.advance())
            sides.append(side())
        if not relations:
            return sides[0]
        return Comparison(self.since(first), names_in(*sides), tuple(sides), tuple(relations))
