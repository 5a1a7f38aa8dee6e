"""The default method on each kind of trouble. Every value is worked out by hand."""

import math

import pytest
from conftest import cli
from pytest import approx

from dualsolve.methods.catalog import METHODS

POSITIVE = "variables: {x: {lower: 0}, y: {lower: 0}}\n"


@pytest.mark.parametrize("of_rows", [1e-10, 1, 1e10])
@pytest.mark.parametrize("of_objective", [1e-10, 1, 1e10])
@pytest.mark.parametrize(
    ("objective", "row", "answer"),
    [
        ("(x - 3)^2 + (y - 4)^2", "x^2 + y^2 - 1", (0.6, 0.8)),
        ("-x - 2*y", "x + 3*y - 6", (6, 0)),
        ("exp(-x) + exp(-y)", "x + y - 2", (1, 1)),
    ],
)
def test_the_scale_of_a_formula_changes_nothing(objective, row, answer, of_objective, of_rows, run):
    result = run(f"{POSITIVE}f: {of_objective}*({objective})\ng: {of_rows}*({row})")
    assert tuple(result["variables"].values()) == approx(answer, abs=1e-6)
    assert result["status"] == "optimal"


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        # Scale
        ("variables: {x: -1.2, y: 1}\nf: 1e-10*(100*(y - x^2)^2 + (1 - x)^2)", {"x": 1, "y": 1}),
        ("variables: {x: {lower: 0, upper: 10}}\nf: 1e12 + exp(x) - 5*x", {"x": math.log(5)}),
        (POSITIVE + "f: (1e9*x - 2)^2 + (1e-9*y - 1)^2\ng: 1e9*x + 1e-9*y - 2", {"y": 5e8}),
        ("variables: [x, y]\nf: x + y\nsubject_to: [x*y >= 1e12, x >= 0]", {"x": 1e6, "y": 1e6}),
        ("variables: [x, y]\nmaximize: x + y\ng: [x - 1e15, y - x]", {"y": 1e15}),
        # Redundant rows, fixed variables, and no multipliers
        ("variables: [x, y]\nf: x^2 + y^2\nh: [x + y - 2, 2*x + 2*y - 4, x*y - 1]", {"x": 1}),
        ("variables: {x: {lower: 0, upper: 0}, y: }\nf: sqrt(x) + (y - 2)^2", {"y": 2}),
        ("variables: {x: {lower: 1, upper: 1}}\nf: x^2\ng: x - 2", {"x": 1}),
        ("variables: {x: 1}\nf: x\nh: x^2", {"x": 0}),
        # A subproblem without a minimum
        ("variables: {x: 3}\nf: -exp(x^2)\nh: x - 1", {"x": 1}),
        ("variables: {x: 10}\nf: -x^5\ng: x - 1", {"x": 1}),
        # Where line-search interior methods stall (Wächter and Biegler 2000)
        ("variables: {x: -2, y: {start: 1, lower: 0}, z: {start: 1, lower: 0}}\nf: x\nh: [x^2 - y - 1, x - z - 0.5]", {"x": 1}),
        # Domains
        ("variables: [x]\nf: x - log(x)", {"x": 1}),
        ("variables: {x: {start: 1, lower: 0}}\nf: sqrt(x)", {"x": 0}),
        # Kinks
        ("parameters: {v: [1, 2, 3, 4, 50]}\nvariables: [a, b]\nf: sum(abs(a*i + b - v[i]) for i in 1..5)", {"a": 1, "b": 0}),
        ("parameters: {v: [0, 1, 0]}\nvariables: [a, b]\nf: max(abs(a*i + b - v[i]) for i in 1..3)", {"a": 0, "b": 0.5}),
        ("variables: [x]\nmaximize: min(x, 2 - x, 5)", {"x": 1}),
        ("variables: [x, y]\nf: (x - 3)^2 + (y - 0.5)^2\ng: abs(x) + abs(y) - 1", {"x": 1, "y": 0}),
        ("variables: {x: 2, y: 1}\ndefinitions: {size: abs(x) + abs(y)}\nf: (size + 1)^2 + x", {"x": 0, "y": 0}),
        ("variables: {x: {start: 0.5, lower: -1, upper: 1}}\nf: 1/(2 - abs(x)) + x/10", {"x": 0}),
    ],
)  # fmt: skip
def test_solved(text, answer, solved):
    found = solved(text)["variables"]
    assert {name: found[name] for name in answer} == approx(answer, rel=1e-6, abs=1e-6)


STATIONARY_STARTS = [
    ("variables: [x, y]\nf: x*y\ng: x^2 + y^2 - 2", -1),
    ("variables: [x, y]\nf: -x^2 - y^2\nsubject_to: [-1 <= x <= 1, -2 <= y <= 2]", -5),
    ("variables: [x]\nf: x^3\ng: -1 - x", -1),
    ("variables: [x, y, z]\nf: -x*y*z\ng: x^2 + y^2 + z^2 - 3", -1),
    ("variables: [x, y]\nf: y^2 - x^4 + x^6", -4 / 27),
    ("variables: [x, y]\nf: x^3 - 3*x*y^2 + (x^2 + y^2)^2", -27 / 256),
    ("variables: [x]\nf: x^2 + min(0, x)", -1 / 4),
    ("variables: [x]\nf: x^2 - abs(x)", -1 / 4),
    ("variables: [x, y]\nf: x^2 + y^2\nsubject_to: [x*y >= 4]", 8),
    ("variables: {x: {lower: 0, upper: 1}}\nf: -x^2", -1),
    (POSITIVE + "f: (x - 1)^2 + (y - 1)^2\nh: x*y", 1),
    ("variables: ['x[300]']\nf: sum(cos(x[i]) for i in 1..300)", -300),
]


@pytest.mark.parametrize(("text", "least"), STATIONARY_STARTS)
def test_saddles_maxima_and_flat_starts_are_left(text, least, solved):
    assert solved(text)["objective"] == approx(least)


@pytest.mark.parametrize(("text", "least"), STATIONARY_STARTS[:8])
@pytest.mark.parametrize("method", METHODS)
def test_no_method_calls_a_saddle_optimal(method, text, least, write):
    ran = cli("run", write(text), "--method", method, "--max-iter", 60, "--time-limit", 1, "-q")
    if ran.exit_code == 0:
        assert float(ran.stdout.split("objective ")[1].split()[0].rstrip(",")) == approx(least)


def test_the_textbook_method_says_that_it_is_at_a_saddle(run):
    result = run(STATIONARY_STARTS[0][0], "-o", "textbook=true")
    assert result["status"] == "stalled" and "saddle" in result["message"]


def test_a_cusp_without_multipliers(run):
    """Hock and Schittkowski's problem 13."""
    text = "variables: {x: -2, y: -2}\nf: (x - 2)^2 + y^2\nsubject_to: [(1 - x)^3 >= y, x >= 0, y >= 0]"
    assert run(text)["variables"] == approx({"x": 1, "y": 0}, abs=1e-4)
    assert "none may exist" in run(text, "--max-iter", 20)["message"]


def test_a_long_sum_inside_a_function(solved):
    # The slope 2(x[i] - i/n) + 2·sum is zero for each i.
    n = 5000
    result = solved(
        f"variables: ['x[{n}]']\nf: sum((x[i] - i/{n})^2 for i in 1..{n}) + sum(x[i] for i in 1..{n})^2"
    )
    assert sum(result["variables"]["x"]) == approx(1 / 2)
    assert result["multipliers"] == {} and len(result["variables"]["x"]) == n


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("variables: [x, y]\nf: x\nsubject_to: {disc: x^2 + y^2 <= 1, far: x + y >= 3, idle: y <= 9}", "disc, far cannot all hold"),
        ("variables: [x]\nh: x^2 + 1", "h1 cannot hold"),
        ("variables: {x: {lower: 0, upper: 1}}\nsubject_to: {need: x >= 3}", "need cannot hold within the bounds of x"),
        ("variables: [x, y]\nf: -x\nsubject_to: [x - y >= 1, x - y <= 0]", "c1, c2 cannot all hold"),
        ("variables: [x]\nf: x^2\nsubject_to: {never: 1 <= 0}", "never cannot hold"),
        ("variables: [x]\nsubject_to: [1e-10*x >= 2e-10, 1e-10*x <= 1e-10]", "c1, c2 cannot all hold"),
        ("variables: [x]\nh: sin(x) - 2", "another start may do better"),
        (
            "variables: ['x[999]']\nsubject_to:\n  up[998]: x[i+1] >= x[i]\n  a: x[5] >= 2\n  b: x[7] <= 1",
            "up ([5], [6]), a, b cannot all hold",
        ),
    ],
)  # fmt: skip
def test_infeasible(text, message, run, write):
    assert message in run(text)["message"]
    assert cli("run", write(text)).exit_code == 3


def test_the_least_violating_point_is_reported(run):
    # (x - 1)² + (1000·(3 - x))² is least at (1 + 3e6)/(1 + 1e6).
    result = run("variables: [x]\nf: x^2\nsubject_to: [x <= 1, 1000*x >= 3000]")
    assert result["variables"]["x"] == approx((1 + 3e6) / (1 + 1e6), abs=1e-8)


@pytest.mark.parametrize(
    ("text", "running"),
    [
        ("variables: [x, y, z]\nf: z^2 + x\nh: x + y", "y -> +inf and x -> -inf"),
        ("variables: {x: {start: 1, lower: 0}}\nmaximize: log(x)", "x -> +inf"),
        ("variables: [x, y]\nf: -x\ng: x^2 - y", "x, y -> +inf"),
        ("variables: {x: 1, y: 1}\nf: -x\nh: x*y - 1", "x -> +inf"),
        ("variables: {x: 2, y: 3}\nf: -x\nh: x*y - 7", "x -> +inf"),
        ("variables: {x: -1, y: 1}\nf: x + y\nh: x^2*y - 1", "x -> -inf"),
        ("variables: {x: 1, y: {start: 1, lower: 0}}\nmaximize: x\ng: 1 - x*y", "x"),
        ("variables: {x: 1, y: {start: 1, lower: 0}}\nmaximize: x\ng: x*y - 1", "x -> +inf"),
        ("variables: {x: 1, y: 1, z: 1}\nf: -x\nh: [x*y - 1, z - y^2]", "x -> +inf"),
        ("variables: {x: 2, y: 1}\nf: -x\nh: x^2 - y^2 - 1", "x, y -> +inf"),
        ("variables: {x: 1, y: 1}\nf: -y\nh: y - x^3", "y -> +inf"),
        ("variables: {x: 1, y: 1}\nf: -x\nh: y - sqrt(x)", "x, y -> +inf"),
        ("variables: {x: 1, y: 0}\nf: -x\nh: y - log(x)", "x -> +inf"),
        ("variables: {x: 1, y: 0}\nf: y - x\nh: y - atan(x)", "x -> +inf"),
        ("variables: [x]\nmaximize: exp(x)", "x -> +inf"),
        ("variables: ['x[999]']\nf: -x[1]\ng:\n  up[998]: x[i] - x[i+1]", "x[1], x[2]"),
    ],
)
def test_unbounded(text, running, run, write):
    assert running in run(text)["message"]
    assert cli("run", write(text)).exit_code == 4


@pytest.mark.parametrize(
    "text", ["variables: {x: {lower: 1}}\nf: 1/x", "variables: [x]\nf: exp(-x)"]
)
def test_an_infimum_that_is_never_reached(text, run):
    assert run(text)["status"] in ("stalled", "diverged")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("variables: {x: -5}\nf: x - log(x)", ":2: f: `log(x)` has no finite value at x = -5"),
        ("variables: {x: 1000}\nf: exp(x)", "`exp(x)` has no finite value at x = 1000"),
        ("variables: {'x[3]': [1, -2, 1]}\ng:\n  c[3]: 1 - sqrt(x[i])", ":3: c[2]: `sqrt(x[i])` has no finite value at x[2] = -2"),
        ("variables: {x: -3}\ndefinitions: {root: sqrt(x)}\nf: root^2", ":2: root: `sqrt(x)`"),
    ],
)  # fmt: skip
def test_a_formula_that_cannot_be_evaluated(text, message, run):
    result = run(text)
    assert result["status"] == "evaluation_error" and message in result["message"]


ONE = "variables: {x: {start: 1, lower: 0}}\n"


@pytest.mark.parametrize(
    ("text", "least"),
    [
        (ONE + "f: -log(x)\ng: log(x) - 60", -60),
        (ONE + "f: 1e-22*x - log(x)", 1 - 22 * math.log(10)),
        (ONE + "f: 1e-12*x - sqrt(x)", -2.5e11),
        (ONE + "f: 1e-24*x^2 - x", -2.5e23),
        (ONE + "f: -x\ng: x - 1e25", -1e25),
        (ONE + "f: x\ng: 1/x - 1e-15", 1e15),
        (ONE + "f: x\ng: 40 - log(x)", math.exp(40)),
        (ONE + "f: (1e-10/x)^12 - 2*(1e-10/x)^6", -1),
        ("variables: [x]\nf: 1e36*x^4 - 1e18*x^2", -1 / 4),
        ("variables: [x, y]\nf: 1e-9*x^3 + 1e-12*x^4 + y^2", -27 / 256),
    ],
)
def test_a_large_number_proves_nothing(text, least, run):
    """Each has a minimum, very far from the start or very near."""
    result = run(text)
    assert result["status"] not in ("infeasible", "unbounded")
    assert result["status"] != "optimal" or result["objective"] == approx(least)


@pytest.mark.parametrize("f", ["log(x)", "-1/x", "-1e-30*x", "-sqrt(x)"])
def test_no_floor_at_a_pole_or_far_out(f, run):
    assert run(f"{ONE}f: {f}")["status"] == "unbounded"


@pytest.mark.parametrize("f", ["-x/(1 + x)", "-atan(x)", "-tanh(x)"])
def test_an_asymptote_is_no_answer(f, run):
    assert run(f"{ONE}f: {f}")["status"] in ("stalled", "diverged")


@pytest.mark.parametrize("method", ["proximal", "penalty", "multipliers"])
def test_a_huge_multiplier_passes_no_slope_off_as_rounding(method, run):
    """At the tip of the cone the constraint's gradient vanishes."""
    text = "variables: {x: 1, y: 2, t: {start: 200, lower: 0}}\nf: t\nh: x^2 + (x - 2*y)^2 - t^2"
    result = run(text, "--method", method, "--evaluator=compiled", "--max-iter=300")
    assert result["status"] != "optimal" or result["residuals"]["stationarity"] <= 1e-6
    assert result["objective"] == approx(0, abs=1e-4)
