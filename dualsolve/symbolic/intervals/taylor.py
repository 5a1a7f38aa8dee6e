"""Taylor models of second order (Makino and Berz), each beside its natural interval.

A model is a quadratic in the box's coordinates e, plus an interval. The interval shrinks as the
cube of a smooth function's box, where that of the mean-value form shrinks as the square. Wherever
a pole, a kink or an edge leaves it wider than the natural interval, that takes its place.
"""

from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from dualsolve.core import intervals
from dualsolve.core.arrays import EPSILON
from dualsolve.core.intervals import Interval

NOISE = 32 * EPSILON  # of the sizes summed: the rounding of one step's coefficients and bounds
HUGE = 1e150  # stands for an infinite error where errors are only compared

Polynomial = dict[tuple[int, ...], Any]  # by the coordinates multiplied; () is always there
Blame = dict[int, Any]  # by coordinate; the shares add up to 1
NONE = Interval(0.0, 0.0)


class Model(NamedTuple):
    polynomial: Polynomial
    remainder: Interval  # it holds 0
    range: Interval
    blame: Blame  # for the remainder; it has every coordinate on which the model depends
    linear: Any = 0.0  # the summed sizes of the coefficients of each degree
    quadratic: Any = 0.0

    @property
    def size(self) -> Any:
        return np.abs(self.polynomial[()]) + self.linear + self.quadratic

    @property
    def error(self) -> Any:
        return np.minimum(self.remainder.width, HUGE)


def constant(value: Any) -> Model:
    return Model({(): value}, NONE, Interval(value, value), {})


def variable(j: int, side: Interval, centre: Any, radius: Any) -> Model:
    remainder = NONE
    if (is_endless := np.isinf(side.width)).any():
        remainder = intervals.where(is_endless, _less(side, centre), NONE)
    return Model({(): centre, (j,): radius}, remainder, side, {j: 1.0}, radius)


def _less(u: Interval, value: Any) -> Interval:
    return intervals.outward(u.low - value, u.high - value)


def settled(
    polynomial: Polynomial, remainder: Interval, natural: Interval, blame: Blame, size: Any
) -> Model:
    """The better of the two enclosures. `size` is that of the numbers which were rounded."""
    linear, above, below = 0.0, 0.0, 0.0
    for monomial, coefficient in polynomial.items():
        if len(monomial) == 1:
            linear = linear + np.abs(coefficient)
        elif monomial and monomial[0] == monomial[1]:
            above, below = above + np.maximum(coefficient, 0), below - np.minimum(coefficient, 0)
        elif monomial:
            above, below = above + np.abs(coefficient), below + np.abs(coefficient)
    quadratic = sum(np.abs(c) for monomial, c in polynomial.items() if len(monomial) == 2)
    noise, centre = NOISE * size, polynomial[()]
    low, high = remainder.low * (1 + NOISE) - noise, remainder.high * (1 + NOISE) + noise
    is_finite = np.isfinite(noise + centre + linear + quadratic)
    least = np.where(is_finite, centre - linear - below + low, np.nan)
    most = np.where(is_finite, centre + linear + above + high, np.nan)
    span = Interval(np.fmax(natural.low, least), np.fmin(natural.high, most))
    if np.any(have_crossed := span.low > span.high):  # as they may where no point is defined
        span = intervals.where(have_crossed, natural, span)
    is_useful = is_finite & (high - low <= span.width + 4 * noise)
    if not np.isfinite(high - low).all():
        is_useful &= np.isfinite(low) >= np.isfinite(span.low)
        is_useful &= np.isfinite(high) >= np.isfinite(span.high)
    if is_useful.all():
        return Model(polynomial, Interval(low, high), span, blame, linear, quadratic)
    level = np.clip(0.0, span.low, span.high)
    return Model(
        {m: np.where(is_useful, c, 0.0 if m else level) for m, c in polynomial.items()},
        intervals.where(is_useful, Interval(low, high), _less(span, level)),
        span,
        blame,
        np.where(is_useful, linear, 0.0),
        np.where(is_useful, quadratic, 0.0),
    )


def shared(errors: Iterable[tuple[Any, Blame]], coordinates: Iterable[int]) -> Blame:
    """The blame for a sum of errors. It is worked out only if there is a choice."""
    if len(shares := dict.fromkeys(coordinates, 1.0)) <= 1:
        return shares
    amounts: Blame = dict.fromkeys(shares, 1 / HUGE)
    for error, blame in errors:
        bounded = np.fmin(error, HUGE)
        for j, share in blame.items():
            amounts[j] = amounts[j] + bounded * share
    total = sum(amounts.values())
    return {j: amount / total for j, amount in amounts.items()}


def coordinates_of(*models: Model) -> list[int]:
    return [j for model in models for j in model.blame]


def influence(u: Model) -> Blame:
    """The share of each coordinate in the model's whole variation."""

    def parts() -> Iterable[tuple[Any, Blame]]:
        yield u.error, u.blame
        for monomial, coefficient in u.polynomial.items():
            if monomial:
                yield np.abs(coefficient), dict.fromkeys(monomial, 1 / len(set(monomial)))

    return shared(parts(), u.blame)


def _scaled(u: Interval, weight: Any) -> Interval:
    """Without a margin."""
    if np.ndim(weight) == 0:
        ends = (u.low * weight, u.high * weight) if weight else NONE
        return Interval(*ends) if weight >= 0 else Interval(*ends[::-1])
    scaled = intervals.between(u.low * weight, u.high * weight)
    return scaled if weight.all() else intervals.where(weight == 0, NONE, scaled)


def add_to(total: Polynomial, weight: Any, polynomial: Polynomial) -> None:
    for monomial, coefficient in polynomial.items():
        term = weight * coefficient
        total[monomial] = total[monomial] + term if monomial in total else term


def natural_sum(terms: list[tuple[Any, Interval]], offset: Any = 0.0) -> Interval:
    ranges = []
    for weight, u in terms:
        is_sign = np.ndim(weight) == 0 and abs(weight) == 1
        ranges.append(_scaled(u, weight) if is_sign else intervals.outward(*_scaled(u, weight)))
    offsets = [Interval(offset, offset)] if np.any(offset) or not terms else []
    return reduce(intervals.plus, ranges + offsets)


def combination(
    terms: list[tuple[Any, Model]],
    offset: Any = 0.0,
    natural: Interval | None = None,
    excess: Any = None,
) -> Model:
    """offset + Σ weight·model, plus anything from 0 to `excess`."""
    polynomial: Polynomial = {(): offset}
    low, high, size = 0.0, 0.0, np.abs(offset)
    for weight, u in terms:
        add_to(polynomial, weight, u.polynomial)
        remainder = _scaled(u.remainder, weight)
        low, high, size = low + remainder.low, high + remainder.high, size + np.abs(weight) * u.size
    natural = natural or natural_sum([(weight, u.range) for weight, u in terms], offset)

    def errors() -> Iterable[tuple[Any, Blame]]:
        for weight, u in terms:
            yield np.abs(weight) * u.error, u.blame
            if excess is not None:
                yield excess / len(terms), influence(u)

    blame = shared(errors(), coordinates_of(*(u for _, u in terms)))
    remainder = Interval(low, high if excess is None else high + excess)
    return settled(polynomial, remainder, natural, blame, size * (1 + len(terms) // 8))


class Centred(NamedTuple):
    """A polynomial that is within `error` of some function."""

    polynomial: Polynomial
    error: Any
    linear: Any
    quadratic: Any
    size: Any

    @staticmethod
    def of(u: Model, less: Any = 0.0) -> "Centred":
        middle, centre = u.remainder.middle, u.polynomial[()]
        level = centre - less + middle
        error = u.remainder.width / 2 + 2 * EPSILON * (np.abs(level) + np.abs(middle))
        size = np.abs(level) + u.linear + u.quadratic
        return Centred(u.polynomial | {(): level}, error, u.linear, u.quadratic, size)

    def times(self, other: "Centred") -> tuple[Polynomial, Any]:
        """The product up to second order, and the size of the higher orders."""
        product: Polynomial = {}
        for left, a in self.polynomial.items():
            kept = other.polynomial.items()
            terms = {tuple(sorted(left + m)): b for m, b in kept if len(left + m) <= 2}
            add_to(product, a, terms)
        beyond = self.quadratic * (other.linear + other.quadratic) + self.linear * other.quadratic
        return product, beyond


def product(u: Model, v: Model) -> Model:
    a, b = Centred.of(u), Centred.of(v)
    polynomial, beyond = a.times(b)
    # uv - ab = (u - a)·v + a·(v - b)
    of_u, of_v = a.error * v.range.largest_size, a.size * b.error

    def errors() -> Iterable[tuple[Any, Blame]]:
        yield from ((u.error * b.size, u.blame), (v.error * a.size, v.blame))
        yield from ((beyond / 2, influence(each)) for each in (u, v))

    error, blame = of_u + of_v + beyond, shared(errors(), coordinates_of(u, v))
    natural = intervals.times(u.range, v.range)
    return settled(polynomial, Interval(-error, error), natural, blame, a.size * b.size)


def larger(u: Model, v: Model, least: float = -np.inf) -> Model:
    """max(u, v) is above any mixture of the two, and below the chord of their difference."""
    low, high = combination([(1.0, u), (-1.0, v)]).range
    share = np.where(low >= 0, 1.0, np.where(high <= 0, 0.0, 1 / (1 - low / high)))
    share = np.nan_to_num(share, nan=0.0)
    gaps = np.where(share > 0, -share * low, 0.0), np.where(share < 1, (1 - share) * high, 0.0)
    ends = np.maximum(u.range.low, v.range.low), np.maximum(u.range.high, v.range.high)
    natural = Interval(*(np.maximum(end, least) for end in ends))
    excess = np.maximum(np.maximum(*gaps), 0.0)
    return combination([(share, u), (1 - share, v)], natural=natural, excess=excess)


def chosen(condition: Any, u: Model, v: Model) -> Model:
    def either(one: dict[Any, Any], other: dict[Any, Any]) -> dict[Any, Any]:
        return {k: np.where(condition, one.get(k, 0.0), other.get(k, 0.0)) for k in one | other}

    return Model(
        either(u.polynomial, v.polynomial),
        intervals.where(condition, u.remainder, v.remainder),
        intervals.where(condition, u.range, v.range),
        either(u.blame, v.blame),
        np.where(condition, u.linear, v.linear),
        np.where(condition, u.quadratic, v.quadratic),
    )
