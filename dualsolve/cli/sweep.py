from contextlib import closing, suppress
from pathlib import Path

import click

from dualsolve.cli import shared
from dualsolve.core.errors import Setting


@click.command()
@shared.problem_argument
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="NAME=VALUES",
    help="FIRST:LAST:COUNT or A,B,C, for a parameter or options.NAME; or a CSV file of scenarios. "
    "Repeat for a grid.",
)
@click.option(
    "--columns",
    callback=shared.names,
    metavar="NAME,...",
    help="Variables, multipliers, definitions and constraints.NAME.",
)
@shared.plot_flag
@shared.method_flags
@shared.set_flag
@shared.limit_flags
@shared.gap_flags
@shared.output_flags
@shared.digits_flag
@shared.worker_flags
@shared.quiet_flag
def sweep(
    file: str,
    vary: tuple[str, ...],
    columns: tuple[str, ...],
    plot: Path | None,
    method: str | None,
    options: dict[str, Setting],
    parameters: dict[str, Setting],
    tol: float,
    max_iter: int | None,
    time_limit: float | None,
    gap: float | None,
    abs_gap: float | None,
    format: str | None,
    output: Path | None,
    digits: int | None,
    jobs: int,
    scheduler: str | None,
    quiet: bool,
) -> int:
    """Solve a problem over a range of its parameters, or of the method's options."""
    from dualsolve.loading.scenarios import read_scenarios
    from dualsolve.many.parcels import Parcel
    from dualsolve.many.sweep import OPTIONS, Chain, Outcome, follow, survey
    from dualsolve.many.workers import LOST, Workers, shares
    from dualsolve.output.page.progress import Progress
    from dualsolve.output.page.sink import Sink
    from dualsolve.output.plots.pictures import Picture
    from dualsolve.output.reports.sweeps import draw_sweep, sweep_blocks
    from dualsolve.solving.request import Plan
    from dualsolve.solving.result import SCHEMA

    sink, picture = Sink(format, output, [file, *vary]), plot and Picture(plot, [file])
    plan = Plan(method, options, tol, max_iter, gap=gap, abs_gap=abs_gap)
    done: dict[int, Outcome] = {}
    with Progress("reading and compiling", not quiet) as progress:
        parcel = Parcel.pack(file, parameters)
        scenarios, varied = read_scenarios(vary, parcel.sections, OPTIONS)
        name, columns = survey(parcel, plan, scenarios, varied, columns)
        chains = (
            Chain(
                parcel,
                plan,
                time_limit,
                columns,
                share.start,
                [scenarios[k] for k in share],
                varied,
            )
            for share in shares(len(scenarios))
        )
        progress.count(0, len(scenarios))
        finished = Workers(jobs, scheduler).each(follow, chains)
        with suppress(KeyboardInterrupt), closing(finished):  # what is done is still shown
            for chain, found in finished:
                lost = (Outcome(each, "error", LOST) for each in chain.scenarios)
                done.update(enumerate(found or lost, chain.first))
                progress.count(len(done), len(scenarios))
    outcomes = [done[k] for k in sorted(done)]
    if picture and outcomes:
        draw_sweep(picture, name, outcomes)
        picture.save()
    report = {"schema": SCHEMA, "problem": name, "rows": [each.report() for each in outcomes]}
    sink.show(sweep_blocks(outcomes, digits), report)
    if len(outcomes) < len(scenarios):
        return shared.INTERRUPTED
    return int(any(each.status != "optimal" for each in outcomes))
