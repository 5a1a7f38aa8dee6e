"""Branch and bound on some blocks of one shape, all at once.

The cells always cover every feasible point of their blocks, so the least floor among a block's
cells is true whenever the work stops. They are kept from call to call. New multipliers lower each
floor by no more than their change can take from the Lagrangian in that cell, and only the cells
that this brings near their block's best value are looked at again.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Matrix, Vector, min_by
from dualsolve.core.deadline import checkpoint
from dualsolve.core.enclosures import BlockShape, Weights
from dualsolve.core.intervals import FUNCTION_ROUNDING, ROUNDING, Interval
from dualsolve.decomposition.minimizers.intervals import splitting
from dualsolve.decomposition.minimizers.intervals.cells import (
    Cells,
    Examined,
    Setting,
    bytes_of,
    mapped,
    sliced,
    taken,
    united,
)
from dualsolve.decomposition.minimizers.intervals.points import candidates, lagrangian_at, slack_of
from dualsolve.decomposition.minimizers.intervals.relaxation import least_sum, relaxed

TIGHTEST = 1e-10  # of the size of a block's terms: the gap that is always small enough
AT_ONCE = 8192  # cells; their temporaries then stay in the processor's cache
WORKING_MEMORY = 2**28  # bytes of new cells in one call
ROUNDS = 400  # in one call; enough to halve six variables down to their last digits
CUTS_IN_A_ROUND = 64  # in one block, unless there are few blocks
CROWD = 2000  # open cells of one block
BOTTOMLESS_CUTS = 4  # in a round, of a block's cells with no floor: a pole must not eat the rest
STAGE, PROGRESS = 12, 0.9  # a crowded block rests if so many rounds leave this share of its gap


class _Boxes(NamedTuple):
    """Cells that have yet to be enclosed."""

    member: Indices
    box: Interval
    floor: Vector
    multipliers: Matrix
    depth: Indices


class Search:
    """`setting` is that of these members of the shape. A call makes no more than `budget` cells."""

    def __init__(
        self, shape: BlockShape, members: Indices, setting: Setting, budget: int, memory: float
    ) -> None:
        self.shape, self.members, self.setting = shape, members, setting
        self.budget, self.memory, self.count = budget, memory, len(members)
        self.cells: Cells | None = None
        self.x = np.clip(0.0, *setting.bounds)
        self.values, self.floors = np.full(self.count, np.inf), np.full(self.count, -np.inf)
        self.sizes = np.zeros(self.count)

    def run(self, weights: Weights, tolerance: float) -> None:
        """Until each block's value is within the tolerance of its floor."""
        earlier, self.cells = self.cells, None  # an interruption must not leave stale floors
        cells = self._carried(earlier, weights) if earlier else self._roots()
        self.setting = self.setting._replace(weights=weights)
        self._value_again(self.values < np.inf)
        resting, spent = [], 0
        budget = min(self.budget, WORKING_MEMORY * cells.size // (bytes_of(cells) + 1) + self.count)
        self.floors = np.full(self.count, np.inf)
        is_hopeless = np.zeros(self.count, dtype=bool)
        gaps = np.full(self.count, np.inf)
        for k in range(ROUNDS):
            slack = np.maximum(tolerance, TIGHTEST * (self.sizes + np.median(self.sizes)))
            is_open = cells.floor < (self.values - slack)[cells.member]
            is_open &= ~(is_hopeless[cells.member] & (cells.floor == -np.inf))
            resting.append(taken(cells, ~is_open))
            if not is_open.any():
                cells = sliced(cells, slice(0))
                break
            examined = self._examined(taken(cells, is_open))
            cells = examined.cells
            if spent >= budget:
                break
            is_open = cells.floor < (self.values - slack)[cells.member]
            is_spent = ~splitting.can_be_cut(cells.box, examined.setting).any(axis=0)
            is_hopeless[cells.member[is_spent & (cells.floor == -np.inf)]] = True
            is_open &= ~is_spent
            if k % STAGE == STAGE - 1:  # along a jump, cells multiply and no floor rises
                member = cells.member[is_open]
                earlier_gaps, gaps = (
                    gaps,
                    self.values - min_by(member, cells.floor[is_open], self.count),
                )
                is_crowded = np.bincount(member, minlength=self.count) > CROWD
                is_open &= ~(is_crowded & (gaps > PROGRESS * earlier_gaps))[cells.member]
            is_cut = self._first_in_line(cells, is_open)
            resting.append(taken(cells, ~is_open))
            cells = united(
                [*self._children(taken(examined, is_cut)), taken(cells, is_open & ~is_cut)]
            )
            spent += cells.size
        cells = united([*resting, cells])
        self.floors = min_by(cells.member, cells.floor, self.count)
        self._value_again(self.values < np.inf)
        self.cells = cells if bytes_of(cells) <= self.memory else None

    def _roots(self) -> Cells:
        box, count = self.setting.bounds, self.count
        multipliers = np.zeros(self.setting.limits.low.shape)
        start = np.full(count, -np.inf), multipliers, np.zeros(count, dtype=np.intp)
        return self._enclosed(_Boxes(np.arange(count), box, *start))

    def _carried(self, cells: Cells, weights: Weights) -> Cells:
        change = taken(mapped(np.subtract, weights, self.setting.weights), cells.member)
        floor = cells.floor + least_sum(change, cells)
        return cells._replace(floor=np.fmax(floor - ROUNDING * np.abs(floor), -np.inf))

    def _value_again(self, is_found: Mask) -> None:
        sample = self.shape.sample(self.members, self.x)
        values, sizes = lagrangian_at(self.x, sample, self.setting.weights)
        self.values, self.sizes = np.where(is_found, values, np.inf), is_found * sizes

    def _examined(self, cells: Cells) -> Examined:
        """With floors for the present multipliers, and the best points brought up to date."""
        setting, found = taken(self.setting, cells.member), []
        for start in range(0, cells.size, AT_ONCE):
            checkpoint()
            which = slice(start, start + AT_ONCE)
            some = relaxed(sliced(cells, which), sliced(setting, which))
            self._settle_points(some)
            found.append((some.cells.floor, some.cells.multipliers, some.e))
            self._try(taken(some, some.cells.floor < self.values[some.cells.member]))
        floor, multipliers, e = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
        return Examined(cells._replace(floor=floor, multipliers=multipliers), setting, e)

    def _settle_points(self, examined: Examined) -> None:
        """A cell that is one point has its value for a floor, and none if it is undefined."""
        cells = examined.cells
        if len(k := np.flatnonzero((cells.box.low == cells.box.high).all(axis=0))):
            x, weights = cells.box.low[:, k], taken(examined.setting.weights, k)
            values, sizes = lagrangian_at(
                x, self.shape.sample(self.members[cells.member[k]], x), weights
            )
            cells.floor[k] = values - FUNCTION_ROUNDING * sizes

    def _try(self, examined: Examined) -> None:
        member = examined.cells.member
        x, values = candidates(self.shape, self.members[member], examined)
        is_better = values < self.values[member]
        np.minimum.at(self.values, member, values)
        best = np.flatnonzero(is_better & (values == self.values[member]))
        self.x[:, member[best]] = x[:, best]
        self.sizes[member[best]] = np.abs(values[best])

    def _first_in_line(self, cells: Cells, is_open: Mask) -> Mask:
        """The lowest cells of each block; of those with no floor, the deepest."""
        most = max(CUTS_IN_A_ROUND, self.budget // (self.count * CUTS_IN_A_ROUND))
        is_bottomless = cells.floor == -np.inf
        queue, limit = (
            2 * cells.member + is_bottomless,
            np.where(is_bottomless, BOTTOMLESS_CUTS, most),
        )
        is_crowded = is_open & (np.bincount(queue, is_open)[queue] > limit)
        if not is_crowded.any():
            return is_open
        which = np.flatnonzero(is_crowded)
        which = which[np.lexsort((-cells.depth[which], cells.floor[which], queue[which]))]
        place = np.arange(len(which)) - np.searchsorted(queue[which], queue[which])
        is_cut = is_open.copy()
        is_cut[which] = place < limit[which]
        return is_cut

    def _children(self, examined: Examined) -> Iterator[Cells]:
        for start in range(0, examined.cells.size, AT_ONCE // 2):
            checkpoint()
            some = sliced(examined, slice(start, start + AT_ONCE // 2))
            cells = some.cells
            along = splitting.direction(some, self.values[cells.member] - cells.floor)
            half = _Boxes(cells.member, cells.box, cells.floor, cells.multipliers, cells.depth + 1)
            yield self._enclosed(
                united([half._replace(box=b) for b in splitting.halves(some, along)])
            )

    def _enclosed(self, boxes: _Boxes) -> Cells:
        """The cells of those boxes that may hold a feasible point."""
        is_real = (boxes.box.low <= boxes.box.high).all(axis=0)
        member, box, floor, multipliers, depth = taken(boxes, is_real)
        parts, sides, is_undefined = self.shape.enclose(self.members[member], box)
        if count := self.setting.row_count:
            (low, high), slack = taken(self.setting.limits, member), slack_of(sides, box)
            is_broken = sides.range.misses(Interval(low - slack, high + slack))
            is_undefined = is_undefined | is_broken[:count].any(axis=0)
        return taken(Cells(member, box, parts, sides, floor, multipliers, depth), ~is_undefined)
