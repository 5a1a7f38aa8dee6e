"""How HiGHS is set up, run and stopped, and a mixed-integer program that is solved once."""

import math
import time
from threading import Event, Thread
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from dualsolve.core import engines
from dualsolve.core.arrays import Vector
from dualsolve.core.deadline import checkpoint, seconds_left
from dualsolve.linear.programs import Program, without_small_entries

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
# HiGHS's false reports of infeasibility come from its presolve, and from tight tolerances.
SECOND_OPINION = {"presolve": "off", "mip_feasibility_tolerance": 1e-6}
# Of a row's largest entry. The integer solver takes an entry under 1e-9 for 0, whatever
# `small_matrix_value` says, and one near its tolerance for too little.
SMALLEST_ENTRY = 1e-7
STOPPING_SECONDS = 1.0  # that Ctrl-C waits for HiGHS, which does not listen in every phase
SEARCH_SHARE = 0.9  # of the time left; the rest is for using what the search has found


def new_highs(settings: dict[str, Any]) -> Any:
    highs = highspy.Highs()
    for name, value in (SETTINGS | settings).items():
        highs.setOptionValue(name, value)
    return highs


def loaded(program: Program, settings: dict[str, Any], is_relaxed: bool = False) -> Any:
    highs, columns = new_highs(settings), sparse.csc_array(program.matrix)
    highs.passModel(
        *columns.shape[::-1], columns.nnz,
        int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0,
        program.costs, program.lower, program.upper, program.row_lower, program.row_upper,
        columns.indptr.astype(np.int32), columns.indices.astype(np.int32), columns.data,
        (program.integer & (not is_relaxed)).astype(np.int32),
    )  # fmt: skip
    return highs


def run(highs: Any) -> Any:
    """Solve a linear program within the time that is left, and give the model's status."""
    status = _run(highs, highs.cbSimplexInterrupt, seconds_left(), math.inf)
    checkpoint()
    return status


def _run(highs: Any, interrupts: Any, seconds: float, patience: float) -> Any:
    """On a thread of its own, so that this one hears Ctrl-C.

    HiGHS also keeps a scheduler for each thread, fixed by its first run there; so the `threads` of
    a program that calls us stay its own. After `patience` seconds, HiGHS stops once it has a point.
    """
    is_cancelled, has_ended, ends = Event(), Event(), time.perf_counter() + patience
    failures: list[Exception] = []

    def poll(event: Any) -> None:
        is_overdue = time.perf_counter() > ends and event.data_out.mip_primal_bound < math.inf
        event.interrupt(is_overdue or is_cancelled.is_set())

    def solve() -> None:
        try:
            highs.run()
        except Exception as failure:
            failures.append(failure)
        finally:
            highs.resetThreadScheduler(False)
            has_ended.set()

    # HiGHS counts its limit over all its runs.
    highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
    interrupts.subscribe(poll)
    try:
        Thread(target=solve, name="HiGHS", daemon=True).start()
        while not has_ended.wait(STOPPING_SECONDS / 4):  # on Windows, no signal ends a wait
            pass
    except BaseException:
        is_cancelled.set()
        has_ended.wait(STOPPING_SECONDS)
        raise
    interrupts.unsubscribe(poll)
    engines.note_use(engines.HIGHS)
    if failures:
        raise failures[0]
    return highs.getModelStatus()


class Found(NamedTuple):
    x: Vector | None  # the best point, if there is any; it may break a row with tiny entries
    bound: float  # HiGHS's own; infinite if the program is infeasible
    is_cut_short: bool = False  # by the time limit


def branched(program: Program, gap: float, share: float = 0.5, **settings: Any) -> Found:
    """Solve to within this absolute gap, unless the settings limit the work.

    With a time limit, the best point and bound are returned once this share of the time is spent.
    """
    program = without_small_entries(program, SMALLEST_ENTRY)
    settings = INTEGER_SETTINGS | {"mip_abs_gap": gap, "mip_rel_gap": 0.0} | settings
    found = _searched(program, settings, share)
    if found.bound == math.inf:
        return _searched(program, settings | SECOND_OPINION, share)
    return found


def _searched(program: Program, settings: dict[str, Any], share: float) -> Found:
    if not (seconds := SEARCH_SHARE * seconds_left()):
        return Found(None, -math.inf, is_cut_short=True)
    highs, has_integers = loaded(program, settings), program.integer.any()
    if has_integers:
        status = _run(highs, highs.cbMipInterrupt, seconds, share * seconds)
    else:
        status = _run(highs, highs.cbSimplexInterrupt, seconds, math.inf)
    if status == Status.kInfeasible:
        return Found(None, math.inf)
    info, x, bound = highs.getInfo(), None, -math.inf
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        x = np.array(highs.getSolution().col_value)
        x = np.clip(np.where(program.integer, np.rint(x), x), program.lower, program.upper) + 0.0
    is_cut_short = status in (Status.kTimeLimit, Status.kInterrupt)
    if has_integers and (is_cut_short or status == Status.kOptimal):
        bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else -math.inf
    elif status == Status.kOptimal:
        bound = info.objective_function_value
    return Found(x, bound, is_cut_short)
