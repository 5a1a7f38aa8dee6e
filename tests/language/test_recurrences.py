"""Conditions, and families that use their own earlier members."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq


@pytest.mark.parametrize("steps", [5, 200])
def test_saving_against_its_closed_form(steps, solved):
    result = solved(f"""
        parameters:
          weight[t in 0..{steps}]: 1 if t == 0 else 0.97*weight[t-1]
        variables:
          spend[1..{steps}]: {{start: 0.1, lower: 0}}
        definitions:
          wealth[t in 0..{steps}]: 100 if t == 0 else 1.02*wealth[t-1] - spend[t]
        maximize: sum(weight[t]*log(spend[t]) for t in 1..{steps})
        subject_to: wealth[{steps}] >= 0
    """)
    t = np.arange(1, steps + 1)
    spend = 100 * (0.97 * 1.02) ** t / (0.97**t).sum()
    assert result["variables"]["spend"] == approx(spend, rel=1e-5)
    assert result["definitions"]["wealth"][1] == approx(102 - spend[0])
    assert len(result["multipliers"]) == 1


def test_a_simulation_of_ten_thousand_steps(solved):
    def grown(rate, share=0.1):
        for _ in range(10_000):
            share += 0.001 * rate * share * (1 - share)
        return share

    result = solved("""
        variables: {rate: 0.5}
        definitions:
          s[t in 0..10000]: 0.1 if t == 0 else s[t-1] + 0.001*rate*s[t-1]*(1 - s[t-1])
        minimize: (s[10000] - 0.7)^2
    """)
    assert result["variables"]["rate"] == approx(brentq(lambda r: grown(r) - 0.7, 0, 1), rel=1e-5)


def test_the_branch_that_is_not_taken_is_never_evaluated(solved):
    result = solved("""
        parameters:
          a: [0, 4]
          b[i in 1..2]: 1/a[i] if a[i] > 0 else 7
        variables:
          x[2]: -1
        minimize: sum((x[i] - b[i])^2 + (log(x[i-5]) if i > 2 else 0) for i in 1..2)
    """)
    assert result["variables"]["x"] == approx([7, 0.25])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("parameters:\n  a[t in 1..3]: 1 if t == 3 else a[t+1]", "not an earlier member"),
        ("parameters:\n  a[t in 1..3]: sum(a)", "not an earlier one"),
        ("definitions:\n  d[t in 1..3]: x + d[t]", "not an earlier member"),
        ("definitions:\n  d[t in 1..3]: x + d[t-1]", "asks for d[0]"),
        ("f: 1 if x > 0 else 0", "'x', which varies"),
    ],
)
def test_slips(text, words, refusal):
    assert words in refusal("variables: [x]\n" + text)
