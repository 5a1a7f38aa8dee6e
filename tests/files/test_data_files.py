"""Headings, labels, notes, totals and number formats: read rightly, told, or refused."""

import numpy as np
import pytest
from conftest import cli, report
from pytest import approx

SQUARE = [[1.5, 2], [3, 4]]
COST = ", column: cost"


@pytest.fixture
def problem(write):
    """A problem whose solution is the data, in the shape given."""

    def problem(content, keys, shape, name="data.csv"):
        write(content.encode(), name)
        return write(f"parameters:\n  d: {{file: {name}{keys}}}\nvariables:\n  x{list(shape)}: d")

    return problem


@pytest.mark.parametrize(
    ("content", "keys", "values", "warning"),
    [
        # Separated by spaces
        ("1.5e+00 2.0e+00\n3.0e+00 4.0e+00\n", "", SQUARE, ""),
        ("# run 7, May\n# a b\n  1.5   2\n  3   4\n# 2 rows\n", "", SQUARE, ""),
        ("# hour cost\n1 1.5\n2 3\n", COST, [1.5, 3], ""),
        ("# cost,hour\n1.5,1\n3,2\n", COST, [1.5, 3], ""),
        ('town a b\n"New York" 1.5 2\nLeeds 3 4\n', "", SQUARE, ""),
        ('"a" "b"\n"x" 1.5 2\n"y" 3 4\n', "", SQUARE, ""),
        ("1,5 2,0\n3,0 400,0\n", "", [[1.5, 2], [3, 400]], ""),
        ("1 2 3\n", "", [1, 2, 3], ""),
        ("100 200\n30 40\n", "", [[100, 200], [30, 40]], ""),
        ("1 200\n950\n12 500\n", "", [1200, 950, 12500], ""),
        ("1 000\n2 500\n", "", [1000, 2500], ""),
        ("1 200\n2 500\n", "", [1200, 2500], ":1: '1 200' is read as one number"),
        ("unit cost\n1 200\n2 500\n", ", column: unit cost", [1200, 2500], "read as one number"),
        # Percentages and currency
        ("item,cost\na,5%\nb,-2.5 %\nc,0\n", COST, [0.05, -0.025, 0], ""),
        ("5%\n10%\n", "", [0.05, 0.1], ""),
        ("5%\n0.1\n0.2\n", "", [0.05, 0.1, 0.2], ":2: column 1: this cell has no sign, but line 1 has '%'"),
        ("item;cost\na;2,5%\nb;10%\n", COST, [0.025, 0.1], ""),
        ('item,cost\na,"$1,200"\nb,-$5\nc,($7)\nd,$-8\n', COST, [1200, -5, -7, -8], ""),
        ("item;cost\na;1.200,50 €\nb;3\u00a0€\n", COST, [1200.5, 3], ""),
        ("cost\n£1.50\n$2\n", COST, [1.5, 2], "this cell has '$', but line 2 has '£'"),
        ("5%,10%\n1.5,2\n3,4\n", "", SQUARE, ":1: '5%, 10%' is taken as a heading"),
        # Decimal marks
        ("item\tcost\tkg\na\t1.200\t0,5\nb\t2.500\t1,5\n", COST, [1200, 2500], ":2: cost: '1.200' is read as 1200"),
        ('cost,kg\n1.200,"0,5"\n950,"1,5"\n', COST, [1200, 950], "is read as 1200"),
        ("cost|n\n1.200|1.000.000\n3|4\n", COST + ", decimal: ','", [1200, 3], ""),
        ("cost\tkg\n1.200\t0,5\n2.500\t1,5\n", COST + ", decimal: '.'", [1.2, 2.5], ""),
        ("cost\tkg\n1,200\t0.5\n2,500\t1.5\n", COST, [1200, 2500], "is read as 1200"),
        ("day\tcost\n01.02.2024\t1.200\n02.02.2024\t2.500\n", COST, [1.2, 2.5], ""),
        ("1,5\n2,25\n3,75\n", ", decimal: ','", [1.5, 2.25, 3.75], ""),
        ("d\n1.200,5\n-2\n", ", decimal: ','", [1200.5, -2], ""),
        ("1,5\n2\n3,75\n", "", [1.5, 2, 3.75], "read as one column"),
        ("1,200.5\n2\n", "", [1200.5, 2], "read as one column"),
        ("0,05\n1,5\n", "", [[0, 5], [1, 5]], "read as two columns"),
        ("cost\ta\tb\n1.200\t0,5\t0.5\n3\t1\t1\n", COST, [1.2, 3], "other cells have decimal commas"),
        ("pair\tcost\n1,2\t1.200\nall\t3\n", COST, [1.2, 3], ""),
        ("1,5\n2,25\n", "", [[1, 5], [2, 25]], ""),
        ('"1,5",2\n3,4\n', ", decimal: ','", SQUARE, ""),
        # Headings
        ("2023,2024\n1.5,2\n3,4\n", ", header: true", SQUARE, ""),
        ("Sales\n\n2023,2024\n1.5,2\n3,4\n", ", header: true", SQUARE, ""),
        ("a,b\n1.5,2\n3,4\n", ", header: true", SQUARE, ""),
        ("0,1\n1.5,2\n3,4\n", ", header: true", SQUARE, ""),
        ("2023,2024\n1.5,2\n", "", [[2023, 2024], [1.5, 2]], ":1: '2023, 2024' is read as data"),
        ("0,1\n1.5,2\n", "", [[0, 1], [1.5, 2]], "'0, 1' is read as data"),
        ("0\n1.5\n", "", [0, 1.5], "'0' is read as data"),
        ("0,1\n1,0\n", ", header: false", [[0, 1], [1, 0]], ""),
        ("2023,5\n2024,6\n", "", [[2023, 5], [2024, 6]], ""),
        ("2023,2024\n1.5,2\n3,4\n", ", column: 2024", [2, 4], ""),
        (",0,1\n0,1.5,2\n1,3,4\n", "", SQUARE, "the first column has no heading"),
        (",a,b\n0,1.5,2\n1,3,4\n", ", header: true", SQUARE, ""),
        ('"a" "b"\n"1" 1.5 2\n"2" 3 4\n', ", header: true", SQUARE, ""),
        ("Sizes\n10,20\n1.5,2\n3,4\n", ", header: true", SQUARE, "the text above as a title"),
        ("ask Ann\n1\n2\n", "", [1, 2], ":1: 'ask Ann' is taken as a heading"),
        ("5 tonnes\n1\n2\n", "", [1, 2], "'5 tonnes' is taken as a heading"),
        ("tbd\n1\n2\n", ", header: true", [1, 2], ""),
        ("5%\n1\n2\n", ", header: true", [1, 2], ""),
        ("D (kg)\n1\n2\n", "", [1, 2], ""),
        # Labels down the side
        ("plant,North,South\nLeeds,1.5,2\nYork,3,4\n", "", SQUARE, ""),
        (",2023,2024\nLeeds,1.5,2\nNA,3,4\n", "", SQUARE, ""),
        ("plant,2023,2024\nLeeds,1.5,2\nYork,3,4\n", "", SQUARE, "is taken as a heading"),
        ("plant,10,20\nLeeds,1.5,2\nYork,3,4\n", ", header: true", SQUARE, ""),
        ("Leeds,1.5,2\nYork,3,4\n", "", SQUARE, "is read as data, but may be a heading"),
        ("Leeds,1.5,2\nYork,3,4\n", ", header: false", SQUARE, ""),
        ("day;shift;a;b\n01.02.2024;early;1,5;2\n02.02.2024;late;3;4\n", "", SQUARE, ""),
        ("item,cost\na,1\nb,2\n", "", [1, 2], ""),
        # Notes and totals
        ("item,cost\na,1\nb,2\n\nSource: a survey, 2024\n", COST, [1, 2], ""),
        ("a;b\n1,5;2\n3;4\n* provisional, see below\nNote: a|b\n", "", SQUARE, ""),
        ("cost\n1\n2\n\n(1) at 2020 prices\n", COST, [1, 2], ""),
        ("a,b\n1.5,2\n3,4\n,\nAll figures are rounded,\n", "", SQUARE, ":5: 'All figures are rounded' is taken as a note"),
        ("item,cost\n# 1,1\nb,2\n# 3,3\n", COST, [1, 2, 3], ""),
        ("item,cost\na,1\n# 2,2\n", COST, [1, 2], ""),
        ("node,cost\nSink,1\nSource,2\n", COST, [1, 2], ""),
        ("item,cost\na,1\nb,2\nTotal,3\n", COST, [1, 2, 3], ":4: the row 'Total' is read as data"),
        ("item,a,Total\nx,1.5,2\ny,3,4\n", "", SQUARE, ":1: the column 'Total' is read as data"),
    ],
)  # fmt: skip
def test_read_as_meant(content, keys, values, warning, problem, caplog):
    result = report("run", problem(content, keys, np.shape(values)))
    assert np.array(result["variables"]["x"]) == approx(np.array(values))
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        *((f"{cell}\n1\n2\n", "", f":1: column 1: '{cell}' is not a plain number") for cell in ("tbd", "T.B.C.", "unknown", "???")),
        *((f"{cell}\n1\n2\n", "", f":1: '{cell}' is not a plain number") for cell in ("12 kg", "1O", "~5", "<0.1", "1/2")),
        ("cost\n1\n2\n", ", header: false", ":1: column 1: 'cost' is not a plain number"),
        ("cost\n1\n2\n", COST + ", header: false", "`header` is false"),
        ("cost\n1\n2\n", ", header: 1", "expected true or false"),
        ("tbd,2\n3,4\n", "", ":1: column 1: 'tbd' is not a plain number"),
        ("a,b\nsoon,2\n3,4\n", "", ":2: column 1: 'soon' is not a plain number"),
        ("a,b\n1 kg,2\n3 kg,4\n", "", ":2: column 1: '1 kg' is not a plain number"),
        (",2,3\n4,5,6\n", "", ":1: column 1: a cell is missing"),
        ("plant,1,2\nLeeds,5,6\n", "", ":1: 'plant, 1, 2' may be a heading or data"),
        ("cost\n1\n2\ntbd\n", COST, ":4: cost: 'tbd' is not a plain number"),
        ("item,cost\na,1\nb,2\n\nc\n", COST, ":5: cost: a cell is missing"),
        ("item,cost\na,1\nb,to be agreed\n", COST, ":3: cost: 'to be agreed' is not"),
        ("item,cost\na,1\nNote: see b\nb,2\n", COST, ":3: cost: a cell is missing"),
        ("a,b\n1,2\n3,4\n5,6\n", ", column: 3", "has no column '3'"),
        ("cost\n1.200 €\n950 €\n", COST, ":2: cost: '1.200' may have a decimal mark"),
        ("cost\n$5%\n", COST, ":2: cost: '$5%' is not a plain number"),
        ("cost\n1,5\n2,5\n", "", ":2: two cells under one heading"),
        ("1 2 3\n4 5\n", "", ":2: a cell is missing"),
    ],
)  # fmt: skip
def test_refused_with_line_and_value(content, keys, words, problem):
    ran = cli("run", problem(content, keys, [2]))
    assert (ran.exit_code, ran.stdout) == (2, "") and words in ran.stderr


def test_decimal_commas_read_as_two_columns_are_named(write, refusal):
    write("1,5\n2,25\n", "data.csv")
    assert "`decimal: ','`" in refusal("parameters: {d: {file: data.csv}}\nvariables: {x: 'd[1]'}")


def test_whole_numbers_from_savetxt_are_not_thousands(problem):
    path = problem("100 200\n300 400\n", "", [2, 2], "data.txt")
    assert report("run", path)["variables"]["x"] == [[100, 200], [300, 400]]


@pytest.mark.parametrize(
    ("content", "keys"),
    [("item,cost\na,1.5\nb,2.25\nGrand total,3.75\n", COST), ("1,5\n2,25\n", "")],
)
def test_a_declared_size_settles_totals_and_commas(content, keys, write, run):
    write(content, "data.csv")
    result = run(f"parameters:\n  d[2]: {{file: data.csv{keys}}}\nvariables:\n  x[2]: d")
    assert result["variables"]["x"] == [1.5, 2.25]


@pytest.mark.parametrize(
    ("keys", "formula", "warning"),
    [
        (COST, "sum(d[i] for i in 1..2)", "data.csv:4: the problem never uses 1 of 3 rows (row 3)"),
        (COST, "d[2]", "data.csv:2: the problem never uses 2 of 3 rows (row 1, 3)"),
        (COST, "sum(d[i] for i in 1..3 if d[i] > 5)", ""),
        (COST, "sum(d[i]*x for i in 1..3)", ""),
        ("", "sum(d[i, 2] for i in 1..3)", ""),
        ("", "sum(d[i, j] for i in 1..2, j in 1..3)", "never uses 1 of 3 rows"),
        ("", "sum(d[i, j] for i in 1..3, j in 1..3 if i < j)", ""),
    ],
)
def test_rows_that_are_never_used(keys, formula, warning, write, solved, caplog):
    write("a,cost,c\n1,2,3\n4,5,6\n5,7,9\n", "data.csv")
    solved(f"parameters:\n  d: {{file: data.csv{keys}}}\nvariables: [x]\nf: x^2 + {formula}")
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


def test_validate_shows_each_shape_and_first_row(write, tmp_path):
    write("Rates\nplant,North,South\nLeeds,2.5,1.7\nYork,3.5,1.8\nHull,1,1\n", "rates.csv")
    np.save(tmp_path / "a.npy", [7.0, 8.0])
    path = write("parameters:\n  c: {file: rates.csv}\nvariables:\n  x[2]: {lower: {file: a.npy}}")
    rates, lower = report("validate", path)["data_files"]
    assert rates == {
        "name": "c", "file": str(tmp_path / "rates.csv"), "column": None, "shape": [3, 2],
        "heading": ["plant", "North", "South"], "first_line": 3, "first_row": [2.5, 1.7],
    }  # fmt: skip
    assert (lower["name"], lower["shape"], lower["first_row"]) == ("x.lower", [2], [7])
    shown = cli("validate", path, "--format", "markdown").stdout
    assert "3 by 2" in shown and "line 3: 2.5, 1.7" in shown


@pytest.mark.parametrize(
    ("text", "variables"),
    [
        ("parameters: {null: 2, 'true': 3}\nvariables: [x]\nf: (x - null)^2 + true", {"x": 2}),
        ("parameters: {null: 2}\nvariables: {x: {upper: null}}\nmaximize: x", {"x": 2}),
        ("variables: [null]\nminimize: null\ng: 1 - null", {"null": 1}),
        ("variables: {x: null, y: {upper: null}}\nh: {null: x - 1, b: y - 2}", {"x": 1, "y": 2}),
    ],
)
def test_null_is_a_name_where_it_is_declared(text, variables, solved):
    assert solved(text)["variables"] == approx(variables)
