"""Numbers as text, with the digits of a column lined up."""

import math
from collections.abc import Iterable

from dualsolve.core.records import value_record

DEFAULT_DIGITS = 6
ROUGH_DIGITS = 2  # of a residual, whose size is all that matters
FIXED_FROM = 1e-3  # smaller numbers read better with an exponent
EXPONENT_ROOM = len("-1.e+00")


def plain(value: float | None, digits: int = DEFAULT_DIGITS) -> str:
    """On its own, without trailing zeros."""
    if value is None or math.isnan(value):
        return ""
    if isinstance(value, int):
        return str(value)
    if 10**digits <= abs(value) < 10 ** (digits + 3):
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def exact(value: float | None) -> str:
    """With every digit that it takes to read the same number back."""
    return "" if value is None or math.isnan(value) else repr(value)


@value_record
class Style:
    """The same number of decimals all down a column, as the papers print it."""

    decimals: int
    has_exponent: bool = False

    @staticmethod
    def fitting(values: Iterable[float], digits: int, keeps_small: bool = False) -> "Style":
        """With `keeps_small`, the last value keeps its digits however far it has fallen."""
        sizes = [abs(value) for value in values if math.isfinite(value)]
        largest = max(sizes, default=0.0) or 1.0
        is_lost = keeps_small and bool(sizes) and 0 < sizes[-1] < FIXED_FROM * largest
        if is_lost or not FIXED_FROM <= largest < 10 ** (digits + 2):
            return Style(digits - 1, True)
        return Style(max(0, digits - 1 - math.floor(math.log10(largest))))

    def text(self, value: float, width: int | None = None) -> str:
        """A number too long for the width gets an exponent; it is never cut."""
        if not math.isfinite(value):
            return plain(value)
        text = f"{value:z.{self.decimals}{'e' if self.has_exponent else 'f'}}"
        if width is not None and len(text) > width:
            return f"{value:.{max(1, width - EXPONENT_ROOM)}e}"
        return text


def aligned(texts: list[str]) -> list[str]:
    """Padded so that the decimal points stand one above the other."""
    heads = [len(text.partition(".")[0].partition("e")[0]) for text in texts]
    before = max(heads, default=0)
    shifted = [" " * (before - head) + text for head, text in zip(heads, texts, strict=True)]
    width = max(map(len, shifted), default=0)
    return [text.ljust(width) for text in shifted]
