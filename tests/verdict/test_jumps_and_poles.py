"""Beside a jump or a pole, slopes say nothing of what is near."""

from math import atanh, log, sqrt, tan

import pytest
from pytest import approx


@pytest.mark.parametrize(
    ("variables", "rest", "infimum"),
    [
        ("{x: {lower: -1, upper: 0, start: -0.5}}", "f: sign(x) - x", -1),
        ("{x: {lower: 0, upper: 1, start: 0.5}}", "f: x - sign(x)", -1),
        ("{x: {lower: 0, upper: 1, start: 0.5}}", "f: x + sign(x)", 0),
        ("{x: 0}", "f: x^2 + sign(x)", -1),
        ("{x: -0.5}", "f: sign(x) - x\ng: x", -1),
        ("{x: 2}", "f: (x - 1)^2 + sign(x - 1)", -1),
        ("{x: 1, y: 1}", "f: x^2 + y^2 + sign(x)\nh: x - y", -1),
        ("{x: 1, y: 2}", "f: x^2 + (y - 1)^2 - sign(x)^2", -1),
        ("{x: {lower: -1, upper: 0, start: -0.5}, y: 0}", "f: y - x\ng: sign(x) - y", -1),
        ("{x: {lower: 2, upper: 3}, y: {upper: 0}}", "f: x + sign(y) - y", 1),
    ],
)
def test_optimal_only_at_the_infimum(variables, rest, infimum, run):
    result = run(f"variables: {variables}\n{rest}")
    assert result["status"] == "stalled" or result["objective"] == approx(infimum, abs=1e-6)


ROWS = {
    "log(y + 2*x) + y": lambda x, y: log(y + 2 * x) + y,
    "1/(y + 2*x) + y": lambda x, y: 1 / (y + 2 * x) + y,
    "1/sqrt(y + 2*x) + x": lambda x, y: 1 / sqrt(y + 2 * x) + x,
    "atanh(1 - y - 2*x) - y": lambda x, y: atanh(1 - y - 2 * x) - y,
    "tan(1.5707963267948966 - y - 2*x)": lambda x, y: tan(1.5707963267948966 - y - 2 * x),
}


@pytest.mark.parametrize("row", ROWS)
@pytest.mark.parametrize("objective", ["y + 2*x", "(x - 1)^2 + (y + 2)^2", "0*x"])
def test_no_pole_excuses_a_violation(row, objective, run):
    result = run(f"""
        variables:
          x: {{start: 1, lower: -3, upper: 3}}
          y: {{start: -1.9999999999999996, lower: -3, upper: 3}}
        minimize: {objective}
        subject_to: ['{row} == 0.4']
    """)
    assert result["status"] != "optimal" or ROWS[row](**result["variables"]) == approx(
        0.4, abs=1e-4
    )
