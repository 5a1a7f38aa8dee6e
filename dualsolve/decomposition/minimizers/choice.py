"""The minimizer for each way. Those that are slow to import are imported when they are chosen."""

import numpy as np

from dualsolve.core.arrays import all_finite
from dualsolve.core.errors import Place
from dualsolve.core.problem import Problem
from dualsolve.decomposition.minimizers import assignments, closed_form
from dualsolve.decomposition.minimizers.bounded import BoundedBlocks
from dualsolve.decomposition.minimizers.combined import (
    Assorted,
    Checked,
    FirstOf,
    Searching,
    Smoothed,
)
from dualsolve.decomposition.minimizers.concave import ConcaveIntervals
from dualsolve.decomposition.minimizers.constrained import ConstrainedBlocks
from dualsolve.decomposition.minimizers.enumeration import IntegerBlocks
from dualsolve.decomposition.minimizers.interface import BlockMinimizer
from dualsolve.decomposition.minimizers.intervals import IntervalBlocks
from dualsolve.decomposition.minimizers.kinds import Kind, Way
from dualsolve.decomposition.nesting import InnerSolver
from dualsolve.decomposition.rows import BoundRows
from dualsolve.decomposition.structure import Structure, finest_structure, keeping


def minimizer_for(problem: Problem, kinds: list[Kind], inner: InnerSolver) -> BlockMinimizer:
    if reason := objection(kinds):
        raise Place(problem.statement.place.file).error(reason)
    ways = [
        (part, Checked(*part[:2], _minimizer(part.problem, part.structure, way, inner)))
        for part, way in kinds
    ]
    return ways[0][1] if ways[0][0].problem is problem else Assorted(problem, list(ways))


def objection(kinds: list[Kind]) -> str | None:
    """Why some integer blocks cannot be minimized, if they cannot."""
    for (problem, structure, _, _), way in kinds:
        if reason := assignments.without_whole_values(problem):
            return reason
        if way is Way.NONE:
            return assignments.objection(problem, structure, BoundRows(problem, structure.is_kept))
    return None


def descent_for(problem: Problem, structure: Structure, inner: InnerSolver) -> BlockMinimizer:
    """For continuous blocks: the minimum downhill of the last, proven if they are convex."""
    rows = BoundRows(problem, structure.is_kept)
    if rows.is_general.any():
        return ConstrainedBlocks(problem, structure, inner)
    bounded = BoundedBlocks(problem, structure, rows)
    return FirstOf(ConcaveIntervals(problem), bounded) if _are_lone(problem, structure) else bounded


def _are_lone(problem: Problem, structure: Structure) -> bool:
    is_each_alone = structure.count == problem.n and not structure.is_kept.any()
    return is_each_alone and all_finite(problem.upper - problem.lower)


def _minimizer(
    problem: Problem, structure: Structure, way: Way, inner: InnerSolver
) -> BlockMinimizer:
    if way is Way.HIGHS:
        return _by_highs(problem, structure)
    if way is Way.TANGENTS:
        from dualsolve.decomposition.minimizers.tangents import TangentBlocks

        return TangentBlocks(problem, structure)
    if way is Way.INTERVALS:
        descent = None if problem.integer.any() else descent_for(problem, structure, inner)
        rows = BoundRows(problem, structure.is_kept)
        if problem.integer.any() and not assignments.objection(problem, structure, rows):
            descent = IntegerBlocks(problem, structure, rows)
        has_rows = bool(rows.is_general.any())
        search = Searching(problem, descent, lambda: IntervalBlocks(problem, structure), has_rows)
        is_lone = _are_lone(problem, structure) and not problem.integer.any()
        return FirstOf(ConcaveIntervals(problem), search) if is_lone else search
    if way is not Way.CLOSED_FORM and not problem.integer.any():
        return descent_for(problem, structure, inner)
    rows = BoundRows(problem, structure.is_kept)
    if way in (Way.CLOSED_FORM, Way.TABLE, Way.LIST):
        return closed_form.ClosedForms(problem, structure, rows)
    return IntegerBlocks(problem, structure, rows)


def _by_highs(problem: Problem, structure: Structure) -> BlockMinimizer:
    from dualsolve.decomposition.minimizers.linear import LinearBlocks

    if not problem.functions.has_kinks:
        return LinearBlocks(problem, structure)
    smooth = problem.functions.smoothed(problem)
    is_kept = np.pad(structure.is_kept, (0, smooth.m - problem.m), constant_values=True)
    lifted = keeping(smooth, finest_structure(smooth), is_kept)
    return Smoothed(problem, smooth, Checked(smooth, lifted, LinearBlocks(smooth, lifted)), lifted)
