"""`batch`'s table fits 80 columns, and loses no name."""

import pytest
from conftest import cli

NAMES = ("a.yaml", "a-name-that-is-much-too-long-for-any-column.yaml", "x" * 120 + ".yaml")


@pytest.mark.parametrize("methods", [[], ["--method", "supporting-hyperplane,sor"]])
def test_it_fits(write, tmp_path, methods):
    for name in NAMES:
        write("variables: [x]\nf: -1e110/3 + (x - 2)^2\ng: x^2 - 1", name)
    printed = cli("batch", tmp_path, *methods, "--max-iter", 1).stdout
    assert max(map(len, printed.splitlines())) <= 80
    assert all(name in printed.replace("\n", "") for name in (str(tmp_path), *NAMES))
    assert any(line.startswith("a.yaml ") and "e+109" in line for line in printed.splitlines())
