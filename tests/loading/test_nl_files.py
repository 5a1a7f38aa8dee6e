"""Reading .nl files: what they mean, and what is refused."""

import gzip
import json
import math
import random
import re

import numpy as np
import pytest
from conftest import cli, report
from nl_files import MEANINGS, line, nl, packed, value

import dualsolve

FREE, ORDERS = (None, None), [None, "<", ">"]
SQUARES = (54, (5, (0, 0, -2.0), 2.0), (5, (1, 1, 2.0), 2.0))
# The nearest point to (2, 2) with x + y <= 1 is (1/2, 1/2), at a price of 3.
NEAREST = {
    "bounds": [FREE] * 2,
    "objectives": [(0, SQUARES, {})],
    "rows": [(None, 0.0, {0: 1, 1: 1}, 1)],
}
EVERYTHING = {
    "bounds": [(0, 4), (None, 3), (-1, None), (2, 2), FREE],
    "objectives": [(1, (16, (54, (5, 5, 2.0), (15, 1), (44, 2), (77, 6))), {0: 1, 4: 0.5}), (0, (41, 0), {1: 2})],
    "rows": [(1, (2, 0, 5), {1: 1}, 8), (None, (12, 0, 1, 2), {}, 3), (1, 0.0, {3: 1, 4: 2}, 1)],
    "defined": [((2, 0, 1), {2: 1.5}), ((3, 5, 3), {})],
    "start": {0: 1, 1: 0.5},
    "duals": {2: 0.25},
    "more": [("S", 4, 1, "scaling_factor"), ("", 0, 2.5), ("S", 1, 1, "priority"), ("", 1, 7)],
}  # fmt: skip


@pytest.fixture
def read(write):
    return lambda content: dualsolve.load(write(content, "model.nl"))


@pytest.fixture
def solved(write):
    def solved(content, *arguments):
        result = report("run", write(content, "model.nl"), *arguments)
        assert result["status"] == "optimal", result["message"]
        return result

    return solved


def values(problem, x):
    """f and the rows, with any auxiliary variables exact."""
    full = np.concatenate([x, np.zeros(problem.n - len(x))])
    with np.errstate(all="ignore"):
        point = problem.at(problem.settle(full, problem.multipliers)[0] if problem.settle else full)
    return [problem.statement.sense * point.f, *point.c[: problem.statement.constraints.size]]


@pytest.mark.parametrize("operator", MEANINGS)
def test_each_operator_means_what_ampl_does(read, operator):
    x, binary = (
        [1.7 if operator == 52 else 0.7, 0.4],
        operator in (0, 1, 2, 3, 5, 6, 11, 12, 48, 54, 76, 78),
    )
    operands = (
        [(0, 1), (1, 0), (0, 0), (0, 3.0), (0, -1.0), (2.5, 1), (2.0, 3.0)]
        if binary
        else [(0,), (x[0],)]
    )
    formulas = [(operator, *each) for each in operands]
    formulas += [(41, (2, -1.0, each)) for each in formulas]
    problem = read(nl([FREE] * 2, rows=[(0, each, {}, 0) for each in formulas]))
    assert values(problem, x)[1:] == pytest.approx([value(each, x) for each in formulas], rel=1e-13)


def random_formula(rng, variables, size):
    if size <= 1:
        return (
            rng.randrange(variables)
            if rng.random() < 0.7
            else rng.choice([-1.0, 1.0, 2.0, 0.0, rng.uniform(-2, 2)])
        )
    operator = rng.choice([0, 1, 2, 2, 3, 5, 6, 11, 12, 15, 16, 16, 37, 41, 54, 54])
    count = (
        rng.randint(1, min(size, 25))
        if operator in (11, 12, 54)
        else 2
        if operator in (0, 1, 2, 6)
        else 1
    )
    cuts = sorted(rng.randint(0, size - 1) for _ in range(count - 1))
    operands = [
        random_formula(rng, variables, b - a)
        for a, b in zip([0, *cuts], [*cuts, size - 1], strict=True)
    ]
    last = {3: [rng.choice([-4.0, (45, rng.randrange(variables))])], 5: [rng.choice([2.0, 3.0])]}
    return (
        operator,
        *([(37, operands[0])] if operator == 5 else operands),
        *last.get(operator, []),
    )


@pytest.mark.parametrize("seed", range(12))
def test_random_formulas_keep_their_values(read, seed):
    rng, n = random.Random(seed), 4
    x = [rng.uniform(-1, 1) for _ in range(n)]
    defined = [
        ((37, random_formula(rng, n + k, rng.choice([3, 90]))), {rng.randrange(n + k): 0.5})
        for k in range(4)
    ]
    for formula, linear in defined:
        x.append(value(formula, x) + sum(a * x[j] for j, a in linear.items()))
    formulas = [random_formula(rng, len(x) - 1, size) for size in [150, 300, 1, 70] + [4] * 30]
    rows = [(0, each, {1: 3}, 0) for each in formulas[1:]]
    problem = read(
        nl([FREE] * n, [(seed % 2, formulas[0], {1: 3})], rows, defined, order=ORDERS[seed % 3])
    )
    assert values(problem, x[:n]) == pytest.approx(
        [value(f, x) + 3 * x[1] for f in formulas], rel=1e-9, abs=1e-12
    )


def test_deep_formulas_do_not_recurse(read):
    total, nested, expected = 0, 0, 0.5
    for _ in range(6000):
        total = (0, total, (2, 0, 0))
    for _ in range(600):
        nested, expected = (46, nested), math.cos(expected)
    problem = read(nl([FREE], rows=[(0, total, {}, 0), (0, nested, {}, 0)]))
    assert values(problem, [0.5])[1:] == pytest.approx([0.5 + 6000 / 4, expected])


def test_terms_of_one_shape_are_compiled_together(read):
    rows = [(0, (2, (44, (2, k + 0.5, k)), (5, k + 1, 2.0)), {}, 0) for k in range(300)]
    assert len(read(nl([FREE] * 301, rows=rows)).functions.graph.terms) == 1


def test_a_log_mean_as_pyomo_writes_it_is_smooth(read):
    mean = (3, (0, 0, (2, -1.0, 1)), (43, (3, 0, 1)))
    assert values(read(nl([FREE] * 2, [(0, mean, {})])), [3.0, 3.0]) == pytest.approx([3])


@pytest.mark.parametrize("order", ORDERS[1:], ids=["little", "big"])
def test_binary_and_text_agree(solved, order):
    text, binary = (solved(nl(**EVERYTHING, order=each)) for each in (None, order))
    assert text["history"] == binary["history"]
    assert text["history"][0]["variables"]["v"][:2] == [1, 0.5] and text["variables"]["v"][
        3:
    ] == pytest.approx([2, -0.5])


@pytest.mark.parametrize("order", ORDERS[:2], ids=["text", "binary"])
def test_short_and_long_integers_are_numbers(read, order):
    content = nl([FREE], [(0, (54, 0, 1e9, 2e9), {})], order=order)
    for number, letter, whole in ((1e9, "s", -3), (2e9, "l", 70000)):
        old, new = (
            packed(record, order) if order else line(record)
            for record in (("n", number), (letter, whole))
        )
        content = content.replace(old, new)
    assert values(read(content), [1.0]) == [69998]


@pytest.mark.parametrize("sense, dual", [(0, -3), (1, 3)])
def test_starting_duals_have_ampls_sign(solved, sense, dual):
    objectives = [(sense, (16, SQUARES) if sense else SQUARES, {})]
    result = solved(
        nl(**NEAREST | {"objectives": objectives}, start={0: 0.5, 1: 0.5}, duals={0: dual})
    )
    assert result["iterations"] == 0 and result["multipliers"]["c"] == [3]
    assert result["objective"] == (-4.5 if sense else 4.5)


def test_with_no_objective_a_feasible_point_is_found(solved):
    result = solved(nl([(0, None)], rows=[(9, 1, {}, 9)], defined=[((77, 0), {})], start={0: 1}))
    assert result["variables"]["v"] == pytest.approx([3])


def test_an_unused_objective_and_its_definitions_do_no_harm(solved, caplog):
    objectives = [*NEAREST["objectives"], (1, (13, 2), {0: 5})]
    result = solved(nl(**NEAREST | {"objectives": objectives}, defined=[((43, (0, -9.0, 0)), {})]))
    assert result["objective"] == pytest.approx(4.5) and "the first is used" in caplog.text


@pytest.mark.parametrize(
    "nonlinear, integers, expected",
    [
        ("4 6 2", "1 1 1 1 1", [1, 3, 5, 7, 8]),
        ("5 2 2", "2 0 0 2 0", [3, 4, 7, 8]),
        ("0 3 0", "0 1 0 0 1", [2, 8]),
        ("0 0 0", "2 3 0 0 0", [4, 5, 6, 7, 8]),
    ],
)
def test_integers_are_known_by_their_place(read, nonlinear, integers, expected):
    problem = read(nl([(-5, 5)] * 9, nonlinear=nonlinear, integers=integers))
    binary, general = map(int, integers.split()[:2])
    assert np.flatnonzero(problem.integer).tolist() == expected
    assert np.flatnonzero(problem.upper == 1).tolist() == list(
        range(9 - general - binary, 9 - general)
    )


def test_jumps_own_way_of_counting_is_recognized(read):
    """Variable 0 is in both, 1 in the objective alone, 2 and 3 in the constraint alone."""
    functions = [(0, (2, 0, 1), {0: 0, 1: 0})], [(0, (2, 0, 2), {0: 0, 2: 0, 3: 1}, 1)]
    problem = read(
        nl([(0, 5)] * 5, *functions, nonlinear="3 2 1", integers="0 0 0 1 1", comment="")
    )
    assert np.flatnonzero(problem.integer).tolist() == [1, 3]


def test_jump_counts_a_quadratic_row_that_has_no_square(read):
    """Variable 0 is in the objective alone, and 1 and 2 in the row alone."""
    functions = [(0, (77, 0), {0: 0})], [(0, 0.0, {1: 1, 2: 1}, 1)]
    problem = read(
        nl([(0, 5)] * 4, *functions, nonlinear="2 1 0", integers="0 0 0 1 0", comment="")
    )
    assert np.flatnonzero(problem.integer).tolist() == [2]


@pytest.mark.parametrize("longest, is_doubted", [(4, False), (5, False), (0, True), (7, True)])
def test_names_of_another_model_are_doubted(solved, write, caplog, longest, is_doubted):
    write("Köln\nUlm\n", "model.col")
    result = solved(nl(**NEAREST).replace(b"\n 2 0\n 0 0\n", b"\n 2 0\n 0 %d\n" % longest))
    assert list(result["variables"]) == ["Köln", "Ulm"] and ("older" in caplog.text) == is_doubted


def test_names_come_from_the_files_beside_it(solved, write, tmp_path):
    (
        write(b"\xef\xbb\xbfship[K\xc3\xb6ln,'a b']\r\nship[Bonn,2]\r\n", "model.col"),
        write("budget[1]\ncost\n", "model.row"),
    )
    result = solved(nl(**NEAREST), "--method", "dual-ascent")
    assert result["variables"] == pytest.approx({"ship[Köln,'a b']": 0.5, "ship[Bonn,2]": 0.5})
    assert result["multipliers"] == pytest.approx({"budget[1]": 3})
    ran = cli("run", tmp_path / "model.nl", "--columns", "ship,budget", "--format", "csv")
    assert "ship[Bonn,2]" in ran.stdout and "multipliers.budget[1]" in ran.stdout
    row = json.loads(cli("batch", tmp_path, "--format", "jsonl").stdout)
    assert list(row["multipliers"]) == ["budget[1]"]


@pytest.mark.parametrize("names", ["x\n", "x\nx\n", "x\ny\nz\n"])
def test_names_that_do_not_fit_are_left_aside(solved, write, caplog, names):
    write(names, "model.col")
    assert list(solved(nl(**NEAREST))["variables"]) == ["v"] and "model.col" in caplog.text


@pytest.mark.parametrize("command", ["analyze", "validate", "dual", "compare"])
def test_the_other_commands_take_it(write, command):
    more = {"dual": ["--at", "c=3"], "compare": []}.get(command, [])
    ran = cli(command, write(gzip.compress(nl(**NEAREST), mtime=0), "model.nl.gz"), *more)
    assert ran.exit_code == 0 and ("4.5" in ran.stdout or command == "validate")


def test_an_undefined_term_is_placed_in_its_constraint(write):
    rows = [(None, (77, 0), {}, 9), (None, (77, 2), {}, 9)]
    write("small\nrate\n", "model.row"), write("x\ny\n", "model.col")
    file = write(nl([FREE, (-3, -2)], rows=rows, defined=[((43, 1), {})]), "model.nl")
    assert re.search(
        r"model.nl: rate: `log\(_\)` has no finite value at y = ", report("run", file)["message"]
    )


TEXT = nl(**NEAREST).decode()
REFUSED = {
    "complementarity": TEXT.replace("\n 1 1\n", "\n 1 1 1 0 0 0\n", 1),
    "complementarity constraints": TEXT.replace("r\n1 1.0", "r\n5 1 1"),
    "logical constraints": TEXT.replace(" 2 1 1 0 0", " 2 1 1 0 0 1"),
    "imported functions": TEXT.replace(" 0 0 0 1\n", " 0 1 0 1\n"),
    "SOS sets": TEXT + "S0 2 sosno\n0 1\n1 1\n",
    "`if-then-else`": TEXT.replace("o54\n2", "o35\no23\nv0\nn1"),
    "`floor`": TEXT.replace("v0", "o13\nv0"),
    "no operator o99": TEXT.replace("o54", "o99"),
    "limit of 50,000,000": TEXT.replace(" 2 1 1 0 0", " 999999999999 1 1 0 0"),
    "40,000,000 constraints": TEXT.replace(" 2 1 1 0 0", " 2 40000000 1 0 0"),
    "not an .nl file": "variables: [x]\n",
    ":18: in `v2`: expected a variable, from 0 to 1": TEXT.replace("v0", "v2"),
    ":19: expected a number, not `-2,0`": TEXT.replace("n-2.0", "n-2,0"),
    "not `2_0`": TEXT.replace("n-2.0", "n2_0"),
    "finite number": TEXT.replace("n-2.0", "nnan"),
    "a second segment `C0`": TEXT + "C0\nn1\n",
    "a second segment `b`": TEXT + "b\n3\n3\n",
    "repeats a variable": TEXT.replace("1 1.0\n", "0 1.0\n").replace("r\n0", "r\n1"),
    "is not that of the `J` segments": TEXT.replace("k1\n1", "k1\n2"),
    "lacks operands": TEXT.replace("o54\n2", "o54\n3"),
    "has ended before": TEXT.replace("o54\n2", "o54\n1"),
    "count of operands": TEXT.replace("o54\n2", "o54\n1e15"),
    "before it is defined": nl(
        [FREE], [(0, 1, {})], defined=[((41, 2), {}), ((41, 1), {})]
    ).decode(),
    "v[1]: no number lies between 2 and 1": TEXT.replace("3\n3\n", "3\n0 2 1\n"),
    "more integers": TEXT.replace("\n 0 0 0 0 0\n", "\n 1 0 0 0 0\n", 1),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_a_refusal_gives_its_reason(write, reason):
    ran = cli("run", write(REFUSED[reason], "model.nl"))
    assert ran.exit_code == 2 and reason in ran.stderr and "model.nl" in ran.stderr


@pytest.mark.parametrize("order", ORDERS[:2], ids=["text", "binary"])
def test_a_file_cut_off_anywhere_is_refused(read, order):
    whole = nl(**EVERYTHING, order=order)
    for length in range(len(whole)):
        with pytest.raises(dualsolve.ProblemError):
            read(whole[:length])


def mutated(content, rng):
    lines, at = content.split(b"\n"), rng.randrange(len(content))
    k, j = rng.randrange(len(lines)), rng.randrange(len(lines))
    word = rng.choice(
        [b"-1", b"0", b"7", b"1e308", b"inf", b"nan", b"2147483647", b"0.5", b"", b"54", b"1e-320"]
    )
    number = rng.choice(list(re.finditer(rb"\d+", content)))
    return rng.choice([
        content[:at] + bytes([rng.choice([rng.randrange(256), *b"onvCVOSbrJ05 \n\0\xff"])]) + content[at + 1 :],
        content[:at] + content[at + rng.randint(1, 9) :],
        content[: number.start()] + word + content[number.end() :],
        b"\n".join(lines[:k] + lines[k + 1 :]),
        b"\n".join([*lines[:k], lines[j], *lines[k:]]),
    ])  # fmt: skip


@pytest.mark.parametrize("order", ORDERS[:2], ids=["text", "binary"])
def test_a_mutated_file_is_read_or_refused_in_words(read, order):
    rng, whole, refused = random.Random(1), nl(**EVERYTHING, order=order), 0
    for _ in range(400):
        try:
            read(mutated(whole, rng))
        except dualsolve.ProblemError as error:
            refused += 1
            assert "model.nl" in str(error) and str(error).isprintable()
    assert 200 < refused < 400
