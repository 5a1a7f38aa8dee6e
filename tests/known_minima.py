"""Seeded problems in random units, whose minimum is planted or found by brute force."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
import yaml


class Known(NamedTuple):
    text: str
    least: float  # inf if nothing is feasible
    unit: float  # of the objective
    multipliers: dict[str, float]  # of the minimum, if it is planted


class Units:
    """Writes a problem with each variable, row and the objective in a unit of its own."""

    def __init__(self, generator, decades):
        self.generator, self.decades = generator, decades
        self.variables, self.rows, self.row_units, self.objective = {}, {}, {}, self.draw()

    def draw(self):
        return 10.0 ** int(self.generator.integers(-self.decades, self.decades + 1))

    def variable(self, start, lower=-math.inf, upper=math.inf, integer=False):
        name, unit = f"x{len(self.variables)}", 1.0 if integer else self.draw()
        given = {"start": start, "lower": lower, "upper": upper}
        self.variables[name] = {k: float(v * unit) for k, v in given.items() if math.isfinite(v)}
        self.variables[name]["integer"] = integer
        return f"({name}/{unit!r})"

    def row(self, body, relation, limit):
        name = f"c{len(self.rows)}"
        self.row_units[name] = unit = self.draw()
        self.rows[name] = f"{unit!r}*({body}) {relation} {float(unit * limit)!r}"
        return name

    def text(self, terms):
        objective = f"{self.objective!r}*({' + '.join(terms)})"
        parts = {"variables": self.variables, "minimize": objective, "subject_to": self.rows}
        return yaml.safe_dump(parts, sort_keys=False)


def linear(coefficients, names):
    return " + ".join(f"({float(a)!r})*{x}" for a, x in zip(coefficients, names, strict=True))


def convex_term(generator, u, v, at):
    """A formula in u and v; and at the point, its value and a subgradient."""
    (a, b), (s, t) = at.tolist(), generator.uniform(-0.6, 0.6, 2)
    p, e = round(generator.uniform(1.05, 1.95), 2), math.exp(a - b)
    return [
        (f"sqrt(({u} - {a})^2 + ({v} - {b})^2)", 0.0, (s, t)),
        (f"sqrt(({u} - {a - 3})^2 + ({v} - {b + 4})^2)", 5.0, (0.6, -0.8)),
        (f"abs({u} - {a}) + abs({v} - {b})", 0.0, (s, t)),
        (f"abs({u} - {v} - {a - b})", 0.0, (s, -s)),
        (f"max({u} - {a}, {v} - {b}, {a + b} - {u} - {v})", 0.0, (s / 2, t / 2)),
        (f"abs({u} - {a})^{p} + abs({v} - {b - 1})^{p}", 1.0, (0.0, p)),
        (f"({u} - {a - 1})^2 + ({u} + {v} - {a + b})^2", 1.0, (2.0, 0.0)),
        (f"({u} - {a})^4 + cosh({v} - {b})", 1.0, (0.0, 0.0)),
        (f"exp({u} - {v})", e, (e, -e)),
        ("0", 0.0, (0.0, 0.0)),
    ][generator.integers(10)]


def planted(seed, decades):
    """Convex terms, and linear costs that make a chosen point meet the optimality conditions."""
    generator = np.random.default_rng(seed)
    units, n = Units(generator, decades), 2 * generator.integers(1, 4)
    best = generator.integers(-8, 9, n) / 4 * (generator.random(n) < 0.7)
    names, terms, least, slopes = [], [], 0.0, np.zeros(n)
    for j, x in enumerate(best.tolist()):
        lower, upper = (
            x + generator.choice(gaps) for gaps in ([0, -2, -math.inf], [3, 1e3, math.inf])
        )
        start = np.clip(generator.integers(-2, 3), lower, upper)
        names.append(units.variable(start, lower, upper))
        slopes[j] = -generator.random() if lower == x else 0.0
        if lower == x == 0:
            terms.append(f"50*{names[j]}^{generator.uniform(1.05, 1.95):.2f}")
    for j in range(0, n, 2):
        text, value, subgradient = convex_term(generator, *names[j : j + 2], best[j : j + 2])
        terms.append(text)
        least += value
        slopes[j : j + 2] += subgradient
    multipliers = {}
    for _ in range(generator.integers(1, 3)):
        row, y = generator.choice([-2, -1, 1, 3], n), generator.uniform(0.2, 2)
        name = units.row(linear(row, names), generator.choice(["==", "<="]), row @ best)
        multipliers[name] = y * units.objective / units.row_units[name]
        slopes += y * row
    least -= slopes @ best
    text = units.text([*terms, linear(-slopes, names)])
    return Known(text, units.objective * least, units.objective, multipliers)


def whole(seed, decades):
    """Integers alone, in rows that often cannot hold; some have no upper bound but a row."""
    generator = np.random.default_rng(seed)
    units, n = Units(generator, decades), generator.integers(2, 5)
    uppers = generator.choice([1, 3, math.inf], n)
    names = [units.variable(0, 0, upper, integer=True) for upper in uppers]
    points = np.array(list(product(*(range(int(min(upper, 9)) + 1) for upper in uppers))))
    units.row(linear(np.ones(n), names), "<=", 9)
    is_feasible = points.sum(axis=1) <= 9
    for _ in range(generator.integers(1, 3)):
        row, limit = generator.integers(-3, 4, n), generator.integers(-2, 7)
        units.row(linear(row, names), ">=", limit)
        is_feasible &= points @ row >= limit
    costs, centre, p = (
        generator.integers(-5, 6, n),
        generator.integers(0, 8) / 2,
        generator.choice([1, 1.5, 2]),
    )
    values = points @ costs + 2 * np.abs(points[:, 0] - centre) ** p
    text = units.text([linear(costs, names), f"2*abs({names[0]} - {centre})^{p}"])
    least = values[is_feasible].min(initial=math.inf)
    return Known(text, units.objective * least, units.objective, {})


def plants(seed, decades):
    """Two plants that may open and share a demand; a large one pays only far from the start."""
    generator = np.random.default_rng(seed)
    units, size = Units(generator, decades), float(generator.choice([1, 300]))
    opened = [units.variable(0, 0, 1, integer=True) for _ in range(2)]
    made = [units.variable(0, 0) for _ in range(2)]
    fixed, caps = size * generator.integers(0, 6, (2, 2)) + [[0], [size]]
    prices, demand = generator.integers(-3, 3, 2), size * float(generator.integers(1, 8))
    a, p = size * float(generator.integers(0, 3)), round(generator.uniform(1.05, 1.95), 2)
    text, curve = [
        (f"2*sqrt(({made[0]} - {a})^2 + {made[1]}^2)", lambda u, v: 2 * math.hypot(u - a, v)),
        (f"2*abs({made[0]} - {made[1]} - {a})", lambda u, v: 2 * abs(u - v - a)),
        (f"{size}*({made[0]}/{size})^{p}", lambda u, v: size * (u / size) ** p),
        (f"3*max({made[0]} - {a}, 0)", lambda u, v: 3 * max(u - a, 0)),
        ("0", lambda u, v: 0.0),
    ][generator.integers(5)]
    for x, z, cap in zip(made, opened, caps, strict=True):
        units.row(f"{x} - {cap}*{z}", "<=", 0)
    units.row(" + ".join(made), "==", demand)

    def cost(u):
        return prices @ [u, demand - u] + curve(u, demand - u)

    least = math.inf
    for z in product((0, 1), repeat=2):
        low, high = max(0, demand - caps[1] * z[1]), min(demand, caps[0] * z[0])
        if low <= high:
            least = min(least, fixed @ z + least_between(cost, low, high))
    text = units.text([linear(fixed, opened), linear(prices, made), text])
    return Known(text, units.objective * least, size * units.objective, {})


def least_between(convex, low, high):
    for _ in range(100):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        low, high = (low, right) if convex(left) <= convex(right) else (left, high)
    return convex(low)
