"""Seeded families of small nonconvex blocks, each as a problem file and as NumPy formulas."""

import os
import random
import re
from typing import NamedTuple

import numpy as np
from scipy import special

UNARY = [
    "exp({})", "log({})", "sqrt({})", "({})^2", "({})^3", "({})^-1", "({})^-2", "({})^1.5", "({})^0.3",
    "abs({})", "-abs({})", "-({})", "cosh({})", "sinh({})", "tanh({})", "2^({})", "3/({})", "sin({})",
    "sin(7*({}))", "cos({})", "tan({})", "asin({})", "acos({})", "atan({})", "erf({})", "log10({})",
    "({0})*log({0})", "({0})*(log(({0})/2) - 1)", "log1p({})", "expm1({})", "asinh({})", "acosh({})",
    "atanh({})", "lgamma({})", "sign({})", "({})^a", "({})^4", "max(0, {})", "1/(1 + exp({}))",
    "-3*exp(-(300*({}))^2)", "-1/(0.001 + ({})^2)", "b*({})",
]  # fmt: skip
BINARY = [
    "({}) + ({})", "({}) + ({})", "({}) - ({})", "max({}, {})", "min({}, {})", "({})*({})", "({})*({})",
    "({})/({})", "({})^({})", "atan2({}, {})", "logmean({}, {})", "max({}, {}, c)", "sqrt(({})^2 + ({})^2)",
]  # fmt: skip
ENDS = [-3, -1, 0, 0, 0.5, 1, 1, 2, 4]
NAMES = "xyz"


def seeds(few):
    """DUALSOLVE_SEEDS=0:1000 makes a campaign of a test."""
    return range(*map(int, os.environ.get("DUALSOLVE_SEEDS", str(few)).split(":")))


class Strict(np.ndarray):
    """Nothing that is made from an infinity or a NaN has a value, not even exp(-1/0)."""

    def __array_ufunc__(self, ufunc, method, *inputs):
        inputs = [np.asarray(each) for each in inputs]
        result = ufunc(*inputs)
        return np.where(np.isfinite(sum(0.0 * each for each in inputs) + result), result, np.nan).view(Strict)  # fmt: skip


def log_mean(a, b):
    kind, a, b = type(a + b), np.asarray(a), np.asarray(b)
    is_close = np.abs(a - b) <= 1e-6 * np.abs(a)
    return np.where(is_close, (a + b) / 2, (a - b) / np.log(np.where(a * b == 0, 0, a / b))).view(kind)  # fmt: skip


NUMPY = {name: getattr(np, name) for name in ["exp", "log", "sqrt", "abs", "cosh", "sinh", "tanh", "sin", "cos", "tan", "log10", "log1p", "expm1", "sign"]}  # fmt: skip
NUMPY |= {f"a{name}": getattr(np, f"arc{name}") for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2"]}  # fmt: skip
NUMPY |= {
    "erf": special.erf,
    "lgamma": lambda u: special.gammaln(u) + 0 * np.sqrt(u),
    "logmean": log_mean,
    "min": np.minimum,
    "max": lambda u, v, w=-1e300: np.maximum(np.maximum(u, v), w),
}


def formula(generator, names, depth):
    if depth == 0:
        u, v = generator.choice(names), generator.choice(names)
        return generator.choice(
            [u, u, f"{u} - a", f"b*{u}", f"{u} + {v}*c", f"1 - {u}", f"{u}*{v}"]
        )
    pattern = generator.choice(generator.choice([UNARY, UNARY, BINARY]))
    inner = formula(generator, names, depth - 1)
    return pattern.format(inner, formula(generator, names, generator.randrange(depth)))


class Family(NamedTuple):
    """Blocks that differ in their bounds and in the numbers a, b and c."""

    names: str
    cost: str
    priced: list[str]  # each block's terms in the rows that tie them
    kept: list[tuple[str, str]]  # a formula, and "<=" or "=="; its limit is a number of each block
    is_integer: list[bool]
    lower: np.ndarray  # variable, block
    upper: np.ndarray
    numbers: dict

    @property
    def count(self):
        return self.lower.shape[1]

    def at(self, text, x, block, kind=Strict):
        """x has a row for each variable. As a plain array, it has exp(log(0)) = 0 as we do."""
        known = {name: values[block] for name, values in self.numbers.items()}
        given = dict(zip(self.names, np.asarray(x, float).view(kind), strict=True))
        with np.errstate(all="ignore"):
            return np.asarray(eval(text.replace("^", "**"), NUMPY | known | given))

    def grid(self, block, points, reach=50.0):
        axes = []
        for low, high, whole in zip(self.lower[:, block], self.upper[:, block], self.is_integer, strict=True):  # fmt: skip
            low, high = max(low, -reach), min(high, reach)
            steps = round(points ** (1 / max(1, self.is_integer.count(False))))
            axes.append(np.arange(np.ceil(low), high + 1e-9) if whole else np.linspace(low, high, steps | 1))  # fmt: skip
        return np.array([axis.ravel() for axis in np.meshgrid(*axes)])

    def lagrangian(self, x, block, prices, slack=0.0, kind=Strict):
        """Infinite where the block is undefined, or a kept row does not hold."""
        values = self.at(self.cost, x, block, kind)
        for price, text in zip(prices, self.priced, strict=True):
            values = values + price * self.at(text, x, block, kind)
        for k, (text, relation) in enumerate(self.kept):
            row, limit = self.at(text, x, block, kind), self.numbers[f"limit{k}"][block]
            excess = np.abs(row - limit) if relation == "==" else row - limit
            values = np.where(
                np.isfinite(row) & (excess <= slack * (1 + abs(limit))), values, np.inf
            )
        return np.where(np.isfinite(values), values, np.inf)

    def text(self, limits=None, start=None):
        def of_block(formula):
            return re.sub(r"\b([xyzabc])\b", r"\1[i]", formula)

        def listed(values):
            return str(values.tolist())

        lines = ["parameters:", *(f"  {k}: {listed(v)}" for k, v in self.numbers.items())]
        lines.append("variables:")
        for name, low, high, whole in zip(self.names, self.lower, self.upper, self.is_integer, strict=True):  # fmt: skip
            bounds = f"lower: {listed(low)}, upper: {listed(high)}, integer: {str(whole).lower()}"
            lines.append(f"  {name}[i in 1..{self.count}]: {{{bounds}}}")
        over = f"for i in 1..{self.count}"
        if start is not None:
            lines.append(f"start: {listed(start.ravel())}")
        lines += [f"minimize: sum({of_block(self.cost)} {over})", "subject_to:"]
        for k, each in enumerate(self.priced):
            lines.append(
                f"  tie{k}: sum({of_block(each)} {over}) {limits[k] if limits else '<= 0'}"
            )
        for k, (each, relation) in enumerate(self.kept):
            lines.append(f"  own{k}[i in 1..{self.count}]: {of_block(each)} {relation} limit{k}[i]")
        return "\n".join(lines)


def family(seed, count=6, endless=0.0):
    generator, numbers = random.Random(seed), np.random.default_rng(seed)
    names = NAMES[: generator.choice([1, 1, 2, 2, 3])]
    terms = [formula(generator, names, generator.randint(1, 2)) for _ in range(generator.randint(1, 3))]  # fmt: skip
    terms += [f"0.1*{'*'.join(names)}"] * (len(names) > 1)  # so that they are one block
    priced = [" + ".join(names)] + [formula(generator, names, 1)] * (generator.random() < 0.3)
    is_integer = [generator.random() < 0.25 for _ in names]
    ends = np.sort([[generator.sample(ENDS, 2) for _ in range(count)] for _ in names], axis=2)
    lower, upper = 1.0 * ends[..., 0], ends[..., 1] + 0.5 * np.array(is_integer)[:, None]
    lower[numbers.random(lower.shape) < endless] = -np.inf
    upper[numbers.random(lower.shape) < endless] = np.inf
    values = {name: numbers.uniform(-2, 2, count).round(generator.choice([0, 1, 3])) for name in "abc"}  # fmt: skip
    made = Family(names, " + ".join(terms), priced, [], is_integer, lower, upper, values)
    for k in range(generator.choice([0, 0, 1, 2])):
        text = f"{formula(generator, names, generator.randint(0, 1))} + {generator.choice(names)}"
        is_equality = k == 0 and len(names) > 1 and generator.random() < 0.3
        made.kept.append((text, "==" if is_equality else "<="))
        rows = (made.at(text, made.grid(block, 30, 4.0), block) for block in range(count))
        defined = ([*row[np.abs(row) < 1e6]] or [0.0] for row in rows)
        values[f"limit{k}"] = np.array([generator.choice(each) for each in defined])
    return made
