"""`analyze` and `compare`: what is predicted must be what a run then does."""

import numpy as np
import pytest
from conftest import PAPERS, cli, flags, report
from pytest import approx

CHAIN, GAP = PAPERS / "luenberger-ye-table-14-1.yaml", PAPERS / "rockafellar-gap.yaml"
SADDLE = PAPERS / "bertsekas-table-1.yaml"
# One parameter each in the objective, a limit, a coefficient and an active bound.
PARAMETERS = {"weight": 2.0, "money": 4.0, "cost": 1.5, "cap": 0.5}
SPENDING = f"""
    parameters: {PARAMETERS}
    variables:
      x: {{start: 1, lower: 0}}
      y: {{start: 1, lower: 0}}
      z: {{start: 0.1, lower: 0, upper: cap}}
    maximize: weight*log(1 + x) + 3*log(1 + y) + 9*log(1 + z) - x*z/10
    subject_to:
      budget: x + cost*y + z <= money
"""


def column(result, name):
    return np.array([row[name] for row in result["history"]], dtype=float)


def compared(path, *arguments):
    return {entry["method"]: entry for entry in report("compare", path, *arguments)["methods"]}


def test_steepest_ascent_on_the_chain_has_the_canonical_rate():
    found = report("analyze", CHAIN)
    assert found["dual_hessian"] == approx({"least": 0.709621, "greatest": 1.657410}, abs=1e-6)
    assert found["rates"]["dual_ascent"] == approx(0.160330, abs=1e-6)
    errors = found["objective"] - column(report("run", CHAIN), "dual")
    # The rate is that of the worst start, which this one nearly is.
    assert 0.9 < errors[8] / errors[7] / found["rates"]["dual_ascent"] <= 1


@pytest.mark.parametrize("c", [2, 8])
def test_multipliers_converge_at_the_predicted_rate(c):
    path = PAPERS / "luenberger-ye-14-5.yaml"
    predicted = report("analyze", path, "--penalty", c)["rates"]["multipliers"]
    assert predicted == approx(2 / (2 + c))
    misses = column(report("run", path, *flags(textbook=True, growth=1, c=c)), "feasibility")
    assert misses[4] / misses[3] == approx(predicted, rel=1e-4)


@pytest.mark.parametrize("c", [1, 10])
def test_proximal_converges_at_the_predicted_rate(c):
    predicted = report("analyze", SADDLE, "--proximal-c", c)["rates"]["proximal"]
    # Along the unit tangent (4, -1)/√17 the curvature of -y1*y2 is 8/17.
    assert predicted == approx(1 / (1 + 8 * c / 17))
    third, fourth = (
        report("run", SADDLE, *flags(c=c), "--max-iter", k)["variables"]["y1"] - 1 / 2
        for k in (3, 4)
    )
    assert fourth / third == approx(predicted, rel=1e-4)


def test_the_thresholds_of_a_saddle():
    found = report("analyze", SADDLE)
    assert (found["second_order"], found["locally_convex"]) == ("sufficient", False)
    assert (found["least_penalty"], found["largest_proximal_c"]) == approx((1 / 8, 1))


def test_least_gamma_is_the_inverse_of_the_least_eigenvalue():
    found = report("analyze", PAPERS / "han-mangasarian-algorithm-2.yaml")
    assert found["least_gamma"] == approx(1 / (3 - 2**0.5))  # of [[4, 1], [1, 2]]


@pytest.mark.parametrize("name", PARAMETERS)
def test_sensitivities_match_solving_again(write, name):
    path, nudge = write(SPENDING), 1e-3
    found = report("analyze", path)["sensitivities"][name]
    above, below = (
        report("run", path, "--set", f"{name}={PARAMETERS[name] + h}", "--tol", 1e-11)
        for h in (nudge, -nudge)
    )
    slope = (above["objective"] - below["objective"]) / (2 * nudge)
    moves = {v: (above["variables"][v] - below["variables"][v]) / (2 * nudge) for v in "xyz"}
    assert found["objective"] == approx(slope, rel=1e-4)
    assert found["variables"] == approx(moves, abs=1e-4)


def test_a_size_has_no_derivative():
    found = report("analyze", CHAIN)["sensitivities"]
    assert found["n"]["objective"] is None
    assert found["L"]["objective"] == approx(6.759522, abs=1e-5)  # -μ


def test_a_price_is_said_in_the_problems_own_terms():
    said = " ".join(cli("analyze", PAPERS / "luenberger-ye-14-4-budget.yaml").stdout.split())
    assert "Raising the limit of budget by 1 raises the objective by about 2." in said


def test_exercise_3_has_a_negative_eigenvalue_and_no_tangent_space():
    path = PAPERS / "luenberger-ye-exercise-3.yaml"
    found = report("analyze", path)
    # The Hessian is [[0, 1], [1, 0]], and one variable is at its bound.
    assert (found["least_eigenvalue"], found["least_free_eigenvalue"]) == approx((-1, 0))
    assert found["tangent_curvature"] is None
    said = " ".join(cli("analyze", path).stdout.split())
    assert "least eigenvalue -1 Of the Lagrangian's Hessian." in said and "curves up" not in said


@pytest.mark.parametrize(
    ("text", "multiplier", "price"),
    [
        ("f: x^2\nsubject_to: {r: x == 1}", -2, 2),
        ("f: x^2\nsubject_to: {r: 1 == x}", 2, 2),
        ("f: x^2\nsubject_to: {r: x >= 1}", 2, 2),
        ("f: x^2\nsubject_to: {r: x <= -1}", 2, -2),
        ("f: x^2\nsubject_to: {r: 1 <= x <= 3}", -2, 2),
        ("maximize: -x^2\nsubject_to: {r: x >= 1}", 2, -2),
    ],
)
def test_a_multiplier_has_the_sign_of_run_beside_its_shadow_price(write, text, multiplier, price):
    path = write(f"variables: [x]\n{text}")
    said = " ".join(cli("analyze", path).stdout.split())
    assert f"multiplier value shadow price meaning λ(r) {multiplier} {price} " in said
    assert "largest prices,price,meaning\nr," in cli("analyze", path, "--format", "csv").stdout


def test_redundant_rows_are_named(write):
    text = """
        variables: [x, y, z]
        minimize: x^2 + y^2 + z^2
        subject_to: {once: x + y == 1, apart: z == 1, twice: 2*x + 2*y == 2}
    """
    found = report("analyze", write(text))
    assert (found["independent"], found["redundant"]["names"]) == (False, ["once", "twice"])


def test_a_limit_that_is_active_at_no_price_is_named(write):
    text = "variables: [x, y]\nminimize: x^2 + y^2\nsubject_to: {idle: x >= 0, dear: y >= 1}"
    found = report("analyze", write(text))
    assert not found["strict_complementarity"]
    assert found["weakly_active"]["constraints"]["names"] == ["idle"]


@pytest.mark.parametrize("path", [CHAIN, SADDLE, GAP], ids=lambda path: path.stem)
def test_the_recommendation_solves_the_problem(path):
    advice = report("analyze", path)["recommendation"]
    result = report("run", path, "--method", advice["method"], *flags(**advice["options"]))
    assert result["status"] == "optimal"


@pytest.mark.parametrize(("n", "method"), [(2, "proximal"), (200, "multipliers")])
def test_proximal_is_recommended_only_if_few_rows_join_the_blocks(write, n, method):
    text = f"""
        variables:
          x[{n}]:
          y[{n}]:
        minimize: sum(2*y[i]^2 - x[i]^2 for i in 1..{n})
        subject_to:
          link[i in 1..{n}]: x[i] - y[i] == 1
    """
    assert report("analyze", write(text))["recommendation"]["method"] == method


def test_a_saved_result_is_explained_and_not_solved_again(tmp_path):
    saved = tmp_path / "result.json"
    cli("run", CHAIN, "--output", saved)
    rates = report("analyze", CHAIN, "--result", saved)["rates"]
    assert rates["dual_ascent"] == approx(0.160330, abs=1e-6)
    ran = cli("analyze", CHAIN, "--result", saved, "--set", "L=15")
    assert ran.exit_code == 1
    assert "does not solve this problem" in " ".join(ran.stdout.split())


def test_a_large_problem_needs_no_dense_matrix(write):
    n = 100_000  # a dense Hessian would take 80 GB
    text = f"variables:\n  x[{n}]:\nf: sum(x[i]^2 for i in 1..{n})\n"
    found = report("analyze", write(text + f"h: sum(x[i] for i in 1..{n}) - 1"))
    assert found["least_eigenvalue"] == approx(2)
    assert found["dual_hessian"]["greatest"] == approx(n / 2)


def test_integers_are_refused():
    ran = cli("analyze", PAPERS / "luenberger-ye-14-1-integers.yaml")
    assert ran.exit_code == 2
    assert "integer" in ran.stderr


def test_compare_shows_which_methods_a_gap_stops():
    methods = compared(GAP, "--max-iter", 50)
    for name in ("multipliers", "penalty", "proximal"):
        assert (methods[name]["status"], methods[name]["objective"]) == ("optimal", approx(-1 / 9))
    assert methods["dual-cutting-plane"]["status"] == "duality_gap"
    assert methods["dual-cutting-plane"]["dual_bound"] == approx(-1 / 3)
    assert methods["admm"]["status"] == "not_applicable"
    assert "not convex" in methods["admm"]["message"]


def test_compare_observes_the_rate():
    # The residual is the dual's gradient, which goes as the root of the error in its value.
    rate = compared(CHAIN, "--max-iter", 20)["dual-ascent"]["rate"]
    assert rate == approx(0.160330**0.5, rel=0.05)
