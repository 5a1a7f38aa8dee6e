"""Blocks as LaTeX that needs no package. Names are set as mathematics; other text stays text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from itertools import chain

from dualsolve.core.errors import printable
from dualsolve.output.page.document import (
    Block,
    Cell,
    Equation,
    Figure,
    Multiplier,
    Name,
    Paragraph,
    Table,
    cell_text,
    numeric_columns,
    spans,
)
from dualsolve.output.page.text import GAP

ESCAPED = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "`": r"\textasciigrave{}", "*": "{*}",
    "≤": r"$\le$", "≥": r"$\ge$", "−": "$-$", "≡": r"$\equiv$", "·": r"$\cdot$",
}  # fmt: skip
GREEK_CAPITALS = {"Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"}
GREEK = {
    *map(str.lower, GREEK_CAPITALS),
    *("alpha", "beta", "epsilon", "zeta", "eta", "iota", "kappa", "mu", "nu", "rho", "tau"),
    *("upsilon", "chi"),
}
SETTING = re.compile(r"([A-Za-z]+) *= *(-?[0-9]+(?:[./][0-9]+)?)")  # a run's name, such as c = 10
TEXT_WIDTH = 60  # characters of a table that fit across a page of the article class
SMALLER = r"\footnotesize\setlength{\tabcolsep}{3pt}"
RULE = r"\noalign{\smallskip}\hline\noalign{\smallskip}"  # The space keeps exponents clear of it.


def _greek(letter: str) -> str | None:
    if not letter.isascii() and (name := unicodedata.name(letter, "")).startswith("GREEK"):
        word = name.split()[-1].lower().replace("lamda", "lambda")
        if re.fullmatch(r"GREEK SMALL LETTER \w+", name) and word in GREEK:
            return f"\\{word}"
        if "CAPITAL" in name and word.title() in GREEK_CAPITALS:
            return f"\\{word.title()}"
    return None


def latex_text(cell: Cell) -> str:
    if isinstance(cell, Figure):
        return f"${_number(cell.text)}$" if cell.text else ""
    letters = (f"${g}$" if (g := _greek(c)) else ESCAPED.get(c, c) for c in printable(cell))
    return re.sub("-(?=-)", "-{}", "".join(letters))  # two hyphens would be set as a dash


def _number(text: str) -> str:
    mantissa, _, exponent = text.partition("e")
    if exponent and not float(mantissa):
        return "0"
    power = rf" \times 10^{{{int(exponent)}}}" if int(exponent or 0) else ""
    return mantissa.replace("inf", r"\infty") + power


def _word(text: str, is_subscript: bool = False) -> str:
    if re.fullmatch(r"[A-Za-z]|-?[0-9]+", text):
        return text
    if text in GREEK:
        return f"\\{text}"
    if len(text) == 1 and (letter := _greek(text)):
        return letter
    if re.fullmatch(r"[A-Za-z0-9_ ]+", text):
        font, letters = "mathrm" if is_subscript else "mathit", re.sub("[_ ]", r"\\\g<0>", text)
        return f"\\{font}{{{letters}}}"
    size = r"\scriptsize " if is_subscript else ""
    return rf"\mbox{{{size}{latex_text(text)}}}"


def math_names(labels: list[str]) -> list[str]:
    """Both x[1] and x1 get a subscript, unless they would then look the same."""

    def name(label: str) -> str:
        parts = re.fullmatch(r"([^\[]+)\[(.*)\]", label)
        parts = parts or re.fullmatch(r"([A-Za-z]+)_?([0-9]+)", label)
        if not parts:
            return _word(label)
        subscripts = (_word(each.strip(), is_subscript=True) for each in parts[2].split(","))
        return f"{_word(parts[1])}_{{{','.join(subscripts)}}}"

    uses = Counter(names := list(map(name, labels)))
    pairs = zip(names, labels, strict=True)
    return [each if uses[each] == 1 else _word(label) for each, label in pairs]


def array(equation: Equation) -> str:
    lines = (rf"\mbox{{{label}}} & \displaystyle {latex} \\" for label, _, latex in equation.lines)
    return "\n".join([r"\begin{array}{ll}", *lines, r"\end{array}"])


def _tabular(table: Table) -> str:
    named = (cell for cell in chain(table.headings, *table.rows) if isinstance(cell, Name))
    labels = list(dict.fromkeys(cell.label for cell in named))
    symbols = dict(zip(labels, math_names(labels), strict=True))

    def typeset(cell: Cell) -> str:
        if not isinstance(cell, Name):
            return latex_text(cell)
        symbol = symbols[cell.label]
        if not isinstance(cell, Multiplier):
            return f"${symbol}$"
        return r"$\lambda_{" + re.sub(r"^\\mbox\{", r"\g<0>\\scriptsize ", symbol) + "}$"

    def title(text: str) -> str:
        setting = None if isinstance(text, Name) else SETTING.fullmatch(text)
        return f"${_word(setting[1])} = {setting[2]}$" if setting else typeset(text)

    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    def centred(titles: Iterable[tuple[str, int]]) -> str:
        return line(rf"\multicolumn{{{count}}}{{c}}{{{text}}}" for text, count in titles)

    layout = "".join("r" if is_numeric else "l" for is_numeric in numeric_columns(table))
    columns = zip(table.headings, *table.rows, strict=True)
    is_wide = sum(max(map(len, map(cell_text, each))) + len(GAP) for each in columns) > TEXT_WIDTH
    lines = [r"\begin{center}" + SMALLER * is_wide, rf"\begin{{tabular}}{{{layout}}}", RULE]
    for depth in range(len(table.groups)):
        titles = spans(table, depth)
        # Rules by \cline would run together, and no longer tell the groups apart.
        lines.append(centred((title(text), count) for text, count in titles) + "[-1.6ex]")
        lines.append(centred((r"\hrulefill" * bool(text), count) for text, count in titles))
    lines += [line(map(title, table.headings)), RULE]
    lines += [line(map(typeset, row)) for row in table.rows]
    return "\n".join([*lines, RULE, r"\end{tabular}", r"\end{center}", ""])


def as_latex(blocks: list[Block]) -> str:
    def block(each: Block) -> str:
        if isinstance(each, Paragraph):
            lead = rf"\textbf{{{latex_text(each.lead)}}}" if each.lead else ""
            return f"{lead}{latex_text(each.text)}\n"
        return f"\\[\n{array(each)}\n\\]\n" if isinstance(each, Equation) else _tabular(each)

    return "\n".join(map(block, blocks))
