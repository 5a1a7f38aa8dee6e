"""Right answers that are hard to recognize: at the tip of a norm, and in the rounding of a fit."""

import math

import numpy as np
import pytest
from conftest import cli
from pytest import approx

PLANE = "variables: {x: 1, y: 2}\n"


@pytest.mark.parametrize(
    ("text", "least", "answer"),
    [
        (PLANE + "f: sqrt(x^2 + y^2)", 0, {"x": 0, "y": 0}),
        ("variables: [x, y]\nf: sqrt(x^2 + y^2) + 0.5*x", 0, {"x": 0, "y": 0}),
        ("variables: [x, y]\nf: sqrt(x^2 + y^2) - 2*x + x^2", -0.25, {"x": 0.5, "y": 0}),
        (PLANE + "f: 5*sqrt(x^2 + y^2) + sqrt((x - 4)^2 + y^2) + 2*sqrt(x^2 + (y - 3)^2)", 10, {"x": 0, "y": 0}),
        (PLANE + "f: 3*((x - 7)^2 + (y - 5)^2)^0.5 + sqrt((x - 4)^2 + (y - 1)^2)", 5, {"x": 7, "y": 5}),
        (PLANE + "maximize: x + y - 2*sqrt(x^2 + y^2)", 0, {"x": 0, "y": 0}),
        (PLANE + "definitions: {r: sqrt(x^2 + y^2)}\nf: exp(r) + x/2", 1, {"x": 0, "y": 0}),
        (PLANE + "f: sqrt(x^2 + y^2) + abs(x - 1)/2", 0.5, {"x": 0, "y": 0}),
        (PLANE + "f: sqrt((x - y)^2 + (x + y - 2)^2) + x^2/4", 0.25, {"x": 1, "y": 1}),
        # The group lasso shrinks (3, 4) by 1, and (0.3, 0.4) to nothing.
        ("variables: [a, b, x, y]\nf: ((a - 3)^2 + (b - 4)^2 + (x - 0.3)^2 + (y - 0.4)^2)/2 + sqrt(a^2 + b^2) + sqrt(x^2 + y^2)", 4.625, {"a": 2.4, "x": 0, "y": 0}),
        ("variables: {'v[80]': 1}\nf: sqrt(sum(v[i]^2 for i in 1..80)) + sum(v[i] for i in 1..80)/10", 0, {}),
        ("variables: {n: {start: 1, lower: 0}, x: 1, y: 1}\nf: 2*n - x\ng: sqrt(x^2 + y^2) - 0.5*n", 0, {"n": 0}),
        ("variables: [t, x, y]\nf: t + x/2\nsubject_to: [t >= sqrt((x - 2)^2 + (y - 1)^2)]", 1, {"x": 2, "y": 1}),
        (
            "parameters: {cost: [1, 3]}\nvariables: {'n[2]': {start: 5, lower: 0}, 'x[2]': 0, 'y[2]': 0}\nf: sum(cost[i]*n[i] for i in 1..2)\n"
            "subject_to:\n  east: x[1] + x[2] == 3\n  north: y[1] + y[2] == 4\n  grip[2]: sqrt(x[i]^2 + y[i]^2) <= 0.5*n[i]",
            10, {},
        ),
        # A norm that is wanted large keeps its tip.
        ("variables: {x: 1, y: 2}\nf: x^2 + 2*y^2\nsubject_to: [sqrt(x^2 + y^2) >= 2]", 4, {"y": 0}),
    ],
)  # fmt: skip
def test_tips(text, least, answer, solved):
    result = solved(text)
    assert result["objective"] == approx(least, abs=1e-6)
    assert {name: result["variables"][name] for name in answer} == approx(answer, abs=1e-5)


def test_a_tip_can_be_saved_and_analyzed(write, tmp_path):
    problem, saved = write(PLANE + "f: sqrt(x^2 + y^2) + 0.5*x"), tmp_path / "saved.json"
    assert cli("run", problem, "--output", saved).exit_code == 0
    assert cli("run", problem, "--warm-start", saved).exit_code == 0
    assert cli("analyze", problem).exit_code == 0


@pytest.mark.parametrize(
    ("text", "best"),
    [
        # The log-mean is 0/0 where its arguments agree, at the start or at the answer.
        ("variables: {a: {start: 20, lower: 1}, b: {start: 20, lower: 1}}\nmaximize: (a - b)/log(a/b)\nh: a + b - 60", 30),
        ("variables: {a: {start: 10, lower: 1}, b: {start: 50, lower: 1}}\nmaximize: (a - b)/log(a/b)\nh: a + b - 60", 30),
        ("variables: {a: {start: 5, lower: 1, upper: 8}, b: {start: 5, lower: 1, upper: 2}}\nmaximize: (a - b)/(log(a) - log(b))", 6 / math.log(4)),
        ("variables: {a: {start: 1, lower: 1, upper: 9}, b: {start: 1, lower: 1, upper: 3}}\nmaximize: (a - b)/log(a/b)", 6 / math.log(3)),
        ("variables: {a: {start: 20, lower: 1}, b: {start: 20, lower: 1}}\nmaximize: (b - a)/ln(b/a) - 2*(b - a)/log(a/b)\nh: a + b - 60", 90),
        ("variables: {a: {start: 9, lower: 1}, b: {start: 9, lower: 1}}\nminimize: 600/(2*(a - b)/log(a/b))\nh: a + b - 60", 10),
        ("variables: {a: {start: 9, lower: 1}, b: {start: 9, lower: 1}}\nminimize: 600*log(a/b)/(a - b)\nh: a + b - 60", 20),
        ("variables: {a: {start: 30, lower: 1}}\nmaximize: (a - 30)/log(a/30) - a/2", 15),
        ("variables: {T: {start: 70, lower: 41}, t: {start: 70, upper: 99}}\nmaximize: ((100 - t) - (T - 40))/log((100 - t)/(T - 40))\nh: T - t", 30),
        ("variables: {T: {start: 60, lower: 41}, t: {start: 50, upper: 99}}\nmaximize: (100 - t - T + 40)/log((100 - t)/(T - 40))\nh: T - t", 30),
        ("variables: {'d[3]': {start: 5, lower: 1, upper: 20}}\nmaximize: sum((d[i] - d[i+1])/log(d[i]/d[i+1]) for i in 1..2)", 40),
    ],
)  # fmt: skip
def test_zero_over_zero(text, best, solved):
    assert solved(text)["objective"] == approx(best, rel=1e-7)


# The model, its true parameters, a poor start, and the range of t.
FITS = [
    ("a*(1 - exp(-b*t))", (240, 5.5e-4), (500, 1e-4), (70, 800)),
    ("a*(1 - exp(-b*t))", (214, 0.55), (1, 1), (1, 10)),
    ("a*t^b", (0.77, 3.86), (1, 5), (1.3, 1.7)),
    ("a*exp(b/(t + c))", (5.6e-3, 6181, 345), (2, 4e5, 2.5e4), (50, 125)),
    ("a/b*exp(-((t - c)/b)^2/2)", (1.55, 4.09, 451.5), (1, 10, 500), (400, 500)),
    ("a/(1 + exp(b - c*t))^(1/d)", (700, 5.3, 0.76, 1.28), (100, 10, 1, 1), (1, 15)),
    ("a*(b + t)^(-1/c)", (-2523, 46.7, 0.93), (-2000, 50, 0.8), (7, 13)),
    ("(a + b*t + c*t^2)/(1 + d*t)", (1.7, -0.14, 2.6e-3, 1.7e-3), (2, -0.1, 3e-3, 1e-3), (10, 370)),
    ("a/(1 + exp(-b*(t - c)))", (500, 0.1, 45), (100, 0.5, 20), (10, 80)),
]  # fmt: skip


@pytest.mark.parametrize("noise", [0, 1e-4])
@pytest.mark.parametrize(("model", "true", "start", "span"), FITS)
def test_fits(model, true, start, span, noise, solved):
    """The residuals are orthogonal to the model's slopes, so the true parameters are the fit."""
    names, t = "abcd"[: len(true)], np.linspace(*span, 30)

    def curve(parameters):
        scope = dict(zip(names, parameters, strict=True), t=t, exp=np.exp)
        return eval(model.replace("^", "**"), scope)

    steps = 1e-30j * np.diag(true)
    slopes = np.linalg.qr(np.array([curve(true + step).imag for step in steps]).T)[0]
    errors = np.random.default_rng(0).normal(size=len(t)) * noise * np.abs(curve(true)).max()
    y = curve(true) + errors - slopes @ (slopes.T @ errors)
    result = solved(
        f"parameters: {{t: {t.tolist()}, y: {y.tolist()}}}\n"
        f"variables: {dict(zip(names, start, strict=True))}\n"
        f"f: sum(({model.replace('t', 't[i]')} - y[i])^2 for i in 1..{len(t)})"
    )
    assert tuple(result["variables"].values()) == approx(true, rel=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "variables: {x: 100}\nf: -exp(-x^2)",
        "variables: {x: 900}\nf: 1 - exp(-x) + (1 + exp(-x))^-1",
        "variables: {x: 1, m: 300}\nf: (x - 2)^2 + (exp(-(m - 3)^2) - 1)^2",
        "variables: {a: 1, r: 900}\nf: sum((a*(1 - exp(-r*i)) - 3*(1 - exp(-i/2)))^2 for i in 1..5)",
        "variables: {x: 50}\nf: erf(x)^2",
    ],
)
def test_a_plateau_is_not_optimal(text, run):
    result = run(text)
    assert result["status"] == "stalled" and "plateau" in result["message"]


@pytest.mark.parametrize("text", ["variables: [x]\nf: x^4", "variables: [x, y]\nf: (x*y)^2 + y^2"])
def test_a_flat_minimum_is_no_plateau(text, solved):
    assert solved(text)["objective"] == 0


@pytest.mark.parametrize("money", [1e-12, 1])
@pytest.mark.parametrize("off", [1e-15, 1e-12, 1e-8])
def test_a_tip_that_is_no_minimum_is_not_optimal(off, money, run):
    """Newton's step is tiny there. The least value is at x = 1.5."""
    text = f"variables: {{x: {1 - off!r}, y: {1 + off!r}}}\nf: {money}*(sqrt((x - 1)^2 + (y - 1)^2) - 2*x + (x - 1)^2)"
    assert run(text, "--max-iter", 0)["status"] == "iteration_limit"
    assert run(text)["variables"] == approx({"x": 1.5, "y": 1})
