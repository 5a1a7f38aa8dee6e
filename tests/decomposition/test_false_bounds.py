"""Whole runs on seeded small problems, against brute force: no bound and no status may be false."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from pytest import approx
from random_blocks import family, seeds

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

WAYS = [[], [], [], ["-ostabilize=false"], ["--method=subgradient"], ["-okeep=none"]]


def checked(run, text, seed, best, measure):
    """`best` is a feasible value, and `measure` gives a point's objective and worst violation."""
    result = run(text, "--gap=1e-4", "--max-iter=60", "--time-limit=2", *WAYS[seed % len(WAYS)])
    status, bound = result["status"], result["dual_bound"]
    assert bound is None or bound <= best + 1e-9 * (1 + abs(best)), text
    assert status != "infeasible" or best == np.inf, text
    if status == "optimal":
        f, violation = measure(result["variables"])
        assert violation <= 1e-6 and f == approx(result["objective"], rel=1e-7, abs=1e-7), text
        assert f - bound <= 1e-4 * abs(f) + 1e-7, text
    return result


def table(made, block, x):
    """The cost and the terms of the tying rows, at those of the points that the block allows."""
    is_allowed = made.lagrangian(x, block, np.ones(len(made.priced))) < np.inf
    return np.array([made.at(text, x, block) for text in (made.cost, *made.priced)])[:, is_allowed]


@pytest.mark.parametrize("seed", seeds(6))
def test_nonconvex_blocks_against_a_grid(run, seed):
    count, numbers = 1 + seed // len(WAYS) % 3, np.random.default_rng(seed)
    made = family(seed, count, endless=0.15 * (seed % 5 == 0))
    tables = [table(made, b, made.grid(b, [40_000, 700, 80][count - 1])) for b in range(count)]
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

    checked(run, made.text([f"<= {limit!r}" for limit in limits]), seed, best, measure)


@pytest.mark.parametrize("seed", seeds(6))
def test_integer_blocks_against_every_assignment(run, seed):
    """Two blocks, linear or quadratic, in which a row may be missed at a cost of any size."""
    numbers = np.random.default_rng(seed)
    width, top = [(2, 3), (4, 1), (3, 7), (9, 1), (10, 1), (2, 22)][numbers.integers(6)]
    unit, fine = 10.0 ** numbers.integers(-3, 4), 10.0 ** numbers.choice([0, 1, 3, 6, 9, 11, 14])
    cost = unit * numbers.normal(size=(2, width)).round(numbers.choice([1, 6]))
    bend = unit * numbers.normal(size=(2, width)).round(2) / top * (numbers.random() < 0.3)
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

    checked(run, text, seed, best, measure)
