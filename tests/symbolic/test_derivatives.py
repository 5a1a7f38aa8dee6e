"""Exact derivatives against forward differentiation of the same formula, written separately."""

import math
import random

import numpy as np
import pytest

from dualsolve.core import sparsity
from dualsolve.symbolic import values
from dualsolve.symbolic.kernels import kernel

N = 5


class Jet:
    """A value with a dense gradient and Hessian."""

    def __init__(self, value, gradient=None, hessian=None):
        self.value = value
        self.gradient = np.zeros(N) if gradient is None else gradient
        self.hessian = np.zeros((N, N)) if hessian is None else hessian

    def __add__(self, other):
        return Jet(
            self.value + other.value, self.gradient + other.gradient, self.hessian + other.hessian
        )

    def __mul__(self, other):
        cross = np.outer(self.gradient, other.gradient)
        return Jet(
            self.value * other.value,
            self.value * other.gradient + other.value * self.gradient,
            self.value * other.hessian + other.value * self.hessian + cross + cross.T,
        )

    def __neg__(self):
        return self * Jet(-1.0)

    def through(self, value, slope, bend):
        outer = np.outer(self.gradient, self.gradient)
        return Jet(value, slope * self.gradient, slope * self.hessian + bend * outer)

    def __pow__(self, p):
        v = self.value
        return self.through(
            v**p, p * v ** (p - 1) if p else 0, p * (p - 1) * v ** (p - 2) if p not in (0, 1) else 0
        )


ANYWHERE = {
    "sin": lambda v: (math.sin(v), math.cos(v), -math.sin(v)),
    "cos": lambda v: (math.cos(v), -math.sin(v), -math.cos(v)),
    "atan": lambda v: (math.atan(v), 1 / (1 + v * v), -2 * v / (1 + v * v) ** 2),
    "tanh": lambda v: (t := math.tanh(v), 1 - t * t, -2 * t * (1 - t * t)),
    "erf": lambda v: (math.erf(v), s := 2 / math.pi**0.5 * math.exp(-v * v), -2 * v * s),
    "abs": lambda v: (abs(v), math.copysign(1, v), 0),
}
BETWEEN_0_AND_1 = {
    "exp": lambda v: (math.exp(v),) * 3,
    "log": lambda v: (math.log(v), 1 / v, -1 / v**2),
    "ln": lambda v: (math.log(v), 1 / v, -1 / v**2),
    "log10": lambda v: (math.log10(v), 1 / v / math.log(10), -1 / v**2 / math.log(10)),
    "sqrt": lambda v: (v**0.5, 0.5 * v**-0.5, -0.25 * v**-1.5),
    "tan": lambda v: (t := math.tan(v), 1 + t * t, 2 * t * (1 + t * t)),
    "asin": lambda v: (math.asin(v), (1 - v * v) ** -0.5, v * (1 - v * v) ** -1.5),
    "acos": lambda v: (math.acos(v), -((1 - v * v) ** -0.5), -v * (1 - v * v) ** -1.5),
    "sinh": lambda v: (math.sinh(v), math.cosh(v), math.sinh(v)),
    "cosh": lambda v: (math.cosh(v), math.sinh(v), math.cosh(v)),
}
RULES = ANYWHERE | BETWEEN_0_AND_1


def apply(name, jet):
    return jet.through(*RULES[name](jet.value))


class Formulas:
    """Random formulas, each as its text and a function of the names in scope."""

    def __init__(self, seed):
        self.random, self.definitions = random.Random(seed), 0

    def subscript(self, indices):
        if indices and self.random.random() < 0.85:
            i, shift = self.random.choice(indices), self.random.randrange(3)
            if not shift:
                return i, lambda env: env[i]
            return f"mod({i} + {shift}, {N}) + 1", lambda env: (env[i] + shift) % N + 1
        k = self.random.randint(1, N)
        return str(k), lambda env: k

    def leaf(self, indices):
        text, k = self.subscript(indices)
        kind = self.random.choice(["x", "x", "x", "a", "number", *range(self.definitions)])
        if kind == "number":
            value = round(self.random.uniform(0.2, 2), 2)
            return str(value), lambda env: Jet(value)
        name = kind if isinstance(kind, str) else f"d{kind}"
        return f"{name}[{text}]", lambda env: env[name][k(env) - 1]

    def squeezed(self, depth, indices):
        text, u = self.formula(depth, indices)
        return f"(0.5 + 0.4*sin({text}))", lambda env: Jet(0.5) + Jet(0.4) * apply("sin", u(env))

    def reduction(self, depth, indices):
        i, name = f"i{len(indices)}", self.random.choice(["sum", "sum", "prod", "max", "min"])
        last_text, last = self.subscript(indices)
        skipped = (
            self.random.randint(2, N + 2) if name in ("max", "min") else self.random.randint(1, N)
        )
        text, u = self.formula(depth - 1, [*indices, i])

        def value(env):
            parts = [u(env | {i: k}) for k in range(1, last(env) + 1) if k != skipped]
            if name in ("max", "min"):
                return {"max": max, "min": min}[name](parts, key=lambda jet: jet.value)
            return sum(parts, Jet(0.0)) if name == "sum" else math.prod(parts, start=Jet(1.0))

        return f"{name}({text} for {i} in 1..{last_text} if {i} != {skipped})", value

    def formula(self, depth, indices):
        if depth == 0:
            return self.leaf(indices)
        kind = self.random.choice(
            [*"+-**/^", "call", "call", "over", "over", "power", "atan2", "long"]
        )
        if kind == "over":
            return self.reduction(depth, indices)
        a, u = self.formula(depth - 1, indices)
        b, v = self.formula(self.random.randrange(depth), indices)
        c, w = self.squeezed(depth - 1, indices)
        if kind == "long":
            parts = [self.leaf(indices) for _ in range(9)]
            text = "*".join(text for text, _ in parts)
            return f"({text})", lambda env: math.prod((f(env) for _, f in parts), start=Jet(1.0))
        if kind == "call":
            name = self.random.choice(list(RULES))
            if name == "abs":
                a, u = f"{c} - 0.4321", lambda env: w(env) + Jet(-0.4321)
            text, inner = (a, u) if name in ANYWHERE else (c, w)
            return f"{name}({text})", lambda env: apply(name, inner(env))
        if kind == "power":
            p = self.random.choice([-2, -0.5, 0, 0.3, 0.5, 1, 1.5, 2, 3, 7])
            return f"({c}^{p})", lambda env: w(env) ** p
        return {
            "+": (f"({a} + {b})", lambda env: u(env) + v(env)),
            "-": (f"(-{a} - {b})", lambda env: -u(env) + -v(env)),
            "*": (f"({a}*{b})", lambda env: u(env) * v(env)),
            "/": (f"({a}/{c})", lambda env: u(env) * w(env) ** -1),
            "^": (
                f"({c}^sin({b}))",
                lambda env: apply("exp", apply("sin", v(env)) * apply("log", w(env))),
            ),
            "atan2": (f"atan2({a}, {c})", lambda env: apply("atan", u(env) * w(env) ** -1)),
        }[kind]


def dense_derivatives(problem, x, y):
    point, functions = problem.at(x), problem.functions
    hessian = functions.hessian.symmetric_matrix(point.hessian(y)).toarray()
    return point, functions.jacobian.dense(point.jacobian), hessian


@pytest.mark.parametrize("seed", range(120))
def test_random_formulas(seed, load, monkeypatch):
    if seed % 3:  # the products that only large problems reach, in their sparse and dense forms
        monkeypatch.setattr(sparsity, "FEW_PRODUCTS", 0)
        monkeypatch.setattr(sparsity, "LISTED_PRODUCTS", 0)
        monkeypatch.setattr(sparsity, "LISTED_PER_ENTRY", 0)
        monkeypatch.setattr(sparsity, "DENSE_ADVANTAGE", 1e9 * (seed % 3 - 1))
    # All shapes on one tape, each alone, or some of each.
    monkeypatch.setattr(values, "TAPED_TERMS", [1000, 0, N, 1][seed % 4])
    formulas, generator = Formulas(seed), np.random.default_rng(seed)
    x, a, y = generator.uniform(0.3, 1.2, (3, N))
    env = {"x": [Jet(v, row) for v, row in zip(x, np.eye(N), strict=True)], "a": list(map(Jet, a))}
    lines = [f"parameters: {{a: {a.tolist()}}}", f"variables: ['x[{N}]']", "definitions:"]
    for k in range(2):
        text, value = formulas.formula(2, ["k"])
        lines.append(f"  d{k}[k in 1..{N}]: {text}")
        env[f"d{k}"] = [value(env | {"k": i + 1}) for i in range(N)]
        formulas.definitions += 1
    objective, f = formulas.formula(3, [])
    row, c = formulas.formula(3, ["k"])
    # Inside sin, a kink is not replaced by a variable, and so its slope is checked too.
    problem = load("\n".join([*lines, f"f: sin({objective})", "h:", f"  c[k in 1..{N}]: {row}"]))
    f, c = apply("sin", f(env)), [c(env | {"k": i + 1}) for i in range(N)]

    point, jacobian, hessian = dense_derivatives(problem, x, y)
    close = {"rel": 1e-8, "abs": 1e-9}
    assert point.f == pytest.approx(f.value, **close)
    assert point.c == pytest.approx([jet.value for jet in c], **close)
    assert point.gradient == pytest.approx(f.gradient, **close)
    assert jacobian == pytest.approx(np.array([jet.gradient for jet in c]), **close)
    expected = f.hessian + sum(w * jet.hessian for w, jet in zip(y, c, strict=True))
    assert hessian == pytest.approx(expected, **close)


def test_two_slots_that_are_the_same_variable(load):
    problem = load("variables: ['x[3]']\nf: sum(x[i]*x[j] for i in 1..3, j in 1..3)")
    assert dense_derivatives(problem, np.ones(3), np.zeros(0))[2].tolist() == [[2] * 3] * 3


def test_powers_that_vary_by_term_are_smooth_at_zero(load):
    problem = load("variables: [x]\nf: sum(x^k for k in 0..3)")
    with np.errstate(all="ignore"):
        point, _, hessian = dense_derivatives(problem, np.zeros(1), np.zeros(0))
    assert (point.f, point.gradient[0], hessian[0, 0]) == (1, 1, 2)


@pytest.mark.parametrize(
    "formula", ["sqrt(x)^2", "exp(log(x))", "(x + 1)/(x + 1)", "sqrt(x) - sqrt(x)"]
)
def test_no_domain_is_simplified_away(formula, load):
    with np.errstate(all="ignore"):
        assert math.isnan(load(f"variables: [x]\nf: sin({formula})").at(np.array([-1.0])).f)


@pytest.mark.parametrize("x", [30.0, -300.0, 1e4])
def test_the_slope_of_tanh_does_not_round_to_zero(x, load):
    slope = 4 * math.exp(-2 * abs(x))  # to within a factor 1 + exp(-2|x|)
    with np.errstate(all="ignore"):
        point = load("variables: [x]\nf: tanh(x)").at(np.array([x]))
        found = point.gradient[0], point.hessian(np.zeros(0))[0]
    assert found == pytest.approx((slope, -2 * math.copysign(slope, x)), rel=1e-12, abs=0)


def test_no_rounding_is_simplified_away(load):
    assert load("variables: [x]\nf: (x - 1e9)^2").at(np.array([1e9 + 1])).f == 1


def test_a_family_is_differentiated_once_whatever_its_size(load):
    def shapes_compiled(n):
        kernel.cache_clear()
        load(f"variables: ['x[{n}]']\nf: sum(i*exp(x[i])*x[i+1] for i in 1..{n - 1})")
        return kernel.cache_info().misses

    assert shapes_compiled(3) == shapes_compiled(100_000) == 1


def test_written_out_terms_share_their_shape(load):
    kernel.cache_clear()
    problem = load("variables: [x]\nf: " + " + ".join(f"(x - {k})^2" for k in range(10_000)))
    assert kernel.cache_info().misses == 1
    assert problem.at(np.zeros(1)).f == sum(k * k for k in range(10_000))


def test_definitions_built_on_definitions_are_not_substituted(load):
    chain = "\n".join(f"  d{k}: (d{k - 1} + d{k - 1}*d{k - 1})/2" for k in range(1, 80))
    point = load(f"variables: [x]\ndefinitions:\n  d0: x\n{chain}\nf: d79").at(np.ones(1))
    assert (point.f, point.gradient[0]) == pytest.approx((1, 1.5**79))


@pytest.mark.parametrize(
    "formulas",
    [
        "f: sum(x[i] for i in 1..n)^2",
        "f: log(sum(exp(x[i]) for i in 1..n))",
        "f: sum((x[i] - sum(x[j] for j in 1..n)/n)^2 for i in 1..n)",
        "g: {'c[i in 1..n]': 'x[i] - sum(x[j] for j in 1..n)/n'}",
    ],
)
def test_a_function_of_a_long_sum_stays_sparse(formulas, load):
    functions = load(f"parameters: {{n: 20000}}\nvariables: ['x[n]']\n{formulas}").functions
    assert functions.hessian.size + functions.jacobian.size < 5 * 20000


@pytest.mark.parametrize("share_of_zeros", [0, 0.3])
def test_a_fit_to_a_dense_table(share_of_zeros, load, tmp_path):
    generator = np.random.default_rng(0)
    table = generator.normal(size=(900, 9)) * (generator.random((900, 9)) >= share_of_zeros)
    np.save(tmp_path / "A.npy", table)
    problem = load("""
        parameters: {A: {file: A.npy}}
        variables: [idle, 'w[9]']
        f: sum(exp(sum(A[i, j]*w[j] for j in 1..9)) for i in 1..900)
        h:
          c[i in 1..700]: sin(sum(A[i, j]*w[j] for j in 1..9))
    """)
    x, y = generator.normal(size=10) / 4, generator.normal(size=700)
    table = np.c_[np.zeros(900), table]
    sums, top = table @ x, table[:700]
    point, jacobian, hessian = dense_derivatives(problem, x, y)
    assert point.gradient == pytest.approx(table.T @ np.exp(sums))
    assert jacobian == pytest.approx(np.cos(top @ x)[:, None] * top)
    bends = np.exp(sums) - np.r_[y, np.zeros(200)] * np.sin(sums)
    assert hessian == pytest.approx(table.T @ (bends[:, None] * table))
