from pathlib import Path

import click

from dualsolve.cli import shared
from dualsolve.core.errors import ProblemError
from dualsolve.language.nesting import deep_recursion


@click.command()
@shared.paths_argument
@click.option("--junit", type=click.Path(path_type=Path), metavar="FILE", help="Write JUnit XML.")
@shared.time_limit_flag
@shared.output_flags
@shared.quiet_flag
@deep_recursion()  # an expected value may be a formula
def check(
    paths: tuple[str, ...],
    junit: Path | None,
    time_limit: float | None,
    format: str | None,
    output: Path | None,
    quiet: bool,
) -> int:
    """Solve files again, and compare with what they expect."""
    from dualsolve.checking.comparison import solve_runs
    from dualsolve.loading.source import Source, problem_files
    from dualsolve.output.page.progress import Progress
    from dualsolve.output.page.sink import Sink, require_writable, write_whole
    from dualsolve.output.page.suffixes import require_suffix
    from dualsolve.output.reports import checks

    files = problem_files(paths)
    sink = Sink(format, output, files)
    checked: list[checks.Checked] = []
    if junit:
        require_writable(junit, files)
        require_suffix(junit, "--junit", [".xml"], "JUnit XML (.xml)")
    with Progress("checking", not quiet) as progress:
        for file in files:
            progress.activity = f"checking file {len(checked) + 1} of {len(files)}"
            try:
                outcomes = solve_runs(Source.open(file), time_limit, only_expected=True)[1]
                checked.append(checks.Checked(file, outcomes))
            except ProblemError as error:
                checked.append(checks.Checked(file, error=str(error)))
    if junit:
        write_whole(junit, checks.junit(checked))
    if checked and all(each.error for each in checked):
        raise ProblemError("\nerror: ".join(each.error for each in checked))
    sink.show(checks.check_blocks(checked, sink.format == "csv"), checks.check_report(checked))
    return 0 if checks.has_passed(checked) else 1
