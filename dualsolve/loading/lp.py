"""LP files, read by HiGHS, whose log is searched for whatever it passed over."""

import logging
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Sparse
from dualsolve.core.errors import Place, excerpt
from dualsolve.core.sparsity import Pattern
from dualsolve.loading.lp_slips import Outline
from dualsolve.loading.matrices import (
    SEMI_CONTINUOUS,
    Matrices,
    place_of,
)

log = logging.getLogger("dualsolve")

NEGLIGIBLE = 1e-12  # HiGHS cannot keep smaller coefficients
SETTINGS = {"log_to_console": False, "small_matrix_value": NEGLIGIBLE, "large_matrix_value": 1e300}
LOG_ENTRY = re.compile(r"^(ERROR|WARNING): +(.*)(?:\n *--> .*:(\d+):\d+)?", re.M)
# HiGHS goes on after skipping what it cannot place, which would solve a different problem.
SKIPPED = re.compile(r"ignored|same name|duplicate", re.IGNORECASE)
# Each is known by HiGHS's words for it, or by its line.
UNSUPPORTED = [
    (re.compile(pattern, re.IGNORECASE), kind, instead)
    for pattern, kind, instead in (
        (
            r"^indicator con|->|=\s*[01]\s*<-",
            "indicator rows",
            "write `x - M b <= 0`, with a large M",
        ),
        (r"^SOS con", "SOS sets", "write them with binary variables"),
        (r"^quadratic con", "quadratic rows in an LP file", "use a YAML or an .nl file"),
        (r"^\s*(lazy\s+constraints|user\s+cuts)", "lazy rows and cuts", "delete this heading"),
    )
]
DROPPED = re.compile(r"\|values?\| in .* 1e-12")  # entries so small that it always drops them


def read_lp(text: str, file: str) -> Matrices:
    import highspy  # slow to import, and an MPS file does without

    outline = Outline(text, file)
    model = _parsed(highspy, outline)
    lp, n, m = model.lp_, model.lp_.num_col_, model.lp_.num_row_
    columns = list(lp.col_names_)
    kinds = np.array([int(kind) for kind in lp.integrality_] or np.zeros(n))
    cost = np.array(lp.col_cost_)
    hessian = sparse.tril(_matrix(model.hessian_, (n, n)))
    jacobian = _matrix(lp.a_matrix_, (m, n))
    is_idle = (cost == 0) & (np.diff(jacobian.indptr) == 0)
    outline.check_names(columns, [columns[k] for k in np.flatnonzero(is_idle).tolist()])
    outline.check_bounds()
    for k in np.flatnonzero(kinds > int(highspy.HighsVarType.kInteger))[:1].tolist():
        raise place_of(columns[k], text, file, last=True).error(SEMI_CONTINUOUS)
    # HiGHS lets a wider bound override Binary.
    is_binary = np.fromiter(map(outline.binaries().__contains__, columns), bool, n)
    lower, upper = np.array(lp.col_lower_), np.array(lp.col_upper_)
    return Matrices(
        sense=-1 if lp.sense_ == highspy.ObjSense.kMaximize else 1,
        columns=columns,
        rows=[name or f"c{k + 1}" for k, name in enumerate(lp.row_names_ or [""] * m)],
        constant=lp.offset_,
        cost=cost,
        hessian=Pattern.of(hessian),
        jacobian=Pattern.of(jacobian),
        lower=np.where(is_binary, np.maximum(lower, 0), lower),
        upper=np.where(is_binary, np.minimum(upper, 1), upper),
        integer=kinds != 0,
        row_lower=np.array(lp.row_lower_),
        row_upper=np.array(lp.row_upper_),
    )


def _parsed(highspy: Any, outline: Outline) -> Any:
    highs = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:
        copy, log_file = Path(folder) / "model.lp", Path(folder) / "log"
        copy.write_text(outline.text, encoding="utf-8")
        for option, value in (SETTINGS | {"log_file": str(log_file)}).items():
            highs.setOptionValue(option, value)
        status = highs.readModel(str(copy))
        highs.setOptionValue("log_file", "")
        said = log_file.read_text(encoding="utf-8", errors="replace")
    for kind, message, line in LOG_ENTRY.findall(said.replace(str(copy), outline.file)):
        if DROPPED.search(message):
            log.warning(
                "%s: coefficients of %g or less are taken as zero", outline.file, NEGLIGIBLE
            )
        elif "not shown" in message:  # it tells only its first ten warnings
            outline.refuse_constants()
        elif kind == "ERROR" or SKIPPED.search(message):
            raise _explained(message, int(line or 0), outline)
    if status == highspy.HighsStatus.kError:
        raise Place(outline.file).error("not a valid LP file")
    return highs.getModel()


def _explained(message: str, line: int, outline: Outline) -> Exception:
    place = Place(outline.file, line)
    if not line and (word := re.search(r'(?:\((?:Row|Col) |")([^")]+)[)"]', message)):
        place = place_of(word[1], outline.text, outline.file, last=True)
    mend = "correct this line" if place.line else "is the file complete, and in this format?"
    text = outline.text.split("\n")[line - 1] if line else ""
    for pattern, kind, instead in UNSUPPORTED:
        if pattern.search(message) or pattern.search(text):
            return place.error(f"{kind} are not supported; {instead}")
    if len(re.findall("[<>]", text)) > 1:
        mend = "write a row with two limits as two rows"
    elif "left-hand side" in message:
        message, mend = "a constant stands on the left of a row", "move it to the right"
    return place.error(f"{excerpt(message, 120)}; {mend}")


def _matrix(packed: Any, shape: tuple[int, int]) -> Sparse:
    starts = packed.start_
    if len(starts) <= 1:
        return sparse.csc_array(shape)
    starts += starts[-1:] * (shape[1] + 1 - len(starts))
    matrix = sparse.csc_array(
        (np.array(packed.value_, float), np.array(packed.index_, int), starts), shape
    )
    matrix.eliminate_zeros()
    return matrix
