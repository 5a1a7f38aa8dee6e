"""`sweep` over a method's options, and with the values of constraints."""

import pytest
from conftest import cli, report
from pytest import approx

MODEL = "variables: [x, y]\nf: 2*x^2 + 2*x*y + y^2 - 2*y\nh: x\n"
ONE_STEP = "--textbook", "--max-iter", 1, "--columns", "h1,constraints.h1"


@pytest.mark.parametrize(
    "vary", ["c=2,8,14", "options.c=2:14:3", "options.c=4/2,8,14", "cases.csv"]
)
def test_c_is_varied(vary, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("options.c\n2\n8\n14\n", "cases.csv")
    rows = report("sweep", write(MODEL), "--vary", vary, *ONE_STEP)["rows"]
    # The first minimizer has x = -2/(2 + c), and then λ = c·x.
    assert [row["constraints"]["h1"] for row in rows] == approx([-1 / 2, -1 / 5, -1 / 8])
    assert [row["multipliers"]["h1"] for row in rows] == approx([-1, -8 / 5, -14 / 8])


def test_a_parameter_keeps_its_name(write):
    path = write("parameters: {c: 1}\nvariables: [x]\nf: x^2/2\nh: x - c")
    rows = report("sweep", path, "--vary", "c=3,5", "--vary", "options.c=1,9", *ONE_STEP)["rows"]
    # h = -(the parameter)/(1 + the penalty).
    assert [row["constraints"]["h1"] for row in rows] == approx([-1.5, -0.3, -2.5, -0.5])


def test_each_value_starts_from_the_files_start(write, tmp_path):
    flags = write(MODEL), "--textbook", "-o", "growth=1"
    rows = report("sweep", *flags, "--vary", "c=2,3,4,5")["rows"]
    alone = [report("run", *flags, f"-oc={c}", "--evaluator", "compiled") for c in (2, 3, 4, 5)]
    assert [row["iterations"] for row in rows] == [each["iterations"] for each in alone]
    words = "--vary", "update=bfgs,newton", "--columns", "constraints", "--plot", tmp_path / "a.svg"
    assert cli("sweep", *flags, *words).exit_code == 0
    assert "constraints" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--vary", "c=1,-1"], "expected a number > 0, not '-1'"),
        (["--vary", "options.cc=1"], "has no option 'cc'"),
        (["--vary", "omega=1"], "multipliers has no option 'omega'"),
        (["--vary", "update=bfgs,newtn"], "did you mean 'newton'"),
        (["--vary", "c=1", "--vary", "options.c=2"], "option is varied twice"),
        (["--vary", "c=1", "-o", "c=2"], "also given by -o"),
        (["--vary", "option.c=1"], "did you mean 'options.c'"),
    ],
)
def test_mistakes_are_refused_before_any_work(flags, words, refusal):
    assert words in refusal(MODEL, *flags, command="sweep")
