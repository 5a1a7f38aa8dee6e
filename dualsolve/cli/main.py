"""The `dualsolve` command, and what becomes of an error on its way out."""

import gc
import logging
import os
import sys
from importlib import import_module

import click

from dualsolve import __version__
from dualsolve.cli.shared import BAD_INPUT, CLOSED_PIPE, INTERRUPTED
from dualsolve.core.deadline import Terminated, TimeIsUp
from dualsolve.core.errors import ProblemError
from dualsolve.core.tuning import tune_process
from dualsolve.output.page.spelling import SPELT

COMMANDS = (
    "run",
    "validate",
    "methods",
    "analyze",
    "derivatives",
    "dual",
    "compare",
    "plot",
    "batch",
    "sweep",
    "table",
    "check",
    "record",
    "examples",
)
TERMINATED = 143  # as a shell reports SIGTERM
AMPL_FLAG = "-AMPL"  # follows the name of a file, where a command would stand


class Commands(click.Group):
    """Command modules import numerics only when they run, so that help is immediate."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"dualsolve.cli.{cmd_name}"), cmd_name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[1:2] != [AMPL_FLAG]:
            return super().resolve_command(ctx, args)
        from dualsolve.cli.ampl import ampl

        return AMPL_FLAG, ampl, [args[0], *args[2:]]

    def invoke(self, ctx: click.Context) -> None:
        try:
            ctx.exit(super().invoke(ctx) or 0)
        except ProblemError as error:
            click.echo(f"error: {error}", err=True)
        except MemoryError:
            click.echo("error: the problem is too large for the memory here", err=True)
        except TimeIsUp:
            click.echo("time_limit: the time limit was reached", err=True)
            ctx.exit(1)
        except KeyboardInterrupt as stop:
            ctx.exit(TERMINATED if isinstance(stop, Terminated) else INTERRUPTED)
        except OSError as error:
            # Or Python would fail again when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(error, BrokenPipeError):
                ctx.exit(CLOSED_PIPE)
            click.echo(f"error: {error}", err=True)
        ctx.exit(BAD_INPUT)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(
    __version__, "-v", "--version", prog_name="dualsolve", message="%(prog)s %(version)s"
)
def dualsolve() -> None:
    """Constrained optimization by dual methods.

    Pyomo, JuMP and AMPL call it as: dualsolve STUB -AMPL [KEY=VALUE]...
    """


def main() -> None:
    tune_process()
    handler = logging.StreamHandler()
    # Dask logs a traceback for a lost connection, which we report ourselves.
    handler.addFilter(lambda record: not record.name.startswith("distributed"))
    logging.basicConfig(format="warning: %(message)s", handlers=[handler])
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors=SPELT)
    try:
        dualsolve(prog_name="dualsolve")
    finally:
        gc.freeze()  # spares a last collection of everything that was imported
