"""The operators of an .nl file, by their numbers."""

import numpy as np

PLUS, MINUS, TIMES, DIVIDE, POWER, NEGATE, SUM = 0, 1, 2, 3, 5, 16, 54
MIN, MAX = 11, 12
LISTS = (MIN, MAX, SUM)  # the count of their operands follows them
OPERATORS = 100  # all numbers are below this
# The leaves of a tree, numbered as if they were operators.
NUMBER, VARIABLE = OPERATORS, OPERATORS + 1

FUNCTIONS = {
    15: "abs", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin", 42: "log10", 43: "log",
    44: "exp", 45: "cosh", 46: "cos", 47: "atanh", 49: "atan", 50: "asinh", 51: "asin",
    52: "acosh", 53: "acos", 48: "atan2", MIN: "min", MAX: "max",
}  # fmt: skip
ATAN2, LESS = 48, 6  # `a less b` is max(a - b, 0)
# Special cases of a power: to a constant, squared, and of a constant.
POWER_TO, SQUARE, POWER_OF = 76, 77, 78
POWERS = (POWER, POWER_TO, POWER_OF)

UNSUPPORTED = {
    4: "mod", 13: "floor", 14: "ceil", 20: "or", 21: "and", 22: "<", 23: "<=", 24: "==", 28: ">=",
    29: ">", 30: "!=", 34: "not", 35: "if-then-else", 55: "div", 56: "precision", 57: "round",
    58: "trunc", 59: "count", 60: "numberof", 61: "numberof", 62: "atleast", 63: "atmost",
    64: "<<piecewise-linear>>", 65: "if-then-else", 66: "exactly", 67: "not atleast",
    68: "not atmost", 69: "not exactly", 70: "forall", 71: "exists", 72: "==>", 73: "<==>",
    74: "alldiff", 75: "not alldiff",
}  # fmt: skip
UNSUPPORTED_LISTS = (59, 60, 61, 64, 70, 71, 74, 75)

# The count of operands; zero for an operator that we do not have.
OPERANDS = np.zeros(OPERATORS, dtype=np.intp)
OPERANDS[[*FUNCTIONS, NEGATE, SQUARE, SUM]] = 1
OPERANDS[[PLUS, MINUS, TIMES, DIVIDE, POWER, LESS, ATAN2, POWER_TO, POWER_OF]] = 2


def refusal(operator: int) -> str:
    if operator not in UNSUPPORTED:
        return f"there is no operator o{operator}"
    return (
        f"the operator `{UNSUPPORTED[operator]}` (o{operator}) is not supported; "
        "use smooth functions, abs, min, max or integer variables"
    )
