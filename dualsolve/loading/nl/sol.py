"""The .sol file, in text: AMPL, Pyomo and JuMP all read that, whatever the .nl file was."""

from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Vector, all_finite
from dualsolve.core.errors import printable
from dualsolve.loading.nl.header import Header

USUAL_OPTIONS = ["3", "1", "1", "0"]
HAS_TOLERANCE = "3"  # as the second option: a tolerance follows the options, and counts as two
OF_VARIABLES, OF_OBJECTIVES = 4, 6  # kinds of suffix, each with real values


class Answer(NamedTuple):
    """In AMPL's signs. `reduced_costs` are the duals of the bounds."""

    message: str
    code: int
    x: Vector | None = None
    duals: Vector | None = None
    reduced_costs: tuple[Vector, Vector] | None = None  # of the lower ones, and of the upper
    bound: float | None = None


def sol_bytes(header: Header | None, answer: Answer, objective: int = 0) -> bytes:
    """`header` is None if even that could not be read; `objective` counts from 0."""
    duals, x = _listed(answer.duals), _listed(answer.x)
    options, tolerance = _echoed(header.options if header else [])
    sizes = (header.m, len(duals), header.n, len(x)) if header else (0, 0, 0, 0)
    lines = [printable(answer.message), "", "Options", *options, *map(str, sizes), *tolerance]
    lines += map(repr, duals + x)
    lines.append(f"objno {objective} {answer.code}")
    if header and header.wants_suffixes:
        # Under Ipopt's names, which are those that JuMP and Pyomo's users look for.
        for name, values in zip(("L", "U"), answer.reduced_costs or (), strict=False):
            given = np.flatnonzero(np.isfinite(values) & (values != 0))
            pairs = zip(given.tolist(), values[given].tolist(), strict=True)
            lines += _suffix(f"ipopt_z{name}_out", OF_VARIABLES, dict(pairs))
        if answer.bound is not None and header.objectives:
            lines += _suffix("bestbound", OF_OBJECTIVES, {objective: answer.bound})
    return "\n".join([*lines, ""]).encode("ascii", "backslashreplace")


def _listed(values: Vector | None) -> list[float]:
    return list(values.tolist()) if values is not None and all_finite(values) else []


def _echoed(given: list[str]) -> tuple[list[str], list[str]]:
    """The options with their count first, and the tolerance if there is one."""
    count = int(given[0]) if given else 0
    options = given[1 : 1 + count]
    if count < 2 or len(options) < count or not all(each.isdigit() for each in options):
        return USUAL_OPTIONS, []
    if options[1] == HAS_TOLERANCE:
        return [str(count + 2), *options], given[1 + count :][:1] or ["0"]
    return [str(count), *options], []


def _suffix(name: str, kind: int, values: dict[int, float]) -> list[str]:
    head = f"suffix {kind} {len(values)} {len(name) + 1} 0 0"
    return [head, name, *(f"{k} {float(value)!r}" for k, value in values.items())] if values else []
