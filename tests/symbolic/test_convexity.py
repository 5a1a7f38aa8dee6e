"""A claim of convexity backs a bound, so it is held against chords on random formulas."""

import random

import numpy as np
import pytest

UNARY = [
    "exp({})", "log({})", "sqrt({})", "({})^2", "({})^3", "({})^-1", "({})^-2", "({})^1.5", "({})^0.3",
    "abs({})", "-({})", "cosh({})", "tanh({})", "2^({})", "0.5^({})", "3/({})", "({})/-2", "sin({})",
    "({0})*log({0})",
]  # fmt: skip
BINARY = ["({}) + ({})", "({}) + ({})", "({}) - ({})", "max({}, {})", "min({}, {})", "({})*({})"]


def formula(generator, depth):
    if depth == 0:
        return generator.choice(["x", "y", "x + y", "1 - x", "2*y + 3", "1.5"])
    pattern = generator.choice(generator.choice([UNARY, UNARY, BINARY]))
    return pattern.format(
        formula(generator, depth - 1), formula(generator, generator.randrange(depth))
    )


def test_whatever_is_called_convex_lies_below_its_chords(load):
    import dualsolve

    generator, points, proven = random.Random(1), np.random.default_rng(1), 0
    for _ in range(700):
        text = formula(generator, generator.randint(1, 3))
        low, high = sorted(generator.sample([-3, -1, 0, 0.5, 1, 4], 2))
        bounds = f"{{lower: {low}, upper: {high}}}"
        try:  # As an equality, so that no kink is replaced by a variable.
            problem = load(f"variables: {{x: {bounds}, y: {bounds}}}\nh: '{text}'")
        except dualsolve.ProblemError:
            continue  # a constant part has no value
        with np.errstate(all="ignore"):
            for sign in (s for s in (1.0, -1.0) if problem.is_convex(np.array([s]))):
                proven += 1
                for a, b in points.uniform(low, high, (30, 2, 2)):
                    left, middle, right = (sign * problem.at(x).c[0] for x in (a, (a + b) / 2, b))
                    if np.isfinite([left, right]).all():
                        assert middle <= (left + right) / 2 + 1e-9 * (1 + abs(middle)), (
                            text,
                            low,
                            high,
                        )
    assert proven > 250


@pytest.mark.parametrize(
    "text",
    [
        "x^2 + x*y + y^2",
        "sqrt(1 + x^2 + y^2)",
        "log(exp(x) + exp(y))",
        "z*(log(z/2) + 1) - sqrt(z)",
        "1/z + exp(x^2)",
    ],
)
def test_common_convex_formulas_are_recognized(text, load):
    assert load(f"variables: {{x: , y: , z: {{lower: 0}}}}\nf: {text}").is_convex_problem
