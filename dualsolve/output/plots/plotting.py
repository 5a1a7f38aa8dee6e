"""Each kind of plot: work out its figures, draw them, and say what they show."""

from dataclasses import field
from typing import Any

import numpy as np

from dualsolve.analysis import curves
from dualsolve.analysis.comparing import largest_residuals
from dualsolve.core.deadline import time_limit
from dualsolve.core.errors import Place
from dualsolve.core.problem import Problem
from dualsolve.core.records import value_record
from dualsolve.output.page.document import Block, Cell, Figure, Paragraph, Table
from dualsolve.output.page.numbers import exact, plain
from dualsolve.output.plots import pictures
from dualsolve.solving import driver
from dualsolve.solving.request import Plan
from dualsolve.solving.result import Result, Solution
from dualsolve.verdict.bounds import NEARLY_FEASIBLE

NO_GAP = 1e-3  # of ω's range: what sampling alone may leave

Span = tuple[float, float]


@value_record
class Plotted:
    sentence: str
    series: dict[str, dict[str, Any]]  # each curve's columns
    facts: dict[str, Any] = field(default_factory=dict)  # further keys of the JSON

    def blocks(self, with_data: bool) -> list[Block]:
        rows: list[list[Cell]] = [
            [name, *(Figure(plain(float(v)), exact(float(v))) for v in values)]
            for name, columns in self.series.items()
            for values in zip(*columns.values(), strict=True)
        ]
        table = Table(["curve", *next(iter(self.series.values()))], rows)
        return [Paragraph(self.sentence), *([table] if with_data else [])]


def of_runs(
    picture: pictures.Picture, kind: str, problem: Problem, results: list[Result]
) -> Plotted:
    if kind == "convergence" and len(results) == 1 and _closes_a_gap(results[0]):
        return _closing(picture, results[0])
    if kind == "convergence":
        pictures.draw_convergence(picture, results)
        series = {
            r.method: {"k": range(len(r.rows)), "residual": largest_residuals(r)} for r in results
        }
        sentence = "A straight line is linear convergence, and one that bends down is faster."
        return Plotted(
            sentence, {name: {k: list(v) for k, v in each.items()} for name, each in series.items()}
        )
    pictures.draw_path(picture, problem, results)
    labels = problem.statement.variables.labels()
    paths = {
        r.method: np.array([row.x for row in r.rows]).reshape(-1, 2).T.tolist() for r in results
    }
    sentence = "The iterates cross the objective's dotted contours to the star. Grey is infeasible."
    if any(r.rows and r.rows[-1].cuts is not None for r in results):
        sentence += " Thin lines are cuts."
    return Plotted(
        sentence, {name: dict(zip(labels, path, strict=True)) for name, path in paths.items()}
    )


def _closes_a_gap(result: Result) -> bool:
    return bool(result.rows) and {"bound", "gap"} <= result.rows[0].cells.keys()


def _closing(picture: pictures.Picture, result: Result) -> Plotted:
    cells = {
        name: np.array([row.cells[name] for row in result.rows])
        for name in ("k", "objective", "bound", "gap", "feasibility")
    }
    objective = np.where(cells.pop("feasibility") <= NEARLY_FEASIBLE, cells["objective"], np.nan)
    series = {"k": cells["k"], "residual": largest_residuals(result), **cells}
    series["objective"] = objective
    pictures.draw_closing(picture, result.problem, series)
    sentence = "The global optimum lies between the best objective and the bound."
    return Plotted(sentence, {result.method: {k: v.tolist() for k, v in series.items()}})


def save_run(picture: pictures.Picture, problem: Problem, result: Result) -> None:
    is_path = has_path(problem) and not _closes_a_gap(result)
    of_runs(picture, "path" if is_path else "convergence", problem, [result])
    picture.save()


def has_path(problem: Problem) -> bool:
    statement = problem.statement
    return statement.variables.size == 2 and statement.constraints.size <= driver.HISTORY_SIZE


def solve_each(
    problem: Problem, plan: Plan, methods: tuple[str, ...], seconds: float | None
) -> list[Result]:
    results = []
    for each in plan.for_methods(methods):
        with time_limit(seconds):
            results.append(driver.run(problem, each.request(problem.statement)))
    return results


def _solution(problem: Problem) -> Solution:
    if not (solution := curves.solution_of(problem)):
        place = Place(problem.statement.place.file)
        raise place.error("this picture needs a solution; see `dualsolve run`")
    return solution


@np.errstate(all="ignore")
def of_dual(
    picture: pictures.Picture,
    problem: Problem,
    constraint: str | None,
    span: Span | None,
    penalty: float | None,
) -> Plotted:
    statement, sense, solution = problem.statement, problem.statement.sense, _solution(problem)
    found = solution.assessment
    row = curves.chosen_row(problem, constraint, found.y)
    label, best = statement.constraints.label(row), found.point.f
    centre = float(solution.multipliers[row])
    reach = 1.5 * (abs(centre) or 1.0)
    is_signed = np.isinf(problem.row_upper[row] - problem.row_lower[row])
    span = span or (centre - reach, centre + reach)
    span = (max(0.0, span[0]), span[1]) if is_signed else span
    kinds = {"ordinary": None} | ({f"augmented, c = {penalty:g}": penalty} if penalty else {})
    sampled = {
        name: curves.dual_function(problem, found.y, row, span, c) for name, c in kinds.items()
    }
    pictures.draw_dual(picture, statement.name, label, sense, best, sampled)
    sentence = (
        "A dual that stops short of the optimum has a gap; where none is drawn, the "
        "Lagrangian has no minimum."
    )
    if any(curve.is_local.any() for curve in sampled.values()):
        sentence += (
            " A dashed dual is local: it comes from a minimum that is not proven to be the "
            "lowest, so it is no bound and may pass the optimum."
        )
    return Plotted(
        sentence,
        {name: {"multiplier": y, "dual": sense * v} for name, (y, v, _) in sampled.items()},
        {"is_global": {name: curve.is_global.tolist() for name, curve in sampled.items()}},
    )


@np.errstate(all="ignore")
def of_primal(
    picture: pictures.Picture,
    problem: Problem,
    varied: curves.Shift | str | None,
    span: Span | None,
    between: Span | None,
    penalty: float | None,
) -> Plotted:
    """`varied` may name a constraint. `span` is of the shift, and `between` of what it moves."""
    sense, found = problem.statement.sense, _solution(problem).assessment
    if isinstance(varied, curves.Shift):
        shift, heading = varied, "parameter"
    else:
        row = curves.chosen_row(problem, varied, found.y)
        shift, heading = curves.of_limit(problem, row, float(found.point.c[row])), "limit"
    if between:
        low, high = sorted((end - shift.origin) * shift.direction for end in between)
        span = low, high
    z, omega = curves.primal_function(shift, span or (-shift.reach, shift.reach))
    supports = [curves.support(z, omega, c) for c in (0.0, *filter(None, [penalty]))]
    pictures.draw_primal(picture, problem.statement.name, shift, sense, z, omega, supports)
    gaps = [float(omega[z == 0][0]) - each.height for each in supports]
    noise = NO_GAP * (np.nanmax(omega) - np.nanmin(omega))
    words = [f"a duality gap of {gap:.3g}" if gap > noise else "no duality gap" for gap in gaps]
    closest = "highest line under" if sense > 0 else "lowest line over"
    sentence = f"Over this range, the {closest} the primal function leaves {words[0]}."
    if penalty:
        sentence += f" The parabola of the penalty c = {penalty:g} leaves {words[1]}."
    series = {"omega": omega} | {"parabola" if each.c else "line": each.at(z) for each in supports}
    along = {heading: shift.along(z)}
    return Plotted(
        sentence,
        {name: {"z": z, "value": sense * values} | along for name, values in series.items()},
        {"multiplier": supports[0].multiplier},
    )
