from collections import Counter
from contextlib import closing
from pathlib import Path

import click

from dualsolve.cli import shared
from dualsolve.core.errors import ProblemError, Setting


@click.command()
@click.argument("paths", metavar="FILES-OR-FOLDERS", nargs=-1, required=True, type=click.Path())
@shared.several_methods_flags
@shared.set_flag
@shared.limit_flags
@shared.gap_flags
@click.option(
    "--format",
    type=click.Choice(["table", "csv", "jsonl"]),
    help="Default: table, or by --output's suffix.",
)
@click.option("--output", type=click.Path(path_type=Path), metavar="FILE", help="Write rows here.")
@click.option("--resume", is_flag=True, help="Keep the rows of --output that still hold.")
@shared.worker_flags
@shared.quiet_flag
def batch(
    paths: tuple[str, ...],
    methods: tuple[str, ...],
    options: dict[str, Setting],
    parameters: dict[str, Setting],
    tol: float,
    max_iter: int | None,
    time_limit: float | None,
    gap: float | None,
    abs_gap: float | None,
    format: str | None,
    output: Path | None,
    resume: bool,
    jobs: int,
    scheduler: str | None,
    quiet: bool,
) -> int:
    """Solve many files, with a row for each run."""
    from dualsolve.loading.source import problem_files
    from dualsolve.many import batch as runs
    from dualsolve.many.workers import LOST, Workers
    from dualsolve.output.page.progress import Progress
    from dualsolve.output.reports.ledger import Ledger
    from dualsolve.solving.request import Plan

    if not (files := problem_files(paths)):
        raise ProblemError(f"there are no problem files in {', '.join(paths)}")
    plan = Plan(None, options, tol, max_iter, gap=gap, abs_gap=abs_gap)
    plans = plan.for_methods(tuple(dict.fromkeys(methods)))
    ledger = Ledger(format, output, files, [plan.method for plan in plans])
    total = len(files) * len(plans)
    done: dict[str, str] = {}  # the status of each run
    if resume:
        wanted = {
            job.identity: job.fingerprint()
            for job in runs.jobs(files, plans, parameters, time_limit)
        }

        def is_kept(fingerprint: str, status: str) -> bool:
            identity = runs.identity(fingerprint)
            if wanted.get(identity) == fingerprint:
                done[identity] = status
            return wanted.get(identity, fingerprint) == fingerprint  # other files' rows stay

        ledger.resume(is_kept)
    statuses = Counter(done.values())
    left = (j for j in runs.jobs(files, plans, parameters, time_limit) if j.identity not in done)
    finished = Workers(jobs, scheduler).each(runs.perform, left, isolate=True)
    with Progress("starting", not quiet) as progress, closing(finished):
        progress.count(statuses.total(), total)
        for job, record in finished:
            record = record or job.failure(LOST)
            statuses[record["status"]] += 1
            progress.count(statuses.total(), total)
            ledger.add(record)
    ledger.begin()
    if not quiet:
        click.echo(", ".join(f"{n:,} {status}" for status, n in statuses.most_common()), err=True)
    return int(statuses["optimal"] < total)
