"""Every function of the table, and those made of others, against sympy's own arithmetic."""

import numpy as np
import pytest
import sympy
from pytest import approx

from dualsolve.language.functions import WRITTEN

X, Y = sympy.symbols("x y", real=True)
SPELLINGS = {
    "log10": lambda a: sympy.log(a, 10),
    "log1p": lambda a: sympy.log(1 + a),
    "expm1": lambda a: sympy.exp(a) - 1,
    "lgamma": sympy.loggamma,
    "sign": lambda a: sympy.Integer(1),  # of what is positive here
    "logmean": lambda a, b: (a - b) / sympy.log(a / b),
    "norm": lambda a, b: sympy.sqrt(a**2 + b**2),
    "logsumexp": lambda a, b: sympy.log(sympy.exp(a) + sympy.exp(b)),
}
ARITIES = {name: each.arity for name, each in WRITTEN.items()} | {"norm": 2, "logsumexp": 2}
CASES = [(name, 1.7 if name == "acosh" else 0.7, 0.3) for name in ARITIES]
CASES += [("logmean", 2.0, 2.0 + 1e-9), ("logmean", 1e-3, 1e4), ("logsumexp", 1000.0, 999.0)]


@pytest.mark.parametrize(("name", "x", "y"), CASES)
def test_the_value_and_two_derivatives(name, x, y, load):
    arguments = (X, Y)[: ARITIES[name]]
    exact = (SPELLINGS.get(name) or getattr(sympy, name))(*arguments)
    at = {X: sympy.Rational(x), Y: sympy.Rational(y)}

    def derivative(*along):
        return float((exact.diff(*along) if along else exact).subs(at).evalf(30))

    problem = load(f"variables: [x, y]\nh: {name}({', '.join(map(str, arguments))})")
    point, one = problem.at(np.array([x, y])), np.ones(1)
    assert point.c[0] == approx(derivative(), rel=1e-13)
    assert point.pull(one) == approx([derivative(X), derivative(Y)], rel=1e-12)
    for along, unit in zip((X, Y), np.eye(2), strict=True):
        bends = problem.functions.hessian.symmetric_times(point.hessian(one), unit)
        assert bends == approx([derivative(X, along), derivative(Y, along)], rel=1e-10)


@pytest.mark.parametrize(
    ("formula", "is_convex", "is_concave"),
    [
        ("lgamma(x)", True, False),
        ("expm1(x) - log1p(y)", True, False),
        ("logsumexp(x^2, y, -x)", True, False),
        ("norm(x - 1, 2*y)", True, False),
        ("logmean(x, y)", False, True),
        ("asinh(x) + acosh(1 + y)", False, True),
        ("asinh(x - 1)", False, False),
        ("interp(x, [0, 1, 2], [3, 0, 5])", True, False),
        ("interp(x, [0, 1, 2], [0, 2, 1])", False, True),
        ("interp(x, [0, 1, 2, 3], [0, 2, 1, 4])", False, False),
        ("logsumexp(-x^2, y)", False, False),
        ("sign(x - 1)", False, False),
    ],
)
def test_what_is_proven_of_curvature(formula, is_convex, is_concave, load):
    box = "{lower: 0.1, upper: 4}"
    problem = load(f"variables: {{x: {box}, y: {box}}}\nh: {formula}")
    assert [problem.is_convex(np.array([y])) for y in (1.0, -1.0)] == [is_convex, is_concave]


def test_interp_extends_its_end_pieces(load):
    problem = load("variables:\n  x[4]:\nh:\n  c[4]: interp(x[i], [0, 1, 3, 4], [0, 2, 1, 4])")
    point = problem.at(np.array([-1, 0.5, 2, 6]))
    assert (point.c, point.pull(np.ones(4))) == (approx([-2, 1, 1.5, 10]), approx([2, 2, -0.5, 3]))
