"""Settings of the whole process, for the command line and its workers, not for the library."""

import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import util

YOUNG_OBJECTS = 100_000  # between collections; Python's 700 costs a fifth of an import
# From glibc's malloc.h. By default every large array is mapped and faulted in afresh.
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, KEPT_BYTES = -1, -3, 2**30
OLD_MMAP_LIMIT = 2**25  # glibc 2.34 and older refuse a higher threshold
PAGED_BYTES = 2**28  # of the heap; enough for a model of 100,000 variables
# scipy's import touches every name in numpy, and so would load these, in a third of its time.
SELDOM_USED = ("f2py", "testing", "polynomial", "ma")


def tune_process() -> None:
    # The matrices are small or sparse; BLAS threads would only get in each other's way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(YOUNG_OBJECTS)
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            keep_freed_memory(mallopt)


def keep_freed_memory(mallopt: Callable[[int, int], int]) -> None:
    # Either setting stops glibc from raising the mapping threshold by itself. So the trimming one
    # alone would leave that at 128 kB, which is slower than doing nothing.
    if mallopt(M_MMAP_THRESHOLD, KEPT_BYTES) or mallopt(M_MMAP_THRESHOLD, OLD_MMAP_LIMIT):
        mallopt(M_TRIM_THRESHOLD, KEPT_BYTES)


def defer_numpy_extras() -> None:
    """Before scipy is imported: leave numpy's larger submodules unread until they are used."""
    import numpy

    for name in SELDOM_USED:
        full_name = f"numpy.{name}"
        if full_name not in sys.modules and (spec := util.find_spec(full_name)) and spec.loader:
            spec.loader = util.LazyLoader(spec.loader)
            module = sys.modules[full_name] = util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)


def prefer_large_pages() -> None:
    """Faulting small pages in takes a tenth of a large run.

    numpy asks for large pages under a large array, and that holds for whatever takes its place in
    the heap. Untouched, it takes addresses but no memory.
    """
    if sys.platform == "linux":
        import resource

        import numpy

        if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
            with suppress(MemoryError):
                numpy.empty(PAGED_BYTES, numpy.uint8)
