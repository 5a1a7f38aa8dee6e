"""The manual's commands, problems and links work as written."""

import re
import shlex

import pytest
from conftest import ROOT, cli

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
        # The tutorial shows failures too, and has a test of its own.
        if line.startswith("dualsolve ") and page.name != "tutorial.md":
            assert cli(*shlex.split(line, comments=True)[1:]).exit_code == 0, line
    for problem in fenced(page, "yaml"):
        solved(problem)
    for program in fenced(page, "python"):
        exec(program, {})
    for link in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text()):
        assert (page.parent / link).exists(), link


def test_the_readme_shows_what_is_printed():
    command, shown = fenced(PAGES[0], "console")[0].split("\n", 1)
    printed = cli(*shlex.split(command)[2:]).stdout

    def without_rounding_errors(text):
        return re.sub(r"\d\.\de(-1\d|\+00)", "", text)

    assert without_rounding_errors(printed) == without_rounding_errors(shown)
