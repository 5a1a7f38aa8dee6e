"""The manual's commands, problems and links work as written."""

import math
import re
import shlex

import pytest
from conftest import EXAMPLES, ROOT, cli

from dualsolve.output.reports import iterations

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def fenced(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


@pytest.fixture(autouse=True)
def like_the_root(tmp_path, monkeypatch):
    (tmp_path / "problems").symlink_to(ROOT / "problems")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_works_as_written(page, solved):
    for line in "".join(fenced(page, "sh")).splitlines():
        # The tutorial shows failures too, and all its commands are run below.
        if line.startswith("dualsolve ") and page.name != "tutorial.md":
            assert cli(*shlex.split(line, comments=True)[1:]).exit_code == 0, line
    for problem in fenced(page, "yaml"):
        solved(problem)
    for program in fenced(page, "python"):
        exec(program, {})
    for link in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text()):
        assert (page.parent / link).exists(), link


# A command and what it prints, in a console block or in a pair of blocks.
SHOWN = re.compile(
    r"```(?:console\n\$ (dualsolve .*)\n|sh\n(dualsolve .*)\n```\n\n```text\n)([^`]*)```"
)
ROUNDING_ERROR = re.compile(r"\b(\d\.\de-1\d|0\.0e\+00)\b")
# The columns of `compare` that vary from one run or processor to the next.
WORK = re.compile(r"(?m)^([\w-]+ +\w+ +-?[\d.]+) .*$")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if SHOWN.search(p.read_text())], ids=lambda p: p.name
)
def test_a_page_shows_what_is_printed(page, monkeypatch):
    """Every word and figure, in order. Only `...` stands for something left out."""
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(iterations, "PIPED_SETTLING_SECONDS", math.inf)
    for in_console, in_shell, shown in SHOWN.findall(page.read_text()):
        command = shlex.split(in_console or in_shell)[1:]
        texts = shown, cli(*command).stdout
        texts = (WORK.sub(r"\1", text) if command[0] == "compare" else text for text in texts)
        shown, printed = (" ".join(ROUNDING_ERROR.sub("~0", text).split()) for text in texts)
        pattern = ".*".join(re.escape(part.strip()) for part in shown.split("..."))
        assert re.fullmatch(pattern, printed), f"{command} prints {printed}"


def test_the_tutorial_shows_each_command_with_its_output_and_the_shipped_model():
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    assert len(SHOWN.findall(page)) == page.count("```sh") > 0
    model = (EXAMPLES / "transport.yaml").read_text()
    assert model[model.index("tables:") : model.index("#")] in page
