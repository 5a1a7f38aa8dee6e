"""The error for anything that the user can mend, and the place it points to."""

from collections.abc import Iterable
from typing import NamedTuple

EXCERPT_LENGTH = 60  # of quoted user text, so that a message stays a line or two
SIMILARITY = 0.6  # difflib's usual cut-off for "did you mean"


class ProblemError(Exception):
    """A bad file, a bad option, or a method that does not apply."""


class Place(NamedTuple):
    """Where something was written. Line 0 stands for no line, as on the command line."""

    file: str
    line: int = 0
    name: str = ""

    def __str__(self) -> str:
        where = f"{self.file}:{self.line}" if self.line else self.file
        return f"{where}: {excerpt(self.name)}" if self.name else where

    def named(self, name: str) -> "Place":
        return self._replace(name=name)

    def error(self, message: str) -> ProblemError:
        return ProblemError(f"{self}: {message}")


class Setting(NamedTuple):
    """An option or a parameter as it was typed."""

    text: str
    place: Place


def excerpt(text: str, length: int = EXCERPT_LENGTH) -> str:
    """The user's text on one line, shortened, and without terminal control characters."""
    text = printable(" ".join(text[: 4 * length].split()))
    return text if len(text) <= length else text[: length - 3] + "..."


def printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)


def suggestion(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """'; did you mean ...?' if a known name is close, else `otherwise`."""
    from difflib import get_close_matches

    folded = {candidate.casefold(): candidate for candidate in known}
    close = get_close_matches(name[:EXCERPT_LENGTH].casefold(), folded, 1, SIMILARITY)
    if close:
        return f"; did you mean '{excerpt(folded[close[0]])}'?"
    return f"; {otherwise}" if otherwise else ""


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(names: Iterable[str], total: int) -> str:
    """Some names, and how many of the total were left out."""
    shown = list(names)
    rest = total - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest > 0 else "")


def missing_extra(need: str, extra: str) -> ProblemError:
    return ProblemError(f'{need}; run: pip install "dualsolve[{extra}]"')
