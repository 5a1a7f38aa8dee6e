"""A column or a table of numbers, from a CSV file as spreadsheets and scripts save it."""

import csv
import io
import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice, takewhile

from dualsolve.core.arrays import Matrix
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, excerpt, suggestion
from dualsolve.files.cells import GROUPED, NumberReader, Warn, is_number
from dualsolve.files.framing import Frame, find_frame, without_notes
from dualsolve.files.rows import TOTAL, Row

log = logging.getLogger("dualsolve")

DELIMITERS = "\t;|,"  # the comma last, since it may also be a decimal mark
SPACES = " "  # as a delimiter, any run of spaces and tabs
ONE_COLUMN = "\x1f"  # a delimiter that no file holds
HEAD_ROWS = 50  # how far down a title may push the column names
WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The numbers taken from a file, and where they stood."""

    values: Matrix
    lines: list[int]
    heading: Row | None
    totals: dict[int, str]  # the rows that are labelled as totals, and their labels


def log_warning(place: Place, message: str) -> None:
    log.warning("%s: %s", place, message)


class Spreadsheet:
    def __init__(self, text: str, file: str, warn: Warn = log_warning) -> None:
        self.file, self.warn = file, warn
        declared = re.match(r'"?sep=(.)"?\n', text)
        self.text = "\n" + text[declared.end() :] if declared else text
        self.delimiters = declared[1] if declared else DELIMITERS + SPACES
        self.rows: Callable[[str], list[Row]] = cache(self._rows)

    def _rows(self, delimiter: str, most: int | None = None) -> list[Row]:
        checkpoint()
        lines = io.StringIO(self.text)
        if delimiter == SPACES:
            return [Row(k, _words(line)) for k, line in enumerate(islice(lines, most), 1)]
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            return [Row(reader.line_num, cells) for cells in islice(reader, most)]
        except (csv.Error, ValueError) as error:
            raise Place(self.file, reader.line_num).error(f"not valid CSV: {error}") from None

    def _head(self, delimiter: str) -> list[Row]:
        """The first rows; none if this delimiter makes one cell too long for the csv module."""
        lines = self.text.split("\n", HEAD_ROWS)[:HEAD_ROWS]
        is_absent = any(len(s) > csv.field_size_limit() and delimiter not in s for s in lines)
        return [] if is_absent else self._rows(delimiter, HEAD_ROWS)

    def _likely_delimiters(self) -> str:
        """Spaces also part the words of a heading, so they count only if they part the numbers."""
        is_spaced = SPACES in self.delimiters and self._delimiter() == SPACES
        return self.delimiters.replace(SPACES, SPACES * is_spaced)

    # One column, by its heading

    def names(self) -> list[str]:
        """The widest of the rows that stand last above the numbers."""
        headers: list[list[str]] = [[]]
        for delimiter in self._likely_delimiters():
            above = takewhile(lambda row: not row.holds_data, self._head(delimiter))
            last = [row for row in above if not row.is_blank][-1:]
            headers += [_as_heading(row, delimiter).filled for row in last]
        return max(headers, key=len)

    def header(self, name: str, asked_at: Place) -> tuple[str, Row]:
        """The delimiter, and the row that names this column."""
        found: list[tuple[str, Row]] = []
        seen = []
        for delimiter in self._likely_delimiters():
            widest_data = 0
            for row in self._head(delimiter):
                is_data = row.holds_data
                if is_data and found and found[-1][0] == delimiter:
                    break
                # A row of numbers may be the heading, but not from the middle of its table.
                if not is_data or row.width > widest_data:
                    heading = _as_heading(row, delimiter)
                    seen += heading.filled
                    named = (each for each in (heading, row) if _matches(name, each))
                    found += [(delimiter, each) for each in islice(named, 1)]
                widest_data = max(widest_data, is_data * row.width) * (not row.is_blank)
        if not found:
            mend = suggestion(name, seen, "the file needs a header row that names it")
            raise asked_at.error(f"{self.file} has no column '{excerpt(name)}'{mend}")
        # A title may repeat the name; the header is the wider of the two, or the later.
        return max(found, key=lambda header: (len(header[1].filled), header[1].line))

    def column(self, name: str, decimal: str | None, asked_at: Place) -> Excerpt:
        delimiter, heading = self.header(name, asked_at)
        column, *others = _matches(name, heading)
        if others:
            raise Place(self.file, heading.line, name).error("two columns have this name")
        below = [row for row in self.rows(delimiter) if row.line > heading.line]
        body = without_notes(below, column, self.file, self.warn)
        frame = Frame(heading, body, heading.width, range(column, column + 1))
        return self._excerpt(frame, delimiter, decimal, name)

    # The whole table

    def table(
        self, decimal: str | None, header: bool | None, shape: tuple[int, ...] | None
    ) -> Excerpt:
        """The cells that are no title, heading, label or note. `shape` is that declared."""
        delimiter = self._delimiter()
        if delimiter == "," and self._has_decimal_commas(decimal, shape):
            delimiter, decimal = ONE_COLUMN, decimal or ","
        frame = find_frame(self.rows(delimiter), header, self.file, self.warn)
        return self._excerpt(frame, delimiter, decimal, "")

    def _delimiter(self) -> str:
        """The first that parts most of the lines with numbers."""
        if len(self.delimiters) == 1:
            return self.delimiters
        data = {
            delimiter: [row for row in self._head(delimiter) if row.holds_data and not row.is_note]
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
        above = [row for row in self._head(SPACES) if row.line < wide[0].line and row.cells]
        if (
            len({row.width for row in numeric}) > 1
            or any(cell[0] == "0" for row in wide for cell in row.cells)
            or (above and _as_heading(above[-1], SPACES).width == 1)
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

    def _has_decimal_commas(self, decimal: str | None, shape: tuple[int, ...] | None) -> bool:
        """Whether lines such as 1,5 are one column, not two."""
        rows = [row for row in self.rows(",") if not row.is_blank and not row.is_note]
        first = next(k for k, row in enumerate(rows) if row.holds_data)
        heading_width = rows[first - 1].width if first else 0
        if decimal == "." or heading_width > 1:
            return False
        data = [row for row in rows[first:] if len(row.cells) != 1 or is_number(row.cells[0])]
        if not all(len(row.cells) <= 2 and _is_comma_number(row.cells) for row in data):
            return False
        if decimal or shape == (len(data),):
            return True
        at = Place(self.file, next(row.line for row in data if len(row.cells) == 2))
        if any(len(row.cells) == 1 for row in data):
            self.warn(at, "read as one column with decimal commas; say `decimal: ','` to settle it")
            return True
        if heading_width:
            raise at.error(
                "two cells under one heading, or a decimal comma? Say `decimal: '.'` or ','"
            )
        return False

    # Cells

    def _excerpt(self, frame: Frame, delimiter: str, decimal: str | None, name: str) -> Excerpt:
        body, columns = self._checked(frame, name), frame.columns

        def place(k: int) -> Place:
            row, column = divmod(k, len(columns))
            return Place(self.file, body[row].line, name or f"column {columns[column] + 1}")

        def neighbours() -> Iterator[str]:
            return (cell for row in body for cell in row.cells if "," in cell or "." in cell)

        cells = [cell for row in body for cell in row.cells[columns.start : columns.stop]]
        has_commas = "," in self.text and (delimiter != "," or '"' in self.text)
        reader = NumberReader(delimiter, decimal, has_commas, neighbours, self.warn)
        values = reader.read(cells, len(columns), place).reshape(-1, len(columns))
        totals = _totals(body) if len(columns) < frame.width else {}
        return Excerpt(values, [row.line for row in body], frame.heading, totals)

    def _checked(self, frame: Frame, name: str) -> list[Row]:
        body, width = [row for row in frame.body if not row.is_blank], frame.width
        if width == 1 and body:
            # In a file of one column, an empty row among the numbers is a missing cell.
            body = [row for row in frame.body if body[0].line <= row.line <= body[-1].line]
        for row in body:
            if len(row.cells) < width:
                raise Place(self.file, row.line, name).error("a cell is missing; fill it in")
            if len(row.cells) > width and row.width > width:
                raise Place(self.file, row.line, name).error(
                    "more cells than the header has; with decimal commas, separate by semicolons"
                )
        return body


def _words(line: str) -> list[str]:
    if line.isascii() and '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in WORD.findall(line.rstrip("\n"))]


def _as_heading(row: Row, delimiter: str) -> Row:
    """Without the # that numpy.savetxt puts before it."""
    if not row.is_comment:
        return row
    first = row.cells[0].strip()[1:]
    return Row(row.line, row.cells[1:] if delimiter == SPACES else [first or "#", *row.cells[1:]])


def _matches(name: str, heading: Row) -> list[int]:
    exact = [k for k, cell in enumerate(heading.cells) if cell.strip() == name]
    return exact or [k for k, cell in enumerate(heading.cells) if _folded(cell) == _folded(name)]


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _is_comma_number(cells: list[str]) -> bool:
    fraction_follows = len(cells) == 1 or (cells[1][:1].isdigit() and "." not in cells[1])
    whole = cells[0].strip()
    is_whole = "," not in whole and ("." not in whole or bool(GROUPED["."].fullmatch(whole)))
    return fraction_follows and is_whole and is_number(",".join(cells))


def _are_spaced_commas(rows: list[Row]) -> bool:
    """Whether the lines are such as `1,5 2,5`, and not `1, 5` or `1 234,5`."""
    words = [cell for row in rows for cell in row.cells]
    are_numbers = all(
        word == word.strip(",") and word.count(",") < 2 and is_number(word) for word in words
    )
    return are_numbers and any(sum("," in cell for cell in row.cells) > 1 for row in rows)


def _totals(body: list[Row]) -> dict[int, str]:
    """By the labels in the first two columns, since a row's number may come before its name."""
    cells = {cell for row in body for cell in row.cells[:2]}
    labels = {cell for cell in cells if cell[:1] > "9" and TOTAL.fullmatch(cell.strip())}
    if not labels:
        return {}
    return {k: cell for k, row in enumerate(body) for cell in row.cells[:2] if cell in labels}
