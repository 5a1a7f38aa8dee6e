"""Which variables are integers. An .nl file tells that only by their order, and some counts.

The variables come in groups: nonlinear in both the constraints and the objectives, in the
constraints alone, in the objectives alone, and linear. Each group ends with its integers, and in
the last the binary ones come before the others.
"""

import numpy as np

from dualsolve.core.arrays import Indices, Mask
from dualsolve.core.errors import Place
from dualsolve.loading.nl.header import Header


def integers(header: Header, rows: Indices, variables: Indices) -> tuple[Mask, Indices]:
    """All of them, and those known to be binary.

    `variables` are those in each constraint, and `rows` that constraint; or -1 for the objective.
    """
    binary, general, *nonlinear = header.integer_counts
    groups = _groups_of_jump(header, rows, variables) or _groups(header)
    integer = np.zeros(header.n, dtype=bool)
    for group, count in zip(groups, [*nonlinear, binary + general], strict=True):
        if count > len(group):
            raise Place(header.file, 7).error(
                "there are more integers than variables of their kind"
            )
        integer[group[len(group) - count :]] = True
    linear = groups[-1][::-1]
    return integer, linear[general : general + binary]


def _groups(header: Header) -> list[Indices]:
    """The counts are where the groups end."""
    in_rows, in_objectives, in_both = header.nonlinear_counts
    if not in_both <= in_rows <= max(in_rows, in_objectives) <= header.n:
        raise Place(header.file, 5).error("the counts of nonlinear variables do not fit together")
    return np.split(np.arange(header.n), [in_both, in_rows, max(in_rows, in_objectives)])


def _groups_of_jump(header: Header, rows: Indices, variables: Indices) -> list[Indices] | None:
    """Some releases of JuMP give the groups' sizes instead, and may put the objective's first.

    Its header alone has no comments. It counts every variable of a function that was stated as
    nonlinear, even if nothing nonlinear is left in it.
    """
    if header.has_comments or header.definitions:
        return None
    is_nonlinear = (rows >= 0) & (rows < header.nonlinear_rows)
    is_objective = (rows < 0) & (header.nonlinear_counts[1] > 0)
    of_rows, of_objective = (
        np.bincount(variables[chosen], minlength=header.n) > 0
        for chosen in (is_nonlinear, is_objective)
    )
    both = of_rows & of_objective
    if [of_rows.sum(), of_objective.sum(), both.sum()] != header.nonlinear_counts:
        return None
    kinds = both, of_rows & ~both, of_objective & ~both, ~(of_rows | of_objective)
    return [np.flatnonzero(kind) for kind in kinds]
