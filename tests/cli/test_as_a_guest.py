"""On other people's machines, and in their processes."""

import json
import os
import sys

import pytest
from conftest import cli, process

from dualsolve.core import tuning
from dualsolve.methods.sor import sweeps

NEAREST = """
    parameters: {b: 1}
    variables: [x, μ]
    minimize: (x - 2)^2 + (μ - 2)^2
    subject_to: {budget: x + μ <= b}
"""
LP = "Minimize\n obj: x + y + b\nSubject To\n c0: x + y >= 1\n {}\nBinary\n b\nEnd\n"


@pytest.mark.parametrize("limit", [2**25, 2**62, 0], ids=["glibc-2.34", "glibc-2.35", "musl"])
def test_trimming_is_put_off_only_where_large_arrays_come_from_the_heap(limit):
    settings = {}

    def mallopt(setting, value):
        if is_taken := setting != tuning.M_MMAP_THRESHOLD or value <= limit:
            settings[setting] = value
        return int(is_taken)

    tuning.keep_freed_memory(mallopt)
    assert settings.get(tuning.M_MMAP_THRESHOLD, 0) == min(limit, tuning.KEPT_BYTES)
    assert (tuning.M_TRIM_THRESHOLD in settings) == bool(limit)


def test_numba_needs_no_folder_to_write_to(monkeypatch):
    caching = pytest.importorskip("numba.core.caching")

    def refuse(_):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert sweeps.fastest_sweep(sweeps.COMPILED_FROM).py_func is sweeps.sweep


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a name must be Unicode")
@pytest.mark.parametrize(
    "command",
    ["run", "validate", "analyze", "sweep --vary b=1,2", "dual --at budget=3", "compare"],
)
def test_a_file_name_need_not_be_utf8(write, tmp_path, command):
    file, (command, *more) = write(NEAREST, os.fsdecode(b"caf\xe9.yaml")), command.split()
    for output in (tmp_path / "out.json", tmp_path / "out.md"):
        assert cli(command, file, *more, "--output", output).exit_code == 0
    assert (
        json.loads((tmp_path / "out.json").read_text()).get("problem", "caf\\udce9") == "caf\\udce9"
    )


def test_a_console_without_greek_gets_it_spelt_out(write):
    console = os.environ | {"PYTHONIOENCODING": "cp1252"}
    lines = process("sweep", write(NEAREST), "--vary", "b=1,2", env=console).stdout.splitlines()
    assert lines[0].split()[-3:] == ["x", "mu", "lambda(budget)"]
    assert len(lines[0]) == len(lines[1])


@pytest.mark.parametrize(
    "row, named",
    [
        ("c1: b = 1 -> x + y >= 3", "indicator rows"),
        ("c1: b = 0 <-> x + y <= 3", "indicator rows"),
        ("c1: b = 1 <- x + y <= 3", "indicator rows"),
        ("b=1->x=3", "indicator rows"),
        ("c1: [ x^2 ] <= 3", "quadratic rows"),
        ("SOS\n s1: S1:: x:1 y:2", "SOS sets"),
        ("Lazy Constraints\n c1: x <= 3", "lazy rows"),
    ],
)
def test_what_an_lp_file_may_not_have_is_named(write, row, named):
    ran = cli("run", write(LP.format(row), "model.lp"))
    assert ran.exit_code == 2 and f"model.lp:5: {named}" in ran.stderr
