"""Answers and verdicts in any units. Every value is worked out by hand."""

import math
import re

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import dualsolve
from dualsolve.methods.catalog import METHODS

FREE = (None, None)
# Each variable has its start and its bounds. Then come f, the rows, and the answer.
MODELS = {
    "disc": ({"x": (0, *FREE), "y": (0, *FREE)}, "(x - 3)^2 + (y - 4)^2", ["x^2 + y^2 <= 1"], (0.6, 0.8)),
    "vertex": ({"x": (0, 0, None), "y": (0, 0, None)}, "-x - 2*y", ["x + 3*y <= 6", "x - y <= 2"], (3, 1)),
    "valley": ({"x": (-1.2, *FREE), "y": (1, *FREE)}, "100*(y - x^2)^2 + (1 - x)^2", [], (1, 1)),
    "entropy": ({"x": (1, 0, None), "y": (1, 0, None)}, "x*log(x) + y*(1 + log(y))", ["x + y == 1"], (math.e / (1 + math.e), 1 / (1 + math.e))),
    "box": ({"x": (1, 0, None), "y": (2, 0, None)}, "-x^2*y", ["x^2 + 4*x*y <= 12"], (2, 1)),
    "zero": ({"x": (1, *FREE), "y": (2, *FREE)}, "exp(x) - x + y^2", ["x - y == 0"], (0, 0)),
    "kink": ({"x": (1, *FREE), "y": (0, *FREE)}, "abs(x - 2) + (y - x)^2 + x/2", [], (2, 2)),
    "tip": ({"x": (1, *FREE), "y": (2, *FREE)}, "3*sqrt((x - 1)^2 + (y + 1)^2) + x + y", [], (1, -1)),
    "roots": ({"x": (3, 0, None), "y": (1, 0, None)}, "0", ["x*y == 2", "x - y == 1"], (2, 1)),
}  # fmt: skip
CONFLICTS = {
    "lines": ({"x": (0, *FREE), "y": (0, *FREE)}, "x^2 + y^2", ["x + y >= 3", "x + y <= 1"]),
    "bounds": ({"x": (0, 0, 1), "y": (0, 0, 1)}, "x", ["x + y >= 1.5", "x - y >= 0.8"]),
    "discs": ({"x": (1, *FREE), "y": (1, *FREE)}, "y", ["x^2 + y^2 <= 1", "(x - 3)^2 + y^2 <= 1"]),
    "barely": ({"x": (1, *FREE), "y": (0, *FREE)}, "y^2", ["x >= 1.00001", "x + y^2 <= 1"]),
}  # fmt: skip
ENDLESS = {
    "ray": ({"x": (1, 0, None), "y": (1, 0, None)}, "-x - y", ["x - y <= 1"]),
    "parabola": ({"x": (1, *FREE), "y": (2, *FREE)}, "-x", ["x^2 - y <= 0"]),
    "hyperbola": ({"x": (1, *FREE), "y": (1, *FREE)}, "-x", ["x*y == 1"]),
}


def in_units(variables, objective, rows, seed):
    """The problem with everything in other units, and those of the variables."""
    draw = np.random.default_rng(seed).integers
    units, lines = 10.0 ** draw(-9, 10, len(variables)), ["variables:"]
    for (name, values), unit in zip(variables.items(), units, strict=True):
        given = zip(("start", "lower", "upper"), values, strict=True)
        fields = ", ".join(
            f"{key}: {value * unit:.17g}" for key, value in given if value is not None
        )
        lines.append(f"  {name}_: {{{fields}}}")
    lines += [
        "definitions:",
        *(f"  {name}: {name}_/{unit:g}" for name, unit in zip(variables, units, strict=True)),
    ]
    lines += [f"minimize: {10.0 ** draw(-12, 13):g}*({objective})", "subject_to:"]
    for k, row in enumerate(rows):
        left, sign, right = re.split("(<=|>=|==)", row)
        factor = 10.0 ** draw(-12, 13)
        lines.append(f"  row{k}: {factor:g}*({left}) {sign} {factor:g}*({right})")
    return "\n".join(lines), units


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", MODELS)
def test_the_answer_is_the_same(name, seed, solved):
    *model, answer = MODELS[name]
    text, units = in_units(*model, seed)
    assert list(solved(text)["variables"].values()) / units == approx(answer, abs=2e-6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", [*CONFLICTS, *ENDLESS])
def test_the_status_is_the_same(name, seed, run):
    text, _ = in_units(*(CONFLICTS | ENDLESS)[name], seed)
    assert run(text)["status"] == ("infeasible" if name in CONFLICTS else "unbounded")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["disc", "vertex", "entropy"])
def test_no_method_is_misled(method, name, write):
    *model, answer = MODELS[name]
    for seed in range(2):
        text, units = in_units(*model, seed)
        try:
            result = dualsolve.solve(write(text), method, max_iter=15, time_limit=1)
        except dualsolve.ProblemError:
            return  # the method does not apply
        assert result.status not in ("infeasible", "unbounded")
        if result.status == "optimal":
            assert list(result.variables.values()) / units == approx(answer, abs=1e-4)


POSITIVE = "variables: {a: {start: 0.1, lower: 0}, b: {start: 0.1, lower: 0}, q: 1}\n"


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        # Small right-hand sides, beside starts that are not small
        (POSITIVE + "subject_to: [a*b == 1e-14, a == b, q == 2]", {"a": 1e-7}),
        (POSITIVE + "subject_to: [a*b^2 == 4e-30, b == 2*a, q == 2]", {"a": 1e-10, "b": 2e-10}),
        (POSITIVE + "h: [a + b - 3e-20, a - 2*b, q - 2]", {"a": 2e-20, "b": 1e-20}),
        (POSITIVE + "subject_to: [a*q == 1e-12, b == 1e-3*a, q == 2]", {"a": 5e-13, "b": 5e-16}),
        (POSITIVE + "f: a + 4*b + (q - 2)^2\nsubject_to: [a*b >= 1e-18]", {"a": 2e-9, "b": 5e-10}),
        (POSITIVE + "f: a*log(a) + b*(1 + log(b)) + (q - 2)^2\nh: a + b - 1e-13", {"b": 1e-13 / (1 + math.e)}),
        (POSITIVE + "f: (q - 2)^2 - a - 2*b\ng: a + b - 1e-11", {"b": 1e-11}),
        ("variables: {b: {start: 1, lower: 0}, h: {start: 1, lower: 0}}\nf: b*h\nsubject_to: [b*h^3/12 >= 2e-15, h <= 4*b]", {"b": (24e-15 / 64) ** 0.25}),
        ("variables: {r: {start: 1, lower: 0}, h: {start: 1, lower: 0}}\nf: r^2 + r*h\nsubject_to: [r^2*h == 2e-27]", {"r": 1e-9, "h": 2e-9}),
        # Small parts of the objective
        ("variables: {d: 0, q: 40}\nf: (d - 3e-9)^2 + (q - 40)^2", {"d": 3e-9}),
        ("variables: {d: 1, q: 0}\nf: (d - 3e-9)^2 + (q - 40)^2\ng: q - 30", {"d": 3e-9}),
        ("variables: {d: {lower: 0}, q: 0}\nf: 1000 + (d - 2e-10)^2 + cosh(q - 4)", {"d": 2e-10}),
        ("variables: {d: 1, q: 0}\nf: 1e-14*(d - 5)^2 + (q - 40)^2", {"d": 5}),
        ("variables: {d: 0, q: 0}\nf: 1e-12*(exp(d) - 2*d) + (q - 1)^4 + q^2", {"d": math.log(2)}),
        # Small slopes that have far to go
        ("variables: {x: {lower: 0, upper: 1e12}}\nf: -1e-11*x", {"x": 1e12}),
        ("variables: [x, w, q]\nf: (q - 40)^2 - 1e-11*x\nsubject_to: [x == w, w <= 1e12]", {"x": 1e12}),
        ("variables: {x: 1}\nf: 1e-30*x^2 - 2e-15*x", {"x": 1e15}),
        ("variables: {x: {start: 1, lower: 0}}\nf: 1e-13*x - 1e-4*log(x)", {"x": 1e9}),
        # Data with rounding in them
        ("variables: ['x[8]']\nf: sum(x[i]^2 for i in 1..8)\nsubject_to:\n  above[8]: x[i] >= sin(pi*i/8)\n  end: x[8] == 0", {}),
        ("variables: [x]\nf: (x - 0.1)^2 + (x - 0.2)^2 + (x + 0.3)^2", {}),
    ],
)  # fmt: skip
def test_small_numbers_count(text, answer, solved):
    found = solved(text)["variables"]
    assert {name: found[name] for name in answer} == approx(answer, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    "rows",
    [
        "[x >= 5e-9, x <= 1e-9]",
        "[x + y >= 3e-15, x <= 1e-15, y <= 1e-15]",
        "[x^2 + y^2 <= 1e-20, x >= 1e-9]",
        "[x == 1e-12, x == 2e-12]",
        "[exp(x) <= 1e-12, x >= -20]",
        "[sin(x) == 2]",
        "[x^2 == -1e-15]",
    ],
)
@pytest.mark.parametrize("start", [0, 1])
def test_small_conflicts(rows, start, run):
    text = f"variables: {{x: {start}, y: 0, q: 1}}\nf: (q - 3.3)^2\nsubject_to: {rows}"
    assert run(text)["status"] == "infeasible"


def test_a_feasible_point_far_away_is_no_conflict(run):
    """Each row multiplies by ten, so nothing below 1e15 is feasible."""
    text = "variables: ['x[16]']\nf: x[16]\nsubject_to:\n  first: x[1] >= 1\n  next[15]: x[i+1] >= 10*x[i]"
    result = run(text)
    assert result["status"] != "infeasible"
    assert result["status"] != "optimal" or result["objective"] == approx(1e15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rows", ["[x + y >= 3, x + y <= 1]", "[x - y == 1, x + y == 2, x == 0]"])
def test_every_method_ends_on_a_conflict(rows, method, run):
    result = run(f"variables: [x, y]\nf: x^2 + y^2\nsubject_to: {rows}", "--method", method)
    assert result["status"] == "infeasible"


@pytest.mark.parametrize("seed", range(60))
def test_linear_programs_against_highs(seed, run):
    """About a third each are solvable, infeasible and unbounded."""
    random = np.random.default_rng(seed)
    n, m = random.integers(2, 7), random.integers(1, 7)
    A = random.integers(-4, 5, (m, n)) * (random.random((m, n)) < 0.7)
    b, c = random.integers(-3, 9, m), random.integers(-4, 5, n)
    bounds = [(0 if random.random() < 0.8 else None, 5 if random.random() < 0.3 else None) for _ in c]  # fmt: skip
    peer, met = (linprog(cost, A, b, bounds=bounds, options={"presolve": False}) for cost in (c, 0 * c))  # fmt: skip

    def formula(weights):
        return " + ".join(f"{weight}*x{j}" for j, weight in enumerate(weights))

    variables = {f"x{j}": (0, *ends) for j, ends in enumerate(bounds)}
    rows = [f"{formula(a)} <= {limit}" for a, limit in zip(A, b, strict=True)]
    text, units = in_units(variables, formula(c), rows, seed)
    result = run(text)
    assert result["status"] == ("optimal" if peer.success else "unbounded" if met.success else "infeasible")  # fmt: skip
    if peer.success:
        assert c @ (list(result["variables"].values()) / units) == approx(peer.fun, abs=1e-6)
