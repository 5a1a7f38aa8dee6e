"""Seeded small nonconvex and mixed-integer models, and a test of what is claimed about each.

The truth is the best feasible point found without dualsolve, by a grid (which enumerates the
integers), coordinate scans and SLSQP, with the formulas evaluated by NumPy. It can miss the
optimum, so a false claim can go unseen; but none is reported in error.
"""

import math
import random
import re
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
from scipy import optimize, special

GAP = 1e-4
SHAPES = [
    "single",
    "joint",
    "separable",
    "blocks",
    "switched",
    "free",
    "scaled",
    "integer",
    "edge",
    "either",
    "copied",
    "packed",
]


def interp(x, xs, ys):
    xs, ys = np.asarray(xs, float), np.asarray(ys, float)
    k = np.clip(np.searchsorted(xs, x) - 1, 0, len(xs) - 2)
    return ys[k] + (x - xs[k]) * (ys[k + 1] - ys[k]) / (xs[k + 1] - xs[k])


def logmean(a, b):
    mean = np.where(np.abs(a - b) <= 1e-9 * np.abs(b), (a + b) / 2, (a - b) / np.log1p((a - b) / b))
    return np.where((a > 0) & (b > 0), mean, np.nan)


NUMPY = {
    name: getattr(np, name)
    for name in [
        "sqrt",
        "exp",
        "expm1",
        "log",
        "log10",
        "log1p",
        "sin",
        "cos",
        "tan",
        "sinh",
        "cosh",
        "tanh",
        "abs",
        "sign",
    ]
}
NUMPY |= {
    "a" + name: getattr(np, "arc" + name)
    for name in ["sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh"]
}
NUMPY |= {
    "erf": special.erf,
    "lgamma": lambda a: np.where(a > 0, special.gammaln(a), np.nan),
    "min": lambda *a: reduce(np.minimum, a),
    "max": lambda *a: reduce(np.maximum, a),
    "norm": lambda *a: reduce(np.hypot, a),
    "logsumexp": lambda *a: reduce(np.logaddexp, a),
    "logmean": logmean,
    "interp": interp,
    "pi": math.pi,
}


@dataclass
class Variable:
    lower: float
    upper: float
    integer: bool = False
    unit: float = 1.0

    def window(self):
        """The finite range in which a witness is sought."""
        reach = 40 * self.unit
        return max(self.lower, min(self.upper, 0) - reach), min(
            self.upper, max(self.lower, 0) + reach
        )


@dataclass
class Model:
    shape: str
    variables: dict = field(default_factory=dict)
    parameters: dict = field(default_factory=dict)
    terms: list = field(default_factory=list)  # their sum is minimized
    rows: list = field(default_factory=list)  # (formula, lower, upper)
    maximize: bool = False  # state it as the maximum of minus that sum
    bounded: bool = True  # the objective surely has a floor
    anchor: dict = field(default_factory=dict)  # a point from which the rows' limits are taken
    has_start: bool = False  # give the anchor as the start
    copies: int = 1  # of the whole model, which share only the rows in `tied`
    tied: set = field(default_factory=set)  # formulas of rows that hold on average over the copies

    def function(self, formula):
        code = compile(formula.replace("^", "**"), "<formula>", "eval")
        scope = NUMPY | self.parameters
        return lambda x: (
            eval(code, scope, dict(zip(self.variables, x, strict=False))) + np.zeros(np.shape(x[0]))
        )

    def document(self):
        each = f"[k in 1..{self.copies}]" if self.copies > 1 else ""

        def member(formula):
            return re.sub(r"\b(x\d+)\b", r"\1[k]", formula) if each else formula

        def mean(formula):
            return (
                f"sum({member(formula)} for k in 1..{self.copies})/{self.copies}"
                if each
                else formula
            )

        variables = {}
        for name, v in self.variables.items():
            limits = {
                key: x for key, x in (("lower", v.lower), ("upper", v.upper)) if math.isfinite(x)
            }
            start = {"start": self.anchor[name]} if self.has_start else {}
            variables[name + each] = limits | start | ({"integer": True} if v.integer else {})
        total = mean(" + ".join(self.terms))
        rows = {}
        for k, (formula, low, high) in enumerate(self.rows, 1):
            key, formula = (
                (f"r{k}", mean(formula))
                if formula in self.tied
                else (f"r{k}{each}", member(formula))
            )
            if low == high:
                rows[key] = f"{formula} == {low!r}"
            elif math.isfinite(low) and math.isfinite(high):
                rows[key] = f"{low!r} <= {formula} <= {high!r}"
            else:
                rows[key] = (
                    f"{formula} >= {low!r}" if math.isfinite(low) else f"{formula} <= {high!r}"
                )
        parts = {"parameters": self.parameters, "variables": variables}
        parts |= {"maximize": f"-({total})"} if self.maximize else {"minimize": total}
        return {key: part for key, part in (parts | {"subject_to": rows}).items() if part}


# Forms that are finite and of moderate size for every a and b; c is a positive constant.
WHOLE = """
    {a}^2; {a}^3/9; {a}^4/30; -{a}^2; sin({c}*{a}); cos(3*{c}*{a}); abs({a}); -abs({a}); abs(sin({c}*{a})); tanh({c}*{a})
    atan({a}); erf({a}); asinh({a}); exp(-{a}^2); -exp(-50*{c}*{a}^2); 1/({c} + {a}^2); {a}/(1 + {a}^2); log({c} + {a}^2)
    sqrt(abs({a})); abs({a})^1.5; abs({a})^0.3; 1/(1 + exp(-{a})); exp(sin({a})); sinh(atan({a})); cosh(2*sin({a}))
    expm1(cos({a})); log1p({a}^2); log10(1 + abs({a})); lgamma(0.2 + abs({a})); asin(sin({a})); acos(tanh({a}))
    atanh(0.9*cos({a})); acosh(1 + {a}^2); tan(1.4*sin({a})); sign({a}); {a}*sign({a} - {c}); 2^sin({a}); {i}
    min({a}, {c}); max({a}, -{c}); {a}*sin({a}); ({c} + {a}^2)^(-1.5); min({a}^2, {c})
    {a}*{b}; {a}^2*{b}/3; min({a}, {b}); max({a}, {b}); min({a}, {b}, {c}); norm({a}, {b}); -norm({a}, {b}, {c})
    logsumexp({a}, {b}); -logsumexp({a}, {b}); atan2({a}, {b}); atan2({a}, 1 + {b}^2); {a}/({c} + {b}^2); sin({a}*{b})
    logmean({c} + {a}^2, 0.1 + abs({b})); ({c} + abs({a}))^sin({b}); abs({a} - {b}); sqrt({a}^2 + {b}^2); ({a} - {b})^2
"""
# Forms with an edge to their domain, or a pole.
EDGED = """
    sqrt({a}); log({a}); -log({a}); {a}*log({a}); 1/{a}; 1/{a}^2; {a}^0.5; {a}^1.5; {a}^(-0.5); {a}^(-3); {a}^(1/3); tan({a})
    asin({a}/3); acos({a}/3); atanh({a}/4); acosh({a}); log1p({a}); lgamma({a}); exp({a}); cosh({a}); sinh({a}); {a}^{b}
    {a}/{b}; {a}^2/{b}; logmean({a}, {b}); sqrt({a}*{b}); {a}*log({a}/{b}); sqrt(4 - {a}^2); exp(-1/{a}); sin({a})/{a}
    ({a} - {b})/log({a}/{b}); log({a}*{b}); sqrt({a})^2; exp(log({a})); {a}^{a}; log({a}^2); atan(1/{a}); atan2({a}, {b})
"""
WHOLE, EDGED = (
    [form.strip() for form in text.strip().replace("\n", ";").split(";")] for text in (WHOLE, EDGED)
)
FLAT = [
    form
    for form in WHOLE
    if not any(word in form for word in ("^3", "^4", "-{a}^2", "{a}*{b}", "^2*{b}"))
]


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.model = Model(SHAPES[seed % len(SHAPES)], maximize=self.random.random() < 0.3)

    def number(self, low, high):
        return round(self.random.uniform(low, high), 2) or 0.5

    def variable(self, integer=False, limits=None, unit=1.0):
        r, name = self.random, f"x{len(self.model.variables) + 1}"
        low = (
            r.randint(-3, 1) if integer else r.choice([0.0, self.number(-4, 1), self.number(-4, 1)])
        )
        low, high = limits or (
            low,
            low + r.randint(1, 6) if integer else round(low + self.number(0.5, 6), 2),
        )
        self.model.variables[name] = Variable(low * unit, high * unit, integer, unit)
        ends = max(low, min(high, 0) - 4), min(high, max(low, 0) + 4)
        self.model.anchor[name] = unit * (
            r.randint(*map(int, ends)) if integer else r.uniform(*ends)
        )
        return name

    def plain(self, name):
        unit = self.model.variables[name].unit
        return name if unit == 1 else f"({name}/{unit!r})"

    def argument(self, names, depth):
        r = self.random
        x, luck = self.plain(r.choice(names)), r.random()
        if depth and luck < 0.3:
            return f"({self.form(names, WHOLE, depth - 1)})"
        if luck < 0.55:
            return x
        other = f" + {self.number(-1, 1)}*{self.plain(r.choice(names))}" if luck > 0.85 else ""
        return f"({self.number(-2, 2)}*{x}{other} + {self.number(-2, 2)})"

    def form(self, names, forms, depth=1):
        r, parameters = self.random, self.model.parameters
        form, a = r.choice(forms), self.argument(names, depth)
        if form == "{i}":
            k, knots = len(parameters), r.randint(2, 6)
            parameters[f"p{k}"] = [x / 2 for x in sorted(r.sample(range(-8, 9), knots))]
            parameters[f"q{k}"] = [self.number(-3, 3) for _ in range(knots)]
            return f"interp({a}, p{k}, q{k})"
        return form.format(a=a, b=self.argument(names, depth), c=self.number(0.2, 3))

    def term(self, names, forms=WHOLE, depth=1):
        return f"{self.number(-3, 3)}*({self.form(names, forms, depth)})"

    def linear(self, names):
        return " + ".join(f"{self.number(-2, 3)}*{self.plain(name)}" for name in names)

    def at_anchor(self, formula):
        return float(
            self.model.function(formula)(np.array(list(self.model.anchor.values()), float))
        )

    def row(self, formula, equality=0.25, scale=1.0):
        """Add a row that the anchor meets; or, now and then, one that it misses."""
        r = self.random
        formula = formula if scale == 1 else f"{scale!r}*({formula})"
        value = self.at_anchor(formula)
        if not math.isfinite(value):
            return
        if r.random() < equality:
            self.model.rows.append((formula, value, value))
            return
        value += scale * r.uniform(-6, 6) * (r.random() < 0.08)
        low, high = (float(f"{value + side * scale * r.uniform(0.01, 1):.5g}") for side in (-1, 1))
        self.model.rows.append(
            (formula, *r.choice([(low, high), (low, math.inf), (-math.inf, high)]))
        )

    def tie(self, groups, count, scale=lambda: 1.0):
        for _ in range(count):
            curved = self.random.random() < 0.35
            formula = " + ".join(
                self.term(g, depth=0) if curved else self.linear(g) for g in groups
            )
            self.model.tied.add(formula)
            self.row(formula, scale=scale())

    def build(self):
        getattr(self, self.model.shape)(self.random, self.model)
        return self.model

    def single(self, r, m):
        names = [self.variable()]
        m.terms += [self.term(names, depth=2) for _ in range(r.randint(1, 3))]
        if r.random() < 0.4:
            self.row(self.term(names))

    def joint(self, r, m):
        names = [self.variable(r.random() < 0.2) for _ in range(r.randint(2, 3))]
        m.terms += [self.term(names) for _ in range(r.randint(2, 3))] + [self.linear(names)]
        for _ in range(r.randint(0, 2)):
            self.row(f"{self.term(names)} + {self.linear(names)}")

    def separable(self, r, m):
        groups = [[self.variable(r.random() < 0.2)] for _ in range(r.randint(2, 7))]
        m.terms += [self.term(g) for g in groups for _ in range(r.randint(1, 2))]
        self.tie(groups, r.randint(1, 2))

    def blocks(self, r, m):
        groups = [
            [self.variable(), self.variable(r.random() < 0.3)] for _ in range(r.randint(2, 3))
        ]
        for g in groups:
            m.terms += [self.term(g, depth=0), self.term(g, depth=0)]
            if r.random() < 0.6:
                self.row(f"{self.term(g, depth=0)} + {self.linear(g)}")
        self.tie(groups, r.randint(1, 2))

    def switched(self, r, m):
        outputs = []
        for _ in range(r.randint(2, 4)):
            high = self.number(2, 6)
            x, on = (
                self.variable(limits=(0, r.choice([high, math.inf]))),
                self.variable(True, (0, 1)),
            )
            m.anchor[x] = m.anchor[on] * r.uniform(1, high)
            cost = r.choice(
                [self.term([x], depth=0), f"{self.number(0.1, 2)}*{x}^2", self.linear([x])]
            )
            m.terms += [cost, f"{self.number(0, 4)}*{on}"]
            m.rows += [
                (f"{x} - {high}*{on}", -math.inf, 0.0),
                (f"{x} - {self.number(0, 1)}*{on}", 0.0, math.inf),
            ]
            outputs.append([x])
        self.tie(outputs, 1)

    def free(self, r, m):
        ranges = [(-math.inf, math.inf), (0, math.inf), (-math.inf, 2), (-1000000, 1000000), None]
        groups = [
            [self.variable(r.random() < 0.2, r.choice(ranges))] for _ in range(r.randint(1, 3))
        ]
        for g in groups:
            m.terms.append(self.term(g, FLAT, depth=0))
            if r.random() < 0.6:
                m.terms.append(f"{self.number(0.02, 0.5)}*({g[0]} - {self.number(-6, 6)})^4")
            else:
                m.bounded = False
                m.terms += [r.choice([f"-log(3 - {g[0]})", f"-sqrt({g[0]} + 5)"])] * (
                    r.random() < 0.2
                )
        self.tie(groups, r.randint(0, 2))

    def scaled(self, r, m):
        groups = [[self.variable(unit=10.0 ** r.randint(-7, 7))] for _ in range(r.randint(1, 4))]
        size = 10.0 ** r.randint(-9, 9)
        m.terms += [
            f"{size * 10.0 ** r.choice([0, 0, -3, 3])!r}*{self.term(g)}"
            for g in groups
            for _ in range(2)
        ]
        self.tie(groups, r.randint(1, 2), lambda: 10.0 ** r.randint(-10, 9))

    def integer(self, r, m):
        names = [self.variable(True) for _ in range(r.randint(2, 5))]
        names += [self.variable() for _ in range(r.randint(0, 1))]
        m.terms += [self.linear(names)] + [
            self.term(r.sample(names, 2), depth=0) for _ in range(r.randint(0, 3))
        ]
        for _ in range(r.randint(1, 3)):
            some = r.sample(names, r.randint(2, len(names)))
            curve = f" + {self.term(some, depth=0)}" * (r.random() < 0.3)
            self.row(self.linear(some) + curve, scale=10.0 ** r.choice([0, 0, 0, -8, 8]))

    def edge(self, r, m):
        names = [self.variable(r.random() < 0.25) for _ in range(r.randint(1, 3))]
        m.bounded, m.has_start = False, r.random() < 0.8
        while not (m.terms and math.isfinite(self.at_anchor(" + ".join(m.terms)))):
            m.terms = [self.term(names, EDGED, depth=0) for _ in range(r.randint(1, 2))] + [
                self.linear(names)
            ]
        if r.random() < 0.6:
            self.row(
                f"{self.term(names, r.choice([EDGED, WHOLE]), depth=0)} + {self.linear(names)}"
            )

    def either(self, r, m):
        """Rows that a binary variable switches off with a big M."""
        names, big = (
            [self.variable(r.random() < 0.3) for _ in range(r.randint(1, 3))],
            10.0 ** r.randint(2, 10),
        )
        m.terms += [r.choice([self.linear([x]), self.term([x], depth=0)]) for x in names]
        for _ in range(r.randint(1, 2)):
            on = self.variable(True, (0, 1))
            m.terms.append(f"{self.number(-3, 3)}*{on}")
            for off in r.sample([on, f"(1 - {on})"], r.randint(1, 2)):
                formula = self.linear(names)
                limit = round(self.at_anchor(formula) + r.uniform(-1, 1), 2)
                m.rows.append((f"{formula} - {big!r}*{off}", -math.inf, limit))

    def copied(self, r, m):
        """Past 100 variables, dualsolve takes other paths. The witness is one point, repeated."""
        r.choice([self.separable, self.separable, self.blocks, self.switched, self.free])(r, m)
        m.copies = r.choice([30, 120])

    def packed(self, r, m):
        """Linear blocks with too many binaries to enumerate, which go to HiGHS."""
        bits, x = [self.variable(True, (0, 1)) for _ in range(r.randint(9, 11))], self.variable()
        m.terms += [
            f"{10.0 ** r.choice([0, 0, 0, -6, 6, 9])!r}*{self.linear([name])}"
            for name in [*bits, x]
        ]
        for _ in range(r.randint(1, 3)):
            self.row(
                self.linear([*r.sample(bits, r.randint(3, 9)), x]),
                scale=10.0 ** r.choice([0, 0, -8, 8]),
            )
        off = r.choice([bits[0], f"(1 - {bits[0]})"])
        m.rows.append(
            (f"{x} - {10.0 ** r.randint(1, 10)!r}*{off}", -math.inf, round(m.anchor[x] + 0.1, 2))
        )
        m.copies = r.choice([2, 3, 12])
        m.tied.add(formula := self.linear(bits[:3]))
        self.row(formula, equality=0)


class Truth:
    """The best strictly feasible point that can be found. Points are columns."""

    def __init__(self, model, seed):
        self.model, self.random = model, np.random.default_rng(seed)
        self.f = model.function(" + ".join(model.terms))
        self.rows = [(model.function(formula), low, high) for formula, low, high in model.rows]
        self.low, self.high = np.array([v.window() for v in model.variables.values()], float).T
        self.whole = np.array([v.integer for v in model.variables.values()])
        self.cloud = self.sample()
        self.sizes = [max(self.size(c), min(abs(low), abs(high))) for c, low, high in self.rows]
        self.scale = self.size(self.f)
        self.value, self.point = math.inf, None

    def size(self, function):
        values = np.abs(function(self.cloud[:, -2000:]))
        values = values[np.isfinite(values) & (values > 0)]
        return float(np.quantile(values, 0.3)) if values.size else 1.0

    def axis(self, j, count):
        if self.whole[j] and self.high[j] - self.low[j] < 100:
            return np.arange(self.low[j], self.high[j] + 1)
        values = np.linspace(self.low[j], self.high[j], count)
        return np.round(values) + 0.0 if self.whole[j] else values

    def sample(self):
        n = len(self.low)
        cloud = self.random.uniform(
            self.low - self.whole / 2, self.high + self.whole / 2, (20000, n)
        ).T
        cloud[self.whole] = np.round(cloud[self.whole]) + 0.0  # An integer has no -0, for atan2.
        choices = np.prod((self.high - self.low + 1)[self.whole])
        count = max(2, int((100000 / min(choices, 1e5)) ** (1 / max(1, n - self.whole.sum()))))
        axes = [self.axis(j, count) for j in range(n)]
        if math.prod(map(len, axes)) > 400000:
            return cloud
        return np.hstack([np.array([a.ravel() for a in np.meshgrid(*axes)]), cloud])

    def violation(self, x):
        worst = np.zeros(np.shape(x[0]))
        for (c, low, high), size in zip(self.rows, self.sizes, strict=False):
            value = c(x)
            slack = 1e-13 * size if low == high else 0
            miss = np.maximum(low - value, value - high) - slack
            worst = np.maximum(worst, np.where(np.isfinite(value), miss / size, np.inf))
        return worst

    def offer(self, x):
        values = self.f(x)
        values = np.where((self.violation(x) <= 0) & np.isfinite(values), values, np.inf)
        if values.min() < self.value:
            self.value, self.point = float(values.min()), x[:, values.argmin()].copy()

    def polish(self, start):
        free = ~self.whole
        span = (self.high - self.low)[free]

        def point(z):
            x = start.copy()
            x[free] = np.clip(self.low[free] + span * z, self.low[free], self.high[free])
            return x

        rows = []
        for (c, low, high), size in zip(self.rows, self.sizes, strict=False):
            sides = (
                [("eq", 1, low, 0)]
                if low == high
                else [("ineq", 1, low, 1e-9), ("ineq", -1, high, 1e-9)]
            )
            rows += [
                {
                    "type": kind,
                    "fun": lambda z, c=c, s=sign / size, b=limit, e=margin: (
                        s * (c(point(z)) - b) - e
                    ),
                }
                for kind, sign, limit, margin in sides
                if math.isfinite(limit)
                and np.ptp(c(np.array([point(span * 0 + t) for t in (0.1, 0.4, 0.9)]).T)) != 0
            ]
        found = optimize.minimize(
            lambda z: self.f(point(z)) / self.scale, (start - self.low)[free] / span, method="SLSQP",
            bounds=[(0, 1)] * len(span), constraints=rows, options={"maxiter": 30, "ftol": 1e-14},
        )  # fmt: skip
        self.offer(point(found.x)[:, None])

    def search(self):
        self.offer(np.array([list(self.model.anchor.values())], float).T)
        self.offer(self.cloud)
        values, misses = self.f(self.cloud) / self.scale, self.violation(self.cloud)
        merits = [
            np.nan_to_num(values + weight * misses, nan=np.inf, neginf=np.inf)
            for weight in (3, 30, 1000)
        ]
        if not self.whole.all():
            for k in {int(k) for merit in merits for k in np.argsort(merit)[[0, 10]]}:
                self.polish(self.cloud[:, k])
        for j in list(range(len(self.low))) * 2 * (self.point is not None):
            axis = self.axis(j, 2001)
            line = np.repeat(self.point[:, None], len(axis), 1)
            line[j] = axis
            self.offer(line)
        return self


def false_claim(model, truth, result):
    """What is wrong with the result, or None."""
    sign = -1 if model.maximize else 1
    if result.status == "infeasible":
        return None if truth.point is None else "infeasible: but there is a feasible point"
    if result.status == "unbounded":
        return "unbounded: but the objective has a floor" if model.bounded else None
    slack = 1e-6 * abs(truth.value) + 1e-8 * truth.scale
    if result.dual_bound is not None and sign * result.dual_bound > truth.value + slack:
        return f"bound: {result.dual_bound!r} is beyond {sign * truth.value!r}"
    if result.status != "optimal":
        return None
    x = np.array([np.ravel(result.variables[name]) for name in model.variables], float)
    shown = x[:, 0].tolist()
    for values, v in zip(x, model.variables.values(), strict=False):
        if values.min() < v.lower or values.max() > v.upper or (v.integer and (values % 1).any()):
            return f"point: {shown} breaks a bound or is not whole"
    for k, ((formula, low, high), size) in enumerate(zip(model.rows, truth.sizes, strict=False), 1):
        values = model.function(formula)(x)
        values = values.mean() if formula in model.tied else values
        if not (miss := np.maximum(low - values, values - high).max()) <= 1e-5 * size:
            return f"point: {shown} misses r{k} by {miss:.2g}"
    if abs((value := sign * float(truth.f(x).mean())) - result.objective) > 1e-6 * max(
        abs(value), truth.scale
    ):
        return f"point: its objective is {value!r}, not {result.objective!r}"
    allowed = (1.01 * GAP + 1e-6) * abs(result.objective) + 1e-8 * truth.scale
    if sign * result.objective > truth.value + allowed:
        return f"optimal: {result.objective!r}, but {sign * truth.value!r} is feasible"
    if result.dual_bound is None or sign * (result.objective - result.dual_bound) > allowed:
        return f"optimal: {result.objective!r}, but the bound is only {result.dual_bound!r}"
    return None
