"""LP files, read by HiGHS, whose log is searched for whatever it passed over."""

import logging
import re
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Indices, Sparse, Vector
from dualsolve.core.errors import Place, excerpt
from dualsolve.core.sparsity import Pattern
from dualsolve.files.pacing import paced
from dualsolve.loading.lp_parsing import LOG, MODEL, NEGLIGIBLE, Parsed, parse
from dualsolve.loading.lp_slips import Outline
from dualsolve.loading.matrices import (
    SEMI_CONTINUOUS,
    Matrices,
    place_of,
)

log = logging.getLogger("dualsolve")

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
    outline = Outline(text, file)
    read = _parsed(outline)
    columns, cost, lower, upper = (read[key] for key in ("columns", "cost", "lower", "upper"))
    n, m = len(cost), len(read["rows"])
    hessian = sparse.tril(_matrix(read["hessian"], (n, n)))
    jacobian = _matrix(read["jacobian"], (m, n))
    is_idle = (cost == 0) & (np.diff(jacobian.indptr) == 0)
    outline.check_names(columns, [columns[k] for k in np.flatnonzero(is_idle).tolist()])
    outline.check_bounds()
    for k in np.flatnonzero(read["semi_continuous"])[:1].tolist():
        raise place_of(columns[k], text, file, last=True).error(SEMI_CONTINUOUS)
    # HiGHS lets a wider bound override Binary.
    is_binary = np.fromiter(map(outline.binaries().__contains__, paced(columns)), bool, n)
    return Matrices(
        sense=read["sense"],
        columns=columns,
        rows=[name or f"c{k + 1}" for k, name in enumerate(paced(read["rows"]))],
        constant=read["constant"],
        cost=cost,
        hessian=Pattern.of(hessian),
        jacobian=Pattern.of(jacobian),
        lower=np.where(is_binary, np.maximum(lower, 0), lower),
        upper=np.where(is_binary, np.minimum(upper, 1), upper),
        integer=read["integer"],
        row_lower=read["row_lower"],
        row_upper=read["row_upper"],
    )


def _parsed(outline: Outline) -> Parsed:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, MODEL)
        copy.write_text(outline.text, encoding="utf-8")
        read = parse(Path(folder))
        said = Path(folder, LOG).read_text(encoding="utf-8", errors="replace")
    for kind, message, line in LOG_ENTRY.findall(said.replace(str(copy), outline.file)):
        if DROPPED.search(message):
            log.warning(
                "%s: coefficients of %g or less are taken as zero", outline.file, NEGLIGIBLE
            )
        elif "not shown" in message:  # it tells only its first ten warnings
            outline.refuse_constants()
        elif kind == "ERROR" or SKIPPED.search(message):
            raise _explained(message, int(line or 0), outline)
    if read is None:
        raise Place(outline.file).error("not a valid LP file")
    return read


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


def _matrix(packed: tuple[Vector, Indices, Indices], shape: tuple[int, int]) -> Sparse:
    values, rows, starts = packed
    if len(starts) <= 1:
        return sparse.csc_array(shape)
    starts = np.pad(starts, (0, shape[1] + 1 - len(starts)), "edge")
    matrix = sparse.csc_array((values, rows, starts), shape)
    matrix.eliminate_zeros()
    return matrix
