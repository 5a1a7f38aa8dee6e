"""What can be said of a run that closes a gap, before it begins."""

from dualsolve.core.iterate import Goal
from dualsolve.core.problem import Problem
from dualsolve.decomposition import splitting
from dualsolve.decomposition.implied import with_implied_bounds
from dualsolve.decomposition.minimizers import assignments, choice
from dualsolve.decomposition.minimizers.kinds import kinds_of


def objection(problem: Problem) -> str | None:
    is_doubtful = problem.integer.any() and _objection(problem)
    return _objection(with_implied_bounds(problem)) if is_doubtful else None


def _objection(problem: Problem) -> str | None:
    """With every row priced, blocks are as small as they can be."""
    structure = splitting.finest_useful(problem)
    if structure.count == problem.n:
        return assignments.without_whole_values(problem)
    return choice.objection(kinds_of(problem, structure, is_global=True))


def prepared(problem: Problem, goal: Goal) -> Problem:
    """Where the duality gap is to be shown, the dual function stays the textbook's if it can."""
    return with_implied_bounds(problem) if goal.may_tighten or _objection(problem) else problem


def planned(problem: Problem, keep: tuple[str, ...] | None) -> str:
    """In words, the first split that a run with a gap to close would try."""
    problem = with_implied_bounds(problem)
    structure = next(splitting.splits(problem, keep, may_join=False))
    return splitting.account(problem, structure, kinds_of(problem, structure, is_global=True))
