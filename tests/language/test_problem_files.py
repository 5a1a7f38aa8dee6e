"""The format: what each part means, and what is said of each mistake."""

import numpy as np
import pytest
from conftest import cli, report
from pytest import approx


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-2^2", -4), ("2^3^2", 512), ("2**-1", 0.5), ("1/2/4", 0.125), ("2 - 3 - 4", -5),
        ("010", 10), ("1e-3", 0.001), (".5 + 5.", 5.5), ("--3", 3), ("cos(pi)", -1),
        ("mod(-1, 3)", 2), ("floor(2.5) + ceil(2.5)", 5), ("min(3, 1, 2) + max(1, 4)", 5),
        ("sum(i*j for i in 1..3, j in i..3 if i != j)", 11), ("sum(i for i in 3..2)", 0),
        ("prod(i for i in 1..5)", 120), ("max(-i for i in 2..4)", -2),
        ("sum(1 for i in 1..9 if (i < 3 or i > 7) and not i == 1)", 3),
        ("sum(a[i] for i in 1..3 if i > 1 and a[i-1] > 5)", 7), ("table[2, 1] + table[1][2]", 5),
        ("shifted[-1]", 8), ("a[a[1] - 3]", 6), ("3² − 2·2 + 6÷3 + 2⁻¹", 7.5),
    ],
)  # fmt: skip
def test_constant_formulas(formula, value, solved):
    result = solved(f"""
        parameters:
          a: [5, 6, 7]
          table: [[1, 2], [3, 4]]
          shifted[k in -1..0]: [8, 9]
          p: {formula}
        variables: [x]
        h: x - p
    """)
    assert result["variables"]["x"] == approx(value, abs=1e-7)


def test_families_are_reported_in_their_shape(solved):
    result = solved("""
        variables:
          s:
          v[2]:
          t[i in 0..1, j in 1..3]:
          u[i in 1..3, j in 1..3 if i < j]:
          none[i in 1..0]:
        minimize: >-
          (s - 1)^2 + sum((v[i] - i)^2 for i in 1..2)
          + sum((t[i, j] - 10*i - j)^2 for i in 0..1, j in 1..3)
          + sum((u[i, j] - 10*i - j)^2 for i in 1..3, j in i+1..3)
    """)["variables"]
    assert (result["s"], result["v"], result["none"]) == (approx(1), approx([1, 2]), [])
    assert np.array(result["t"]) == approx(np.array([[1, 2, 3], [11, 12, 13]]))
    assert result["u"] == approx([12, 13, 23])


@pytest.mark.parametrize(
    ("relation", "multiplier"),
    [
        ("x == 1", 4), ("1 = x", -4), ("x <= 1", 4), ("1 >= x", 4), ("x >= 5", 4), ("5 <= x", 4),
        ("2*x <= x + 1", 4), ("2*x >= x + 5", 4), ("0 <= x <= 1", 4), ("9 >= x >= 5", -4),
        ("-inf <= x <= 9", 0),
    ],
)  # fmt: skip
@pytest.mark.parametrize("objective", ["minimize: (x - 3)^2", "maximize: -(x - 3)^2"])
def test_signs_of_multipliers(relation, multiplier, objective, solved):
    result = solved(f"variables: [x]\n{objective}\nsubject_to: ['{relation}']")
    assert result["multipliers"] == {"c1": approx(multiplier, abs=1e-7)}


def test_bounds_have_one_multiplier_each(solved):
    result = solved("""
        variables: {x: {lower: 1}, y: {upper: -2}, z: {lower: 3, upper: 3}}
        maximize: -x^2 - y^2 - z^2
    """)
    assert result["bound_multipliers"] == approx({"x": -2, "y": 4, "z": -6})
    assert result["objective"] == approx(-14)


@pytest.mark.parametrize(
    "start",
    [
        "start: {x: 1, y: [2, 3]}",
        "x0: [1, 2, 3]",
        "start: [1, i + 1]",
        "start: {x: 1, y: 2, y[2]: 3}",
    ],
)
def test_ways_to_give_a_start(start, run):
    result = run(f"variables: [x, y[2]]\nf: x^2\n{start}", "--max-iter", 0)
    assert result["history"][0]["variables"] == {"x": 1, "y": [2, 3]}


def test_a_start_outside_the_bounds_moves_inside(run):
    result = run("variables: {x: {start: 9, lower: 0, upper: 1}}\nf: x", "--max-iter", 0)
    assert 0 < result["history"][0]["variables"]["x"] < 1


def test_formulas_in_yaml_brackets_are_read_as_meant(solved):
    result = solved("""
        parameters: {a: [1, 2]}
        variables:
          x[i in 1..2]: {lower: a[i], start: max(a[i], 5)}
        minimize: x[1] - x[2]
        g: [max(x[1], x[2]) - 7]
    """)
    assert result["variables"]["x"] == approx([1, 7])


def test_declared_names_win_over_built_in_ones(solved):
    result = solved("parameters: {pi: 3, E: 1}\nvariables: [on, lambda]\nh: [on - pi, lambda - E]")
    assert result["variables"] == approx({"on": 3, "lambda": 1})


def test_data_files_are_beside_the_problem(write, tmp_path):
    write("hour,price\n1,2.5\n2,4\n", "prices.csv")
    write("1,2\n3,4\n", "table.csv")
    np.save(tmp_path / "cube.npy", np.arange(8).reshape(2, 2, 2))
    path = write("""
        parameters:
          price: {file: prices.csv, column: price}
          table: {file: table.csv}
          cube[i in 0..1, j in 0..1, k in 0..1]: {file: cube.npy}
        variables: [x]
        h: x - price[2] - 10*table[2, 1] - 100*cube[1, 0, 1]
    """)
    assert report("run", path)["variables"]["x"] == approx(534)


def test_a_filter_on_equality_does_not_try_every_pair(solved):
    result = solved("""
        parameters:
          n: 30000
          head[e in 1..2*n]: mod(e, n) + 1
        variables: ['flow[2*n]']
        minimize: sum(flow[e]^2 for e in 1..2*n)
        subject_to:
          node[v in 1..n]: sum(flow[e] for e in 1..2*n if head[e] == v) == 2
    """)
    assert result["objective"] == approx(60000)


def test_set_replaces_a_parameter_and_what_follows_from_it(solved):
    text = "parameters: {n: 2, a: [1], b: 2*n}\nvariables: ['x[n]']\nh: {'c[n]': 'x[i] - b*a[1]'}"
    assert solved(text, "--set", "n=3", "--set", "a=[2, 5]")["variables"]["x"] == approx([12] * 3)


def test_standard_input():
    assert cli("run", "-", input="variables: [x]\nf: (x - 1)^2").exit_code == 0


def test_the_files_options_stay_with_its_method(run):
    text = "variables: [x]\nf: x^2\nh: x - 1\nmethod: penalty\noptions: {c: 7}"
    assert run(text)["options"]["c"] == run(text, "--method", "penalty")["options"]["c"] == 7
    assert run(text, "--method", "multipliers")["options"]["c"] is None


X = "variables: [x]\n"


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (X + "minimze: x", 2, ["minimze", "did you mean 'minimize'"]),
        (X + "f: x\nminimize: x", 3, ["repeats 'f'"]),
        (X + "f: x\nmaximize: x", 3, ["keep one"]),
        (X + "h:\n  a: x\n  a: x", 4, ["a:", "line 3"]),
        (X + "h: {a: x}\ng: {a: x}", 3, ["a:", "line 2"]),
        (X + "parameters: {x: 1}", 1, ["x:", "already used"]),
        ("variables: [width]\nf: widht", 2, ["widht", "did you mean 'width'"]),
        (X + "f: sum(z for i in 1..0)", 2, ["unknown name 'z'"]),
        (X + "f: 2x", 2, ["2*x"]),
        (X + "f: (x + 1", 2, ["expected `)`"]),
        (X + "f: sine(x)", 2, ["did you mean 'sin'"]),
        (X + "f: atan2(x)", 2, ["takes 2"]),
        (X + "f: floor(x)", 2, ["floor takes no variables"]),
        (X + "f: x/0", 2, ["divides by zero"]),
        (X + "f: x + sqrt(-1)", 2, ["sqrt(-1)", "no real value"]),
        (X + "f: x + inf", 2, ["infinite"]),
        (X + "f: x <= 1", 2, ["subject_to"]),
        (X + "f: x[1]", 2, ["takes 0 subscripts"]),
        (X + "f: sum(1 for x in 1..2)", 2, ["index 'x'"]),
        (X + "f: __import__('os')", 2, ["unknown function"]),
        (X + "f: !!python/name:os.system x", 2, ["tag"]),
        (X + "subject_to: [x + 1]", 2, ["c1", "not a relation"]),
        (X + "subject_to: [x < 1]", 2, ["<="]),
        (X + "subject_to: [0 <= x >= 1]", 2, ["chain"]),
        (X + "subject_to: [2 <= x <= 1]", 2, ["lower (2) is above upper (1)"]),
        (X + "subject_to: [x <= 1 <= 2]", 2, ["two constraints"]),
        (X + "g: x\nmultipliers: {g1: -1}", 3, ["g1", "negative"]),
        (X + "start: {z: 1}", 2, ["no variable 'z'"]),
        (X + "method: multiplier", 2, ["did you mean 'multipliers'"]),
        (X + "options: {c: -1}", 2, ["c:", "> 0"]),
        (X + "options: {grwth: 1}", 2, ["did you mean 'growth'"]),
        (X + "definitions:\n  a: b\n  b: x", 3, ["'b' is used before"]),
        (X + "parameters:\n  p: x", 3, ["a constant is needed"]),
        (X + "parameters:\n  p: [[1, 2], [3]]", 3, ["p:", "has 1 number"]),
        (X + "parameters:\n  p[3]: [1, 2]", 3, ["2 numbers are given, but 3"]),
        (X + "parameters:\n  p: {file: nowhere.csv}", 3, ["no file"]),
        (X + "f: [x\ng: x", 2, ["not valid YAML"]),
        ("variables:\n  x: {lower: 2, upper: 1}", 2, ["x:", "above"]),
        ("variables:\n  x[i in 1..3]: {lower: i, upper: 2}", 2, ["i = 3"]),
        ("variables:\n  x: {lowr: 2}", 2, ["did you mean 'lower'"]),
        ("variables:\n  x: {lower:2}", 2, ["space after the colon"]),
        ("variables: ['x[2]']\nh:\n  c[k in 1..2]: x[k-1]", 3, ["c:", "k = 1", "x[0]", "1..2"]),
        ("variables: ['x[2]']\nf: x[3/2]", 2, ["whole number"]),
        ("variables: ['x[2]']\nf: x[x[1]]", 2, ["a constant is needed"]),
        ("variables: [x, y]\nblocks: [[x]]", 2, ["in no block (y)"]),
        ("f: 1", 1, ["no variables"]),
        ("just words", 1, ["needs keys"]),
    ],
)  # fmt: skip
def test_mistakes_have_a_place_and_a_mend(text, line, words, refusal):
    message = refusal(text)
    assert f"problem.yaml:{line}:" in message
    assert [word for word in words if word not in message] == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "m=1"], "no such parameter"), (["--set", "n=("], "--set: n"),
        (["--set", "n"], "NAME=VALUE"), (["-o", "update=newtn"], "did you mean 'newton'"),
        (["--method", "simplex"], "unknown method"), (["--tol", "0"], "positive"),
        (["--columns", "k,objectve"], "did you mean 'objective'"),
    ],
)  # fmt: skip
def test_bad_usage(arguments, words, refusal):
    assert words in refusal("parameters: {n: 1}\nvariables: [x]\nf: x^2", *arguments)
