"""`--gap`: the split, each way to minimize blocks, and what is reported."""

import subprocess
import sys

import numpy as np
import pytest
from conftest import EXAMPLES, cli, report
from pytest import approx
from random_blocks import NUMPY
from scipy.optimize import minimize_scalar

from dualsolve.decomposition.closing.bundle import Bundle

N = 120
A = (0.618034 * np.arange(1, N + 1) % 1)[:, None]
HEAD = f"parameters: {{n: {N}, 'a[i in 1..n]': 'mod(0.618034*i, 1)'}}\n"
X = np.linspace(0, 4, 4001)
SWITCH = "\n  own[i in 1..n]: x[i] <= 4*u[i]"
TRIPLE = "\n  own[i in 1..n]: x[i] == sum(w[i, k] for k in 1..3)/3 + 3*u[i]"


def model(cost, rows="", slack=""):
    """Blocks in x, which must add up to n. The others appear only if a formula has them."""
    others = {
        "u[i]": "u[n]: {lower: 0, upper: 1, integer: true}",
        "w[i": "w[n, 3]: {lower: 0, upper: 1}",
        "short": "short: {lower: 0}",
    }
    declared = "".join(
        f"\n  {v}" for k, v in others.items() if k in cost + rows + (slack and "short")
    )
    return (
        f"{HEAD}variables:\n  x[n]: {{lower: 0, upper: 4}}{declared}\n"
        f"minimize: sum({cost} for i in 1..n) {slack and f'+ {slack}*short'}\n"
        f"subject_to:\n  need: sum(x) {slack and '+ short'} >= n{rows}"
    )


def dual_value(costs, dearest=50):
    """By a grid for each block, and a search for the one price."""
    lagrangian = lambda y: (costs - y * X).min(axis=1).sum() + N * y  # noqa: E731
    return -minimize_scalar(lambda y: -lagrangian(y), bounds=(0, dearest), options={"xatol": 1e-9}).fun  # fmt: skip


RIPPLES = model("(1 + a[i])*x[i] + abs(sin(pi*x[i]))"), (1 + A) * X + abs(np.sin(np.pi * X))
KINDS = {
    "in closed form": (model("(1 + a[i])*x[i]^2"), (1 + A) * X**2),
    "by Newton's method": (model("exp(a[i]*x[i])"), np.exp(A * X)),
    "at the ends": (
        model("(1 + a[i])*sqrt(x[i]) + u[i]", SWITCH), (1 + A) * np.sqrt(X) + (X > 0)),
    "by enumeration and in closed form": (
        model("x[i]^2 + (1 + 3*a[i])*u[i]", SWITCH), X**2 + (1 + 3 * A) * (X > 0)),
    "by enumeration, with Newton's": (
        model("exp(x[i]) + (1 + 3*a[i])*u[i]", SWITCH), np.exp(X) + (1 + 3 * A) * (X > 0)),
    "by interval branch and bound": RIPPLES,
    "by HiGHS": (
        model("2*x[i] + a[i]*u[i]", TRIPLE),
        2 * X + np.where(X <= 1, 0, np.where(X >= 3, A, np.inf))),
}  # fmt: skip


@pytest.mark.parametrize("way", KINDS)
def test_each_way_reaches_the_dual_value(way, solved):
    text, costs = KINDS[way]
    result, best = solved(text, "--gap", 2e-3), dual_value(costs)
    assert f"{N} blocks" in result["structure"] and "1 constraint dualized (need)" in result["structure"]  # fmt: skip
    assert f"minimized {way}" in result["structure"]
    assert best * (1 - 2e-3) <= result["dual_bound"] <= best * (1 + 1e-9)
    assert best * (1 - 1e-5) <= result["objective"] and sum(result["variables"]["x"]) > N - 1e-6


@pytest.mark.parametrize("arguments", [["-ostabilize=false"], ["--method=subgradient"]])
def test_the_other_masters_use_the_same_minimizers(arguments, solved):
    result = solved(RIPPLES[0], "--gap", 2e-3, *arguments)
    assert result["dual_bound"] <= dual_value(RIPPLES[1]) <= result["objective"] + 1e-6


def test_the_dual_function_is_global(write):
    found = report("dual", write(RIPPLES[0]), "--at", "need=1.5")
    assert found["is_global"] and "interval" in found["grounds"]
    assert found["value"] == approx((RIPPLES[1] - 1.5 * X).min(axis=1).sum() + 1.5 * N)


def test_a_slack_needs_no_upper_bound(solved):
    result = solved(model("(1 + a[i])*sqrt(x[i])", slack="0.55"), "--gap", 1e-4)
    assert result["objective"] == approx(dual_value((1 + A) * np.sqrt(X), 0.55), rel=1e-4)
    assert result["variables"]["short"] > 1


def test_a_long_sum_inside_a_formula_is_priced(solved):
    text = RIPPLES[0].split("subject_to")[0].rstrip() + " + 9*abs(sum(x) - n)"
    result = solved(text, "--gap", 2e-3)
    assert f"{N} blocks of 1 variable" in result["structure"]
    assert result["dual_bound"] <= dual_value(RIPPLES[1]) <= result["objective"] + 1e-6


def test_validate_tells_the_split_and_keep_overrides_it(write, run):
    text = KINDS["by enumeration and in closed form"][0]
    split = report("validate", write(text))["split"]
    assert split == run(text, "--max-iter", 0)["structure"] and "(need), 120 kept" in split
    assert "(need)" in cli("validate", write(text)).stdout
    assert "121 constraints dualized" in run(text, "--max-iter", 0, "-okeep=none")["structure"]


def test_a_problem_that_does_not_split_is_told_so(write):
    text = """
        variables: {"x[60]": {lower: -2, upper: 2}}
        minimize: sum(cos(3*x[i]) for i in 1..60)
        subject_to: {"link[i in 2..60]": "x[i] - x[i-1] <= 0.1"}
    """
    split = report("validate", write(text))["split"]
    assert "does not split" in split and "(link)" in split


@pytest.mark.parametrize("cost", ["log(z)", "1/(z - 0.5)", "tan(3*z)"])
def test_a_pole_is_named_and_leaves_no_bound(cost, run):
    text = f"""
        variables: {{x: {{lower: 0, upper: 4}}, z: {{lower: 0, upper: 1, start: 0.7}}}}
        minimize: sin(3*x) + {cost}
        subject_to: [x + z <= 3]
    """
    result = run(text, "--gap", 1e-3)
    assert result["dual_bound"] is None and result["message"].endswith("the block of z")


def test_a_block_that_is_too_large_is_named(run):
    text = """
        variables: {x: {lower: 0, upper: 4}, "z[12]": {lower: -1, upper: 1, start: 0.5}}
        minimize: sin(3*x) + sum(sin(z[i]*z[i+1]) for i in 1..11)
        subject_to: [x + sum(z) <= 3]
    """
    result = run(text, "--gap", 1e-3)
    assert (result["status"], result["dual_bound"]) == ("stalled", None)
    assert "the block of z[1]" in result["message"]


def test_a_narrow_well_is_found(solved):
    text = model("x[i] - 9*exp(-(1e5*(x[i] - 1 - a[i]))^2)")
    assert solved(text, "--gap", 1e-6)["variables"]["x"] == approx(1 + A.ravel(), abs=1e-6)


def test_a_minimum_of_zero_is_closed_to_the_tolerance(solved):
    text = "variables: {'x[4]': {lower: -2, upper: 3}}\nf: sum((x[i]^2 - 2)^2 for i in 1..4)\nh: sum(x)"
    assert solved(text, "--gap", 1e-4)["objective"] == approx(0, abs=1e-8)


def test_ctrl_c_reports_the_best_point_and_bound(run, monkeypatch):
    whole, propose, calls = run(RIPPLES[0], "--gap", 1e-9, "--max-iter", 12), Bundle.propose, []

    def interrupted(self, slight):
        if len(calls) == 3:
            raise KeyboardInterrupt
        calls.append(slight)
        return propose(self, slight)

    monkeypatch.setattr(Bundle, "propose", interrupted)
    result = run(RIPPLES[0], "--gap", 1e-9)
    last = result["history"][-1]
    assert result["status"] == "interrupted" and last == whole["history"][last["k"]]
    assert (result["objective"], result["dual_bound"]) == (last["objective"], last["bound"])
    assert result["residuals"]["feasibility"] <= 1e-8


def test_the_plot_draws_the_two_closing(tmp_path):
    pytest.importorskip("matplotlib")
    picture = tmp_path / "gap.svg"
    found = report("plot", EXAMPLES / "advertising.yaml", "--gap", 1e-3, "--output", picture)
    (series,) = found["series"].values()
    assert (np.diff(series["objective"]) >= 0).all() and (np.diff(series["bound"]) <= 0).all()
    assert series["gap"][-1] <= 1e-3 and "best objective" in picture.read_text("utf-8")


def test_highs_may_have_been_used_with_other_threads(write):
    script = """
import sys, highspy, dualsolve
highs = highspy.Highs()
highs.setOptionValue("output_flag", False), highs.setOptionValue("threads", 3)
highs.addVar(0, 1), highs.run()
from dualsolve.cli.main import dualsolve as command
for arguments in (sys.argv[1], "--gap=2e-3"), (sys.argv[2], "--method=kelley"):
    command(["run", "-q", *arguments], standalone_mode=False)
assert highs.run() == highspy.HighsStatus.kOk
"""
    paths = write(KINDS["by HiGHS"][0]), write("variables: [x]\nf: x\ng: x^2 - 1", "disc.yaml")
    ran = subprocess.run([sys.executable, "-c", script, *paths], capture_output=True, text=True)
    assert ran.returncode == 0 and ran.stdout.count("optimal: ") == 2, ran.stdout + ran.stderr


@pytest.mark.parametrize(
    ("row", "relation"),
    [("log(y + 2*x) + y", "=="), ("log(y + 2*x) + y", ">="), ("1 - 0.1/sqrt(y + 2*x) + y", ">="),
     ("atanh(y + 2*x - 1) + y", "=="), ("log10(y + 2*x) + 1 + y", ">=")],
)  # fmt: skip
def test_a_steep_row_does_not_excuse_its_violation(row, relation, run):
    """The least objective without the row is near the pole y = -2x."""
    text = f"""
        variables: {{x: {{lower: 0, upper: 1, start: 0.77}}, y: {{lower: -3, upper: 0, start: -1.36}}}}
        minimize: y^2 + atan(y) + cos(x - 0.7) + 0.1*x*y
        subject_to: {{steep: "{row} {relation} 0.4"}}
    """
    result = run(text, "--gap", 1e-4, "--max-iter", 2)
    value = eval(row, NUMPY | result["variables"])
    assert result["status"] != "optimal" or value > 0.4 - 1e-6
