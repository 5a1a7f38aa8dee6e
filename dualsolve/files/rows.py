"""What a row of a spreadsheet is: data, a heading, a note, or a total."""

import re
from itertools import pairwise, takewhile
from typing import NamedTuple

from dualsolve.core.errors import excerpt
from dualsolve.files.cells import BEGINS_AS_NUMBER, is_error, is_missing, is_number, is_placeholder
from dualsolve.files.pacing import paced

YEARS = range(1900, 2101)  # whole numbers that are likelier a heading than a measurement
COMMENT = re.compile(r"#(?:\s|$)")  # as numpy.savetxt writes its header and footer
NOTE = re.compile(r"(?:(?:data )?sources?|notes?|n\.?b\.?|quelle|fuente|fonte) ?:|©", re.I)
NOTE_MARK = re.compile(r"[#*†‡¹²³]+ ?\w|[(\[]?\d[)\]] ")
TOTAL = re.compile(
    r"(?:grand |sub[- ]?|overall |column |row )?"
    r"(?:totals?|totale|totaal|sum|summe|somme|gesamt(?:summe)?|insgesamt|average|mean|σ)"
    r"(?: ?:| ?\(.*\)| (?:of|for|all|général)\b.*)?|.* total",
    re.IGNORECASE,
)
DATE_OR_TIME = re.compile(
    r"\d{1,4}([-/.])\d\d?\1\d{1,4}(?:[ T].*)?|\d{4}[-/ ]?[QHW]\d\d?|\d{4}[-/]\d\d|\d\d?:\d\d.*"
    r"|\d\d?[- ](?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*|\d+(?:st|nd|rd|th)\b.*",
    re.IGNORECASE,
)


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_blank(self) -> bool:
        return not any(map(str.strip, self.cells))

    @property
    def filled(self) -> list[str]:
        return [cell.strip() for cell in self.cells if cell.strip()]

    @property
    def width(self) -> int:
        width = len(self.cells)
        while width and not self.cells[width - 1].strip():
            width -= 1
        return width

    @property
    def quoted(self) -> str:
        return f"'{excerpt(', '.join(self.filled))}'"

    @property
    def is_comment(self) -> bool:
        """A lone # may head a column of row numbers, but then it is no data either."""
        return bool(self.cells and COMMENT.match(self.cells[0].strip()))

    @property
    def is_note(self) -> bool:
        return self.is_comment or bool(NOTE.match(" ".join(self.filled)))

    @property
    def begins_with_error(self) -> bool:
        """As against the mark of a footnote, which may be # too."""
        return any(map(is_error, self.filled[:1]))

    @property
    def holds_data(self) -> bool:
        cells = self.filled
        if not cells or self.is_comment:
            return False
        has_number = any(is_number(cell) or is_missing(cell) for cell in cells)
        return has_number or all(map(is_placeholder, cells))


def is_label(cell: str) -> bool:
    """Text, as against a number, a number gone wrong, or a gap."""
    if DATE_OR_TIME.fullmatch(cell := cell.strip()):
        return True
    return not (is_placeholder(cell) or is_number(cell) or BEGINS_AS_NUMBER.match(cell))


def label_columns(rows: list[Row]) -> int:
    """How many columns at the left hold labels. One such as NA or 3M may stand among them."""

    def holds_labels(column: int) -> bool:
        labels = 0
        for row in paced(rows):
            cell = row.cells[column] if column < len(row.cells) else ""
            if is_label(cell):
                labels += 1
            elif is_number(cell):
                return False
        return 2 * labels >= len(rows) or is_label(rows[0].cells[column])

    return len(list(takewhile(holds_labels, range(rows[0].width - 1))))


def are_years(cells: list[str]) -> bool:
    numbers = _whole_numbers(cells)
    steps = {(later > earlier) - (later < earlier) for earlier, later in pairwise(numbers)}
    return (
        bool(numbers) and all(number in YEARS for number in numbers) and steps in (set(), {1}, {-1})
    )


def count_from(first: int, cells: list[str]) -> bool:
    return _whole_numbers(cells) == list(range(first, first + len(cells)))


def _whole_numbers(cells: list[str]) -> list[int]:
    are_whole = all(re.fullmatch(r"[0-9]{1,9}", cell.strip()) for cell in cells)
    return list(map(int, cells)) if are_whole else []
