"""`dual`: the dual written out, as a problem file, and evaluated at a point."""

import math

import numpy as np
import pytest
import sympy
from conftest import PAPERS, cli, report
from pytest import approx

CIRCLE, GAP = PAPERS / "luenberger-ye-14-2.yaml", PAPERS / "rockafellar-gap.yaml"
QUADRATIC = PAPERS / "luenberger-ye-14-1-quadratic.yaml"
CIRCLE_DUAL = "-4*lambda_h1*(5*lambda_h1^2 + 1)/(4*lambda_h1^2 - 1)"

PATIENT = "--time-limit", 100  # so that a busy machine finds the same closed forms


def is_same(one, other):
    return sympy.simplify(sympy.sympify(one) - sympy.sympify(other)) == 0


def best_of_dual(path, tmp_path):
    written = tmp_path / "dual.yaml"
    assert cli("dual", path, "--output", written).exit_code == 0
    result = report("run", written)
    assert result["status"] == "optimal"
    return result["objective"]


def test_the_dual_of_a_quadratic_program():
    expected = "-(3*mu_g1^2 + 2*mu_g1*mu_g2 + 3*mu_g2^2)/4 + 3*mu_g1 - 2*mu_g2"  # (14.6)
    found = report("dual", QUADRATIC)
    assert is_same(found["objective"], expected)
    assert found["nonnegative"] == ["mu_g1", "mu_g2"]


def test_a_closed_form_comes_with_where_it_holds():
    found = report("dual", CIRCLE, *PATIENT)
    assert is_same(found["objective"], CIRCLE_DUAL)
    (condition,) = found["conditions"]
    assert sympy.sympify(condition).as_set() == sympy.Interval.open(sympy.S.Half, sympy.oo)


def test_a_closed_form_with_a_variable_at_its_bound():
    found = report("dual", PAPERS / "luenberger-ye-14-4-budget.yaml", *PATIENT)
    # Each activity takes max(0, benefit/price - 1); the benefits are 1, 3, 4 and 5.
    assert found["minimizer"]["x_1"] == "0"
    assert is_same(found["minimizer"]["x_2"], "3/mu_budget - 1")
    holds = sympy.And(*map(sympy.sympify, found["conditions"]))
    assert holds.as_set() == sympy.Interval.open(1, 3)
    best = sum(benefit * math.log(benefit / 2) for benefit in (3, 4, 5))
    assert float(sympy.sympify(found["objective"]).subs("mu_budget", 2)) == approx(best)


def test_without_a_closed_form_it_is_wolfes():
    found = report("dual", GAP)
    assert found["kind"] == "wolfe"
    (stationary,) = found["constraints"]
    assert is_same(stationary.removesuffix("== 0"), "lambda_h1 - 2*x - mu_x_lower + mu_x_upper")


def test_latex():
    assert r"3 \lambda(\mbox{g1})" in cli("dual", QUADRATIC, "--format", "latex").stdout


def test_people_read_one_name_for_a_multiplier_and_programs_the_released_one():
    assert "λ(h1)*(x - 1/3) - λ(x, lower)*x" in cli("dual", GAP, *PATIENT).stdout
    assert "lambda_h1*(x - 1/3)" in cli("dual", GAP, "--format", "csv", *PATIENT).stdout
    assert "\nλ(h1) " in cli("dual", GAP, "--at", "h1=1").stdout
    assert "name,at,gradient\nh1," in cli("dual", GAP, "--at", "h1=1", "--format", "csv").stdout


def test_the_chain_has_the_books_dual_function():
    chain, (lam, mu) = (
        PAPERS / "luenberger-ye-table-14-1.yaml",
        sympy.symbols("lambda_lambda lambda_mu"),
    )
    found, c = (
        report("dual", chain, *PATIENT),
        [sympy.Rational(41 - 2 * i, 2) for i in range(1, 21)],
    )
    roots = [sympy.sqrt((ci + lam) ** 2 + mu**2) for ci in c]
    assert sympy.sympify(found["objective"]) == -16 * mu - sum(roots)
    assert is_same(found["minimizer"]["y_3"], -(c[2] + lam) / roots[2])  # (14.30)
    assert found["conditions"][0] == "lambda_mu < 0"
    printed = cli("dual", chain, *PATIENT).stdout
    assert "sum(-sqrt(λ(mu)^2 + (a + λ(lambda))^2))" in printed and printed.count("\n") < 20


@pytest.mark.parametrize(
    ("objective", "bounds"),
    [
        ("maximize: sum(i*log(1 + x[i]) for i in 1..12)", "lower: 0"),  # four are at the bound
        ("minimize: sum(exp(x[i] - i/5) for i in 1..12)", "start: 0"),
        ("minimize: sum(i/x[i] for i in 1..6) + sum((x[i] - 1)^2 for i in 7..12)", "lower: 0.01"),
    ],
)
def test_a_sum_of_like_blocks_is_the_dual_function(write, objective, bounds):
    path = write(f"variables:\n  x[12]: {{{bounds}}}\n{objective}\nh: sum(x) - 7")
    found, best = report("dual", path, *PATIENT), report("run", path)
    at = {"lambda_h1": best["multipliers"]["h1"]}
    assert all(sympy.sympify(each).subs(at) for each in found["conditions"])
    formulas = [found["objective"], *found["minimizer"].values()]
    values = [float(sympy.sympify(each).subs(at)) for each in formulas]
    assert values == approx([best["objective"], *best["variables"]["x"]], abs=1e-6)


def test_a_solution_between_two_branches_gets_one_of_them(write):
    # At the best price, 5, x[5] = 5/5 - 1 is just at its lower bound and x[10] at its upper.
    text = (
        "variables:\n  x[14]: {lower: 0, upper: 1}\nmaximize: sum(i*log(1 + x[i]) for i in 1..14)"
    )
    found = report("dual", write(text + "\ng: sum(x) - 7"), *PATIENT)
    assert all(sympy.sympify(each).subs("mu_g1", 5.25) for each in found["conditions"])


def test_a_long_wolfe_dual_is_only_outlined(write):
    text = "variables:\n  x[30]: {lower: 0, upper: 1}\nf: -sum(i*x[i]^2 for i in 1..30)\nh: sum(x) - 2.5"
    printed = cli("dual", write(text), *PATIENT).stdout
    assert "λ(h1)" in printed and printed.count("\n") < 20
    assert len(report("dual", write(text), *PATIENT)["constraints"]) == 30


@pytest.mark.parametrize(
    ("name", "value"), [("han-mangasarian-linear", -14), ("han-mangasarian-algorithm-2", 1.875)]
)
def test_the_dual_file_has_the_papers_value(tmp_path, name, value):
    assert best_of_dual(PAPERS / f"{name}.yaml", tmp_path) == approx(value)


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("maximize: 3*x[1] + x[2] + 7", 14),  # 2*x[1] + 10, at the bound x[1] = 2
        ("minimize: 3*x[1] + x[2] + 7", 12),  # at x[1] = 1, where the range's lower end holds
        ("minimize: x[1]^2 + 3*x[2]", 6.75),  # Q is singular; x[1] = 3/2
        ("maximize: -x[1]^2 - x[2]^2", -4.5),
    ],
)
def test_the_dual_file_with_every_kind_of_limit(write, tmp_path, objective, value):
    text = f"""
        variables:
          x[2]: {{lower: -5, upper: 2}}
        {objective}
        subject_to:
          total: x[1] + x[2] == 3
          range: -1 <= x[1] - x[2] <= 4
    """
    assert best_of_dual(write(text), tmp_path) == approx(value)


def test_only_a_convex_program_has_a_dual_file():
    ran = cli("dual", CIRCLE, "--format", "yaml")
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert "convex quadratic" in ran.stderr


def test_the_value_and_derivatives_follow_the_closed_form():
    found, phi = report("dual", CIRCLE, "--at", "h1=2"), sympy.sympify(CIRCLE_DUAL)
    expected = [float(phi.diff("lambda_h1", k).subs("lambda_h1", 2)) for k in range(3)]
    assert [found["value"], found["gradient"]["h1"], found["hessian"][0][0]] == approx(expected)


@pytest.mark.parametrize("multiplier", [0, 0.5])
def test_no_value_where_the_lagrangian_has_no_minimum(multiplier):
    # At 1/2 it is convex, and falls without end along x = y.
    assert "no minimum" in cli("dual", CIRCLE, "--at", f"h1={multiplier}").stdout


def test_the_augmented_dual():
    # Without y the Lagrangian is (1 + c/2)x² + (2 + λ)x - 1, so φ = -(2 + λ)²/(4 + 2c) - 1.
    found = report("dual", PAPERS / "luenberger-ye-14-5.yaml", "--at", "h1=1", "--penalty", 2)
    shown = [found["value"], found["gradient"]["h1"], found["hessian"][0][0]]
    assert shown == approx([-17 / 8, -3 / 4, -1 / 4])


def test_an_inequality_takes_no_negative_multiplier():
    ran = cli("dual", QUADRATIC, "--at", "g1=-1")
    assert ran.exit_code == 2
    assert "negative" in ran.stderr


@pytest.mark.parametrize(("u1", "u2"), [(-1, 1), (4, -1), (-2, 5), (0.01, -3)])
def test_the_conjugate_of_example_5_1_on_both_parts_of_its_domain(u1, u2):
    found = report("dual", PAPERS / "bertsekas-example-5-1.yaml", "--conjugate", f"x=[{u1},{u2}]")
    assert found["value"] == approx(2 / 3 * abs(u1) ** 1.5 / abs(u2) ** 0.5)


def test_the_conjugate_of_example_5_1():
    found = report("dual", PAPERS / "bertsekas-example-5-1.yaml", "--conjugate", "x=[1,-1]")
    assert found["value"] == approx(2 / 3)
    assert found["gradient"]["x"] == approx([1, 1 / 3])
    # The derivatives of x[1] = √(-u[1]/u[2]) and of x[2] = x[1]³/3.
    assert np.array(found["hessian"]) == approx(np.full((2, 2), 1 / 2), abs=1e-6)


@pytest.mark.parametrize("k", [-2, 0, 1])
def test_the_conjugate_of_example_5_2_on_each_branch(k):
    path = PAPERS / "bertsekas-example-5-2.yaml"
    found = report("dual", path, "--conjugate", "x=[1/2,2]", "--set", f"k={k}")
    assert found["gradient"]["x"] == approx([2 * k * math.pi - math.pi / 6, 3**0.5 / 2])
    assert found["value"] == approx(3**0.5 / 2 + math.pi / 12 - k * math.pi)


@pytest.mark.parametrize("method", ["dual-ascent", "subgradient", "dual-cutting-plane"])
def test_no_method_takes_a_bound_from_a_lagrangian_that_falls_along_a_line(run, method):
    # At the multiplier 1/2 the Lagrangian is (x - y)²/2 - 3x + 2, and the optimum is -8.
    text = "variables: {x: 3, y: 1}\nf: -x*y\nh: (x - 3)^2 + y^2 - 5\nmultipliers: {h1: 0.5}"
    bound = run(text, "--method", method, "--max-iter", 30)["dual_bound"]
    assert bound is None or bound <= -8 + 1e-6
