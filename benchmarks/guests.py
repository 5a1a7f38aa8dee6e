"""In other people's programs: a large Pyomo model, and a control loop in Python."""

import math
import time
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from timing import heading, row

import dualsolve

VARIABLES = 100_000
SOLVES = 100
CONTROLLER = {
    "parameters": {"N": 20, "h": 0.1, "angle": 1.0, "speed": 0.0, "goal[k in 1..N]": 0},
    "variables": {"a[k in 0..N]": 0, "w[k in 0..N]": 0, "u[k in 1..N]": {"lower": -1, "upper": 1}},
    "minimize": "sum((a[k] - goal[k])^2 + w[k]^2/10 + u[k]^2/100 for k in 1..N)",
    "subject_to": {
        "a0": "a[0] == angle",
        "w0": "w[0] == speed",
        "turn[k in 1..N]": "a[k] == a[k-1] + h*w[k]",
        "swing[k in 1..N]": "w[k] == w[k-1] + h*(u[k] - sin(a[k-1]))",
    },
}
REPEATS = 3  # the best time counts


def reservoir(size: int) -> pyo.ConcreteModel:
    """Linear rows, and an objective with a named expression in each term."""
    model, steps = pyo.ConcreteModel(), range(1, size // 2 + 1)
    y = model.y = pyo.Var([0, *steps], initialize=60, bounds=(20, 100))
    u = model.u = pyo.Var(steps, initialize=10, bounds=(0, None))
    model.head = pyo.Expression(steps, rule=lambda _, k: pyo.sqrt(y[k]))
    power = sum((2 + math.cos(k / 9)) * model.head[k] * pyo.log(1 + u[k]) for k in steps)
    model.power = pyo.Objective(expr=power, sense=pyo.maximize)
    model.first = pyo.Constraint(expr=y[0] == 60)
    model.balance = pyo.Constraint(
        steps, rule=lambda _, k: y[k] == y[k - 1] - u[k] + 10 + 4 * math.sin(k / 8)
    )
    return model


def pendulum(size: int) -> pyo.ConcreteModel:
    """Nonlinear rows, by the trapezoid rule."""
    model, steps = pyo.ConcreteModel(), range(size // 3)
    a, w, u = model.a, model.w, model.u = [pyo.Var(steps, initialize=0.1) for _ in range(3)]
    h = 10 / len(steps)
    model.effort = pyo.Objective(expr=sum(h * (u[k] ** 2 + (a[k] - 1) ** 2) for k in steps))
    model.turn = pyo.Constraint(
        steps[1:], rule=lambda _, k: a[k] == a[k - 1] + h * (w[k] + w[k - 1]) / 2
    )
    model.swing = pyo.Constraint(
        steps[1:],
        rule=lambda _, k: w[k] == w[k - 1] + h * (u[k] - (pyo.sin(a[k]) + pyo.sin(a[k - 1])) / 2),
    )
    return model


def processor_seconds(work) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def pyomo_models(folder: Path) -> None:
    title = f"Pyomo models of {VARIABLES:,} variables"
    heading(title, "model", "names", "Pyomo writes, s", "we read and compile, s", "ratio")
    for build in (reservoir, pendulum):
        model = build(VARIABLES)
        for has_names in (False, True):
            path = str(folder / f"{build.__name__}-{has_names}.nl")
            writing, reading = zip(
                *(_turn(model, path, has_names) for _ in range(REPEATS)), strict=True
            )
            figures = min(writing), min(reading), min(reading) / min(writing)
            row(build.__name__, "yes" if has_names else "no", *(f"{each:.2f}" for each in figures))


def _turn(model: pyo.ConcreteModel, path: str, has_names: bool) -> tuple[float, float]:
    options = {"symbolic_solver_labels": has_names}
    writing = processor_seconds(lambda: model.write(path, io_options=options))
    return writing, processor_seconds(lambda: dualsolve.load(path))


def control_loop() -> None:
    """Model-predictive control of a pendulum. Each solve starts from the last.

    The loop's time has the first loading in it, and all else; that of the solves is their own.
    """
    heading(f"A control loop of {SOLVES} solves", "changing", "loop, s", "solves, s", "ratio")
    for name, has_goal in (("the state", False), ("the state and an array in the objective", True)):
        loop, solves = min(_loop(has_goal) for _ in range(REPEATS))
        row(name, *(f"{each:.2f}" for each in (loop, solves, loop / solves)))


def _loop(has_goal: bool) -> tuple[float, float]:
    began, solving = time.perf_counter(), 0.0
    problem, result, state = dualsolve.load(CONTROLLER), None, {}
    for step in range(SOLVES):
        result = dualsolve.solve(problem, parameters=state, warm_start=result)
        assert result.status == "optimal"
        solving += result.seconds["solve"]
        found = result.variables
        state = {"angle": found["a"][1], "speed": found["w"][1] + 0.02 * math.sin(step)}
        if has_goal:
            state["goal"] = 0.3 * np.sin((step + np.arange(20)) / 10)
    return time.perf_counter() - began, solving
