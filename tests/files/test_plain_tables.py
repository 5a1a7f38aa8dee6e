"""A long file of bare numbers is read in bulk, and gives what it would give cell by cell."""

import random

import pytest

from dualsolve.core.errors import Place, ProblemError
from dualsolve.files.splitting import HEAD_ROWS, Splitter
from dualsolve.files.spreadsheet import Spreadsheet

TOPS = ["a,b,c", "a,b,c", "", "", "# a,b,c", ",b,c", "a,b", "2001,2002,2003", "0,1,2", "x,1,2", "Title\na,b,c", '"a","b","c"', "a;b;c"]  # fmt: skip
ODD = [
    "",
    "1e999",
    "5%",
    ".5",
    "1_0",
    "007",
    "1,2",
    "3\n",
    "2020-01",
    "nan",
    "total",
    "1.234",
    "-0",
]


def outcome(text, read):
    warnings = []
    try:
        found = read(Spreadsheet(text, "f.csv", lambda *warning: warnings.append(warning)))
    except ProblemError as error:
        return str(error)
    return repr(found.values.tolist()), found.lines, found.heading, found.totals, warnings


@pytest.mark.parametrize("seed", range(150))
def test_bulk_reading_changes_nothing(seed, monkeypatch):
    pick, width = random.Random(seed), seed % 3 + 1
    form = pick.choice(["{:.0f}", "{:.3f}", "{!r}", "{:.6e}"])
    count = HEAD_ROWS + pick.choice([-1, 0, 1, 30])
    rows = [[form.format(pick.uniform(-20, 200)) for _ in range(width)] for _ in range(count)]
    if pick.random() < 0.4:
        rows[pick.choice([0, 1, -2, -1])][pick.randrange(width)] = pick.choice(ODD)
    top = ",".join(pick.choice(TOPS).split(",")[:width])
    text = "\n".join([top] * bool(top) + list(map(",".join, rows))) + "\n" * pick.randrange(3)
    decimal, header = pick.choice([None, None, ".", ","]), pick.choice([None, None, True, False])
    reads = (
        lambda sheet: sheet.table(decimal, header, None),
        lambda sheet: sheet.column("abc"[width - 1], decimal, Place("p")),
    )
    in_bulk = [outcome(text, read) for read in reads]
    monkeypatch.setattr(Splitter, "plain_tail", None)
    assert in_bulk == [outcome(text, read) for read in reads]


def test_a_plain_file_is_read_in_bulk():
    text = "a,b\n" + "".join(f"{k},{k / 8}\n" for k in range(HEAD_ROWS + 1))
    tail = Splitter(text, "f.csv", pytest.fail).plain_tail
    assert tail.tolist() == [[k, k / 8] for k in (HEAD_ROWS - 1, HEAD_ROWS)]
