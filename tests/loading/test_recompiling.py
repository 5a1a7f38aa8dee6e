"""Compiling again with new parameters gives, to the last bit, what a fresh compile gives."""

import random

import numpy as np
import pytest
from conftest import report

from dualsolve.core.errors import Place, ProblemError, Setting
from dualsolve.language import parser
from dualsolve.loading.source import Recompiler, Source
from dualsolve.many import parcels
from dualsolve.symbolic import lowering, values

CHOICES = {
    "n": [3, 4, 5, 2.5], "last": [0, 1, 2, 3], "shift": [0, 1, 2], "p": [2, 3, 0, 1, 2.2, -1],
    "w": [1, 0, -2, 0.5], "a": [0.5, 0, 2], "top": [4, 5, -1], "unused": [1, 2],
}  # fmt: skip
HEAD = """
parameters:
  n: 3
  last: 2
  shift: 0
  p: 2
  w: 1
  a: 0.5
  top: 4
  unused: 1
  b[i in 1..n]: a*i + 1
  listed: [1, w, 2*a]
  data: {file: data.csv, column: data}
  next[i in 1..n]: mod(i + shift, n) + 1
variables:
  x[i in 1..n]: {start: "b[i]", lower: 0.1, upper: top}
  z: {lower: 0.2}
  u[3]: {lower: 0.1, upper: data}
start: {z: 1 + a}
"""
TERMS = [
    "w*z", "z^p", "a", "(z - a)^2", "z^2/(1 + w^2)", "x[1 + shift]*z", "x[1]*x[1 + shift]", "sin(u[1])",
    "sum(b[i]*x[next[i]]^2 for i in 1..n)", "sum(u[i]^p for i in 1..last)", "sum(listed[i]*u[i] for i in 1..3)",
    "exp(-prod(u[i] for i in 1..last))", "w*abs(z - a)", "max(z, u[1], a)", "sqrt(u[1]^2 + (w*u[2])^2)",
    "log(1 + sum(data[i]*u[i] for i in 1..3 if i > shift))", "sum(exp(a*i*u[i]) for i in 1..3)", "z/w",
]  # fmt: skip


def random_problem(pick):
    def formula(*more):
        return " + ".join(pick.sample(TERMS + 3 * list(more), pick.randint(1, 3)))

    return f"""{HEAD}
definitions:
  d: {formula()}
  e[k in 0..last]: k*z + {formula("d^2")}
minimize: {formula("d", "e[0]^2", "e[last]*z")} + z^2
subject_to:
  one: {formula("cos(d)")} + z <= top
  some[k in 1..{pick.choice(["last", "2", "n"])}]: {formula("e[0]*z")} + k*u[1] >= a
  both: u[2] == {formula("sin(e[last])")} + u[3]
  plain: -top <= u[1]*u[2] <= 20
"""


def settings(values):
    return {name: Setting(repr(value), Place("--set", 0, name)) for name, value in values.items()}


def everything(problem):
    if isinstance(problem, str):
        return problem
    generator, functions = np.random.default_rng(0), problem.functions
    y, point = generator.normal(size=problem.m), problem.at(generator.uniform(0.5, 1.5, problem.n))
    found = [value for value in vars(problem).values() if isinstance(value, np.ndarray)]
    found += [point.f, point.c, point.gradient, point.jacobian, point.hessian(y), *point.terms()]
    found += [point.slope_terms(y), functions.degrees, problem.is_convex_problem]
    found += [p.dense(np.ones(p.size)) for p in (functions.jacobian, functions.hessian)]
    labels = problem.statement.variables.labels(), problem.statement.constraints.labels()
    return [np.asarray(each).tobytes() for each in found], labels, problem.statement.parameters


def compiled(compiler, values):
    try:
        return compiler.compile(settings(values))
    except ProblemError as error:
        return str(error)


@pytest.fixture(autouse=True)
def data(write):
    write("data\n2\n3\n4\n", "data.csv")


@pytest.mark.parametrize("seed", range(30))
@np.errstate(all="ignore")
def test_every_step_of_a_random_walk(seed, write, monkeypatch):
    monkeypatch.setattr(values, "TAPED_TERMS", [1000, 1][seed % 2])
    pick = random.Random(seed)
    path = str(write(random_problem(pick)))
    recompiler, given, pairs = Recompiler(Source.open(path)), {}, []
    for _ in range(12):
        given = {name: value for name, value in given.items() if pick.random() < 0.7}
        given |= {name: pick.choice(CHOICES[name]) for name in pick.sample(list(CHOICES), 1)}
        pairs.append((compiled(recompiler, given), compiled(Source.open(path), given)))
        everything(pairs[-1][0])  # whatever this leaves behind must not reach the next
    for again, fresh in pairs:
        assert everything(again) == everything(fresh)


@pytest.mark.parametrize("seed", range(4))
def test_the_rows_of_a_sweep_and_of_a_multistart(seed, write, monkeypatch):
    pick = random.Random(seed)
    path = write(random_problem(pick))
    varied = [
        f"--vary={n}={','.join(map(str, CHOICES[n][:3]))}" for n in pick.sample(list(CHOICES), 2)
    ]

    def found():
        search = report("run", path, "--starts", 4, "--max-iter", 5)
        return report("sweep", path, *varied, "--max-iter", 5), search["minima"], search["history"]

    again = found()
    monkeypatch.setattr(parcels, "Recompiler", lambda source: source)
    assert again == found()


def test_only_what_a_parameter_touches_is_redone(write, monkeypatch):
    text = HEAD + "minimize: w*sin(z)\nh: ['u[1]*u[2] - 1', 'sum(b[i]*x[i]^2 for i in 1..n) - 9']"
    recompiler, lowered = Recompiler(Source.open(str(write(text)))), []
    first, new_part = recompiler.compile({}), lowering.Lowering.new_part
    monkeypatch.setattr(lowering.Lowering, "new_part", lambda self: lowered.append(new_part(self)))
    parse = parser._Parser.__init__
    monkeypatch.setattr(parser._Parser, "__init__", lambda self, text, *rest: parse(self, text, *rest) or parsed.append(text))  # fmt: skip
    for given, formulas, is_pattern_kept in (
        ({"unused": 2}, 0, True), ({"top": 6}, 0, True), ({"w": 2}, 1, True),
        ({"w": 2, "a": 3}, 1, True), ({"w": 0, "a": 3}, 1, False), ({"n": 4}, 3, False),
    ):  # fmt: skip
        lowered.clear()
        parsed = []
        problem = recompiler.compile(settings(given))
        assert len(lowered) == formulas and not any("sin" in text for text in parsed)
        assert (problem.functions.hessian is first.functions.hessian) == is_pattern_kept


def test_the_patterns_without_the_fixed_variables_are_kept_too(write):
    recompiler = Recompiler(Source.open(str(write(HEAD + "minimize: w*z*u[1]*u[2]"))))
    one, other = (recompiler.compile(settings({"w": w})).functions.hessian for w in (1, 2))
    is_free = np.arange(7) != 3
    assert one.restricted(is_free, is_free) is other.restricted(is_free, is_free)
    is_free[3:5] = True, False
    assert other.restricted(is_free, is_free)[0].rows.tolist() == [4]


def test_a_sweep_reads_its_file_once_and_uses_its_data(write, monkeypatch, caplog):
    opened, open_parcel = [], parcels.Parcel.open
    monkeypatch.setattr(parcels.Parcel, "open", lambda self: opened.append(1) or open_parcel(self))
    rows = report("sweep", write(HEAD + "minimize: (z - w)^2"), "--vary", "w=1:9:9")["rows"]
    assert [row["variables"]["z"] for row in rows] == pytest.approx(range(1, 10), abs=1e-4)
    assert len(opened) == 1 and not caplog.records
