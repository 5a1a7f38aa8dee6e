import time
from pathlib import Path
from typing import Any

import click

from dualsolve.cli import shared
from dualsolve.core import deadline
from dualsolve.core.errors import Setting


@click.command()
@shared.problem_argument
@shared.method_flags
@shared.set_flag
@shared.limit_flags
@shared.output_flags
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
    parameters: dict[str, Setting],
    tol: float,
    max_iter: int | None,
    time_limit: float | None,
    format: str | None,
    output: Path | None,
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
    if not starts and (seed or scheduler or jobs != 1):
        raise click.UsageError("--seed, --jobs and --scheduler need --starts")
    began = time.perf_counter()
    from dualsolve.core.problem import Problem
    from dualsolve.loading.source import Source
    from dualsolve.output.page.document import Block
    from dualsolve.output.page.sink import Sink
    from dualsolve.output.reports.iterations import View
    from dualsolve.output.reports.running import RunDisplay
    from dualsolve.solving.driver import load_and_run
    from dualsolve.solving.request import Plan, require_suitable

    plan = Plan(method, options, tol, max_iter, columns)
    display = RunDisplay(Sink(format, output, [file]), View(columns, digits, every), quiet)
    problem: Problem | None = None
    more: list[Block] = []
    more_keys: dict[str, Any] = {}
    if plot:
        from dualsolve.output.plots import pictures, plotting

        picture = pictures.Picture(plot, [file])

    def load() -> Problem:
        nonlocal problem
        problem = problem or Source.open(file).compile(parameters)
        if warm_start:
            from dualsolve.loading.saved import read_result, warm_started

            problem = warm_started(problem, read_result(warm_start), warm_start)
        return problem

    with display.progress:
        if starts:
            from dualsolve.many import multistart, parcels, workers
            from dualsolve.output.reports.minima import minima_blocks, minima_report

            search = multistart.Search(
                parcels.Parcel.pack(file, parameters), plan, time_limit, seed
            )
            with deadline.time_limit(time_limit):
                problem = search.parcel.open().compile(parameters)
            statement, crew = problem.statement, workers.Workers(jobs, scheduler)
            require_suitable(plan.request(statement).method, problem)
            minima, statuses = search.minima(starts, statement.sense, crew, display.progress.count)
            more = minima_blocks(minima, statuses, statement.variables, digits)
            more_keys = minima_report(minima, statuses, statement.variables)
            # The best start is run again here, for its table.
            problem = search.started(problem, minima[0].start if minima else 0)
            began = time.perf_counter()
        with deadline.time_limit(time_limit and time_limit - (time.perf_counter() - began)):
            result = load_and_run(file, load, plan, display.watch)
    display.finish(result, full, more, more_keys)
    if plot and problem and result.rows:
        kind = "path" if plotting.has_path(problem) else "convergence"
        plotting.of_runs(picture, kind, problem, [result])
        picture.save()
    return result.exit_code
