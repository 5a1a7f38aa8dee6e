"""`dualsolve STUB -AMPL`: the way in which AMPL, Pyomo and JuMP call a solver."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dualsolve import __version__
from dualsolve.core import deadline
from dualsolve.core.errors import Place, ProblemError, Setting, excerpt
from dualsolve.core.tuning import defer_numpy_extras, prefer_large_pages

if TYPE_CHECKING:
    from dualsolve.loading.nl.header import Header
    from dualsolve.loading.nl.sol import Answer
    from dualsolve.loading.source import Source
    from dualsolve.solving.result import Result

VARIABLE = "dualsolve_options"
CODES = {
    "optimal": 0,
    "infeasible": 200,
    "unbounded": 300,
    "iteration_limit": 400,
    "time_limit": 400,
}
FAILURE = 500
# Ours. All other options are the method's.
KINDS: dict[str, Any] = {
    "tol": click.FloatRange(0, min_open=True),
    "gap": click.FloatRange(0),
    "abs_gap": click.FloatRange(0),
    "max_iter": click.IntRange(0),
    "time_limit": click.FloatRange(0, min_open=True),
    "objno": click.IntRange(0),
    "outlev": click.IntRange(0),
    "wantsol": click.IntRange(0),  # every AMPL solver takes it; we always write the .sol file
}
OPTION = re.compile(r"""\s*([^\s=]+)(?:\s*=\s*|\s+)("[^"]*"|'[^']*'|[^\s=]+(?=\s|$))""")


@click.command(add_help_option=False, context_settings={"ignore_unknown_options": True})
@click.argument("stub")
@click.argument("words", nargs=-1, type=click.UNPROCESSED)
def ampl(stub: str, words: tuple[str, ...]) -> None:
    defer_numpy_extras()
    prefer_large_pages()
    from dualsolve.loading.nl.reading import CrossedLimits, opened
    from dualsolve.loading.nl.sol import Answer, sol_bytes
    from dualsolve.loading.source import Source
    from dualsolve.output.page.sink import require_writable, write_whole

    file = stub if stub.endswith((".nl", ".nl.gz")) else f"{stub}.nl"
    target = Path(file.removesuffix(".gz")).with_suffix(".sol")
    source, header, own = Source.open(file), None, dict[str, Any]()
    require_writable(target)
    try:
        header, content = opened(source.content, file)
        own, options = _options(words)
        answer = _answer(_solved(source, header, content, own, options))
    except CrossedLimits as error:
        answer = Answer(f"infeasible: {error}", CODES["infeasible"])
    except ProblemError as error:
        answer = Answer(f"error: {error}", FAILURE)
    except MemoryError:
        answer = Answer("error: the problem is too large for the memory here", FAILURE)
    answer = answer._replace(message=f"dualsolve {__version__}: {answer.message}")
    write_whole(target, sol_bytes(header, answer, max(0, own.get("objno", 1) - 1)))
    if own.get("outlev", 1):
        click.echo(answer.message, err=answer.x is None)


def _options(words: tuple[str, ...]) -> tuple[dict[str, Any], dict[str, Setting]]:
    """Ours and the method's. Those on the command line win over those in the environment."""
    # One word may hold a value with spaces, as Pyomo passes it.
    typed = " ".join(
        re.sub(r"^([^\s=]+)=([^\"'=]*\s[^\"'=]*)$", r'\1="\2"', word) for word in words
    )
    settings = _settings(os.environ.get(VARIABLE, ""), VARIABLE) | _settings(typed, "options")
    own: dict[str, Any] = {}
    for key in KINDS.keys() & settings.keys():
        text, place = settings.pop(key)
        try:
            own[key] = KINDS[key].convert(text, None, None)
        except click.BadParameter as error:
            raise place.error(error.message.rstrip(".")) from None
    if method := settings.pop("method", None):
        own["method"] = method.text
    return own, settings


def _settings(text: str, where: str) -> dict[str, Setting]:
    """AMPL's users write both `key=value` and `key value`."""
    settings, position = {}, 0
    while text[position:].strip():
        if not (found := OPTION.match(text, position)):
            raise Place(where).error(f"expected KEY=VALUE, not `{excerpt(text[position:])}`")
        key, position = found[1].casefold().replace("-", "_"), found.end()
        settings[key] = Setting(found[2].strip("\"'"), Place(where, 0, key))
    return settings


def _solved(
    source: "Source",
    header: "Header",
    content: bytes,
    own: dict[str, Any],
    options: dict[str, Setting],
) -> "Result":
    from dualsolve.core.units import with_units
    from dualsolve.loading.nl.reading import read_nl
    from dualsolve.output.page.sink import Sink
    from dualsolve.output.reports.iterations import LiveTable, View
    from dualsolve.solving.driver import load_and_run
    from dualsolve.solving.request import DEFAULT_TOLERANCE, Plan

    tolerance = own.get("tol", DEFAULT_TOLERANCE)
    gaps = own.get("gap"), own.get("abs_gap")
    plan = Plan(own.get("method"), options, tolerance, own.get("max_iter"), (), *gaps)
    table = LiveTable(View(), Sink("table", None))
    with deadline.time_limit(own.get("time_limit")):
        result = load_and_run(
            source.file,
            lambda: with_units(read_nl(header, content, source.names, own.get("objno"))),
            plan,
            table.add if own.get("outlev", 1) else None,
        )
    table.finish()
    return result


def _answer(result: "Result") -> "Answer":
    from dualsolve.loading.nl.sol import Answer

    message, code = f"{result.status}: {result.message}", CODES.get(result.status, FAILURE)
    if not (found := result.solution):
        return Answer(message, code)
    if result.objective is None:
        message += "; no feasible point was found"
    else:
        message += f"; objective {result.objective:.10g}"
    if result.dual_bound is not None:
        message += f", dual bound {result.dual_bound:.10g}"
    # AMPL's dual is the objective's change for a unit more of the limit.
    sign, z = -found.statement.sense, found.bound_multipliers
    of_bounds = sign * z.clip(None, 0.0), sign * z.clip(0.0, None)
    return Answer(
        message, code, found.x, sign * found.multipliers + 0.0, of_bounds, result.dual_bound
    )
