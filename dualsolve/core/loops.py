"""scipy's compiled loops, reached directly.

Going through a sparse matrix costs ten times a small product, and importing any part of scipy takes
longer than most solves. These modules are not public, so each has a stand-in.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module, machinery, util
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
TO_LAST_DIGITS = 1e-300, 4 * sys.float_info.epsilon  # the least tolerances that brentq takes


def scipy_sparse() -> Any:
    """The package, for the runs that need more than its loops."""
    return import_module("scipy.sparse")


def _plain_scatter(
    count: int, rows: Array, columns: Array, entries: Array, x: Array, out: Array
) -> None:
    out += np.bincount(rows, entries * x[columns], len(out))


def _plain_rows(
    m: int, n: int, starts: Array, columns: Array, entries: Array, x: Array, out: Array
) -> None:
    out += scipy_sparse().csr_array((entries, columns, starts), (m, n)) @ x


def _compiled(package: str, module: str) -> Any:
    """One compiled module of a package, without the rest. None if it cannot be had so."""
    name, scipy = f"scipy.{package}.{module}", util.find_spec("scipy")
    if name in sys.modules or not (scipy and scipy.origin):
        return sys.modules.get(name)
    folder = Path(scipy.origin).parent / package
    with suppress(ImportError):  # on Windows it is scipy itself that finds the libraries
        if spec := machinery.PathFinder.find_spec(name, [str(folder)]):
            found = util.module_from_spec(spec)
            sys.modules.pop(name, None)  # it enters itself, which is left to its package
            return found
    return None


@cache
def _zeros() -> Any:
    return _compiled("optimize", "_zeros")


def brent(function: Callable[[float], float], low: float, high: float, steps: int) -> float:
    """A root between two ends, to the last digits or as near as so many steps come."""
    settings = *TO_LAST_DIGITS, steps
    if hasattr(_zeros(), "_brentq"):
        return float(_zeros()._brentq(function, low, high, *settings, (), False, False))
    return float(
        import_module("scipy.optimize").brentq(function, low, high, (), *settings, disp=False)
    )


blas = _compiled("linalg", "_fblas") or import_module("scipy.linalg.blas")
lapack = _compiled("linalg", "_flapack") or import_module("scipy.linalg.lapack")
_products = _compiled("sparse", "_sparsetools")
# Each adds a matrix times x to `out`, and checks no length.
add_by_entries = getattr(_products, "coo_matvec", _plain_scatter)
add_by_rows = getattr(_products, "csr_matvec", _plain_rows)
