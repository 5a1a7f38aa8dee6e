"""The Python interface."""

from collections.abc import Callable, Mapping
from typing import Any
from weakref import WeakKeyDictionary

from dualsolve.core import deadline
from dualsolve.core.errors import Place, ProblemError, Setting
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Problem, Statement
from dualsolve.loading.loaded import Loaded, Origin, Parameters, origin_name
from dualsolve.loading.saved import warm_started
from dualsolve.methods.options import as_typed
from dualsolve.output.page import text
from dualsolve.output.page.document import Paragraph, Table
from dualsolve.output.page.hypertext import as_html
from dualsolve.output.page.sink import PAGE_WIDTH
from dualsolve.output.reports.summary import summary
from dualsolve.solving import driver, result
from dualsolve.solving.request import Plan

__all__ = ["Result", "load", "solve"]

Callback = Callable[[dict[str, Any]], object]

# Of each loaded problem that has parameters, what it takes to change them.
_origins: WeakKeyDictionary[Problem, Loaded] = WeakKeyDictionary()


class Result(result.Result):
    """What a solve found. Each key of the JSON output is an attribute.

    Printed, or in a notebook, it shows as the summary of `dualsolve run`.
    """

    def __str__(self) -> str:
        parts = []
        for block in summary(self):
            if isinstance(block, Table):
                parts.append("\n".join(text.table_lines(block, PAGE_WIDTH)))
            elif isinstance(block, Paragraph):
                parts.append("\n".join(text.paragraph_lines(block, PAGE_WIDTH)))
        return "\n\n".join(parts)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return as_html(summary(self))


def load(path: Origin, parameters: Parameters | None = None) -> Problem:
    """Compile a problem file, or a mapping in its layout. `parameters` replace its own."""
    loaded = Loaded(path, parameters)
    if not loaded.has_data:
        return loaded.once()
    _origins[problem := loaded.compile()] = loaded
    return problem


def solve(
    problem: Problem | Origin,
    method: str | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    parameters: Parameters | None = None,
    warm_start: Result | Mapping[str, Any] | None = None,
    tol: float = 1e-8,
    gap: float | None = None,
    abs_gap: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
    evaluator: str = "compiled",
) -> Result:
    """Solve a loaded problem, a file or a mapping. Bad input raises ProblemError.

    `parameters` hold for this solve alone. `callback` is given each row of the history, and stops
    the run by returning a true value or raising StopIteration.
    """
    if time_limit is not None and not time_limit > 0:
        raise ProblemError(f"the time limit must be a positive number, not {time_limit}")
    given = {
        name: Setting(as_typed(value), Place("options", 0, name))
        for name, value in (options or {}).items()
    }
    plan = Plan(method, given, tol, max_iter, (), gap, abs_gap, evaluator=evaluator)
    saved = _saved(warm_start)
    watch = None if callback is None else _watcher(callback)

    def prepared() -> Problem:
        compiled = _compiled(problem, parameters)
        return warm_started(compiled, saved, "warm_start") if saved else compiled

    with deadline.time_limit(time_limit):
        if not isinstance(problem, Problem):
            found = driver.load_and_run(origin_name(problem), prepared, plan, watch)
        elif parameters or saved:
            found = driver.load_and_run(problem.statement.place.file, prepared, plan, watch)
        else:
            found = driver.run(problem, plan.request(problem.statement), watch)
    return Result(**vars(found))


def _compiled(problem: Problem | Origin, parameters: Parameters | None) -> Problem:
    if not isinstance(problem, Problem):
        return Loaded(problem, parameters).once()
    if not parameters:
        return problem
    if problem not in _origins:
        raise Place("parameters").error(f"{problem.statement.place.file} has no parameters")
    return _origins[problem].compile(parameters)


def _saved(start: Result | Mapping[str, Any] | None) -> dict[str, Any] | None:
    if start is None:
        return None
    if isinstance(start, result.Result):
        return {"variables": start.variables, "multipliers": start.multipliers}
    if not (isinstance(start, Mapping) and isinstance(start.get("variables"), dict)):
        raise Place("warm_start").error("expected a Result, or a mapping with `variables`")
    return dict(start)


def _watcher(callback: Callback) -> driver.Watcher:
    def watch(statement: Statement, row: result.Row) -> None:
        try:
            is_enough = callback(row.entry(statement))
        except StopIteration:  # as SciPy's callbacks stop a run
            is_enough = True
        if is_enough:
            raise Halt("interrupted", "stopped by the callback")

    return watch
