"""The ways to minimize the Lagrangian's blocks, a class for each, and the choice among them."""

from dualsolve.core.arrays import all_finite
from dualsolve.core.errors import Place
from dualsolve.core.problem import Problem
from dualsolve.decomposition.minimizers import enumeration
from dualsolve.decomposition.minimizers.bounded import BoundedBlocks
from dualsolve.decomposition.minimizers.concave import ConcaveIntervals
from dualsolve.decomposition.minimizers.constrained import ConstrainedBlocks
from dualsolve.decomposition.minimizers.interface import BlockMinimizer
from dualsolve.decomposition.nesting import InnerSolver
from dualsolve.decomposition.rows import BoundRows
from dualsolve.decomposition.structure import Structure


def minimizers_for(
    problem: Problem, structure: Structure, inner: InnerSolver
) -> list[BlockMinimizer]:
    """The ways that suit these blocks, in the order in which to try them."""
    rows = BoundRows(problem, structure.is_kept)
    if problem.integer.any():
        if reason := enumeration.objection(problem, structure):
            raise Place(problem.statement.place.file).error(reason)
        return [enumeration.IntegerBlocks(problem, structure, rows)]
    if rows.is_general.any():
        return [ConstrainedBlocks(problem, structure, inner)]
    bounded = BoundedBlocks(problem, structure, rows)
    are_lone = structure.count == problem.n and not structure.is_kept.any()
    if are_lone and all_finite(problem.upper - problem.lower):
        return [ConcaveIntervals(problem), bounded]
    return [bounded]
