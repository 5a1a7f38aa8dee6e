"""The errors, formulas without values and merged ranges of an OpenDocument spreadsheet."""

import re
import zipfile
from html import unescape

from dualsolve.files.cells import NO_VALUE, is_error
from dualsolve.files.overlay import Range
from dualsolve.files.workbook.parts import OTHER_ERROR, Findings, pieces

CONTENT = "content.xml"
COLUMNS = 2**14  # no sheet has more
# calamine, too, knows the tags by these prefixes.
ROW_END = b"</table:table-row>"
SHEET_OR_ROW = re.compile(r"<table:table(-row)?(\s[^>]*|)>")
CELL = re.compile(
    r"<table:(?:covered-)?table-cell(\s[^>]*?|)(?:/>|>(.*?)</table:(?:covered-)?table-cell>)", re.S
)
ATTRIBUTE = re.compile(r"""([\w:-]+)=(["'])(.*?)\2""", re.S)
VALUES = [f"office:{kind}value" for kind in ("", "string-", "date-", "time-", "boolean-")]
PARAGRAPH = re.compile(r"<text:p(?:\s[^>]*|)(?:/>|>([^<]*))")
COMMENT = re.compile(r"<office:annotation\b.*</office:annotation>", re.S)
MARKS = "table:formula", "-spanned", 'value-type="error"'  # a row with none is passed over


def findings(archive: zipfile.ZipFile, sheet: str) -> Findings:
    found, is_wanted, row = Findings({}, []), False, 0
    for piece in pieces(archive, CONTENT, ROW_END):
        parts = SHEET_OR_ROW.split(piece.decode(errors="replace"))
        for is_row, keys, cells in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
            if not is_row:
                is_wanted, row = unescape(_attributes(keys).get("table:name", "")) == sheet, 0
            elif is_wanted:
                height = _count(_attributes(keys), "rows-repeated") if "repeated" in keys else 1
                if any(mark in cells for mark in MARKS):
                    _add_row(found, cells, row)
                row += height
    return found


def _attributes(text: str) -> dict[str, str]:
    return {name: value for name, _, value in ATTRIBUTE.findall(text)}


def _count(attributes: dict[str, str], what: str) -> int:
    return max(1, int(attributes.get(f"table:number-{what}", 1)))  # pandas may write a span of 0


def _add_row(found: Findings, cells: str, row: int) -> None:
    column = 0
    for keys, content in CELL.findall(cells):
        is_plain = "office:value=" in keys and "#" not in content and "error" not in keys
        if is_plain and "table:number-" not in keys:
            column += 1
            continue
        attributes = _attributes(keys)
        height, width = _count(attributes, "rows-spanned"), _count(attributes, "columns-spanned")
        if height * width > 1:
            found.merged.append(Range(row, column, row + height - 1, column + width - 1))
        repeats = _count(attributes, "columns-repeated")
        if error := _error(attributes, COMMENT.sub("", content)):
            found.errors.update({(row, column + k): error for k in range(min(repeats, COLUMNS))})
        column += repeats


def _error(attributes: dict[str, str], content: str) -> str:
    paragraph = PARAGRAPH.search(content)
    shown = (paragraph and paragraph[1]) or ""
    if attributes.get("calcext:value-type") == "error":
        return shown if is_error(shown) else OTHER_ERROR
    if "table:formula" not in attributes:
        return ""
    if is_error(shown):
        return shown
    return "" if paragraph or any(name in attributes for name in VALUES) else NO_VALUE
