"""Minimizing a Lagrangian symbolically, block by block."""

import math
from typing import NamedTuple

import sympy

from dualsolve.symbolic.expressions import number
from dualsolve.symbolic.kernels.derivation import Expr

STATIONARY = 1e-6  # sympy's roots can be spurious, so each is tried at the best multipliers


class Block(NamedTuple):
    variables: list[Expr]
    lower: list[float]
    upper: list[float]


class ClosedForm(NamedTuple):
    value: Expr
    minimizer: dict[Expr, Expr]
    conditions: list[Expr]


def minimized(lagrangian: Expr, blocks: list[Block], at: dict[Expr, float]) -> ClosedForm | None:
    """The branch that is a minimum within the bounds at the multipliers `at`."""
    rest, value = (
        sympy.expand(lagrangian, power_base=False, power_exp=False, log=False, multinomial=False),
        sympy.S.Zero,
    )
    minimizer: dict[Expr, Expr] = {}
    conditions: list[Expr] = []
    for block in blocks:
        rest, own = rest.as_independent(*block.variables, as_Add=True)
        if not (found := _minimum(own, block, at) or _at_a_bound(own, block, at)):
            return None
        minimizer |= found[0]
        conditions += found[1]
        value += sympy.simplify(own.xreplace(found[0]))
    value += rest
    value = sympy.factor(value) if len(blocks) == 1 else value
    return ClosedForm(value, minimizer, _reduced(conditions))


def _minimum(
    own: Expr, block: Block, at: dict[Expr, float]
) -> tuple[dict[Expr, Expr], list[Expr]] | None:
    gradient = [own.diff(x) for x in block.variables]
    try:
        roots = sympy.solve(gradient, block.variables, dict=True, check=False)
    except (NotImplementedError, ValueError, TypeError):
        return None
    hessian = sympy.hessian(own, block.variables)
    for root in (root for root in roots if len(root) == len(block.variables)):
        minors = (hessian[:k, :k].det().xreplace(root) for k in range(1, len(gradient) + 1))
        positive = [sympy.simplify(minor) for minor in minors]
        for x, low, high in zip(*block, strict=True):
            positive += [root[x] - number(low)] if math.isfinite(low) else []
            positive += [number(high) - root[x]] if math.isfinite(high) else []
        slopes = [_value(slope.xreplace(root), at) for slope in gradient]
        if all(abs(slope) < STATIONARY for slope in slopes) and all(
            _value(p, at) > 0 for p in positive
        ):
            return {x: sympy.simplify(root[x]) for x in block.variables}, positive
    return None


def _at_a_bound(
    own: Expr, block: Block, at: dict[Expr, float]
) -> tuple[dict[Expr, Expr], list[Expr]] | None:
    """A lone variable that its slope presses to a bound. If concave, the other may be lower."""
    if len(block.variables) > 1:
        return None
    (x,) = block.variables
    for sign, bound in ((1, block.lower[0]), (-1, block.upper[0])):
        if math.isfinite(bound):
            end = {x: number(bound)}
            inward, curvature = sign * own.diff(x).xreplace(end), own.diff(x, 2).xreplace(end)
            if _value(inward, at) > STATIONARY and _value(curvature, at) >= 0:
                return end, [inward]
    return None


def _value(expression: Expr, at: dict[Expr, float]) -> float:
    try:
        return float(expression.evalf(subs=at))
    except (TypeError, ZeroDivisionError):  # not real
        return math.nan


def _reduced(positive: list[Expr]) -> list[Expr]:
    """With one multiplier, the conditions together are often a plain interval."""
    conditions = [each for each in dict.fromkeys(p > 0 for p in positive) if each is not sympy.true]
    symbols = set().union(*(each.free_symbols for each in conditions))
    if len(symbols) != 1 or not all(p.is_rational_function() for p in positive):
        return conditions
    (symbol,) = symbols
    interval = sympy.reduce_inequalities(conditions, [symbol]).as_set().as_relational(symbol)
    return [
        part for part in sympy.And.make_args(interval) if not part.has(sympy.oo, -sympy.oo)
    ] or [interval]
