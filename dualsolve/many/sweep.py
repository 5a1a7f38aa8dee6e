"""A sweep: one problem at many values of its parameters, each started from a solved neighbour."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dualsolve.core import deadline
from dualsolve.core.errors import Place, ProblemError, Setting, excerpt, suggestion
from dualsolve.core.problem import Problem
from dualsolve.loading.saved import warm_started
from dualsolve.loading.scenarios import Scenario
from dualsolve.many.parcels import Parcel
from dualsolve.solving import driver
from dualsolve.solving.columns import MULTIPLIER, VARIABLE, components, resolve
from dualsolve.solving.request import Plan
from dualsolve.solving.result import Result

SHOWN_UNASKED = 8  # variables and multipliers that fit beside the other columns

Saved = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Outcome:
    """One scenario's row. The last two hold the chosen components, by label."""

    parameters: Scenario
    status: str
    message: str
    objective: float | None = None
    iterations: int = 0
    variables: dict[str, float] = field(default_factory=dict)
    multipliers: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Chain:
    """Neighbouring scenarios, which one worker solves in turn."""

    parcel: Parcel
    plan: Plan
    seconds: float | None
    columns: tuple[str, ...]
    first: int
    scenarios: list[Scenario]


def survey(
    parcel: Parcel, plan: Plan, scenario: Scenario, columns: tuple[str, ...]
) -> tuple[str, tuple[str, ...]]:
    """The problem's name and the columns to show; refuses what would spoil every row."""
    try:
        statement = _compiled(parcel, scenario).statement
    except ProblemError:
        statement = _compiled(parcel, {}).statement
    plan.request(statement)
    for name in scenario:
        if name in parcel.settings:
            raise Place("--vary", 0, name).error("this parameter is also given by --set")
        if name not in statement.parameters:
            mend = suggestion(name, statement.parameters)
            raise Place("--vary").error(f"there is no scalar parameter '{excerpt(name)}'{mend}")
    for name in columns:
        resolve(statement, (), name, Place("--columns"))
    n, m = statement.variables.size, statement.constraints.size
    fitting = [VARIABLE] * (n <= SHOWN_UNASKED) + [MULTIPLIER] * (n + m <= SHOWN_UNASKED)
    return statement.name, columns or tuple(fitting)


def follow(chain: Chain) -> list[Outcome]:
    outcomes = []
    places = np.array([list(scenario.values()) for scenario in chain.scenarios])
    with np.errstate(all="ignore"):
        places = np.nan_to_num(places / np.ptp(places, axis=0), posinf=0.0, neginf=0.0)
    solved: dict[int, Saved] = {}
    for k, scenario in enumerate(chain.scenarios):
        distances = np.abs(places - places[k]).sum(axis=1)
        nearest = min(reversed(solved), key=distances.item, default=None)
        try:
            with deadline.time_limit(chain.seconds):
                problem = _compiled(chain.parcel, scenario)
                result = _solve(problem, chain.plan, None if nearest is None else solved[nearest])
        except ProblemError as error:
            outcomes.append(Outcome(scenario, "error", str(error)))
        except deadline.TimeIsUp:
            outcomes.append(Outcome(scenario, "time_limit", "the time limit was reached"))
        else:
            if result.status == "optimal":
                solved[k] = {VARIABLE: result.variables, MULTIPLIER: result.multipliers}
            outcomes.append(_outcome(scenario, result, chain.columns))
    return outcomes


def _compiled(parcel: Parcel, scenario: Scenario) -> Problem:
    varied = {name: Setting(repr(v), Place("--vary", 0, name)) for name, v in scenario.items()}
    return parcel.recompile(varied)


def _solve(problem: Problem, plan: Plan, neighbour: Saved | None) -> Result:
    """A warm start that does not end well gives way to the file's start."""
    statement, starts = problem.statement, [problem]
    if neighbour and all(
        family.name in neighbour[kind]
        and np.shape(neighbour[kind][family.name]) == family.members.shape
        for kind, layout in ((VARIABLE, statement.variables), (MULTIPLIER, statement.constraints))
        for family in layout
    ):
        starts.insert(0, warm_started(problem, neighbour, statement.place.file))
    for start in starts:
        result = driver.run_or_interrupt(start, plan.request(statement))
        if result.status in ("optimal", "time_limit"):
            break
    return result


def _outcome(scenario: Scenario, result: Result, names: tuple[str, ...]) -> Outcome:
    outcome = Outcome(scenario, result.status, result.message, result.objective, result.iterations)
    if found := result.solution:
        for kind, label, position in (c for n in names for c in components(found.statement, n)):
            if kind == VARIABLE:
                outcome.variables[label] = found.x.item(position)
            else:
                outcome.multipliers[label] = found.multipliers.item(position)
    return outcome
