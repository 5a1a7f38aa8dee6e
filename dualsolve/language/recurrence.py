"""A parameter that uses its own earlier members.

Whatever does not depend on the parameter is worked out for all members at once. What is left is
a few operations on plain numbers for each member, in a loop.
"""

import math
from collections.abc import Callable

import numpy as np

from dualsolve.core.arrays import Indices, Vector
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import excerpt
from dualsolve.core.members import Members
from dualsolve.language.constants import Constants
from dualsolve.language.operations import FUNCTIONS
from dualsolve.language.scope import Parameter, Scope, Values
from dualsolve.language.syntax import (
    Call,
    Conditional,
    Expression,
    Product,
    Reference,
    Sum,
    names_in,
)

CHECKPOINT_MEMBERS = 1000

Step = Callable[[int], float]  # from the number of an instance to its value


def require_earlier(node: Reference, wanted: Values, own: Values, scope: Scope) -> None:
    if np.any(is_late := wanted >= own):
        raise scope.error(
            f"`{excerpt(node.text)}` is not an earlier member of {node.name}, and it may use "
            "no other; for a backward recursion, count the steps from the end",
            is_late,
        )


class _Growing(Parameter):
    """The members so far. The others are NaN."""

    def at(self, positions: Indices) -> Values:
        if np.isnan(values := self.values[positions]).any():
            raise _TooLate
        return values


class _TooLate(Exception):
    pass


def worked_out(
    constants: Constants, name: str, formula: Expression, members: Members, scope: Scope
) -> Vector:
    values = np.full(members.size, np.nan)
    with constants.provisionally(name, _Growing(members, values)):
        step = _Planner(constants, name, members, values).plan(
            formula, scope, np.arange(scope.size)
        )
        for k in range(members.size):
            if not k % CHECKPOINT_MEMBERS:
                checkpoint()
            try:
                if not math.isfinite(value := step(k)):  # the careful way says why
                    one = scope.take(np.array([k]))
                    value = one.spread(constants.value(formula, one))[0]
            except _TooLate:
                message = f"it uses a member of {name} that is not an earlier one"
                raise scope.take(np.array([k])).error(message) from None
            values[k] = value
    return values


class _Planner:
    def __init__(self, constants: Constants, name: str, members: Members, values: Vector) -> None:
        self.constants, self.name, self.members, self.values = constants, name, members, values

    def plan(self, node: Expression, scope: Scope, own: Indices) -> Step:
        """`own` is the position of the member that each instance is."""
        constants, values = self.constants, self.values
        if self.name not in node.names:
            return list(scope.spread(constants.value(node, scope))).__getitem__
        if isinstance(node, Reference) and self.name not in names_in(*node.subscripts):
            wanted = scope.spread(constants.positions(node, self.members, scope))
            require_earlier(node, wanted, own, scope)
            earlier = wanted.tolist()
            return lambda k: values[earlier[k]]
        if isinstance(node, Conditional) and self.name not in node.test.names:
            choices: list[tuple[Step, int]] = [(float, 0)] * scope.size
            for branch, some in constants.branches(node, scope):
                step = self.plan(branch, scope.take(some), own[some])
                for number, k in enumerate(some.tolist()):
                    choices[k] = step, number
            return lambda k: choices[k][0](choices[k][1])
        if isinstance(node, Sum):
            terms = [(sign, self.plan(term, scope, own)) for sign, term in node.terms]
            return lambda k: sum([sign * term(k) for sign, term in terms])
        if isinstance(node, Product):
            return _product([(power, self.plan(f, scope, own)) for power, f in node.factors])
        if isinstance(node, Call) and (function := FUNCTIONS.get(node.function)):
            arguments = [self.plan(argument, scope, own) for argument in node.arguments]
            return lambda k: _defined(function, [argument(k) for argument in arguments])

        def alone(k: int) -> float:
            one = scope.take(np.array([k]))
            return one.spread(constants.value(node, one))[0]  # type: ignore[no-any-return]

        return alone


def _product(factors: list[tuple[int, Step]]) -> Step:
    def product(k: int) -> float:
        result = 1.0
        for power, factor in factors:
            result = result * factor(k) if power > 0 else result / factor(k)
        return result

    return product


def _defined(function: Callable[..., float], operands: list[float]) -> float:
    """NaN where an operand is not finite, so that min(1/0, 2) gets the careful way too."""
    return function(*operands) if math.isfinite(sum(operands)) else np.float64(np.nan)
