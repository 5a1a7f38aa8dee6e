"""The method of multipliers and the penalty method, against the book and against derivations."""

import numpy as np
import pytest
from conftest import PAPERS, cli, flags, report
from pytest import approx

from dualsolve.linear import factorizations

EXAMPLE = PAPERS / "luenberger-ye-14-5.yaml"
# Hock and Schittkowski's problem 71, with the solution that they publish.
HS71 = """
    variables:
      x[4]: {start: [1, 5, 5, 1], lower: 1, upper: 5}
    minimize: x[1]*x[4]*(x[1] + x[2] + x[3]) + x[3]
    subject_to:
      - prod(x[i] for i in 1..4) >= 25
      - sum(x[i]^2 for i in 1..4) == 40
"""
HS71_X = [1, 4.7429994, 3.8211503, 1.3794082]


def column(result, name):
    return [row["multipliers"][name] for row in result["history"]]


@pytest.mark.parametrize("c", [2, 0.5, 10])
def test_textbook_iterates_follow_the_recurrence(c):
    result = report("run", EXAMPLE, *flags(textbook="true", c=c, growth=1))
    lam = np.array(column(result, "h1"))
    assert result["status"] == "optimal" and len(lam) > 8
    assert lam[1:] == approx((2 * lam[:-1] - 2 * c) / (2 + c), abs=1e-12)
    x = [row["variables"]["x"] for row in result["history"][1:]]
    assert x == approx(-(2 + lam[:-1]) / (2 + c), abs=1e-12)


def test_an_inequality_steps_by_the_positive_part(solved):
    # Minimizing x² + P_c(1 - x, μ) gives x = (μ + c)/(2 + c), so μ ← 2(μ + c)/(2 + c).
    text = "variables: [x]\nf: x^2\ng: [1 - x, x - 9]\nmultipliers: {g1: 7, g2: 3}"
    result = solved(text, *flags(textbook="true", c=2, growth=1))
    mu = np.array(column(result, "g1"))
    assert mu[1:] == approx((mu[:-1] + 2) / 2, abs=1e-10)
    assert column(result, "g2")[:3] == [3, 0, 0]


@pytest.mark.parametrize("update", ["newton", "line-search", "bfgs"])
def test_better_updates_find_one_multiplier_of_a_quadratic_at_once(update):
    result = report("run", EXAMPLE, *flags(textbook="true", c=2, growth=1, update=update))
    assert column(result, "h1")[1] == approx(-2, abs=1e-8)


@pytest.mark.parametrize("update", ["first-order", "newton", "line-search", "bfgs"])
@pytest.mark.parametrize("textbook", ["true", "false"])
def test_every_update_solves_hs71(update, textbook, solved):
    result = solved(HS71, *flags(textbook=textbook, update=update))
    assert result["variables"]["x"] == approx(HS71_X, abs=1e-6)
    assert result["objective"] == approx(17.0140173)


def test_penalty_iterates():
    result = report("run", EXAMPLE, "--method", "penalty", *flags(c=2, growth=4))
    c = 2 * 4.0 ** np.arange(result["iterations"])
    assert [row["variables"]["x"] for row in result["history"][1:]] == approx(-2 / (2 + c))
    assert (result["status"], result["multipliers"]["h1"]) == ("optimal", approx(-2))


def test_penalty_solves_hs71(solved):
    assert solved(HS71, "--method", "penalty")["variables"]["x"] == approx(HS71_X, abs=1e-6)


def test_without_an_objective_a_feasible_point_is_found(solved):
    found = solved("variables: [x, y]\nh: [x^2 + y^2 - 4]\ng: [1 - x, 1 - y]")["variables"]
    assert found["x"] ** 2 + found["y"] ** 2 == approx(4) and min(found.values()) >= 1 - 1e-8


def test_a_large_model_with_a_known_answer(solved):
    n = 50_000
    result = solved(f"""
        variables:
          p[{n}]: {{lower: 0}}
        minimize: sum(p[i]*log(p[i]) + i/{n}*p[i] for i in 1..{n})
        h: sum(p[i] for i in 1..{n}) - {n}
    """)
    gibbs = np.exp(-np.arange(1, n + 1) / n)
    assert np.abs(result["variables"]["p"] - n * gibbs / gibbs.sum()).max() < 1e-6
    assert "variables" not in result["history"][0]


@pytest.mark.parametrize("heavy_work", [-np.inf, np.inf])
def test_a_grid_with_either_factorization(heavy_work, solved, monkeypatch):
    """A membrane whose rim is a plane lies in that plane."""
    monkeypatch.setattr(factorizations, "HEAVY_WORK", heavy_work)
    result = solved("""
        parameters:
          n: 80
          free[i in 0..n, j in 0..n]: 9*min(1, i, j, n - i, n - j)
        variables:
          v[i in 0..n, j in 0..n]: {lower: (i + 2*j)/n - free[i, j], upper: (i + 2*j)/n + free[i, j]}
        minimize: sum(cosh(v[i+1, j] - v[i, j]) + cosh(v[i, j+1] - v[i, j]) for i in 0..n-1, j in 0..n-1)
    """)
    i, j = np.indices((81, 81))
    assert np.abs(result["variables"]["v"] - (i + 2 * j) / 80).max() < 1e-5


def test_a_long_chain_of_rows_takes_few_steps(solved):
    """The least effort that takes p from 0 to 1 is a constant u = 1."""
    result = solved("""
        parameters: {n: 30000}
        variables:
          p[k in 0..n]:
          u[k in 1..n]: {lower: -2, upper: 2}
        minimize: sum(cosh(u[k]) for k in 1..n)/n
        subject_to:
          ends[k in 0..1]: p[k*n] == k
          step[k in 1..n]: p[k] == p[k-1] + u[k]/n
    """)
    assert result["objective"] == approx(np.cosh(1))
    assert sum(row["steps"] for row in result["history"]) < 40


@pytest.mark.parametrize(
    ("options", "missing"),
    [
        (["-oalpha=2"], "textbook=true"),
        (["-oepsilon=1"], "textbook=true"),
        (["-oalpha=2", "-otextbook=true", "-oupdate=bfgs"], "update=first-order"),
    ],
)
def test_an_option_that_would_be_idle_is_refused(options, missing, refusal):
    assert f"no effect without {missing}" in refusal("variables: [x]\nf: x^2", *options)


def test_an_epsilon_without_a_proof_says_so(write, caplog):
    path = write("variables: [x, y]\nf: exp(x) + exp(-y) + y^4\nh: x + y - 1")
    ran = cli("run", path, "-otextbook=true", "-oepsilon=0.1")
    assert ran.exit_code == 0 and "only estimated" in caplog.text


def test_a_step_that_is_too_long_is_named(run):
    result = run("variables: [x]\nf: x^2\nh: x - 1", "-otextbook=true", "-ogrowth=1", "-oalpha=9")
    assert result["status"] == "diverged" and "alpha" in result["message"]
