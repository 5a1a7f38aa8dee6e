"""The cells of an iteration table that are worth recording, and that any processor will repeat.

Each run is solved a second time, with other rounding errors: from a start that differs in its last
digits, and by the compiled evaluator. A column is recorded only as far as the two runs agree in it.
"""

import math
from dataclasses import replace

import numpy as np

from dualsolve.checking.comparison import Outcome
from dualsolve.checking.runs import plan_of
from dualsolve.core.problem import Problem, Statement
from dualsolve.core.starting import irregular
from dualsolve.loading.source import Source
from dualsolve.solving.columns import CELL, MULTIPLIER, VARIABLE, Column, components
from dualsolve.solving.driver import load_and_run
from dualsolve.solving.request import COMPILED
from dualsolve.solving.result import OBJECTIVE_VALUED, Row

# Residuals end as rounding errors, and counts of inner steps depend on those.
RECORDED_CELLS = ("objective", *OBJECTIVE_VALUED, "c", "gamma")
MOST_COMPONENTS = 10  # of variables, and of multipliers; of more, an even sample is recorded
PERTURBATION = 1e-14  # of the start, relative: some fifty units in the last place
AGREEMENT = 0.1  # of the tolerance, within which the two runs must agree

Values = dict[str, dict[int, float]]  # by a column's name, and then by k


def repeatable_values(source: Source, outcome: Outcome, count: int, tolerance: float) -> Values:
    """Those in rows 1 to `count`. Row 0 is the start, which the file states."""
    result, run = outcome.result, outcome.run
    last = len(result.rows) - 1
    # Rounding may decide whether a run needs its last row, whose point is the final one anyway.
    count = min(count, last - (last > 1 and result.status != "iteration_limit"))
    if count < 1 or not result.solution:
        return {}
    plan = replace(plan_of(run), iteration_limit=count, evaluator=COMPILED)
    again = load_and_run(source.file, lambda: _perturbed(source.compile_with(run.parameters)), plan)
    if again.status == "interrupted":
        raise KeyboardInterrupt
    values: Values = {}
    for name, column in _columns(result.solution.statement, result.rows[0]).items():
        for k in range(1, min(count + 1, len(again.rows))):
            one, other = result.rows[k].value(column), again.rows[k].value(column)
            if not math.isfinite(one):
                continue
            if not abs(one - other) <= AGREEMENT * tolerance * max(1, abs(one)):
                break
            values.setdefault(name, {})[k] = one
    return values


def _perturbed(problem: Problem) -> Problem:
    shift = PERTURBATION * irregular(problem.n) * np.maximum(np.abs(problem.start), problem.units)
    moved = problem.within_bounds(np.where(problem.integer, 0.0, shift) + problem.start)
    return problem.starting_from(moved, warm=problem.is_warm)


def _columns(statement: Statement, row: Row) -> dict[str, Column]:
    """By the names that `expect` will find them under."""
    columns = {name: Column(CELL, name) for name in row.cells if name in RECORDED_CELLS}
    for kind in (VARIABLE, MULTIPLIER) if row.x is not None else ():
        members = [each for each in components(statement, kind) if each.kind == kind]
        for each in members[:: math.ceil(len(members) / MOST_COMPONENTS) or 1]:
            name = f"{kind}.{each.label}"
            if components(statement, name) == [each]:
                columns[name] = each
    return columns
