"""A sheet of a workbook as delimited text, a line for each row, so that it is read as CSV is."""

import csv
import datetime
import io
import re
import zipfile
import zlib
from typing import Any

from dualsolve.core.errors import Place, excerpt, listed, suggestion
from dualsolve.files import limits
from dualsolve.files.cells import Warn
from dualsolve.files.spec import FileSpec

DELIMITER = "\t"
SHEETS_IN_A_MESSAGE = 8
LARGEST_WHOLE = 1e15  # a spreadsheet keeps fifteen digits
FILLED_CELL = rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]{1,9})"[^>/]*>'
ZIP_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def sheet_text(data: bytes, file: str, spec: FileSpec, warn: Warn) -> tuple[str, str]:
    """The text, and what to call it in a message."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _require_small(data, Place(file))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        name = _chosen(book, file, spec, warn)
        sheet = book.get_sheet_by_name(name)
        rows, (above, _) = sheet.to_python(), sheet.start or (0, 0)
    except (CalamineError, *ZIP_DAMAGE) as error:
        message = f"cannot read {file} as a workbook ({excerpt(str(error))})"
        raise spec.place.error(f"{message}; save it again as .xlsx, with no password") from None
    text = io.StringIO()
    lines = csv.writer(text, delimiter=DELIMITER, lineterminator="\n")
    lines.writerows(map(_text, row) for row in rows)
    return "\n" * above + text.getvalue(), f"{file} ({name})" if book.sheet_names[1:] else file


def _chosen(book: Any, file: str, spec: FileSpec, warn: Warn) -> str:
    from python_calamine import SheetVisibleEnum

    names: list[str] = book.sheet_names
    known = listed(map(excerpt, names[:SHEETS_IN_A_MESSAGE]), len(names))
    if (wanted := spec.sheet) is None:
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if not shown:
            raise spec.place.error(f"{file} shows no sheet; name one by `sheet`")
        if len(shown) > 1:
            warn(spec.place, f"the first sheet of {file} is read; say `sheet`, one of {known}")
        return str(shown[0])
    alike = [name for name in names if name.strip().casefold() == wanted.casefold()]
    if not alike:
        mend = suggestion(wanted, names, f"it has {known}")
        raise spec.place.error(f"{file} has no sheet '{excerpt(wanted)}'{mend}")
    return alike[0]


def _require_small(data: bytes, place: Place) -> None:
    """A sheet is read as the whole rectangle round its cells, so one stray cell can fill memory."""
    if not zipfile.is_zipfile(stream := io.BytesIO(data)):
        return
    with zipfile.ZipFile(stream) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.DATA_BYTES:
            raise place.error(f"it unpacks to more than the limit of {limits.DATA_BYTES:,} bytes")
        for name in archive.namelist():
            if "worksheets/" in name and (cells := re.findall(FILLED_CELL, archive.read(name))):
                letters = max({column for column, _ in cells}, key=lambda c: (len(c), c))
                width = sum((c - ord("@")) * 26**k for k, c in enumerate(reversed(letters)))
                height = max(int(row) for _, row in cells)
                if width * height > limits.MEMBERS:
                    raise place.error(
                        f"a sheet reaches to {letters.decode()}{height}, which is more than the "
                        f"limit of {limits.MEMBERS:,} cells; clear any stray cell"
                    )


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell if cell.isprintable() else " ".join(cell.split())
    if isinstance(cell, int | float):
        is_whole = abs(cell) < LARGEST_WHOLE and cell == int(cell)
        return str(int(cell)) if is_whole else repr(cell)
    if isinstance(cell, datetime.datetime | datetime.time) and not cell.second:
        return str(cell.isoformat(timespec="minutes")).replace("T", " ")
    return str(cell)
