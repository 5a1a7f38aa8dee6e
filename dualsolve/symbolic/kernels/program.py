"""Straight-line arithmetic on arrays, in which nothing is worked out twice.

Its text is made of this module's own words and of numbers, and never of text that was read.
"""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.language.operations import SMOOTH
from dualsolve.symbolic.kernels.rules import Formula

MULTIPLIED_OUT = 4  # up to this exponent, repeated products beat numpy's pow
NESTING = 20  # brackets in one line; Python's parser takes 200


def _monomial(factor: Vector, base: Vector, exponent: Vector) -> Vector:
    return np.where(factor == 0, 0.0, factor * base**exponent)


FUNCTIONS = SMOOTH | {"monomial": _monomial, "sech": lambda a: 1 / np.cosh(a)}
CALLS = {name: name + "({})" for name in FUNCTIONS}
NAMESPACE = FUNCTIONS | {"number": np.float64, "inf": math.inf, "nan": math.nan}


class Quantity(NamedTuple):
    """A number times the result of a line, or with no line the number alone.

    The numbers of a product are gathered here, at no cost to the program.
    """

    factor: float
    line: int | None = None


ZERO, ONE = Quantity(0.0), Quantity(1.0)


class Program:
    def __init__(self) -> None:
        self._lines: dict[tuple[str, tuple[int, ...]], int] = {}  # a template and its operands

    def _line(self, template: str, *operands: int) -> int:
        return self._lines.setdefault((template, operands), len(self._lines))

    def argument(self, name: str) -> Quantity:
        return Quantity(1.0, self._line(name))

    def opaque(self, quantity: Quantity) -> Quantity:
        """The same value with no number to gather, or x^0 - y^0 could cancel a NaN."""
        if quantity.line is None:
            return Quantity(1.0, self._line("number({})", self.worked_out(quantity)))
        return quantity if abs(quantity.factor) == 1 else Quantity(1.0, self.worked_out(quantity))

    def worked_out(self, quantity: Quantity) -> int:
        factor, line = quantity
        if line is None:
            return self._line(f"{factor!r}")
        if factor == 1:
            return line
        return self._line("-{}" if factor == -1 else f"{factor!r} * {{}}", line)

    def sum(self, terms: Iterable[Quantity]) -> Quantity:
        total = ZERO
        for term in terms:
            total = self._plus(total, term)
        return total

    def _plus(self, one: Quantity, other: Quantity) -> Quantity:
        if not (one.factor and other.factor):
            return one if one.factor else other
        if one.line is None and other.line is None:
            return Quantity(one.factor + other.factor)
        if one.line == other.line and one.factor * other.factor > 0:
            return Quantity(one.factor + other.factor, one.line)
        if one.factor < 0 < other.factor:
            one, other = other, one
        sign = "+" if (one.factor < 0) == (other.factor < 0) else "-"
        sizes = (self.worked_out(Quantity(abs(factor), line)) for factor, line in (one, other))
        return Quantity(math.copysign(1, one.factor), self._line(f"{{}} {sign} {{}}", *sizes))

    def product(self, *factors: Quantity) -> Quantity:
        factor = math.prod(each.factor for each in factors)
        lines = [each.line for each in factors if each.line is not None]
        if not factor or not lines:
            return Quantity(float(factor))
        line = lines[0]
        for other in lines[1:]:
            line = self._line("{} * {}", *sorted((line, other)))
        return Quantity(factor, line)

    def _quotient(self, above: Quantity, below: Quantity) -> Quantity:
        if below == ONE:
            return above
        lines = self.worked_out(Quantity(1.0, above.line)), self.worked_out(below)
        return Quantity(above.factor, self._line("{} / {}", *lines))

    def _power(self, base: Quantity, exponent: Quantity) -> Quantity:
        count, line = exponent.factor, self.worked_out(base)
        if exponent.line is not None or 2 * count % 1:
            return Quantity(1.0, self._line("{} ** {}", line, self.worked_out(exponent)))
        if count % 1:
            line, count = self._line("sqrt({})", line), 2 * count
        if abs(count) > MULTIPLIED_OUT:
            return Quantity(1.0, self._line(f"{{}} ** {count!r}", line))
        product = self.product(*[Quantity(1.0, line)] * int(abs(count)))
        return product if count >= 0 else self._quotient(ONE, product)

    def formula(self, formula: Formula, a: Quantity, b: Quantity) -> Quantity:
        """One formula of a rule, on these operands."""
        if isinstance(formula, float):
            return Quantity(formula)
        if isinstance(formula, str):
            return a if formula == "a" else b
        head, *parts = formula
        if head == "Mul":
            above, below = [], []
            for part in parts:
                match part:
                    case ["Pow", base, float(exponent)] if exponent < 0:
                        below.append(self.formula(["Pow", base, -exponent], a, b))
                    case _:
                        above.append(self.formula(part, a, b))
            return self._quotient(self.product(*above), self.product(*below))
        operands = [self.formula(part, a, b) for part in parts]
        if head == "Add":
            return self.sum(operands)
        if head == "Pow":
            return self._power(*operands)
        if head == "monomial" and operands[2].line is None:
            return self.product(operands[0], self._power(*operands[1:]))
        template = CALLS[head].format(", ".join(["{}"] * len(operands)))
        return Quantity(1.0, self._line(template, *map(self.worked_out, operands)))

    def function(self, arguments: list[str], results: list[Quantity], returned: str) -> Any:
        """`returned` is a template for the results.

        What is used once is written in place, so that its memory is soon free and still cached.
        """
        outputs = list(map(self.worked_out, results))
        uses = Counter(outputs)
        for (_, operands), line in reversed(self._lines.items()):
            uses.update(operands if line in uses else ())
        texts: dict[int, str] = {}
        body = [f"def kernel({', '.join(arguments)}):"]
        namespace: dict[str, Any] = dict(NAMESPACE)
        for (template, operands), line in self._lines.items():
            if line not in uses:
                continue
            text = texts[line] = f"({template.format(*(texts[each] for each in operands))})"
            if operands and (uses[line] > 1 or text.count("(") > NESTING):
                body.append(f"t{line} = {text}")
                texts[line] = f"t{line}"
        body.append(f"return {returned.format(', '.join(texts[line] for line in outputs))}")
        exec("\n ".join(body), namespace)
        return namespace["kernel"]
