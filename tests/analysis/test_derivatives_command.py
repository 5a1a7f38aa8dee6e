"""`derivatives` against derivations by hand, and against finite differences."""

import math
import shutil
import subprocess

import numpy as np
import pytest
import sympy
from conftest import PAPERS, ROOT, cli, report
from pytest import approx

from dualsolve.language.functions import WRITTEN

AWKWARD = """
    sets: {towns: [Leeds, Milton Keynes, "a_b&c%**'"]}
    variables: {E: 1, I: 2, S: 1, lambda: 3, lambda_h1: 1, "x[-1..1]": 1, x_1: 2, "s[towns]": 1, θ: 1}
    f: E*I^2*S + lambda^3 + x[-1]*x[0]^2 + x[1]*x_1^3 + sum(erf(s[t]) for t in towns) + asin(θ/2)
    h: lambda_h1^2 + abs(E) + max(E, I, 0)
    subject_to:
      "need[t in towns]": s[t]^3 <= 2
"""


@pytest.fixture
def derived(write):
    return lambda text, *arguments: report("derivatives", write(text), *arguments)


def test_the_example_of_luenberger_and_ye():
    """f = -xy and h = (x - 3)² + y² - 5."""
    file = PAPERS / "luenberger-ye-14-2.yaml"
    found = report("derivatives", file)
    assert found["gradient"] == {"x": "-y", "y": "-x"}
    assert found["jacobian"] == {"h1": {"x": "2*x - 6", "y": "2*y"}}
    twice = "2*lambda_h1"
    assert found["hessian"] == {"x": {"x": twice, "y": "-1"}, "y": {"x": "-1", "y": twice}}
    found = report("derivatives", file, "--at", "x=4,y=2,lambda_h1=1")
    assert (found["gradient"], found["jacobian"]) == ({"x": -2, "y": -4}, {"h1": {"x": 2, "y": 4}})
    assert found["hessian"] == {"x": {"x": 2, "y": -1}, "y": {"x": -1, "y": 2}}
    assert cli("derivatives", file).stdout.endswith(
        "Hessian of L  x        y\nx             2*λ(h1)  -1\ny             -1       2*λ(h1)\n"
    )


def test_the_signs_are_the_users(derived):
    text = """
        variables: [x]
        maximize: x^3
        subject_to: {a: x^2 >= 1, b: 2 >= x^2, c: 3 == x^2, d: 4 <= x^2 <= 9, e: x >= x^2}
    """
    found = derived(text)
    assert (found["f"], found["gradient"]) == ("-x**3", {"x": "-3*x**2"})
    x = sympy.Symbol("x")
    assert list(map(sympy.sympify, found["constraints"].values())) == [
        1 - x**2, x**2 - 2, 3 - x**2, x**2, x**2 - x,
    ]  # fmt: skip
    bend = "-2*lambda_a + 2*lambda_b - 2*lambda_c + 2*lambda_d + 2*lambda_e - 6*x"
    assert found["hessian"] == {"x": {"x": bend}}
    found = derived(text, "--at", "x=2,lambda_a=1,lambda_c=10,lambda_d=100")
    assert list(found["constraints"].values()) == [-3, 2, -1, 4, 2]
    assert [row["x"] for row in found["jacobian"].values()] == [-4, 4, -4, 4, 3]
    assert found["hessian"]["x"]["x"] == -2 - 20 + 200 - 12


@pytest.mark.parametrize(
    ("formula", "slope"),
    [
        ("1.0*x^2.0", "2*x"),
        ("0.5*x^2 + x/3", "x + 1/3"),
        ("0.3*x + 0.12345*x^3", "0.37035*x**2 + 0.3"),
        ("0.12345678901234568*x", "0.12345678901234568"),
        ("sin(pi*x/2)", "pi*cos(pi*x/2)/2"),
        ("sqrt(3)*x", "sqrt(3)"),
        ("-1/x", "1/x**2"),
        ("x^0.3", "0.3/x**0.7"),
        ("-0.3*exp(x - 1000.5)", "-0.3*exp(x - 1000.5)"),
        ("exp(x - 1000.123456)", "exp(x - 1000.123456)"),
        ("1e300*x", "1.0e+300"),
        ("max(x, x, x)", "1"),
        ("abs(log(x))", "sign(log(x))/x"),
        ("max(x, 0)^3", "3*Heaviside(x)*Max(0, x)**2"),
        ("x*sign(x)", "sign(x)"),
    ],
)
def test_formulas_are_written_as_by_hand(formula, slope, derived):
    assert derived(f"variables: [x]\nf: {formula}")["gradient"] == {"x": slope}


def test_no_huge_integer_is_worked_out(derived):
    """3^(10^8) has 10^8·log10(3) = 47,712,125.5 digits."""
    assert "e+47712125*" in derived("variables: [x]\nf: ((((3*x)^100)^100)^100)^100")["f"]


def dense(found, value):
    """f and the constraints, their slopes, and the Hessian."""
    names = list(found["gradient"])

    def matrix(rows):
        return np.array([[value(row.get(name, 0)) for name in names] for row in rows])

    values = np.array([value(each) for each in [found["f"], *found["constraints"].values()]])
    slopes = matrix([found["gradient"], *found["jacobian"].values()])
    return values, slopes, matrix(found["hessian"].values())


def read_back(found, numbers):
    at = {
        sympy.Symbol(name): numbers["at"][kind][label]
        for kind, names in found["symbols"].items()
        for label, name in names.items()
    }
    assert len(at) == sum(map(len, found["symbols"].values()))
    return dense(found, lambda text: float(sympy.sympify(text).xreplace(at)))


def test_every_function_against_finite_differences(derived):
    uses = [f"{name}(x*y)" for name, each in WRITTEN.items() if each.arity == 1 and name != "acosh"]
    uses += ["acosh(y/x)", "abs(x - y^2)", "interp(x*y, [0, 0.2, 1], [0, 2, 1])", "x^y"]
    uses += [f"{name}(x, y^2)" for name, each in WRITTEN.items() if each.arity == 2]
    uses += [f"{name}(x, y^2, 0.6)" for name in ("min", "max", "norm", "logsumexp")]
    text = "variables: [x, y]\nf: x*y^3 + norm(x, y) + abs(x - 1)\nh:\n"
    text += "".join(f"  c{k}: {use}\n" for k, use in enumerate(uses))
    y = np.random.default_rng(0).normal(size=len(uses))
    text += "multipliers:\n" + "".join(f"  c{k}: {each}\n" for k, each in enumerate(y))

    def at(x):
        return derived(text, "--at", f"x={x[0]},y={x[1]}")

    x, step = np.array([0.4, 0.9]), 1e-6
    exact = read_back(derived(text), at(x))
    for one, other in zip(exact, dense(at(x), float), strict=True):
        assert one == approx(other, rel=1e-11, abs=1e-13)
    for j, move in enumerate(step * np.eye(2)):
        ahead, behind = dense(at(x + move), float), dense(at(x - move), float)
        assert exact[1][:, j] == approx((ahead[0] - behind[0]) / (2 * step), abs=1e-7)
        assert exact[2][j] == approx(np.r_[1, y] @ (ahead[1] - behind[1]) / (2 * step), abs=1e-6)


def test_sympy_reads_any_name_back(derived):
    at = "E=0.5,lambda=2,x=[2,3,5],x_1=7,s_Leeds=0.25,s[Milton Keynes]=2,lambda_h1'=3,lambda_need=[1,2,4]"
    found, numbers = derived(AWKWARD), derived(AWKWARD, "--at", at)
    assert found["gradient"]["x[0]"] == "2*Symbol('x[-1]')*x_0"
    assert found["symbols"]["multipliers"]["need[Leeds]"] == "lambda_need_Leeds"
    assert numbers["hessian"]["lambda_h1"] == {"lambda_h1": 6}
    assert numbers["gradient"]["x_1"] == 3 * 5 * 7**2
    for one, other in zip(read_back(found, numbers), dense(numbers, float), strict=True):
        assert one == approx(other)


def test_what_is_not_named_keeps_its_start(derived):
    text = "parameters: {a: 1}\nvariables: {x: 3, y: }\nh: a*x^3*exp(y)\nmultipliers: {h1: 2}"
    found = derived(text, "--at", "y=0", "--set", "a=5")
    assert found["at"] == {"variables": {"x": 3, "y": 0}, "multipliers": {"h1": 2}}
    assert found["hessian"]["x"] == {"x": 180, "y": 270}


def test_an_infinite_slope_is_null(derived):
    assert derived("variables: [x]\nf: sqrt(x)", "--at", "x=0")["gradient"] == {"x": None}


def test_a_matrix_file(write):
    file = write(
        "Minimize\n 3 x + [ 2 x^2 + 4 x*y ]/2\nSubject To\n c: x + 2 y >= 1\nEnd\n", "p.lp"
    )
    found = report("derivatives", file)
    assert found["gradient"] == {"x": "2*x + 2*y + 3", "y": "2*x"}
    assert found["jacobian"] == {"c": {"x": "1", "y": "2"}}
    assert report("derivatives", file, "--at", "x=1")["gradient"] == {"x": 5, "y": 2}


def test_numbers_reach_further_than_formulas(derived, refusal):
    text = "parameters: {n: 60}\nvariables: ['x[n]']\nf: exp(sum(x))"
    assert "get numbers with --at" in refusal(text, command="derivatives")
    assert derived(text, "--at", "x[1]=1")["hessian"]["x[60]"]["x[2]"] == approx(math.e)
    assert "1,000 var" in refusal(text, "--at", "x=0", "--set", "n=1001", command="derivatives")


@pytest.mark.parametrize(
    ("text", "at", "message"),
    [
        ("f: log(x)", "x=-1", ":2: f: `log(x)` has no finite value at this point"),
        ("h: x", "z=1", "no variable or multiplier 'z'"),
        ("h: x", "h1=1", "the multiplier of that constraint is lambda_h1"),
        ("h: x", "lambda_h2=1", "did you mean 'lambda_h1'"),
        ("h: x", "x=inf", "finite"),
        ("h: (-2)^x", "", ":2: h1: it has no real derivatives"),
        (
            "definitions: {'d[k in 0..99]': 'sin(d[k-1]) if k > 0 else x'}\nf: d[99]",
            "",
            "recurrence",
        ),
    ],
)
def test_refusals(text, at, message, refusal):
    flags = ["--at", at] if at else []
    assert message in refusal(f"variables: [x]\n{text}", *flags, command="derivatives")


def test_the_latex(write, tmp_path):
    small = cli("derivatives", PAPERS / "luenberger-ye-14-2.yaml", "--format", "latex").stdout
    assert r"2\,\lambda_{h_{1}} & -1" in small
    cli("derivatives", write(AWKWARD), "--output", tmp_path / "formulas.tex")
    cli("derivatives", write(AWKWARD), "--at", "θ=2", "--output", tmp_path / "numbers.tex")
    assert r"\frac{\partial f}{\partial x_{0}} = 2\,x_{-1}\,x_{0}" in (
        (tmp_path / "formulas.tex").read_text()
    )
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    body = small + r"\input{formulas}\input{numbers}"
    page = write(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", "page.tex")
    ran = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", page.name],
        cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120,
    )  # fmt: skip
    assert ran.returncode == 0, ran.stdout


def test_the_manual_shows_what_is_printed(monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs" / "derivatives.md").read_text()
    command, shown = page.split("```console\n$ dualsolve ")[1].split("```")[0].split("\n", 1)
    assert cli(*command.split()).stdout == shown
