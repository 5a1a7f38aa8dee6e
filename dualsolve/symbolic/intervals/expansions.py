"""A function of Taylor models, by its rule of differentiation.

    f(m + t) = f(m) + f'(m)·t + ½·f''(somewhere between)·t²

The middle of the interval of f'' goes into the quadratic, and the rest into the remainder.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from dualsolve.core.intervals import FUNCTION_ROUNDING, ROUNDING, Interval, where
from dualsolve.symbolic.intervals.formulas import as_interval, evaluated
from dualsolve.symbolic.intervals.taylor import (
    NOISE,
    Blame,
    Centred,
    Model,
    Polynomial,
    add_to,
    coordinates_of,
    influence,
    settled,
    shared,
)
from dualsolve.symbolic.kernels.rules import Rule

ROUGH = 0.25  # of the function's range: a remainder so wide that a chord may do better


class Argument(NamedTuple):
    model: Model
    range: Interval  # the part of the model's that is in the function's domain


class _Expansion(NamedTuple):
    """Of a function about the middles of its arguments, by the names in its rule."""

    coefficients: dict[str, Any]
    remainder: Interval
    size: Any  # of the function's values and of what its arguments' last digits move it by


def expanded(
    rule: Rule, operands: list[Argument | Any], natural: Interval, may_jump: Any = False
) -> Model:
    """An operand that is no Argument is a number."""
    varying = {k: u for k, u in zip("ab", operands, strict=False) if isinstance(u, Argument)}
    middles = [u.range.middle if isinstance(u, Argument) else u for u in operands]
    ranges = [u.range if isinstance(u, Argument) else u for u in operands]
    coefficients, remainder, size = _expansion(rule, varying, middles, ranges, natural)
    steps = {k: Centred.of(u.model, u.range.middle) for k, u in varying.items()}
    polynomial: Polynomial = {(): coefficients[""]}
    gains = {k: np.abs(coefficients[k]) for k in varying}  # on each argument's own remainder
    truncated, rounded = 0.0, np.abs(coefficients[""])
    for names, coefficient in coefficients.items():
        if len(names) == 1:
            add_to(polynomial, coefficient, steps[names].polynomial)
            rounded = rounded + np.abs(coefficient) * steps[names].size
        elif names:
            s, t, weight = steps[names[0]], steps[names[1]], np.abs(coefficient)
            product, beyond = s.times(t)
            add_to(polynomial, coefficient, product)
            gains[names[0]] = gains[names[0]] + weight * (t.size + t.error)
            gains[names[1]] = gains[names[1]] + weight * s.size
            truncated, rounded = truncated + weight * beyond, rounded + weight * s.size * t.size
    error = truncated + sum(gains[k] * steps[k].error for k in varying) + FUNCTION_ROUNDING * size
    error = np.where(may_jump, np.inf, error)

    def errors() -> Iterable[tuple[Any, Blame]]:
        own = np.fmin(remainder.width + 2 * truncated, natural.width)
        for k, (model, _) in varying.items():
            yield np.fmin(gains[k] * model.error, natural.width), model.blame
            yield np.where(may_jump, natural.width, own) / len(varying), influence(model)

    blame = shared(errors(), coordinates_of(*(u.model for u in varying.values())))
    whole = Interval(remainder.low - error, remainder.high + error)
    return settled(polynomial, whole, natural, blame, rounded)


def _expansion(
    rule: Rule,
    varying: dict[str, Argument],
    middles: list[Any],
    ranges: list[Any],
    natural: Interval,
) -> _Expansion:
    radii, coefficients = {}, {"": evaluated(rule[""], *middles)}
    size, error, bend = np.abs(coefficients[""]), 0.0, Interval(0.0, 0.0)
    for k, (_, u) in varying.items():
        radii[k] = np.maximum(u.high - u.middle, u.middle - u.low) * (1 + ROUNDING)
        coefficients[k] = evaluated(rule[k], *middles)
        reach = radii[k] + NOISE / FUNCTION_ROUNDING * u.largest_size
        size = size + np.abs(coefficients[k]) * reach
    bent = size
    for names in ("aa", "ab", "bb"):
        if varying.keys() >= set(names):
            bend = as_interval(evaluated(rule[names], *ranges))
            half, area = 0.5 if names[0] == names[1] else 1.0, radii[names[0]] * radii[names[1]]
            coefficients[names] = half * bend.middle
            error = error + half * bend.width / 2 * area
            bent = bent + bend.largest_size * area
    expansion = _Expansion(coefficients, Interval(-error, error), bent)
    if len(varying) == 1 and not np.all(2 * error <= ROUGH * natural.width):
        (name,) = varying
        is_bent_one_way = ((bend.low >= 0) | (bend.high <= 0)) & np.isfinite(natural.width)
        chord = _chord(rule, name, middles, varying[name].range, coefficients, bend.low >= 0)
        is_better = is_bent_one_way & ~(chord.remainder.width >= 2 * error)
        return _Expansion(
            {k: np.where(is_better, chord.coefficients[k], c) for k, c in coefficients.items()},
            where(is_better, chord.remainder, expansion.remainder),
            np.where(is_better, size + chord.size, bent),
        )
    return expansion


def _chord(
    rule: Rule, name: str, middles: list[Any], u: Interval, tangent: dict[str, Any], is_convex: Any
) -> _Expansion:
    """A function that bends one way lies between its chord and its tangent."""
    first, last = (
        evaluated(rule[""], *(end if k == name else m for k, m in zip("ab", middles, strict=False)))
        for end in u
    )
    slope = (last - first) / u.width
    level = first + slope * (u.middle - u.low)
    gap = np.abs(tangent[""] - level) + np.abs(tangent[name] - slope) * u.width / 2
    remainder = Interval(np.where(is_convex, -gap, 0.0), np.where(is_convex, 0.0, gap))
    size = np.abs(first) + np.abs(last) + gap
    return _Expansion({"": level, name: slope, 2 * name: 0.0}, remainder, size)
