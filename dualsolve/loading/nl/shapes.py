"""Terms grouped by shape, and each shape written once as a formula of the problem language."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Matrix, Vector
from dualsolve.loading.nl import operators as o
from dualsolve.loading.nl.terms import Parts

SUM_LEVEL, PRODUCT_LEVEL, POWER_LEVEL, ATOM = range(4)  # how tightly a text holds together


class Group(NamedTuple):
    """In the text, v0, v1, ... stand for variables, and c0, c1, ... for numbers that differ."""

    text: str
    parts: Indices
    variables: dict[str, Vector]
    numbers: dict[str, Vector]


def groups(parts: Parts, chosen: Indices) -> Iterator[Group]:
    for same_length in _classes(parts.length[chosen, None]):
        some = chosen[same_length]
        tokens = parts.first[some, None] + np.arange(parts.length[some[0]])
        operator, value = parts.operator[tokens], parts.value[tokens]
        marks = np.where(operator == o.VARIABLE, _first_uses(operator, value), parts.mark[tokens])
        for alike in _classes(marks * (o.VARIABLE + 1) + operator):
            yield _written(some[alike], operator[alike[0]], marks[alike[0]], value[alike])


def anonymous(text: str) -> str:
    """A group's text for a message, in which v0 and c0 would be taken for the user's names."""
    return re.sub(r"\b[vc]\d+\b", "_", text)


def _classes(keys: Matrix) -> list[Indices]:
    """The numbers of the rows, with equal rows together."""
    keys = keys[:, (keys != keys[:1]).any(axis=0)]
    if not keys.size:
        return [np.arange(len(keys))] if len(keys) else []
    order = np.lexsort(keys.T)
    ordered = keys[order]
    return np.split(order, 1 + np.flatnonzero((ordered[1:] != ordered[:-1]).any(axis=1)))


def _first_uses(operator: Matrix, value: Matrix) -> Matrix:
    """For each variable in a term, the column in which that term first has it."""
    variables = np.where(operator == o.VARIABLE, value, -1.0)
    order = np.argsort(variables, axis=1, kind="stable")
    is_new = np.diff(np.take_along_axis(variables, order, axis=1), axis=1, prepend=-2.0) != 0
    run_starts = np.maximum.accumulate(is_new * np.arange(order.shape[1]), axis=1)
    first = np.empty_like(order)
    np.put_along_axis(first, order, np.take_along_axis(order, run_starts, axis=1), axis=1)
    return first


class _Text(NamedTuple):
    """A formula, less the minus sign that may stand before it."""

    text: str
    level: int = ATOM
    is_negated: bool = False

    def within(self, level: int) -> str:
        """The whole text, in brackets unless it holds together this tightly."""
        if self.is_negated:
            text = f"-{self.unsigned().within(PRODUCT_LEVEL)}"
            return text if level == SUM_LEVEL else f"({text})"
        return self.text if self.level >= level else f"({self.text})"

    def unsigned(self) -> "_Text":
        return self._replace(is_negated=False)

    def negated(self) -> "_Text":
        return self._replace(is_negated=not self.is_negated)


def _written(parts: Indices, operator: Indices, marks: Indices, values: Matrix) -> Group:
    variables: dict[str, Vector] = {}
    numbers: dict[str, Vector] = {}
    named: dict[bytes, str] = {}  # equal columns share a name, so that (x - c)*(x - c) is a square
    is_uniform, stack = (values == values[0]).all(axis=0).tolist(), list[_Text]()
    for k in reversed(range(len(operator))):
        code, mark = operator.item(k), marks.item(k)
        if code == o.VARIABLE:
            variables[name := f"v{mark}"] = values[:, k]
            stack.append(_Text(name))
        elif code == o.NUMBER and is_uniform[k]:
            number = float(values[0, k])
            stack.append(_Text(repr(abs(number)).removesuffix(".0"), ATOM, number < 0))
        elif code == o.NUMBER:
            numbers[name := named.setdefault(values[:, k].tobytes(), f"c{k}")] = values[:, k]
            stack.append(_Text(name))
        else:
            stack.append(_applied(code, [stack.pop() for _ in range(mark)]))
    return Group(stack[0].within(SUM_LEVEL), parts, variables, numbers)


def _applied(operator: int, operands: list[_Text]) -> _Text:
    if operator in (o.PLUS, o.SUM):
        return _sum(operands)
    first, last = operands[0], operands[-1]
    if operator == o.NEGATE:
        return first.negated()
    if operator in (o.MINUS, o.LESS):
        difference = _sum([first, last.negated()])
        return difference if operator == o.MINUS else _Text(f"max({difference.text}, 0)")
    if operator in (o.TIMES, o.DIVIDE):
        is_negated = first.is_negated != last.is_negated
        first, last = first.unsigned(), last.unsigned()
        if operator == o.TIMES and first.text == "1":
            return last._replace(is_negated=is_negated)
        sign = "*" if operator == o.TIMES else "/"
        text = f"{first.within(PRODUCT_LEVEL)}{sign}{last.within(POWER_LEVEL)}"
        return _Text(text, PRODUCT_LEVEL, is_negated)
    if operator in (*o.POWERS, o.SQUARE):
        exponent = "2" if operator == o.SQUARE else last.within(ATOM)
        return _Text(f"{first.within(ATOM)}^{exponent}", POWER_LEVEL)
    if operator in (o.MIN, o.MAX) and len(operands) == 1:
        return first
    inside = ", ".join(each.within(SUM_LEVEL) for each in operands)
    return _Text(f"{o.FUNCTIONS[operator]}({inside})")


def _sum(terms: list[_Text]) -> _Text:
    if len(terms) < 2:
        return terms[0] if terms else _Text("0")
    rest = (
        f" {'-' if t.is_negated else '+'} {t.unsigned().within(PRODUCT_LEVEL)}" for t in terms[1:]
    )
    return _Text(terms[0].within(SUM_LEVEL) + "".join(rest), SUM_LEVEL)
