"""Whole runs on seeded small problems, against brute force: no bound and no status may be false."""

from dataclasses import replace
from functools import reduce
from itertools import pairwise, product

import numpy as np
import pytest
from pytest import approx
from random_blocks import NUMPY, family, seeds
from scipy.optimize import milp

from dualsolve.decomposition.implied import with_implied_bounds

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

WAYS = [[], [], [], ["-ostabilize=false"], ["--method=subgradient"], ["-okeep=none"]]


def checked(run, text, seed, best, measure, scale=10.0):
    """`best` is a feasible value, and `measure` gives a point's objective and worst violation."""
    result = run(text, "--gap=1e-4", "--max-iter=60", "--time-limit=2", *WAYS[seed % len(WAYS)])
    status, bound = result["status"], result["dual_bound"]
    assert bound is None or bound <= best + 1e-9 * (1 + abs(best)), text
    assert status != "infeasible" or best == np.inf, text
    if status == "optimal":
        f, violation = measure(result["variables"])
        assert violation <= 1e-6 and f == approx(result["objective"], rel=1e-7, abs=1e-7), text
        assert f - bound <= 1e-4 * abs(f) + 1e-8 * scale, text
    return result


def defined_point(made, block, numbers):
    x = made.grid(block, 500, reach=5.0)
    values = sum(made.at(t, x, block) for t in (made.cost, *made.priced, *dict(made.kept)))
    return x[:, np.argmax(np.isfinite(values) + numbers.random(len(values)))]


def table(made, block, x):
    """The cost and the terms of the tying rows, at those of the points that the block allows."""
    is_allowed = made.lagrangian(x, block, np.ones(len(made.priced))) < np.inf
    return np.array([made.at(text, x, block) for text in (made.cost, *made.priced)])[:, is_allowed]


@pytest.mark.parametrize("seed", seeds(6))
def test_nonconvex_blocks_against_a_grid(run, seed):
    count, numbers = 1 + seed // len(WAYS) % 3, np.random.default_rng(seed)
    for attempt in range(1 if seed % 10 == 9 else 20):  # so that only a few are infeasible
        made = family(20 * seed + attempt, count, endless=0.15 * (seed % 5 == 0))
        tables = [table(made, b, made.grid(b, [40_000, 700, 80][count - 1])) for b in range(count)]
        if all(t.size for t in tables):
            break
    tables = [t[:, :: 1 + t.shape[1] // [10**6, 1000, 100][count - 1]] for t in tables]
    f, *rows = reduce(lambda s, t: (s[:, :, None] + t[:, None]).reshape(len(s), -1), tables)
    limits = [float(np.quantile(row, numbers.random())) if len(f) else 0.0 for row in rows]
    best = f[(limits >= np.array(rows).T).all(axis=1)].min(initial=np.inf)

    def measure(values):
        x = np.array([values[name] for name in made.names], dtype=float)

        def at(text):
            return np.array([made.at(text, x[:, [b]], b, np.ndarray)[0] for b in range(count)])

        assert ((made.lower <= x) & (x <= made.upper)).all() and not (x[made.is_integer] % 1).any()
        excess = [
            (at(t).sum() - v) / (1 + abs(v)) for t, v in zip(made.priced, limits, strict=True)
        ]
        for k, (text, relation) in enumerate(made.kept):
            over = (at(text) - made.numbers[f"limit{k}"]) / (1 + abs(made.numbers[f"limit{k}"]))
            excess.append((abs(over) if relation == "==" else over).max())
        return at(made.cost).sum(), max(excess)

    start = np.array([defined_point(made, b, numbers) for b in range(count)]).T
    checked(run, made.text([f"<= {limit!r}" for limit in limits], start), seed, best, measure)


@pytest.mark.parametrize("seed", seeds(6))
def test_integer_blocks_against_every_assignment(run, seed):
    """Two blocks, linear or quadratic, in which a row may be missed at a cost of any size."""
    numbers = np.random.default_rng(seed)
    width, top = [(2, 3), (4, 1), (3, 7), (9, 1), (10, 1), (2, 22)][numbers.integers(6)]
    unit, fine = 10.0 ** numbers.integers(-3, 4), 10.0 ** numbers.choice([0, 1, 3, 6, 9, 11, 14])
    cost = unit * numbers.normal(size=(2, width)).round(numbers.choice([1, 6]))
    bend = unit * numbers.normal(size=(2, width)).round(2) / top * (numbers.random() < 0.3)
    bend = abs(bend) if seed % 4 else bend
    own, tie = numbers.integers(-2, 9, (2, 2, width))
    room, limit = (top * own.sum(axis=1) * 0.4).round(1), int(top * tie.sum() * numbers.uniform(-0.1, 0.6))  # fmt: skip
    relation, is_soft = numbers.choice(["<=", "==", ">="]), numbers.random() < 0.5
    text = f"""
        parameters: {{cost: {cost.tolist()}, bend: {bend.tolist()}, own: {own.tolist()}, tie: {tie.tolist()}, room: {room.tolist()}}}
        variables:
          x[2, {width}]: {{lower: 0, upper: {top}, integer: true}}
          s[2]: {{lower: 0, upper: {numbers.choice(["1000", "inf"]) if is_soft else 0}}}
        minimize: sum(cost[i,j]*x[i,j] {"+ bend[i,j]*x[i,j]^2" * bool(bend.any())} for i in 1..2, j in 1..{width}) + {unit * fine}*(s[1] + s[2])
        subject_to:
          inside[i in 1..2]: sum(own[i,j]*x[i,j] for j in 1..{width}) <= room[i] + s[i]
          across: sum(tie[i,j]*x[i,j] for i in 1..2, j in 1..{width}) {relation} {limit}
    """
    every = np.array(list(product(range(top + 1), repeat=width)))
    over = np.maximum(every @ own.T - room, 0)
    f = every @ cost.T + every**2 @ bend.T + np.where(is_soft | (over == 0), unit * fine * over, np.inf)  # fmt: skip
    excess = {"<=": lambda d: d, "==": abs, ">=": lambda d: -d}[relation]
    holds = excess(np.add.outer(*(tie @ every.T)) - limit) <= 0
    best = np.add.outer(*f.T)[holds].min(initial=np.inf)

    def measure(values):
        x, s = np.array(values["x"]), np.array(values["s"])
        assert not (x % 1).any()
        violation = max(*((own * x).sum(axis=1) - room - s), excess((tie * x).sum() - limit))
        return (cost * x + bend * x**2).sum() + unit * fine * s.sum(), violation

    checked(run, text, seed, best, measure, scale=top * (abs(cost) + 4 * top * abs(bend)).sum())


@pytest.mark.parametrize("seed", seeds(4))
def test_convex_costs_in_large_integer_blocks(run, seed):
    """Two blocks of five units, no two neighbours on. The dual function is found on a grid."""
    numbers = np.random.default_rng(seed)
    formula = ["P^2", "exp(P)", "P^1.5", "-sqrt(P)", "cosh(P - 1)", "1/(P + 0.1)"][seed % 6]
    weight, fee, top = (numbers.uniform(0.2, 3, (3, 2, 5)) * [[[1]], [[2]], [[1]]]).round(2)
    need, unit = round(0.3 * top.sum(), 2), 10.0 ** numbers.integers(-4, 5)
    text = f"""
        parameters: {{weight: {weight.tolist()}, fee: {fee.tolist()}, top: {top.tolist()}}}
        variables:
          u[2, 5]: {{binary: true}}
          p[2, 5]: {{lower: 0, start: 0.1}}
        minimize: {unit}*sum(weight[i,j]*({formula.replace("P", "p[i,j]")}) + fee[i,j]*u[i,j] for i in 1..2, j in 1..5)
        subject_to:
          on[i in 1..2, j in 1..5]: p[i,j] <= top[i,j]*u[i,j]
          apart[i in 1..2, j in 2..5]: u[i,j] + u[i,j-1] <= 1
          loose[i in 1..2]: sum(p[i,j] for j in 1..5) <= 99
          need: sum(p) >= {need}
    """
    result = run(text, "--gap=1e-4", "-okeep=on,apart,loose", "--max-iter=8")
    price, p = result["multipliers"]["need"] / unit, top * np.linspace(0, 1, 20_001)[:, None, None]
    net = weight * eval(formula.replace("^", "**"), NUMPY | {"P": p}) - price * p
    allowed = np.array([u for u in product((0, 1), repeat=5) if (1, 1) not in pairwise(u)])
    gains = allowed @ (net.min(axis=0) + fee - net[0]).T
    dual = unit * (net[0].sum() + gains.min(axis=0).sum() + price * need)
    assert "on tangents" in result["structure"]
    assert dual - 0.05 * unit * (1 + price) <= result["dual_bound"] <= dual + 1e-9 * abs(dual)


@pytest.mark.parametrize("seed", seeds(30))
def test_bounds_for_slacks_keep_the_optimum(load, seed):
    """A linear program with endless variables, some alone in a row, solved by SciPy."""
    numbers = np.random.default_rng(seed)
    a = numbers.integers(-3, 4, (3, 9)) * (numbers.random((3, 9)) < 0.6)
    a[:, 5:] = np.eye(3)[:, numbers.integers(3, size=4)] * numbers.choice([-2, -1, 1], 4)
    lower, upper = numbers.integers(-2, 1, 9) * 1.0, numbers.integers(1, 4, 9) * 1.0
    costs, side = (
        numbers.integers(-3, 4, 9),
        np.r_[numbers.choice([-1, 0, 0, 0, 1], 5), 1, 1, 1, -1],
    )
    upper[side > 0], lower[side < 0] = np.inf, -np.inf
    costs = np.where((side != 0) & (numbers.random(9) < 0.9), side * abs(costs), costs)
    limits = numbers.integers(-9, 9, 3) + numbers.choice([0, 0, 2, np.inf], (2, 3)) * [[-1], [1]]
    limits[0, np.isinf(limits).all(axis=0)] = 0
    is_whole = numbers.random(9) < 0.2
    rows = (
        f"{f'{low} <= ' * int(low > -np.inf)}sum(a[{k + 1}, j]*x[j] for j in 1..9){f' <= {high}' * int(high < np.inf)}"
        for k, (low, high) in enumerate(limits.T)
    )
    problem = load(f"""
        parameters: {{a: {a.tolist()}, costs: {costs.tolist()}}}
        variables: {{"x[9]": {{lower: {lower.tolist()}, upper: {upper.tolist()}}}}}
        minimize: sum(costs[j]*x[j] for j in 1..9)
        subject_to: {list(rows)}
    """)
    narrowed = with_implied_bounds(replace(problem, integer=is_whole))
    before, after = (
        milp(costs, constraints=(a, *limits), bounds=bounds, integrality=is_whole)
        for bounds in ((lower, upper), (narrowed.lower, narrowed.upper))
    )
    assert before.success == after.success and after.fun == approx(before.fun, abs=1e-5)


@pytest.mark.parametrize("seed", seeds(6))
def test_great_coefficients_in_linear_blocks(run, seed):
    """Each block meets its demand from sources that a binary opens, by a row of any steepness."""
    numbers = np.random.default_rng(seed)
    big, unit = 10.0 ** numbers.integers(1, 13), 10.0 ** numbers.integers(-4, 5)
    fee, rate, top = numbers.uniform(0.5, 3, (3, 2, 5)).round(2)
    is_capped, demand, count = seed % 2, (0.4 * top.sum(axis=1)).round(1), numbers.integers(2, 7)
    text = f"""
        parameters: {{fee: {fee.tolist()}, rate: {rate.tolist()}, top: {top.tolist()}, demand: {demand.tolist()}}}
        variables:
          u[2, 5]: {{binary: true}}
          p[i in 1..2, j in 1..5]: {{lower: 0, upper: "{f"top[i,j]*{unit}" if is_capped else "inf"}"}}
        minimize: sum(fee[i,j]*u[i,j] + rate[i,j]*p[i,j]/{unit} for i in 1..2, j in 1..5)
        subject_to:
          open[i in 1..2, j in 1..5]: p[i,j] <= {big * unit}*u[i,j]
          met[i in 1..2]: sum(p[i,j] for j in 1..5) >= demand[i]*{unit}
          few: sum(u) <= {count}
    """

    def cost(i, u):
        order = np.argsort(rate[i])
        total = np.minimum(np.cumsum((u * (top[i] if is_capped else big))[order]), demand[i])
        return fee[i] @ u + rate[i, order] @ np.diff(total, prepend=0) if total[-1] >= demand[i] - 1e-9 else np.inf  # fmt: skip

    every = np.array(list(product((0, 1), repeat=5)))
    f = np.add.outer(*([cost(i, u) for u in every] for i in (0, 1)))
    best = f[np.add.outer(every.sum(axis=1), every.sum(axis=1)) <= count].min()

    def measure(values):
        u, p = np.array(values["u"]), np.array(values["p"]) / unit
        excess = (p - big * u).max(), (demand - p.sum(axis=1)).max(), u.sum() - count
        return (fee * u + rate * p).sum(), max(excess)

    checked(run, text, seed, best, measure)
