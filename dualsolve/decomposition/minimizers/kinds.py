"""Sorting blocks into kinds, and the way in which each kind is minimized."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector, all_finite
from dualsolve.core.problem import LINEAR, Problem
from dualsolve.core.starting import irregular
from dualsolve.decomposition.minimizers import assignments, closed_form
from dualsolve.decomposition.minimizers.concave import is_concave, is_separable
from dualsolve.decomposition.minimizers.intervals import suited
from dualsolve.decomposition.parts import Part, part_of, whole
from dualsolve.decomposition.rows import BoundRows, is_continuous
from dualsolve.decomposition.structure import Structure

FEW_BITS = 8  # so many binary variables are enumerated sooner than any other way can start
TABLE_CELLS = 3e7  # more are, in a table of up to this size, if there are blocks enough to share
ASSIGNMENTS_OF_A_BLOCK = 4  # the making of it: HiGHS takes as long for one block as for so many
MOST_KINDS = 12  # if formulas would tell more apart, blocks are sorted by their outline alone


class Way(Enum):
    CLOSED_FORM = "in closed form"
    TABLE = "by enumeration and in closed form"
    LIST = "by enumeration"
    ENUMERATION = "by enumeration, with Newton's method for any continuous variable"
    ENDS = "at the ends of their ranges, as they are concave"
    NEWTON = "by Newton's method, as they are convex"
    INNER = "by the method of multipliers, as they are convex"
    INTERVALS = "by interval branch and bound"
    HIGHS = "by HiGHS"
    TANGENTS = "by HiGHS, on tangents to their convex costs"
    LOCAL = "only locally, so that they give no bound"
    NONE = "in no way, as they are too large"


class Kind(NamedTuple):
    part: Part
    way: Way


def _few_bits(problem: Problem, structure: Structure) -> float:
    shared = min(TABLE_CELLS / problem.n, ASSIGNMENTS_OF_A_BLOCK * structure.count)
    return max(FEW_BITS, float(np.log2(shared)))


class Traits:
    """What tells, for each block, which ways are open to it."""

    def __init__(self, problem: Problem, structure: Structure) -> None:
        self.problem, self.structure, functions = problem, structure, problem.functions
        self.rows = BoundRows(problem, structure.is_kept)
        general = structure.row_block[self.rows.is_general]
        self.has_rows: Mask = np.bincount(general, minlength=structure.count) > 0
        self.has_integers = structure.any(problem.integer)
        self.is_curved = structure.any(functions.is_curved)
        self.bits = assignments.bits_of(problem, structure)
        self.is_listed = ~self.has_rows & (self.bits <= assignments.most_bits(problem))
        self.is_few = self.is_listed & (self.bits <= _few_bits(problem, structure))
        is_linear = bool((functions.degrees <= LINEAR).all())
        is_plain = is_linear or (problem.is_convex_problem and self.is_few.all())
        self.is_suited = np.zeros(structure.count, bool) if is_plain else suited(problem, structure)

    @property
    def is_tabled(self) -> bool:
        return bool(self.is_listed.all() and 2 ** self.bits.max() * self.problem.n <= TABLE_CELLS)

    @property
    def is_hopeless(self) -> Mask:
        """The blocks for which no way is likely to prove a minimum."""
        problem, structure = self.problem, self.structure
        has_continuous = structure.any(is_continuous(problem))
        is_convex = problem.is_convex_problem
        is_easy = np.where(self.has_integers, self.is_listed, is_convex)
        is_easy &= is_convex | ~has_continuous | self.has_integers
        is_easy |= has_tangents(problem)
        return np.asarray(self.is_curved & ~self.is_suited & ~is_easy)

    def keys(self) -> Indices:
        """The same for blocks that can be minimized together."""
        problem, structure = self.problem, self.structure
        is_rounded = structure.any(assignments.are_rounded(problem, structure))
        marks = self.has_rows, self.has_integers, self.is_curved, self.is_suited, is_rounded
        # Every block of a table pays for as many assignments as the largest has.
        size = np.where(
            self.is_few, np.ceil(2 * self.bits / FEW_BITS).clip(1), -1.0 - self.is_listed
        )
        keys = 2.0 ** np.arange(len(marks)) @ np.array(marks) + 2 ** len(marks) * size
        if not problem.is_convex_problem:
            finer = _numbered(keys + self.is_curved * self._signatures())
            if finer.max() < MOST_KINDS:
                return finer
        return _numbered(keys)

    def _signatures(self) -> Vector:
        """Blocks of the same families of variables mostly have the same formulas."""
        family = self.problem.statement.variables.family_numbers(self.problem.n)
        is_stated = np.arange(self.problem.n) < self.problem.statement.variables.size
        marks = np.abs(irregular(int(family.max()) + 1))[family] * is_stated
        return np.asarray(self.structure.total(marks) / self.structure.total(is_stated * 1.0))


def _numbered(keys: Vector) -> Indices:
    return np.asarray(np.unique(np.round(np.nan_to_num(keys), 9), return_inverse=True)[1])


def kinds_of(
    problem: Problem, structure: Structure, is_global: bool, is_whole: bool = True
) -> list[Kind]:
    """Unless the answer is to be global, continuous blocks must give their multipliers too."""
    traits = Traits(problem, structure)
    has_priced_rows = (~structure.is_kept & problem.rows_moved_by(np.ones(problem.n, bool))).any()
    may_use_highs = (
        not is_whole or structure.count > 1 or bool(has_priced_rows)
    )  # never for the whole problem
    if not (is_global or problem.integer.any()) and problem.is_convex_problem:
        return [Kind(whole(problem, structure), _way(traits, is_global, may_use_highs))]
    keys = traits.keys()
    if not keys.any():
        return [Kind(whole(problem, structure), _way(traits, is_global, may_use_highs))]
    parts = [part_of(problem, structure, keys == key) for key in range(keys.max() + 1)]
    return [Kind(part, _way(Traits(*part[:2]), is_global, True)) for part in parts]


def _way(traits: Traits, is_global: bool, may_use_highs: bool) -> Way:
    problem, structure, rows = traits.problem, traits.structure, traits.rows
    has_integers, is_suited = bool(problem.integer.any()), bool(traits.is_suited.all())
    is_few = bool(traits.is_few.all())
    if (is_global or has_integers) and is_few and closed_form.fits(problem, structure, rows):
        if not has_integers:
            return Way.CLOSED_FORM
        return Way.TABLE if is_continuous(problem).any() else Way.LIST
    if (is_global or has_integers) and may_use_highs and not is_few and is_linear(problem):
        return Way.HIGHS
    if is_few and (has_integers or not structure.is_kept.any()) and _are_concave(traits):
        return Way.ENDS
    if has_integers and traits.is_tabled and closed_form.fits(problem, structure, rows):
        return Way.TABLE if is_continuous(problem).any() else Way.LIST
    if not has_integers:
        if problem.is_convex_problem:
            return Way.INNER if rows.is_general.any() else Way.NEWTON
        return Way.INTERVALS if is_suited else Way.LOCAL
    if not traits.is_listed.all():
        if suited(problem, structure).all():
            return Way.INTERVALS
        return Way.TANGENTS if may_use_highs and has_tangents(problem) else Way.NONE
    return Way.INTERVALS if is_suited and not _is_convex_in_the_rest(problem) else Way.ENUMERATION


def _are_concave(traits: Traits) -> bool:
    problem = traits.problem
    if problem.is_convex_problem or assignments.are_rounded(problem, traits.structure).any():
        return False
    return bool(is_continuous(problem).any()) and is_concave(problem)


def has_tangents(problem: Problem) -> bool:
    """Whether all that is not linear is a convex cost for each of some bounded variables."""
    functions = problem.functions
    if functions.has_kinks or problem.tips or not problem.has_linear_rows:
        return False
    is_bounded = all_finite((problem.upper - problem.lower)[functions.is_curved])
    return is_bounded and problem.is_convex_problem and is_separable(problem)


def is_linear(problem: Problem) -> bool:
    """Once its convex kinks have auxiliaries."""
    if problem.functions.has_kinks and not problem.functions.is_curved.any():
        problem = problem.functions.smoothed(problem)
    return bool((problem.functions.degrees <= LINEAR).all())


def _is_convex_in_the_rest(problem: Problem) -> bool:
    """By all appearances: with the integers at either end. Each minimization checks it anew."""
    if problem.is_convex_problem or not is_continuous(problem).any():
        return True
    y = problem.with_right_signs(np.ones(problem.m)) + problem.with_right_signs(-np.ones(problem.m))
    ends = (np.where(np.isfinite(b), b, problem.start) for b in (problem.lower, problem.upper))
    held = (np.where(problem.integer, end, [problem.lower, problem.upper]) for end in ends)
    return all(problem.functions.is_convex(y, lower, upper) for lower, upper in held)
