"""The blocks of a problem, and which rows stay inside them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Matrix, Vector, sum_by
from dualsolve.core.errors import Place, counted, excerpt, suggestion
from dualsolve.core.problem import Problem, components

NO_ROWS = "none"


@dataclass(frozen=True, eq=False)
class Structure:
    block: Indices  # of each variable, numbered from 0
    is_kept: Mask  # of each row
    row_block: Indices  # of each kept row

    @cached_property
    def sizes(self) -> Indices:
        return np.bincount(self.block)

    @cached_property
    def _is_one_each(self) -> bool:
        return np.array_equal(self.block, np.arange(len(self.block)))

    @property
    def count(self) -> int:
        return len(self.sizes)

    def total(self, per_variable: Vector) -> Vector:
        if self._is_one_each:
            return per_variable
        return sum_by(self.block, per_variable, self.count)

    def totals(self, rows: Matrix) -> Matrix:
        """`total` for each row of a matrix."""
        cells = np.arange(len(rows))[:, None] * self.count + self.block
        return sum_by(cells.ravel(), rows.ravel(), len(rows) * self.count).reshape(len(rows), -1)

    def describe(self) -> str:
        sizes, kept = self.sizes, int(self.is_kept.sum())
        each = counted(int(sizes.max()), "variable")
        each = each if sizes.min() == sizes.max() else f"{sizes.min()} to {each}"
        rows = counted(len(self.is_kept) - kept, "constraint")
        inside = f", {kept:,} kept inside" if kept else ""
        return f"{counted(self.count, 'block')} of {each}; {rows} dualized{inside}"


def find_structure(problem: Problem, keep: tuple[str, ...] | None = None) -> Structure:
    """Without `keep`, a row inside one block stays there, unless there is only one block."""
    pattern, m = problem.functions.jacobian, problem.m
    # A maximum's pieces are no constraints of the user's, so they are never dualized.
    is_kept = (np.arange(m) >= problem.statement.constraints.size) & ~problem.is_equality
    for name in keep or ():
        is_kept[_rows_named(problem, name)] = True
    block = problem.functions.couplings()
    some_variable = np.zeros(m, dtype=np.intp)
    some_variable[pattern.rows] = pattern.columns
    if is_kept.any():
        entries = is_kept[pattern.rows]
        ends = block[pattern.columns[entries]], block[some_variable[pattern.rows[entries]]]
        block = components(*ends, int(block.max()) + 1)[block]
    block = _numbered(block)
    if keep is None and block.any():
        crosses = block[pattern.columns] != block[some_variable[pattern.rows]]
        is_kept |= (np.bincount(pattern.rows[crosses], minlength=m) == 0) & (pattern.counts > 0)
    return Structure(block, is_kept & (pattern.counts > 0), block[some_variable])


def finest_structure(problem: Problem) -> Structure:
    """With every row dualized, even those that define a maximum."""
    nowhere = np.zeros(problem.m, dtype=np.intp)
    return Structure(_numbered(problem.functions.couplings()), nowhere > 0, nowhere)


def _numbered(block: Indices) -> Indices:
    return np.asarray((np.cumsum(np.bincount(block) > 0) - 1)[block])


def _rows_named(problem: Problem, name: str) -> Indices:
    constraints = problem.statement.constraints
    rows = constraints.find(name)
    if rows is None and name != NO_ROWS:
        mend = suggestion(name, constraints.by_name, f"name constraints, or say {NO_ROWS}")
        place = Place(problem.statement.place.file, 0, "keep")
        raise place.error(f"there is no constraint '{excerpt(name)}'{mend}")
    return np.zeros(0, dtype=np.intp) if rows is None else rows
