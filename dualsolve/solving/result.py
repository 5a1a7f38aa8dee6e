"""What a run found, in the user's names and signs."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from dualsolve.core.arrays import Matrix, Vector
from dualsolve.core.deadline import unlimited
from dualsolve.core.families import Layout
from dualsolve.core.problem import LINEAR, Problem, Statement
from dualsolve.core.records import record
from dualsolve.solving.columns import (
    CELL,
    CONSTRAINT,
    DEFINITION,
    MULTIPLIER,
    VARIABLE,
    Column,
    constraint_values,
)
from dualsolve.verdict.optimality import Assessment

SCHEMA = 1
LARGEST_DEFINITION = 100_000  # members; writing out more would slow a run that did not ask
EXIT_CODES = {"optimal": 0, "infeasible": 3, "unbounded": 4, "interrupted": 130}  # otherwise 1
# The columns that change sign with f.
OBJECTIVE_VALUED = ("dual", "bound", "master", "penalized", "envelope", "theta")
RESIDUALS = ("feasibility", "stationarity", "complementarity")


@record
class Row:
    """One iteration. The vectors are kept only for a small problem."""

    cells: dict[str, float]
    x: Vector | None = None
    multipliers: Vector | None = None
    constraints: Vector | None = None
    followed: dict[Column, float] = field(default_factory=dict)
    cuts: Matrix | None = None
    variant: str | None = None  # of the method that made it
    _defined: list[float] = field(default_factory=list)  # once a column has asked

    def value(self, column: Column) -> float:
        if column.kind == CELL:
            return self.cells.get(column.label, math.nan)
        values = {MULTIPLIER: self.multipliers, CONSTRAINT: self.constraints}.get(
            column.kind, self.x
        )
        if values is None:
            return self.followed[column]
        if column.definitions:
            if not self._defined:
                with unlimited():
                    self._defined.extend(column.definitions.values(values).tolist())
            return self._defined[column.position]
        return float(values[column.position])

    def entry(self, statement: Statement | None) -> dict[str, Any]:
        """As `history` has it."""
        entry: dict[str, Any] = dict(self.cells)
        if statement:
            for kind, layout, values in (
                (VARIABLE, statement.variables, self.x),
                (MULTIPLIER, statement.constraints, self.multipliers),
                (CONSTRAINT, statement.constraints, self.constraints),
            ):
                entry |= {} if values is None else {kind: layout.split(values.copy())}
        return entry


@record
class Solution:
    """The reported point as flat vectors."""

    statement: Statement
    x: Vector
    c: Vector
    multipliers: Vector
    bound_multipliers: Vector
    assessment: Assessment  # with the auxiliary variables, and in the inner signs
    solved_locally: Problem | None = None  # if only the optimality conditions show it optimal

    @cached_property
    @np.errstate(all="ignore")
    def is_only_local(self) -> bool:
        """Worked out when asked for, since a proof of convexity may take a factorization."""
        if not (problem := self.solved_locally):
            return False
        is_level = not self.assessment.point.gradient.any()
        if is_level and problem.functions.degrees[0] <= LINEAR:
            return False  # any feasible point is as good as another
        with unlimited():
            return not problem.is_convex_problem

    @cached_property
    def definitions(self) -> Vector:
        definitions = self.statement.definitions
        with unlimited():
            return (
                definitions.values(self.assessment.point.x)
                if definitions.layout.size
                else self.x[:0]
            )

    @property
    def reported_definitions(self) -> Layout:
        """Those that are small enough for the summary and the JSON. Their spans stay."""
        every = self.statement.definitions.layout
        return Layout([each for each in every if each.members.size <= LARGEST_DEFINITION])

    def of_kind(self, kind: str) -> Vector:
        """The values that columns of this kind show."""
        if kind == DEFINITION:
            return self.definitions
        if kind == CONSTRAINT:
            return constraint_values(self.statement, self.c)
        return self.x if kind == VARIABLE else self.multipliers


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The attributes named like the keys of `--format json` are public, with `to_dict`, `records`
    and `exit_code`. A scalar is a float, and a family a numpy array or a dict by label.
    """

    problem: str
    method: str
    options: dict[str, Any]
    status: str
    message: str
    seconds: dict[str, float]
    objective: float | None = None
    dual_bound: float | None = None
    residuals: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys(RESIDUALS))
    iterations: int = 0
    evaluations: int = 0
    structure: str = ""
    variant: str | None = None
    evaluator: str = "compiled"
    engines: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    solution: Solution | None = None  # None if the run ended while reading

    def __repr__(self) -> str:
        return f"Result({self.problem!r}, status={self.status!r}, objective={self.objective!r})"

    @property
    def exit_code(self) -> int:
        return EXIT_CODES.get(self.status, 1)

    @property
    def variables(self) -> dict[str, Any]:
        found = self.solution
        return found.statement.variables.split(found.x) if found else {}

    @property
    def multipliers(self) -> dict[str, Any]:
        found = self.solution
        return found.statement.constraints.split(found.multipliers) if found else {}

    @property
    def bound_multipliers(self) -> dict[str, Any]:
        found = self.solution
        return found.statement.variables.split(found.bound_multipliers) if found else {}

    @property
    def definitions(self) -> dict[str, Any]:
        found = self.solution
        return found.statement.definitions.layout.split(found.definitions) if found else {}

    def records(self) -> list[dict[str, Any]]:
        """The rows that `--solution` writes, with None for an empty cell."""
        from dualsolve.solving.answer import HEADINGS, answer_rows

        return [
            dict(zip(HEADINGS, (kind, name, index or None, value, multiplier), strict=True))
            for kind, name, *columns in (answer_rows(self.solution) if self.solution else ())
            for index, value, multiplier in zip(*columns, strict=True)
        ]

    @property
    def history(self) -> list[dict[str, Any]]:
        return [row.entry(self.solution.statement if self.solution else None) for row in self.rows]

    def report(self) -> dict[str, Any]:
        """The JSON object, still with arrays."""
        keys = (
            "problem", "method", "options", "status", "message", "objective", "dual_bound",
            "variables", "multipliers", "bound_multipliers", "definitions", "residuals",
            "iterations", "evaluations", "structure", "variant", "evaluator", "engines", "seconds",
            "history",
        )  # fmt: skip
        found, defined = self.solution, {}
        if found and (layout := found.reported_definitions).families:
            defined = layout.split(found.definitions)
        values = ((key, defined if key == DEFINITION else getattr(self, key)) for key in keys)
        return {"schema": SCHEMA} | dict(values)

    def to_dict(self) -> dict[str, Any]:
        """The JSON object as plain Python, with None for a value that is not finite."""
        return {key: _plain(value) for key, value in self.report().items()}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value, np.array(None)).tolist()
    return value
