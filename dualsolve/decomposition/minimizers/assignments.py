"""The whole values that each block's integer variables may take, listed for all blocks at once."""

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Matrix, Vector
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Problem
from dualsolve.decomposition.rows import BoundRows, slack_of_rows
from dualsolve.decomposition.structure import Structure

MOST_ASSIGNMENTS = 2**16  # of one block
MOST_CELLS = 100_000_000  # assignments times variables
WIDE_RANGE = 64  # a lone variable with more values is relaxed and rounded, if it is convex


def without_whole_values(problem: Problem) -> str | None:
    empty = np.flatnonzero(problem.integer & (np.floor(problem.upper) < np.ceil(problem.lower)))
    names = problem.statement.variables.mention(empty) if len(empty) else None
    return names and f"there is no whole number within the bounds of {names}"


def most_bits(problem: Problem) -> float:
    return float(np.log2(min(MOST_ASSIGNMENTS, MOST_CELLS / problem.n)))


def objection(problem: Problem, structure: Structure, rows: BoundRows) -> str | None:
    """Why the integer blocks cannot be enumerated, if they cannot."""
    names = problem.statement.variables
    if rows.is_general.any():
        kept = problem.statement.constraints.mention(np.flatnonzero(rows.is_general))
        return (
            "beside integer variables a kept constraint must be linear in one continuous "
            f"variable at most, unlike {kept}; dualize it by naming the others in `keep`"
        )
    if (bits := bits_of(problem, structure)).max() > most_bits(problem):
        largest = np.flatnonzero((structure.block == bits.argmax()) & problem.integer)
        return (
            f"the block of {names.mention(largest)} has too many integer assignments to try; "
            "bound them more tightly, or keep fewer constraints"
        )
    return None


def are_rounded(problem: Problem, structure: Structure) -> Mask:
    """The lone variables for which only the two whole numbers beside a minimum are tried."""
    if not problem.integer.any():
        return problem.integer
    is_alone = structure.sizes == 1
    is_alone[structure.row_block[structure.is_kept]] = False
    widths = problem.upper - problem.lower
    is_wide = widths > (WIDE_RANGE if problem.is_convex_problem else MOST_ASSIGNMENTS)
    return np.asarray(problem.integer & is_alone[structure.block] & is_wide)


def _counts(problem: Problem, is_rounded: Mask) -> Vector:
    counts = np.floor(problem.upper) - np.ceil(problem.lower) + 1
    return np.where(is_rounded, 2.0, np.where(problem.integer, counts, 1.0))


def bits_of(problem: Problem, structure: Structure) -> Vector:
    """The binary logarithm of each block's number of assignments."""
    if not problem.integer.any():
        return np.zeros(structure.count)
    counts = _counts(problem, are_rounded(problem, structure))
    return structure.total(np.log2(np.maximum(1.0, counts)))


def assigned(
    problem: Problem, digits: Indices, x: Vector, is_rounded: Mask | bool = False
) -> Vector:
    """x, with each integer variable this far above its least value, or above x if it is rounded."""
    first = np.where(is_rounded, np.floor(x), np.ceil(problem.lower))
    whole = np.clip(first + digits, np.ceil(problem.lower), np.floor(problem.upper))
    return np.where(problem.integer, whole + 0.0, x)


def feasible_digits(problem: Problem, structure: Structure, rows: BoundRows) -> Matrix:
    """A row for each assignment; a block with fewer than the others repeats its first."""
    block, is_rounded = structure.block, are_rounded(problem, structure)
    counts = _counts(problem, is_rounded).astype(np.int32)
    order = np.argsort(block, kind="stable")
    bits = np.log2(counts[order])
    before = np.cumsum(bits) - bits
    strides = np.empty(problem.n, dtype=np.int32)
    strides[order] = np.rint(np.exp2(before - before[np.searchsorted(block[order], block[order])]))
    totals = np.rint(np.exp2(structure.total(np.log2(counts)))).astype(np.intp)
    numbers = np.arange(totals.max(), dtype=np.int32)
    is_allowed = numbers[:, None] < totals
    for k in numbers if structure.is_kept.any() else ():
        point = problem.at(assigned(problem, k // strides % counts, problem.start, is_rounded))
        is_broken = rows.is_discrete & (problem.violations(point.c) != 0)
        if is_broken.any():
            is_broken &= ~(np.abs(problem.violations(point.c)) <= slack_of_rows(problem, point))
        lower, upper = rows.bounds(point.x)
        is_allowed[k, structure.row_block[is_broken]] = False
        is_allowed[k, block[lower > upper]] = False
    if len(stuck := np.flatnonzero(is_allowed.sum(axis=0)[block] == 0)):
        raise no_values(problem, stuck)
    ranked = np.argsort(~is_allowed, axis=0, kind="stable")[: is_allowed.sum(axis=0).max()]
    ranked = np.where(np.take_along_axis(is_allowed, ranked, axis=0), ranked, ranked[0])
    return np.asarray(ranked.astype(np.int32)[:, block] // strides % counts)


def no_values(problem: Problem, variables: Indices) -> Halt:
    names = problem.statement.variables.mention(variables)
    return Halt("infeasible", f"no values of {names} meet the constraints in their block")
