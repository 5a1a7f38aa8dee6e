"""A bound, and a proof that there is no feasible point, must be true for every input."""

import math
from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT, cli, flags, report
from known_minima import planted, plants, whole
from pytest import approx

from dualsolve.core.iterate import Goal, Iterate, LowerBound
from dualsolve.verdict.certificates import Floors, Ground, from_floor
from dualsolve.verdict.judge import Judge

BINARY, WHOLE, POSITIVE = (
    "{lower: 0, upper: 1, integer: true}",
    "{lower: 0, integer: true}",
    "{lower: 0}",
)
CUTS = ("--method", "dual-cutting-plane")


def problem(variables, objective, rows):
    return f"variables: {{{variables}}}\nminimize: {objective}\nsubject_to: [{rows}]"


def assert_true_claims(result, known):
    noise = 1e-9 * max(known.unit, abs(known.least) if known.least < math.inf else 0)
    assert result["dual_bound"] is None or result["dual_bound"] <= known.least + noise
    assert result["status"] != "infeasible" or known.least == math.inf


@pytest.mark.parametrize("decades", [0, 9])
@pytest.mark.parametrize("seed", range(8))
def test_whole_numbers_against_brute_force(seed, decades, run):
    known = whole(seed, decades)
    result = run(known.text, *CUTS, "-o", "keep=none")
    assert_true_claims(result, known)
    if result["status"] == "optimal":
        assert result["objective"] == approx(known.least, abs=1e-7 * known.unit)


@pytest.mark.parametrize("decades", [0, 6])
@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_plants_against_brute_force(seed, decades, run):
    known = plants(seed, decades)
    keep = flags(keep="c0,c1" if seed % 2 else "none")
    assert_true_claims(run(known.text, *CUTS, *keep, "--time-limit", 2), known)


@pytest.mark.parametrize("method", ["dual-cutting-plane", "kelley", "supporting-hyperplane"])
@pytest.mark.parametrize("seed", range(2, 8))
def test_planted_minima_bound_the_bounds(seed, method, run):
    known = planted(seed, decades=6 * (seed % 2))
    result = run(known.text, "--method", method, "--max-iter", 40, "--time-limit", 1)
    assert_true_claims(result, known)
    assert result["status"] != "duality_gap"


@pytest.mark.parametrize("penalty", [[], ["--penalty", 1]])
@pytest.mark.parametrize("seed", range(2, 12))
def test_the_dual_at_planted_multipliers_is_at_most_the_minimum(seed, penalty, write):
    known = planted(seed, decades=6 * (seed % 2))
    at = ",".join(f"{name}={float(y)!r}" for name, y in known.multipliers.items())
    found = report("dual", write(known.text), "--at", at, *penalty)
    if found.get("is_global"):
        assert found["value"] <= known.least + 1e-9 * max(known.unit, abs(known.least))


@pytest.mark.parametrize(
    ("variables", "objective", "row", "y", "value"),
    [
        ("x: 1, y: 2", "10*sqrt(x^2 + y^2)", "x - y >= 2", 7, 14),
        ("x: 0, y: 0", "10*sqrt((x - 3)^2 + (y + 1)^2)", "x - y >= 2", 7, -14),
        (f"x: 1, y: 2, n: {BINARY}", "abs(x - y) + abs(x + y) + n", "x >= 2", 1, 2),
        (f"x: {POSITIVE}", "50*x^1.1", "x >= 1", 30, 30 - 30 / 11 * (30 / 55) ** 10),
        ("x: 0", "exp(-x)", "x >= 1", 0, 0),
        ("x: {lower: 1}", "1/x + 2", "x >= 4", 0, 2),
        (f"x: 0, n: {BINARY}", "exp(-x) + (n - 0.6)^2", "x >= 1", 0, 0.16),
        ("x: {lower: 0, upper: 1e12}", "-1e-11*x", "x >= 0", 0, -10),
        (f"n: {WHOLE}", "abs(n - 3)", "n >= 1", 0.5, -1),
    ],
)
def test_dual_values_at_kinks_and_down_tails(variables, objective, row, y, value, write):
    found = report("dual", write(problem(variables, objective, row)), "--at", f"c1={y}")
    assert found["is_global"] and found["grounds"]
    assert found["value"] == approx(value, rel=1e-9, abs=1e-100)


@pytest.mark.parametrize(
    "objective", ["-log(x)", "(x - y)^2 - 1e-9*x", "sqrt(x^2 + y^2) - 1.01*x", "1/x - 1e-13*y"]
)
def test_a_slow_fall_is_no_infimum(objective, write):
    path = write(problem("x: {lower: 1}, y: 2", objective, "x >= 0"))
    assert "no minimum" in cli("dual", path, "--at", "c1=0").stdout


def test_the_augmented_dual_at_the_tip_of_a_norm(write):
    path = write(problem("x: 1, y: 2", "10*sqrt(x^2 + y^2)", "x - y == 2"))
    found = report("dual", path, "--at", "c1=-1", "--penalty", 1)
    assert found["is_global"] and found["value"] == approx(1 * 2 + 2**2 / 2)  # at x = y = 0


@pytest.mark.parametrize(
    ("text", "options", "least"),
    [
        (problem(f"a: {BINARY}, b: {BINARY}", "4e15*a + 5e15*b", "a + b >= 1"), {}, 4e15),
        (problem(f"a: {BINARY}, b: {BINARY}", "4e-15*a + 5e-15*b", "a + b >= 1"), {}, 4e-15),
        (problem(f"a: {BINARY}, b: {BINARY}", "a - b", "a + b == 2"), {}, 0),
        (problem(f"a: {WHOLE}, u: 1", "(a - 3)^2 + u^4", "a + u <= 9"), {}, 0),
        (problem(f"a: {WHOLE}, b: {WHOLE}", "-3*a - 2*b", "a + b <= 400, a - b <= 100"), {}, -1050),
        (
            problem(
                f"o: {BINARY}, m: {POSITIVE}, w: {POSITIVE}, v: {POSITIVE}",
                "500*o - m - w",
                "m <= 1000*o, w + v <= 3",
            ),
            {"keep": "c1"},
            -503,
        ),
        (  # To open pays only from m = 280,000 on, and most at m + 1 = 2.5e7.
            problem(
                f"o: {BINARY}, m: {POSITIVE}, w: {POSITIVE}, v: {POSITIVE}",
                "500*o - o*sqrt(m + 1) + 1e-4*m - w",
                "w + v <= 3",
            ),
            {},
            500 - 5000 + 2499.9999 - 3,
        ),
    ],
)
def test_integer_minima_in_any_units_and_beyond_any_box(text, options, least, solved):
    result = solved(text, *CUTS, *flags(**options))
    near = approx(least, rel=1e-8, abs=0 if least else 1e-12)
    assert result["objective"] == near and result["dual_bound"] == near
    assert result["dual_bound"] <= result["objective"]


@pytest.mark.parametrize("method", ["dual-cutting-plane", "subgradient"])
@pytest.mark.parametrize("cost", [1e-12, 1e12])
def test_a_ray_proves_that_unbounded_integers_conflict(method, cost, run):
    text = problem(f"a: {WHOLE}, b: {WHOLE}", f"{cost}*(a + b)", "a + b <= 4, a + 2*b >= 100")
    assert run(text, "--method", method)["status"] == "infeasible"


@pytest.mark.parametrize(
    ("objective", "status"),
    [("x*exp(x) + 4*z", "stalled"), ("z - x^2", "duality_gap"), ("1e-12*(z - x^2)", "duality_gap")],
)
def test_a_gap_is_not_the_lack_of_a_proof(objective, status, run):
    text = problem("x: {lower: 0, upper: 4}, z: {lower: 0, upper: 4}", objective, "x + z == 3")
    assert run(text, "--method", "dual-ascent")["status"] == status


def test_a_master_with_tiny_costs_is_not_trusted(run):
    text = problem("x: {lower: 0, upper: 1e12}, y: 0", "-1e-11*x", "y^2 <= 1")
    assert run(text, "--method", "kelley")["dual_bound"] == approx(-10)


def test_a_bound_above_a_feasible_objective_is_withdrawn(load):
    loaded = load(problem(f"a: {BINARY}, b: {BINARY}", "a + 2*b", "a + b >= 1"))
    false = from_floor(Floors.on(Ground.TANGENT, np.r_[1.5], np.r_[1.5]), np.zeros(1))
    judge, feasible = Judge(loaded, 1e-8, Goal()), Iterate(np.r_[1.0, 0.0], np.zeros(1))
    found = judge.hear(replace(feasible, dual_bound=false))
    assert judge.bound.value == -math.inf and judge.verdict(found) is None


def test_only_the_certificates_make_a_bound():
    with pytest.raises(TypeError):
        LowerBound(0.0, 0.0, np.zeros(0))
    makers = [p.name for p in (ROOT / "dualsolve").rglob("*.py") if "(LowerBound)" in p.read_text()]
    assert makers == ["certificates.py"]
