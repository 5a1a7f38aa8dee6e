"""SOR without ε, and the supporting hyperplanes' interior point and inexact search."""

from itertools import pairwise

import numpy as np
import pytest
from conftest import PAPERS, cli, flags, report
from pytest import approx
from random_problems import stacked

DISC = PAPERS / "luenberger-ye-14-8.yaml"
SUPPORTING = "--method", "supporting-hyperplane"
PLAIN_SOR = "--method", "sor", "-o", "epsilon=0"


def singular_program(kind, seed):
    """C, d, A and b, built round a KKT point; and the optimum."""
    random = np.random.default_rng(seed)
    M, A, x = random.normal(size=(2, 4)), random.normal(size=(3, 4)), random.normal(size=4)
    if kind == "zero rows":
        M[:, 2:] = 0
    if kind == "shared null space":
        M = np.linalg.qr(M.T)[0].T * [[1], [1.5]]  # well conditioned, since nothing is scaled
        A = np.array([[1, 0.3], [-0.3, 1], [-1, -1]]) @ M
    C, u = M.T @ M, np.array([1.0, 2, 0])
    d = -C @ x - A.T @ u
    return (C, d, A, A @ x + (u == 0)), x @ C @ x / 2 + d @ x


def as_text(*data):
    return f"""
        parameters: { {name: values.tolist() for name, values in zip("CdAb", data, strict=True)} }
        variables: ['x[4]']
        minimize: sum(x[i]*(d[i] + sum(C[i, j]*x[j] for j in 1..4)/2) for i in 1..4)
        subject_to:
          row[k in 1..3]: sum(A[k, j]*x[j] for j in 1..4) <= b[k]
    """


@pytest.mark.parametrize("kind", ["zero rows", "shared null space", "general"])
def test_without_epsilon_the_sweeps_are_algorithm_2(kind, run):
    (C, d, A, b), _ = singular_program(kind, 0)
    gamma, omega, x, u = 5.0, 1.3, np.zeros(4), np.zeros(3)
    options = flags(gamma=gamma, omega=omega)
    rows = run(as_text(C, d, A, b), *PLAIN_SOR, *options, "--max-iter", 4)["history"]
    assert len(rows) == 5 and "epsilon" not in rows[0]
    for row in rows[1:]:
        for j in range(4):
            divisor = C[j, j] - gamma * C[j] @ C[j] if C[j].any() else 1
            x[j] -= omega / divisor * (np.eye(4)[j] - gamma * C[j]) @ (C @ x + A.T @ u + d)
        for j in range(3):
            slope = A[j] @ x - b[j] - gamma * A[j] @ (C @ x + A.T @ u + d)
            u[j] = max(0, u[j] + omega / (gamma * A[j] @ A[j]) * slope)
        assert np.r_[stacked(row["variables"]), stacked(row["multipliers"])] == approx(np.r_[x, u])


@pytest.mark.parametrize("seed", range(3))
def test_theorem_7_where_theta_is_concave(seed, solved):
    data, best = singular_program("shared null space", seed)
    result = solved(as_text(*data), *PLAIN_SOR, "--tol", 1e-6)
    assert result["objective"] == approx(best, abs=1e-4)
    assert np.diff([row["theta"] for row in result["history"]]).min() >= -1e-10


def test_theorem_7_promises_no_accumulation_point(run):
    # The optimum is -1/2. Along (1, 1), where C is zero, theta is a saddle.
    text = "variables: [x, y]\nf: (x - y)^2/2 - x\ng: y\nstart: [3, 3]"
    result = run(text, *PLAIN_SOR)
    assert result["status"] == "diverged" and "-o epsilon=auto" in result["message"]
    assert "not positive definite" in result["message"]
    assert np.diff([row["theta"] for row in result["history"]]).min() >= 0


def test_a_linear_program_without_epsilon():
    result = report("run", PAPERS / "han-mangasarian-linear.yaml", *PLAIN_SOR)
    assert (result["status"], result["objective"]) == ("optimal", approx(-14))


@pytest.mark.parametrize("interior", ["1/2,0", "x=0.5", "y = 0, x = 5e-1"])
def test_the_first_cut_is_seen_from_the_given_point(interior):
    result = report("run", DISC, *SUPPORTING, *flags(interior=interior))
    t = (-1.5 + 21**0.5) / 12.5  # |(1/2, 0) + t(3/2, 2)| = 1
    u = 0.5 + 1.5 * t, 2 * t
    assert result["history"][2]["variables"] == approx({"x": (1 - 2 * u[1]) / u[0], "y": 2})
    assert (result["status"], result["objective"]) == ("optimal", approx(-(5**0.5)))


@pytest.mark.parametrize(
    ("interior", "reason"),
    [
        ("1,0", "not strictly inside g1"), ("3,0", "bounds of x"), ("z=1", "no variable 'z'"),
        ("0", "2 numbers"), ("x=0,0", "NAME=VALUE"), ("x=nan", "a number"),
    ],
)  # fmt: skip
def test_a_point_that_is_not_interior_is_refused(interior, reason):
    ran = cli("run", DISC, *SUPPORTING, *flags(interior=interior))
    assert (ran.exit_code, ran.stdout) == (2, "") and reason in ran.stderr


def test_an_interior_point_in_a_file_with_a_family_and_a_kink(solved, refusal):
    text = """
        variables: ['x[2]']
        f: (x[1] - 9)^2 + (x[2] - 5)^2
        g: max((x[1] - 5)^2, (x[2] - 5)^2) - 1
        method: supporting-hyperplane
        options: {interior: [5, 5.5]}
    """
    assert solved(text)["objective"] == approx(9)
    assert solved(text, "-o", "interior=x=5,x[2]=4.5")["objective"] == approx(9)
    assert "problem.yaml:6" in refusal(text.replace("5.5", "7"))


@pytest.mark.parametrize("overshoot", [0.1, 0.5])
def test_exercise_12_cuts_between_the_boundary_and_the_vertex(overshoot):
    result = report("run", DISC, *SUPPORTING, *flags(overshoot=overshoot))
    assert (result["status"], result["objective"]) == ("optimal", approx(-(5**0.5)))
    vertices = [stacked(row["variables"]) for row in result["history"][1:8]]
    assert vertices[1] @ [1, 1] > 2**0.5 + 0.01  # The exact cut is x + y <= √2.
    for w, following in pairwise(vertices):
        # Seen from the centre, the cut is normal to w, and the next vertex lies on it.
        length = np.linalg.norm(w)
        assert 1 - 1e-9 <= following @ w / length <= 1 + overshoot * (length - 1) + 1e-9


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("variables: [x, y]\nf: -x - y\ng: 0.5 - exp(-x^2 - y^2)", -np.sqrt(2 * np.log(2))),
        ("variables: {x: 3, y: {start: 3, lower: 0}}\nf: x + y\ng: 2 - log(x) - log(y)", 2 * np.e),
        ("variables: [x, y]\nf: (x - 3)^2 + (y - 4)^2\ng: x^2 + y^2 - 1", 16),
    ],
    ids=["quasiconvex", "undefined outside", "curved objective"],
)
def test_exercise_12_converges(text, best, solved):
    assert solved(text, *SUPPORTING, "-o", "overshoot=0.5")["objective"] == approx(best)
