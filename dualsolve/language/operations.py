"""The built-in names of the formula language, and what they do to numbers."""

import functools
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from dualsolve.language.functions import WRITTEN


def interpolate(x: Any, xs: Any, ys: Any) -> Any:
    """Piecewise linear, the end pieces extended. xs rises; xs and ys may have a row for each x."""
    if np.ndim(xs) == np.ndim(ys) == 1:
        piece = np.searchsorted(xs[1:-1], x, side="right")
        x0, x1, y0, y1 = xs[piece], xs[piece + 1], ys[piece], ys[piece + 1]
    else:
        xs, ys = np.broadcast_arrays(xs, ys)
        piece, row = (xs[:, 1:-1] <= np.reshape(x, (-1, 1))).sum(axis=1), np.arange(len(xs))
        x0, x1, y0, y1 = xs[row, piece], xs[row, piece + 1], ys[row, piece], ys[row, piece + 1]
    return np.where(x == x1, y1, y0 + (y1 - y0) * ((x - x0) / (x1 - x0)))[()]


CONSTANTS = {"pi": math.pi, "π": math.pi, "inf": math.inf, "∞": math.inf}
SMOOTH = {name: function.value for name, function in WRITTEN.items()}
KINKED: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "min": lambda *values: functools.reduce(np.minimum, values),
    "max": lambda *values: functools.reduce(np.maximum, values),
}
FOR_CONSTANTS: dict[str, Callable[..., Any]] = {"mod": np.mod, "floor": np.floor, "ceil": np.ceil}
FOLDED: dict[str, Callable[..., Any]] = {
    "norm": lambda *values: functools.reduce(np.hypot, values, 0.0),
    "logsumexp": lambda *values: functools.reduce(np.logaddexp, values),
}
FUNCTIONS = SMOOTH | KINKED | FOR_CONSTANTS | FOLDED | {"^": np.power}

# The least and the most arguments.
ARITY = {name: (function.arity, function.arity) for name, function in WRITTEN.items()}
ARITY |= dict.fromkeys([*KINKED, *FOR_CONSTANTS], (1, 1))
ARITY |= {"mod": (2, 2), "min": (2, sys.maxsize), "max": (2, sys.maxsize)}
ARITY |= dict.fromkeys(FOLDED, (1, sys.maxsize)) | {"interp": (3, 3)}
ORDERING = {"first": (1, 1), "last": (1, 1), "ord": (1, 2), "prev": (1, 2), "next": (1, 2)}
ARITY |= ORDERING

# The operation, and its value over an empty range.
REDUCTIONS: dict[str, tuple[np.ufunc, float]] = {
    "sum": (np.add, 0.0),
    "prod": (np.multiply, 1.0),
    "min": (np.minimum, math.inf),
    "max": (np.maximum, -math.inf),
    "norm": (np.hypot, 0.0),
    "logsumexp": (np.logaddexp, -math.inf),
}
COMPARISONS: dict[str, np.ufunc] = {
    "==": np.equal, "!=": np.not_equal,
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
}  # fmt: skip
