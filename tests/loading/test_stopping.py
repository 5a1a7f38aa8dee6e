"""Large files are read in steps, between which the reading can be stopped."""

import gzip
import subprocess
import threading

import numpy as np
import pytest
from conftest import cli

import dualsolve
from dualsolve.core import deadline
from dualsolve.files import pacing
from dualsolve.loading import lp_parsing

N = 60
COLUMNS = "".join(f" x{j} obj {j + 1} r 1\n\n* a comment\n" for j in range(N))
MPS = f"NAME\nROWS\n N obj\n G r\nCOLUMNS\n{COLUMNS}RHS\n b r 2\nENDATA\n"
TERMS = "".join(f" + {j + 1} x{j} \\ a comment\n" for j in range(N))
LP = f"Minimize\n obj:{TERMS}Subject To\n r: x0 + x1 >= 2\nEnd\n"


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(pacing, "STEP_ITEMS", 7)
    monkeypatch.setattr(pacing, "STEP_CHARACTERS", 50)
    monkeypatch.setattr(lp_parsing, "LARGE_BYTES", 0)


@pytest.fixture
def children(monkeypatch):
    started, start = [], subprocess.Popen

    def noted(*arguments, **settings):
        started.append(start(*arguments, **settings))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", noted)
    return started


@pytest.mark.parametrize("name", ["a.mps", "a.mps.gz", "a.lp"])
def test_a_model_is_the_same_when_read_in_steps(name, write, children):
    text = (LP if name == "a.lp" else MPS).encode()
    problem = dualsolve.load(write(gzip.compress(text) if "gz" in name else text, name))
    assert (problem.at(problem.start).gradient == np.arange(N) + 1).all()
    assert [child.returncode for child in children] == [0] * (name == "a.lp")


def test_lines_are_counted_across_the_steps(write):
    assert "a.mps:156: " in cli("run", write(MPS.replace("obj 51", "obj 5l"), "a.mps")).stderr
    assert "a.lp:63: " in cli("run", write(LP.replace(">= 2", ">= >="), "a.lp")).stderr


@pytest.mark.parametrize("row", ["{0},{0}", '"k {0}",{0}', '"k, {0}",{0}'])
def test_a_table_is_the_same_when_read_in_steps(row, write):
    write("k,d\n" + "".join(row.format(j) + "\n" for j in range(N)), "t.csv")
    text = "tables: {t: {file: t.csv, key: k}}\nparameters: {d: {file: t.csv, column: d}}\n"
    problem = dualsolve.load(write(text + "variables:\n  x[t]: t.d\n  y[1..len(d)]: d"))
    assert problem.start.tolist() == [*range(N)] * 2


@pytest.mark.parametrize(
    "stop, status", [(deadline.TimeIsUp, "time_limit"), (KeyboardInterrupt, "interrupted")]
)
def test_the_parser_of_a_large_lp_file_is_ended(stop, status, write, children, monkeypatch):
    def checkpoint():
        raise stop

    monkeypatch.setattr(lp_parsing, "checkpoint", checkpoint)
    assert dualsolve.solve(write(LP, "a.lp")).status == status
    assert children[0].returncode not in (None, 0)


def test_a_call_that_cannot_be_stopped_is_left_behind():
    release = threading.Event()
    with deadline.time_limit(0), pytest.raises(deadline.TimeIsUp):
        pacing.awaited(lambda: release.wait(60))
    release.set()
