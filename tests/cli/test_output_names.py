"""No file is written under the suffix of another format."""

import pytest
from conftest import cli

PROBLEM = "parameters: {b: 1}\nvariables: [x]\nminimize: x^2\nsubject_to: {c: x >= b}"
WRITERS = [
    *(f"{c} P --output" for c in ("run", "validate", "analyze", "dual", "compare", "table")),
    *("check P --output", "sweep P --vary b=1 --output", "batch P --output", "methods --output"),
    *("run P --solution", "check P --junit", "examples box --output"),
]


def words(command, problem):
    return [problem if word == "P" else word for word in command.split()]


@pytest.mark.parametrize("command", WRITERS)
def test_another_format_is_refused_before_the_problem_is_read(command, write, tmp_path):
    problem = write("not: [a problem")
    for name in ("x.xlsx", "x.MPS", "x.csv.gz", "x.png"):
        ran = cli(*words(command, problem), tmp_path / name)
        assert (ran.exit_code, ran.stdout) == (2, "") and "files; it writes " in ran.stderr
    assert list(tmp_path.iterdir()) == [problem]


@pytest.mark.parametrize(
    "command, name, is_written",
    [
        ("run P --output", "x.txt", True),
        ("run P --output", "x.2026", True),
        ("run P --output", "x.jsonl", False),
        ("run P --format json --output", "x.jsonl", True),
        ("run P --format table --output", "x.md", True),
        ("run P --solution", "x.dat", True),
        ("run P --solution", "x.json", False),
        ("run P --plot", "x.jpg", False),
        ("batch P --output", "x.jsonl", True),
        ("batch P --output", "x.tex", False),
        ("check P --junit", "x.xml", True),
        ("examples box --output", "x.yml", True),
    ],
)
def test_each_flag_has_its_own_formats(command, name, is_written, write, tmp_path):
    ran = cli(*words(command, write(PROBLEM)), tmp_path / name)
    assert (ran.exit_code != 2) == (tmp_path / name).exists() == is_written
