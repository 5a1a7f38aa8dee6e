"""ADMM, SOR and the exact penalty with their default options, which scale and adapt."""

import numpy as np
import pytest
from pytest import approx
from random_problems import stacked

from dualsolve.decomposition.minimizers.projected_newton import ProjectedNewton

TUNED = ["admm", "sor", "exact-penalty"]


def program_in_wild_units(seed):
    """A strictly convex program built round a known solution, with x[j] in units of u[j]."""
    random = np.random.default_rng(seed)
    M, A = random.normal(size=(6, 6)), random.normal(size=(4, 6))
    C, x = M.T @ M + np.eye(6), random.normal(size=6)
    prices, slacks = np.array([1.0, 2, 0, 0]), np.array([0, 0, 1.0, 2])
    u, r = 10.0 ** random.integers(-4, 5, 6), 10.0 ** random.integers(-4, 5, 4)
    data = {
        "C": C / np.outer(u, u),
        "d": -(C @ x + A.T @ prices) / u,
        "A": r[:, None] * A / u,
        "b": r * (A @ x + slacks),
    }
    text = f"""
        parameters: { {name: values.tolist() for name, values in data.items()} }
        variables: ['x[6]']
        minimize: sum(x[i]*(d[i] + sum(C[i, j]*x[j] for j in 1..6)/2) for i in 1..6)
        subject_to:
          row[k in 1..4]: sum(A[k, j]*x[j] for j in 1..6) <= b[k]
    """
    return text, x * u, prices / r


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("finish", ["true", "false"])
@pytest.mark.parametrize("method", TUNED)
def test_units_do_not_matter(method, finish, seed, solved):
    text, x, prices = program_in_wild_units(seed)
    result = solved(text, "--method", method, "-o", f"finish={finish}")
    assert stacked(result["variables"]) == approx(x, rel=1e-4)
    assert stacked(result["multipliers"])[:2] == approx(prices[:2], rel=1e-4)
    marked = [row["k"] for row in result["history"] if row.get("finish")]
    assert marked == ([result["iterations"]] if finish == "true" else [])


@pytest.mark.parametrize(
    ("method", "option"), [("admm", "c=1"), ("sor", "gamma=2"), ("exact-penalty", "gamma=2")]
)
def test_a_given_penalty_is_the_published_method(method, option, solved):
    text = "variables: [x, y]\nf: (x - 2)^2 + x*y + y^2\ng: x - y - 1"
    history = solved(text, "--method", method, "-o", option)["history"]
    assert not any("finish" in row or "steps" in row for row in history)


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("f: x^2 + y\ng: [x + y - 1, 3 - x - y]", "infeasible"),
        ("f: x^2\ng: [1e6*(x + y) - 1e6, 1e-3*(3 - x - y)]", "infeasible"),
        ("f: x^2 - y\ng: x - y", "unbounded"),
    ],
)
def test_admm_finds_a_ray(text, status, run):
    assert run(f"variables: [x, y]\n{text}", "--method", "admm")["status"] == status


def test_the_exact_penalty_is_lent_curvature_where_it_has_none(solved):
    # The largest rectangle of perimeter 8 is the square of side 2.
    text = "variables: {x: 1, y: 2.5}\nf: -x*y\nh: x + y + (x - y)^4/100 - 4"
    result = solved(text, "--method", "exact-penalty")
    assert result["variables"] == approx({"x": 2, "y": 2}, abs=1e-6)
    assert result["history"][0]["epsilon"] > 0


@pytest.mark.parametrize(
    "term",
    [
        "a[i]*(x[i] - 3)^2", "x[i]*(a[i]*x[i] - 9)", "-a[i]*log(1 + 2*x[i])", "exp(1 - a[i]*x[i])",
        "a[i]/(x[i] + 1)", "x[i]*log(x[i]/a[i])", "x[i]*(log(x[i]) - a[i])", "-a[i]*sqrt(x[i])",
        "a[i]*(x[i] - 2)^4", "a[i]*x[i]^1.5 - 9*x[i]", "(x[i] + 1)^(-a[i])",
        "a[i]*sqrt(1 + (x[i] - 2)^2)", "-a[i]*sqrt(16 - x[i]^2) - x[i]",
    ],
)  # fmt: skip
def test_a_block_by_formula_is_the_block_by_newton(term, solved, monkeypatch):
    text = f"""
        parameters: {{a: [1, 1.5, 2, 4]}}
        variables: {{'x[4]': {{start: 0.5, lower: 0.01, upper: 3}}}}
        minimize: sum({term} for i in 1..4)
        subject_to: [sum(x) == 3.1]
    """
    expected, calls, minimize = solved(text), [], ProjectedNewton.minimize
    monkeypatch.setattr(
        ProjectedNewton, "minimize", lambda *a, **k: calls.append(1) or minimize(*a, **k)
    )
    result = solved(text, "--method", "dual-ascent", "-o", "direction=newton")
    assert stacked(result["variables"]) == approx(stacked(expected["variables"]), abs=1e-6)
    assert not calls
    assert result["dual_bound"] == approx(expected["objective"], rel=1e-7, abs=1e-7)
