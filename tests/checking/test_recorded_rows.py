"""`record --rows`, and the values of constraints in `expect`."""

import pytest
from conftest import cli, report

MODEL = "variables: [x, y]\nf: 2*x^2 + 2*x*y + y^2 - 2*y\nh: x\n"
PLAIN = MODEL + "method: multipliers\noptions: {c: 2, growth: 1}\n"
RUNS = MODEL + (
    "runs:\n  one: {options: {textbook: true, c: 2}}\n  two: {method: penalty}\n"
    "  three: {method: dual-ascent, options: {step: 1}}\n"
)


@pytest.mark.parametrize("text", [PLAIN, RUNS], ids=["plain", "runs"])
def test_recorded_rows_guard_c(text, write):
    path = write(text)
    for flags, exit_code in (((), 0), (("--rows", 3), 1)):
        path.write_text(text)
        assert cli("record", path, *flags).exit_code == 0
        assert cli("check", path).exit_code == cli("table", path).exit_code == 0
        path.write_text(path.read_text().replace("c: 2", "c: 3"))
        assert cli("check", path).exit_code == exit_code
    # x = -(2 + λ)/(2 + c) and y = 1 - x, with c = 2.
    assert " 2 -0.5 1.5 -1" in path.read_text() and "\n    3: " in path.read_text()
    assert "\n    4: " not in path.read_text()


def test_recorded_rows_survive_other_rounding(write):
    path = write(
        "variables: {x: 0.3, y: 2}\nf: exp(x) + 0.3*y^4\nh: 0.7*x + y - 1\nmethod: penalty\n"
    )
    assert cli("record", path, "--rows", 99).exit_code == 0
    text = path.read_text()
    assert "\n    5: " in text and "feasibility" not in text
    path.write_text(
        text.replace("0.7*x + y - 1", "(7*x + 10*y - 10)/10").replace("0.3*y^4", "3*y^4/10")
    )
    assert cli("check", path).exit_code == 0


def test_rows_that_rounding_decides_are_not_recorded(write):
    # From the maximum at 0, each proximal step multiplies an error in x by 1/(1 - 2c) = 10.
    path = write(
        "variables: [x, y]\nf: x^4 - x^2 + (y - 1)^2/99\nmethod: proximal\n"
        "runs: {a: {options: {c: 0.45}, max_iter: 20}}\n"
    )
    assert cli("record", path, "--rows", 20).exit_code == 0
    cells = report("table", path)["runs"][0]["cells"]
    last = {each["column"]: each["k"] for each in cells if each["k"]}
    assert last["c"] == 20 and last["x"] < 12


def test_runs_of_different_sizes_and_awkward_names(write):
    path = write(
        "parameters: {n: 1}\nvariables: ['c[1..n, 1..1]', objective]\n"
        "f: sum(exp(c[i, 1]) for i in 1..n) + objective^2\nh: {'a: b': sum(c) + objective}\n"
        "method: penalty\nruns: {small: , large: {set: {n: 2}}}\n"
    )
    assert "optimal with 2 rows, optimal with 2 rows" in cli("record", path, "--rows", 2).stdout
    assert cli("check", path).exit_code == 0 and "c[2,1]" in cli("table", path).stdout


def test_the_values_of_constraints_can_be_expected(write):
    expect = (
        "expect:\n  columns: [constraints.h1, h1]\n  rows: {1: -1/2 -1}\n"
        "  final: {constraints: {h1: 0}, h1: -2}\n"
    )
    assert report("check", write(PLAIN + expect))["files"][0]["values"] == 4
    assert cli("check", write(PLAIN + expect)).exit_code == 0
    wrong = report("check", write(PLAIN + expect.replace("h1: 0", "h1: 1")))["files"][0]
    assert [each["column"] for each in wrong["differences"]] == ["constraints.h1"]


def test_a_family_may_be_called_constraints(write):
    text = "sets: {s: [a]}\nvariables: ['constraints[s]']\nf: (sum(constraints) - 3)^2\n"
    assert cli("check", write(text + "expect: {final: {constraints: {a: 3}}}")).exit_code == 0
