"""The kinds of graph that the functions have. Each gives an interval rule and a convexity rule."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dualsolve.core.arrays import EPSILON
from dualsolve.core.intervals import NONNEGATIVE, REALS, UNIT, Interval, between, where
from dualsolve.core.records import value_record

Value = Callable[..., Any]
NOWHERE, NONPOSITIVE = Interval(np.inf, -np.inf), Interval(-np.inf, 0.0)


class Trend(NamedTuple):
    """What is sure of a function over some intervals: in each argument, and in all together."""

    rises: Any = np.False_
    falls: Any = np.False_
    is_convex: Any = np.False_
    is_concave: Any = np.False_


class Curve(ABC):
    @abstractmethod
    def span(self, f: Value, *arguments: Interval) -> Interval:
        """The least and the greatest value, as f rounds them, wherever f has one."""

    def trend(self, f: Value, *arguments: Interval) -> Trend:
        return Trend()

    def is_undefined(self, *arguments: Interval) -> Any:
        """Whether f has no value anywhere in the intervals."""
        return np.False_

    def may_jump(self, *arguments: Interval) -> Any:
        """Whether f may have a step there, of which its derivatives show nothing."""
        return np.False_


def _is_within(u: Interval, region: Interval) -> Any:
    return (u.low >= region.low) & (u.high <= region.high)


@value_record
class Arc(Curve):
    """What bends up over one stretch of its domain at most, and down over one."""

    domain: Interval = REALS
    convex: Interval = NOWHERE
    concave: Interval = NOWHERE

    def inside(self, u: Interval) -> Interval:
        return u if self.domain is REALS else u.clipped(self.domain)

    def bends(self, *arguments: Interval) -> tuple[Any, Any]:
        convex, concave = np.True_, np.True_
        for u in map(self.inside, arguments):
            convex, concave = (
                convex & _is_within(u, self.convex),
                concave & _is_within(u, self.concave),
            )
        return convex, concave

    def is_undefined(self, *arguments: Interval) -> Any:
        return np.False_ if self.domain is REALS else arguments[-1].misses(self.domain)


class Rising(Arc):
    """In every argument."""

    def span(self, f: Value, *arguments: Interval) -> Interval:
        lows, highs = zip(*map(self.inside, arguments), strict=True)
        return Interval(f(*lows), f(*highs))

    def trend(self, f: Value, *arguments: Interval) -> Trend:
        return Trend(np.True_, np.False_, *self.bends(*arguments))


class Falling(Arc):
    def span(self, f: Value, *arguments: Interval) -> Interval:
        u = self.inside(arguments[0])
        return Interval(f(u.high), f(u.low))

    def trend(self, f: Value, *arguments: Interval) -> Trend:
        return Trend(np.False_, np.True_, *self.bends(*arguments))


@value_record
class Turning(Arc):
    """Falls as far as `turn` and then rises, or if `is_peak` the other way round."""

    turn: float = 0.0
    is_peak: bool = False

    def span(self, f: Value, *arguments: Interval) -> Interval:
        u = self.inside(arguments[0])
        ends, nearest = between(f(u.low), f(u.high)), f(np.clip(self.turn, u.low, u.high))
        return Interval(ends.low, nearest) if self.is_peak else Interval(nearest, ends.high)

    def trend(self, f: Value, *arguments: Interval) -> Trend:
        after, before = arguments[0].low >= self.turn, arguments[0].high <= self.turn
        rises, falls = (before, after) if self.is_peak else (after, before)
        return Trend(rises, falls, *self.bends(*arguments))


class Stepping(Rising):
    """Level but for a step at zero."""

    def trend(self, f: Value, *arguments: Interval) -> Trend:
        return Trend()

    def may_jump(self, *arguments: Interval) -> Any:
        return arguments[0].holds(0.0) & (arguments[0].width > 0)


def _may_hold(u: Interval, point: float, period: float) -> Any:
    """Whether u holds the point, give or take whole periods. Far out, rounding allows it always."""
    first, last = (u.low - point) / period, (u.high - point) / period
    doubt = 4 * EPSILON * (1 + np.maximum(-first, last))
    return ~(np.ceil(first - doubt) > last + doubt)


@value_record
class Wave(Curve):
    """The cosine, moved to have its crest at this point."""

    crest: float

    def span(self, f: Value, *arguments: Interval) -> Interval:
        (u,) = arguments
        ends = between(f(u.low), f(u.high))
        return Interval(
            np.where(_may_hold(u, self.crest + math.pi, math.tau), UNIT.low, ends.low),
            np.where(_may_hold(u, self.crest, math.tau), UNIT.high, ends.high),
        )

    def trend(self, f: Value, *arguments: Interval) -> Trend:
        (u,), values = arguments, self.span(f, *arguments)
        is_monotone = ~_may_hold(u, self.crest, math.pi)
        rises = np.sin(u.middle - self.crest) < 0
        return Trend(is_monotone & rises, is_monotone & ~rises, values.high <= 0, values.low >= 0)


class Tangent(Curve):
    def span(self, f: Value, *arguments: Interval) -> Interval:
        (u,) = arguments
        return where(_may_hold(u, math.pi / 2, math.pi), REALS, Interval(f(u.low), f(u.high)))

    def trend(self, f: Value, *arguments: Interval) -> Trend:
        values = self.span(f, *arguments)
        return Trend(np.isfinite(values.low), np.False_, values.low >= 0, values.high <= 0)


class Angle(Curve):
    """Of the point (x, y), given as y and x. Off the cut, a box's extreme angles are at corners."""

    def span(self, f: Value, *arguments: Interval) -> Interval:
        y, x = arguments
        one, other = (between(f(side, x.low), f(side, x.high)) for side in y)
        corners = Interval(np.minimum(one.low, other.low), np.maximum(one.high, other.high))
        return where(self.may_jump(y, x), Interval(-math.pi, math.pi), corners)

    def may_jump(self, *arguments: Interval) -> Any:
        y, x = arguments
        return y.holds(0.0) & (x.low <= 0)


class Mean(Curve):
    """Of two numbers of one sign. It rises with both, is odd, and is concave in positive ones."""

    def span(self, f: Value, *arguments: Interval) -> Interval:
        a, b = arguments
        right, left = (
            Rising(side).span(f, a, b) for side in (NONNEGATIVE, NONPOSITIVE)
        )  # where a side has no points, these are 0, as the mean is on the axes
        return Interval(
            np.where((a.low < 0) & (b.low < 0), left.low, right.low),
            np.where((a.high > 0) & (b.high > 0), right.high, left.high),
        )

    def trend(self, f: Value, *arguments: Interval) -> Trend:
        a, b = arguments
        is_right = (np.maximum(a.low, b.low) > 0) | (np.minimum(a.low, b.low) >= 0)
        return Trend(is_right, np.False_, np.False_, is_right)

    def is_undefined(self, *arguments: Interval) -> Any:
        a, b = arguments
        return (a.high < 0) & (b.low > 0) | (b.high < 0) & (a.low > 0)
