"""The Taylor model of a term, step by step through its shape."""

from functools import cache
from typing import Any

import numpy as np

from dualsolve.core import intervals
from dualsolve.core.intervals import NONNEGATIVE, Interval
from dualsolve.language.curves import Arc
from dualsolve.language.functions import TABLE
from dualsolve.symbolic.intervals import taylor
from dualsolve.symbolic.intervals.entropy import with_entropies
from dualsolve.symbolic.intervals.expansions import Argument, expanded
from dualsolve.symbolic.intervals.formulas import as_interval
from dualsolve.symbolic.intervals.taylor import Model, combination
from dualsolve.symbolic.kernels.rules import all_rules
from dualsolve.symbolic.shapes import Shape, Step


@cache
def planned(shape: Shape) -> list[tuple[int, Step, bool]]:
    """The steps that the term needs, and whether an infinity in each is sure to show in it."""
    shape = with_entropies(shape)
    shows = {len(shape) - 1: True}
    for k in reversed(range(len(shape))):
        operation, operands, literal = shape[k]
        for place, operand in enumerate(operands if k in shows else ()):
            passes = operation in ("+", "-", "*", "negate") or (operation, place) == ("/", 0)
            passes = passes or (operation == "raise" and literal > 0)
            shows[operand] = shows.get(operand, True) and shows[k] and passes
    return [(k, shape[k], shows[k]) for k in sorted(shows)]


class TermModels:
    """It gathers the boxes in which some step has no value at all."""

    def __init__(self) -> None:
        self.is_undefined: Any = np.False_

    def of(self, shape: Shape, slots: list[Model], constants: list[Any], is_final: bool) -> Model:
        """Only if the term `is_final` can nothing else make a finite value of its infinite one."""
        results: dict[int, Any] = {}
        for k, step, shows in planned(shape):
            if step.operands:
                operands = [results[operand] for operand in step.operands]
                results[k] = self._step(step, operands, is_strict=shows and is_final)
            else:
                results[k] = (slots if step.operation == "variable" else constants)[
                    int(step.literal)
                ]
        term: Model = results[k]
        return term

    def _step(self, step: Step, operands: list[Any], is_strict: bool) -> Model:
        operation, u, v = step.operation, operands[0], operands[-1]
        if not any(isinstance(operand, Model) for operand in operands):
            u = operands[0] = taylor.constant(u)
        if operation == "negate":
            return combination([(-1.0, u)])
        if operation in ("+", "-"):
            signed = (1.0, u), (1.0 if operation == "+" else -1.0, v)
            offset = sum(sign * each for sign, each in signed if not isinstance(each, Model))
            return combination([pair for pair in signed if isinstance(pair[1], Model)], offset)
        if operation in ("raise", "power"):
            return self._power(u, step.literal if operation == "raise" else v, is_strict)
        if operation in ("*", "/"):
            if operation == "/":
                v = self._power(v, -1.0, is_strict) if isinstance(v, Model) else np.divide(1, v)
            u, v = (u, v) if isinstance(v, Model) else (v, u)
            return taylor.product(u, v) if isinstance(u, Model) else combination([(u, v)])
        return self._function(operation, operands)

    def _power(self, u: Model, p: Any, is_strict: bool) -> Model:
        base = u.range
        if np.any(is_fractional := p % 1 != 0):
            self.is_undefined = self.is_undefined | (is_fractional & (base.high < 0))
            base = intervals.where(is_fractional, base.clipped(NONNEGATIVE), base)
        if is_strict and np.any(p < 0):
            self.is_undefined = self.is_undefined | ((p < 0) & (base.largest_size == 0))
        return expanded(all_rules()["power"], [Argument(u, base), p], intervals.power(base, p))

    def _function(self, name: str, operands: list[Any]) -> Model:
        ranges: list[Interval] = [
            u.range if isinstance(u, Model) else as_interval(u) for u in operands
        ]
        if name == "^":
            base, exponent = ranges
            has_no_whole = np.ceil(exponent.low) > exponent.high
            self.is_undefined = self.is_undefined | ((base.high < 0) & has_no_whole)
            natural, may_jump = intervals.raised_to(base, exponent), base.low <= 0
        else:
            function, curve = TABLE[name], TABLE[name].curve
            self.is_undefined = self.is_undefined | curve.is_undefined(*ranges)
            natural, may_jump = function.enclosure(*ranges), curve.may_jump(*ranges)
            ranges = list(map(curve.inside, ranges)) if isinstance(curve, Arc) else ranges
        arguments = [
            Argument(u, inside) if isinstance(u, Model) else u
            for u, inside in zip(operands, ranges, strict=True)
        ]
        return expanded(all_rules()[name], arguments, natural, may_jump)
