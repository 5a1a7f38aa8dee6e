"""What `derivatives` prints as LaTeX, which needs no package."""

import math
import re
from typing import Any

import sympy

from dualsolve.analysis.derivatives import Derivatives, Entries
from dualsolve.core.problem import Statement
from dualsolve.output.page.document import Block, Equation
from dualsolve.output.page.latex import latex_text, math_names
from dualsolve.output.reports.derivatives import DIGITS, figure, notes
from dualsolve.symbolic.readable import for_print

LINE_WIDTH = 52  # characters of mathematics, beside a left-hand side
COLUMN_GAP = 3  # characters
STRUT = r" \rule[-4ex]{0pt}{0pt}"  # It keeps a fraction clear of the line below.
MATRIX_ROWS = 12  # A matrix cannot go on over the page.


def _width(latex: str) -> int:
    """Roughly, in characters: a command that prints a sign or a name counts as one."""
    silent = r"\\(?:left|right|frac|mathit|mathrm|mbox|scriptsize|,)|[{}^_ ]"
    return len(re.sub(r"\\[A-Za-z]+", "?", re.sub(silent, "", latex)))


class _Page:
    def __init__(self, found: Derivatives, names: list[str]) -> None:
        symbols = found.x + found.multipliers
        self.names = {} if found.is_numeric else dict(zip(symbols, names, strict=True))

    def terms(self, value: Any) -> list[str]:
        """The terms of a sum, each but the first with its sign; a line may break between them."""
        if isinstance(value, float):
            text = latex_text(figure(value).text if math.isnan(value) else figure(value))
            return [text.strip("$") if text.startswith("$") else rf"\mbox{{{text}}}"]
        first, *rest = map(self._latex, for_print(value, DIGITS).as_ordered_terms())
        return [first, *(term if term.startswith("-") else f"+ {term}" for term in rest)]

    def _latex(self, formula: Any) -> str:
        text = sympy.latex(formula, symbol_names=self.names, mul_symbol=r"\,")
        # \operatorname needs amsmath, and a variable may well be called θ.
        text = text.replace(r"\theta\left(", r"\mathrm{Heaviside}\left(")
        return str(text.replace(r"\operatorname", r"\mathrm"))

    def equation(self, left: str, value: Any) -> Equation:
        first, *rest = self.terms(value)
        lines = [first]
        for term in rest:
            if _width(lines[-1] + term) > LINE_WIDTH:
                lines.append(r"\qquad {}")
            lines[-1] += f" {term}"
        lines[0] = f"{left} = {lines[0]}"
        lines[:-1] = [line + STRUT * (r"\frac" in line) for line in lines[:-1]]
        return Equation([("", line, line) for line in lines])

    def matrix(self, left: str, shape: tuple[int, int], entries: Entries) -> Equation | None:
        """None if it does not fit."""
        if not entries:
            return self.equation(left, 0.0)
        if shape[0] > MATRIX_ROWS or shape[1] * COLUMN_GAP > LINE_WIDTH:
            return None
        rows = [
            [" ".join(self.terms(entries.get((i, j), 0.0))) for j in range(shape[1])]
            for i in range(shape[0])
        ]
        widths = (max(map(_width, column)) + COLUMN_GAP for column in zip(*rows, strict=True))
        if sum(widths) > LINE_WIDTH:
            return None
        body = " \\\\[0.8ex]\n".join(" & ".join(row) for row in rows)
        array = f"\\begin{{array}}{{{'c' * shape[1]}}}\n{body}\n\\end{{array}}"
        return Equation([("", left, rf"{left} = \left[{array}\right]")])


def latex_blocks(found: Derivatives, statement: Statement) -> list[Block]:
    """Each matrix in full if it fits, and otherwise an equation for each entry that is not zero."""
    x, c = math_names(statement.variables.labels()), math_names(statement.constraints.labels())
    names, n, m = x + [rf"\lambda_{{{each}}}" for each in c], len(x), len(c)
    page, blocks = _Page(found, names), notes(found, statement)
    if found.is_numeric:
        blocks += map(page.equation, names, found.x + found.multipliers)
    blocks += map(page.equation, ["f", *c], [found.f, *found.constraints])

    def first(function: str, j: int) -> str:
        return rf"\frac{{\partial {function}}}{{\partial {x[j]}}}"

    def second(i: int, j: int) -> str:
        below = rf"{{{x[i]}}}^2" if i == j else rf"{x[i]} \, \partial {x[j]}"
        return rf"\frac{{\partial^2 L}}{{\partial {below}}}"

    gradient = {(j, 0): slope for j, slope in enumerate(found.gradient) if slope != 0}
    upper = {(i, j): entry for (i, j), entry in found.hessian.items() if i <= j}
    for left, shape, entries, listed in (
        (r"\nabla f", (n, 1), gradient, {first("f", j): v for (j, _), v in gradient.items()}),
        ("J", (m, n), found.jacobian, {first(c[i], j): v for (i, j), v in found.jacobian.items()}),
        (r"\nabla^2 L", (n, n), found.hessian, {second(*at): v for at, v in upper.items()}),
    ):
        if shape[0]:
            whole = page.matrix(left, shape, entries)
            blocks += [whole] if whole else map(page.equation, listed, listed.values())
    return blocks
