"""`dual --perturb`: g(y) = inf φ(u) + yu, against duals worked out by hand."""

import pytest
from conftest import PAPERS, report
from pytest import approx

BOX = PAPERS / "rockafellar-perturbation.yaml"
X = "variables: [x]\n"
# Each has φ = b² near b = 3, so g(y) = -y²/4 - 3y, reached at b = -y/2.
SQUARES = {
    "a limit": f"parameters: {{b: 3}}\n{X}f: x^2\nsubject_to: x >= b",
    "an equality": f"parameters: {{b: 3}}\n{X}f: x^2\nh: x - b",
    "the objective": f"parameters: {{b: 3}}\n{X}f: (x - b)^2 + b^2",
    "a bound": "parameters: {b: 3}\nvariables: {x: {lower: b, start: 2*b}}\nf: x^2",
    "a start": "parameters: {b: 3}\nvariables: {x: b}\nstart: {x: b}\nf: x^2\nh: x - b",
    "a chain": f"parameters: {{e: d/2, d: 2*b, b: 3}}\n{X}f: x^2\nh: x - e",
    "a definition": f"parameters: {{b: 3}}\n{X}definitions: {{d: x - b}}\nf: x^2\nh: d",
    "a family's bound": """
        parameters: {b: 3}
        variables: {"x[4]": {upper: -b/2}}
        f: sum(x[i]^2 for i in 1..4)
    """,
    "a whole family as a bound": """
        parameters: {b: 3, "least[i in 1..2]": "b*(2 + i)/5"}
        variables: {"x[2]": {lower: least}}
        f: x[1]^2 + x[2]^2
    """,
    "a bound by label": """
        sets: {towns: [Ely, York], roads: [[Ely, York]]}
        parameters: {b: 3, "share[towns]": {Ely: 0.6, York: 0.8}, "need[t in towns]": "share[t]*b"}
        variables: {"x[t in towns]": {lower: "need[t]"}, "z[roads]": {upper: b}}
        f: sum(x[t]^2 for t in towns) + sum(z[p, q]^2 for (p, q) in roads)
    """,
}


@pytest.fixture
def dual(write):
    return lambda text, names, at, *more: report(
        "dual", write(text), "--perturb", names, "--at", at, *more
    )


@pytest.mark.parametrize("text", SQUARES.values(), ids=SQUARES)
def test_wherever_the_parameter_stands(text, dual):
    found = dual(text, "b", "b=-4")
    assert (found["value"], found["is_global"]) == (approx(8), True)
    assert found["value"] <= 8 + 1e-12
    assert (found["gradient"]["b"], found["parameters"]["b"]) == approx((-1, 2))
    assert found["hessian"] == [[approx(-0.5)]]


def test_another_perturbation_closes_the_gap():
    assert report("dual", BOX, "--at", "volume=1.25")["value"] == approx(5)
    found = report("dual", BOX, "--perturb", "scale", "--at", "scale=-24", "--time-limit", 600)
    assert found["is_global"] and 12 - 1e-5 <= found["value"] <= 12


def test_a_maximum_a_setting_and_a_penalty(dual):
    text = f"parameters: {{b: 1}}\n{X}maximize: -x^2\nh: x - b"
    found = dual(text, "b", "b=-4", "--set", "b=3")
    assert (found["value"], found["gradient"]["b"]) == approx((-8, 1))
    # (3 + u)² - 4u + u² is least at u = -1/2.
    assert dual(text, "b", "b=-4", "--set", "b=3", "--penalty", 2)["value"] == approx(-8.5)


@pytest.mark.parametrize(
    ("declared", "first", "second"),
    [("d: [3, 1]", "d[1]", "d[2]"), ("d[towns]: [3, 1]", "d[Ely]", "d[York]")],
)
def test_a_family_or_one_member(declared, first, second, dual):
    over = "towns" if "towns" in declared else "1..2"
    text = f"""
        sets: {{towns: [Ely, York]}}
        parameters:
          {declared}
        variables: ["x[{over}]"]
        f: sum(x[i]^2 for i in {over})
        subject_to:
          need[i in {over}]: x[i] >= d[i]
    """
    assert dual(text, "d", "d=[-4,-2]")["value"] == approx(8 + 1)
    assert dual(text, second, f"{second}=-4")["value"] == approx(9 + 0)
    assert dual(text, f"{first},{second}", f"{first}=-4")["value"] == approx(8 + 0)


def test_no_minimum_and_whole_numbers(dual):
    text = f"parameters: {{b: 3}}\n{X}f: x\nsubject_to: x >= b"
    assert dual(text, "b", "b=-2")["value"] is None
    text = "parameters: {b: 1/2}\nvariables: {x: {integer: true, lower: 0, upper: 3}}\nf: x^2\ng: b - x"
    found = dual(text, "b", "b=-1")
    assert (found["value"], found["is_global"]) == (approx(0.5), True)


def test_a_local_minimum_is_not_called_a_bound(dual):
    """From 1 the search stays in the upper well of every variable; the lower is at -1."""
    text = """
        parameters: {b: 0}
        variables: {"x[12]": {lower: -2, upper: 2, start: 1}}
        f: sum((x[i]^2 - 1)^2 + x[i]/5 for i in 1..12) + sum(x[i]*x[i+1] for i in 1..11)^2/1e4 + b^2
        h: x[1] - 1 - b
    """
    found = dual(text, "b", "b=0", "--time-limit", 20)
    assert not found["is_global"] and found["dual_bound"] is None


@pytest.mark.parametrize(
    ("names", "at", "reason"),
    [
        ("bb", "b=1", "no parameter 'bb'"),
        ("b", "c1=1", "'c1' is not perturbed"),
        ("d[1]", "d[2]=1", "'d[2]' is not perturbed"),
        ("d[3]", "d=1", "'d[3]'"),
        ("n", "n=1", "cannot vary"),
        ("top", "top=1", "write two constraints"),
        ("b", "b=x", "--at"),
    ],
)
def test_a_refusal(names, at, reason, refusal):
    text = """
        parameters: {n: 2, b: 3, top: 9, d: [1, 2]}
        variables: ["x[n]"]
        f: sum((x[i] - d[i])^2 for i in 1..n)
        subject_to: ["x[1] >= b", "0 <= x[2] <= top"]
    """
    assert reason in refusal(text, "--perturb", names, "--at", at, command="dual")
