"""A linear program that grows by rows or columns, and is solved again from its last basis."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Indices, Sparse, Vector
from dualsolve.linear.highs import Status, new_highs, run

MASTER_TOLERANCE = 1e-10  # the least that HiGHS accepts
SETTINGS = {
    "presolve": "off",  # it would throw the basis away
    "solver": "simplex",
    "primal_feasibility_tolerance": MASTER_TOLERANCE,
    "dual_feasibility_tolerance": MASTER_TOLERANCE,
}


class Vertex(NamedTuple):
    """Multipliers have our sign: positive at an upper limit."""

    x: Vector
    value: float
    multipliers: Vector
    bound_multipliers: Vector


class Master:
    def __init__(self) -> None:
        self.highs = new_highs(SETTINGS)
        self.is_infeasible = False

    def add_rows(self, lower: Vector, upper: Vector, matrix: Sparse) -> bool:
        """False if HiGHS refuses them, as it does an entry of 1e15 or more."""
        rows = sparse.csr_array(matrix)
        status = self.highs.addRows(len(lower), lower, upper, *_packed(rows))
        return bool(status != highspy.HighsStatus.kError)

    def add_columns(self, costs: Vector, lower: Vector, upper: Vector, matrix: Sparse) -> bool:
        columns = sparse.csc_array(matrix)
        status = self.highs.addCols(len(costs), costs, lower, upper, *_packed(columns))
        return bool(status != highspy.HighsStatus.kError)

    def set_costs(self, columns: Indices, costs: Vector) -> None:
        self.highs.changeColsCost(len(columns), columns.astype(np.int32), costs)

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        self.highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def drop_rows(self, rows: Indices) -> None:
        self.highs.deleteRows(len(rows), rows.astype(np.int32))

    def solve(self) -> Vertex | None:
        for _ in ("from the last basis", "afresh"):
            status = run(self.highs)
            self.is_infeasible = status == Status.kInfeasible
            if status == Status.kOptimal:
                found = self.highs.getSolution()
                value = self.highs.getInfo().objective_function_value
                duals = -np.array(found.row_dual), -np.array(found.col_dual)
                return Vertex(np.array(found.col_value), value, *duals)
            self.highs.clearSolver()
        return None


def _packed(matrix: Sparse) -> tuple[int, Indices, Indices, Vector]:
    starts, indices = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    return matrix.nnz, starts, indices, matrix.data.astype(float)
