"""The ways to a feasible point, the cheapest first.

Minimizers at nearly equal prices differ in few blocks, and a vertex of their master mixes fewer
still: one for each priced row. Those are settled, and the continuous values are then polished.
"""

from collections.abc import Iterator
from enum import IntEnum
from functools import partial
from itertools import islice

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Matrix, Vector
from dualsolve.core.problem import LINEAR, Problem
from dualsolve.decomposition.effects import Scales
from dualsolve.decomposition.nesting import InnerSolver
from dualsolve.decomposition.parts import Part, others_held
from dualsolve.decomposition.recovery import hull
from dualsolve.decomposition.recovery.columns import MOST_SETS, Columns, Terms
from dualsolve.decomposition.recovery.incumbent import Incumbent, settled
from dualsolve.decomposition.recovery.polishing import Polished, polished
from dualsolve.decomposition.rows import is_continuous, slack_of_rows
from dualsolve.decomposition.splitting import MANY_BLOCKS
from dualsolve.decomposition.structure import Structure

MOST_POINTS, MOST_VALUES = 150, 60_000_000  # minimizers that are looked at, and their entries
SOFT, HARD = 0.1, 1e3  # times a row's price: the penalty for missing it
HARMLESS = 1e-3  # of the allowed gap: what mixing may add to a block that counts as convex
RESOLVED = 1e-9  # of the objective's scale: the least gap that a master is asked to tell
MOST_FAILURES = 2  # of polishing a large problem, before better prices are awaited
NEIGHBOURS = 200  # blocks that are polished first, to take up what the settled ones leave
OF_A_ROW = 10  # or so many for each priced row


class Effort(IntEnum):
    """Rounds cost less than a thorough search, and better prices make one easier."""

    GLANCE = 0  # one rounding, so that there is a point to show
    USUAL = 1
    THOROUGH = 2  # with the integer master, and a polish of the whole however large


class Recovery:
    def __init__(
        self, problem: Problem, structure: Structure, group: Indices, scales: Scales,
        incumbent: Incumbent, inner: InnerSolver,
    ) -> None:  # fmt: skip
        self.problem, self.structure, self.group, self.scales = problem, structure, group, scales
        self.incumbent, self.inner = incumbent, inner
        self.priced = np.flatnonzero(~structure.is_kept)
        self.most_points = max(4, min(MOST_POINTS, MOST_VALUES // problem.n))
        self.is_pliant = problem.rows_moved_by(is_continuous(problem))[self.priced]
        self.tried: set[int] = set()  # the integers at which the whole has been polished
        self._solution: Polished | None = None
        self.failures, self.neighbours = 0, max(NEIGHBOURS, OF_A_ROW * len(self.priced))
        self.is_small = structure.count <= 2 * self.neighbours

    def take_solution(self) -> Polished | None:
        """The last polish of the whole problem, once."""
        solution, self._solution = self._solution, None
        return solution

    def improvements(
        self, points: list[Vector], prices: Vector, allowed: float, effort: Effort
    ) -> Iterator[None]:
        """It pauses at each better point, since that may end the run."""
        allowed = max(allowed, RESOLVED * self.scales.objective)
        before, self.failures = self.incumbent.best, 0
        for x in self._candidates(points, prices, allowed, effort):
            if x is not None:
                self.incumbent.consider(x)
            if self.incumbent.best is not before:
                before = self.incumbent.best
                yield

    def _candidates(
        self, points: list[Vector], prices: Vector, allowed: float, effort: Effort
    ) -> Iterator[Vector | None]:
        is_thorough, is_glance = effort is Effort.THOROUGH, effort is Effort.GLANCE
        problem, structure, first = self.problem, self.structure, points[0]
        is_moving = structure.any(np.logical_or.reduce([x != first for x in points]))
        if not (is_moving.any() and len(self.priced)):
            yield first
            yield self.polish_whole(first) if is_thorough else None
            return
        core = others_held(problem, structure, is_moving, first)
        table = np.array([x[core.variables] for x in points])

        def placed(own: Vector | None) -> Vector | None:
            if own is None:
                return None
            x = first.copy()
            x[core.variables] = own
            return x

        is_linear = problem.functions.degrees[0] <= LINEAR
        is_coarse = structure.count < MANY_BLOCKS * len(self.priced)
        has_hull = (is_linear or is_coarse) and not is_glance
        if has_hull and hull.is_worth_trying(core.problem, table, problem.n):
            yield (x := placed(hull.best_in_hull(core.problem, table, allowed)))
            yield self.polish_whole(x) if x is not None and (is_thorough or not is_linear) else None
            if x is not None and not is_thorough:
                return
        is_rigid = self._are_rigid(points, prices, allowed)[is_moving]
        places = np.searchsorted(self.priced, core.rows[core.priced])
        size = np.maximum(np.abs(prices), self.scales.prices * SOFT)[places]
        for is_soft in (True, False) if self.is_pliant.any() else (False,):
            penalties = size * np.where(self.is_pliant[places] & is_soft, SOFT, HARD)
            terms = Terms(prices[places], penalties, allowed)
            settlements = _settlements(core, table, self.group[is_moving], is_rigid, terms)
            for own, is_split in islice(settlements, None if is_thorough else 1):
                x = placed(own)
                assert x is not None
                yield (x := _rounded(problem, x))
                if self._is_beyond_polish(x):
                    continue
                yield self._polish_near(x, np.flatnonzero(is_moving), is_split)
                is_due = is_thorough or (self.is_small and not is_glance)
                yield self.polish_whole(x) if is_due else None
            if is_glance or (self.incumbent.best and not is_thorough):
                return

    def _are_rigid(self, points: list[Vector], prices: Vector, allowed: float) -> Mask:
        """The blocks in which a mixture of the points is no good."""
        problem, structure, y = self.problem, self.structure, np.zeros(self.problem.m)
        is_rigid = structure.any(
            np.logical_or.reduce([x != points[0] for x in points]) & problem.integer
        )
        if problem.is_convex_problem:
            return is_rigid
        y[self.priced] = prices
        mean = problem.at(settled(self.incumbent.problem, sum(points[1:], points[0]) / len(points)))
        heights = sum(structure.total(problem.at(x).shares(y)) for x in points) / len(points)
        is_rigid |= ~(structure.total(mean.shares(y)) - heights <= HARMLESS * allowed / len(points))
        is_broken = ~(np.abs(problem.violations(mean.c)) <= slack_of_rows(problem, mean))
        is_rigid[structure.row_block[is_broken & structure.is_kept]] = True
        return is_rigid

    def _is_beyond_polish(self, x: Vector) -> bool:
        """Whether a priced row is broken that no continuous variable can mend."""
        if self.is_pliant.all():
            return False
        point = self.problem.at(x)
        is_broken = np.abs(self.problem.violations(point.c)) > slack_of_rows(self.problem, point)
        return bool((is_broken[self.priced] & ~self.is_pliant).any())

    def _polish_near(self, x: Vector, moving: Indices, is_split: Mask) -> Vector | None:
        blocks = np.zeros(self.structure.count, dtype=bool)
        blocks[moving[is_split]] = blocks[moving[:: 1 + len(moving) // self.neighbours]] = True
        if np.count_nonzero(blocks) > self.structure.count / 2 or not self.is_pliant.any():
            return None
        found = polished(
            self.problem, self.structure, blocks, x, self.inner, self.incumbent.tolerance
        )
        return found and found.x

    def polish_whole(self, x: Vector) -> Vector | None:
        problem, every = self.incumbent.problem, np.ones(self.structure.count, dtype=bool)
        key = hash((x[problem.integer] if problem.is_convex_problem else x).tobytes())
        if key in self.tried or not is_continuous(problem).any():
            return None
        if self.failures >= MOST_FAILURES and not self.is_small:
            return None
        self.tried.add(key)
        found = polished(problem, self.structure, every, x, self.inner, self.incumbent.tolerance)
        self.failures += not found
        if found:
            self._solution = found
            self.incumbent.consider(found.x)
        return None


def _rounded(problem: Problem, x: Vector) -> Vector:
    return np.where(problem.integer, np.rint(x) + 0.0, x)


def _settlements(
    core: Part, table: Matrix, group: Indices, is_rigid: Mask, terms: Terms
) -> Iterator[tuple[Vector, Mask]]:
    """Points of the core, each with the blocks that the mixture had split."""
    rigid, is_loose = np.flatnonzero(is_rigid), np.ones(len(is_rigid), dtype=bool)
    while True:
        lumps = np.arange(len(rigid)) * min(MOST_SETS, len(rigid)) // max(1, len(rigid))
        label = np.where(is_loose, group, group.max() + 1)
        label[rigid] = group.max() + 2 + lumps
        label = np.unique(label, return_inverse=True)[1]
        columns = Columns(core, table, label, terms)
        if (weights := columns.mixture()) is None:
            return
        x, is_split = columns.point(weights), columns.is_split(weights)[label] & is_rigid
        if len(rigid) <= MOST_SETS or np.count_nonzero(is_split) > len(rigid) / 2:
            break
        # The lumps that the mixture does not split stay as it has them.
        is_loose, rigid = ~is_rigid | is_split, np.flatnonzero(is_split)
        table = np.where(is_loose[core.structure.block], table, x)
    is_rigid_set = np.bincount(label[rigid], minlength=columns.count) > 0
    for settle in (columns.rounded, partial(columns.choice, weights)) if is_split.any() else ():
        if (chosen := settle(is_rigid_set)) is not None:
            yield columns.point(chosen), is_split
    yield x, is_split
