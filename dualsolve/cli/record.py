from pathlib import Path

import click

from dualsolve.cli import shared


@click.command()
@click.argument("file", metavar="PROBLEM", type=click.Path())
@click.option(
    "--tolerance", default=1e-6, callback=shared.positive, metavar="T",
    help="How far `check` lets a value move (1e-6).",
)  # fmt: skip
@click.option("--replace", is_flag=True, help="Renew an `expect` section that is already there.")
@click.option(
    "--rows", type=click.IntRange(1), metavar="K", help="Also record the first K iterations."
)
def record(file: str, tolerance: float, replace: bool, rows: int | None) -> None:
    """Write the present answer into a file, for `check` to guard."""
    from dualsolve.checking.recording import recorded
    from dualsolve.loading.source import Source
    from dualsolve.output.page.progress import Progress
    from dualsolve.output.page.sink import require_writable, write_whole

    source = Source.open(str(Path(file).absolute()) if file == "-" else file)
    require_writable(Path(file))
    with Progress("solving"):
        content, runs = recorded(source, tolerance, replace, rows or 0)
    write_whole(Path(file), content)
    click.echo(f"recorded in {file}: {', '.join(runs)}")
