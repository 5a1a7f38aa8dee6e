"""A method that fails names the assumption at fault, and a method that does solve the problem."""

import re

import pytest
from conftest import PAPERS, flags

from dualsolve.solving import advice

BOX = "variables: {x: {lower: -2, upper: 2, start: 0.3}, y: {lower: -2, upper: 2, start: 0.1}}\n"
LINEAR = "variables: {x: {lower: 0}, y: {lower: 0}}\nf: -x - 2*y\ng: [x + y - 4, x + 3*y - 6]"
CONCAVE = "variables: {x: {start: 0.4, lower: 0, upper: 1}}\nf: -x^2\nh: x - 1/3"
PRODUCT = "variables: [x, y]\nmaximize: x*y\nh: x + y - 2"
QUARTIC = "variables: {x: 0.5}\nf: -x^4\nh: x - 1"
OUTSIDE = f"{BOX}f: x^2 + 2*y^2\ng: 1 - x^2 - y^2"
CIRCLE = "variables: {x: 1, y: 2}\nf: x + y + x^3\nh: x^2 + y^2 - 1"
SADDLE = "variables: [x, y]\nf: x^2 - y^2 + y^4\nh: x"
TOUCHING = "variables: {x: 1, y: 1}\nf: x\ng: [x^2 + (y - 1)^2 - 1, x^2 + (y + 1)^2 - 1]"
BOWL = "variables: [x, y]\nf: x^2 + y^2\nh: x + y - 2"
THREE_BLOCKS = (PAPERS / "luenberger-ye-14-7-three-blocks.yaml").read_text()
NOT_CONVEX = "the objective (line 2) is not convex"


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    monkeypatch.setattr(advice, "LEAST_TRIAL", 600.0)


@pytest.mark.parametrize(
    ("method", "text", "options", "fault"),
    [
        ("penalty", SADDLE, {}, "a stationary point is a minimum"),
        ("penalty", BOWL, {"growth": 1}, "a penalty that grows"),
        ("dual-ascent", LINEAR, {}, "strictly convex Lagrangian, but this one is linear"),
        ("dual-ascent", PRODUCT, {}, "at the solution this one curves downwards"),
        ("dual-ascent", BOWL, {"step": 9}, "a fixed step below"),
        ("subgradient", CONCAVE, {}, NOT_CONVEX),
        ("dual-cutting-plane", CONCAVE, {}, "assumes no duality gap"),
        ("dual-cutting-plane", PRODUCT, {}, "the objective (line 2) is not concave"),
        ("proximal", SADDLE, {}, "a stationary point is a minimum"),
        ("proximal", PRODUCT, {"c": 9, "inner": "dual-ascent"}, "a c small enough"),
        ("admm", QUARTIC, {}, NOT_CONVEX),
        ("admm", THREE_BLOCKS, {"scheme": "direct", "c": 1}, "assumes two blocks"),
        ("kelley", OUTSIDE, {}, "g1 (line 3) is not convex; kelley assumes a convex problem"),
        ("supporting-hyperplane", PRODUCT, {}, "is not concave"),
        ("supporting-hyperplane", TOUCHING, {}, "strictly inside"),
        ("exact-penalty", QUARTIC, {}, "strictly convex Lagrangian"),
        ("dual-ascent", CIRCLE, {}, "strictly convex Lagrangian"),
        ("exact-penalty", BOWL, {"gamma": 0.1}, "a gamma above"),
        ("sor", BOWL, {"gamma": 0.1}, "a gamma above"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_the_fault_is_named_and_each_remedy_works(method, text, options, fault, run, solved):
    result = run(text, "--method", method, *flags(**options))
    message = result["message"]
    assert result["status"] != "optimal" and fault in message, message
    remedy = message.rpartition("; ")[2]
    for other in filter(None, re.search(r"--method ([\w-]+)(?: or (\w+))?", remedy).groups()):
        solved(text, "--method", other)
    if mended := re.findall(r"-o ([\w=-]+)", remedy):
        solved(text, "--method", method, *flags(**options), *(f"-o{each}" for each in mended))


def test_no_method_is_promised_where_none_works(run):
    result = run("variables: [x, y]\nf: x + y^2\ng: x - y", "--method", "penalty")
    assert result["message"].endswith("--method multipliers finds the problem unbounded")
    result = run("variables: {x: 1}\nf: exp(-x)\ng: -x", "--method", "kelley")
    assert result["message"].endswith("does not solve it either")
    assert "convex" not in result["message"]


def test_a_convex_problem_is_not_blamed_when_its_proof_is_missing(run):
    text = "variables: {x: 1}\nf: (3 + x^2)*exp(-x)\ng: -x"
    message = run(text, "--method", "kelley")["message"]
    assert "not proven convex" in message and "is not convex" not in message


def test_a_run_that_was_cut_short_gets_only_what_is_known(run):
    short = "--method", "subgradient", "--max-iter", 1
    assert run(BOWL, *short)["message"] == "not solved in 1 iterations"
    assert "is not concave; try --method" in run(PRODUCT, *short)["message"]
