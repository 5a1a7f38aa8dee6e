from pathlib import Path

import click

from dualsolve.cli import shared
from dualsolve.language.nesting import deep_recursion


@click.command()
@shared.problem_argument
@shared.time_limit_flag
@shared.output_flags
@shared.quiet_flag
@deep_recursion()  # an expected value may be a formula
def table(
    file: str, time_limit: float | None, format: str | None, output: Path | None, quiet: bool
) -> None:
    """Solve a file's runs, and print them side by side."""
    from dualsolve.checking.comparison import solve_runs
    from dualsolve.core.errors import Place
    from dualsolve.loading.source import Source
    from dualsolve.output.page.progress import Progress
    from dualsolve.output.page.sink import Sink
    from dualsolve.output.reports.published import outcomes_report, published_table

    sink, source = Sink(format, output, [file]), Source.open(file)
    with Progress("solving the runs", not quiet):
        expected, outcomes = solve_runs(source, time_limit)
    place = Place(source.file, 0, "columns")
    blocks = published_table(expected, outcomes, place, sink.format == "csv")
    sink.show(blocks, outcomes_report(expected, outcomes))
