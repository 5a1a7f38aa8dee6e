"""A shape's value, gradient and Hessian, as a program on arrays.

sympy's rule for each operation is joined to the others by the chain rule.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

from dualsolve.core.arrays import Vector
from dualsolve.core.deadline import checkpoint
from dualsolve.core.records import record
from dualsolve.symbolic.kernels.program import ONE, ZERO, Line, Program, Quantity, needed
from dualsolve.symbolic.kernels.rules import all_rules
from dualsolve.symbolic.kernels.writing import as_function
from dualsolve.symbolic.shapes import Shape, Step

KERNELS_KEPT = 4096  # between the problems of one process
QUICK = ("+", "-", "*", "/", "sqrt")  # done again sooner than stored and fetched


@record
class Kernel:
    """A program, and the lines that hold its results."""

    lines: list[Line]
    value: int
    first: list[int]  # one for each variable slot
    second: list[int]  # one for each pair
    pairs: tuple[tuple[int, int], ...]  # the Hessian's entries (i, j), i >= j, that are not zero

    @cached_property
    def for_value(self) -> list[int]:
        return needed(self.lines, [self.value])

    @cached_property
    def for_derivatives(self) -> list[int]:
        """The lines that remain once those for the value are known."""
        return needed(self.lines, self.first + self.second, self.for_value)

    @cached_property
    def kept(self) -> list[int]:
        """The lines for the value that the derivatives use too, and that are slow to repeat."""
        slow = [k for k in self.for_value if self.lines[k].operation not in QUICK]
        results = self.first + self.second
        used = {k for line in needed(self.lines, results, slow) for k in self.lines[line].operands}
        return sorted(used.union(results).intersection(slow))

    @cached_property
    def values_of(self) -> Callable[..., list[Vector]]:
        """From the variable slots and the constant slots, the value and what is kept."""
        return as_function(self.lines, [], [self.value, *self.kept])

    @cached_property
    def derivatives_of(self) -> Callable[..., list[Vector]]:
        """From the same and what was kept, the first derivatives and the second."""
        return as_function(self.lines, self.kept, self.first + self.second)


class _Jet(NamedTuple):
    """A value with its first and second derivatives in the variable slots."""

    value: Quantity
    first: dict[int, Quantity]
    second: dict[tuple[int, int], Quantity]


def _applied(program: Program, step: Step, operands: list[_Jet]) -> _Jet:
    rule = all_rules()["power" if step.operation == "raise" else step.operation]
    a = operands[0].value
    b = operands[1].value if len(operands) > 1 else Quantity(float(step.literal))
    first: dict[int, list[Quantity]] = {}
    second: dict[tuple[int, int], list[Quantity]] = {}
    varying = [(name, each) for name, each in zip("ab", operands, strict=False) if each.first]
    for name, u in varying:
        slope = program.formula(rule[name], a, b)
        for i, du in u.first.items():
            first.setdefault(i, []).append(program.product(slope, du))
        for pair, ddu in u.second.items():
            second.setdefault(pair, []).append(program.product(slope, ddu))
        for other, v in varying:
            if (bend := program.formula(rule["".join(sorted(name + other))], a, b)) == ZERO:
                continue
            for i, du in u.first.items():
                scaled = program.product(bend, du)
                for j, dv in v.first.items():
                    if i >= j:
                        second.setdefault((i, j), []).append(program.product(scaled, dv))
    return _Jet(
        program.opaque(program.formula(rule[""], a, b)),
        {i: program.sum(terms) for i, terms in first.items()},
        {pair: program.sum(terms) for pair, terms in second.items()},
    )


@lru_cache(KERNELS_KEPT)
def kernel(shape: Shape) -> Kernel:
    program = Program()
    jets: list[_Jet] = []
    for step in shape:
        checkpoint()
        if step.operands:
            jets.append(_applied(program, step, [jets[operand] for operand in step.operands]))
        else:
            slopes = {int(step.literal): ONE} if step.operation == "variable" else {}
            jets.append(_Jet(program.slot(step.operation, step.literal), slopes, {}))
    term, slots = jets[-1], sum(step.operation == "variable" for step in shape)
    value = program.worked_out(term.value)
    first = [program.worked_out(term.first.get(i, ZERO)) for i in range(slots)]
    second = {pair: program.worked_out(each) for pair, each in term.second.items() if each != ZERO}
    return Kernel(list(program.lines), value, first, list(second.values()), tuple(second))
