import math
from pathlib import Path

import click

from dualsolve.cli import shared
from dualsolve.core import deadline
from dualsolve.core.errors import Place, Setting

KINDS = ("convergence", "path", "cuts", "dual", "primal", "augmented", "penalty")


def interval(_: click.Context, __: click.Parameter, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        low, high = map(float, text.split(":"))
        if -math.inf < low < high < math.inf:
            return low, high
    except ValueError:
        pass
    raise click.BadParameter(f"expected LOW:HIGH, not {text!r}")


@click.command()
@shared.problem_argument
@click.option("--kind", type=click.Choice(KINDS), default=KINDS[0])
@click.option(
    "--output",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A .png, .svg or .pdf file (NAME-KIND.png).",
)
@shared.several_methods_flags
@click.option("--constraint", metavar="NAME", help="The one to vary (the largest multiplier's).")
@click.option("--perturb", metavar="PARAMETER", help="For primal: vary this, and not a limit.")
@click.option(
    "--range", "span", callback=interval, metavar="LOW:HIGH",
    help="Of the multiplier; for primal, augmented and penalty, of the shift.",
)  # fmt: skip
@click.option(
    "--between", callback=interval, metavar="LOW:HIGH",
    help="For primal: the range of the limit or parameter itself.",
)  # fmt: skip
@shared.positive_flag("--penalty", "C", "For dual, primal, augmented and penalty: the c to draw.")
@shared.set_flag
@shared.limit_flags
@shared.gap_flags
@click.option("--format", type=click.Choice(shared.FORMATS), help="Also print the figures drawn.")
@shared.quiet_flag
def plot(
    file: str,
    kind: str,
    output: Path | None,
    methods: tuple[str, ...],
    options: dict[str, Setting],
    constraint: str | None,
    perturb: str | None,
    span: tuple[float, float] | None,
    between: tuple[float, float] | None,
    penalty: float | None,
    parameters: dict[str, Setting],
    tol: float,
    max_iter: int | None,
    time_limit: float | None,
    gap: float | None,
    abs_gap: float | None,
    format: str | None,
    quiet: bool,
) -> None:
    """Draw convergence, a path, cuts, or the dual or primal function."""
    from dualsolve.analysis.curves import of_parameter
    from dualsolve.loading.source import Source
    from dualsolve.output.page.document import Paragraph
    from dualsolve.output.page.progress import Progress
    from dualsolve.output.page.sink import Sink
    from dualsolve.output.plots import plotting
    from dualsolve.output.plots.pictures import Picture
    from dualsolve.solving.request import Plan
    from dualsolve.solving.result import SCHEMA

    if kind != "primal" and (perturb or between):
        raise click.UsageError("--perturb and --between need --kind primal")
    if (perturb and constraint) or (span and between):
        raise click.UsageError("choose --perturb or --constraint, and --range or --between")
    output = output or Path(f"{'problem' if file == '-' else Path(file).stem}-{kind}.png")
    picture = Picture(output, [file])
    plan = Plan(None, options, tol, max_iter, gap=gap, abs_gap=abs_gap)
    with Progress("plotting", not quiet):
        source = Source.open(file)
        problem = source.compile(parameters)
        if kind == "path" and not plotting.has_path(problem):
            raise Place(file).error("a path needs two variables and at most 100 constraints")
        if kind == "dual":
            with deadline.time_limit(time_limit):
                plotted = plotting.of_dual(picture, problem, constraint, span, penalty)
        elif kind == "primal":
            with deadline.time_limit(time_limit):
                varied = of_parameter(source, parameters, perturb) if perturb else constraint
                plotted = plotting.of_primal(picture, problem, varied, span, between, penalty)
        elif kind == "augmented":
            with deadline.time_limit(time_limit):
                plotted = plotting.of_augmented(
                    picture, problem, constraint, span, penalty, max_iter
                )
        elif kind == "penalty":
            with deadline.time_limit(time_limit):
                plotted = plotting.of_penalty(picture, problem, constraint, span, penalty)
        else:
            methods = plotting.cutting_methods(problem, methods) if kind == "cuts" else methods
            results = plotting.solve_each(problem, plan, methods, time_limit)
            plotted = plotting.of_runs(picture, kind, problem, results)
        picture.save()
    report = {"schema": SCHEMA, "kind": kind, "file": str(output), "message": plotted.sentence}
    blocks = [*plotted.blocks(format is not None), Paragraph(f"Saved as {output}")]
    Sink(format, None).show(blocks, report | {"series": plotted.series} | plotted.facts)
