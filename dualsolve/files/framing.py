"""Where the numbers lie in a sheet: below titles and a heading, beside labels, above notes."""

import re

from dualsolve.core.errors import Place, excerpt
from dualsolve.core.records import record
from dualsolve.files.cells import BEGINS_AS_NUMBER, Warn, figure_and_unit, is_error, is_number
from dualsolve.files.pacing import paced
from dualsolve.files.rows import NOTE_MARK, TOTAL, Row, are_years, count_from, label_columns

PROSE_WORDS = 3  # fewer may be a label that has lost its value, or a placeholder
SETTLE = "say `header: true` or `header: false` beside `file`"


@record
class Frame:
    heading: Row | None
    body: list[Row]
    width: int
    columns: range  # of the numbers wanted


def without_notes(rows: list[Row], column: int, file: str, warn: Warn) -> list[Row]:
    """The rows above any footnote. A row of data has a number in this column."""
    first = next((k for k, row in enumerate(rows) if not row.is_blank), len(rows))
    end = len(rows)
    while end > first + 1:
        row = rows[end - 1]
        # A note may end in a year, and a label may begin as a note does.
        is_unlike = row.width != rows[first].width or row.cells[:1] == ["#"]
        is_note = row.is_note and not rows[first].is_note and (is_unlike or rows[end - 2].is_blank)
        has_value = any(is_number(cell) or is_error(cell) for cell in row.cells[column:][:1])
        if (has_value and not is_note) or row.begins_with_error:
            break
        end -= 1
    for k, row in enumerate(rows[end:], end):
        if row.is_blank:
            continue
        text, is_apart = " ".join(row.filled), rows[k - 1].is_blank
        if row.is_note or (NOTE_MARK.match(text) and (is_apart or row.width == 1)):
            return rows[:k]
        is_prose = len(text.split()) >= PROSE_WORDS - is_apart and not BEGINS_AS_NUMBER.match(text)
        if is_prose and (row.width == 1 or (is_apart and not any(map(is_number, row.cells)))):
            warn(Place(file, row.line), f"{row.quoted} is taken as a note; begin one with 'Note:'")
            return rows[:k]
        break
    return rows


def find_frame(rows: list[Row], header: bool | None, file: str, warn: Warn) -> Frame:
    """The frame of a whole table. `header` is what the problem file says, if anything."""
    starts = (k for k, row in enumerate(rows) if row.holds_data)
    if header is False:
        starts = (k for k, row in enumerate(rows) if not (row.is_blank or row.is_comment))
    if (first := next(starts, None)) is None:
        raise Place(file).error("the file holds no numbers")
    heading = next((row for row in reversed(rows[:first]) if not row.is_blank), None)
    body = without_notes(rows[first:], rows[first].width - 1, file, warn)
    data = [row for row in paced(body) if not row.is_blank]
    width, labels = max(row.width for row in paced(data)), label_columns(data[1:] or data)
    top = _TopRows(heading, data, width, labels, file, warn)
    if header is not False and top.begins_with_heading(header):
        heading, body, data = data[0], body[1:], data[1:]
        if not data:
            raise Place(file, heading.line).error("there are no numbers below the heading")
    labels = label_columns(data)
    if heading and not labels and header is not False and _omits_index(heading, data, width):
        labels = 1
        if header is None:
            warn(
                Place(file, heading.line),
                "the first column has no heading, so it is taken as labels; "
                "give it one, or say `header: true` beside `file`",
            )
    for name in heading.cells[labels:width] if heading and width - labels > 1 else ():
        if heading and TOTAL.fullmatch(name.strip()):
            message = f"the column '{excerpt(name)}' is read as data; remove it if it is none"
            warn(Place(file, heading.line), message)
    return Frame(None if header is False else heading, body, width, range(labels, width))


def _omits_index(heading: Row, data: list[Row], width: int) -> bool:
    """Whether the first column has no heading: pandas leaves it blank, and R leaves it out."""
    is_short = heading.width == width - 1 > 1 and not heading.is_comment
    is_numbered = is_short and count_from(1, [row.cells[0] for row in data])
    return is_numbered or _has_blank_corner(heading, width)


def _has_blank_corner(row: Row, width: int) -> bool:
    return width > 1 and not row.cells[0].strip() and len(row.filled) == width - 1


@record
class _TopRows:
    """The last row of text, if any, and the rows from the first that holds a number."""

    above: Row | None
    data: list[Row]
    width: int
    labels: int
    file: str
    warn: Warn

    def begins_with_heading(self, is_stated: bool | None) -> bool:
        """Whether the first row with numbers is a heading all the same."""
        top, at = self.data[0], Place(self.file, self.data[0].line)
        has_corner = _has_blank_corner(top, self.width)
        start = max(self.labels, has_corner)
        cells, below = top.cells[start : self.width], [row.cells[start:] for row in self.data[1:2]]
        has_years = are_years(cells) and not any(are_years(row[:1]) for row in below)
        above_width = self.above.width if self.above else 0
        if has_years and self.above and (self.above.is_comment or self.above.line < top.line - 1):
            above_width = 0  # a title
        if self.above and above_width >= self.width - (0 if has_years else self.labels):
            if not is_stated:
                self._check_text_heading(self.above)
            return False
        if self.above and _omits_index(self.above, self.data, self.width):
            return False
        if is_stated:
            if self.above and not self.above.is_comment and not has_years:
                self.warn(
                    at, f"{top.quoted} is taken as the heading, and the text above as a title"
                )
            return True
        if not below:
            if self.labels:
                self.warn(at, f"'{excerpt(top.cells[0])}' is taken as a label; {SETTLE}")
            return False
        is_indexed = has_corner and count_from(0, [row.cells[0] for row in self.data[1:]])
        if has_corner and (self.labels or has_years or is_indexed):
            return True
        if (self.labels and has_years) or self._differs_in_kind(cells, below[0]):
            self.warn(at, f"{top.quoted} is taken as a heading; {SETTLE}")
            return True
        if self.labels and len(cells) > 1 and (count_from(0, cells) or count_from(1, cells)):
            raise at.error(f"{top.quoted} may be a heading or data; {SETTLE}")
        is_numbered = count_from(0, cells) and (len(cells) > 1 or not below[0][0].isdigit())
        if self.labels or has_years or is_numbered:
            self.warn(at, f"{top.quoted} is read as data, but may be a heading; {SETTLE}")
        return False

    def _differs_in_kind(self, cells: list[str], below: list[str]) -> bool:
        """Rates or prices along the top of a table of plain numbers."""
        units = [[figure_and_unit(cell)[1] for cell in row] for row in (cells, below)]
        return len(cells) > 1 and all(units[0]) and not any(units[1])

    def _check_text_heading(self, heading: Row) -> None:
        """It may be the first row of numbers, gone wrong."""
        cells, at = heading.filled, Place(self.file, heading.line)
        wanted = cells[self.labels :] or cells
        if heading.is_comment or not all(map(BEGINS_AS_NUMBER.match, wanted)):
            return
        if len(wanted) == 1 and not re.search(r"[^\W\d]{3}|\d{4}", wanted[0]):
            raise at.error(
                f"{heading.quoted} is not a plain number; correct it, "
                "or say `header: true` beside `file`"
            )
        self.warn(at, f"{heading.quoted} is taken as a heading; {SETTLE}")
