from pathlib import Path

import click

from dualsolve.cli import shared
from dualsolve.core.errors import Setting


@click.command()
@shared.problem_argument
@click.option(
    "--at", multiple=True, callback=shared.assignment_lists, metavar="NAME=VALUE,...",
    help="Give numbers at this point; lambda_NAME is a multiplier. The rest keep their starts.",
)  # fmt: skip
@shared.set_flag
@shared.output_flags
@shared.quiet_flag
def derivatives(
    file: str,
    at: dict[str, Setting],
    parameters: dict[str, Setting],
    format: str | None,
    output: Path | None,
    quiet: bool,
) -> None:
    """Write out the gradient, the Jacobian and the Hessian of L."""
    from dualsolve.analysis.derivatives import derivative_formulas, derivatives_at
    from dualsolve.loading.opening import load_file
    from dualsolve.output.page.progress import Progress
    from dualsolve.output.page.sink import Sink
    from dualsolve.output.reports.derivatives import derivatives_blocks, derivatives_report
    from dualsolve.output.reports.derivatives_latex import latex_blocks

    sink = Sink(format, output, [file])
    with Progress("differentiating", not quiet):
        problem = load_file(file, parameters)
        found = derivatives_at(problem, at) if at else derivative_formulas(problem)
    if sink.format == "json":
        sink.show([], derivatives_report(found, problem.statement))
    elif sink.format == "latex":
        sink.show(latex_blocks(found, problem.statement))
    else:
        sink.show(derivatives_blocks(found, problem.statement, sink.width))
