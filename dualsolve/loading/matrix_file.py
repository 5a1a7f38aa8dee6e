"""MPS, QPS and LP files, read by HiGHS straight into matrices."""

import logging
import re
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Indices, Mask, Sparse, Vector, all_finite
from dualsolve.core.errors import Place, excerpt, suggestion
from dualsolve.core.families import SCALAR, Family, Layout
from dualsolve.core.problem import Problem, Statement
from dualsolve.core.sparsity import Pattern
from dualsolve.linear.quadratic import QuadraticFunctions

log = logging.getLogger("dualsolve")

SETTINGS = {"log_to_console": False, "small_matrix_value": 1e-12, "large_matrix_value": 1e300}
# HiGHS goes on after skipping what it cannot place, which would solve a different problem.
SKIPPED = re.compile(r"ignored|same name|duplicate", re.IGNORECASE)
NEGLIGIBLE = re.compile(r"\|values?\| in .* 1e-12")  # entries so small that it always drops them


def read_matrix_file(text: str, file: str, name: str, is_lp: bool) -> Problem:
    model, place = _parsed(text, file, is_lp), Place(file)
    lp, n, m = model.lp_, model.lp_.num_col_, model.lp_.num_row_
    if not n:
        raise place.error("there are no variables; is the file complete?")
    variables, constraints = (
        _layout(lp.col_names_, n, "x", place),
        _layout(lp.row_names_, m, "c", place),
    )
    sense = -1 if lp.sense_ == highspy.ObjSense.kMaximize else 1
    lower, upper, row_lower, row_upper = map(
        np.array, (lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_)
    )
    for layout, low, high in ((variables, lower, upper), (constraints, row_lower, row_upper)):
        for k in np.flatnonzero(~(low <= high) | np.isposinf(low) | np.isneginf(high))[:1].tolist():
            at = _place_of(layout.label(k), text, file, last=True)
            raise at.error(f"lower ({low[k]:g}) is not below upper ({high[k]:g}); correct one")
    statement = Statement(
        name=name,
        place=place.named("the objective"),
        sense=sense,
        variables=variables,
        start=np.clip(0.0, lower, upper),
        lower=lower,
        upper=upper,
        integer=_integers(lp.integrality_, variables, text, file),
        constraints=constraints,
        row_lower=row_lower,
        row_upper=row_upper,
        signs=np.ones(m),
        multipliers=np.zeros(m),
    )
    q: Vector = sense * np.array(lp.col_cost_)
    hessian = sense * sparse.tril(_matrix(model.hessian_, (n, n)))
    jacobian = _matrix(lp.a_matrix_, (m, n))
    if not all(map(all_finite, (q, hessian.data, jacobian.data, lp.offset_))):
        raise place.error("a coefficient is infinite, or 1e20 or more; rescale the model")
    if not is_lp:
        is_idle = (q == 0) & (np.diff(jacobian.indptr) == 0) & (hessian.diagonal() == 0)
        _require_declared(variables, np.flatnonzero(is_idle), text, file)
    functions = QuadraticFunctions(Pattern.of(hessian), q, sense * lp.offset_, Pattern.of(jacobian))
    return Problem.stated(statement, functions)


def _require_declared(variables: Layout, idle: Indices, text: str, file: str) -> None:
    """HiGHS takes a misspelt name under BOUNDS for a new column."""
    declared = re.split(r"(?im)^BOUNDS", text, maxsplit=1)[0] if len(idle) else ""
    words = set(declared.split())
    for name in map(variables.label, idle.tolist()):
        if not words.issuperset(name.split()):
            mend = suggestion(name, variables.by_name.keys() - {name})
            raise _place_of(name, text, file).error(f"no such name under COLUMNS{mend}")


def _parsed(text: str, file: str, is_lp: bool) -> Any:
    highs = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:
        # HiGHS goes by the suffix, and does not know .qps.
        copy, log_file = Path(folder) / ("model.lp" if is_lp else "model.mps"), Path(folder) / "log"
        copy.write_text(text, encoding="utf-8")
        for option, value in (SETTINGS | {"log_file": str(log_file)}).items():
            highs.setOptionValue(option, value)
        status = highs.readModel(str(copy))
        highs.setOptionValue("log_file", "")
        said = log_file.read_text(encoding="utf-8", errors="replace").replace(str(copy), file)
    for kind, message in re.findall(r"(?m)^(ERROR|WARNING): +(.*)$", said):
        if NEGLIGIBLE.search(message):
            log.warning("%s: coefficients of 1e-12 or less are taken as zero", file)
        elif kind == "ERROR" or SKIPPED.search(message):
            raise _explained(message, said, text, file, is_lp)
    if status == highspy.HighsStatus.kError:
        raise Place(file).error(f"not a valid {'LP' if is_lp else 'MPS'} file")
    return highs.getModel()


def _explained(message: str, said: str, text: str, file: str, is_lp: bool) -> Exception:
    place = Place(file)
    if position := re.search(r"--> .*:(\d+):\d+", said):
        place = Place(file, int(position[1]))
    elif word := re.search(r'[("]([^")]+)[)"]', message):
        place = _place_of(word[1], text, file)
    if "with spaces" in message:  # what it says of an unknown row, having tried the fixed format
        message = "a row is not declared under ROWS, or a name with spaces is too long"
    mend = "correct this line" if place.line else "is the file complete, and in this format?"
    if is_lp and place.line and len(re.findall("[<>]", text.split("\n")[place.line - 1])) > 1:
        mend = "write a row with two limits as two rows"
    return place.error(f"{excerpt(message, 120).removesuffix(': ignored')}; {mend}")


def _place_of(word: str, text: str, file: str, last: bool = False) -> Place:
    found = [match.start() for match in re.finditer(rf"(?<!\S){re.escape(word)}(?![^\s:])", text)]
    line = text.count("\n", 0, found[-1 if last else 0]) + 1 if found else 0
    return Place(file, line, word)


def _layout(names: list[str], count: int, prefix: str, place: Place) -> Layout:
    names = [name or f"{prefix}{k + 1}" for k, name in enumerate(names or [""] * count)]
    if len(set(names)) < count:
        name = Counter(names).most_common(1)[0][0]
        raise place.named(name).error("this name is used twice; rename one")
    return Layout([Family(name, SCALAR, k, place) for k, name in enumerate(names)])


def _integers(kinds: list[Any], variables: Layout, text: str, file: str) -> Mask:
    codes = np.array([int(kind) for kind in kinds] or np.zeros(variables.size))
    for k in np.flatnonzero(codes > int(highspy.HighsVarType.kInteger))[:1].tolist():
        at = _place_of(variables.label(k), text, file, last=True)
        raise at.error("no method takes a semi-continuous variable; switch it with a binary one")
    return np.asarray(codes != 0)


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
