"""MPS, QPS and LP files, read straight into a Problem."""

from collections import Counter
from pathlib import Path

import numpy as np

from dualsolve.core.arrays import all_finite, max_norm, snapped
from dualsolve.core.errors import Place
from dualsolve.core.families import Names
from dualsolve.core.problem import Problem, Statement
from dualsolve.files.pacing import paced
from dualsolve.files.text import decode, unpacked
from dualsolve.linear.quadratic import QuadraticFunctions
from dualsolve.loading.matrices import INFINITY, place_of
from dualsolve.loading.mps import read_mps


def read_matrix_file(content: bytes, file: str) -> Problem:
    text = decode(unpacked(content, Place(file)), file)
    path = Path(file[:-3] if file.lower().endswith(".gz") else file)
    if is_lp := path.suffix.lower() == ".lp":
        from dualsolve.loading.lp import read_lp  # slow to import
    read, place = (read_lp if is_lp else read_mps)(text, file), Place(file)
    if not read.columns:
        raise place.error("there are no variables; is the file complete?")
    lower, upper = snapped(read.lower, read.integer), snapped(read.upper, read.integer)
    for names, low, high in (
        (read.columns, lower, upper),
        (read.rows, read.row_lower, read.row_upper),
    ):
        for k in np.flatnonzero(~(low <= high) | np.isposinf(low) | np.isneginf(high))[:1].tolist():
            mend = "state the lower bound too" if low[k] == 0 else "correct one"
            at = place_of(names[k], text, file, last=True)
            raise at.error(f"lower ({low[k]:g}) is not below upper ({high[k]:g}); {mend}")
    (hessian, h), (_, a) = read.hessian, read.jacobian
    if max_norm(read.cost) >= INFINITY or not all_finite(np.concatenate([h, a, [read.constant]])):
        raise place.error("a coefficient is infinite, or 1e20 or more; rescale the model")
    statement = Statement(
        name=path.stem,
        place=place.named("the objective"),
        sense=read.sense,
        variables=_layout(read.columns, text, place),
        start=np.clip(0.0, lower, upper),
        lower=lower,
        upper=upper,
        integer=read.integer,
        constraints=_layout(read.rows, text, place),
        row_lower=read.row_lower,
        row_upper=read.row_upper,
        signs=np.ones(len(read.rows)),
        multipliers=np.zeros(len(read.rows)),
    )
    functions = QuadraticFunctions(
        (hessian, read.sense * h),
        read.sense * read.cost,
        read.sense * read.constant,
        read.jacobian,
    )
    return Problem.stated(statement, functions)


def _layout(names: list[str], text: str, place: Place) -> Names:
    if len(set(paced(names))) < len(names):
        name = Counter(names).most_common(1)[0][0]
        at = place_of(name, text, place.file, last=True)
        raise at.error("this name is used twice; rename one")
    return Names(names, place)
