"""`table`, `check` and `record`."""

import json
import re
from xml.etree import ElementTree

import pytest
from conftest import PAPERS, cli, report

TABLE_1, TABLE_3 = PAPERS / "bertsekas-table-1.yaml", PAPERS / "bertsekas-table-3.yaml"
MODEL = "# Keep me.\nparameters: {a: 2}\nvariables: ['x[3]']\nf: sum((x[i] - a*i)^2 for i in 1..3)\nh: x[1]\n"


def test_the_papers_pass():
    checked = report("check", PAPERS)
    assert checked["passed"] and {file["result"] for file in checked["files"]} == {"ok"}


@pytest.mark.parametrize(
    ("file", "printed", "changed"),
    [
        (TABLE_1, "0.36128", "0.36129"), (TABLE_1, "0.36128", "0.36127"), (TABLE_1, "0.49762", "0.48762"),
        (TABLE_3, "2.2025e-9", "2.2025e-8"), (TABLE_3, "value: 3.9250e-15", "value: 3.9252e-15"),
        (PAPERS / "luenberger-ye-table-14-1.yaml", "-66.54683", "-66.54684"),
    ],
)  # fmt: skip
def test_one_changed_digit_fails(file, printed, changed, write):
    ran = cli("check", write(file.read_text().replace(printed, changed)))
    assert ran.exit_code == 1 and "failed: 1 of" in ran.stdout
    assert changed.removeprefix("value: ") in ran.stdout


def test_a_misprint_that_is_none_fails(write):
    misprint = "  misprints: [{printed: 0.36128, value: 0.36128, reason: none}]\n"
    assert "but right" in cli("check", write(TABLE_1.read_text() + misprint)).stdout


def test_a_row_that_the_run_never_reaches_fails(write):
    ran = cli("check", write(MODEL + "expect: {rows: {90: 4.0}}"))
    assert ran.exit_code == 1 and "no such value" in ran.stdout


def test_nothing_to_check_fails(write, tmp_path):
    assert cli("check", tmp_path).exit_code == 1
    assert "nothing to check" in cli("check", write(MODEL)).stdout


def test_junit_and_a_bad_file_among_good_ones(write, tmp_path):
    write(MODEL + "runs: {a <b> & c: }\nexpect: {final: {objective: 5}}", "wrong.yaml")
    write(MODEL + "expect: {final: {objective: 4}}", "right.yaml")
    write("variables: [", "broken.yaml")
    assert cli("check", tmp_path, "--junit", tmp_path / "out.xml").exit_code == 1
    suite = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["3", "1", "1"]
    assert "expected 5, found 4" in suite.find("*[@name='a <b> & c']/failure").text


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ("expect: {rows: {0: 1 2}}", "has 2 cells"), ("expect: {final: {xx: 1}}", "did you mean 'x'"),
        ("expect: {final: {x: [1, 2]}}", "has 3 values"), ("expect: {runs: {b: {}}}", "no such run"),
        ("expect: {final: {objective: four}}", "unknown name"), ("expect: {finale: {}}", "did you mean"),
        ("runs: {a: {method: nothing}}\nexpect: {final: {status: optimal}}", "unknown method"),
    ],
)  # fmt: skip
def test_mistakes_in_expectations(section, words, refusal):
    message = refusal(MODEL + section, command="check")
    assert "problem.yaml:6:" in message and words in message


def test_the_table_has_grouped_headings_in_every_format():
    text = cli("table", TABLE_3).stdout
    assert re.search(r"- n = 3 -.*- n = 10 -.*- n = 50 -+\n k +step c +min step", text)
    assert " 1  3.2986e-01  5.1903e-02" in text and "Misprint" in text
    assert max(map(len, text.splitlines())) <= 80
    assert r"\multicolumn{2}{c}{$n = 10$}" in cli("table", TABLE_3, "--format", "latex").stdout
    assert "| n = 3, min step |" in cli("table", TABLE_3, "--format", "markdown").stdout
    assert cli("table", TABLE_1, "--format", "csv").stdout.startswith('k,"c = 1, y1","c = 1, y2"')
    assert len(json.loads(cli("table", TABLE_3, "--format", "json").stdout)["runs"]) == 6


def test_the_table_shows_what_is_computed_not_what_is_expected(write):
    text = cli("table", write(TABLE_1.read_text().replace("0.36128", "0.99999"))).stdout
    assert "3  0.36128" in text and "should be 0.99999" in text


def test_a_table_of_runs_without_expectations(write):
    text = cli("table", write(MODEL + "runs:\n  low: {set: {a: 1}}\n  high: {set: {a: 3}}")).stdout
    assert text.split()[:3] == ["k", "low", "high"] and text.split()[-2:] == ["1.0000", "9.000"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("runs", ["", "runs:\n  'odd: name': {set: {a: 3}}\n  plain:\n"])
def test_record_then_check(encoding, runs, write):
    path = write((MODEL + runs).replace("\n", "\r\n").encode(encoding))
    before = path.read_bytes()
    assert cli("record", path).exit_code == 0 and path.read_bytes().startswith(before)
    assert cli("check", path).exit_code == 0
    assert cli("record", path).exit_code == 2
    path.write_bytes(path.read_bytes().decode(encoding).replace("a: 2", "a: 2.01").encode(encoding))
    assert cli("check", path).exit_code == 1
    assert cli("record", path, "--replace").exit_code == cli("check", path).exit_code == 0
