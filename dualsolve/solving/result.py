"""What a run found, in the user's names and signs."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dualsolve.core.arrays import Matrix, Vector
from dualsolve.core.problem import Statement
from dualsolve.solving.columns import CELL, VARIABLE, Column
from dualsolve.verdict.optimality import Assessment

SCHEMA = 1
EXIT_CODES = {"optimal": 0, "infeasible": 3, "unbounded": 4, "interrupted": 130}  # otherwise 1
# The columns that change sign with f.
OBJECTIVE_VALUED = ("dual", "bound", "master", "penalized", "envelope", "theta")
RESIDUALS = ("feasibility", "stationarity", "complementarity")


@dataclass(frozen=True, eq=False)
class Row:
    """One iteration. `x` and `multipliers` are kept only for a small problem."""

    cells: dict[str, float]
    x: Vector | None = None
    multipliers: Vector | None = None
    followed: dict[Column, float] = field(default_factory=dict)
    cuts: Matrix | None = None

    def value(self, column: Column) -> float:
        if column.kind == CELL:
            return self.cells.get(column.label, math.nan)
        values = self.x if column.kind == VARIABLE else self.multipliers
        return self.followed[column] if values is None else float(values[column.position])


@dataclass(frozen=True, eq=False)
class Solution:
    """The reported point as flat vectors."""

    statement: Statement
    x: Vector
    c: Vector
    multipliers: Vector
    bound_multipliers: Vector
    assessment: Assessment  # with the auxiliary variables, and in the inner signs


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The attributes named like the keys of `--format json` are public, with `to_dict` and
    `exit_code`. A scalar is a float and a family a numpy array.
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
    def history(self) -> list[dict[str, Any]]:
        history: list[dict[str, Any]] = [dict(row.cells) for row in self.rows]
        for entry, row in zip(history, self.rows, strict=True):
            if self.solution and row.x is not None and row.multipliers is not None:
                entry["variables"] = self.solution.statement.variables.split(row.x)
                entry["multipliers"] = self.solution.statement.constraints.split(row.multipliers)
        return history

    def report(self) -> dict[str, Any]:
        """The JSON object, still with arrays."""
        keys = (
            "problem", "method", "options", "status", "message", "objective", "dual_bound",
            "variables", "multipliers", "bound_multipliers", "residuals", "iterations",
            "evaluations", "structure", "seconds", "history",
        )  # fmt: skip
        return {"schema": SCHEMA} | {key: getattr(self, key) for key in keys}

    def to_dict(self) -> dict[str, Any]:
        """The JSON object as plain Python, with None for a value that is not finite."""
        return {key: _plain(value) for key, value in self.report().items()}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | float):
        return np.where(np.isfinite(value), value, np.array(None)).tolist()
    return value
