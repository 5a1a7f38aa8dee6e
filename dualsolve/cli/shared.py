"""The flags that several commands have."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from dualsolve.core.errors import Place, Setting

Command = TypeVar("Command", bound=Callable[..., Any])
FORMATS = ("table", "json", "csv", "markdown", "latex")
BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 2, 130, 141  # the last two as a shell reports those signals
MOST_DIGITS = 17  # tell any two floats apart


def together(*flags: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return decorate


def assignments(
    _: click.Context, flag: click.Parameter, texts: tuple[str, ...]
) -> dict[str, Setting]:
    settings = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise click.BadParameter(f"expected NAME=VALUE, not {text!r}")
        settings[name] = Setting(value, Place(flag.opts[0], 0, name))
    return settings


def remembered(context: click.Context, flag: click.Parameter, value: bool) -> None:
    context.meta[flag.opts[0]] = value


def method_options(
    context: click.Context, flag: click.Parameter, texts: tuple[str, ...]
) -> dict[str, Setting]:
    """--textbook is short for an option that every method has."""
    textbook = {"textbook": Setting("true", Place("--textbook"))}
    return assignments(context, flag, texts) | (textbook if context.meta["--textbook"] else {})


def assignment_lists(
    context: click.Context, flag: click.Parameter, texts: tuple[str, ...]
) -> dict[str, Setting]:
    """As `assignments`, with several in one text."""
    return assignments(context, flag, name_lists(context, flag, texts))


def name_lists(
    context: click.Context, flag: click.Parameter, texts: tuple[str, ...]
) -> tuple[str, ...]:
    return names(context, flag, ",".join(texts))


def names(_: click.Context, __: click.Parameter, text: str | None) -> tuple[str, ...]:
    """Split at the commas that are not inside a subscript."""
    return tuple(filter(None, map(str.strip, re.split(r",(?![^\[]*\])", text or ""))))


def positive(_: click.Context, __: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise click.BadParameter(f"expected a positive number, not {value}")
    return value


def not_negative(_: click.Context, __: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 <= value < math.inf:
        raise click.BadParameter(f"expected zero or a positive number, not {value}")
    return value


def positive_flag(name: str, metavar: str, help: str) -> Callable[[Command], Command]:
    return click.option(name, type=float, callback=positive, metavar=metavar, help=help)


problem_argument = click.argument("file", metavar="PROBLEM", type=click.Path(allow_dash=True))
set_flag = click.option(
    "--set", "parameters", multiple=True, callback=assignments, metavar="PARAMETER=VALUE",
    help="Replace a parameter's value.",
)  # fmt: skip
options_flag = together(
    click.option(
        "-o", "--option", "options", multiple=True, callback=method_options, metavar="KEY=VALUE",
        help="An option of the method.",
    ),
    click.option(
        "--textbook", is_flag=True, is_eager=True, expose_value=False, callback=remembered,
        help="The method as its source prints it.",
    ),
)  # fmt: skip
method_flags = together(
    click.option("--method", metavar="NAME", help="See `dualsolve methods`."), options_flag
)
several_methods_flags = together(
    click.option(
        "--method",
        "methods",
        multiple=True,
        callback=name_lists,
        metavar="NAME,...",
        help="One or more.",
    ),
    options_flag,
)
paths_argument = click.argument(
    "paths", metavar="FILES-OR-FOLDERS", nargs=-1, required=True, type=click.Path(exists=True)
)
time_limit_flag = positive_flag("--time-limit", "SECONDS", "For each run, reading included.")
limit_flags = together(
    click.option("--tol", default=1e-8, callback=positive, metavar="T", help="Tolerance (1e-8)."),
    click.option("--max-iter", type=click.IntRange(0), metavar="K", help="Iteration limit."),
    time_limit_flag,
)
gap_flags = together(
    click.option(
        "--gap", type=float, callback=not_negative, metavar="G",
        help="Prove the answer within this share of the global optimum.",
    ),
    click.option(
        "--abs-gap", type=float, callback=not_negative, metavar="A",
        help="Or within this much of it (--tol).",
    ),
)  # fmt: skip
output_flag = click.option(
    "--output", type=click.Path(path_type=Path), metavar="FILE", help="Write here, all or nothing."
)
output_flags = together(
    click.option(
        "--format", type=click.Choice(FORMATS), help="Default: table, or by --output's suffix."
    ),
    output_flag,
)
digits_flag = click.option(
    "--digits", type=click.IntRange(1, MOST_DIGITS), metavar="N", help="Significant digits (6)."
)
quiet_flag = click.option("-q", "--quiet", is_flag=True, help="Show no progress.")
plot_flag = click.option(
    "--plot", type=click.Path(path_type=Path), metavar="FILE", help="Draw to .png, .svg or .pdf."
)
worker_flags = together(
    click.option(
        "-j", "--jobs", default=1, type=click.IntRange(0), metavar="N",
        help="Local processes (1); 0 for one on each core.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster instead."),
)  # fmt: skip
