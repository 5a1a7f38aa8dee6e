"""Newton's finishing step is marked as such, and can be left out."""

import pytest
from conftest import report

# The least of x + 2y on the unit disc is at -(1, 2)/√5, where no finite set of cuts can reach.
DISC = """
    variables: {x: {lower: -2, upper: 2}, y: {lower: -2, upper: 2}}
    f: x + 2*y
    g: x^2 + y^2 - 1
"""
FINISHERS = ("multipliers", "kelley", "supporting-hyperplane", "subgradient", "dual-cutting-plane")


@pytest.mark.parametrize("method", FINISHERS)
def test_the_finish_is_marked_and_changes_no_row_before_it(method, write):
    command = "run", write(DISC), "--method", method, "--tol", 1e-10
    whole, plain = report(*command), report(*command, "-o", "finish=false")
    *own, last = whole["history"]
    assert whole["status"] == "optimal"
    assert last["finish"] is True
    assert last["objective"] == pytest.approx(-(5**0.5), abs=1e-12)
    assert not any("finish" in row for row in own + plain["history"])
    assert plain["history"][: len(own)] == own
    assert plain["objective"] == pytest.approx(-(5**0.5), abs=1e-3)
