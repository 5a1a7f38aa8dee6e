"""The lambdify evaluator against the compiled one, and against values worked out by hand."""

import inspect
import math
import pickle
import subprocess
import sys
import zlib

import numpy as np
import pytest
from conftest import PAPERS
from pytest import approx

import dualsolve
from dualsolve.core.errors import Place, Setting
from dualsolve.language.functions import DIFFERENTIATED
from dualsolve.language.operations import ARITY, FOR_CONSTANTS, FUNCTIONS, ORDERING, REDUCTIONS
from dualsolve.loading.source import Recompiler, Source
from dualsolve.methods.catalog import METHODS
from dualsolve.solving.driver import run
from dualsolve.solving.request import Plan, objection
from dualsolve.symbolic import lambdified
from dualsolve.symbolic.functions import GraphPoint

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # NaN is meant

UNARY = """sqrt exp expm1 log ln log10 log1p sin cos tan asin acos atan sinh cosh tanh asinh acosh
    atanh erf lgamma sign abs"""
# For each function, a use of it. U and V stand for formulas with seeded coefficients.
USES = {name: f"{name}(U)" for name in UNARY.split()} | {
    "atan2": "atan2(U, V)",
    "logmean": "logmean(U, V)",
    "min": "min(U, V, 0.5) + min(x[i] for i in 1..3)",
    "max": "max(U, V) + max(x[i]/i for i in 1..2)",
    "norm": "norm(U, x[3]) + norm(x[i] for i in 1..2)",
    "logsumexp": "logsumexp(U, V) + logsumexp(i*x[i] for i in 1..2)",
    "interp": "interp(U, [-1, 0, 0.5, 2], [0, 2, 1, 4])",
    "sum": "sum(x[i]*x[i+1] for i in 1..2)",
    "prod": "prod(x[i] - i for i in 1..3)",
    "^": "U^V + 2^x[1]",
    "constant powers": "U^2 + x[1]^-3 + x[2]^1.5 + x[3]^0.3 + x[1]^0 + x[2]^11",
    "arithmetic": "-U/V - x[1]*(-x[2])",
    "exprel": "(x[1] - x[2])/log(x[1]/x[2])",
}
POINTS = 40


def everything(problem, x, y, weight=1.0):
    point = problem.at(np.array(x, dtype=float))
    hessian = point.hessian(np.array(y, dtype=float), weight)
    return np.r_[point.f, point.c], np.r_[point.gradient, point.jacobian, hessian]


def test_every_function_of_the_language_has_a_use():
    of_variables = {*ARITY, *FUNCTIONS, *REDUCTIONS, *DIFFERENTIATED} - {*FOR_CONSTANTS, *ORDERING}
    # logsumexp is made of logaddexp, and only the interval arithmetic has xlogx.
    assert of_variables - {"logaddexp", "xlogx"} <= USES.keys()


@pytest.mark.parametrize("name", USES)
def test_the_two_evaluators_agree(name):
    generator = np.random.default_rng(zlib.crc32(name.encode()))
    a, b, c = generator.uniform(0.4, 1.2, 3).tolist()
    use = USES[name].replace("U", f"({a}*x[1]*x[2] + 0.2)").replace("V", f"({b}*x[3] + {c})")
    # In an equality, no kink is replaced by an auxiliary variable.
    compiled = dualsolve.load({"variables": ["x[3]"], "f": "x[1]*x[3]^2", "h": [use, "x[2]^2"]})
    twin, defined = compiled.lambdified(), 0
    for _ in range(POINTS):
        x, y, weight = generator.uniform(-2, 2, 3), generator.normal(size=2), generator.normal()
        x = np.abs(x) if generator.random() < 0.5 else x
        values, derivatives = everything(compiled, x, y, weight)
        found = everything(twin, x, y, weight)
        assert found[0] == approx(values, rel=1e-12, abs=1e-14, nan_ok=True)
        if np.isfinite(values).all():
            defined += 1
            assert found[1] == approx(derivatives, rel=1e-9, abs=1e-12)
    assert defined >= POINTS // 10


@pytest.mark.parametrize(
    "formula",
    [
        *(f"{name}(x)" for name in UNARY.split()),
        *["x^2.5", "x^-1", "x^y", "x/y", "atan2(x, y)", "logmean(x, y)", "max(x, y)", "min(x, y)"],
        *["norm(x, y)", "logsumexp(x, y)", "x*log(x)", "sum(x^k for k in 0..3)", "sign(log(x))"],
    ],
)
def test_they_agree_at_the_ends_of_domains_and_at_kinks(formula):
    compiled = dualsolve.load({"variables": ["x", "y"], "h": formula})
    twin = compiled.lambdified()
    for x in ([0, 0], [0, 2], [1, 1], [-1, 1], [-1, -1], [800, 799], [-800, 1]):
        (values, derivatives), found = everything(compiled, x, [1]), everything(twin, x, [1])
        assert found[0] == approx(values, rel=1e-12, abs=0, nan_ok=True), x
        if np.isfinite(values).all():
            is_finite = np.isfinite(derivatives)
            assert found[1][is_finite] == approx(derivatives[is_finite], rel=1e-9, abs=1e-300), x


@pytest.mark.parametrize(
    "formula",
    [
        *["sqrt(x)^2", "exp(log(x))", "(x + 1)/(x + 1)", "y/y", "-y/y", "sqrt(x) - sqrt(x)"],
        *["sin(sqrt(x) - sqrt(x))", "sqrt(x)*sqrt(x)", "(x^0.5)^4", "sin(asin(2*x))", "x*y/y"],
        *["1/(1/y) - 1/y + 1/y", "log(x) + -log(x)", "cosh(acosh(x))", "y/min(-y for i in 1..1)"],
        *["(-x^0)^0.5", "(x^0 - y^0)/(y^0 - x^0)"],
    ],
)
def test_no_domain_is_simplified_away(formula):
    twin = dualsolve.load({"variables": ["x", "y"], "h": formula}).lambdified()
    assert math.isnan(twin.at(np.array([-1.0, 0.0])).c[0])


@pytest.mark.parametrize(
    ("formula", "x", "value", "slope"),
    [
        ("0.12345678901234568*x", 1, 0.12345678901234568, 0.12345678901234568),
        ("0.1*(x - 1e9)^2", 1e9 + 1, 0.1, 0.2),
        ("exp(x - 1000.5)", 1000.5, 1, 1),
        ("(1e200*x)^2", 2.0**-664, (1e200 * 2.0**-664) ** 2, 2 * (1e200 * 2.0**-664) * 1e200),
        ("sqrt(x^2)", -3, 3, -1),
        ("logsumexp(1000*x, 0)", 1000, 1e6, 1000),
        ("log1p(x) + expm1(x)", 1e-300, 2e-300, 2),
        ("x^1e300", 1, 1, 1e300),
    ],
)
def test_no_digit_is_lost(formula, x, value, slope):
    point = dualsolve.load({"variables": ["x"], "h": formula}).lambdified().at(np.array([x * 1.0]))
    assert (point.c[0], point.jacobian[0]) == (value, slope)


def test_nothing_from_the_file_is_in_the_generated_code(load, monkeypatch):
    generate, sources = lambdified._generated, []

    def spy(*arguments):
        sources.append(inspect.getsource(function := generate(*arguments)))
        return function

    monkeypatch.setattr(lambdified, "_generated", spy)
    twin = load("""
        sets: {towns: [Leeds, "York'); boom('"]}
        variables: [lambda, "secret[towns]"]
        f: 7919*lambda^2 + sum(exp(secret[t]) for t in towns)
        h: {import os: lambda^3}
    """).lambdified()
    values, derivatives = everything(twin, [1, 0, 0], [2])
    assert (values.tolist(), derivatives.tolist()) == ([7921, 1], [15838, 1, 1, 3, 15850, 1, 1])
    assert len(sources) == 3
    for word in ("lambda", "secret", "Leeds", "boom", "import", "7919"):
        assert word not in "".join(sources)


def test_the_compiled_kernels_take_no_part(load, monkeypatch):
    twin = load("variables: [x, y]\nf: x^2*y\nh: exp(x*y)").lambdified()
    monkeypatch.setattr(twin.functions, "values", None)
    values, derivatives = everything(twin, [2, 0], [3])
    assert (values.tolist(), derivatives.tolist()) == ([0, 1], [0, 4, 0, 2, 0, 7, 12])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs_on_it(method, load, monkeypatch):
    """The nearest point to (2, 2) with x + 2y <= 1 is (1, 0), and its multiplier is 2."""
    box = "{lower: -5, upper: 5}"
    twin = load(
        f"variables: {{x: {box}, y: {box}}}\nf: (x - 2)^2 + (y - 2)^2\ng: x + 2*y - 1"
    ).lambdified()
    assert objection(METHODS[method], twin) is None
    monkeypatch.setattr(GraphPoint, "__init__", only_for_convexity(GraphPoint.__init__))
    result = run(twin, Plan(method, tolerance=1e-3).request(twin.statement))
    assert (result.status, result.objective) == ("optimal", approx(5, abs=0.05))
    assert twin.functions.evaluations > 0


def only_for_convexity(make):
    def checked(point, functions, x):
        assert not x.any(), "a compiled point"
        make(point, functions, x)

    return checked


def test_auxiliary_variables_and_parts(load):
    compiled = load("variables: [x, y, z]\nf: abs(x^2 - 2) + norm(x, y) + z^4")
    twin, x = compiled.lambdified(), np.linspace(0.5, 1.5, compiled.n)
    assert twin.n > 3
    for one, other in zip(*(everything(p, x, [1, 2]) for p in (twin, compiled)), strict=True):
        assert one == approx(other)
    part = twin.functions.part(np.array([2]), np.zeros(0, dtype=np.intp))
    assert type(part) is lambdified.LambdifiedFunctions
    assert part.at(np.array([2.0])).gradient.tolist() == [32]


def test_it_follows_a_changed_parameter_and_can_be_pickled(write):
    path = write("parameters: {a: 2}\nvariables: [x]\nf: a*x^3")
    recompiler = Recompiler(Source.open(str(path)))
    twins = [recompiler.compile({"a": Setting(a, Place("a"))}).lambdified() for a in "2510"]
    for twin, a in zip(twins, (2, 5, 1, 0), strict=True):
        assert twin.at(np.array([2.0])).gradient[0] == 12 * a
        sent = pickle.loads(pickle.dumps(twin.functions))
        assert type(sent) is lambdified.LambdifiedFunctions
        assert sent.at(np.array([2.0])).f == 8 * a


def test_the_reasons_for_having_no_twin(load, write):
    chain = "\n".join(f"  d{k}: d{k - 1}*sin(d{k - 1})" for k in range(1, 80))
    doubling = f"variables: [x]\ndefinitions:\n  d0: x\n{chain}\nf: "
    assert "too large" in load(doubling + "d79").lambdified()
    assert load(doubling + "d1").lambdified().at(np.ones(1)).f == approx(math.sin(1))
    assert "too large" in load("variables: ['x[30]']\nf: sum(x)/norm(x)").lambdified()
    assert "too large" in load("variables: ['x[100000]']\nf: sum(x)").lambdified()
    program = write("Minimize\n x\nSubject To\n c: x >= 1\nEnd\n", "p.lp")
    assert dualsolve.load(program).lambdified() == "it is not a YAML problem"


def test_sympy_is_imported_only_for_a_twin(load):
    load("variables: [x]\nf: x^2")  # This stores the compiled rules for the next process.
    program = f"""
import sys, dualsolve
small = dualsolve.load({str(PAPERS / "luenberger-ye-14-5.yaml")!r})
dualsolve.solve(small)
assert "too large" in dualsolve.load(dict(variables=["x[5000]"], f="sum(x)")).lambdified()
assert "sympy" not in sys.modules
assert small.lambdified().at(small.start).f == 0 and "sympy" in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=120)
