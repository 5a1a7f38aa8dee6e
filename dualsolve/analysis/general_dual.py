"""The dual function for a perturbation that the user chooses (Rockafellar 1976, §2).

    g(y) = the least F(x, u) + yᵀu, over x and u together.                             (2.23)

That is a problem like any other. Whatever F is, a proven bound on it is a bound on the optimum,
since u = 0 is allowed. A local minimum of it is none.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from dualsolve.analysis.curves import solution_of, starts
from dualsolve.analysis.dual_values import HESSIAN_SIZE, inverse_curvature
from dualsolve.core.arrays import Vector
from dualsolve.core.deadline import TimeIsUp, seconds_left, time_limit
from dualsolve.core.errors import ProblemError, Setting, excerpt
from dualsolve.core.iterate import Goal
from dualsolve.core.problem import Problem
from dualsolve.language.declarations import typed_numbers
from dualsolve.loading.perturbed import Perturbation
from dualsolve.methods.catalog import (
    DEFAULT_METHOD,
    GLOBAL_METHOD,
    METHODS,
    DualCuttingPlaneOptions,
)
from dualsolve.solving import driver
from dualsolve.solving.request import Plan, Request
from dualsolve.solving.result import Result
from dualsolve.verdict.feasibility import FEASIBLE

PROOF_GAP = 1e-7  # relative; what the search for a bound aims at
NEAR = 1e-4  # relative; a bound further from the value reached would misstate the dual function
UNSEEN = 1e-9  # relative; a smaller difference is not printed
PROOF_SECONDS = 10.0  # for a global search, if there is no time limit
NO_SEARCH = "with these parameters free, no method here could search the integers"


@np.errstate(all="ignore")
def general_dual_at(
    stated: Problem, perturbation: Perturbation, at: dict[str, Setting], c: float | None
) -> dict[str, Any]:
    layout, sense, n = perturbation.layout, stated.statement.sense, stated.statement.variables.size
    y = _prices(perturbation, at)
    report: dict[str, Any] = {"kind": "general", "penalty": c, "at": layout.split(y)}
    report["perturbed"] = [layout.label(index) for index in perturbation.chosen.tolist()]
    problem = perturbation.priced(y, c or 0.0)
    runs = _searches(stated, problem)
    if any(run.status == "unbounded" for run in runs):
        return report | {"value": -sense * math.inf}
    feasible = [run for run in runs if run.rows and (run.residuals["feasibility"] or 0) <= FEASIBLE]
    bounds = [sense * run.dual_bound for run in runs if run.dual_bound is not None]
    usable = feasible if bounds else [run for run in feasible if run.status == "optimal"]
    if not usable:
        return report | {"value": math.nan, "message": runs[-1].message if runs else NO_SEARCH}
    best = min(usable, key=_rank)
    assert best.solution and best.objective is not None
    reached, found = sense * best.objective, best.solution.assessment
    bound = min(reached, max(bounds, default=-math.inf))
    size = max(abs(reached), found.point.terms()[0], problem.at(problem.start).terms()[0])
    is_global = reached - bound <= NEAR * size
    hessian = None
    if layout.size <= HESSIAN_SIZE and best.method == DEFAULT_METHOD and best.status == "optimal":
        hessian = -sense * inverse_curvature(problem, found, n + np.arange(layout.size))
    x, moved = np.split(best.solution.x, [n])
    return report | {
        "value": sense * (bound if is_global else reached) + 0.0,
        "is_global": is_global,
        "reached": best.objective if is_global and reached - bound > UNSEEN * size else None,
        "dual_bound": sense * bound + 0.0 if bounds else None,
        "variables": stated.statement.variables.split(x),
        "parameters": layout.split(moved),
        "gradient": layout.split(sense * (moved - perturbation.values) + 0.0),
        "hessian": hessian,
    }


def _rank(run: Result) -> float:
    """The lower the better; but a global search places its point only roughly."""
    assert run.solution
    point = run.solution.assessment.point
    return point.f + (run.method == GLOBAL_METHOD) * PROOF_GAP * max(abs(point.f), point.terms()[0])


def _prices(perturbation: Perturbation, at: dict[str, Setting]) -> Vector:
    y = np.zeros(perturbation.layout.size)
    for name, (text, place) in at.items():
        indices = perturbation.find(name, place)
        if not np.isin(indices, perturbation.chosen).all():
            raise place.error(f"'{excerpt(name)}' is not perturbed; name what --perturb names")
        y[indices] = typed_numbers(text, place, len(indices))
    return y


def _searches(stated: Problem, problem: Problem) -> list[Result]:
    """Local ones from several starts; then, unless that is settled, one for a proof."""

    def run(problem: Problem, plan: Plan) -> Result:
        return driver.run_or_interrupt(problem, plan.request(problem.statement))

    runs, local = [], Plan(DEFAULT_METHOD, is_internal=True)
    if not problem.integer.any():
        points = starts(problem)
        if not problem.is_convex_problem and (solution := solution_of(stated)):
            points.append(np.r_[solution.x, problem.start[len(solution.x) :]])
        runs = [run(problem.starting_from(x), local) for x in points]
        if any(each.status == "unbounded" for each in runs):
            return runs
        solved = [each.solution for each in runs if each.solution and each.status == "optimal"]
        if best := min(solved, key=lambda each: each.assessment.point.f, default=None):
            found = best.assessment
            problem = problem.starting_from(found.point.x, found.y, warm=True)
            runs.append(run(problem, replace(local, gap=PROOF_GAP)))
            if runs[-1].status == "optimal":
                return runs
    with time_limit(PROOF_SECONDS if math.isinf(seconds_left()) else None), suppress(TimeIsUp):
        runs += _global_search(problem)
    return runs


def _global_search(problem: Problem) -> list[Result]:
    """If it can, it prices no constraint, since that would bring back the ordinary dual's gap."""
    every = tuple(problem.statement.constraints.by_name)
    for keep in (every, None) if problem.integer.any() else (every,):
        options = DualCuttingPlaneOptions(keep=keep)
        request = Request(METHODS[GLOBAL_METHOD], options, goal=Goal(PROOF_GAP, may_tighten=True))
        with suppress(ProblemError):  # a block that no search takes
            return [driver.run_or_interrupt(problem, request)]
    return []
