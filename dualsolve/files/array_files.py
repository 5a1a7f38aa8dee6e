"""Tables from .npy files, and sparse ones from .npz and Matrix Market."""

import io
import zipfile
import zlib

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Matrix
from dualsolve.core.errors import Place, excerpt
from dualsolve.files import limits
from dualsolve.files.limits import require_few
from dualsolve.files.readings import Table
from dualsolve.files.text import decode

# What numpy, scipy and zipfile raise on a damaged file.
DAMAGE = (
    ValueError, OSError, EOFError, KeyError, TypeError, OverflowError, RuntimeError, SyntaxError,
    zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def read_array(content: bytes, name: str, kind: str, place: Place) -> Table:
    stream = io.BytesIO(content)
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
