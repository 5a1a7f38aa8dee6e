"""A claim of convexity backs a bound, so it is held against chords on random formulas."""

import random

import numpy as np
import pytest

import dualsolve

UNARY = [
    "exp({})", "log({})", "sqrt({})", "({})^2", "({})^3", "({})^-1", "({})^-2", "({})^1.5", "({})^0.3",
    "abs({})", "-({})", "cosh({})", "tanh({})", "2^({})", "0.5^({})", "3/({})", "({})/-2", "sin({})",
    "({0})*log({0})", "({})^1", "({})^-3", "atan({})",
]  # fmt: skip
BINARY = [
    "({}) + ({})", "({}) + ({})", "({}) - ({})", "max({}, {})", "min({}, {})", "({})*({})",
    "({})/({})", "({})^2/({})",
]  # fmt: skip


def formula(generator, depth):
    if depth == 0:
        return generator.choice(["x", "y", "x + y", "1 - x", "2*y + 3", "1.5"])
    pattern = generator.choice(generator.choice([UNARY, UNARY, BINARY]))
    return pattern.format(
        formula(generator, depth - 1), formula(generator, generator.randrange(depth))
    )


def proofs_checked(load, seed, formulas):
    """Chords lie above, tangents below, and ranges hold. It returns how many proofs it met."""
    generator, points, proven = random.Random(seed), np.random.default_rng(seed), 0
    for _ in range(formulas):
        text = formula(generator, generator.randint(1, 3))
        ends = [sorted(generator.choices([-3, -1, 0, 0.5, 1, 1.5, 4], k=2)) for _ in "xy"]
        bounds = [f"{{lower: {low}, upper: {high}}}" for low, high in ends]
        try:  # As an equality, so that no kink is replaced by a variable.
            problem = load(f"variables: {{x: {bounds[0]}, y: {bounds[1]}}}\nh: '{text}'")
        except dualsolve.ProblemError:
            continue  # a constant part has no value
        lower, upper = problem.lower, problem.upper
        for y in np.array([[1.0], [-1.0]]):
            least, is_convex = problem.functions.least_shares(y, lower, upper), problem.is_convex(y)
            proven += is_convex
            for pair in np.clip(points.uniform(lower - 0.3, upper + 0.3, (12, 2, 2)), lower, upper):
                a, b, middle = map(problem.at, (*pair, pair.mean(axis=0)))
                if any(map(problem.functions.undefined, pair)):
                    continue  # min(1/x, y) is finite at x = 0, but has no meaning there
                noise = 1e-9 * (1 + abs(a.c[0]) + abs(b.c[0]))
                assert not (a.shares(y) < least - noise).any(), (text, ends)
                if is_convex:
                    assert y @ middle.c <= y @ (a.c + b.c) / 2 + noise, (text, ends)
                    rise = a.pull(y) @ (b.x - a.x)
                    assert not y @ (b.c - a.c) + noise < rise < np.inf, (text, ends)
    return proven


@np.errstate(all="ignore")
def test_whatever_is_called_convex_lies_between_its_tangents_and_its_chords(load):
    assert proofs_checked(load, seed=1, formulas=500) > 250


@pytest.mark.parametrize("text", ["d^1", "d^1 + x^2/2", "x^2/y", "-x^2/z", "x^2/z^2", "(-2)^y"])
def test_formulas_that_are_not_convex(text, load):
    variables = "variables: {x: , y: , z: {lower: 1}}\ndefinitions: {d: -x^2}"
    assert not load(f"{variables}\nf: {text}").is_convex_problem


@pytest.mark.parametrize(
    "text",
    [
        "x^2 + x*y + y^2",
        "sqrt(1 + x^2 + y^2)",
        "log(exp(x) + exp(y))",
        "z*(log(z/2) + 1) - sqrt(z)",
        "1/z + exp(x^2)",
        "x^2/z",
        "(x^2 + (y - 1)^2)/sqrt(z + 1)",
    ],
)
def test_common_convex_formulas_are_recognized(text, load):
    assert load(f"variables: {{x: , y: , z: {{lower: 0}}}}\nf: {text}").is_convex_problem
