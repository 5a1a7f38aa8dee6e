"""The Python interface."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from dualsolve.core import deadline
from dualsolve.core.errors import Place, ProblemError, Setting
from dualsolve.core.problem import Problem
from dualsolve.loading.source import Source
from dualsolve.methods.options import as_typed
from dualsolve.solving import driver
from dualsolve.solving.request import Plan
from dualsolve.solving.result import Result

__all__ = ["Result", "load", "solve"]


def load(path: str | os.PathLike[str], parameters: Mapping[str, Any] | None = None) -> Problem:
    """Read and compile a problem file, for `solve`. `parameters` replace those of the file."""
    values = {
        name: Setting(_as_yaml(value), Place("parameters", 0, name))
        for name, value in (parameters or {}).items()
    }
    return Source.open(os.fspath(path)).compile(values)


def solve(
    problem: Problem | str | os.PathLike[str],
    method: str | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    tol: float = 1e-8,
    max_iter: int | None = None,
    time_limit: float | None = None,
) -> Result:
    """Solve a loaded problem or a file. Bad input raises ProblemError; all else is a status."""
    if time_limit is not None and not time_limit > 0:
        raise ProblemError(f"the time limit must be a positive number, not {time_limit}")
    given = {
        name: Setting(as_typed(value), Place("options", 0, name))
        for name, value in (options or {}).items()
    }
    plan = Plan(method, given, tol, max_iter)
    with deadline.time_limit(time_limit):
        if isinstance(problem, Problem):
            return driver.run(problem, plan.request(problem.statement))
        return driver.load_and_run(os.fspath(problem), lambda: load(problem), plan)


def _as_yaml(value: Any) -> str:
    return value if isinstance(value, str) else str(np.asarray(value, dtype=float).tolist())
