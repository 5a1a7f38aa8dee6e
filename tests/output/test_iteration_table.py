"""The iteration table: checking it by hand, what it leaves out, and its formats."""

import csv
import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise

import pytest
from conftest import COMMAND, EXAMPLES, PAPERS, ROOT, cli, report

from dualsolve.methods.catalog import METHODS
from dualsolve.output.reports import iterations

EXAMPLE, BOX = PAPERS / "luenberger-ye-14-5.yaml", EXAMPLES / "box.yaml"
CLASSICAL = "--method", "multipliers", "--evaluator", "compiled"
NASTY = r"[bold]a[/x] :smile: $%&#\x{~}--"


def printed_columns(text):
    """By heading, from all the tables that begin with k."""
    columns = {}
    for heading, *rows in (part.splitlines() for part in text.split("\n\n")):
        if heading.split()[0] == "k":
            columns |= dict(
                zip(heading.split(), zip(*map(str.split, rows), strict=True), strict=True)
            )
    return columns


@pytest.mark.parametrize("settling", [60, -1], ids=["at the end", "as they come"])
@pytest.mark.parametrize(
    ("scale", "c"), [(1, 10), (1, 1 / 3), (1, 98765.4), (700, 9), (1e-5, 2e-4)]
)
def test_a_classical_row_can_be_checked_by_hand(scale, c, settling, write, monkeypatch):
    monkeypatch.setattr(iterations, "SETTLING_SECONDS", settling)
    path = write(
        f"variables: [w, x, y, z]\nf: {scale}*(exp(w) + x^2 + y^4 + z^2)\n"
        "h: w + x + y - 3\ng: [1 - z - x/3, y - 7]"
    )
    out = cli("run", path, *CLASSICAL, "-o", f"c={c}", "--max-iter", 6).stdout
    columns = printed_columns(out)
    assert columns.keys() >= {*"wxyz"} and "barrier" not in out
    for name in ("h1", "g1", "g2"):
        rows = zip(columns["c"], columns[name], columns[f"λ({name})"], strict=True)
        for (*_, last), (penalty, h, multiplier) in pairwise([*map(Decimal, r)] for r in rows):
            stepped = last + penalty * h
            unit = 10.0 ** max(each.as_tuple().exponent for each in (last, multiplier))
            assert abs(multiplier - (stepped if name == "h1" else max(0, stepped))) <= 2 * unit


def test_the_books_first_row_in_every_format():
    # x = -(2 + λ)/(2 + c), so x = h = -1/6 and λ = -5/3.
    row = [
        printed[1] for printed in printed_columns(cli("run", EXAMPLE, *CLASSICAL).stdout).values()
    ]
    assert row[:6] == ["1", "10", "-0.166667", "1.16667", "-0.166667", "-1.66667"]
    markdown = cli("run", EXAMPLE, *CLASSICAL, "--format", "markdown").stdout
    assert markdown.startswith("| k | c | x | y | h1 | λ(h1) |")
    latex = cli("run", EXAMPLE, *CLASSICAL, "--format", "latex").stdout
    assert r"$k$ & $c$ & $x$ & $y$ & $h_{1}$ & $\lambda_{h_{1}}$ &" in latex
    assert r"\multicolumn{2}{c}{variables}" in latex and "10^{0}" not in latex


@pytest.mark.parametrize(
    ("flags", "middle", "end"),
    [
        ((), "c,barrier,steps", "finish,dual,"),
        (("--textbook",), "dual,c", "finish,"),
        (("-o", "update=bfgs"), "dual,c", "finish,barrier,steps,"),
        (("--method", "penalty"), "penalized,c", ""),
    ],
)
def test_csv_adds_columns_only_at_its_end(flags, middle, end):
    heading = cli("run", EXAMPLE, *CLASSICAL, *flags, "--format", "csv").stdout.split()[0]
    assert heading == (
        f"k,variables.x,variables.y,multipliers.h1,objective,{middle},"
        f"feasibility,stationarity,complementarity,{end}constraints.h1"
    )


def test_the_footnote_tells_a_takeover_from_a_finishing_step(write):
    # The augmented Lagrangian has no minimum unless c > 1e7.
    path = write("variables: {x: 3, y: 1}\nf: y^2 - 5e6*x^2\nh: x - 1")
    out = " ".join(cli("run", path, *CLASSICAL).stdout.split())
    assert "interior variant took over" in out and "finishing step" not in out
    out = cli("run", BOX).stdout
    assert "finishing step" in out and "took over" not in out


def test_diagnostics_go_first_and_are_named(write):
    text = "variables: ['x[{0}]']\nf: sum(exp(x[i]) for i in 1..{0})\nh: [sum(x) - 1, 'x[1] - 2']"
    out = cli("run", write(text.format(4))).stdout
    heading, note = out.splitlines()[0].split(), re.search("No room for (.*);", out)[1].split(", ")
    assert {"x[4]", "λ(h1)", "λ(h2)"} <= {*heading} and {"steps", "compl"} <= {*note}
    assert {*heading, *note} >= {"c", "barrier", "steps", "feas", "stat", "compl"}
    assert not {*heading} & {*note}
    assert "No room for the 9 variables" in cli("run", write(text.format(9))).stdout
    assert "No room" not in cli("run", write(text.format(9)), "--columns", "variables").stdout


def test_the_docs_define_every_column_of_every_method(write):
    page = (ROOT / "docs" / "columns.md").read_text()
    defined = dict(re.findall(r"(?m)^\| `(\w+)` \|[^|]*\|([^|]*)\|", page.split("\n## ")[1]))
    box = "variables: {x: {lower: 0, upper: 3}, y: {lower: 0, upper: 3}}\n"
    convex = write(box + "f: (x - 2)^2 + (y - 2)^2\ng: x + y - 1")
    linear = write(box + "f: -x - 2*y\ng: x + y - 1", "linear.yaml")
    unproven = write(box + "f: -x - y\ng: x^2 + y^2 + sin(x*y)/99 - 1", "unproven.yaml")
    runs = [(name, convex, *flag) for name in METHODS for flag in ((), ("--textbook",))]
    runs += [(name, convex, "--gap", 0.1) for name in METHODS if METHODS[name].takes_integers]
    runs += [("multipliers", convex, "-ovariant=interior"), ("kelley", unproven)]
    runs += [("sor", linear)]
    seen = {"definitions"}
    for name, *more in runs:
        flags = "--method", name, "--evaluator", "compiled", "--max-iter", 20
        for column in set().union(*report("run", *more, *flags)["history"]):
            assert re.match(f" (all|those)|.*`{name}`", defined.get(column, "")), (name, column)
            seen.add(column)
    assert seen == defined.keys()


def on_a_terminal(columns, *arguments):
    ours, theirs = os.openpty()
    env = os.environ | {"COLUMNS": str(columns), "NO_COLOR": "1", "PYTHONIOENCODING": "utf-8"}
    with subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=theirs, env=env):
        os.close(theirs)
        out = b""
        with suppress(OSError):  # as Linux says that the other end is closed
            while more := os.read(ours, 10_000):
                out += more
    os.close(ours)
    return out.decode()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_rules_and_groups_and_text_stays_text(write):
    path = write("variables: [x, y]\nf: x^2 + y^2\nh: {'[b]:x:[/i]': x - 1}")
    out = on_a_terminal(60, "run", path, *CLASSICAL)
    top, groups, _, heading, rule, *_ = lines = out.splitlines()
    assert (set(top), set(rule)) == ({"━"}, {"─"}) and max(map(len, lines)) <= 60
    assert groups.split()[:3] == ["variables", "constraint", "multiplier"]
    assert heading.split()[4:6] == ["[b]:x:[/i]", "λ([b]:x:[/i])"]
    assert re.search(r"\n *1 +10 +0.833333 .* -1.66667", out)  # x = c/(2 + c)


def test_a_pipe_does_not_import_rich():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "run", BOX]
    env = os.environ | {"PYTHONIOENCODING": "utf-8"}
    ran = subprocess.run(command, capture_output=True, encoding="utf-8", env=env, check=True)
    assert "λ(card)" in ran.stdout and "numpy" in ran.stderr
    assert not re.search(r"\| +rich\b", ran.stderr)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(write, tmp_path):
    path = write(f"variables: ['y[2]', θ]\nf: sum(y)^2 + y[1]^2 + θ^2\nh: {{'{NASTY}': θ - 1}}")
    run = cli("run", path, *CLASSICAL, "--format", "latex").stdout
    assert r"$y_{1}$ & $y_{2}$ & $\theta$" in run and r"\$\%\&\#\textbackslash{}x" in run
    body = run + cli("table", PAPERS / "bertsekas-table-1.yaml", "--format", "latex").stdout
    page = write(r"\documentclass{article}\begin{document}" + body + r"\end{document}", "page.tex")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", page.name]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_a_multiplier_has_one_name_for_people_and_keeps_its_keys(write):
    path = write("variables: [x]\nf: x^2\nh: x - 1\nexpect: {final: {h1: 5}}")
    for command in ("table", "check"):
        out = cli(command, path).stdout
        assert "λ(h1)" in out and "mult(" not in out
        assert '"column":"mult(h1)"' in cli(command, path, "--format", "json").stdout
        rows = csv.reader(cli(command, path, "--format", "csv").stdout.splitlines())
        assert any("mult(h1)" in row for row in rows)
