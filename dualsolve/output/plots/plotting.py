"""Each kind of plot: work out its figures, draw them, and say what they show."""

from dataclasses import field
from typing import Any

import numpy as np

from dualsolve.analysis import curves, penalties
from dualsolve.analysis.comparing import largest_residuals
from dualsolve.analysis.conditions import USUAL_PENALTY
from dualsolve.core.arrays import max_norm
from dualsolve.core.deadline import time_limit
from dualsolve.core.errors import Place
from dualsolve.core.problem import Problem
from dualsolve.core.records import value_record
from dualsolve.methods.catalog import method_named
from dualsolve.methods.kelley.outer_approximation import Epigraph
from dualsolve.output.page.document import Block, Cell, Figure, Paragraph, Table
from dualsolve.output.page.numbers import exact, plain
from dualsolve.output.plots import augmented, paths, pictures
from dualsolve.solving import driver
from dualsolve.solving.noise import Shown
from dualsolve.solving.request import Plan
from dualsolve.solving.result import Result, Solution
from dualsolve.verdict.bounds import NEARLY_FEASIBLE

NO_GAP = 1e-3  # of ω's range: what sampling alone may leave
CUTTING_METHODS = ("kelley", "supporting-hyperplane")
USUAL_STEPS = 2  # of the method of multipliers; later ones are seldom far enough apart to see
STEPS_MARGIN = 0.4  # of the largest z of those steps: the room on either side of them and of zero
PENALTY_REACH = (-3.0, 1.5)  # times λ/c: the flat part begins at -1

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
    labels = problem.statement.variables.labels()
    if len(labels) == 1:
        paths.draw_cuts(picture, problem, results[0])
        sentence = "Each thin line is a cut, and the numbers are the rows of the table."
    else:
        is_equal = paths.draw_path(picture, problem, results)
        sentence = "The numbered iterates cross the objective's dotted contours to the star."
        sentence += " Thin lines are cuts." * any(len(paths.first_cuts(r)) for r in results)
        sentence += " The variables differ too much in size for equal axes." * (not is_equal)
    series = {
        r.method: np.array([row.x for row in r.rows]).reshape(-1, len(labels)).T.tolist()
        for r in results
    }
    return Plotted(
        f"{sentence} Grey is infeasible.",
        {name: dict(zip(labels, path, strict=True)) for name, path in series.items()},
    )


def cutting_methods(problem: Problem, named: tuple[str, ...]) -> tuple[str, ...]:
    """The methods for a picture of cuts: those named, or else the file's, or else Kelley's."""
    statement, place = problem.statement, Place(problem.statement.place.file)
    if problem.n != statement.variables.size or problem.n > 2 or problem.m > driver.HISTORY_SIZE:
        raise place.error(
            "a picture of cuts needs one or two variables, smooth formulas, and at most "
            f"{driver.HISTORY_SIZE} constraints"
        )
    if not len(Epigraph(problem).rows):
        raise place.error("a linear program needs no cuts")
    if not named:
        of_file = statement.method and method_named(*statement.method).name
        return (of_file,) if of_file in CUTTING_METHODS else CUTTING_METHODS[:1]
    flag = Place("--method")
    if any(method_named(name, flag).name not in CUTTING_METHODS for name in named):
        raise flag.error(f"only {' and '.join(CUTTING_METHODS)} make cuts")
    if problem.n == 1 < len(named):
        raise flag.error("with one variable, a picture of cuts takes one method")
    return named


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


@np.errstate(all="ignore")
def of_augmented(
    picture: pictures.Picture,
    problem: Problem,
    constraint: str | None,
    span: Span | None,
    penalty: float | None,
    count: int | None,
) -> Plotted:
    statement, sense, c = problem.statement, problem.statement.sense, penalty or USUAL_PENALTY
    steps = penalties.multiplier_steps(problem, c, USUAL_STEPS if count is None else count)
    found = _solution(problem).assessment
    row = curves.chosen_row(problem, constraint, found.y)
    shift = curves.of_limit(problem, row, float(found.point.c[row]))
    margin = STEPS_MARGIN * max_norm(steps.z) or shift.reach
    span = span or (steps.z.min(initial=0.0) - margin, steps.z.max(initial=0.0) + margin)
    z, omega = curves.primal_function(shift, span)
    title, label = f"{statement.name}: the method of multipliers", statement.constraints.label(row)
    augmented.draw_steps(picture, title, label, sense, c, (z, omega), steps)
    sentence = (
        f"Step k stops where the penalized curve has the slope {'-' * (sense > 0)}λ of that step. "
        "The primal function's slope there gives the next λ, and lines of one colour are parallel."
    )
    series = {
        "omega": {"z": z, "value": sense * omega},
        "penalized": {"z": z, "value": sense * (omega + c / 2 * z**2)},
        "steps": {"z": steps.z, "value": sense * steps.omega},
    }
    return Plotted(sentence, series, {"penalty": c, "multipliers": steps.multipliers})


@np.errstate(all="ignore")
def of_penalty(
    picture: pictures.Picture,
    problem: Problem,
    constraint: str | None,
    span: Span | None,
    penalty: float | None,
) -> Plotted:
    statement, solution, c = problem.statement, _solution(problem), penalty or USUAL_PENALTY
    row = curves.chosen_row(problem, constraint, solution.assessment.y)
    shift = curves.of_limit(problem, row, float(solution.assessment.point.c[row]))
    ends = problem.row_lower[row], problem.row_upper[row]
    low, high = sorted(float(end - shift.origin) * shift.direction for end in ends)
    multiplier = float(Shown(solution).multipliers[row])
    span = span or (PENALTY_REACH[0] * multiplier / c, PENALTY_REACH[1] * multiplier / c)
    first, last = sorted(span) if any(span) else (-1.0, 1.0)
    t = np.linspace(first, last, 2 * curves.SAMPLES - 1)
    terms = {
        name: penalties.penalty_term(t, each, c, (low, high))
        for name, each in (("augmented", multiplier), ("quadratic", 0.0))
    }
    title, label = f"{statement.name}: the penalty term", statement.constraints.label(row)
    augmented.draw_penalty(picture, title, label, c, multiplier, t, terms)
    sentence = f"At the solution's multiplier, the term has the slope λ({label}) at t = 0."
    sentence += " It joins its flat part smoothly, at t = -λ/c." * (low < high)
    series = {name: {"t": t, "value": values} for name, values in terms.items()}
    return Plotted(sentence, series, {"penalty": c, "multiplier": multiplier})
