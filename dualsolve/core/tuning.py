"""Settings of the whole process, for the command line and its workers, not for the library."""

import gc
import os
import sys

YOUNG_OBJECTS = 100_000  # between collections; Python's 700 costs a fifth of sympy's import
# From glibc's malloc.h. By default every large array is mapped and faulted in afresh.
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, KEPT_BYTES = -1, -3, 2**30


def tune_process() -> None:
    # The matrices are small or sparse; BLAS threads would only get in each other's way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(YOUNG_OBJECTS)
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(M_TRIM_THRESHOLD, KEPT_BYTES)
            mallopt(M_MMAP_THRESHOLD, KEPT_BYTES)
