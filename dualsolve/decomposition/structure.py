"""The blocks of a problem, and which rows stay inside them."""

from functools import cached_property

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Matrix, Vector, sum_by
from dualsolve.core.errors import Place, counted, excerpt, suggestion
from dualsolve.core.problem import Problem, components
from dualsolve.core.records import record

NO_ROWS = "none"


@record
class Structure:
    block: Indices  # of each variable, numbered from 0
    is_kept: Mask  # of each row
    row_block: Indices  # of each kept row; of any other, one of its blocks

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

    def rows_inside(self, problem: Problem) -> Mask:
        """Those that lie within one block."""
        pattern = problem.functions.jacobian
        crosses = self.block[pattern.columns] != self.row_block[pattern.rows]
        return np.asarray(np.bincount(pattern.rows[crosses], minlength=problem.m) == 0)

    def any(self, per_variable: Mask) -> Mask:
        return np.asarray(np.bincount(self.block[per_variable], minlength=self.count) > 0)

    def as_stated(self, problem: Problem) -> "Structure":
        """Without the auxiliary variables, and without those auxiliary rows that are kept."""
        stated = problem.statement
        is_shown = (np.arange(problem.m) < stated.constraints.size) | ~self.is_kept
        block = _numbered(self.block[: stated.variables.size])
        return Structure(block, self.is_kept[is_shown], self.row_block[:0])

    def describe(self, names: str = "") -> str:
        sizes, kept = self.sizes, int(self.is_kept.sum())
        each = counted(int(sizes.max()), "variable")
        each = each if sizes.min() == sizes.max() else f"{sizes.min()} to {each}"
        rows = counted(len(self.is_kept) - kept, "constraint")
        inside = f", {kept:,} kept inside" if kept else ""
        return f"{counted(self.count, 'block')} of {each}; {rows} dualized{names}{inside}"


def find_structure(problem: Problem, keep: tuple[str, ...] | None = None) -> Structure:
    """Without `keep`, a row inside one block stays there, unless there is only one block."""
    # A maximum's pieces are no constraints of the user's, so they are never dualized.
    is_kept = (np.arange(problem.m) >= problem.statement.constraints.size) & ~problem.is_equality
    for name in keep or ():
        is_kept[_rows_named(problem, name)] = True
    structure = keeping(problem, finest_structure(problem), is_kept)
    if keep is None and structure.count > 1:
        return keeping(problem, structure, structure.rows_inside(problem))
    return structure


def keeping(problem: Problem, finer: Structure, rows: Mask) -> Structure:
    """With these rows kept too, and the blocks that they join made one."""
    pattern, block = problem.functions.jacobian, finer.block
    entries = np.flatnonzero(rows[pattern.rows])
    ends = block[pattern.columns[entries]], finer.row_block[pattern.rows[entries]]
    joined = _numbered(components(*ends, finer.count))
    is_kept = finer.is_kept | (rows & (pattern.counts > 0))
    return Structure(joined[block], is_kept, joined[finer.row_block])


def finest_structure(problem: Problem) -> Structure:
    """With every row dualized, even those that define a maximum."""
    pattern, block = problem.functions.jacobian, _numbered(problem.functions.couplings())
    some_variable = np.zeros(problem.m, dtype=np.intp)
    some_variable[pattern.rows] = pattern.columns
    return Structure(block, np.zeros(problem.m, dtype=bool), block[some_variable])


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
