"""The dual methods on separable problems, with and without integers."""

from itertools import product

import numpy as np
import pytest
import yaml
from conftest import EXAMPLES, PAPERS, flags, report
from pytest import approx
from random_problems import Separable
from scipy.optimize import brentq, linprog

PAIRS = """
    variables:
      x[4]:
      y[4]:
    minimize: sum((x[i] - i)^2 + (y[i] - x[i])^2 for i in 1..4)
    subject_to:
      disc[i in 1..4]: x[i]^2 + y[i]^2 <= 8
      total: sum(x[i] + y[i] for i in 1..4) <= 12
"""


@pytest.mark.parametrize(
    ("options", "structure"),
    [
        ({}, "4 blocks of 2 variables; 1 constraint dualized, 4 kept inside"),
        ({"keep": "none"}, "4 blocks of 2 variables; 5 constraints dualized"),
        ({"keep": "total"}, "1 block of 8 variables; 4 constraints dualized, 1 kept inside"),
        (
            {"keep": "disc[3],disc[4]"},
            "4 blocks of 2 variables; 3 constraints dualized, 2 kept inside",
        ),
    ],
)
def test_partial_duality(options, structure, solved):
    result = solved(PAIRS, "--method", "dual-ascent", *flags(direction="newton", **options))
    assert result["structure"] == structure
    assert result["dual_bound"] == approx(solved(PAIRS)["objective"])


def test_an_unknown_name_in_keep(refusal):
    assert "did you mean 'total'" in refusal(PAIRS, "--method", "dual-ascent", "-o", "keep=totl")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "arguments",
    [
        *(["dual-ascent", f"-odirection={rule}"] for rule in ("steepest", "cg", "bfgs", "newton")),
        ["dual-ascent", "-ostep=0.1"], ["subgradient"], ["subgradient", "-ostep=0.1"],
        ["dual-cutting-plane"], ["dual-cutting-plane", "-ostabilize=false"],
        *(["proximal", f"-ostep={rule}"] for rule in ("constant", "minimize", "orthogonal", "newton")),
        ["proximal", "-oinner=multipliers"], ["proximal", "-oinexact=true"],
        ["proximal", "-oc=0.5", "-oalpha=1.5", "-ogrowth=1.1"],
    ],
    ids=" ".join,
)  # fmt: skip
def test_convex_problems_against_slsqp(seed, arguments, solved):
    problem = Separable(seed)
    result = solved(problem.text(), "--method", *arguments, "--max-iter", 20000)
    assert result["variables"]["x"] == approx(problem.reference()[0], abs=1e-5)


@pytest.mark.parametrize("rule", ["polyak", "diminishing"])
def test_subgradient_steps_approach_a_linear_program(rule, run):
    problem = Separable(0, is_linear=True)
    best = linprog(problem.b, problem.B, problem.q, problem.A, problem.p, bounds=(-3, 3))
    options = flags(step=rule, target=best.fun)
    result = run(problem.text(), "--method", "subgradient", *options, "--max-iter", 1500)
    assert best.fun - 0.1 <= result["dual_bound"] <= best.fun + 1e-9
    assert result["objective"] == approx(best.fun, abs=0.1)
    assert result["residuals"]["feasibility"] < 0.02


def test_the_dual_function_of_the_local_example(run):
    text = (PAPERS / "luenberger-ye-14-2.yaml").read_text()
    history = run(text + "multipliers: {h1: 3}", "-o", "step=0.05")["history"]
    for row in history:
        lam = row["multipliers"]["h1"]
        assert row["dual"] == approx(-4 * lam * (5 * lam**2 + 1) / (4 * lam**2 - 1))
    assert run(text)["history"][0]["dual"] is None and len(history) > 10


def test_steepest_ascent_has_the_canonical_rate():
    history = report("run", PAPERS / "luenberger-ye-table-14-1.yaml")["history"]
    errors = history[-1]["dual"] - np.array([row["dual"] for row in history[5:9]])
    assert (errors[1:] / errors[:-1] <= 0.160330 + 1e-3).all()


def test_a_lagrangian_that_never_has_a_minimum(run):
    result = run("variables: [x, y]\nf: -x*y\nh: x + 4*y - 1", "--method", "dual-ascent")
    assert result["status"] == "stalled" and "--method proximal" in result["message"]


def test_a_local_dual_value_is_no_bound(solved):
    text = "variables: {x: 1, y: 1}\nf: x^4 - 2*x^2 + x/2 + y^4 - 2*y^2\nh: x - y"
    result = solved(text, "--method", "dual-ascent")
    assert result["dual_bound"] is None and "local" in result["structure"]


def test_the_bound_of_a_maximum_is_above_it():
    result = report("run", PAPERS / "luenberger-ye-14-4-dam.yaml", "--max-iter", 1)
    assert result["dual_bound"] > report("run", PAPERS / "luenberger-ye-14-4-dam.yaml")["objective"]


def test_free_variables_in_a_linear_program(solved):
    text = "variables: [x, y]\nf: x + y\nsubject_to: [x + 2*y >= 4000, 2*x + y >= 5000]"
    result = solved(text, "--method", "dual-cutting-plane")
    assert result["variables"] == approx({"x": 2000, "y": 1000})


def test_proximal_convexifies_and_stays_separable(solved):
    result = solved(
        """
        variables:
          p[300]: {start: 1, lower: 0.2, upper: 3}
        minimize: sum(p[i]^2/2 + 0.3*sin(3*p[i] + i) for i in 1..300)
        h: sum(p[i] for i in 1..300) - 360
        """,
        "--method", "proximal",
    )  # fmt: skip
    assert "dual-ascent: 300 blocks of 1 variable" in result["structure"]
    assert result["history"][-1]["c"] < 1 / 1.7  # the least curvature is 1 - 0.3·9


def test_proximal_says_when_c_is_too_large_for_the_dual():
    result = report("run", PAPERS / "bertsekas-table-1.yaml", *flags(c=10, inner="dual-ascent"))
    assert result["status"] == "stalled" and "inner=multipliers" in result["message"]


def test_inexact_subproblems_take_fewer_inner_iterations(solved):
    def inner(inexact):
        result = solved(Separable(1).text(), "--method", "proximal", *flags(c=0.3, inexact=inexact))
        return sum(row["inner"] for row in result["history"])

    assert inner("true") < inner("false")


def in_order(values):
    """Those of a family by label, as nested lists."""
    return list(map(in_order, values.values())) if isinstance(values, dict) else values


def data_of(name):
    parameters = yaml.safe_load((EXAMPLES / name).read_text())["parameters"]
    return {key.partition("[")[0]: np.array(in_order(value)) for key, value in parameters.items()}


@pytest.mark.parametrize("method", ["dual-cutting-plane", "subgradient"])
@pytest.mark.parametrize("keep", ["capacity", "done", "none"])
def test_assignment_against_brute_force(method, keep):
    data = data_of("assignment.yaml")
    cost, hours, available = data["cost"], data["hours"], data["available"]
    plans = [np.eye(3)[:, list(machines)] for machines in product(range(3), repeat=7)]
    best = min((cost * x).sum() for x in plans if ((hours * x).sum(axis=1) <= available).all())

    result = report("run", EXAMPLES / "assignment.yaml", "--method", method, "-o", f"keep={keep}")
    x, prices = np.array(in_order(result["variables"]["x"])), result["multipliers"]
    assert (x.sum(axis=0) == 1).all() and ((hours * x).sum(axis=1) <= available).all()
    assert result["dual_bound"] <= best + 1e-9 <= result["objective"] + 1e-9 <= 1.05 * best
    assert (result["status"] == "optimal") == (result["dual_bound"] > result["objective"] - 1e-6)

    # The bound itself, from every choice of each block at the reported prices.
    done, capacity = (np.array(in_order(prices[name])) for name in ("done", "capacity"))
    net = cost + done + capacity[:, None] * hours
    loads = np.array(list(product((0, 1), repeat=7)))
    least = {
        "capacity": sum((loads[loads @ hours[i] <= available[i]] @ net[i]).min() for i in range(3)),
        "done": net.min(axis=0).sum(),
        "none": np.minimum(net, 0).sum(),
    }[keep]
    assert result["dual_bound"] == approx(least - done.sum() - capacity @ available)


@pytest.mark.parametrize("method", ["dual-cutting-plane", "subgradient"])
def test_unit_commitment_against_brute_force(method):
    d = data_of("unit-commitment.yaml")

    def output(price, on):
        return on * np.clip((price - d["fuel"]) / (2 * d["wear"]), d["least"], d["most"])

    def cost(p, on):
        return d["standing"] * on + d["fuel"] * p + d["wear"] * p**2

    def cheapest(demand):
        choices = [
            on
            for on in map(np.array, product((0, 1), repeat=4))
            if on @ d["least"] <= demand <= on @ d["most"]
        ]
        prices = [brentq(lambda y, on=on: output(y, on).sum() - demand, 0, 100) for on in choices]
        return min(cost(output(y, on), on).sum() for y, on in zip(prices, choices, strict=True))

    result = report(
        "run", EXAMPLES / "unit-commitment.yaml", "--method", method, "-o", "keep=floor,ceiling"
    )
    best, prices = (
        sum(map(cheapest, d["demand"])),
        -np.array(in_order(result["multipliers"]["supply"])),
    )
    profits = [np.maximum(0, y * output(y, 1) - cost(output(y, 1), 1)).sum() for y in prices]
    assert result["dual_bound"] == approx(prices @ d["demand"] - sum(profits))
    assert 0.98 * best < result["dual_bound"] <= best
    assert result["objective"] == approx(best)


@pytest.mark.parametrize("method", ["dual-cutting-plane", "subgradient"])
def test_integers_that_cannot_meet_their_constraint(method, run):
    text = "variables:\n  x[2]: {lower: 0, upper: 1, integer: true}\nf: x[1]\ng: {need: '3 - x[1] - x[2]'}"
    result = run(text, "--method", method)
    assert result["status"] == "infeasible" and "need" in result["message"]


@pytest.mark.parametrize("method", ["multipliers", "penalty", "dual-ascent", "proximal"])
def test_other_methods_refuse_integers_by_name(method, refusal):
    message = refusal("variables: {trucks: {integer: true}}\nf: trucks^2", "--method", method)
    assert "trucks" in message and "--method subgradient" in message
