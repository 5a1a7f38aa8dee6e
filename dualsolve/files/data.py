"""The data files that a problem names: CSV, .npy, and sparse .npz and Matrix Market."""

import io
import zipfile
import zlib
from pathlib import Path

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Matrix, Sparse
from dualsolve.core.errors import Place, excerpt
from dualsolve.files import limits
from dualsolve.files.document import Node, as_fields, as_text
from dualsolve.files.limits import require_few
from dualsolve.files.spreadsheet import Spreadsheet
from dualsolve.files.text import decode, read_bytes, unpacked

Table = Sparse  # or a dense array
DATA_KEYS = ["file", "column", "decimal"]

# What numpy, scipy and zipfile raise on a damaged file.
DAMAGE = (
    ValueError, OSError, EOFError, KeyError, TypeError, OverflowError, RuntimeError, SyntaxError,
    zipfile.BadZipFile, zlib.error,
)  # fmt: skip


class DataFiles:
    """Reads each file once, from the problem's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._sheets: dict[str, Spreadsheet] = {}

    def content(self, name: str, place: Place) -> bytes:
        return read_bytes(self.folder / name.replace("\\", "/"), limits.DATA_BYTES, place)

    def load(self, node: Node) -> Table:
        fields = as_fields(node, DATA_KEYS)
        if "file" not in fields:
            raise node.place.error("a data parameter needs `file: PATH`")
        name, place = as_text(fields["file"]), node.place
        kind = Path(name.lower().removesuffix(".gz")).suffix
        if kind in (".xls", ".xlsx", ".ods"):
            raise place.error(f"{excerpt(name)} is a workbook; save the sheet as CSV")
        if kind in (".npy", ".npz", ".mtx"):
            if len(fields) > 1:
                raise place.error("`column` and `decimal` apply only to CSV files")
            return self._array(name, kind, place)
        decimal = as_text(fields["decimal"]) if "decimal" in fields else None
        if decimal not in (None, ".", ","):
            raise place.error("`decimal` is '.' or ',', in quotes")
        if name not in self._sheets:
            file = str(self.folder / name)
            data = unpacked(self.content(name, place), place)
            self._sheets[name] = Spreadsheet(decode(data, file), file)
        if "column" in fields:
            return self._sheets[name].column(as_text(fields["column"]), decimal, place)
        table = self._sheets[name].table(decimal)
        return table.ravel() if 1 in table.shape else table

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
