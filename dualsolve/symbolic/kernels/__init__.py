"""A shape's value, gradient and Hessian, as functions of arrays.

sympy's rule for each operation is joined to the others by the chain rule.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from dualsolve.core.arrays import Vector
from dualsolve.core.deadline import checkpoint
from dualsolve.symbolic.kernels.program import ONE, ZERO, Program, Quantity
from dualsolve.symbolic.kernels.rules import all_rules
from dualsolve.symbolic.shapes import Shape, Step

KERNELS_KEPT = 4096  # between the problems of one process


class Kernel(NamedTuple):
    """Both functions take the variable slots, then the constant slots."""

    value: Callable[..., Vector]
    derivatives: Callable[..., list[Vector]]  # one for each variable slot, then each pair
    pairs: tuple[tuple[int, int], ...]  # the Hessian's entries (i, j), i >= j, that are not zero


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
    slots: dict[str, list[str]] = {"variable": [], "constant": []}
    jets: list[_Jet] = []
    for step in shape:
        checkpoint()
        if step.operation in slots:
            slot = int(step.literal)
            slots[step.operation].append(name := f"{step.operation[0]}{slot}")
            slopes = {slot: ONE} if step.operation == "variable" else {}
            jets.append(_Jet(program.argument(name), slopes, {}))
        else:
            jets.append(_applied(program, step, [jets[operand] for operand in step.operands]))
    term, arguments = jets[-1], slots["variable"] + slots["constant"]
    second = {pair: entry for pair, entry in term.second.items() if entry != ZERO}
    first = [term.first.get(i, ZERO) for i in range(len(slots["variable"]))]
    return Kernel(
        program.function(arguments, [term.value], "{}"),
        program.function(arguments, [*first, *second.values()], "[{}]"),
        tuple(second),
    )
