import os
import shlex
from pathlib import Path

import click

from dualsolve.cli import shared


def _complete(_: click.Context, __: click.Parameter, typed: str) -> list[str]:
    from dualsolve.loading.shipped import shipped_problems

    return [each.name for each in shipped_problems() if each.name.startswith(typed)]


@click.command()
@click.argument("name", required=False, shell_complete=_complete)
@click.option("--format", type=click.Choice(shared.FORMATS), help="Of the list. Default: table.")
@click.option(
    "--output", type=click.Path(allow_dash=True), metavar="PATH",
    help="A file or a folder for the copy, or - to print it. Default: NAME.yaml.",
)  # fmt: skip
def examples(name: str | None, format: str | None, output: str | None) -> None:
    """List the problems that come with dualsolve, or copy one out."""
    if name is None:
        if output is not None:
            raise click.UsageError("--output needs the NAME of a problem to copy")
        _list(format)
    elif format:
        raise click.UsageError("--format is for the list; leave out NAME")
    else:
        _copy(name, output or os.curdir)


def _list(format: str | None) -> None:
    from dualsolve.loading.shipped import shipped_problems
    from dualsolve.output.page.document import Block, Paragraph, Table
    from dualsolve.output.page.sink import Sink

    problems = shipped_problems()
    blocks: list[Block] = [
        Table(["name", "what it is"], [[each.name, each.description] for each in problems]),
        Paragraph("`dualsolve examples NAME` copies one into this folder."),
    ]
    entries = [
        {
            "name": each.name,
            "collection": each.collection,
            "description": each.description,
            "data_files": each.data_files,
        }
        for each in problems
    ]
    Sink(format, None).show(blocks, {"schema": 1, "examples": entries})


def _copy(name: str, output: str) -> None:
    from dualsolve.loading.shipped import shipped_named
    from dualsolve.output.page.suffixes import require_suffix

    problem = shipped_named(name)
    if output == "-":
        click.echo(problem.path.read_bytes(), nl=False)
        if problem.data_files:
            needed = ", ".join(problem.data_files)
            click.echo(f"warning: it reads {needed}, which is not printed", err=True)
        return
    target = Path(output)
    if target.is_dir() or output.endswith(("/", os.sep)):
        target /= problem.path.name
    require_suffix(target, "examples --output", [".yaml", ".yml"], "YAML (.yaml)")
    written = problem.copy_to(target)
    command = "table" if problem.collection == "papers" else "run"
    click.echo(f"Wrote {' and '.join(map(str, written))}.")
    click.echo(f"Next: dualsolve {command} {shlex.quote(str(target))}")
