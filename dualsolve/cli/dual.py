from pathlib import Path

import click

from dualsolve.cli import shared
from dualsolve.core import deadline
from dualsolve.core.errors import Setting

SECONDS = 20.0
CLOSED_FORM_SECONDS = 5.0  # sympy finds most within a second or two, or never


@click.command()
@shared.problem_argument
@click.option(
    "--at", multiple=True, callback=shared.assignment_lists, metavar="CONSTRAINT=VALUE,...",
    help="Evaluate the dual function at these multipliers.",
)  # fmt: skip
@click.option(
    "--perturb", multiple=True, callback=shared.name_lists, metavar="PARAMETER,...",
    help="The dual in which these vary; --at then names them.",
)  # fmt: skip
@shared.positive_flag("--penalty", "C", "With --at: the augmented dual, with this c.")
@click.option(
    "--conjugate", multiple=True, callback=shared.assignment_lists, metavar="VARIABLE=VALUE,...",
    help="Evaluate Bertsekas's local conjugate at this u, as x=[1,-1].",
)  # fmt: skip
@shared.set_flag
@shared.positive_flag("--time-limit", "SECONDS", "For a closed form (5), or a proof (10).")
@click.option(
    "--format", type=click.Choice([*shared.FORMATS, "yaml"]), help="yaml: a problem file."
)
@shared.output_flag
@shared.quiet_flag
def dual(
    file: str,
    at: dict[str, Setting],
    perturb: tuple[str, ...],
    penalty: float | None,
    conjugate: dict[str, Setting],
    parameters: dict[str, Setting],
    time_limit: float | None,
    format: str | None,
    output: Path | None,
    quiet: bool,
) -> None:
    """Write out the dual problem, or evaluate the dual function."""
    from dualsolve.analysis.dual_forms import dual_form
    from dualsolve.analysis.dual_values import conjugate_at, dual_at
    from dualsolve.loading.source import Source
    from dualsolve.output.page.progress import Progress
    from dualsolve.output.page.sink import Sink
    from dualsolve.output.reports import duals
    from dualsolve.solving.result import SCHEMA

    is_yaml = format == "yaml" or (not format and str(output).lower().endswith((".yaml", ".yml")))
    if bool(at or penalty or perturb) + bool(conjugate) + is_yaml > 1:
        raise click.UsageError(
            "choose one of --at or --perturb, --conjugate, and a problem file as output"
        )
    sink = Sink("yaml" if is_yaml else format, output, [file])
    is_value = at or penalty or perturb or conjugate
    seconds = time_limit or (None if is_value or is_yaml else SECONDS)
    with Progress("working out the dual", not quiet), deadline.time_limit(seconds):
        source = Source.open(file)
        problem = source.compile(parameters)
        statement = problem.statement
        if perturb:
            from dualsolve.analysis.general_dual import general_dual_at
            from dualsolve.loading.perturbed import Perturbation

            perturbation = Perturbation(source, parameters, perturb)
            found = general_dual_at(problem, perturbation, at, penalty)
            priced = perturbation.layout
        elif is_value:
            priced = statement.variables if conjugate else statement.constraints
            found = conjugate_at(problem, conjugate) if conjugate else dual_at(problem, at, penalty)
        else:
            form = dual_form(problem, is_yaml, time_limit or CLOSED_FORM_SECONDS)
    if is_value:
        sink.show(
            duals.value_blocks(found, statement, priced, sink.format == "csv"),
            {"schema": SCHEMA, "problem": statement.name} | found,
        )
    elif is_yaml:
        sink.write(duals.problem_file(form, statement).encode())
        sink.close()
    else:
        blocks = duals.form_blocks(form, statement, sink.format)
        sink.show(blocks, duals.form_report(form, statement))
