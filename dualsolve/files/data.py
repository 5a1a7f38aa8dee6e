"""The data files that a problem names: CSV, .npy, and sparse .npz and Matrix Market."""

import io
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Matrix
from dualsolve.core.errors import Place, excerpt
from dualsolve.files import limits
from dualsolve.files.document import Node, as_fields, as_text, as_truth
from dualsolve.files.framing import SETTLE
from dualsolve.files.limits import require_few
from dualsolve.files.readings import Reading, Table, unused_rows
from dualsolve.files.rows import Row
from dualsolve.files.spreadsheet import Excerpt, Spreadsheet, log_warning
from dualsolve.files.text import decode, read_bytes, unpacked

DATA_KEYS = ["file", "column", "decimal", "header"]

# What numpy, scipy and zipfile raise on a damaged file.
DAMAGE = (
    ValueError, OSError, EOFError, KeyError, TypeError, OverflowError, RuntimeError, SyntaxError,
    zipfile.BadZipFile, zlib.error,
)  # fmt: skip


class DataFiles:
    """Reads each file once, from the problem's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.readings: list[Reading] = []  # for the problem last compiled
        self._sheets: dict[str, Spreadsheet] = {}
        self._warned: set[tuple[Place, str]] = set()

    def content(self, name: str, place: Place) -> bytes:
        return read_bytes(self.folder / name.replace("\\", "/"), limits.DATA_BYTES, place)

    def warn(self, place: Place, message: str) -> None:
        """Once, however often a sweep compiles the problem."""
        if (place, message) not in self._warned:
            self._warned.add((place, message))
            log_warning(place, message)

    def warn_of_unused_rows(self) -> None:
        for place, message in unused_rows(self.readings):
            self.warn(place, message)

    def load(self, node: Node, shape: tuple[int, ...] | None) -> Reading:
        """`shape` is what the problem file declares, if anything."""
        fields = as_fields(node, DATA_KEYS)
        if "file" not in fields:
            raise node.place.error("a data parameter needs `file: PATH`")
        name, place = as_text(fields["file"]), node.place
        kind = Path(name.lower().removesuffix(".gz")).suffix
        if kind in (".xls", ".xlsx", ".ods"):
            raise place.error(f"{excerpt(name)} is a workbook; save the sheet as CSV")
        if kind not in (".npy", ".npz", ".mtx"):
            reading = self._from_sheet(self._sheet(name, place), fields, shape, place)
        elif len(fields) > 1:
            raise place.error("`column`, `decimal` and `header` apply only to CSV files")
        else:
            reading = Reading(place.name, str(self.folder / name), self._array(name, kind, place))
        self.readings.append(reading)
        return reading

    def _sheet(self, name: str, place: Place) -> Spreadsheet:
        if name not in self._sheets:
            file = str(self.folder / name)
            data = unpacked(self.content(name, place), place)
            self._sheets[name] = Spreadsheet(decode(data, file), file, self.warn)
        return self._sheets[name]

    def _from_sheet(
        self, sheet: Spreadsheet, fields: dict[str, Node], shape: tuple[int, ...] | None, at: Place
    ) -> Reading:
        column, decimal = (
            as_text(fields[k]) if k in fields else None for k in ("column", "decimal")
        )
        header = as_truth(fields["header"]) if "header" in fields else None
        if decimal not in (None, ".", ","):
            raise at.error("`decimal` is '.' or ',', in quotes")
        if column is None:
            found = sheet.table(decimal, header, shape)
        elif header is False:
            raise at.error("`column` names a heading, but `header` is false; remove one")
        else:
            found = sheet.column(column, decimal, at)
        table, lines = self._without_totals(found, shape, sheet.file)
        is_list = table.shape[1] == 1
        if found.heading and is_list and (column, header, shape) == (None, None, None):
            self._doubt_heading(found.heading, sheet.file, at.name, found.lines[0])
        table = table.ravel() if 1 in table.shape else table
        return Reading(at.name, sheet.file, table, column, found.heading, lines)

    def _without_totals(
        self, found: Excerpt, shape: tuple[int, ...] | None, file: str
    ) -> tuple[Matrix, list[int]]:
        """Totals are left out only where the declared size shows that they are not wanted."""
        rows = list(found.totals)
        is_unwanted = shape is not None and shape[:1] == (len(found.lines) - len(rows),)
        for row, label in list(found.totals.items())[:1]:
            fate = "is left out" if is_unwanted else "is read as data; remove it if it is none"
            self.warn(Place(file, found.lines[row]), f"the row '{excerpt(label)}' {fate}")
        if rows and is_unwanted:
            return np.delete(found.values, rows, 0), np.delete(found.lines, rows).tolist()
        return found.values, found.lines

    def _doubt_heading(self, heading: Row, file: str, name: str, first_line: int) -> None:
        """Above a single column, any word may stand for a value that is still to come."""
        words = re.findall(r"[^\W_]+", heading.quoted.casefold())
        names = re.findall(r"[^\W_]+", f"{name} {Path(file).stem}".casefold())
        is_alone = heading.width == 1 and heading.line == first_line - 1 and not heading.is_comment
        if is_alone and {w.rstrip("s") for w in words}.isdisjoint(n.rstrip("s") for n in names):
            self.warn(
                Place(file, heading.line), f"{heading.quoted} is taken as a heading; {SETTLE}"
            )

    def _array(self, name: str, kind: str, place: Place) -> Table:
        stream = io.BytesIO(unpacked(self.content(name, place), place))
        reader = {".npy": _read_npy, ".npz": _read_npz, ".mtx": _read_matrix_market}[kind]
        try:
            table = reader(stream, place)
            if table.dtype.kind not in "biuf":
                raise ValueError(f"it holds {table.dtype}, not real numbers")
            if sparse.issparse(table):
                require_few(max(table.shape), place)
                if hasattr(table, "check_format"):
                    table.check_format()
                table = table.toarray() if table.ndim == 1 else sparse.csr_array(table)
        except DAMAGE as error:
            raise place.error(f"cannot read {excerpt(name)}: {error}") from None
        table = table.astype(float)
        if np.isnan(table.data if sparse.issparse(table) else table).any():
            raise place.error(f"{excerpt(name)} has a missing value (NaN); fill it in")
        return table


def _read_npy(stream: io.BytesIO, place: Place) -> Matrix:
    is_first_version = np.lib.format.read_magic(stream) == (1, 0)
    formats = np.lib.format
    header = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
    require_few(float(np.prod(header(stream)[0], dtype=float)), place)
    stream.seek(0)
    return np.asarray(np.load(stream, allow_pickle=False))


def _read_npz(stream: io.BytesIO, place: Place) -> Table:
    with zipfile.ZipFile(stream) as archive:
        entries = archive.infolist()
        if sum(entry.file_size for entry in entries) > limits.DATA_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {limits.DATA_BYTES:,} bytes")
        if len(entries) == 1:
            return _read_npy(io.BytesIO(archive.read(entries[0])), place)
    stream.seek(0)
    return sparse.load_npz(stream)


def _read_matrix_market(stream: io.BytesIO, place: Place) -> Table:
    from scipy.io import mminfo, mmread  # slow to import

    text = decode(stream.getvalue(), place.file).encode()
    require_few(mminfo(io.BytesIO(text))[2], place)
    return mmread(io.BytesIO(text), spmatrix=False)
