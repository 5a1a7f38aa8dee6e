"""Limits, signals, formats and the terminal."""

import csv
import io
import json
import os
import re
import signal
import subprocess
import sys

import pytest
from conftest import COMMAND, EXAMPLES, PAPERS, cli, flags, process, report
from pytest import approx

import dualsolve
from dualsolve.output.reports.running import RunDisplay

BOX, EXAMPLE = EXAMPLES / "box.yaml", PAPERS / "luenberger-ye-14-5.yaml"
ENDLESS = ["run", EXAMPLE, *flags(textbook="true", c=1e-6, growth=1), "--max-iter", 10**8]


def iteration_lines(text):
    return text.split("\n\n")[0].splitlines()


def test_json_has_the_promised_keys():
    result = report("run", BOX)
    assert result.keys() >= {
        "schema", "problem", "method", "options", "status", "message", "objective", "dual_bound",
        "variables", "multipliers", "bound_multipliers", "residuals", "iterations", "seconds",
        "history",
    }  # fmt: skip
    assert [row["k"] for row in result["history"]] == list(range(result["iterations"] + 1))
    assert result["history"][0]["variables"] == {"width": 1, "height": 2}
    assert (result["objective"], result["multipliers"]) == (approx(4), approx({"card": 0.5}))


def test_iteration_limit():
    ran = cli("run", BOX, "--max-iter", 1, "--format", "json")
    result = json.loads(ran.stdout)
    assert (ran.exit_code, result["status"], result["iterations"]) == (1, "iteration_limit", 1)
    assert result["residuals"]["stationarity"] > 1e-8


def test_time_limit_while_solving():
    result = report(*ENDLESS, "--time-limit", 2)
    assert (result["status"], set(result["variables"])) == ("time_limit", {"x", "y"})


def test_time_limit_while_reading():
    result = report("run", BOX, "--time-limit", 1e-9)
    assert (result["status"], result["objective"]) == ("time_limit", None)


def start(*arguments):
    pipe = subprocess.PIPE
    return subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=pipe, stderr=pipe, text=True)


def test_rows_come_as_they_are_computed_and_ctrl_c_reports_the_point():
    with start(*ENDLESS) as child:
        assert "objective" in child.stdout.readline()
        child.send_signal(signal.SIGINT)
        out, err = child.stdout.read(), child.stderr.read()
    assert child.returncode == 130 and "Traceback" not in err
    assert "interrupted" in out and re.search(r"\ny +(2|1\.9)", out)


def test_a_closed_pipe_ends_the_run_quietly():
    with start(*ENDLESS, "--every", 1) as child:
        child.stdout.readline()
        child.stdout.close()
        assert "Error" not in child.stderr.read()
    assert child.returncode == 141


def test_progress_goes_to_standard_error():
    ran = process(*ENDLESS, "--time-limit", 4, "--format", "json")
    assert re.match(r"\d+ s: ", ran.stderr) and json.loads(ran.stdout)["status"] == "time_limit"


def test_an_ascii_terminal(write):
    path = write("variables: [θ]\nf: θ^2\nh: θ - 1")
    ran = process("run", path, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert ran.returncode == 0 and ran.stdout.isascii() and "lambda(h1)" in ran.stdout


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("no_color", "is_coloured"), [("", True), ("1", False)])
def test_colour_only_on_a_terminal_that_wants_it(no_color, is_coloured):
    ours, theirs = os.openpty()
    env = os.environ | {"NO_COLOR": no_color, "TERM": "xterm"}
    subprocess.run([*COMMAND, "run", BOX], stdout=theirs, env=env, check=True)
    assert (b"\x1b[" in os.read(ours, 10_000)) == is_coloured
    assert "\x1b" not in cli("run", BOX).stdout


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
@pytest.mark.parametrize("digits", [3, 6, 15])
def test_the_table_fits_with_its_digits_aligned(scale, digits, write):
    path = write(f"variables: [x, y, z]\nf: {scale}*(exp(x) + y^2 + z^4)\nh: x + y + z - 30")
    out = cli("run", path, "--digits", digits).stdout
    assert max(map(len, out.splitlines())) <= 80
    heading, *rows = iteration_lines(out)
    end = heading.index("objective") + len("objective")
    assert len({row[:end].rindex(".") for row in rows}) == 1


def test_long_runs_are_thinned():
    lines = iteration_lines(cli(*ENDLESS[:-1], 125).stdout)
    assert [int(line.split()[0]) for line in lines[1:]] == [*range(21), *range(30, 101, 10), 125]


def test_columns_are_chosen_also_in_a_large_problem(write):
    path = write("variables: ['x[200]']\nf: sum((x[i] - i)^2 for i in 1..200)\nh: x[1]")
    out = cli("run", path, "--columns", "k,x[7],h1", "--digits", 3).stdout
    lines = iteration_lines(out)
    assert lines[0].split() == ["k", "x[7]", "λ(h1)"] and lines[-1].split()[1:] == ["7.00", "2.00"]
    assert "196 more" in out and "x[150]" in cli("run", path, "--full").stdout


def test_csv_holds_every_digit():
    rows = list(csv.DictReader(io.StringIO(cli("run", BOX, "--format", "csv").stdout)))
    history = report("run", BOX)["history"]
    assert [float(row["variables.width"]) for row in rows] == [
        r["variables"]["width"] for r in history
    ]


def test_markdown_and_latex():
    assert "| k | width | height |" in cli("run", BOX, "--format", "markdown").stdout
    latex = cli("run", BOX, "--format", "latex").stdout
    assert latex.isascii() and latex.count(r"\begin{tabular}") == latex.count(r"\end{tabular}") == 3


def test_output_is_whole_or_untouched(write, tmp_path):
    target = write("before", "out.json")
    assert cli("run", write("variables: ["), "--output", target).exit_code == 2
    assert target.read_text() == "before"
    assert cli("run", BOX, "--output", target).stdout == ""
    assert json.loads(target.read_text())["status"] == "optimal"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.json", "problem.yaml"]


def test_output_never_replaces_the_problem(write):
    path = write("variables: [x]")
    assert cli("run", path, "--output", path).exit_code == 2
    assert path.read_text() == "variables: [x]"


def test_methods_lists_options_and_defaults():
    assert "penalty" in cli("methods").stdout
    assert report("methods", "multipliers")["methods"][0]["options"]["growth"]["default"] == 10


def test_help_and_methods_need_no_numerics():
    code = (
        "from dualsolve.cli.main import dualsolve as d\nimport sys\nfor a in ('--help', 'methods'):"
    )
    code += " d([a], standalone_mode=False)\nsys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_version():
    assert cli("--version").stdout == f"dualsolve {dualsolve.__version__}\n"


def test_validate():
    found = report("validate", BOX)
    assert (found["variables"], found["inequalities"], found["kind"]) == (2, 1, "nonlinear")
    assert found["methods"]["multipliers"] is None and not found["convex"]


def test_python_interface(write):
    path = write("parameters: {a: [0, 0]}\nvariables: ['x[2]']\nh: {'c[2]': 'x[i] - a[i]'}")
    result = dualsolve.solve(dualsolve.load(path, {"a": [3, 4]}), "penalty", {"c": 5})
    assert (result.status, result.exit_code, result.options["c"]) == ("optimal", 0, 5)
    assert result.variables["x"] == approx([3, 4])
    assert dualsolve.solve(BOX).to_dict().keys() == report("run", BOX).keys()
    with pytest.raises(dualsolve.ProblemError, match="unknown method"):
        dualsolve.solve(BOX, "simplex")


def test_a_later_run_imports_only_what_it_needs():
    traced = {"env": os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}}
    process("run", EXAMPLES / "box.yaml")
    imported = process("run", EXAMPLES / "box.yaml", **traced).stderr
    assert "dualsolve.symbolic.kernels" in imported
    assert not [name for name in ("sympy", "numba", "numpy.f2py", "highspy") if name in imported]


def test_progress_says_that_solving_has_begun(write, monkeypatch):
    said, watch = [], RunDisplay.watch

    def noted(self, statement, row):
        said.append(self.progress.activity)
        watch(self, statement, row)

    monkeypatch.setattr(RunDisplay, "watch", noted)
    assert (
        cli("run", write("variables: [x]\nf: x^2\nh: x - 1"), "--method", "penalty").exit_code == 0
    )
    assert said[0].startswith("solving by penalty") and said[1].startswith("iteration 0")
