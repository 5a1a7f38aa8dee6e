"""What `derivatives` prints as text and as JSON."""

import math
import re
from collections.abc import Callable
from typing import Any

import sympy

from dualsolve.analysis.derivatives import Derivatives, Entries
from dualsolve.analysis.symbols import symbol_names, sympy_text
from dualsolve.core.problem import Statement
from dualsolve.output.page.document import Block, Cell, Figure, Paragraph, Table, cell_text
from dualsolve.output.page.numbers import exact, plain
from dualsolve.output.page.text import GAP
from dualsolve.solving.result import SCHEMA
from dualsolve.symbolic.readable import for_print

DIGITS = 10  # in what people read; JSON has them all
AS_IN_A_FILE = {"**": "^", "Abs": "abs", "Max": "max", "Min": "min", "loggamma": "lgamma"}
TOKEN = re.compile(r"\*\*|\w+")


class _Printer(sympy.StrPrinter):  # type: ignore[misc]
    def _print_Pow(self, power: Any, rational: bool = False) -> str:
        """1/x^2, where sympy has x^(-2)."""
        if power.exp.is_Number and power.exp < 0 and power.exp != -1:
            return "1/" + self._print_Pow(sympy.Pow(power.base, -power.exp, evaluate=False))
        return str(super()._print_Pow(power, rational))


def _writer(spellings: dict[str, str], digits: int | None) -> Callable[[Any], str]:
    """The user's names go into the finished text, so sympy never sees them."""

    def written(formula: Any) -> str:
        text = _Printer({"full_prec": False}).doprint(for_print(formula, digits))
        return TOKEN.sub(lambda token: spellings.get(token[0], token[0]), text)

    return written


def _spellings(found: Derivatives, names: list[str]) -> dict[str, str]:
    return dict(zip(map(str, found.x + found.multipliers), names, strict=True))


def derivatives_report(found: Derivatives, statement: Statement) -> dict[str, Any]:
    variables, constraints = statement.variables.labels(), statement.constraints.labels()
    value: Callable[[Any], Any] = float
    key, x, multipliers = "at", found.x, found.multipliers
    if not found.is_numeric:
        key, (x, multipliers) = "symbols", symbol_names(statement)
        value = _writer(_spellings(found, list(map(sympy_text, x + multipliers))), None)

    def nested(rows: list[str], entries: Entries) -> dict[str, dict[str, Any]]:
        matrix: dict[str, dict[str, Any]] = {row: {} for row in rows}
        for (i, j), entry in entries.items():
            matrix[rows[i]][variables[j]] = value(entry)
        return matrix

    return {
        "schema": SCHEMA,
        "problem": statement.name,
        "sense": "minimize" if statement.sense > 0 else "maximize",
        key: {
            "variables": dict(zip(variables, x, strict=True)),
            "multipliers": dict(zip(constraints, multipliers, strict=True)),
        },
        "f": value(found.f),
        "constraints": dict(zip(constraints, map(value, found.constraints), strict=True)),
        "gradient": dict(zip(variables, map(value, found.gradient), strict=True)),
        "jacobian": nested(constraints, found.jacobian),
        "hessian": nested(variables, found.hessian),
    }


def notes(found: Derivatives, statement: Statement) -> list[Block]:
    texts = ["The problem maximizes, so f is minus its objective."] * (statement.sense < 0)
    if found.constraints:
        texts.append("L is f plus each constraint below times its multiplier.")
    if found.has_kinks:
        texts.append("The derivatives hold away from the kinks and jumps.")
    return [Paragraph(" ".join(texts))] if texts else []


def figure(value: float) -> Figure:
    return Figure("undefined" if math.isnan(value) else plain(value, DIGITS), exact(value))


def derivatives_blocks(found: Derivatives, statement: Statement, width: int) -> list[Block]:
    variables, constraints = statement.variables.labels(), statement.constraints.labels()
    names = variables + [f"λ({label})" for label in constraints]
    cell: Callable[[Any], Cell] = figure
    blocks, kind = notes(found, statement), "value" if found.is_numeric else "formula"
    if found.is_numeric:
        blocks.append(_column(["at", kind], names, list(map(cell, found.x + found.multipliers))))
    else:
        cell = _writer(AS_IN_A_FILE | _spellings(found, names), DIGITS)

    def matrix(title: str, rows: list[str], entries: Entries, is_symmetric: bool) -> Block:
        """In full if it fits the page, and otherwise a line for each entry that is not zero."""
        if not entries:
            return Paragraph(" is zero.", f"The {title}")
        cells = {at: cell(entry) for at, entry in entries.items()}
        widths = [len(label) for label in variables]
        for (_, j), each in cells.items():
            widths[j] = max(widths[j], len(cell_text(each)))
        if max(map(len, [title, *rows])) + sum(len(GAP) + each for each in widths) <= width:
            zero = figure(0.0) if found.is_numeric else "0"
            columns = range(len(variables))
            full = [
                [row, *(cells.get((i, j), zero) for j in columns)] for i, row in enumerate(rows)
            ]
            return Table([title, *variables], full)
        listed = [
            [rows[i], variables[j], each]
            for (i, j), each in cells.items()
            if i <= j or not is_symmetric
        ]
        return Table([title + " (symmetric)" * is_symmetric, "variable", kind], listed)

    functions = [found.f, *found.constraints]
    blocks.append(_column(["function", kind], ["f", *constraints], list(map(cell, functions))))
    blocks.append(_column(["gradient of f", kind], variables, list(map(cell, found.gradient))))
    if constraints:
        blocks.append(matrix("Jacobian", constraints, found.jacobian, is_symmetric=False))
    return [*blocks, matrix("Hessian of L", variables, found.hessian, is_symmetric=True)]


def _column(headings: list[str], labels: list[str], cells: list[Cell]) -> Table:
    return Table(headings, [[label, cell] for label, cell in zip(labels, cells, strict=True)])
