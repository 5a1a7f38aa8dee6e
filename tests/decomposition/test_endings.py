"""How a run that seeks a proof ends: what closes a gap, what is kept, and what stops HiGHS."""

import json
import math
import random
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from conftest import cli
from pytest import approx

import dualsolve
from dualsolve.core.iterate import Goal, Halt, Iterate
from dualsolve.linear import highs
from dualsolve.verdict.judge import Judge

# Each has its least value beside it. Far points and great penalties give large terms that cancel.
OPEN_GAPS = {
    "a far point": ("x: {lower: 0}, y: {}", "(x - 4)^4 + sin(y)", "y - x >= -3", -1),
    "a penalty": ("x: {lower: 0, upper: 3}, y: {lower: 0, upper: 1e5}", "-x + 1e6*(1e5 - y)", "x^2 <= 4", -2),
    "a greater one": ("x: {lower: 0, upper: 3}, y: {lower: 0, upper: 1e7}", "-x + 1e9*(1e7 - y)", "x^2 <= 4", -2),
    "a Unix time": ("x: {lower: 0, upper: 3}, y: {lower: 1.7e9, upper: 1.8e9}", "y - 1.7e9 + cos(3*x)", "x + y >= 2", -1),
    "tiny units": ("x: {lower: 0, upper: 3}, y: {lower: 0, upper: 1}", "1e-12*(cos(3*x) + y)", "x + y <= 2", -1e-12),
    "a steep wall": ("x: {lower: -1, upper: 30}, y: {lower: 0, upper: 1}", "exp(x) - x - y", "y^2 <= 0.25", 0.5),
    "no prices": ("x: {lower: 0}, y: {lower: 0}", "1e-12*x - sqrt(x) + y", "y >= 0", -2.5e11),
}  # fmt: skip


def problem(variables, objective, *rows):
    return f"variables: {{{variables}}}\nminimize: {objective}\nsubject_to: {list(rows)}"


def test_only_the_two_reported_numbers_close_a_gap(run):
    closed = 0
    for name, (*parts, least) in OPEN_GAPS.items():
        result = run(problem(*parts), "--gap=1e-4", "--max-iter=60")
        f, bound = result["objective"], result["dual_bound"]
        assert bound is None or bound <= least + 1e-9 * abs(least), name
        if result["status"] == "optimal":
            closed += 1
            assert f - bound <= 1e-4 * abs(f) and f == approx(least, rel=1e-4, abs=0), name
    assert closed >= 4


KNAPSACK = """
    variables: {"x[3]": {binary: true}, z: {lower: 0, upper: 0}}
    maximize: 5*x[1] + 4*x[2] + 3*x[3] + z
    subject_to: {weight: "4*x[1] + 3*x[2] + 2*x[3] <= 4"}
"""  # The best is 5, and the best mixture 3 + 4·2/3. With z, the bound is not rounded.


def test_an_absolute_gap_is_in_the_unit_of_the_objective(run, write):
    priced = "--method=dual-cutting-plane", "-okeep=none"
    assert run(KNAPSACK, *priced, "--abs-gap=0.6")["status"] == "duality_gap"
    result = run(KNAPSACK, *priced, "--abs-gap=0.7")
    assert (result["status"], result["objective"]) == ("optimal", 5)
    assert 17 / 3 - 1e-9 <= result["dual_bound"] <= 5.7 and "absolute 0.7" in result["message"]
    options = {"keep": "none"}
    assert dualsolve.solve(write(KNAPSACK), options=options, abs_gap=0.7).status == "optimal"
    assert cli("run", write(KNAPSACK), "--abs-gap=-1").exit_code == 2


def test_an_absolute_gap_alone_asks_for_a_global_answer(solved):
    text = "variables: {x: {lower: -2, upper: 2, start: 1}}\nf: (x^2 - 1)^2 + x/4"
    assert solved(text)["variables"]["x"] > 0 > solved(text, "--abs-gap=1e-3")["variables"]["x"]


def test_with_no_method_named_a_small_integer_program_is_closed(solved):
    assert solved(KNAPSACK)["objective"] == 5
    assert (
        solved("variables: {n: {integer: true, lower: 0}}\nmaximize: n\ng: n - 7.5")["objective"]
        == 7
    )


@pytest.mark.parametrize(("objective", "least"), [("x - y", 1), ("3*x - 3*y + 0.25", 3.25)])
def test_an_integer_objective_closes_a_gap_that_rounding_would_leave(objective, least, solved):
    large = "{lower: 100000000, upper: 100000005, integer: true}"
    result = solved(problem(f"x: {large}, y: {large}", objective, "x - y >= 1"))
    assert result["objective"] == result["dual_bound"] == least


@pytest.mark.parametrize("arguments", [[], ["--jobs=2"], ["--method=subgradient"]])
def test_one_infeasible_block_among_free_variables(arguments, run):
    rows = "x^2 + y^2 <= 4", "x + y >= 5", "lift >= 1"
    result = run(problem("x: , y: , lift: ", "x + y + lift^2", *rows), "--gap=1e-4", *arguments)
    assert (result["status"], result["objective"]) == ("infeasible", None)
    assert result["variables"].keys() == {"x", "y", "lift"}


def test_a_late_refusal_takes_nothing_from_the_result(run):
    text = """
        variables: {"x[4]": {lower: 0, upper: 5}, "y[4]": {lower: 0, upper: 5},
                    "u[4]": {binary: true}, "v[4]": {binary: true}}
        minimize: sum(3*u[k] - x[k] + 2*v[k] + min(-y[k], 2) for k in 1..4)
        subject_to:
          x_top[k in 1..4]: x[k] <= 5*u[k]
          y_top[k in 1..4]: y[k] <= 5*v[k]
          tie: sum(x) - 2*sum(y) == 3
    """  # With all four u and two v: 12 - 20 + 4 - 8.5.
    result = run(text, "--gap=1e-4")
    assert result["dual_bound"] <= -12.5 == approx(result["objective"])


def test_without_a_feasible_point_there_is_no_objective(write, run):
    text = problem("'x[3]': {binary: true}", "sum(x)", "2*sum(x) == 3")
    arguments = "--method=dual-cutting-plane", "--max-iter=3"
    assert run(text, *arguments)["objective"] is None
    assert "no feasible point was found" in cli("run", write(text), *arguments).stdout


def test_a_local_search_does_not_call_a_problem_infeasible_under_gap(run):
    """Only a narrow well round x = 40 is feasible."""
    text = problem("x: {start: 1}", "x", "1 + (x - 2)^2 - 3000*exp(-(9*(x - 40))^2) <= 0")
    assert run(text)["status"] == "infeasible"
    assert run(text, "--gap=1e-4", "--method=multipliers")["status"] == "stalled"


def test_infeasible_never_stands_against_a_feasible_point(load):
    judge = Judge(load(KNAPSACK), 1e-8, Goal())
    claim, point = Halt("infeasible", "weight cannot hold"), Iterate(np.ones(4), np.zeros(1))
    judge.hear(point)
    assert judge.reviewed(claim).status == "infeasible"
    judge.hear(replace(point, x=np.zeros(4)))
    assert judge.reviewed(claim).status == "stalled"


@pytest.mark.parametrize(
    ("text", "is_local"),
    [
        (problem("x: {lower: 0, upper: 4}, y: {lower: 0, upper: 4}", "x*y - x", "x + y <= 5"), True),
        (problem("x: {lower: 0, upper: 4}, y: {lower: 0, upper: 4}", "x^2 - y", "x + y <= 5"), False),
        (problem("x: 1, y: 2", "0", "x*y == 5"), False),
    ],
)  # fmt: skip
def test_the_summary_says_when_an_optimum_is_only_local(text, is_local, write):
    shown = cli("run", write(text)).stdout
    assert "optimal: " in shown
    assert all((word in shown) == is_local for word in ("local optimum", "--starts", "--gap"))
    assert "local optimum" not in cli("run", write(text), "--gap=1e-3").stdout


def knapsacks(count):
    """In each block the four lightest of ten items are the most that fit, so the least is -4·count."""
    return f"""
        variables: {{"x[{count}, 10]": {{binary: true}}}}
        minimize: -sum(x)
        subject_to:
          room[k in 1..{count}]: sum((10 + i)*x[k, i] for i in 1..10) <= 57
          link: sum(x) <= 1000
    """


@pytest.mark.parametrize("lie", [math.inf, 1e6])
def test_a_point_that_a_block_has_had_refutes_highs(lie, run, monkeypatch):
    searched, calls = highs._searched, []

    def lying(*arguments):
        calls.append(found := searched(*arguments))
        return found if len(calls) <= 2 else highs.Found(None, lie)

    monkeypatch.setattr(highs, "_searched", lying)
    result = run(knapsacks(2).replace("<= 1000", "<= 7"), "--gap=1e-6", "--max-iter=20")
    assert len(calls) > 2 and result["status"] != "infeasible"
    assert result["dual_bound"] <= -7


def test_highs_is_asked_twice_before_a_block_is_called_empty(solved, monkeypatch):
    searched = highs._searched

    def presolve_errs(program, settings, share):
        found = searched(program, settings, share)
        return found if settings.get("presolve") == "off" else highs.Found(None, math.inf)

    monkeypatch.setattr(highs, "_searched", presolve_errs)
    assert solved(knapsacks(2), "--gap=1e-4")["objective"] == -8


@pytest.fixture
def market_split(write):
    """Blocks of Cornuéjols and Dawande's kind: a point is easy to find, and a proof takes hours."""
    r = random.Random(0)
    table = [[r.randrange(100) for _ in range(50)] for _ in range(6)]
    return write(f"""
        parameters: {{"A[6, 50]": {table}}}
        variables: {{"x[3, 50]": {{binary: true}}, "s[3, 6]": {{lower: 0}}}}
        minimize: sum(s)
        subject_to:
          half[k in 1..3, j in 1..6]: sum(A[j, i]*(x[k, i] - 1/2) for i in 1..50) + s[k, j] == 0
          link: sum(x) <= 140
    """)


def test_a_time_limit_keeps_the_point_and_bound_of_highs(market_split):
    result = dualsolve.solve(dualsolve.load(market_split), gap=1e-4, time_limit=3)
    assert result.status == "time_limit" and result.dual_bound < result.objective
    assert result.residuals["feasibility"] <= 1e-8


@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
def test_ctrl_c_does_not_wait_for_highs(market_split):
    script = """
import os, signal, sys, threading, time
from dualsolve.cli.main import main

def interrupt():
    while not any(thread.name == "HiGHS" for thread in threading.enumerate()):
        time.sleep(0.01)
    time.sleep(0.5)
    os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=interrupt, daemon=True).start()
main()
"""
    command = [sys.executable, "-c", script, "run", market_split, "--gap=1e-4", "--format=json"]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (ran.returncode, json.loads(ran.stdout)["status"]) == (130, "interrupted"), ran.stderr


def test_a_host_may_give_highs_other_threads_afterwards(write):
    script = """
import sys, highspy, dualsolve
assert dualsolve.solve(sys.argv[1], gap=1e-4).objective == -8
highs = highspy.Highs()
highs.setOptionValue("output_flag", False), highs.setOptionValue("threads", 2)
highs.addVar(0, 1)
assert highs.run() == highspy.HighsStatus.kOk
"""
    ran = subprocess.run([sys.executable, "-c", script, write(knapsacks(2))], capture_output=True)
    assert ran.returncode == 0, ran.stderr
