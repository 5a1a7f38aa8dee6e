import json

import pytest
from conftest import EXAMPLES, PAPERS, cli, report

from dualsolve.loading.expectations import read_expectations
from dualsolve.loading.source import Source

FILES = sorted(EXAMPLES.glob("*.yaml"))


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_the_list_has_every_shipped_problem():
    listed = report("examples")["examples"]
    assert [each["name"] for each in listed] == [
        path.stem for path in [*FILES, *sorted(PAPERS.glob("*.yaml"))]
    ]
    assert all(each["description"] for each in listed)
    assert "portfolio" in cli("examples").stdout


def test_every_data_file_is_known():
    named = {file for each in report("examples")["examples"] for file in each["data_files"]}
    assert named == {
        path.name
        for folder in (EXAMPLES, PAPERS)
        for path in folder.iterdir()
        if path.suffix != ".yaml"
    }


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_a_copy_meets_its_expectations(file):
    runs = read_expectations(Source.open(str(file)).sections).runs
    assert all({"status", "objective"} <= {cell.name for cell in run.cells} for run in runs)
    assert cli("examples", file.stem).exit_code == 0
    ran = cli("check", file.name)
    assert ran.exit_code == 0, ran.output


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("portfolio", "target=0.06"),
        ("portfolio", "target=0.12"),
        ("power-flow", "peak=0.5"),
        ("power-flow", "peak=1.1"),
        ("dispatch", "demand=250"),
        ("dispatch", "demand=1000"),
    ],
)
def test_the_parameters_can_be_varied(name, setting):
    assert report("run", EXAMPLES / f"{name}.yaml", "--set", setting)["status"] == "optimal"


def test_output_names_a_file_or_a_folder(tmp_path):
    folder = tmp_path / "my work"
    folder.mkdir()
    assert (
        "run 'my work/fit.yaml'"
        in cli("examples", "curve-fit", "--output", "my work/fit.yaml").stdout
    )
    assert cli("examples", "curve-fit.yaml", "--output", folder).exit_code == 0
    assert names_in(folder) == ["curve-fit.csv", "curve-fit.yaml", "fit.yaml"]


def test_a_printed_problem_can_be_piped(tmp_path):
    text = cli("examples", "box", "--output", "-").stdout
    assert json.loads(cli("run", "-", "--format", "json", input=text).stdout)[
        "objective"
    ] == pytest.approx(4)
    assert "curve-fit.csv" in cli("examples", "curve-fit", "--output", "-").stderr
    assert names_in(tmp_path) == []


@pytest.mark.parametrize("name", ["curve-fit.yaml", "curve-fit.csv"])
def test_nothing_is_overwritten_or_half_copied(name, write, tmp_path):
    mine = write("mine", name)
    ran = cli("examples", "curve-fit")
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert f"{name}: this already exists" in ran.stderr
    assert (names_in(tmp_path), mine.read_text()) == ([name], "mine")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["portfolo"], "did you mean 'portfolio'"),
        (["zzz"], "lists them"),
        (["box", "--output", "absent/box.yaml"], "no folder absent"),
        (["box", "--output", "absent/"], "no folder absent"),
        (["--output", "box.yaml"], "needs the NAME"),
        (["box", "--format", "json"], "is for the list"),
    ],
)
def test_mistakes(arguments, message, tmp_path):
    ran = cli("examples", *arguments)
    assert (ran.exit_code, ran.stdout, names_in(tmp_path)) == (2, "", [])
    assert message in ran.stderr


def test_the_shell_completes_names():
    asked = {
        "_DUALSOLVE_COMPLETE": "zsh_complete",
        "COMP_WORDS": "dualsolve examples por",
        "COMP_CWORD": "2",
    }
    assert "portfolio" in cli(env=asked).stdout
