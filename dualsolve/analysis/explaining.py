"""Getting a solution to explain: by solving, or from a saved result."""

from dataclasses import replace
from typing import Any

import numpy as np

from dualsolve.analysis.conditions import conditions
from dualsolve.core.errors import Place, Setting
from dualsolve.core.problem import Problem
from dualsolve.loading.saved import read_result, warm_started
from dualsolve.loading.source import Source
from dualsolve.solving import driver
from dualsolve.solving.request import Plan
from dualsolve.solving.result import SCHEMA, Result


def analysis(
    source: Source,
    parameters: dict[str, Setting],
    plan: Plan,
    saved: str | None,
    penalty: float | None,
    proximal_c: float | None,
) -> tuple[Result, dict[str, Any]]:
    """The report goes beyond the status only at a solution."""
    problem = source.compile(parameters)
    if problem.integer.any():
        names = problem.statement.variables.mention(np.flatnonzero(problem.integer))
        raise Place(source.file).error(
            f"analyze needs derivatives, which integer variables ({names}) lack; "
            "`run --method dual-cutting-plane` gives the bound and the gap"
        )
    stated = plan.request(problem.statement)
    if saved:
        problem = warm_started(problem, read_result(saved), saved, is_exact=True)
        # A result does not hold the multipliers of auxiliary rows, so those must be found again.
        plan = Plan(
            "multipliers", {}, plan.tolerance, None if problem.settle else 0, is_internal=True
        )
    result = driver.run(problem, plan.request(problem.statement))
    if saved and result.status == "iteration_limit":
        result = replace(
            result, message=f"the point in {saved} does not solve this problem to --tol"
        )
    report = {"schema": SCHEMA, "problem": result.problem, "status": result.status}
    report |= {"message": result.message, "objective": result.objective}
    if result.exit_code or not result.solution:
        return result, report

    def recompile(name: str, value: float) -> Problem:
        return source.compile(parameters | {name: Setting(repr(value), Place("--set", 0, name))})

    own_c = {stated.method.name: getattr(stated.options, "c", None)}
    given = penalty or own_c.get("multipliers"), proximal_c or own_c.get("proximal")
    return result, report | conditions(problem, result.solution.assessment, recompile, *given)
