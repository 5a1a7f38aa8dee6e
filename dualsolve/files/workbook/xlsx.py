"""An .xlsx file whose errors and formulas without values are rewritten as text, for calamine."""

import re
import zipfile

from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place
from dualsolve.files import limits
from dualsolve.files.cells import NO_VALUE, is_error
from dualsolve.files.workbook.parts import OTHER_ERROR, pieces, repacked

FILLED_COLUMN = re.compile(rb' r="([A-Z]{1,3})[0-9]{1,9}"[^>/]*>')
FILLED_ROW = re.compile(rb' r="[A-Z]{1,3}([0-9]{1,9})"[^>/]*>')
ROW_END = b"row>"
ERROR_TYPES = b't="e"', b"t='e'"
TYPE = re.compile(rb"""\st=["'](\w+)["']""")
# In these patterns, `~` stands for the prefix that a file may give its tags.
FORMULA = rb"<~f(?:\s[^>]*)?(?:/>|(?<!/)>[^<]*</~f>)\s*"
LACKS_VALUE = FORMULA + rb"(?:</~c>|<~v\s*/>|<~v>\s*</~v>)"
HAS_VALUE = FORMULA + rb"<~v>(?!0?</)"
CELL = rb"<~c(?P<keys>\s[^>]*|)(?<!/)>\s*(?P<formula>" + FORMULA + rb")?"
CELL += rb"(?P<v><~v\s*/>|<~v>(?P<value>[^<]*)</~v>)?\s*</~c>"
TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


def with_errors_as_text(archive: zipfile.ZipFile, place: Place) -> bytes | None:
    """None if there is nothing to rewrite."""
    books = (name for name in archive.namelist() if name.lower().endswith("workbook.xml"))
    is_stale = any(TO_BE_CALCULATED.search(archive.read(name)) for name in books)
    changed = {}
    for name in archive.namelist():
        if "worksheets/" in name and name.lower().endswith(".xml"):
            sheet = _Sheet(archive, name, place)
            if (rewritten := sheet.rewritten(is_stale)) != sheet.pieces:
                changed[name] = rewritten
    return repacked(archive, changed) if changed else None


class _Sheet:
    def __init__(self, archive: zipfile.ZipFile, name: str, place: Place) -> None:
        self.pieces: list[bytes] = []
        letters, height = b"", 0
        for piece in pieces(archive, name, ROW_END):
            self.pieces.append(piece)
            letters = max({letters, *FILLED_COLUMN.findall(piece)}, key=lambda c: (len(c), c))
            height = max([height, *map(int, set(FILLED_ROW.findall(piece)))])
        # A sheet is read as the whole rectangle round its cells, so a stray one can fill memory.
        width = sum((c - ord("@")) * 26**k for k, c in enumerate(reversed(letters)))
        if width * height > limits.MEMBERS:
            raise place.error(
                f"a sheet reaches to {letters.decode()}{height}, which is more than the "
                f"limit of {limits.MEMBERS:,} cells; clear any stray cell"
            )
        root = re.search(rb"<(\w+:|)worksheet", self.pieces[0])
        self.prefix = root[1] if root else b""

    def _pattern(self, pattern: bytes) -> re.Pattern[bytes]:
        return re.compile(pattern.replace(b"~", self.prefix))

    def rewritten(self, is_stale: bool) -> list[bytes]:
        # XlsxWriter saves 0 for every formula, and asks that all be calculated on opening.
        self.has_false_zeros = is_stale and not any(
            map(self._pattern(HAS_VALUE).search, self.pieces)
        )
        doubtful = self._pattern(FORMULA if self.has_false_zeros else LACKS_VALUE)
        rewritten = []
        for piece in self.pieces:
            checkpoint()
            if any(kind in piece for kind in ERROR_TYPES) or doubtful.search(piece):
                piece = self._pattern(CELL).sub(self._cell, piece)
            rewritten.append(piece)
        return rewritten

    def _cell(self, cell: re.Match[bytes]) -> bytes:
        keys, value = cell["keys"], (cell["value"] or b"").strip()
        if not (cell["formula"] or value.startswith(b"#") or b"e" in keys):
            return cell[0]
        kind = found[1] if (found := TYPE.search(keys)) else b"n"
        is_empty_text = kind == b"str" and cell["v"]  # the value of a formula such as =""
        is_false_zero = self.has_false_zeros and kind == b"n" and value == b"0"
        if kind == b"e":
            value = value if is_error(value.decode()) else OTHER_ERROR.encode()
        elif cell["formula"] and (is_false_zero or not (value or is_empty_text)):
            value = NO_VALUE.encode()
        else:
            return cell[0]
        layout = b'<~c%b t="str"><~v>%b</~v></~c>'.replace(b"~", self.prefix)
        return layout % (TYPE.sub(b"", keys), value)
