from pathlib import Path

import click

from dualsolve import deadline
from dualsolve.cli import shared
from dualsolve.errors import Setting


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
    quiet: bool,
) -> int:
    """Solve a problem, and print the iterations and the answer."""
    with deadline.time_limit(time_limit):
        from dualsolve.loading import Source
        from dualsolve.output.iterations import View
        from dualsolve.output.running import RunDisplay
        from dualsolve.output.sink import Sink
        from dualsolve.solving.driver import load_and_run
        from dualsolve.solving.request import Plan

        plan = Plan(method, options, tol, max_iter, columns)
        display = RunDisplay(Sink(format, output, [file]), View(columns, digits, every), quiet)
        with display.progress:
            result = load_and_run(
                file, lambda: Source.open(file).compile(parameters), plan, display.watch
            )
    display.finish(result, full)
    return result.exit_code
