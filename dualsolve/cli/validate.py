from pathlib import Path

import click

from dualsolve.cli import shared
from dualsolve.core.errors import Setting


@click.command()
@shared.problem_argument
@shared.set_flag
@shared.output_flags
@shared.quiet_flag
def validate(
    file: str, parameters: dict[str, Setting], format: str | None, output: Path | None, quiet: bool
) -> None:
    """Read a problem, and tell its size, structure and methods."""
    from dualsolve.analysis.overview import overview
    from dualsolve.loading.source import Source
    from dualsolve.output.page.progress import Progress
    from dualsolve.output.page.sink import Sink
    from dualsolve.output.reports.overview import overview_blocks

    sink = Sink(format, output, [file])
    with Progress("reading and compiling", not quiet) as progress:
        source = Source.open(file)
        problem = source.compile(parameters)
        progress.activity = "finding the structure, and the methods that apply"
        report = overview(problem, source.data.readings)
    sink.show(overview_blocks(report), report)
