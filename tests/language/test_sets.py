"""Sets, labels and tables. A variable's start shows how a value was read."""

import csv
import io
import json
import random
import zipfile

import numpy as np
import pytest
from conftest import cli, report
from pytest import approx

import dualsolve
from dualsolve.core import labels

SETS = "sets: {plants: [Leeds, York], towns: [Bath, St. Ives, Ely], years: 2020..2022}\n"
RATES = {"Leeds": {"Bath": 1, "St. Ives": 2, "Ely": 3}, "York": {"Bath": 4, "St. Ives": 5, "Ely": 6}}  # fmt: skip
ARCS = "tables: {arcs: {file: a.csv, key: [from, to]}}\n"


@pytest.fixture
def starts(run, write):
    def starts(text, *arguments, **files):
        for name, lines in files.items():
            write(lines.replace("|", "\n") + "\n", f"{name}.csv")
        return run(text, "--max-iter", 0, *arguments)["variables"]["x"]

    return starts


def model(key, value, head=SETS):
    return f"{head}parameters:\n  c[{key}]: {value}\nvariables:\n  x[{key}]: c\n"


@pytest.mark.parametrize(
    "value",
    [
        "[[1, 2, 3], [4, 5, 6]]",
        "{York: [4, 5, 6], Leeds: {Ely: 3, Bath: 1, St. Ives: 2}}",
        "{Leeds: [1, 2, 3], '(York, Ely)': 6, 'York, Bath': 4, default: 5}",
        "3*(ord(p) - 1) + ord(t)",
    ],
)
def test_values_in_the_problem(value, starts):
    assert starts(model("p in plants, t in towns", value)) == RATES


@pytest.mark.parametrize(
    "lines",
    [
        ",Ely,Bath,St. Ives|York,6,4,5|Leeds,3,1,2",
        "town,York,Leeds|Ely,6,3|St. Ives,5,2|Bath,4,1",
        "Rates||plant;ELY;BATH;ST. IVES;remark|York ;6,0;4,0;5,0;new|Leeds;3,0;1,0;2,0;",
        ",Ely,Bath,St. Ives,Total|York,6,4,5,15|Leeds,3,1,2,6|Total,9,5,7,21",
        "to,from,c|Ely,York,6|Ely,Leeds,3|Bath,York,4|Bath,Leeds,1|St. Ives,York,5|St. Ives,Leeds,2",
        "York,Ely,6|Leeds,Ely,3|York,Bath,4|Leeds,Bath,1|York,St. Ives,5|Leeds,St. Ives,2",
        "1,2,3|4,5,6",
    ],
)
def test_a_file_is_matched_by_label(lines, starts):
    assert starts(model("plants, towns", "{file: c.csv}"), c=lines) == RATES


@pytest.mark.parametrize(
    ("key", "more", "lines", "expected"),
    [
        ("years", "", "year,c|2022,3|2020,1|2021,2", [1, 2, 3]),
        ("years", "column: c", "when,c,d|2022,3,0|2020,1,0|2021,2,0", [1, 2, 3]),
        ("years", "column: c", "d,c|7,3|8,1|9,2", [3, 1, 2]),
        ("years", "", "Jan,3|Feb,1|Mar,2", [3, 1, 2]),
        ("1..3", "key: k, column: c", "k,c|3,3|1,1|2,2", [1, 2, 3]),
        ("1..3", "key: k, default: 9", "k,c|3,3|1,", [9, 9, 3]),
        ("t in 2020..2022", "column: c", "year,c|2022,3|2020,1|2021,2", [3, 1, 2]),
        ("plants", "default: 0", "plant,c|York,2", {"Leeds": 0, "York": 2}),
        ("plants", "", "YORK,LEEDS|1,2", {"Leeds": 2, "York": 1}),
    ],
)
def test_one_subscript_from_a_file(key, more, lines, expected, starts):
    assert starts(model(key, f"{{file: c.csv, {more}}}"), c=lines) == expected


@pytest.mark.parametrize(
    ("key", "lines"),
    [
        ("arcs", "to,from,c|a,b,1|b,a,2"),
        ("arcs", "tail,head,c|b,a,1|a,b,2"),
        ("(i, j) in arcs", "j,i,c|a,b,1|b,a,2"),
        ("arcs", "from,a,b|a,,2|b,1,"),
        ("arcs", "to,a,b|a,,1|b,2,"),
    ],
)
def test_two_columns_of_the_same_labels_go_by_their_headings(key, lines, starts):
    found = starts(model(key, "{file: c.csv}", ARCS), a="from,to|a,b|b,a", c=lines)
    assert found == {"a": {"b": 2}, "b": {"a": 1}}


@pytest.mark.parametrize(
    ("written", "members"),
    [
        ("plants + towns - ['Ely']", ["Leeds", "York", "Bath", "St. Ives"]),
        ("plants + plants", ["Leeds", "York"]),
        ("t for t in towns if t != first(towns) and t not in ['Ely']", ["St. Ives"]),
        ("arcs.to + arcs.from", ["b", "c", "a"]),
        ("{file: a.csv, column: FROM}", ["a", "b"]),
        ("b for (a, b) in arcs if a == 'a'", ["b", "c"]),
        ("[007, 7, no, 0.5]", ["007", "7", "no", "0.5"]),
    ],
)
def test_ways_to_write_a_set(written, members, starts):
    text = f"{SETS[:-2]},\n  s: {json.dumps(written) if written[0].isalpha() else written}}}\n"
    assert [*starts(text + ARCS + "variables:\n  x[s]:", a="from,to|a,b|a,c|b,c")] == members


def test_neighbours_in_a_set(starts):
    value = "1 if t == first(towns) else 2*c[prev(t)] + (0 if t == last(towns) else ord(next(t), towns))"
    assert starts(model("t in towns", value)) == {"Bath": 1, "St. Ives": 5, "Ely": 10}


def test_a_whole_column_is_matched_to_a_range_by_its_keys(starts):
    text = "tables: {d: {file: d.csv, key: year}}\nvariables:\n  x[2020..2022]: d.price"
    assert starts(text, d="year,price|2022,3|2020,1|2021,2") == [1, 2, 3]


def test_a_label_that_looks_like_a_sum(starts):
    text = "sets: {ages: [10-20, 20-30]}\nparameters: {pick: 10-20}\nvariables:\n"
    assert starts(text + "  x[a in ages]: 1 if a == pick else 0") == {"10-20": 1, "20-30": 0}


def test_a_default_fills_the_blanks_of_a_column(starts):
    text = "tables: {t: {file: t.csv, key: k, default: {most: inf}}}\nvariables:\n"
    found = starts(text + "  x[k in t]: min(t.most[k], 9)", t="k,most,other|a,1.5,?|b,,|c,-,")
    assert found == {"a": 1.5, "b": 9, "c": 9}


@pytest.mark.parametrize(
    ("key", "value", "lines", "words"),
    [
        ("plants", "{Leeds: 1, Yrok: 2}", "", ["problem.yaml:3", "'Yrok'", "'York'"]),
        ("plants", "{Leeds: 1}", "", ["'York' is missing"]),
        ("plants", "{file: c.csv}", "Hull,1|York,3|Leeds,2", ["c.csv:1", "'Hull'"]),
        ("plants", "{file: c.csv}", "A,B|1,2", ["c.csv:1", "'A'"]),
        ("plants", "{file: c.csv}", "p,c|York,1|Leeds,2|York,3", ["c.csv:4", "line 2"]),
        ("plants", "{file: c.csv, default: 0}", "p,c|York,#N/A", ["c.csv:2"]),
        ("years", "{file: c.csv, column: c}", "year,c|2021,1|2022,2|2023,3", ["'2023'"]),
        ("1..2", "{file: c.csv, column: c, default: 0}", "a,c|2,1|1,", ["`key: a`"]),
        ("p in plants", "1 if p == 1 else 0", "", ["always a label"]),
        ("p in plants", "1 if p != 'york' else 0", "", ["'york'", "'York'"]),
        ("p in plants", "sum(1 for t in towns if t == p and t == 'Eli')", "", ["'Eli'"]),
        ("p in plants - ['Yrok']", "1", "", ["'Yrok'"]),
        ("p in plants", "c[prev(p)]", "", ["p = Leeds", "first"]),
        ("p in plants", "c[p - 1]", "", ["prev(p)"]),
        ("p in plants", "ord(p, towns)", "", ["lacks 'Leeds'"]),
    ],
)
def test_slips_in_values(key, value, lines, words, write, refusal):
    write(lines.replace("|", "\n"), "c.csv")
    message = refusal(model(key, value))
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sets: {s: [1, 2, ..., 5]}", "no label"),
        ("sets: {s: [7, 1..3]}", "no label"),
        ("sets: {s: [a, b, a]}", "already in this set"),
        ("sets: {s: 1..n}\nparameters: {n: len(s)}", "a circle"),
        ("sets: {s: [3, 1, 2]}\nparameters: {a: [5, 6, 7], 'b[s]': a}", "or by number"),
        ("sets: {s: 1..3}\nparameters: {'a[s]': {file: c.csv, column: c}}", "`key: b`"),
        ("tables: {s: {file: c.csv, key: d}}", "c.csv:4: s: the key 'u' is already on line 2"),
        ("tables: {s: {file: c.csv}}\nparameters: {'a[k in s]': 's.e[k]'}", "c.csv:3: e"),
        ("sets: {s: [a]}\nparameters: {next: [1], 'b[i in s]': next(i)}", "hides the function"),
    ],
)
def test_slips_in_sets_and_tables(text, words, write, refusal):
    write("b,c,d,e\n2,5,u,1.5\n1,6,v,\n3,7,u,2\n", "c.csv")
    assert words in refusal(text + "\nvariables:\n  x[s]:")


@pytest.mark.parametrize(
    ("test", "warning"),
    [
        ("for (a, b) in arcs if a == t", "a.csv:3: 'Eli' is in no set"),
        ("for a in towns if (a, t) in arcs", "did you mean 'Ely'"),
        ("for e in arcs if arcs.kind[e] == 'gaz'", "did you mean 'gas'"),
        ("for s in towns if s <= t", "by the alphabet"),
        ("for (a, b) in arcs if b == t", None),
    ],
)
def test_doubtful_filters(test, warning, starts, caplog):
    starts(model("t in towns", f"sum(1 {test})", SETS + ARCS), a="from,to,kind|Bath,Ely,gas|Eli,York,oil")  # fmt: skip
    assert warning in caplog.text if warning else not caplog.text


FILTERS = {
    "a == n": lambda a, b, n, arcs: a == n,
    "n == b and a != b": lambda a, b, n, arcs: n == b and a != b,
    "a == n or b == n": lambda a, b, n, arcs: n in (a, b),
    "(b, n) in arcs": lambda a, b, n, arcs: (b, n) in arcs,
    "(a, b) == (n, n)": lambda a, b, n, arcs: a == b == n,
    "a == n and (b, a) not in arcs": lambda a, b, n, arcs: a == n and (b, a) not in arcs,
}


@pytest.mark.parametrize("spelling", ["n{}", "{}", "mixed"])
@pytest.mark.parametrize("seed", range(3))
def test_joins_agree_with_loops(seed, spelling, starts):
    chance = random.Random(seed)
    forms = ["{}", "Town {}"] if spelling == "mixed" else [spelling]
    nodes = [forms[k % len(forms)].format(n) for k, n in enumerate(chance.sample(range(999), 7))]
    pairs = chance.sample([(a, b) for a in nodes for b in nodes], 20)
    arcs = {pair: chance.randrange(1000) for pair in pairs}
    lines = "|".join(["from,to,w", *(f"{a},{b},{w}" for (a, b), w in arcs.items())])
    head = f"{ARCS}sets: {{nodes: [{', '.join(nodes)}]}}\nvariables:\n  x[n in nodes]: "
    for test, holds in FILTERS.items():
        expected = [sum(w for arc, w in arcs.items() if holds(*arc, n, arcs)) for n in nodes]
        for ranges in ("(a, b) in arcs if", "a in nodes, b in nodes if (a, b) in arcs and"):
            found = starts(f"{head}sum(arcs.w[a, b] for {ranges} ({test}))", a=lines)
            assert [*(found.values() if isinstance(found, dict) else found)] == expected, test


def test_a_network_is_never_scanned_for_each_node(write, load):
    """All pairs of node and arc would pass the limit on members."""
    count = labels.MANY_SPELLINGS
    write("from,to\n" + "".join(f"n{k},n{(k + 1) % count}\n" for k in range(count)), "a.csv")
    problem = load(
        f"{ARCS}sets: {{nodes: arcs.from}}\nvariables:\n  x[arcs]:\nh:\n  b[n in nodes]: "
        "sum(x[a, b] for (a, b) in arcs if a == n) - sum(x[m, n] for m in nodes if (m, n) in arcs)"
    )
    x = np.arange(count) ** 2.0
    assert (problem.at(x).c == x - np.roll(x, 1)).all()


def workbook(**sheets):
    """The least that a spreadsheet program writes, with each table from B3."""

    def cell(value, at):
        kind = f't="inlineStr"><is><t>{value}</t></is>' if isinstance(value, str) else f"><v>{value}</v>"  # fmt: skip
        return f'<c r="{at}" {kind}</c>'

    numbered, stream = list(enumerate(sheets, 1)), io.BytesIO()
    with zipfile.ZipFile(stream, "w") as book:
        names = "".join(f'<sheet name="{name}" sheetId="{k}" r:id="r{k}"/>' for k, name in numbered)
        book.writestr("xl/workbook.xml", f'<workbook xmlns:r="r"><sheets>{names}</sheets></workbook>')  # fmt: skip
        links = "".join(f'<Relationship Id="r{k}" Target="worksheets/{k}.xml" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/>' for k, _ in numbered)  # fmt: skip
        book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        book.writestr("_rels/.rels", '<Relationships><Relationship Id="r" Target="xl/workbook.xml" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>')  # fmt: skip
        for k, name in numbered:
            rows = "".join(
                f'<row r="{r}">{"".join(cell(v, f"{c}{r}") for c, v in zip("BCDE", row, strict=False))}</row>'
                for r, row in enumerate(sheets[name], 3)
            )
            book.writestr(f"xl/worksheets/{k}.xml", f"<worksheet><sheetData>{rows}</sheetData></worksheet>")  # fmt: skip
    return stream.getvalue()


def test_a_workbook(write, starts, refusal):
    rows = [["Part", "Unit cost", "Spare"], ["bolt, M8", 1.125, "none"], [7, 1e-20, 1]]
    write(workbook(Notes=[["nothing"]], Parts=rows), "b.xlsx")
    text = "tables: {t: {file: b.xlsx, sheet: parts, key: part}}\nvariables:\n  x[t]: t.unit_cost"
    assert starts(text) == {"bolt, M8": 1.125, "7": 1e-20}
    assert "b.xlsx (Parts):4: Spare" in refusal(text.replace("unit_cost", "spare"))
    assert "did you mean 'Parts'" in refusal(text.replace("parts", "prats"))
    write(b"PK\x03\x04 and no more", "b.xlsx")
    assert "as a workbook" in refusal(text)


NEAREST = """
sets: {plants: [Leeds, 'York, PA', =A1]}
tables: {t: {file: t.csv, key: k}}
parameters:
  c[plants]: [1, 2, 3]
variables:
  x[plants]:
  y[-1..0, t]: {lower: 1}
definitions:
  twice[p in plants]: 2*x[p]
minimize: sum((x[p] - c[p])^2 for p in plants) + sum(t.v[k]*y[i, k] for i in -1..0, k in t)
subject_to:
  cap[p in plants]: x[p] <= 2.5
"""


@pytest.fixture
def nearest(write):
    write("k,v\n1,4\n", "t.csv")
    return write(NEAREST)


def test_the_answer_as_a_table(nearest, tmp_path):
    assert cli("run", nearest, "--solution", tmp_path / "plan.csv").exit_code == 0
    heading, *rows = csv.reader((tmp_path / "plan.csv").read_text().splitlines())
    assert heading == ["kind", "name", "index", "value", "multiplier"]
    found = {(kind, name, index): (float(v), m and float(m)) for kind, name, index, v, m in rows}
    assert len(found) == len(dualsolve.solve(nearest).records()) == 11
    assert found["variable", "y", "-1,1"] == approx((1, -4))
    assert found["constraint", "cap", "'=A1"] == approx((2.5, 1))
    assert found["definition", "twice", "York, PA"] == (approx(4), "")


@pytest.mark.parametrize("name", ["t.csv", "problem.yaml", "plan.xlsx", "absent/plan.csv"])
def test_the_answer_spoils_no_file(name, nearest, tmp_path):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cli("run", nearest, "--solution", tmp_path / name).exit_code == 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_labels_on_the_command_line(nearest, tmp_path):
    result = report("run", nearest, "--set", "c[York, PA]=0.5", "--set", "t.v[1]=2")
    assert result["definitions"]["twice"] == approx({"Leeds": 2, "York, PA": 1, "=A1": 5})
    assert result["objective"] == approx(4.25)
    (saved := tmp_path / "saved.json").write_text(json.dumps(result))
    moved = ["--set", "plants=[Hull, 'York, PA', Leeds]", "--warm-start", saved, "--max-iter", 0]
    found = report("run", nearest, *moved)["variables"]["x"]
    assert found == approx({"Hull": 0, "York, PA": 0.5, "Leeds": 1})
    table = cli("run", nearest, "--columns", "twice[Leeds],cap[=A1]", "--format", "csv").stdout
    assert list(map(float, table.splitlines()[-1].split(","))) == approx([2, 1])
    assert "cap[=A1]" in cli("analyze", nearest).stdout
    assert cli("record", nearest).exit_code == cli("check", nearest).exit_code == 0


def test_named_scenarios(nearest, write):
    write("k,v\n1,5\n", "other.csv")
    cases = write("Remarks,Scenario,C[LEEDS]\nas now,low,0.5\n,high,2\n", "cases.csv")
    arguments = ["--vary", cases, "--set", "t=other.csv", "--columns", "twice[Leeds]"]
    rows = report("sweep", nearest, *arguments)["rows"]
    found = {row["scenario"]: (row["objective"], *row["definitions"].values()) for row in rows}
    assert found == {"low": approx((10.25, 1)), "high": approx((10.25, 4))}


def test_noise_is_shown_as_zero_and_a_small_value_is_not(write):
    text = """
        variables: {a: 3, b: 2, ion: 1e-13}
        definitions: {gap: a - 0.1*3*b/0.3}
        minimize: (a - 0.7)^2 + (b - 0.7)^2 + (ion/1e-14 - 2)^2
        h: a + b - 1.4
    """
    lines = map(str.split, cli("run", write(text), "--quiet").stdout.splitlines())
    shown = {line[0]: line[1:] for line in lines if line}
    assert (shown["ion"], shown["gap"], shown["h1"]) == (["2e-14"], ["0"], ["0", "0", "0"])
