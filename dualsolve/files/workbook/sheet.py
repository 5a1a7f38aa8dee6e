"""A sheet of a workbook as delimited text, a line for each row, so that it is read as CSV is."""

import datetime
import io
import struct
import zipfile
import zlib
from typing import Any

from dualsolve.core.errors import Place, excerpt, listed, suggestion
from dualsolve.files import limits
from dualsolve.files.cells import Warn, error_in
from dualsolve.files.overlay import Overlay, Range
from dualsolve.files.pacing import awaited, paced
from dualsolve.files.spec import FileSpec
from dualsolve.files.workbook import ods, xls, xlsb, xlsx
from dualsolve.files.workbook.laying import Sheet
from dualsolve.files.workbook.parts import Findings

SHEETS_IN_A_MESSAGE = 8
LARGEST_WHOLE = 1e15  # a spreadsheet keeps fifteen digits
ZIP_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
RECORD_DAMAGE = (struct.error, LookupError, SyntaxError)


def sheet_text(data: bytes, file: str, spec: FileSpec, warn: Warn) -> tuple[str, Overlay, str]:
    """The text, what it leaves out, and what to call it in a message."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if archive := _archive(data, Place(file)):
            data = xlsx.with_errors_as_text(archive, Place(file)) or data
        book = awaited(lambda: CalamineWorkbook.from_filelike(io.BytesIO(data)))
        name = _chosen(book, file, spec, warn)
        sheet = awaited(lambda: book.get_sheet_by_name(name))
        found = _findings(data, archive, name, book.sheet_names.index(name))
        found.merged.extend(Range(*a, *b) for a, b in sheet.merged_cell_ranges or ())
        rows = [list(map(_text, row)) for row in paced(sheet.iter_rows() if sheet.start else ())]
        del rows[: len(rows) - sheet.height]  # the empty ones above the first cell
    except (CalamineError, *ZIP_DAMAGE, *RECORD_DAMAGE) as error:
        message = f"cannot read {file} as a workbook ({excerpt(str(error))})"
        raise spec.place.error(f"{message}; save it again as .xlsx, with no password") from None
    text, overlay = Sheet(name, rows, sheet.start or (0, 0), found).laid_out()
    file = f"{file} ({name})" if book.sheet_names[1:] else file
    if overlay.errors and not text.strip('"\t\n'):
        raise error_in(overlay.errors[0].text, Place(file, overlay.errors[0].line))
    return text, overlay, file


def _archive(data: bytes, place: Place) -> zipfile.ZipFile | None:
    if data.startswith(xls.SIGNATURE) or not zipfile.is_zipfile(stream := io.BytesIO(data)):
        return None
    archive = zipfile.ZipFile(stream)
    if sum(entry.file_size for entry in archive.infolist()) > limits.DATA_BYTES:
        raise place.error(f"it unpacks to more than the limit of {limits.DATA_BYTES:,} bytes")
    return archive


def _findings(data: bytes, archive: zipfile.ZipFile | None, name: str, place: int) -> Findings:
    """The format is known by the content, as calamine knows it."""
    if archive is None:
        return xls.findings(data, place)
    if ods.CONTENT in archive.namelist():
        return ods.findings(archive, name)
    return xlsb.findings(archive, name) if xlsb.BOOK in archive.namelist() else Findings({}, [])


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


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell if cell.isprintable() else " ".join(cell.split())
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < LARGEST_WHOLE else repr(cell)
    if isinstance(cell, int):
        return str(int(cell))  # a truth value too
    if isinstance(cell, datetime.datetime | datetime.time) and not cell.second:
        return str(cell.isoformat(timespec="minutes")).replace("T", " ")
    return str(cell)
