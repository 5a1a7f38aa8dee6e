import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dualsolve.cli import shared
from dualsolve.core import deadline
from dualsolve.core.errors import Setting
from dualsolve.core.tuning import defer_numpy_extras, prefer_large_pages

if TYPE_CHECKING:
    from dualsolve.core.problem import Problem
    from dualsolve.solving.request import Plan


@click.command()
@shared.problem_argument
@shared.method_flags
@click.option("--run", "run_name", metavar="NAME", help="Take one of the file's `runs`.")
@click.option(
    "--evaluator", type=click.Choice(["lambdify", "compiled"]),
    help="Default: lambdify for a named method on a small problem.",
)  # fmt: skip
@shared.set_flag
@shared.limit_flags
@shared.gap_flags
@shared.output_flags
@click.option(
    "--solution", type=click.Path(path_type=Path), metavar="FILE", help="Write the answer as CSV."
)
@click.option("--columns", callback=shared.names, metavar="NAME,...", help="The table's columns.")
@shared.digits_flag
@click.option("--every", type=click.IntRange(1), metavar="N", help="Show every Nth row.")
@click.option("--full", is_flag=True, help="List every member of each family.")
@shared.plot_flag
@click.option("--warm-start", type=click.Path(), metavar="RESULT.json", help="Start from this.")
@click.option("--starts", type=click.IntRange(1), metavar="N", help="Try N starts, show the best.")
@click.option("--seed", default=0, type=click.IntRange(0), metavar="S", help="For --starts (0).")
@shared.worker_flags
@click.option("-q", "--quiet", is_flag=True, help="Show neither the iterations nor progress.")
def run(
    file: str,
    method: str | None,
    options: dict[str, Setting],
    run_name: str | None,
    evaluator: str | None,
    parameters: dict[str, Setting],
    tol: float,
    max_iter: int | None,
    time_limit: float | None,
    gap: float | None,
    abs_gap: float | None,
    format: str | None,
    output: Path | None,
    solution: Path | None,
    columns: tuple[str, ...],
    digits: int | None,
    every: int | None,
    full: bool,
    plot: Path | None,
    warm_start: str | None,
    starts: int | None,
    seed: int,
    jobs: int,
    scheduler: str | None,
    quiet: bool,
) -> int:
    """Solve a problem, and print the iterations and the answer."""
    if starts and warm_start:
        raise click.UsageError("--starts and --warm-start exclude each other")
    if starts and run_name:
        raise click.UsageError("--starts and --run exclude each other")
    if seed and not starts:
        raise click.UsageError("--seed needs --starts")
    began = time.perf_counter()
    defer_numpy_extras()
    prefer_large_pages()
    from dualsolve.output.page.sink import Sink
    from dualsolve.output.reports.iterations import View
    from dualsolve.output.reports.running import RunDisplay
    from dualsolve.solving.driver import load_and_run
    from dualsolve.solving.request import AUTOMATIC, Plan

    plan = Plan(method, options, tol, max_iter, columns, gap, abs_gap)
    plan = replace(plan, evaluator=evaluator or AUTOMATIC)
    plan = plan if starts else replace(plan, jobs=jobs, scheduler=scheduler)
    display = RunDisplay(
        Sink(format, output, [file]), View(columns, digits, every), quiet, solution, file
    )
    if plot:
        from dualsolve.output.plots import pictures, plotting

        picture = pictures.Picture(plot, [file])
    compiled: Callable[[], Problem] = partial(_loaded, file, parameters)
    if run_name:
        plan, compiled = _named_run(file, run_name, plan, parameters)
    load, minima = cache(lambda: _started(compiled(), warm_start)), None

    def begin() -> "Problem":
        display.begin(plan.request(load().statement).method.name)
        return load()

    with display.progress:
        if starts:
            from dualsolve.cli.starts import best_start
            from dualsolve.many import multistart, parcels, workers

            parcel, crew = parcels.Parcel.pack(file, parameters), workers.Workers(jobs, scheduler)
            search = multistart.Search(parcel, plan, time_limit, seed)
            problem, minima = best_start(search, starts, crew, display)
            load, began = cache(lambda: problem), time.perf_counter()  # once more, for its table
        with deadline.time_limit(time_limit and time_limit - (time.perf_counter() - began)):
            result = load_and_run(file, begin, plan, display.watch)
    display.finish(result, full, minima)
    if plot and result.rows:
        plotting.save_run(picture, load(), result)
    return result.exit_code


def _loaded(file: str, parameters: dict[str, Setting]) -> "Problem":
    from dualsolve.loading.opening import load_file

    return load_file(file, parameters)


def _named_run(
    file: str, name: str, typed: "Plan", parameters: dict[str, Setting]
) -> tuple["Plan", Callable[[], "Problem"]]:
    from dualsolve.checking.runs import overridden, run_named
    from dualsolve.loading.source import Source, parsed_settings

    source = Source.open(file)
    chosen, origin = (
        run_named(source, name),
        click.get_current_context().get_parameter_source("tol"),
    )
    plan = overridden(chosen, source, typed, origin is not click.core.ParameterSource.DEFAULT)
    return plan, partial(source.compile_with, chosen.parameters | parsed_settings(parameters))


def _started(problem: "Problem", warm_start: str | None) -> "Problem":
    if not warm_start:
        return problem
    from dualsolve.loading.saved import read_result, warm_started

    return warm_started(problem, read_result(warm_start), warm_start)
