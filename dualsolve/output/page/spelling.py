"""ASCII for the characters that a console's encoding lacks."""

import codecs

SPELT = "dualsolve.spelt"  # the name of an error handler for `encode`
SIGNS = {
    "≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "–": "-", "×": "*", "·": "*", "∞": "inf",
    "∈": "in", "√": "sqrt", "∑": "sum", "∏": "prod", "∇": "grad", "→": "->",
    "λ": "lambda", "Λ": "Lambda",  # Unicode has `lamda`
}  # fmt: skip


def spelt(character: str) -> str:
    if character in SIGNS:
        return SIGNS[character]
    import unicodedata  # seldom needed

    match unicodedata.name(character, "").split():
        case ["GREEK", case, "LETTER", letter]:
            return letter.lower() if case == "SMALL" else letter.title()
    return character.encode("ascii", "backslashreplace").decode()


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(spelt, error.object[error.start : error.end])), error.end


codecs.register_error(SPELT, _spell)
