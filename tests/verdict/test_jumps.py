"""A point beside a jump of `sign` is no minimum if the other side is lower."""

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
