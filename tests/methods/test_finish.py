"""Newton's finishing step is marked as such, and can be left out."""

import csv

import pytest
from conftest import cli, report

# The least of x + 2y on the unit disc is at -(1, 2)/√5, where no finite set of cuts can reach.
DISC = """
    variables: {x: {lower: -2, upper: 2}, y: {lower: -2, upper: 2}}
    f: x + 2*y
    g: x^2 + y^2 - 1
"""
FINISHERS = ("multipliers", "kelley", "supporting-hyperplane", "subgradient", "dual-cutting-plane")


@pytest.mark.parametrize("method", FINISHERS)
def test_the_finish_is_marked_and_changes_no_row_before_it(method, write):
    command = "run", write(DISC), "--method", method, "--tol", 1e-10
    command += ("-ovariant=interior",) if method == "multipliers" else ()
    whole, plain = report(*command), report(*command, "-o", "finish=false")
    *own, last = whole["history"]
    assert whole["status"] == "optimal"
    assert last["finish"] is True
    assert last["objective"] == pytest.approx(-(5**0.5), abs=1e-12)
    assert not any("finish" in row for row in own + plain["history"])
    assert plain["history"][: len(own)] == own
    assert plain["objective"] == pytest.approx(-(5**0.5), abs=1e-3)


@pytest.mark.parametrize(
    ("format", "mark"), [("table", "* "), ("markdown", r"\* |"), ("latex", "{*} &")]
)
def test_a_document_marks_that_row_alone_and_says_why(format, mark, write):
    command = "run", write(DISC), "--method", "kelley"
    last, printed = report(*command)["iterations"], cli(*command, "--format", format).stdout
    marked, note = (line for line in printed.splitlines() if "*" in line.replace("**", ""))
    assert marked.lstrip("| ").startswith(f"{last}{mark}")
    assert "Newton's finishing step" in note
    assert "Newton" not in cli(*command, "--format", format, "-o", "finish=false").stdout


def test_csv_has_the_mark_as_its_last_column(write):
    command = "run", write(DISC), "--method", "kelley", "--format", "csv"
    headings, *rows = csv.reader(cli(*command).stdout.splitlines())
    assert headings[-4:] == ["feasibility", "stationarity", "complementarity", "finish"]
    assert [row[-1] for row in rows] == ["0"] * (len(rows) - 1) + ["1"]
    assert cli(*command, "--columns", "k").stdout.split()[-1] == rows[-1][0]
    assert cli(*command, "--columns", "k,finish").stdout.split()[-1] == f"{rows[-1][0]},1"


def test_a_variable_named_finish_keeps_its_column(write):
    path = write("variables: {finish: 3}\nf: (finish - 7)^2")
    printed = cli("run", path, "--format", "csv", "--columns", "finish").stdout.split()
    assert (printed[0], float(printed[-1])) == ("variables.finish", pytest.approx(7))


def test_compare_says_which_runs_ended_so(write):
    command = "compare", write(DISC), "--max-iter", 40
    entries = {each["method"]: each for each in report(*command)["methods"]}
    assert (entries["kelley"]["finish"], entries["penalty"]["finish"]) == (True, False)
    lines = cli(*command).stdout.split("\n\n")[0].splitlines()
    marked = {line.split()[0] for line in lines if line.split()[3].startswith("*")}
    assert marked == {name for name, entry in entries.items() if entry.get("finish")}
    rows = csv.DictReader(cli(*command, "--format", "csv").stdout.splitlines())
    kelley = next(row for row in rows if row["method"] == "kelley")
    assert (kelley["status"], kelley["finish"]) == ("optimal", "1")
