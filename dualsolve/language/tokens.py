"""The words of a formula, with a PDF's typography read as the plain signs it stands for."""

import re
import unicodedata
from typing import NamedTuple

from dualsolve.core.errors import Place, excerpt

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
FROM_SUPERSCRIPT = str.maketrans(SUPERSCRIPTS, "0123456789+-")
SAME_SIGN = {
    "**": "^", "=": "==", "=<": "<=", "=>": ">=", "…": "..", "...": "..",
    **dict.fromkeys("−–—‐‑", "-"), **dict.fromkeys("×·⋅∙∗", "*"), **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("≤⩽≦", "<="), **dict.fromkeys("≥⩾≧", ">="), "≠": "!=", "ˆ": "^", "∈": "in",
}  # fmt: skip
SIGNS = {*"+-*/^()[],<>", "<=", ">=", "==", "!=", "..", "in"}
MENDS = {
    "√": "write sqrt(...)",
    "|": "write abs(...) or norm(...), and join conditions by `or`",
    "%": "write mod(a, b), or a percentage as a fraction",
    ".": "a range is written 1..n, and a table's cell table.column[key]",
    **dict.fromkeys('"“‘', "close the quotes round a label"),
    "'": "close the quotes round a label; a name cannot hold a prime",
    "&": "join conditions by `and`",
    "!": "write `not` or !=; n! is exp(lgamma(n + 1))",
    "?": "write A if CONDITION else B",
    "@": "write sum(a[i]*x[i] for i in 1..n)",
    ";": "write one formula or relation a line",
    ":": "a range is written 1..n",
    **dict.fromkeys("{}", "use round brackets, or square ones for a list"),
    **dict.fromkeys("∑∏", "write sum(... for i in 1..n) or prod(... for i in 1..n)"),
}
MENDS_AFTER = {
    ("sum", "{"): "write sum(x[i] for i in 1..n)",
    ("prod", "{"): "write prod(x[i] for i in 1..n)",
    ("in", "{"): "after `for i in`, write 1..n or [1, 3]; for 0 or 1, say `binary: true`",
    ("]", "."): "a table's cell is written table.column[key]",
}
NAME = rf"[^\W\d{SUPERSCRIPTS}ˆ¼-¾⅐-⅞](?:[^\W{SUPERSCRIPTS}ˆ]|[\u0300-\u036f])*"
TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    rf"|(?P<name>{NAME}(?:\.{NAME})?|∞)"
    r"""|(?P<label>"[^"]*"|(?<![\w\])])'[^']*'|“[^”]*”|‘[^’]*’)"""
    rf"|(?P<superscript>[⁺⁻]?[{SUPERSCRIPTS[:10]}]+)"
    r"|(?P<sign>\*\*|[<>=!]=|=[<>]|\.\.\.?|\S)"
)


class Token(NamedTuple):
    kind: str  # number, name, label, sign, end
    word: str
    start: int
    end: int


def canonical(name: str) -> str:
    """One spelling for names that look alike, such as the micro sign and mu."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name)


def is_name(text: str) -> bool:
    return re.fullmatch(NAME, text) is not None


def tokenize(text: str, place: Place) -> list[Token]:
    tokens = []
    for match in TOKEN.finditer(text):
        kind, word, (start, end) = match.lastgroup, match[0], match.span()
        if kind == "name":
            tokens.append(Token("name", canonical(word), start, end))
        elif kind == "number":
            tokens.append(Token("number", word.replace("−", "-"), start, end))
        elif kind == "label":
            tokens.append(Token("label", word, start, end))
        elif kind == "superscript":
            tokens.append(Token("sign", "^", start, start))
            tokens.append(Token("number", word.translate(FROM_SUPERSCRIPT), start, end))
        elif (sign := SAME_SIGN.get(word, word)) in SIGNS:
            tokens.append(Token("sign", sign, start, end))
        else:
            mend = MENDS.get(word, "a formula holds only numbers, names and arithmetic")
            before = tokens[-1].word if tokens else ""
            mend = MENDS_AFTER.get((before, word), mend)
            raise place.error(f"cannot read `{excerpt(word)}` in `{near(text, start)}`; {mend}")
    return [*tokens, Token("end", "", len(text), len(text))]


def near(text: str, position: int, reach: int = 25) -> str:
    return excerpt(text[max(0, position - reach) : position + reach])
