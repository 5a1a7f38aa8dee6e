"""The theorems of Rockafellar (1976), on random problems. His r is c/2."""

from itertools import pairwise

import numpy as np
import pytest
from conftest import flags
from pytest import approx
from random_problems import Separable, stacked
from scipy.optimize import linprog, minimize, minimize_scalar

pytestmark = pytest.mark.parametrize("seed", range(5))
ROUNDING = 1e-9


def textbook(run, text, c, steps):
    return run(text, *flags(textbook="true", growth=1, c=c), "--max-iter", steps)["history"]


def augmented_dual(run, problem, y, c):
    """g_r(y) and its gradient, which is the multiplier step over c."""
    first, second = textbook(run, problem.text(y), c, 1)
    return first["dual"], (stacked(second["multipliers"]) - y) / c


def ordinary_dual(problem, y):
    """Worked out apart from the solver, variable by variable."""
    prices = np.vstack([problem.A, problem.B]).T @ y + problem.b
    parts = [
        minimize_scalar(
            lambda t, a=a, p=p, e=e: a * t * t / 2 + p * t + e * np.exp(t),
            bounds=(-3, 3),
            options={"xatol": 1e-12},
        )
        for a, p, e in zip(problem.a, prices, problem.e, strict=True)
    ]
    x = np.array([part.x for part in parts])
    return problem.f(x) + y @ problem.rows(x)


@pytest.mark.parametrize("method", ["dual-ascent", "subgradient", "dual-cutting-plane"])
def test_every_dual_value_is_right_and_at_most_the_optimum(seed, method, run):
    problem = Separable(seed)
    history = run(problem.text(), "--method", method, "--max-iter", 8)["history"]
    for row in history:
        assert row["dual"] == approx(ordinary_dual(problem, stacked(row["multipliers"])), abs=1e-5)
        assert row["dual"] <= problem.reference()[1] + ROUNDING


def test_the_augmented_dual_rises_with_r_and_closes_a_gap(seed, run):
    """Theorem 10. The ordinary dual of -a x² on [0, 1] with x = b is its chord, -a b."""
    a, b = np.random.default_rng(seed).uniform(0.2, 0.8, 2)
    text = f"variables: {{x: {{lower: 0, upper: 1}}}}\nf: -{a}*x^2\nh: x - {b}"
    ordinary = run(text, "--method", "dual-cutting-plane")
    assert (ordinary["status"], ordinary["dual_bound"]) == ("duality_gap", approx(-a * b))
    values = [textbook(run, text, c, 0)[0]["dual"] for c in (2, 10, 100, 1e4, 1e6)]
    assert all(low <= high + ROUNDING for low, high in pairwise([*values, -a * b * b]))
    assert values[-1] == approx(-a * b * b, abs=1e-5) and values[-1] > -a * b + 1e-2


@pytest.mark.parametrize("is_quadratic", [True, False])
def test_an_inexact_minimizer_gives_an_epsilon_subgradient(seed, is_quadratic, run):
    """(1.13), with the minimization stopped by (2.21)."""
    problem, epsilon = Separable(seed, is_quadratic=is_quadratic), 5.0
    options = flags(step=0.02, epsilon=epsilon)
    history = run(problem.text(), "--method", "subgradient", *options, "--max-iter", 6)["history"]
    errors = []
    for k, (row, following) in enumerate(pairwise(history[1:]), start=1):
        y = stacked(row["multipliers"])
        exact = ordinary_dual(problem, y)
        assert exact - epsilon / k**2 - 1e-6 <= row["dual"] <= exact + 1e-6
        errors.append(exact - row["dual"])
        slope = (stacked(following["multipliers"]) - y) / 0.02
        for other in map(problem.multipliers, range(4)):
            assert (
                ordinary_dual(problem, other) <= exact + epsilon / k**2 + (other - y) @ slope + 1e-6
            )
    # The minimization really was cut short. For these quadratics, (2.21) is exact even so.
    assert is_quadratic or max(errors) > 1e-6


def test_the_gradient_is_lipschitz_and_the_dual_above_its_parabola(seed, run):
    """Theorem 14, with (3.35) ending in -|y' - y|²/4r."""
    problem, c = Separable(seed), 1.5
    y, other = problem.multipliers(0), problem.multipliers(1)
    value, slope = augmented_dual(run, problem, y, c)
    other_value, other_slope = augmented_dual(run, problem, other, c)
    distance = np.linalg.norm(other - y)
    assert np.linalg.norm(other_slope - slope) <= distance / c + ROUNDING
    assert other_value >= value + (other - y) @ slope - distance**2 / (2 * c) - ROUNDING


def test_each_multiplier_step_gains_r_times_the_squared_gradient(seed, run):
    """(4.2)."""
    c = 0.7
    history = textbook(run, Separable(seed).text(), c, 12)
    assert len(history) == 13
    for row, following in pairwise(history):
        slope = (stacked(following["multipliers"]) - stacked(row["multipliers"])) / c
        assert following["dual"] >= row["dual"] + c / 2 * slope @ slope - ROUNDING


def augmented_lagrangian(problem, x, y, c):
    """(3.2) and its gradient in y (3.4), worked out apart from the solver."""
    rows, equalities = problem.rows(x), len(problem.A)
    slope = np.r_[rows[:equalities], np.maximum(rows, -y / c)[equalities:]]
    return problem.f(x) + y @ slope + c / 2 * slope @ slope, slope


def least_augmented(problem, y, c):
    n = len(problem.a)
    found = minimize(
        lambda x: augmented_lagrangian(problem, x, y, c)[0],
        np.zeros(n),
        method="SLSQP",
        bounds=[(-3, 3)] * n,
        options={"ftol": 1e-14, "maxiter": 500},
    )
    return augmented_lagrangian(problem, found.x, y, c)


@pytest.mark.parametrize("is_quadratic", [True, False])
def test_inexact_subproblems_are_within_epsilon_and_still_converge(seed, is_quadratic, solved):
    """(4.3) with (4.4), and (3.36) ending in ε/r."""
    problem, c, epsilon = Separable(seed, is_quadratic=is_quadratic), 2.0, 0.5
    options = flags(textbook="true", growth=1, c=c)
    result = solved(problem.text(), *options, *flags(epsilon=epsilon))
    assert result["objective"] == approx(problem.reference()[1], abs=1e-6)
    assert result["evaluations"] < solved(problem.text(), *options)["evaluations"]
    excesses = []
    for k, (row, following) in enumerate(pairwise(result["history"][:6]), start=1):
        y, x = stacked(row["multipliers"]), np.array(following["variables"]["x"])
        value, slope = augmented_lagrangian(problem, x, y, c)
        least, true_slope = least_augmented(problem, y, c)
        excesses.append(value - least)
        assert value - epsilon / k**4 - ROUNDING <= row["dual"] <= least + 1e-7
        assert (slope - true_slope) @ (slope - true_slope) <= 2 * epsilon / k**4 / c
        assert stacked(following["multipliers"]) == approx(y + c * slope, abs=1e-7)
    assert max(excesses) > 1e-7


@pytest.mark.parametrize("alpha", [0.4, 1.7])
def test_a_free_step_gains_what_the_parabola_promises(seed, alpha, solved):
    """(4.5). By (3.35) a step of α·c gains at least α(2 - α)·r|∇g|²."""
    problem, c = Separable(seed), 5.0
    result = solved(problem.text(), *flags(textbook="true", growth=1, c=c, alpha=alpha))
    assert result["objective"] == approx(problem.reference()[1], abs=1e-6)
    for row, following in pairwise(result["history"][:5]):
        y = stacked(row["multipliers"])
        value, slope = least_augmented(problem, y, c)
        assert stacked(following["multipliers"]) == approx(y + alpha * c * slope, abs=1e-4)
        assert following["dual"] >= value + alpha * (2 - alpha) * c / 2 * slope @ slope - 1e-5


def test_the_rate_follows_the_step(seed, run):
    """For a·x²/2 with x = 1, a step of α·c leaves 1 - αc/(a + c) of the multiplier's error."""
    a, c, alpha = np.random.default_rng(seed).uniform(0.5, 1.9, 3)
    options = flags(textbook="true", growth=1, c=c, alpha=alpha)
    history = run(f"variables: [x]\nf: {a}*x^2/2\nh: x - 1", *options, "--max-iter", 3)["history"]
    errors = [row["multipliers"]["h1"] + a for row in history]
    assert errors == approx(a * (1 - alpha * c / (a + c)) ** np.arange(4))


def solved_by_highs(problem):
    return linprog(problem.b, problem.B, problem.q, problem.A, problem.p, bounds=(-3, 3))


def test_a_linear_program_takes_finitely_many_steps(seed, solved):
    problem = Separable(seed, is_linear=True)
    result = solved(problem.text(), *flags(textbook="true", growth=1, c=3), "--tol", 1e-11)
    assert result["objective"] == approx(solved_by_highs(problem).fun)
    # Not a geometric approach: the last step ends an error that was still large.
    assert result["history"][-2]["feasibility"] > 1e-6 and result["iterations"] < 40


def test_holding_y_at_zero_is_the_penalty_method(seed, run):
    text = Separable(seed).text()
    penalty = run(text, "--method", "penalty", *flags(c=3, growth=10))
    for row, c in zip(penalty["history"][1:], (3, 30, 300), strict=False):
        first, second = textbook(run, text, c, 1)
        assert row["variables"]["x"] == approx(second["variables"]["x"], abs=1e-7)
        assert row["penalized"] == approx(first["dual"])


@pytest.mark.parametrize("stabilize", ["true", "false"])
def test_the_masters_weights_recover_a_primal_solution(seed, stabilize, solved):
    problem = Separable(seed, is_linear=True)
    result = solved(problem.text(), "--method", "dual-cutting-plane", *flags(stabilize=stabilize))
    peer = solved_by_highs(problem)
    assert result["variables"]["x"] == approx(peer.x, abs=1e-7)
    assert result["dual_bound"] == approx(peer.fun)
    assert (np.abs(peer.x) < 2.99).any()  # so it is no single minimizer of the Lagrangian
