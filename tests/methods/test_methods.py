"""ADMM, the cutting planes, the exact penalty and SOR; and all eleven against each other."""

import logging
import sys
from itertools import pairwise

import numpy as np
import pytest
from conftest import PAPERS, flags, report
from pytest import approx
from random_problems import Separable, stacked
from scipy import sparse

from dualsolve.linear.kkt import KKTSystem
from dualsolve.methods.catalog import METHODS


def curved(seed):
    """A strictly convex objective that ties all variables together, in a ball and a half-space."""
    random = np.random.default_rng(seed)
    data = {
        "M": random.normal(size=(3, 3)),
        "p": 3 * random.normal(size=3),
        "a": random.normal(size=3),
    }
    return f"""
        parameters: { {name: values.round(2).tolist() for name, values in data.items()} }
        variables: ['x[3]']
        minimize: sum((x[i] - p[i])^2 + sum(M[i, j]*x[j] for j in 1..3)^2/4 for i in 1..3)
        subject_to:
          ball: sum(x[i]^2 for i in 1..3) <= 1
          side: sum(a[i]*x[i] for i in 1..3) >= -0.1
    """


FAMILIES = {
    "separable": (lambda seed: Separable(seed).text(), {"sor"}),
    "quadratic": (lambda seed: Separable(seed, is_quadratic=True).text(), set()),
    "curved": (curved, {"sor", "admm"}),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", FAMILIES)
def test_every_method_that_applies_agrees_with_multipliers(family, seed, write):
    make, refusing = FAMILIES[family]
    path = write(make(seed))
    expected, objections = report("run", path), report("validate", path)["methods"]
    assert {name for name, why in objections.items() if why} == refusing
    for method in METHODS.keys() - refusing:
        result = report("run", path, "--method", method)
        assert (method, result["status"]) == (method, "optimal")
        for key in ("variables", "multipliers", "bound_multipliers"):
            assert stacked(result[key]) == approx(stacked(expected[key]), abs=1e-5), method
        assert result["dual_bound"] is None or result["dual_bound"] <= expected["objective"] + 1e-7


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "arguments",
    [["sor"], ["sor", "-oomega=1.7"], ["exact-penalty"], ["exact-penalty", "-odirection=gradient"]],
    ids=" ".join,
)
def test_theta_never_falls(seed, arguments, run):
    problem = Separable(seed, is_quadratic=True)
    history = run(problem.text(), "--method", *arguments, "--max-iter", 300)["history"]
    theta = np.array([row["theta"] for row in history])
    assert np.diff(theta).min() >= -1e-11 and theta[0] < theta[-1] <= problem.reference()[1] + 1e-9


def two_blocks(seed, term):
    random = np.random.default_rng(seed)
    data = {
        name: random.normal(size=shape).round(2)
        for name, shape in [("A", (2, 3)), ("B", (2, 3)), ("p", 3)]
    }
    text = f"""
        parameters: { {name: values.tolist() for name, values in data.items()} }
        variables:
          x[3]: {{lower: -0.4}}
          z[3]: {{upper: 0.3}}
        minimize: sum((x[i] - p[i])^2 + {term} for i in 1..3)
        subject_to:
          link[k in 1..2]: sum(A[k, i]*x[i] + B[k, i]*z[i] for i in 1..3) == 0.1
    """
    return text, data["B"]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("term", ["(z[i] + p[i])^2", "cosh(z[i] + p[i])"])
def test_lemma_1_holds_row_by_row(seed, term, solved):
    (text, B), c = two_blocks(seed, term), 0.8
    rows = solved(text, "--method", "admm", "-o", f"c={c}")["history"][1:]

    def distance(one, other):
        moved = B @ (np.array(one["variables"]["z"]) - other["variables"]["z"])
        stepped = stacked(one["multipliers"]) - stacked(other["multipliers"])
        return c * moved @ moved + stepped @ stepped / c

    best = solved(text, "--tol", 1e-12)
    assert len(rows) > 10
    for row, following in pairwise(rows):
        assert distance(following, row) <= distance(row, best) - distance(following, best) + 1e-10


def test_a_quadratic_block_is_factored_once(solved, monkeypatch):
    calls, factor = [], KKTSystem.factor
    monkeypatch.setattr(KKTSystem, "factor", lambda *arguments: calls.append(factor(*arguments)))
    result = solved((PAPERS / "luenberger-ye-14-7-two-blocks.yaml").read_text())
    assert len(calls) == 2 and result["iterations"] > 20


def test_three_blocks_diverge_at_the_spectral_radius():
    result = report("run", PAPERS / "luenberger-ye-14-7-three-blocks.yaml", "-o", "scheme=direct")
    sizes = np.log([np.linalg.norm(stacked(row["multipliers"])) for row in result["history"][100:]])
    assert np.exp(np.polyfit(range(len(sizes)), sizes, 1)[0]) == approx(1.027839, abs=2e-5)


@pytest.mark.parametrize("blocks", ["", "blocks: [[x], [y, z]]", "blocks: [[z], [y], [x]]"])
@pytest.mark.parametrize("scheme", ["convergent", "direct"])
def test_admm_with_inequalities_and_bounds(blocks, scheme, solved):
    text = f"""
        variables: {{x: {{lower: 0}}, y: , z: {{upper: 0.5}}}}
        minimize: x*log(x) - x + (y - 3)^2 + (z - 3)^2
        subject_to: [-1 <= y + z <= 2, x - y >= -9, y + z >= 0]
        {blocks}
    """
    result = solved(text, "--method", "admm", "-o", f"scheme={scheme}")
    assert result["variables"] == approx({"x": 1, "y": 1.5, "z": 0.5}, abs=1e-6)
    assert result["multipliers"] == approx({"c1": 3, "c2": 0, "c3": 0}, abs=1e-6)


def test_admm_balances_c_unless_it_is_given(solved):
    text = "variables: [x, z]\nf: 1000*((x - 4)^2 + z^2)\nh: x - z\nblocks: [[x], [z]]"
    assert solved(text, "--method", "admm")["history"][-1]["c"] > 50
    assert {row["c"] for row in solved(text, "--method", "admm", "-o", "c=900")["history"]} == {900}


@pytest.mark.parametrize("method", ["kelley", "supporting-hyperplane"])
class TestCuttingPlanes:
    @pytest.mark.parametrize("options", [{"drop": "true"}, {"cuts": "all"}])
    def test_options(self, method, options, solved):
        result, plain = (solved(curved(0), "--method", method, *flags(**o)) for o in (options, {}))
        assert result["objective"] == approx(plain["objective"])
        assert (max(row["cuts"] for row in result["history"]) <= 8) == ("drop" in options)

    def test_the_bound_rises_to_the_optimum(self, method, solved):
        result = solved(curved(1), "--method", method)
        bounds = [row["bound"] for row in result["history"] if row["bound"] is not None]
        assert np.diff(bounds).min() >= -1e-9 and bounds[-1] == result["dual_bound"]
        assert result["objective"] - 1e-4 < bounds[-1] <= result["objective"] + 1e-9

    def test_the_box_grows_to_a_far_solution(self, method, solved):
        result = solved(
            "variables: [x, y]\nf: x + y\ng: (x - 5000)^2 + y^2 - 2", "--method", method
        )
        assert result["variables"] == approx({"x": 4999, "y": -1}, abs=1e-5)

    def test_an_unbounded_problem_is_not_solved_by_the_box(self, method, run):
        result = run("variables: [x, y]\nf: -x\ng: y^2 - 1", "--method", method)
        assert (result["status"], result["dual_bound"]) == ("diverged", None)

    def test_a_vertex_outside_the_domain(self, method, solved):
        text = "variables: {x: 1, y: {start: 1, lower: 0}}\nf: x + y\ng: 2 - log(x) - log(y)"
        assert solved(text, "--method", method)["objective"] == approx(2 * np.e)

    def test_a_cut_that_disproves_convexity(self, method, run):
        text = "variables: [x, y]\nf: (x - 1)^2 + y^2 + 2*sin(3*x)*sin(2*y)\nstart: [0.2, 0.3]"
        result = run(text, "--method", method)
        assert (
            result["status"] == "stalled"
            and "the objective (line 2) is not convex" in result["message"]
        )

    def test_infeasible(self, method, run):
        text = "variables: [x, y]\nf: x\ng: [x^2 + y^2 - 1, 3 - x - y]"
        assert run(text, "--method", method)["status"] == "infeasible"


def test_supporting_hyperplanes_need_only_a_convex_set(solved):
    text = "variables: [x, y]\nf: -x - y\ng: 0.5 - exp(-x^2 - y^2)"
    result = solved(text, "--method", "supporting-hyperplane")
    assert result["objective"] == approx(-np.sqrt(2 * np.log(2)))


def test_a_stationary_point_of_theta_that_is_no_solution(run):
    # With 1/gamma equal to the curvature, θ is constant in x.
    result = run("variables: {x: 5}\nf: x^2", "--method", "exact-penalty", "-o", "gamma=0.5")
    assert result["status"] == "stalled" and "no solution" in result["message"]


def test_gamma_is_raised_where_the_curvature_falls(solved):
    result = solved("variables: {x: 3}\nf: exp(x) - 0.01*x", "--method", "exact-penalty")
    assert result["variables"]["x"] == approx(np.log(0.01))
    assert result["history"][0]["gamma"] < 100 < result["history"][-1]["gamma"]


def test_exact_penalty_with_a_linear_objective():
    result = report("run", PAPERS / "luenberger-ye-14-8.yaml", "--method", "exact-penalty")
    assert (result["status"], result["objective"]) == ("optimal", approx(-np.sqrt(5)))


def test_sor_with_a_singular_matrix_and_a_zero_row(solved):
    text = "variables: [x, y]\nf: (x - 1)^2 + y\ng: [x - y, 0*x - 1]"
    assert solved(text, "--method", "sor")["variables"] == approx({"x": 0.5, "y": 0.5}, abs=1e-6)


def sparse_program(tmp_path, n):
    band = sparse.diags_array(
        [-np.ones(n - 1), 4 * np.ones(n), -np.ones(n - 1)], offsets=[-1, 0, 1]
    )
    sparse.save_npz(tmp_path / "C.npz", band.tocsr())
    return f"""
        parameters: {{n: {n}, C: {{file: C.npz}}}}
        variables:
          x[n]: {{lower: 0}}
        minimize: sum(x[i]*C[i, j]*x[j] for i in 1..n, j in 1..n)/2 - sum(sin(i)*x[i] for i in 1..n)
    """


def test_the_compiled_sweep_is_the_plain_one(run, tmp_path, monkeypatch, caplog):
    arguments = sparse_program(tmp_path, 6000), "--method", "sor", "--max-iter", 2
    compiled = run(*arguments)
    monkeypatch.setitem(sys.modules, "numba", None)
    with caplog.at_level(logging.WARNING):
        assert run(*arguments)["variables"]["x"] == approx(compiled["variables"]["x"], abs=1e-14)
    assert "numba" in caplog.text


@pytest.mark.parametrize(
    ("method", "text", "fault"),
    [
        ("sor", "f: x^2\ng: {disc: x^2 - 1}", "disc (line 3)"),
        ("sor", "f: exp(x)", "the objective (line 2)"),
        ("admm", "f: x^2\ng: {disc: x^2 - 1}", "disc (line 3)"),
        ("admm", "f: -x^2", "the objective (line 2)"),
        ("admm", "f: (x - y)^2\nblocks: [[x], [y]]", "ties together x, y"),
        ("kelley", "f: x\nh: {ring: x^2 - 1}", "ring (line 3)"),
        ("supporting-hyperplane", "f: x\nh: {ring: x^2 - 1}", "ring (line 3)"),
        ("exact-penalty", "f: x + y\ng: -x", "the objective (line 2)"),
    ],
)
def test_a_problem_that_does_not_fit(method, text, fault, refusal):
    message = refusal("variables: [x, y]\n" + text, "--method", method)
    assert fault in message and "--method multipliers" in message
