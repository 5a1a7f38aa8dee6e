"""rslab: a sparse LDLᵀ by dense blocks, with pivoting inside each. Matrices as in `simplicial`."""

import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from importlib import util
from threading import TIMEOUT_MAX, Timer
from typing import Any

import numpy as np

from dualsolve.core.arrays import Vector, all_finite
from dualsolve.core.deadline import checkpoint, seconds_left
from dualsolve.core.sparsity import Pattern
from dualsolve.core.stand_ins import is_working
from dualsolve.linear.simplicial import (
    Simplicial,
    Wrapped,
    sample_links,
    simplicial,
    solves_sample,
    upper_columns,
)

BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")
OLDEST_GLIBC = 2, 28  # that rslab's wheels run on


class Supernodal:
    """A matrix that rslab refuses goes to qdldl.

    rslab's own ways to carry on past a bad pivot change the matrix, and with it the inertia.
    """

    entries: Vector | None = None  # of the matrix that was factored last

    def __init__(self, links: Pattern) -> None:
        from scipy import sparse

        rslab = _rslab()
        self.links, self.new_interrupt = links, rslab.Interrupt
        starts, rows, sources = upper_columns(links, np.arange(links.shape[0]))
        by_column = sparse.csr_array((sources + 1.0, rows, starts), links.shape).tocsc()
        self.order = by_column.data.astype(np.intp) - 1
        self.analysis = rslab.analyze(by_column, "ldlt")
        self.factors: Any = None

    def work(self) -> float:
        return float(self.analysis.estimate_memory()["factor_flops"])

    @cached_property
    def _fallback(self) -> Simplicial | Wrapped:
        return simplicial(self.links)

    def factor(self, entries: Vector) -> None:
        self.entries, self.factors, self.is_finite = None, None, all_finite(entries)
        if self.is_finite:
            self._factor(entries)
        self.entries = entries

    def _factor(self, entries: Vector) -> None:
        for scaling in self._scalings(entries):
            with suppress(RuntimeError), _set_at_the_deadline(self.new_interrupt()) as interrupt:
                self.factors = self.analysis.factor(
                    entries[self.order], scaling=scaling, interrupt=interrupt
                )
                return
            checkpoint()
        self._fallback.factor(entries)

    def _scalings(self, entries: Vector) -> Iterator[str | Vector]:
        """rslab refuses a badly scaled 2 by 2 pivot, least often on a unit diagonal."""
        if (diagonal := entries[self.links.size :]).all():
            yield 1 / np.sqrt(np.abs(diagonal))
        yield "one_pass"

    def negative_pivots(self) -> int:
        if self.factors is None:
            return self._fallback.negative_pivots() if self.is_finite else -1
        _, negative, zero = self.factors.inertia
        return -1 if zero else int(negative)

    def solve(self, b: Vector) -> Vector:
        if self.factors is None:
            return self._fallback.solve(b) if self.is_finite else np.full(len(b), np.nan)
        return np.asarray(self.factors.solve(b))


@cache
def has_rslab() -> bool:
    """Its lack is no fault on a platform for which it has no wheel."""
    if not _has_wheel() and not util.find_spec("rslab"):
        return False
    return is_working(_is_right, "rslab", "qdldl")


def _has_wheel() -> bool:
    """The platforms of the marker in pyproject.toml, less the C libraries that it cannot name."""
    system, machine = sys.platform, platform.machine()
    if system == "linux" and machine in ("x86_64", "aarch64"):
        library, version = platform.libc_ver()
        return library == "glibc" and tuple(map(int, version.split(".")[:2])) >= OLDEST_GLIBC
    return system == "darwin" or (system, machine) == ("win32", "AMD64")


def _is_right() -> bool:
    """The factors must be rslab's own, since qdldl would make up for a refusal."""
    sample = Supernodal(sample_links())
    if not (sample.work() > 0 and solves_sample(sample) and sample.factors is not None):
        return False
    # A zero on the diagonal takes the other scaling: [0 1 2; 1 3 0; 2 0 5] has determinant -17.
    sample.factor(np.array([1.0, 2, 0, 3, 5]))
    return sample.factors is not None and sample.negative_pivots() == 1


def _rslab() -> Any:
    """It has one pool of threads for the process, so a program that imported it first sizes it."""
    is_first = "rslab" not in sys.modules
    import rslab

    if is_first:
        rslab.set_threads(_threads())
    return rslab


def _threads() -> int:
    """As many as BLAS was told to use, or one. The factors do not depend on it."""
    settings = (os.environ.get(name, "") for name in BLAS_THREADS)
    return next((max(1, int(setting)) for setting in settings if setting.isdecimal()), 1)


@contextmanager
def _set_at_the_deadline(interrupt: Any) -> Iterator[Any]:
    timer = Timer(min(seconds_left(), TIMEOUT_MAX), interrupt.cancel)
    timer.start()
    try:
        yield interrupt
    finally:
        timer.cancel()
