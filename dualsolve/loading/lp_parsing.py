"""HiGHS's parser of LP files, which can be neither interrupted nor given a time limit.

It also keeps other threads from running. So a large file is parsed in a process of its own, which
runs this module, and which can be ended.
"""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from dualsolve.core.deadline import checkpoint
from dualsolve.files.pacing import POLL_SECONDS

MODEL, LOG, RESULT = "model.lp", "log", "result"  # the files in the folder
NEGLIGIBLE = 1e-12  # HiGHS cannot keep smaller coefficients
SETTINGS = {"log_to_console": False, "small_matrix_value": NEGLIGIBLE, "large_matrix_value": 1e300}
LARGE_BYTES = 2**23  # parsed in under a second; starting a process takes a fifth of one

Parsed = dict[str, Any]


def parse(folder: Path) -> Parsed | None:
    """None for a file that is not valid; the log then says why."""
    if (folder / MODEL).stat().st_size > LARGE_BYTES and _parse_apart(folder):
        parsed: Parsed | None = pickle.loads((folder / RESULT).read_bytes())
        return parsed
    return _parse_here(folder)


def _parse_apart(folder: Path) -> bool:
    """False where no second Python can be started, as in a frozen application."""
    if not sys.executable or getattr(sys, "frozen", False):
        return False
    command, nowhere = [sys.executable, "-P", "-m", __name__, str(folder)], subprocess.DEVNULL
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    try:
        child = subprocess.Popen(
            command, env=settings, stdin=nowhere, stdout=nowhere, stderr=nowhere
        )
    except OSError:
        return False
    try:
        while child.returncode is None:
            checkpoint()
            with suppress(subprocess.TimeoutExpired):
                child.wait(POLL_SECONDS)
    finally:
        child.kill()
        child.wait()
    return child.returncode == 0


def _parse_here(folder: Path) -> Parsed | None:
    import highspy  # slow to import, and an MPS file does without

    highs = highspy.Highs()
    for option, value in (SETTINGS | {"log_file": str(folder / LOG)}).items():
        highs.setOptionValue(option, value)
    status = highs.readModel(str(folder / MODEL))
    highs.setOptionValue("log_file", "")
    if status == highspy.HighsStatus.kError:
        return None
    model = highs.getModel()
    lp = model.lp_
    kinds = np.array([int(kind) for kind in lp.integrality_] or np.zeros(lp.num_col_))
    return {
        "sense": -1 if lp.sense_ == highspy.ObjSense.kMaximize else 1,
        "columns": lp.col_names_,
        "rows": lp.row_names_ or [""] * lp.num_row_,
        "constant": lp.offset_,
        "cost": np.array(lp.col_cost_),
        "hessian": _by_columns(model.hessian_),
        "jacobian": _by_columns(lp.a_matrix_),
        "lower": np.array(lp.col_lower_),
        "upper": np.array(lp.col_upper_),
        "integer": kinds != 0,
        "semi_continuous": kinds > int(highspy.HighsVarType.kInteger),
        "row_lower": np.array(lp.row_lower_),
        "row_upper": np.array(lp.row_upper_),
    }


def _by_columns(packed: Any) -> tuple[Any, Any, Any]:
    return (
        np.array(packed.value_, float),
        np.array(packed.index_, int),
        np.array(packed.start_, int),
    )


if __name__ == "__main__":
    Path(sys.argv[1], RESULT).write_bytes(pickle.dumps(_parse_here(Path(sys.argv[1]))))
