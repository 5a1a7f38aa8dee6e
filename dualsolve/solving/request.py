"""A method with its options and limits, chosen from the command line and the file."""

import math
from collections.abc import Mapping
from dataclasses import field, replace
from typing import Any

import numpy as np

from dualsolve.core.errors import Place, ProblemError, Setting
from dualsolve.core.iterate import Goal
from dualsolve.core.problem import Problem, Statement
from dualsolve.core.records import value_record
from dualsolve.methods import options
from dualsolve.methods.catalog import (
    CLASSICAL,
    DEFAULT_METHOD,
    GLOBAL_METHOD,
    INTERIOR,
    METHODS,
    SMALL,
    Method,
    method_named,
)
from dualsolve.solving.columns import Column, components

DEFAULT_TOLERANCE = 1e-8
# The evaluators. The automatic one is lambdify for a named method on a small problem, if it can be.
COMPILED, LAMBDIFY, AUTOMATIC = "compiled", "lambdify", "auto"


@value_record
class Request:
    """`followed` are components that each row keeps even if the problem is large."""

    method: Method
    options: Any
    tolerance: float = DEFAULT_TOLERANCE
    iteration_limit: int | None = None
    followed: tuple[Column, ...] = ()
    goal: Goal = field(default_factory=Goal)
    is_named: bool = False  # the method is the user's choice
    evaluator: str = COMPILED

    @property
    def option_values(self) -> dict[str, Any]:
        return dict(vars(self.options))

    def evaluated(self, problem: Problem) -> Problem:
        """The problem as the method is to see it. The verdict is given on the compiled one."""
        is_for_study = self.is_named and is_small(problem.statement)
        if not (self.evaluator == LAMBDIFY or (self.evaluator == AUTOMATIC and is_for_study)):
            return problem
        if not isinstance(twin := problem.lambdified(), str):
            return twin
        if self.evaluator == AUTOMATIC:
            return problem
        raise Place(problem.statement.place.file).error(
            f"the {LAMBDIFY} evaluator does not apply: {twin}; use --evaluator {COMPILED}"
        )

    def stages(self, problem: Problem) -> list[Any]:
        """The options to run with; and those that take over if that fails, if any do."""
        options = self.options
        if self.method.name != DEFAULT_METHOD or not options.may_give_way:
            return [options]
        interior = replace(options, variant=INTERIOR, update="first-order")
        is_for_study = self.is_named and is_small(problem.statement) and not problem.is_warm
        return (
            [options, interior] if is_for_study or options.update != "first-order" else [interior]
        )


def is_small(statement: Statement) -> bool:
    return max(statement.variables.size, statement.constraints.size) <= SMALL


@value_record
class Plan:
    """What the user asked for, before the file has had its say."""

    method: str | None = None
    options: Mapping[str, Setting] = field(default_factory=dict)
    tolerance: float = DEFAULT_TOLERANCE
    iteration_limit: int | None = None
    columns: tuple[str, ...] = ()
    gap: float | None = None  # relative; it asks for a global answer
    abs_gap: float | None = None  # in the objective's unit; so does this
    jobs: int = 1  # that share the blocks of one problem; 0 for one on each core
    scheduler: str | None = None
    evaluator: str = COMPILED
    is_internal: bool = False  # a command's own solve, whose method no user has named

    def __post_init__(self) -> None:
        if not 0 < self.tolerance < math.inf:
            raise ProblemError(f"the tolerance must be a positive number, not {self.tolerance}")
        for name, gap in (("gap", self.gap), ("absolute gap", self.abs_gap)):
            if gap is not None and not 0 <= gap < math.inf:
                raise ProblemError(f"the {name} must be zero or a positive number, not {gap}")
        if self.iteration_limit is not None and self.iteration_limit < 0:
            raise ProblemError("the iteration limit cannot be negative")
        if self.evaluator not in (COMPILED, LAMBDIFY, AUTOMATIC):
            raise ProblemError(f"the evaluator is {LAMBDIFY} or {COMPILED}, not {self.evaluator!r}")
        if self.method:
            method_named(self.method, Place("--method"))

    def for_methods(self, names: tuple[str, ...]) -> list["Plan"]:
        """A plan for each method. An option goes to those that have it, and some must."""
        methods = [method_named(name, Place("--method")) for name in names]
        known = {method.name: options.rules(method.options).keys() for method in methods}
        strays = {
            key for key in self.options if all(key.casefold() not in own for own in known.values())
        }
        plans = []
        for method in methods:
            own = {
                k: v
                for k, v in self.options.items()
                if k.casefold() in known[method.name] or k in strays
            }
            _options(method, own)  # refuses a bad one before any work
            plans.append(replace(self, method=method.name, options=own))
        return plans or [self]

    def request(self, statement: Statement) -> Request:
        """The file's options count only with the file's method."""
        of_file = method_named(*statement.method) if statement.method else METHODS[DEFAULT_METHOD]
        method = method_named(self.method, Place("--method")) if self.method else of_file
        gap = 0.0 if self.gap is None and self.abs_gap is not None else self.gap
        is_global = gap is not None or statement.integer.any()
        is_named = bool(self.method or statement.method)
        if is_global and not is_named:
            method = METHODS[GLOBAL_METHOD]
            if all(key.casefold() in options.rules(method.options) for key in statement.options):
                of_file = method
        settings = {**(statement.options if method is of_file else {}), **self.options}
        chosen = _options(method, settings)
        followed = tuple(column for name in self.columns for column in components(statement, name))
        if (self.jobs != 1 or self.scheduler) and not (is_global and method.takes_integers):
            raise ProblemError(
                "--jobs and --scheduler need --starts, or blocks to share: "
                f"{GLOBAL_METHOD} or subgradient, with --gap or an integer variable"
            )
        # A named dual method shows an integer program's duality gap, as the books' examples need.
        may_tighten = gap is not None or not is_named
        goal = Goal(gap, self.abs_gap, may_tighten, self.jobs, self.scheduler)
        is_named = (is_named and not self.is_internal) or _is_for_study(chosen)
        limits = self.tolerance, self.iteration_limit
        return Request(method, chosen, *limits, followed, goal, is_named, self.evaluator)


def _is_for_study(chosen: Any) -> bool:
    return bool(chosen.textbook) or getattr(chosen, "variant", None) == CLASSICAL


def _options(method: Method, settings: Mapping[str, Setting]) -> Any:
    chosen = options.build(method.options, method.name, settings, method.as_published)
    is_interior = getattr(chosen, "variant", None) == INTERIOR
    if is_interior and (chosen.textbook or chosen.update != "first-order"):
        place = next(each.place for key, each in settings.items() if key.casefold() == "variant")
        raise place.error("`textbook` and `update` belong to the classical variant")
    return chosen


def objection(method: Method, problem: Problem) -> str | None:
    """Why the method does not apply to this problem, if it does not."""
    statement = problem.statement
    if problem.integer.any() and not method.takes_integers:
        indices = np.flatnonzero(problem.integer)
        line = statement.variables.family_at(int(indices[0])).place.line
        where = f" (line {line})" if line else ""
        return (
            f"it takes no integer variables, such as {statement.variables.mention(indices)}{where}"
        )
    own = getattr(method.module, "objection", None)
    with np.errstate(all="ignore"):
        return own(problem) if own else None


def require_suitable(method: Method, problem: Problem) -> None:
    if reason := objection(method, problem):
        other = next((m.name for m in METHODS.values() if not objection(m, problem)), None)
        mend = f"use --method {other}" if other else "no method applies to it"
        place = Place(problem.statement.place.file)
        raise place.error(f"{method.name} does not apply: {reason}; {mend}")
