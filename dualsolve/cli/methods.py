from pathlib import Path
from typing import Any

import click

from dualsolve.cli import shared
from dualsolve.core.errors import Place
from dualsolve.methods.catalog import METHODS, Method, method_named
from dualsolve.methods.options import as_typed, rules
from dualsolve.output.page.document import Block, Paragraph, Table
from dualsolve.output.page.sink import Sink


@click.command()
@click.argument("name", required=False)
@shared.output_flags
def methods(name: str | None, format: str | None, output: Path | None) -> None:
    """List the methods, or one method's needs and options."""
    chosen = [method_named(name, Place("methods"))] if name else list(METHODS.values())
    blocks = _details(chosen[0]) if name else _overview(chosen)
    Sink(format, output).show(blocks, {"schema": 1, "methods": list(map(_report, chosen))})


def _overview(chosen: list[Method]) -> list[Block]:
    return [
        Table(
            ["method", "what it is, and needs"],
            [[m.name, f"{m.summary}; for {m.needs}"] for m in chosen],
        ),
        Paragraph("`dualsolve methods NAME` gives a method's options and their defaults."),
    ]


def _details(method: Method) -> list[Block]:
    options = rules(method.options).items()
    return [
        Paragraph(f": {method.summary}.", method.name),
        Paragraph(f"It needs {method.needs}. Iteration limit: {method.iteration_limit:,}."),
        Table(
            ["option", "default", "meaning [values]"],
            [
                [name, as_typed(default), f"{rule.meaning} [{rule.describe(default)}]"]
                for name, (rule, default) in options
            ],
        ),
    ]


def _report(method: Method) -> dict[str, Any]:
    return {
        "name": method.name,
        "summary": method.summary,
        "needs": method.needs,
        "max_iter": method.iteration_limit,
        "options": {
            name: {"default": default, "values": rule.describe(default), "meaning": rule.meaning}
            for name, (rule, default) in rules(method.options).items()
        },
    }
