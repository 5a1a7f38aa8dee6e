"""Blocks of a few variables, nonconvex or integer, minimized globally by interval branch and bound.

`search` is the algorithm. It takes a floor for each cell from `relaxation`, a point from `points`,
and the next cells from `splitting`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import EPSILON, Indices, Mask, Vector, all_finite
from dualsolve.core.enclosures import BlockShape, Blockwise, Weights
from dualsolve.core.intervals import Interval
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Point, Problem
from dualsolve.decomposition.box import Box
from dualsolve.decomposition.minimizers.assignments import no_values
from dualsolve.decomposition.minimizers.interface import Minimum, Task
from dualsolve.decomposition.minimizers.intervals.cells import Setting, taken
from dualsolve.decomposition.minimizers.intervals.search import Search
from dualsolve.decomposition.minimizers.intervals.splitting import FARTHEST
from dualsolve.decomposition.structure import Structure
from dualsolve.verdict.certificates import Floors, Ground, from_blocks

MOST_VARIABLES = 8  # the work grows about fourfold with each that is nonconvex
MOST_ROWS = 24
TOGETHER = 16_384  # variables in one search, so that its cells are never many
CELLS_OF_A_BLOCK, CELLS_OF_A_CALL = 1000, 200_000  # a call's budget is their sum
MEMORY = 2.0**30  # bytes of cells kept between calls; a search with more than its share starts anew
RUN_OFF = 1e-3 * FARTHEST  # units from the origin
NUDGES = [sign * size for size in (4 * EPSILON, 1e-13, 1e-11) for sign in (1, -1)]


def _blockwise(problem: Problem, structure: Structure) -> Blockwise | None:
    s = structure
    return problem.functions.blockwise(problem, s.block, s.is_kept, s.row_block)


def suited(problem: Problem, structure: Structure) -> Mask:
    """The blocks that are small enough."""
    if not (blocks := _blockwise(problem, structure)):
        return np.zeros(structure.count, dtype=bool)
    rows = np.bincount(structure.row_block[blocks.is_kept], minlength=structure.count)
    return np.asarray(
        (structure.total(1.0 * blocks.is_free) <= MOST_VARIABLES) & (rows <= MOST_ROWS)
    )


class _Found(NamedTuple):
    x: Vector
    values: Vector  # of each block
    floors: Vector
    sizes: Vector


class IntervalBlocks:
    def __init__(self, problem: Problem, structure: Structure) -> None:
        blocks = _blockwise(problem, structure)
        assert blocks, "only suited blocks may come here"
        self.problem, self.structure, self.blocks = problem, structure, blocks
        self.searches: list[tuple[int, Search]] = []
        ends = np.abs([problem.start, problem.lower, problem.upper])
        sizes = np.where(np.isfinite(ends), ends, 0.0).max(axis=0)
        self.units = np.where(sizes > 0, sizes, 1.0)

    @np.errstate(all="ignore")
    def minimize(self, task: Task) -> Minimum | None:
        problem, total, y = self.problem, self.structure.total, task.y
        weights, held = self.blocks.weights(y)
        tolerance = task.epsilon / self.structure.count
        if not self.searches:
            self.searches = list(self._searches(weights, Interval(problem.lower, problem.upper)))
        found = self._run(self.searches, weights, tolerance)
        x, is_far = found.x, np.abs(found.x) > RUN_OFF * self.units
        has_run_off = (total(1.0 * is_far) > 0) & (found.floors == -np.inf)
        if has_run_off.any() and task.box.is_artificial:
            boxed = self._run(self._boxed(task.box, weights, has_run_off), weights, tolerance)
            has_run_off &= ~(is_held := has_run_off & (boxed.values < np.inf))
            x = np.where(is_held[self.structure.block], boxed.x, x)
        if (is_empty := found.floors == np.inf).any():
            raise no_values(problem, np.flatnonzero(is_empty[self.structure.block]))
        if len(lost := np.flatnonzero((found.values == np.inf)[self.structure.block])):
            if not all_finite((problem.upper - problem.lower)[lost[self.blocks.is_free[lost]]]):
                return None  # a descent within a box may yet find one
            names = problem.statement.variables.mention(lost)
            raise Halt("stalled", f"no point was found in the block of {names}")
        point = self._defined(x, y)
        floors = Floors.on(
            Ground.INTERVALS, found.floors + total(held), found.sizes + total(abs(held))
        )
        is_free = (problem.lower < point.x) & (point.x < problem.upper) & ~problem.integer
        bound = from_blocks(problem, point, y, floors, total)
        return Minimum(point, y, is_free, bound, not has_run_off.any(), floors=floors)

    def _run(
        self, searches: list[tuple[int, Search]], weights: list[Weights], tolerance: float
    ) -> _Found:
        x, count = self.problem.start.copy(), self.structure.count
        values, floors, sizes = np.full(count, np.inf), np.full(count, -np.inf), np.zeros(count)
        for k, search in searches:
            search.run(taken(weights[k], search.members), tolerance)
            blocks = search.shape.blocks[search.members]
            x[search.shape.variables[:, search.members]] = search.x
            values[blocks], sizes[blocks] = search.values, search.sizes
            floors[blocks] = np.minimum(search.floors, search.values)
        return _Found(x, values, floors, sizes)

    def _searches(
        self, weights: list[Weights], bounds: Interval, is_wanted: Mask | None = None
    ) -> Iterator[tuple[int, Search]]:
        for k, shape in enumerate(self.blocks.shapes):
            setting = self._setting(shape, weights[k], bounds)
            members = np.arange(len(shape.blocks))
            members = members if is_wanted is None else members[is_wanted[shape.blocks]]
            batches = -(-len(members) * max(1, len(shape.variables)) ** 2 // TOGETHER)
            for some in np.array_split(members, batches) if batches else ():
                share = len(some) / self.structure.count
                budget = int(CELLS_OF_A_BLOCK * len(some) + CELLS_OF_A_CALL * share)
                yield k, Search(shape, some, taken(setting, some), budget, MEMORY * share)

    def _setting(self, shape: BlockShape, weights: Weights, bounds: Interval) -> Setting:
        problem, variables, kinks = self.problem, shape.variables, np.zeros_like(weights.caps)
        is_integer, low, high = problem.integer[variables], *(end[variables] for end in bounds)
        limits = Interval(
            np.concatenate([problem.row_lower[shape.rows], kinks - np.inf]),
            np.concatenate([problem.row_upper[shape.rows], kinks]),
        )
        whole = np.where(is_integer, np.ceil(low), low), np.where(is_integer, np.floor(high), high)
        return Setting(weights, limits, Interval(*whole), is_integer, self.units[variables])

    def _boxed(self, box: Box, weights: list[Weights], is_wanted: Mask) -> list[tuple[int, Search]]:
        """Searches within the artificial box, for the blocks whose Lagrangian falls without end."""
        region = box.region(self.problem.lower, self.problem.upper)
        return list(self._searches(weights, Interval(region.lower, region.upper), is_wanted))

    def _defined(self, x: Vector, y: Vector) -> Point:
        """At the very edge of a domain, a sum in another order may round to the wrong side."""
        problem, block = self.problem, self.structure.block
        point = problem.at(self.blocks.completed(x))
        for nudge in NUDGES if not point.is_finite else ():
            is_broken: Indices = ~np.isfinite(self.structure.total(point.shares(y)))[block]
            moved = problem.within_bounds(np.where(problem.integer, x, x * (1 + nudge)))
            point = problem.at(self.blocks.completed(np.where(is_broken, moved, point.x)))
        return point
