"""The built-in names of the formula language, and what they do to numbers."""

import functools
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np


def erf(x: Any) -> Any:
    from scipy import special  # slow to import, and seldom needed

    return special.erf(x)


CONSTANTS = {"pi": math.pi, "π": math.pi, "inf": math.inf, "∞": math.inf}
SMOOTH: dict[str, Callable[..., Any]] = {
    "sqrt": np.sqrt, "exp": np.exp, "log": np.log, "ln": np.log, "log10": np.log10,
    "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "atan2": np.arctan2,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "erf": erf,
}  # fmt: skip
KINKED: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "min": lambda *values: functools.reduce(np.minimum, values),
    "max": lambda *values: functools.reduce(np.maximum, values),
}
FOR_CONSTANTS: dict[str, Callable[..., Any]] = {"mod": np.mod, "floor": np.floor, "ceil": np.ceil}
FUNCTIONS = SMOOTH | KINKED | FOR_CONSTANTS | {"^": np.power}

# The least and the most arguments.
ARITY = dict.fromkeys([*SMOOTH, *KINKED, *FOR_CONSTANTS], (1, 1))
ARITY |= {"atan2": (2, 2), "mod": (2, 2), "min": (2, sys.maxsize), "max": (2, sys.maxsize)}

# The operation, and its value over an empty range.
REDUCTIONS: dict[str, tuple[np.ufunc, float]] = {
    "sum": (np.add, 0.0),
    "prod": (np.multiply, 1.0),
    "min": (np.minimum, math.inf),
    "max": (np.maximum, -math.inf),
}
COMPARISONS: dict[str, np.ufunc] = {
    "==": np.equal, "!=": np.not_equal,
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
}  # fmt: skip
