"""The names of the variables and multipliers in formulas that sympy reads, and in --at."""

import builtins
import keyword
import re
from collections import Counter

import numpy as np
import sympy

from dualsolve.core.arrays import Vector
from dualsolve.core.errors import Setting, excerpt
from dualsolve.core.families import Layout
from dualsolve.core.problem import Statement
from dualsolve.language.declarations import typed_numbers

MULTIPLIER = "lambda_"  # before the name of its constraint


def _is_identifier(name: str) -> bool:
    return name.isidentifier() and re.fullmatch(r"\w+", name) is not None


def symbol_names(statement: Statement) -> tuple[list[str], list[str]]:
    """Those of the variables, and of the multipliers. No two are the same.

    x[2,3] is x_2_3, unless that is no identifier or could mean something else; then it stays.
    """
    variables = statement.variables.labels()
    names = variables + [MULTIPLIER + label for label in statement.constraints.labels()]
    joined = [re.sub(r"\[|, ?", "_", name.removesuffix("]")) for name in names]
    uses = Counter(joined)
    names = [
        short if _is_identifier(short) and uses[short] == 1 else name
        for name, short in zip(names, joined, strict=True)
    ]
    taken = set(names[: len(variables)])
    for k in range(len(variables), len(names)):
        while names[k] in taken:  # A variable may itself be called lambda_h1.
            names[k] += "'"
        taken.add(names[k])
    return names[: len(variables)], names[len(variables) :]


def sympy_text(name: str) -> str:
    """Text that sympify reads as the symbol of this name, even for E, gamma or lambda."""
    is_reserved = keyword.iskeyword(name) or name in sympy.__all__ or hasattr(builtins, name)
    is_reserved = is_reserved or name.startswith("_")
    return name if _is_identifier(name) and not is_reserved else f"Symbol({name!r})"


def point_given(statement: Statement, settings: dict[str, Setting]) -> tuple[Vector, Vector]:
    """The variables and the multipliers. Those that are not named keep their starts."""
    variables, constraints = statement.variables, statement.constraints
    values = np.concatenate([statement.start, statement.multipliers])
    of_variables, of_multipliers = symbol_names(statement)
    symbols = {name: k for k, name in enumerate(of_variables + of_multipliers)}
    for name, (text, place) in settings.items():
        indices = variables.find(name)
        if indices is None and name.startswith(MULTIPLIER):
            rows = constraints.find(name.removeprefix(MULTIPLIER))
            indices = None if rows is None else variables.size + rows
        if indices is None and name in symbols:
            indices = np.array([symbols[name]])
        if indices is None:
            mend = _mend(name, variables, constraints)
            raise place.error(f"there is no variable or multiplier '{excerpt(name)}'{mend}")
        values[indices] = typed_numbers(text, place, len(indices))
    return values[: variables.size], values[variables.size :]


def _mend(name: str, variables: Layout, constraints: Layout) -> str:
    if constraints.find(name) is not None:
        return f"; the multiplier of that constraint is {MULTIPLIER}{excerpt(name)}"
    if name.startswith(MULTIPLIER) and "[" in name:
        return constraints.mend(name.removeprefix(MULTIPLIER))
    return variables.mend(name, [MULTIPLIER + each for each in constraints.by_name])
