from pathlib import Path

import click

from dualsolve.cli import shared
from dualsolve.core.errors import Setting

SECONDS_EACH = 10.0


@click.command()
@shared.problem_argument
@shared.set_flag
@shared.limit_flags
@shared.output_flags
@shared.quiet_flag
def compare(
    file: str,
    parameters: dict[str, Setting],
    tol: float,
    max_iter: int | None,
    time_limit: float | None,
    format: str | None,
    output: Path | None,
    quiet: bool,
) -> int:
    """Run every method that applies, for up to 10 s each."""
    from dualsolve.analysis.comparing import each_method
    from dualsolve.loading.source import Source
    from dualsolve.methods.catalog import METHODS
    from dualsolve.output.page.progress import Progress
    from dualsolve.output.page.sink import Sink
    from dualsolve.output.reports.analysis import comparison_blocks, comparison_report
    from dualsolve.solving.request import Plan

    sink, runs = Sink(format, output, [file]), []
    with Progress("reading and compiling", not quiet) as progress:
        problem = Source.open(file).compile(parameters)
        waiting = iter(METHODS)  # in the order of the runs
        progress.activity = f"solving by {next(waiting)}"
        for run in each_method(problem, Plan(None, {}, tol, max_iter), time_limit or SECONDS_EACH):
            runs.append(run)
            if name := next(waiting, None):
                progress.activity = f"solving by {name}"
    report = comparison_report(problem.statement.name, runs)
    sink.show(comparison_blocks(report, sink.format == "csv"), report)
    statuses = {entry["status"] for entry in report["methods"]}
    return shared.INTERRUPTED if "interrupted" in statuses else int("optimal" not in statuses)
