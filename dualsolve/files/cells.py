"""From the text of a spreadsheet's cells to numbers. What is ambiguous is refused or told."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from dualsolve.core.arrays import Vector, joined
from dualsolve.core.errors import Place, ProblemError, excerpt
from dualsolve.core.records import value_record
from dualsolve.files.pacing import paced, slices

MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "?", "#n/a", "#value!", "#div/0!"}
# These may also be a label or a heading among others.
PLACEHOLDER = re.compile(
    r"t\.?b\.?[acd]\.?|to ?do|unknown|missing|pending|nil|n\.? ?[ad]\.?|n/d|x{2,}|[-—?.…*]+"
    r"|#[a-z/0]+[!?]|#{2,}|err:\d+",
    re.IGNORECASE,
)
# Spreadsheets spell their errors in capitals, in each language: #REF!, #BEZUG!, #¡DIV/0!, #ИМЯ?.
# Only #N/A and its translations end in no mark. LibreOffice also has numbered ones, as Err:502.
ERROR = re.compile(
    r"#[¡¿]?[^\W\d_][\w/.]*\s?[!?]|#(?:[^\W\d]/[^\W\d]|NV|YOK|BRAK|HIÁNYZIK|NEDOSTUPNÝ"
    r"|NENÍ_K_DISPOZICI|GETTING_DATA)|(?P<numbered>(?:Err|Erro|Errore|Fehler|Fout) ?:[57]\d\d)"
)
NO_VALUE = "#UNCALCULATED!"  # stands for a formula that was saved without its value
ADDRESS_MARK = "\0"  # between an error and its cell's address; no file's text holds one
NUMERIC = re.compile(r"[-+]?(?:[0-9.,' ]*[0-9][.,]?(?:e[-+]?[0-9]+)?|inf(?:inity)?)", re.I)
BEGINS_AS_NUMBER = re.compile(r"(?:[-+~≈<>≤≥=±(.,'$€£¥₹ ]|ca?\.|approx\.?)*[0-9]", re.I)
GROUPED = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{mark}' ][0-9]{{3}})+") for mark in ".,"}
OTHER_MARK = {".": ",", ",": "."}
PLAIN_SIGNS = str.maketrans("−–\u00a0\u202f\u2009’", "--   '")
CURRENCIES = "$€£¥₹₩₽₺₪"
UNIT = re.compile(f"[%{CURRENCIES}]")
WITH_UNIT = re.compile(rf"([-+]?) ?([{CURRENCIES}]?) *(.*?) *([%{CURRENCIES}]?)", re.DOTALL)

Warn = Callable[[Place, str], None]
PlaceOf = Callable[[int], Place]


def plain(cell: str) -> str:
    return cell.translate(PLAIN_SIGNS).strip()


def figure_and_unit(cell: str) -> tuple[str, str]:
    """'-5' and '$' of '-$5'. The unit is a percent sign, a currency's sign, or empty."""
    cell = plain(cell)
    if not UNIT.search(cell):
        return cell, ""
    is_debit = cell[0] + cell[-1] == "()"  # as accountants write a negative sum
    parts = WITH_UNIT.fullmatch(f"-{cell[1:-1]}" if is_debit else cell)
    if not parts or len(parts[2] + parts[4]) != 1:
        return cell, ""
    return parts[1] + parts[3], parts[2] + parts[4]


def is_number(cell: str) -> bool:
    return bool(NUMERIC.fullmatch(figure_and_unit(cell)[0]))


def is_missing(cell: str) -> bool:
    return plain(cell).casefold() in MISSING


def is_placeholder(cell: str) -> bool:
    return is_missing(cell) or bool(PLACEHOLDER.fullmatch(plain(cell))) or is_error(cell)


def is_error(cell: str) -> bool:
    found = ERROR.fullmatch(text := cell.partition(ADDRESS_MARK)[0].strip())
    return bool(found and (found["numbered"] or text.isupper()))


def may_hold_errors(cells: Iterable[str]) -> bool:
    """A quick test, which spares most cells a look of their own."""
    text = " ".join(cells)
    return "#" in text or ":5" in text or ":7" in text


def with_address(error: str, sheet: str, row: int, column: int) -> str:
    """The row and the column count from 0."""
    letters = ""
    while column >= 0:
        column, letter = divmod(column, 26)
        letters, column = chr(ord("A") + letter) + letters, column - 1
    return f"{error}{ADDRESS_MARK}cell {letters}{row + 1} of sheet '{excerpt(sheet)}'"


def error_in(cell: str, place: Place) -> ProblemError:
    error, _, address = cell.strip().partition(ADDRESS_MARK)
    where = address or "this cell"
    if error == NO_VALUE:
        return place.error(
            f"{where} holds a formula that was saved without its value; "
            "recalculate the workbook in a spreadsheet program, and save it"
        )
    return place.error(f"{where} holds the error {excerpt(error)}; correct it")


def refuse_errors(cells: Sequence[str], place: PlaceOf) -> None:
    for some in slices(len(cells)):
        if may_hold_errors(cells[some]):
            for k, cell in enumerate(cells[some], some.start):
                if is_error(cell):
                    raise error_in(cell, place(k))


@value_record
class NumberReader:
    """Reads the cells of one file."""

    delimiter: str
    decimal: str | None
    has_commas: bool  # whether any cell of the file may hold one
    neighbours: Callable[[], Iterable[str]]  # the file's cells, which may settle the decimal mark
    warn: Warn

    def read(self, cells: list[str], width: int, place: PlaceOf) -> Vector:
        """`cells` run along the rows of a table so wide."""
        if self.decimal != "," or not cells:
            try:
                values = joined(
                    [np.array(cells[k], dtype=float) for k in slices(len(cells))], float
                )
            except ValueError:
                pass  # the careful way finds the cell
            else:
                is_plain = np.isfinite(values).all() and "_" not in "".join(cells)
                is_sure = self.decimal or not (self.has_commas or self.delimiter == ";")
                if is_plain and (is_sure or self._mark(map(str.strip, cells), place) == "."):
                    return values
        refuse_errors(cells, place)
        figures, units = [], []
        for k, cell in enumerate(paced(cells)):
            figure, unit = figure_and_unit(cell)
            figures.append(figure)
            units.append(unit)
            if is_missing(figure):
                raise place(k).error("a cell is missing; fill it in")
            if not NUMERIC.fullmatch(figure):
                raise place(k).error(f"'{excerpt(cells[k])}' is not a plain number, such as -1.5")
        mark = self.decimal or self._mark(figures, place, "".join(set(units)))
        values = np.array([_number(each, mark, place, k) for k, each in enumerate(paced(figures))])
        if any(units):
            self._warn_of_mixed(np.array(units), values != 0, width, place)
        return np.where(np.array(units) == "%", values / 100, values)

    def _mark(self, figures: Iterable[str], place: PlaceOf, units: str = "") -> str:
        doubtful: tuple[int, str] | None = None
        for k, figure in enumerate(paced(figures)):
            if mark := _evident_mark(figure):
                return mark
            if ("," in figure or "." in figure) and (not doubtful or "," not in doubtful[1]):
                doubtful = (k, figure) if "," in figure else doubtful or (k, figure)
        if doubtful is None:
            return "."
        k, figure = doubtful
        others = (figure_and_unit(cell)[0] for cell in paced(self.neighbours()))
        marks = {_evident_mark(other) for other in others if NUMERIC.fullmatch(other)} - {None}
        is_usual = "," not in figure and self.delimiter != ";" and not units.strip("%")
        if is_usual and "," not in marks:
            return "."
        if len(marks) == 1 and (mark := marks.pop()):
            self.warn(
                place(k),
                f"'{figure}' is read as {_number(figure, mark, place, k):g}, since other cells "
                f"have the decimal mark '{mark}'; say `decimal` beside `file` to settle it",
            )
            return mark
        if is_usual:
            self.warn(
                place(k),
                f"'{figure}' is read with a decimal point, but other cells have decimal commas; "
                "say `decimal` beside `file` to settle it",
            )
            return "."
        if not marks and "," in figure and units in ("$", "£"):
            return "."
        raise place(k).error(
            f"'{figure}' may have a decimal mark or a thousands separator; "
            "say `decimal: '.'` or `decimal: ','` beside `file`"
        )

    def _warn_of_mixed(self, units: Vector, counts: Vector, width: int, place: PlaceOf) -> None:
        """Is 3 below 5% meant as 3%? A zero is the same in any unit."""
        for column in range(width):
            cells = column + width * np.flatnonzero(counts[column::width])
            for k in cells[units[cells] != units[cells[:1]]][:1].tolist():
                first, other = (
                    f"'{units[at]}'" if units[at] else "no sign" for at in (cells[0], k)
                )
                self.warn(
                    place(k),
                    f"this cell has {other}, but line {place(int(cells[0])).line} has {first}; "
                    "each is read as it stands, and 5% is 0.05",
                )
                return


def _evident_mark(figure: str) -> str | None:
    """The decimal mark, if this figure allows only one."""
    if (last := max(figure.rfind("."), figure.rfind(","))) < 0:
        return None
    mark = figure[last]
    is_grouped = GROUPED[mark].fullmatch(figure)
    if figure.count(mark) > 1:
        return OTHER_MARK[mark] if is_grouped else None  # else a date, or a list
    return None if is_grouped else mark


def _number(cell: str, mark: str, place: PlaceOf, k: int) -> float:
    whole, _, fraction = cell.partition(mark)
    if GROUPED[OTHER_MARK[mark]].fullmatch(whole):
        whole = re.sub(r"[.,' ]", "", whole)
    try:
        value = float(f"{whole}.{fraction}" if fraction else whole)
        if OTHER_MARK[mark] not in whole and (math.isfinite(value) or "inf" in cell.lower()):
            return value
    except ValueError:
        pass
    raise place(k).error(f"'{excerpt(cell)}' is not a number with the decimal mark '{mark}'")
