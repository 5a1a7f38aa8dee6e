"""How HiGHS is set up and run, and a mixed-integer program that is solved once."""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Mask, Sparse, Vector
from dualsolve.core.deadline import checkpoint, seconds_left

Status = highspy.HighsModelStatus
SETTINGS = {
    "output_flag": False,
    "threads": 1,
    "small_matrix_value": 1e-12,  # the least that HiGHS accepts
}
INTEGER_SETTINGS = {
    "mip_feasibility_tolerance": 1e-9,  # so that a large coefficient leaks little through a 0
    "dual_feasibility_tolerance": 1e-9,  # presolve takes a smaller cost for none
    "mip_heuristic_run_feasibility_jump": False,  # it takes longer than a small program does
}


def new_highs(settings: dict[str, Any]) -> Any:
    highs = highspy.Highs()
    for name, value in (SETTINGS | settings).items():
        highs.setOptionValue(name, value)
    return highs


def run(highs: Any) -> Any:
    """Solve within the time that is left, and give the model's status."""
    # HiGHS counts its limit over all its runs.
    highs.setOptionValue("time_limit", highs.getRunTime() + seconds_left())
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == Status.kNotset:
        # Whoever ran HiGHS first in this process chose its threads; 0 accepts that choice.
        highs.setOptionValue("threads", 0)
        highs.run()
    checkpoint()
    return highs.getModelStatus()


class Program(NamedTuple):
    """Minimize costsᵀx, with limits on matrix·x and bounds on x."""

    costs: Vector
    lower: Vector
    upper: Vector
    matrix: Sparse
    row_lower: Vector
    row_upper: Vector
    integer: Mask

    def loaded(self, settings: dict[str, Any], is_relaxed: bool = False) -> Any:
        highs, columns = new_highs(settings), sparse.csc_array(self.matrix)
        highs.passModel(
            *columns.shape[::-1], columns.nnz,
            int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0,
            self.costs, self.lower, self.upper, self.row_lower, self.row_upper,
            columns.indptr.astype(np.int32), columns.indices.astype(np.int32), columns.data,
            (self.integer & (not is_relaxed)).astype(np.int32),
        )  # fmt: skip
        return highs


class Found(NamedTuple):
    x: Vector | None  # the best point, if there is any
    bound: float  # HiGHS's own; infinite if the program is infeasible


def branched(program: Program, gap: float, **settings: Any) -> Found:
    """Solve to within this absolute gap, unless the settings limit the work."""
    highs = program.loaded(INTEGER_SETTINGS | {"mip_abs_gap": gap, "mip_rel_gap": 0.0} | settings)
    status, info = run(highs), highs.getInfo()
    if status == Status.kInfeasible:
        return Found(None, math.inf)
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Found(None, -math.inf)
    x = np.array(highs.getSolution().col_value)
    x = np.clip(np.where(program.integer, np.rint(x), x), program.lower, program.upper) + 0.0
    bound = info.mip_dual_bound if program.integer.any() else info.objective_function_value
    return Found(x, bound if status == Status.kOptimal else -math.inf)
