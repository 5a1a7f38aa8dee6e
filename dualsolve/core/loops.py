"""scipy's compiled loops, reached directly.

Going through a sparse matrix costs ten times a small product, and importing any part of scipy takes
longer than most solves. These modules are not public, so each is checked, and has a stand-in.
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

from dualsolve.core.stand_ins import is_working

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


def _plain_brent(function: Callable[[float], float], low: float, high: float, steps: int) -> float:
    brentq = import_module("scipy.optimize").brentq
    return float(brentq(function, low, high, (), *TO_LAST_DIGITS, steps, disp=False))


@cache
def _compiled(package: str, module: str) -> Any:
    """One compiled module of a package, without the rest if it can be had so."""
    name, scipy = f"scipy.{package}.{module}", util.find_spec("scipy")
    if name not in sys.modules and scipy and scipy.origin:
        folder = Path(scipy.origin).parent / package
        with suppress(ImportError):  # on Windows it is scipy itself that finds the libraries
            if (spec := machinery.PathFinder.find_spec(name, [str(folder)])) and spec.loader:
                found = util.module_from_spec(spec)
                spec.loader.exec_module(found)
                sys.modules.pop(name, None)  # it may enter itself, which is left to its package
                return found
    return import_module(name)


def _checked(package: str, module: str, check: Callable[[Any], bool], stand_in: str) -> Any:
    """The compiled module if it passes the check, or else None."""
    name = f"scipy.{package}.{module}"
    is_right = is_working(lambda: check(_compiled(package, module)), name, stand_in)
    return _compiled(package, module) if is_right else None


# Each check passes its arguments by position, as the callers do. Its arithmetic is exact.


def _is_right_blas(blas: Any) -> bool:
    x, y = np.array([1.0, -4.0, 2.0]), np.array([3.0, 1.0, 5.0])
    reductions = blas.dasum(x), blas.idamax(x), blas.ddot(x, y)
    return bool(reductions == (7, 1, 9) and blas.daxpy(x, y, 3, 2.0).tolist() == [5, -7, 9])


def _is_right_lapack(lapack: Any) -> bool:
    """The lower triangle of [0 2 0; 2 0 0; 0 0 -4], which has a pivot of each size."""
    lower = np.array([[0.0, 0, 0], [2, 0, 0], [0, 0, -4]], order="F")
    factors, pivots, singular = lapack.dsytrf(lower, 1, 3, 1)
    if singular or pivots.tolist() != [-2, -2, 3] or factors[2, 2] != -4:
        return False
    return bool(lapack.dsytrs(factors, pivots, np.array([4.0, 2, -12]), 1)[0].tolist() == [1, 2, 3])


def _are_right_products(loops: Any) -> bool:
    """Each adds [0 2 0; 3 0 4] times x."""
    rows, starts, columns = np.array([[0, 1, 1], [0, 1, 3], [1, 0, 2]])
    entries, x, out = np.array([2.0, 3, 4]), np.array([1.0, 10, 100]), np.array([1.0, 2])
    loops.coo_matvec(3, rows, columns, entries, x, out)
    loops.csr_matvec(2, 3, starts, columns, entries, x, out)
    return bool(out.tolist() == [41, 808])


def _compiled_brent(
    function: Callable[[float], float], low: float, high: float, steps: int
) -> float:
    brentq = _compiled("optimize", "_zeros")._brentq
    return float(brentq(function, low, high, *TO_LAST_DIGITS, steps, (), False, False))


def _is_right_brent() -> bool:
    """It must find the root of x³ = 8, and must not raise when it runs out of steps."""
    early, root = (_compiled_brent(lambda x: x**3 - 8, 0.0, 3.0, steps) for steps in (1, 100))
    return 0 <= early <= 3 and abs(root - 2) <= 4 * TO_LAST_DIGITS[1]


@cache
def _has_compiled_brent() -> bool:
    return is_working(_is_right_brent, "scipy.optimize._zeros", "scipy.optimize.brentq")


def brent(function: Callable[[float], float], low: float, high: float, steps: int) -> float:
    """A root between two ends, to the last digits or as near as so many steps come."""
    return (_compiled_brent if _has_compiled_brent() else _plain_brent)(function, low, high, steps)


def _linear_algebra(module: str, check: Callable[[Any], bool], public: str) -> Any:
    return _checked("linalg", module, check, public) or import_module(public)


blas = _linear_algebra("_fblas", _is_right_blas, "scipy.linalg.blas")
lapack = _linear_algebra("_flapack", _is_right_lapack, "scipy.linalg.lapack")
_products = _checked("sparse", "_sparsetools", _are_right_products, "scipy.sparse")
# Each adds a matrix times x to `out`, and checks no length.
add_by_entries = _products.coo_matvec if _products else _plain_scatter
add_by_rows = _products.csr_matvec if _products else _plain_rows
