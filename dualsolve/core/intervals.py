"""Interval arithmetic on arrays (Moore 1966).

A result holds the value of the operation wherever it is defined on the operands. Its ends are moved
outward by more than their rounding, in proportion, so that an exact zero stays one. An end that
cannot be told is infinite, never NaN, and no interval is empty.
"""

import sys
from typing import Any, NamedTuple

import numpy as np

from dualsolve.core.arrays import EPSILON

LARGEST, SMALLEST = sys.float_info.max, sys.float_info.min
ROUNDING = 2 * EPSILON  # relative; of one arithmetic operation, and of moving its result
FUNCTION_ROUNDING = 1e-13  # relative; the libraries' functions are good to a tenth of that


class Interval(NamedTuple):
    """Each end is an array or a number."""

    low: Any
    high: Any

    @property
    def width(self) -> Any:
        return self.high - self.low

    @property
    def middle(self) -> Any:
        return self.low / 2 + self.high / 2

    @property
    def largest_size(self) -> Any:
        return np.maximum(-self.low, self.high)

    @property
    def least_size(self) -> Any:
        return np.maximum(np.maximum(self.low, -self.high), 0.0)

    def holds(self, value: Any) -> Any:
        return (self.low <= value) & (value <= self.high)

    def clipped(self, to: "Interval") -> "Interval":
        """The part within `to`, or else its nearest end."""
        return Interval(*(np.minimum(np.maximum(end, to.low), to.high) for end in self))

    def misses(self, other: "Interval") -> Any:
        return (self.high < other.low) | (self.low > other.high)


REALS, NONNEGATIVE, UNIT = Interval(-np.inf, np.inf), Interval(0.0, np.inf), Interval(-1.0, 1.0)


def outward(low: Any, high: Any, rounding: float = ROUNDING) -> Interval:
    low, high = np.minimum(low, LARGEST), np.maximum(high, -LARGEST)
    return Interval(
        np.fmax(low - np.abs(low) * rounding, -np.inf),
        np.fmin(high + np.abs(high) * rounding, np.inf),
    )


def between(one: Any, other: Any) -> Interval:
    return Interval(np.minimum(one, other), np.maximum(one, other))


def where(condition: Any, u: Interval, v: Interval) -> Interval:
    return Interval(np.where(condition, u.low, v.low), np.where(condition, u.high, v.high))


def negated(u: Interval) -> Interval:
    return Interval(-u.high, -u.low)


def plus(u: Interval, v: Interval) -> Interval:
    return outward(u.low + v.low, u.high + v.high)


def times(u: Interval, v: Interval) -> Interval:
    """An end of 0 times an infinite one is passed over: the other products cover it."""
    if u.low is u.high:
        u, v = v, u
    a, b = u.low * v.low, u.high * v.low
    if v.low is v.high:
        is_zero = v.low == 0
        return outward(np.where(is_zero, 0.0, np.fmin(a, b)), np.where(is_zero, 0.0, np.fmax(a, b)))
    c, d = u.low * v.high, u.high * v.high
    return outward(np.fmin(np.fmin(a, b), np.fmin(c, d)), np.fmax(np.fmax(a, b), np.fmax(c, d)))


def reciprocal(u: Interval) -> Interval:
    low = np.where((u.low >= 0) & (u.high > 0) | (u.high < 0), np.divide(1, u.high), -np.inf)
    high = np.where((u.high <= 0) & (u.low < 0) | (u.low > 0), np.divide(1, u.low), np.inf)
    return outward(low, high)


def power(u: Interval, p: Any) -> Interval:
    """For a fixed exponent. A fractional one has no value below zero."""
    if np.ndim(p) == 0 and p in (1, -1):
        return u if p == 1 else reciprocal(u)
    if np.ndim(p) == 0 and p == 2:
        return _above_underflow(outward(u.least_size**2, u.largest_size**2), u)
    is_odd, size = p % 2 == 1, np.abs(p)
    right = where(p % 1 == 0, u, u.clipped(NONNEGATIVE))
    base = where(is_odd, u, Interval(right.least_size, right.largest_size))
    ends = (np.copysign(np.abs(end) ** size, np.where(is_odd, end, 1.0)) for end in base)
    raised = _above_underflow(outward(next(ends), next(ends), FUNCTION_ROUNDING), u)
    raised = raised._replace(low=raised.low - SMALLEST * (base.low < 0))
    return where(p < 0, reciprocal(raised), raised) if np.any(p < 0) else raised


def _above_underflow(raised: Interval, base: Interval) -> Interval:
    has_vanished = (raised.high == 0) & (base.largest_size > 0)
    return raised._replace(high=np.where(has_vanished, SMALLEST, raised.high))


def raised_to(u: Interval, v: Interval) -> Interval:
    """uᵛ, in which a negative u has a value at each whole v."""
    has_negatives = (u.low < 0) & (np.ceil(v.low) <= v.high)
    right = u.clipped(NONNEGATIVE)
    sizes = where(has_negatives, Interval(u.least_size, u.largest_size), right)
    a, b, c, d = (np.power(np.abs(base), exponent) for base in sizes for exponent in v)
    low = np.minimum(np.minimum(a, b), np.minimum(c, d))
    high = np.maximum(np.maximum(a, b), np.maximum(c, d))
    found = _above_underflow(outward(low, high, FUNCTION_ROUNDING), u)
    found = found._replace(low=np.where(has_negatives, -found.high, found.low))
    has_one_whole = np.ceil(v.low) == np.floor(v.high)
    if np.any(is_plain := has_one_whole & ((u.high < 0) | (v.low == v.high))):
        return where(is_plain, power(u, np.ceil(v.low)), found)
    return found
