"""From the lines of a text file to cells, by whichever delimiter its numbers show."""

import csv
import io
import re
from collections.abc import Callable
from functools import cache, cached_property
from itertools import islice

import numpy as np
import orjson

from dualsolve.core.arrays import Matrix
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, excerpt
from dualsolve.files.cells import GROUPED, Warn, figure_and_unit, is_number
from dualsolve.files.overlay import DELIMITER, NO_OVERLAY, Overlay
from dualsolve.files.pacing import paced, whole_lines
from dualsolve.files.rows import Row

DELIMITERS = "\t;|,"  # the comma last, since it may also be a decimal mark
SPACES = " "  # as a delimiter, any run of spaces and tabs
ONE_COLUMN = "\x1f"  # a delimiter that no file holds
HEAD_ROWS = 50  # how far down a title may push the column names
LINE = re.compile(r".*\n|.+")
PLAIN_CHARACTERS = b"0123456789+-.eE,\n"
WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


class Splitter:
    def __init__(self, text: str, file: str, warn: Warn, overlay: Overlay | None = None) -> None:
        """Only a workbook's sheet has an overlay."""
        self.file, self.warn, self.overlay = file, warn, overlay or NO_OVERLAY
        delimiter = DELIMITER if overlay else ""
        declared = re.match(r'"?sep=(.)"?\n', text)
        self.text = "\n" + text[declared.end() :] if declared else text
        self.delimiters = declared[1] if declared else delimiter or DELIMITERS + SPACES
        self.rows: Callable[[str], list[Row]] = cache(self._rows)
        self.head: Callable[[str], list[Row]] = cache(self._head)

    def filled_from(self, line: int) -> "Splitter":
        """With each merged range from this line on holding its value throughout."""
        text = self.overlay.filled(self.text, line)
        return self if text is self.text else Splitter(text, self.file, self.warn, self.overlay)

    def _rows(self, delimiter: str, most: int | None = None) -> list[Row]:
        checkpoint()
        lines = (line[0] for line in LINE.finditer(self.text)) if most else io.StringIO(self.text)
        if delimiter == SPACES:
            return [Row(k, _words(line)) for k, line in enumerate(paced(islice(lines, most)), 1)]
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            return list(paced(Row(reader.line_num, cells) for cells in islice(reader, most)))
        except (csv.Error, ValueError) as error:
            raise Place(self.file, reader.line_num).error(f"not valid CSV: {error}") from None

    def _head(self, delimiter: str) -> list[Row]:
        """The first rows; none if this delimiter makes one cell too long for the csv module."""
        lines = (line[0].rstrip("\n") for line in islice(LINE.finditer(self.text), HEAD_ROWS))
        is_absent = any(len(s) > csv.field_size_limit() and delimiter not in s for s in lines)
        return [] if is_absent else self._rows(delimiter, HEAD_ROWS)

    @cached_property
    def plain_tail(self) -> Matrix | None:
        """The rows below the head, if the file is all bare numbers and commas under one heading.

        Then the head settles every doubt, and the rest can be read at once.
        """
        head = self.head(",")
        first_line, _, lines = self.text.rstrip("\n").partition("\n")
        if len(head) < HEAD_ROWS or '"' in first_line:
            return None
        lines = f"{first_line}\n{lines}" if head[0].holds_data else lines
        if not lines or "\n\n" in self.text or lines.encode().translate(None, PLAIN_CHARACTERS):
            return None
        try:
            table = np.concatenate(list(map(_plain_numbers, whole_lines(lines))))
        except ValueError:
            return None
        is_even = len(head[0].filled) == len(head[0].cells) == table.shape[1]
        below_head = HEAD_ROWS - (not head[0].holds_data)
        return table[below_head:] if is_even else None

    def likely_delimiters(self) -> str:
        """Spaces also part the words of a heading, so they count only if they part the numbers."""
        is_spaced = SPACES in self.delimiters and self._delimiter == SPACES
        return self.delimiters.replace(SPACES, SPACES * is_spaced)

    def table_delimiter(self, decimal: str | None, shape: tuple[int, ...] | None) -> str:
        """For a file that is read whole. `shape` is that declared."""
        delimiter = self._delimiter
        is_one_column = delimiter in (",", ONE_COLUMN) and self._is_one_column(decimal, shape)
        return ONE_COLUMN if is_one_column else delimiter

    def may_hold_commas(self, delimiter: str) -> bool:
        """Whether a cell may."""
        return "," in self.text and (delimiter != "," or '"' in self.text)

    @cached_property
    def _delimiter(self) -> str:
        """The first that parts most of the lines with numbers."""
        if len(self.delimiters) == 1:
            return self.delimiters
        data = {
            delimiter: [row for row in self.head(delimiter) if row.holds_data and not row.is_note]
            for delimiter in self.delimiters
        }
        spaced = data.pop(SPACES)
        lines = {row.line for rows in data.values() for row in rows}
        for delimiter, rows in data.items():
            parted = [row for row in rows if len(row.cells) > 1]
            if parted and (2 * len(parted) > len(lines) or parted[-1].line == max(lines)):
                return SPACES if delimiter == "," and _are_spaced_commas(spaced) else delimiter
        return SPACES if self._spaces_part_cells(spaced) else ONE_COLUMN

    def _spaces_part_cells(self, rows: list[Row]) -> bool:
        """As against thousands, as in 1 234, or the words of a title."""
        numeric = [row for row in rows if is_number(row.cells[-1])]
        wide = [row for row in numeric if row.width > 1]
        if not wide or 2 * len(wide) <= len(numeric):
            return False
        wholes = [re.split("[.,]", " ".join(row.cells), maxsplit=1)[0] for row in wide]
        grouped = [
            GROUPED["."].fullmatch(whole) and whole.count(" ") == row.width - 1
            for whole, row in zip(wholes, wide, strict=True)
        ]
        if 2 * sum(map(bool, grouped)) <= len(wide) or (
            not all(grouped) and all(is_number(row.cells[0]) for row in wide)
        ):
            return True
        above = [row for row in self.head(SPACES) if row.line < wide[0].line and row.cells]
        if (
            len({row.width for row in numeric}) > 1
            or any(cell[0] == "0" for row in wide for cell in row.cells)
            or (above and as_heading(above[-1], SPACES).width == 1)
        ):
            return False
        are_cells = not self.file.lower().removesuffix(".gz").endswith(".csv")
        self.warn(
            Place(self.file, wide[0].line),
            f"'{excerpt(' '.join(wide[0].cells))}' is read as "
            f"{'several numbers' if are_cells else 'one number'}; "
            "to settle it, separate numbers by commas, and put no spaces inside them",
        )
        return are_cells

    def _is_one_column(self, decimal: str | None, shape: tuple[int, ...] | None) -> bool:
        """Whether the comma of lines such as 1,5 lies within a number."""
        rows = [
            row for row in paced(self.rows(",") if self._may_be_narrow() else []) if not row.is_note
        ]
        first = next((k for k, row in enumerate(rows) if row.holds_data), 0)
        heading_width = next((row.width for row in reversed(rows[:first]) if row.width), 0)
        data = [
            row for row in paced(rows[first:]) if row.width > 1 or any(map(is_number, row.cells))
        ]
        parted = [row for row in data if len(row.cells) > 1]
        if (
            heading_width > 1
            or not parted
            or not all(_is_one_number(row.cells) for row in paced(data))
        ):
            return False
        at, is_ragged = Place(self.file, parted[0].line), len(parted) < len(data)
        if decimal == "," or shape == (len(data),):
            return True
        if is_ragged and not decimal:
            self.warn(at, "read as one column, with commas within numbers; `decimal` settles it")
        elif heading_width and not decimal:
            raise at.error(
                "two cells under one heading, or a decimal comma? Say `decimal: '.'` or ','"
            )
        elif not decimal and any(re.match(r"0\d", row.cells[1]) for row in parted):
            self.warn(at, "read as two columns; for one with decimal commas say `decimal: ','`")
        return is_ragged

    def _may_be_narrow(self) -> bool:
        """A look at the first rows, which spares most files a look at all."""
        data = [row for row in self.head(",") if row.holds_data and not row.is_note]
        return any(_is_one_number(row.cells) for row in data)


def _plain_numbers(lines: str) -> Matrix:
    rows = "[[" + lines.replace("\n", "],[") + "]]"
    rows = rows.replace("-0,", "-0.0,").replace("-0]", "-0.0]")  # an integer would lose the sign
    # JSON's numbers are among Python's, and orjson reads them three times as fast as numpy.
    return np.array(orjson.loads(rows), dtype=float)


def _words(line: str) -> list[str]:
    if line.isascii() and '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in WORD.findall(line.rstrip("\n"))]


def as_heading(row: Row, delimiter: str) -> Row:
    """Without the # that numpy.savetxt puts before it."""
    if not row.is_comment:
        return row
    first = row.cells[0].strip()[1:]
    return Row(row.line, row.cells[1:] if delimiter == SPACES else [first or "#", *row.cells[1:]])


def _is_one_number(cells: list[str]) -> bool:
    """Whether these are one number that its comma has parted, as 1.200,5 or 1,200.5 would be."""
    if len(cells) != 2:
        return len(cells) == 1 and is_number(cells[0])
    whole, rest = (figure_and_unit(cell)[0] for cell in cells)
    if "," in whole + rest or not (rest[:1].isdigit() and is_number(",".join(cells))):
        return False
    if "." in rest:
        return bool(GROUPED[","].fullmatch(f"{whole},{rest.partition('.')[0]}"))
    return "." not in whole or bool(GROUPED["."].fullmatch(whole))


def _are_spaced_commas(rows: list[Row]) -> bool:
    """Whether the lines are such as `1,5 2,5`, and not `1, 5` or `1 234,5`."""
    words = [cell for row in rows for cell in row.cells]
    are_numbers = all(
        word == word.strip(",") and word.count(",") < 2 and is_number(word) for word in words
    )
    return are_numbers and any(sum("," in cell for cell in row.cells) > 1 for row in rows)
