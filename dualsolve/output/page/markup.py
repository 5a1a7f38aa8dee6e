"""Blocks as CSV, Markdown and LaTeX. A user's text stays text in each."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable

from dualsolve.core.errors import printable
from dualsolve.output.page.document import (
    Block,
    Cell,
    Equation,
    Figure,
    Paragraph,
    Table,
    numeric_columns,
    spans,
)

FORMULA_STARTS = ("=", "+", "-", "@")  # what a spreadsheet would run
MARKDOWN_SPECIAL = re.compile(r"([\\`*_\[\]<>|~$&#!])")
LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "`": r"\textasciigrave{}", "*": "{*}",
    "≤": r"$\le$", "≥": r"$\ge$", "−": "$-$", "≡": r"$\equiv$",
}  # fmt: skip
GREEK_CAPITALS = {"Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"}


def flat_headings(table: Table) -> list[str]:
    return [
        ", ".join(filter(None, parts)) for parts in zip(*table.groups, table.headings, strict=True)
    ]


def as_inert_text(text: str) -> str:
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) else text


def csv_line(cells: Iterable[Cell]) -> str:
    def field(cell: Cell) -> str:
        if isinstance(cell, Figure):
            return cell.text if cell.exact is None else cell.exact
        return as_inert_text(cell)

    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(field, cells))
    return line.getvalue()


def as_csv(blocks: list[Block]) -> str:
    """The tables alone, with an empty line between two."""
    tables = [block for block in blocks if isinstance(block, Table)]
    if parts := [
        row for each in blocks if isinstance(each, Equation) for row in each.as_table().rows
    ]:
        tables.append(Table(["part", "formula"], parts))
    return "\n".join(csv_line(flat_headings(t)) + "".join(map(csv_line, t.rows)) for t in tables)


def _markdown(cell: Cell) -> str:
    if isinstance(cell, Figure):
        return cell.text
    text = MARKDOWN_SPECIAL.sub(r"\\\1", printable(cell))
    return re.sub(r"^([-+=])|(?<=\d)([.)])(?= )", r"\\\1\2", text)


def _array(equation: Equation) -> str:
    lines = (rf"\mbox{{{label}}} & \displaystyle {latex} \\" for label, _, latex in equation.lines)
    return "\n".join([r"\begin{array}{ll}", *lines, r"\end{array}"])


def as_markdown(blocks: list[Block]) -> str:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |\n"

    def block(each: Block) -> str:
        if isinstance(each, Paragraph):
            return (
                (f"**{_markdown(each.lead)}**" if each.lead else "") + _markdown(each.text) + "\n"
            )
        if isinstance(each, Equation):
            return f"$$\n{_array(each)}\n$$\n"
        rule = line("--:" if is_numeric else ":--" for is_numeric in numeric_columns(each))
        body = "".join(line(map(_markdown, row)) for row in each.rows)
        return line(map(_markdown, flat_headings(each))) + rule + body

    return "\n".join(map(block, blocks))


def _latex_letter(letter: str) -> str:
    if not letter.isascii() and (name := unicodedata.name(letter, "")).startswith("GREEK"):
        word = name.split()[-1].lower().replace("lamda", "lambda")
        if re.fullmatch(r"GREEK SMALL LETTER \w+", name) and word != "omicron":
            return f"$\\{word}$"
        if "CAPITAL" in name and word.title() in GREEK_CAPITALS:
            return f"$\\{word.title()}$"
    return LATEX.get(letter, letter)


def latex_text(cell: Cell) -> str:
    if not isinstance(cell, Figure):
        return "".join(map(_latex_letter, printable(cell)))
    mantissa, _, exponent = cell.text.partition("e")
    power = rf" \times 10^{{{int(exponent)}}}" if exponent else ""
    return "${}{}$".format(mantissa.replace("inf", r"\infty"), power) if mantissa else ""


def as_latex(blocks: list[Block]) -> str:
    """A fragment that needs no package."""

    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    def block(each: Block) -> str:
        if isinstance(each, Paragraph):
            lead = rf"\textbf{{{latex_text(each.lead)}}}" if each.lead else ""
            return f"{lead}{latex_text(each.text)}\n"
        if isinstance(each, Equation):
            return f"\\[\n{_array(each)}\n\\]\n"
        layout = "".join("r" if is_numeric else "l" for is_numeric in numeric_columns(each))
        lines = [rf"\begin{{tabular}}{{{layout}}}", r"\hline"]
        for depth in range(len(each.groups)):
            titles = spans(each, depth)
            lines.append(line(rf"\multicolumn{{{n}}}{{c}}{{{latex_text(t)}}}" for t, n in titles))
        lines += [line(map(latex_text, each.headings)), r"\hline"]
        lines += [line(map(latex_text, row)) for row in each.rows]
        return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])

    return "\n".join(map(block, blocks))
