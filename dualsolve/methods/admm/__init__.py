"""The alternating direction method of multipliers (Luenberger and Ye, §14.7).

    for each block in turn: xⁱ ← the minimizer of L_c in xⁱ;    y ← y + c(Ax - b).  (14.49), (14.55)

An inequality has a slack, which is minimized with the last block. With more than two blocks that
order may diverge, so the convergent scheme moves all blocks from the same point, each answering
for an equal share of the residual. That is the two-block method on a problem with a copy of each
Aᵢxⁱ (Bertsekas and Tsitsiklis 1989, §3.4), so its proof carries over.
"""

from collections.abc import Iterator

import numpy as np

from dualsolve.core.arrays import TINY, Indices, max_norm
from dualsolve.core.errors import counted
from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Problem
from dualsolve.methods.admm.alternation import Alternation, find_blocks
from dualsolve.methods.admm.copies import CopySplit
from dualsolve.methods.catalog import AdmmOptions
from dualsolve.search.pacing import Pace
from dualsolve.verdict.fitness import first_nonlinear, named_row

FIRST_PENALTY = 1.0
PENALTY_RANGE = 1e-6, 1e6
BALANCE_INTERVAL = 10  # iterations; it doubles with each change, so that c soon stays as it is
IMBALANCE = 3.0  # the factor by which c must be off before it is changed
LARGEST_CHANGE = 100.0
STEPS_PER_ROW = 25  # at most; the penalties change only between rows
WHOLE = "x and a copy of Ax"


def objection(problem: Problem) -> str | None:
    if row := first_nonlinear(problem):
        return f"it needs linear constraints, but {row} is not linear"
    if problem.is_quadratic_program and not problem.is_convex_program:
        return f"it needs a convex problem, but {named_row(problem, -1)} is not convex"
    if (blocks := problem.statement.blocks) is not None:
        coupled = problem.functions.couplings()[: len(blocks)]
        first = np.zeros(coupled.max() + 1, dtype=np.intp)
        first[coupled] = np.arange(len(blocks))
        for j in np.flatnonzero(blocks != blocks[first[coupled]])[:1].tolist():
            names = problem.statement.variables.mention(np.array([j, first[coupled[j]]]))
            return f"{named_row(problem, -1)} ties together {names}, which are in different blocks"
    return None


def variant(problem: Problem, options: AdmmOptions) -> str | None:
    blocks = find_blocks(problem)
    if _is_taken_whole(problem, options, blocks):
        return "scaled" if options.c is None else None
    is_parallel = options.scheme == "convergent" and blocks.max() > 1
    return "-".join(["adaptive"] * (options.c is None) + ["parallel"] * bool(is_parallel)) or None


def iterates(problem: Problem, options: AdmmOptions, tolerance: float) -> Iterator[Iterate]:
    is_tuned, c = options.c is None, options.c or FIRST_PENALTY
    split, structure = _split(problem, options)
    pace = Pace(is_tuned and isinstance(split, CopySplit), is_tuned and options.finish, tolerance)
    columns = {"primal_residual": np.nan, "dual_residual": np.nan, "c": c}
    columns |= {"steps": 0} if pace.is_grouped else {}
    yield Iterate(problem.start, problem.multipliers, columns, structure=structure)
    interval = next_balance = BALANCE_INTERVAL
    while True:
        step = split.advance(c, steps := pace.next_steps(STEPS_PER_ROW))
        primal, dual = max_norm(step.primal), max_norm(step.dual)
        columns = {"primal_residual": primal, "dual_residual": dual, "c": c}
        yield (
            row := Iterate(step.x, step.y, columns | ({"steps": steps} if pace.is_grouped else {}))
        )
        yield from pace.finished(split.scaled, row)
        if is_tuned and pace.done >= next_balance:
            # A larger c favours the primal residual (He, Yang and Wang 2000).
            ratio = (primal / step.primal_size + TINY) / (dual / step.dual_size + TINY)
            factor = float(np.clip(np.sqrt(ratio), 1 / LARGEST_CHANGE, LARGEST_CHANGE))
            if not 1 / IMBALANCE < factor < IMBALANCE:
                c, interval = float(np.clip(c * factor, *PENALTY_RANGE)), 2 * interval
            next_balance = pace.done + interval


def _is_taken_whole(problem: Problem, options: AdmmOptions, blocks: Indices) -> bool:
    """Left to itself, it takes a quadratic program whole: one matrix then serves every step."""
    is_free_to = not blocks.any() or (options.c is None and problem.statement.blocks is None)
    return is_free_to and problem.is_quadratic_program


def _split(problem: Problem, options: AdmmOptions) -> tuple[Alternation | CopySplit, str]:
    if _is_taken_whole(problem, options, blocks := find_blocks(problem)):
        return CopySplit(problem, is_tuned=options.c is None), WHOLE
    structure = counted(blocks.max() + 1, "block") if blocks.any() else WHOLE
    return Alternation(problem, blocks, options.scheme), structure
