"""A sweep: one problem at many values of its parameters, or of its method's options.

A scenario starts from a solved neighbour, unless options vary: those are compared from one start.
"""

import json
from dataclasses import field, replace
from typing import Any

import numpy as np

from dualsolve.core import deadline
from dualsolve.core.errors import Place, ProblemError, Setting, excerpt, suggestion
from dualsolve.core.problem import Problem
from dualsolve.core.records import value_record
from dualsolve.loading.saved import warm_started
from dualsolve.loading.scenarios import NAME, OPTION, Scenario
from dualsolve.many.parcels import Parcel
from dualsolve.methods.catalog import METHODS
from dualsolve.methods.options import as_typed, rules
from dualsolve.solving import driver
from dualsolve.solving.columns import CELL, MULTIPLIER, VARIABLE, components, resolve
from dualsolve.solving.noise import Shown
from dualsolve.solving.request import Plan
from dualsolve.solving.result import Result

SHOWN_UNASKED = 8  # variables and multipliers that fit beside the other columns
OPTIONS = {name for method in METHODS.values() for name in rules(method.options)}

Saved = dict[str, dict[str, Any]]


@value_record
class Outcome:
    """One scenario's row, with the chosen components by label, and which are only noise."""

    parameters: Scenario
    status: str
    message: str
    objective: float | None = None
    iterations: int = 0
    variables: dict[str, float] = field(default_factory=dict)
    multipliers: dict[str, float] = field(default_factory=dict)
    definitions: dict[str, float] = field(default_factory=dict)
    constraints: dict[str, float] = field(default_factory=dict)
    noise: set[tuple[str, str]] = field(default_factory=set)

    @property
    def varied(self) -> Scenario:
        return {name: value for name, value in self.parameters.items() if name != NAME}

    def report(self) -> dict[str, Any]:
        entries = {key: value for key, value in vars(self).items() if key != "noise"}
        name = {"scenario": self.parameters[NAME]} if NAME in self.parameters else {}
        return name | entries | {"parameters": self.varied}


@value_record
class Chain:
    """Neighbouring scenarios, which one worker solves in turn."""

    parcel: Parcel
    plan: Plan
    seconds: float | None
    columns: tuple[str, ...]
    first: int
    scenarios: list[Scenario]
    options: dict[str, str]  # by the name in a scenario, the option that it sets


def survey(
    parcel: Parcel,
    plan: Plan,
    scenarios: list[Scenario],
    options: dict[str, str],
    columns: tuple[str, ...],
) -> tuple[str, tuple[str, ...]]:
    """The problem's name and the columns to show; refuses what would spoil every row."""
    fault, scenario = None, _parameters(scenarios[0], options)
    try:
        statement = _compiled(parcel, scenario).statement
    except ProblemError as error:
        statement, fault = _compiled(parcel, {}).statement, error
    for name, key in options.items():
        if key in map(str.casefold, plan.options):
            raise Place("--vary", 0, name).error("this option is also given by -o")
    for each in {tuple(each[name] for name in options): each for each in scenarios}.values():
        request = _planned(plan, each, options).request(statement)
    is_typed_wrongly = str(fault).startswith("--vary")
    for name, value in scenario.items():
        if name in parcel.settings:
            raise Place("--vary", 0, name).error("this parameter is also given by --set")
        if (
            name not in (NAME, *statement.parameters)
            and "[" not in name
            and not isinstance(value, str)
        ):
            known = [*statement.parameters, *(OPTION + key for key in request.option_values)]
            mend = suggestion(name, known, "one member is NAME[SUBSCRIPT]")
            raise Place("--vary").error(f"there is no scalar parameter '{excerpt(name)}'{mend}")
    if fault and is_typed_wrongly:
        raise fault
    for name in columns:
        resolve(statement, (), name, Place("--columns"))
    n, m = statement.variables.size, statement.constraints.size
    fitting = [VARIABLE] * (n <= SHOWN_UNASKED) + [MULTIPLIER] * (n + m <= SHOWN_UNASKED)
    return statement.name, columns or tuple(fitting)


def follow(chain: Chain) -> list[Outcome]:
    outcomes = []
    values = (scenario.values() for scenario in chain.scenarios)
    places = np.array([[0.0 if isinstance(v, str) else v for v in each] for each in values])
    with np.errstate(all="ignore"):
        places = np.nan_to_num(places / np.ptp(places, axis=0), posinf=0.0, neginf=0.0)
    solved: dict[int, Saved] = {}
    for k, scenario in enumerate(chain.scenarios):
        distances = np.abs(places - places[k]).sum(axis=1)
        nearest = min(reversed(solved), key=distances.item, default=None)
        try:
            with deadline.time_limit(chain.seconds):
                problem = _compiled(chain.parcel, _parameters(scenario, chain.options))
                plan = _planned(chain.plan, scenario, chain.options)
                result = _solve(problem, plan, None if nearest is None else solved[nearest])
        except ProblemError as error:
            outcomes.append(Outcome(scenario, "error", str(error)))
        except deadline.TimeIsUp:
            outcomes.append(Outcome(scenario, "time_limit", "the time limit was reached"))
        else:
            if result.status == "optimal" and not chain.options:
                solved[k] = {VARIABLE: result.variables, MULTIPLIER: result.multipliers}
            outcomes.append(_outcome(scenario, result, chain.columns))
    return outcomes


def _parameters(scenario: Scenario, options: dict[str, str]) -> Scenario:
    return {name: value for name, value in scenario.items() if name not in options}


def _planned(plan: Plan, scenario: Scenario, options: dict[str, str]) -> Plan:
    varied = {
        key: Setting(as_typed(scenario[name]), Place("--vary", 0, name))
        for name, key in options.items()
    }
    return replace(plan, options={**plan.options, **varied})


def _compiled(parcel: Parcel, scenario: Scenario) -> Problem:
    texts = {
        name: json.dumps(v, ensure_ascii=False) if isinstance(v, str) else repr(v)
        for name, v in scenario.items()
    }
    varied = {name: Setting(text, Place("--vary", 0, name)) for name, text in texts.items() if name}
    return parcel.recompile(varied)


def _solve(problem: Problem, plan: Plan, neighbour: Saved | None) -> Result:
    """A warm start that does not end well gives way to the file's start."""
    statement, starts = problem.statement, [problem]
    if neighbour and all(
        family.name in neighbour[kind]
        and family.members.gathered(neighbour[kind][family.name])[0].all()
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
        shown = Shown(found)
        if result.objective and not shown.objective(result.objective):
            outcome.noise.add((CELL, "objective"))
        for kind, label, position, _ in (c for n in names for c in components(found.statement, n)):
            value = getattr(outcome, kind)[label] = found.of_kind(kind).item(position)
            if value and not shown.of_kind(kind)[position]:
                outcome.noise.add((kind, label))
    return outcome
