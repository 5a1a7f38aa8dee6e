"""The table of the smooth functions. To add one, add its entry here and nothing else.

An entry has the function's value on arrays, and its kind of curve, which is its interval rule and
its convexity rule. sympy makes the derivatives: of its own function of that name, or else from the
entry's `formula` or `slopes`. These take `f`, which has sympy's functions and this table's.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dualsolve.core import intervals
from dualsolve.core.intervals import FUNCTION_ROUNDING, NONNEGATIVE, REALS, SMALLEST, UNIT, Interval
from dualsolve.language import special
from dualsolve.language.curves import (
    NONPOSITIVE,
    Angle,
    Curve,
    Falling,
    Mean,
    Rising,
    Stepping,
    Tangent,
    Turning,
    Value,
    Wave,
)


class Function(NamedTuple):
    value: Value
    curve: Curve
    formula: Callable[..., Any] | None = None  # in other functions
    slopes: Callable[..., list[Any]] | None = None  # one for each argument
    arity: int = 1
    values: Interval = REALS  # beyond which no margin for rounding need reach
    noise: float = 0.0  # its error where a root makes the relative one meaningless

    def enclosure(self, *arguments: Interval) -> Interval:
        """The interval rule, with a margin for rounding and underflow."""
        span = self.curve.span(self.value, *arguments)
        low, high = intervals.outward(span.low, span.high, FUNCTION_ROUNDING)
        if self.noise:
            low, high = low - self.noise, high + self.noise
        found = Interval(low, high)
        return found if self.values is REALS else found.clipped(self.values)


CONVEX = Rising(convex=REALS)
SIGMOID = Rising(convex=NONPOSITIVE, concave=NONNEGATIVE)
STEEPENING = Rising(convex=NONNEGATIVE, concave=NONPOSITIVE)
STEEPENING_TO_ONE = Rising(UNIT, convex=NONNEGATIVE, concave=NONPOSITIVE)
LOGARITHM = Rising(NONNEGATIVE, concave=REALS)
LEAST_GAMMA = 1.4616321449683623  # the root of digamma
NEAR_A_ROOT = 1e-14  # of a function whose terms are of order 1 there

# The functions that a formula may name. `sqrt` is compiled as a power.
WRITTEN = {
    "sqrt": Function(np.sqrt, LOGARITHM),
    "exp": Function(np.exp, CONVEX, values=NONNEGATIVE, noise=SMALLEST),
    "expm1": Function(np.expm1, CONVEX, slopes=lambda f, a: [f.exp(a)]),
    "log": Function(np.log, LOGARITHM),
    "ln": Function(np.log, LOGARITHM, lambda f, a: f.log(a)),
    "log10": Function(np.log10, LOGARITHM, lambda f, a: f.log(a) / f.log(10)),
    "log1p": Function(
        np.log1p, Rising(Interval(-1.0, np.inf), concave=REALS), slopes=lambda f, a: [1 / (1 + a)]
    ),
    "sin": Function(np.sin, Wave(crest=math.pi / 2), values=UNIT),
    "cos": Function(np.cos, Wave(crest=0.0), values=UNIT),
    "tan": Function(np.tan, Tangent()),
    "asin": Function(np.arcsin, STEEPENING_TO_ONE),
    "acos": Function(np.arccos, Falling(UNIT, convex=NONPOSITIVE, concave=NONNEGATIVE)),
    "atan": Function(np.arctan, SIGMOID),
    "atan2": Function(np.arctan2, Angle(), arity=2),
    "sinh": Function(np.sinh, STEEPENING),
    "cosh": Function(np.cosh, Turning(convex=REALS), values=Interval(1.0, np.inf)),
    # Far from 0, sympy's 1 - tanh² rounds to zero, and sech² does not.
    "tanh": Function(np.tanh, SIGMOID, slopes=lambda f, a: [f.sech(a) ** 2], values=UNIT),
    "asinh": Function(np.arcsinh, SIGMOID),
    "acosh": Function(np.arccosh, Rising(Interval(1.0, np.inf), concave=REALS)),
    "atanh": Function(np.arctanh, STEEPENING_TO_ONE, slopes=lambda f, a: [1 / (1 - a) / (1 + a)]),
    "erf": Function(special.erf, SIGMOID, values=UNIT),
    "lgamma": Function(
        special.lgamma,
        Turning(NONNEGATIVE, convex=REALS, turn=LEAST_GAMMA),
        slopes=lambda f, a: [f.digamma(a)],
        noise=NEAR_A_ROOT,
    ),
    "sign": Function(np.sign, Stepping(), slopes=lambda f, a: [0], values=UNIT),
    "logmean": Function(
        special.log_mean,
        Mean(),
        slopes=lambda f, a, b: [f.tapered(0, f.log(b / a)), f.tapered(0, f.log(a / b))],
        arity=2,
    ),
}

# Those that formulas are rewritten in.
REWRITTEN = {
    "logaddexp": Function(
        np.logaddexp,
        CONVEX,
        slopes=lambda f, a, b: [f.logistic(a - b), f.logistic(b - a)],
        arity=2,
        noise=NEAR_A_ROOT,
    ),
    "exprel": Function(special.exprel, CONVEX, lambda f, a: f.moment(0, a)),
    "xlogx": Function(
        special.xlogx,
        Turning(NONNEGATIVE, convex=REALS, turn=1 / math.e),
        slopes=lambda f, a: [1 + f.log(a)],
    ),
}

# Those that occur only in derivatives. The order k of a moment is a plain number.
DERIVED = {
    "sech": Function(special.sech, Turning(is_peak=True), noise=2 * SMALLEST),
    "logistic": Function(
        special.logistic,
        SIGMOID,
        slopes=lambda f, a: [f.logistic(a) * f.logistic(-a)],
        values=NONNEGATIVE,
        noise=SMALLEST,
    ),
    "digamma": Function(
        special.digamma, LOGARITHM, slopes=lambda f, a: [f.trigamma(a)], noise=NEAR_A_ROOT
    ),
    "trigamma": Function(
        special.trigamma,
        Falling(NONNEGATIVE, convex=REALS),
        slopes=lambda f, a: [f.polygamma(2, a)],
    ),
    "moment": Function(
        special.moment, CONVEX, slopes=lambda f, k, a: [0, f.moment(k + 1, a)], arity=2
    ),
    "tapered": Function(
        special.tapered, CONVEX, slopes=lambda f, k, a: [0, f.tapered(k + 1, a)], arity=2
    ),
}

DIFFERENTIATED = WRITTEN | REWRITTEN
TABLE = DIFFERENTIATED | DERIVED
