"""scipy's compiled loops, reached directly.

Going through a sparse matrix costs ten times a small product, and importing all of scipy.linalg
for LAPACK is a sixth of a small run. Neither module is public, so each has a public stand-in.
"""

import sys
from importlib import machinery, util
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from dualsolve.core.arrays import Indices, Vector


def _plain_scatter(
    count: int, rows: Indices, columns: Indices, entries: Vector, x: Vector, out: Vector
) -> None:
    out += np.bincount(rows, entries * x[columns], len(out))


def _plain_rows(
    m: int, n: int, starts: Indices, columns: Indices, entries: Vector, x: Vector, out: Vector
) -> None:
    out += scipy.sparse.csr_array((entries, columns, starts), (m, n)) @ x


def _lapack() -> Any:
    name, folder = "scipy.linalg._flapack", Path(scipy.__file__).parent / "linalg"
    if name not in sys.modules and (spec := machinery.PathFinder.find_spec(name, [str(folder)])):
        module = util.module_from_spec(spec)
        sys.modules.pop(name, None)  # it enters itself, which is left to scipy.linalg
        return module
    from scipy.linalg import lapack

    return lapack


lapack = _lapack()
try:
    from scipy.sparse._sparsetools import coo_matvec, csr_matvec
except ImportError:
    coo_matvec, csr_matvec = _plain_scatter, _plain_rows

# Each adds a matrix times x to `out`, and checks no length.
add_by_entries, add_by_rows = coo_matvec, csr_matvec
