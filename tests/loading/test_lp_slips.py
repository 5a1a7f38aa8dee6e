"""Slips that leave an LP file valid, but another problem."""

import pytest
from conftest import cli, report
from pytest import approx

# Best at tables = 4, where the objective is 12; with tables <= 3, chairs = 1 and it is 11.
PLAN = "Maximize\n gain: 3 tables + 2 chairs\nSubject To\n wood: tables + chairs <= 4\n{}\nEnd\n"
REPEATS = "".join(f" r{k}: chairs + chairs <= 9\n" for k in range(12))


@pytest.mark.parametrize(
    ("lines", "objective", "warning"),
    [
        ("Bounds\n tables <= 3 \\ tabels", 11, ""),
        ("Bounds\n tables free\n tables <= 3", 11, ""),
        ("Bounds\n 1 <= tables\n 3 >= tables", 11, ""),
        ("Bounds\n tables <= 1\n 0 <= tables <= 3", 11, ":7: tables: bounded twice"),
        ("Bounds\n tables <= 3\n tables2 <= 1", 11, ":7: tables2: in neither the objective nor a row"),
        ("Bounds\n tables <= 3\n z <= 1", 11, ":7: z: in neither"),
        (" spare: chairs + 0 table <= 9\nBounds\n table <= 1", 12, ""),
        (REPEATS + " last: 1e+0 tables + 0 <= 3", 11, ""),
        (" end: tables + x(1,2) <= 3", 11, ""),
    ],
)  # fmt: skip
def test_read_as_meant(lines, objective, warning, write, caplog):
    assert report("run", write(PLAN.format(lines), "m.lp"))["objective"] == approx(objective)
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


def test_a_binary_stays_within_zero_and_one(write):
    path = write(PLAN.format("Bounds\n tables <= 3\n chairs <= 2\nBinary\n tables"), "m.lp")
    assert report("run", path, "--method", "dual-cutting-plane")["objective"] == approx(3 + 4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAN.format("Bounds\n tabels <= 3"), ":6: tabels: in neither the objective nor a row; did you mean 'tables'"),
        (PLAN.format("Bounds\n Tables <= 3"), ":6: Tables: in neither"),
        (PLAN.format("General\n chair"), ":6: chair: in neither"),
        (PLAN.format("General\n tables, chairs"), ":6: tables,: this would be read as one name"),
        (PLAN.format("General\n tables\nBinries\n chairs"), ":7: Binries: in neither the objective nor a row; did you mean 'Binaries'"),
        (PLAN.format("Bounds\n gen free").replace("chairs", "gen"), ":6: gen: this is a variable"),
        (PLAN.format("General\n bin\n tables").replace("chairs", "bin"), ":6: bin: this is a variable"),
        (PLAN.format(" c: 2 (tables + chairs) <= 3"), ":5: (tables: this would be read as one name"),
        (PLAN.format(" c: tables/2 <= 1"), ":5: tables/2: this would be read as one name"),
        (PLAN.format(" c: 1,5tables <= 1"), ":5: ,5tables: this would be read as one name"),
        (PLAN.format(" c: tables−chairs <= 1"), ":5: tables−chairs: this would be read"),
        (PLAN.format("").replace("2 chairs", "2 chairs;"), ":2: chairs;: this would be read"),
        (PLAN.format(" c: tables + 1 <= 3"), ":5: a constant stands on the left"),
        (PLAN.format(REPEATS + " c: tables + 1 <= 3"), ":17: a constant stands on the left"),
        (PLAN.format(" wood: tables <= 3"), ":5: wood: this name is used twice"),
        (PLAN.format("Semi-Continuous\n tables"), ":6: tables: no method takes a semi-continuous"),
    ],
)  # fmt: skip
def test_refused_with_line_and_name(text, words, write):
    ran = cli("run", write(text, "m.lp"))
    assert (ran.exit_code, ran.stdout) == (2, "") and words in ran.stderr
