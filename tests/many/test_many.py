"""Batches, sweeps, multistarts and warm starts, here and on workers."""

import csv
import json
import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest
from conftest import COMMAND, cli, report

from dualsolve.many.workers import Workers
from dualsolve.symbolic.kernels import kernel

# The nearest point to (a, a) with x + y <= b: for b < 2a, x = b/2 and the price is 2a - b.
NEAREST = """
    parameters: {a: 2, b: 1}
    variables: [x, y]
    minimize: (x - a)^2 + (y - a)^2
    subject_to: {budget: x + y <= b}
"""
WITH_DATA = """
    parameters:
      a: {file: a.csv, column: a}
      b: 0
    variables: [x]
    minimize: (x - a[1])^2 + a[2] + b
"""
# f' = (x + 2)(x - 1)x, so the minima are f(-2) = -8/3 and f(1) = -5/12.
TWO_WELLS = "variables: {x: 1.5}\nminimize: x^4/4 + x^3/3 - x^2"
# Steps this short need far longer than any test waits.
ENDLESS = NEAREST + "    method: subgradient\n    options: {step: 1e-12}\n"
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def rows_of(text):
    return [json.loads(line) for line in text.splitlines()]


def timeless(rows):
    return sorted((row | {"seconds": None} for row in rows), key=lambda row: row["file"])


def test_a_bad_file_costs_one_row(write, tmp_path):
    write(NEAREST, "a.yaml"), write("minimize: [", "b.yaml"), write(WITH_DATA, "c.yaml")
    ran = cli("batch", tmp_path, "--method", "multipliers,penalty", "--format", "jsonl", "-j2")
    rows = timeless(rows_of(ran.stdout))
    assert ran.exit_code == 1
    assert [row["status"] for row in rows] == ["optimal"] * 2 + ["error"] * 4
    assert rows[0]["objective"] == pytest.approx(4.5)
    assert "b.yaml:" in rows[2]["message"] and "a.csv" in rows[4]["message"]


@pytest.mark.parametrize("suffix", ["csv", "jsonl"])
def test_resuming_redoes_only_what_is_cut_off_or_changed(write, tmp_path, suffix):
    output = tmp_path / f"rows.{suffix}"
    files = [write(NEAREST, "=kept.yaml"), write(WITH_DATA), write(NEAREST, "cut.yaml")]
    write("a\n1\n5\n", "a.csv")

    def rows(*more):
        assert cli("batch", *more, "--output", output, "--resume").exit_code == 0
        text = output.read_text()
        return rows_of(text) if suffix == "jsonl" else list(csv.DictReader(text.splitlines()))

    rows(*files)
    # A mark that only a row that is kept still has.
    output.write_text(output.read_text().replace("multipliers", "marked")[:-20])
    write("a\n1\n7\n", "a.csv")
    again = rows(*files)
    assert [row["method"] for row in again] == ["marked", "multipliers", "multipliers"]
    assert [float(row["objective"]) for row in again] == pytest.approx([4.5, 7, 4.5])
    changed = rows(files[0], "-oc=3")
    assert changed[:2] == again[1:] and changed[2]["method"] == "multipliers"


def test_resuming_leaves_a_foreign_file_alone(write):
    output = write("my,own,data", "rows.csv")
    assert cli("batch", write(NEAREST), "--output", output, "--resume").exit_code == 2
    assert output.read_text() == "my,own,data"


def test_a_killed_worker_and_a_time_out_cost_one_row_each(write, tmp_path):
    for name, text in zip("abcd", [NEAREST, ENDLESS, ENDLESS, NEAREST], strict=True):
        write(text, f"{name}.yaml")
    limits = ["--max-iter", "1000000000", "--time-limit", "4", "--format", "jsonl"]
    with subprocess.Popen([*COMMAND, "batch", tmp_path, *limits], stdout=subprocess.PIPE) as batch:
        first = batch.stdout.readline()
        time.sleep(0.5)
        children = psutil.Process(batch.pid).children()
        max(children, key=lambda child: child.memory_info().rss).kill()
        rows = rows_of(first + batch.stdout.read())
    assert [row["status"] for row in rows] == ["optimal", "error", "time_limit", "optimal"]
    assert batch.returncode == 1


def test_a_sweep_follows_the_solution_and_its_price(write):
    file = write(NEAREST)
    report("run", file)
    compiled = kernel.cache_info().misses
    rows = report("sweep", file, "--vary", "a=2,3", "--vary", "b=0.5:5:10")["rows"]
    assert len(rows) == 20 and kernel.cache_info().misses == compiled
    for row in rows:
        a, b = row["parameters"].values()
        assert row["variables"]["x"] == pytest.approx(min(a, b / 2), abs=1e-4)
        assert row["multipliers"]["budget"] == pytest.approx(max(0, 2 * a - b), abs=1e-4)
    assert report("sweep", file, "--vary", "a=2,3", "--vary", "b=0.5:5:10", "-j2")["rows"] == rows


def test_a_sweep_starts_from_its_neighbour(write):
    rows = report("sweep", write(NEAREST), "--vary", "b=1,1")["rows"]
    assert rows[0]["iterations"] > 0 and rows[1]["iterations"] == 0


def test_a_sweep_may_change_sizes_and_survives_a_bad_value(write):
    text = "parameters: {n: 1}\nvariables: {'x[n]': 0}\nf: sum((x[i] - i)^2 + 1 for i in 1..n)"
    rows = report("sweep", write(text), "--vary", "n=1.5,2,3,4")["rows"]
    assert [row["objective"] for row in rows] == pytest.approx([None, 2, 3, 4])


@pytest.mark.parametrize("text", ["a,b\n2,1.5\n3,2\n", "\ufeffMy cases\r\n\r\na;b\r\n2;1,5\r\n3;2"])
def test_scenarios_from_a_file(write, tmp_path, text):
    cases, picture = write(text.encode(), "cases.csv"), tmp_path / "sweep.svg"
    rows = report("sweep", write(NEAREST), "--vary", cases, "--plot", picture)["rows"]
    assert [row["objective"] for row in rows] == pytest.approx([3.125, 8])
    assert "λ(budget), a = 3" in picture.read_text()


@pytest.mark.parametrize("vary", ["q=1", "b=1:2", "b=1:2:0", "b=nan", "b=1:2:9999999999", "b"])
def test_a_bad_sweep_is_refused(refusal, vary):
    assert "--vary" in refusal(NEAREST, "--vary", vary, command="sweep")


def test_a_multistart_lists_the_minima(run):
    found = run(TWO_WELLS, "--starts", 12, "--seed", 1)
    assert found["variables"]["x"] == pytest.approx(-2)
    assert [each["objective"] for each in found["minima"]] == pytest.approx([-8 / 3, -5 / 12])
    assert sum(each["count"] for each in found["minima"]) == 12
    assert run(TWO_WELLS, "--starts", 12, "--seed", 1, "-j2")["minima"] == found["minima"]


@pytest.mark.parametrize("text", [NEAREST, "variables: [x, y]\nf: abs(x - 1) + y^2\ng: 2 - x - y"])
def test_a_warm_start_from_the_solution_ends_at_once(write, tmp_path, text):
    saved = tmp_path / "saved.json"
    cli("run", write(text), "--output", saved)
    swapped = write(text.replace("[x, y]", "[y, x]"))
    again, first = report("run", swapped, "--warm-start", saved), json.loads(saved.read_text())
    assert again["status"] == "optimal" and again["iterations"] <= 2
    assert again["history"][0]["variables"] == pytest.approx(first["variables"])


def test_run_draws_its_path(write, tmp_path):
    assert cli("run", write(NEAREST), "--plot", tmp_path / "path.png").exit_code == 0
    assert (tmp_path / "path.png").read_bytes().startswith(b"\x89PNG")


def test_a_cluster_that_loses_a_worker_gives_the_same_rows(cluster, write, tmp_path, monkeypatch):
    address, (_, worker, _) = cluster
    monkeypatch.chdir(tmp_path)  # the paths are relative, so the workers cannot read them
    write("a\n1\n5\n", "a.csv"), write(TWO_WELLS, "wells.yaml")
    for k in range(60):
        write(f"{WITH_DATA.rstrip()} + {k}", f"p{k:02}.yaml")
    arguments = ["batch", ".", "--format", "jsonl"]
    command = [*COMMAND, *arguments, "--scheduler", address]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as batch:
        first = batch.stdout.readline()
        os.kill(worker.pid, signal.SIGKILL)
        rows = timeless(rows_of(first + batch.stdout.read()))
    assert batch.returncode == 0
    assert [row["objective"] for row in rows[:60]] == pytest.approx(range(5, 65))
    assert rows == timeless(rows_of(cli(*arguments).stdout))
    sweep, starts = ("sweep", "p00.yaml", "--vary", "b=0:1:5"), ("run", "wells.yaml", "--starts", 9)
    assert report(*sweep, "--scheduler", address) == report(*sweep)
    assert report(*starts, "--scheduler", address)["minima"] == report(*starts)["minima"]


def test_a_dead_scheduler_costs_only_the_unfinished_rows(cluster, write, tmp_path):
    address, started = cluster
    ports = [c for each in started for c in psutil.Process(each.pid).net_connections()]
    assert {each.laddr.ip for each in ports} == {"127.0.0.1"}
    write(NEAREST, "a.yaml"), write(ENDLESS, "b.yaml")
    command = [*COMMAND, "batch", tmp_path, "--format", "jsonl", "--max-iter", "1000000000"]
    with subprocess.Popen([*command, "--scheduler", address], **PIPES) as batch:
        first = batch.stdout.readline()
        started[0].kill()
        rest, errors = batch.communicate(timeout=60)
    assert [row["status"] for row in rows_of(first + rest)] == ["optimal", "error"]
    assert batch.returncode == 1 and "scheduler is gone" in errors and "Traceback" not in errors


@pytest.mark.parametrize(
    "stop, code", [(signal.SIGTERM, 143), (signal.SIGKILL, -9)], ids=["term", "kill"]
)
def test_no_worker_outlives_a_batch(write, tmp_path, stop, code):
    write(NEAREST, "a.yaml"), write(ENDLESS, "b.yaml")
    command = [*COMMAND, "batch", tmp_path, "--format", "jsonl", "--max-iter", "1000000000", "-q"]
    with subprocess.Popen([*command, "--time-limit", "90"], **PIPES) as batch:
        assert "optimal" in batch.stdout.readline()
        batch.send_signal(stop)
        errors = batch.communicate(timeout=45)[1]  # the workers hold the pipes open while they live
    assert batch.returncode == code and (stop == signal.SIGKILL or not errors)


def test_local_workers_leave_no_thread_or_handler_behind():
    threads, handler = set(threading.enumerate()), signal.getsignal(signal.SIGTERM)
    assert list(Workers().each(abs, [-1], isolate=True)) == [(-1, 1)]
    assert set(threading.enumerate()) <= threads and signal.getsignal(signal.SIGTERM) == handler


def test_a_missing_extra_gives_the_install_command(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[cluster]" in refusal(NEAREST, "--scheduler", "127.0.0.1:1", command="batch")


def test_methods_may_be_named_one_by_one(write):
    ran = cli("batch", write(NEAREST), "--method=penalty", "--method=admm", "--format=jsonl")
    assert [row["method"] for row in rows_of(ran.stdout)] == ["penalty", "admm"]
