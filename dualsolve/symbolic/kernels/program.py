"""Straight-line arithmetic on arrays, in which nothing is worked out twice."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.language.functions import TABLE
from dualsolve.symbolic.kernels.rules import Formula

MULTIPLIED_OUT = 4  # up to this exponent, repeated products beat numpy's pow
ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power}
OPERATIONS: dict[str, Callable[..., Vector]] = {
    **ARITHMETIC,
    **{name: function.value for name, function in TABLE.items()},
    "times_unless_zero": lambda factor, power: np.where(factor == 0, 0.0, factor * power),
}


class Line(NamedTuple):
    """One of OPERATIONS on earlier lines; or "variable", "constant" or "number", as in a Step."""

    operation: str
    operands: tuple[int, ...] = ()
    literal: float = 0


class Quantity(NamedTuple):
    """A number times the result of a line, or with no line the number alone.

    The numbers of a product are gathered here, at no cost to the program.
    """

    factor: float
    line: int | None = None


ZERO, ONE = Quantity(0.0), Quantity(1.0)


class Program:
    def __init__(self) -> None:
        self.lines: dict[Line, int] = {}

    def _line(self, operation: str, *operands: int, literal: float = 0) -> int:
        return self.lines.setdefault(Line(operation, operands, literal), len(self.lines))

    def slot(self, kind: str, number: float) -> Quantity:
        return Quantity(1.0, self._line(kind, literal=number))

    def opaque(self, quantity: Quantity) -> Quantity:
        """The same value with only a sign to gather, or x^0 - y^0 could cancel a NaN."""
        is_bare = quantity.line is not None and abs(quantity.factor) == 1
        return quantity if is_bare else Quantity(1.0, self.worked_out(quantity))

    def worked_out(self, quantity: Quantity) -> int:
        factor, line = quantity
        if factor == 1 and line is not None:
            return line
        number = self._line("number", literal=factor)
        return number if line is None else self._line("*", number, line)

    def sum(self, terms: Iterable[Quantity]) -> Quantity:
        total = ZERO
        for term in terms:
            total = self._plus(total, term)
        return total

    def _plus(self, one: Quantity, other: Quantity) -> Quantity:
        if not (one.factor and other.factor):
            return one if one.factor else other
        if one.line == other.line and (one.line is None or one.factor * other.factor > 0):
            return Quantity(one.factor + other.factor, one.line)
        if one.factor < 0 < other.factor:
            one, other = other, one
        sign = "+" if (one.factor < 0) == (other.factor < 0) else "-"
        sizes = (self.worked_out(Quantity(abs(factor), line)) for factor, line in (one, other))
        return Quantity(math.copysign(1, one.factor), self._line(sign, *sizes))

    def product(self, *factors: Quantity) -> Quantity:
        factor = math.prod(each.factor for each in factors)
        lines = [each.line for each in factors if each.line is not None]
        if not factor or not lines:
            return Quantity(float(factor))
        line = lines[0]
        for other in lines[1:]:
            line = self._line("*", *sorted((line, other)))
        return Quantity(factor, line)

    def _quotient(self, above: Quantity, below: Quantity) -> Quantity:
        if below == ONE:
            return above
        lines = self.worked_out(Quantity(1.0, above.line)), self.worked_out(below)
        return Quantity(above.factor, self._line("/", *lines))

    def _power(self, base: Quantity, exponent: Quantity) -> Quantity:
        count, line = exponent.factor, self.worked_out(base)
        if exponent.line is not None or 2 * count % 1:
            return Quantity(1.0, self._line("**", line, self.worked_out(exponent)))
        if count % 1:
            line, count = self._line("sqrt", line), 2 * count
        if abs(count) > MULTIPLIED_OUT:
            return Quantity(1.0, self._line("**", line, self.worked_out(Quantity(count))))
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
        if head == "monomial":
            head, operands = "times_unless_zero", [operands[0], self._power(*operands[1:])]
            if operands[0].line is None:
                return self.product(*operands)
        return Quantity(1.0, self._line(head, *map(self.worked_out, operands)))


def needed(lines: list[Line], results: Iterable[int], known: Iterable[int] = ()) -> list[int]:
    """The operations that give the results, in order, if some lines are known already."""
    wanted, known, found = set(results), set(known), []
    for k in reversed(range(len(lines))):
        if k in wanted and k not in known and lines[k].operands:
            wanted.update(lines[k].operands)
            found.append(k)
    return found[::-1]
