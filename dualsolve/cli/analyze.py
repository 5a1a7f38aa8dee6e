from pathlib import Path

import click

from dualsolve.cli import shared
from dualsolve.core import deadline
from dualsolve.core.errors import Setting


@click.command()
@shared.problem_argument
@click.option("--result", "saved", metavar="RESULT.json", help="Explain this, and do not solve.")
@shared.method_flags
@shared.set_flag
@shared.positive_flag("--penalty", "C", "The c for the predicted rate of multipliers.")
@shared.positive_flag("--proximal-c", "C", "The c for the predicted rate of proximal.")
@shared.limit_flags
@shared.output_flags
@shared.quiet_flag
def analyze(
    file: str,
    saved: str | None,
    method: str | None,
    options: dict[str, Setting],
    parameters: dict[str, Setting],
    penalty: float | None,
    proximal_c: float | None,
    tol: float,
    max_iter: int | None,
    time_limit: float | None,
    format: str | None,
    output: Path | None,
    quiet: bool,
) -> int:
    """Explain a solution: its conditions, rates and prices."""
    from dualsolve.analysis.explaining import analysis
    from dualsolve.loading.source import Source
    from dualsolve.output.page.progress import Progress
    from dualsolve.output.page.sink import Sink
    from dualsolve.output.reports.analysis import analysis_blocks
    from dualsolve.solving.request import Plan

    sink, plan = Sink(format, output, [file, saved or file]), Plan(method, options, tol, max_iter)
    with Progress("analyzing", not quiet), deadline.time_limit(time_limit):
        result, report = analysis(Source.open(file), parameters, plan, saved, penalty, proximal_c)
    sink.show(analysis_blocks(result, report, sink.format == "csv"), report)
    return result.exit_code
