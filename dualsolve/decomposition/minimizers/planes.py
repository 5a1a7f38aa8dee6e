"""Kelley's cutting planes in a moving box, on many small convex blocks at once.

Newton's method sticks at a kink, and one tangent proves little there. This finds the minimum, and
the weighted average of tangents that proves it. Each block is a row of every array.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Matrix, Vector, max_norm
from dualsolve.core.iterate import RUNAWAY
from dualsolve.core.starting import irregular
from dualsolve.decomposition.box import Region
from dualsolve.linear.small_masters import SmallMasters
from dualsolve.verdict.certificates import Floors, Ground, Tangent

TIGHT = 1e-11  # of a block's size: the height above its floor that is not worth more work
MOST_VARIABLES = 24  # of a block; cutting planes crawl in more
ROUNDS, ROUNDS_PER_VARIABLE = 50, 40
MOST_CELLS = 10_000_000  # slopes kept, over all blocks and rounds
FIRST_REACH = 1e-6  # relative; near a smooth minimum, values this close differ by about rounding
GROWTH = 32.0  # of the box, along a variable that it holds
FAITHFUL = 0.25  # the share of the promised fall that shows the box to be too small

Sampler = Callable[[Vector], Tangent]


class Refined(NamedTuple):
    x: Vector
    floors: Floors


def refine(
    sample: Sampler, first: Tangent, block: Indices, is_loose: Mask, region: Region, scale: float
) -> Refined | None:
    """Minimize the loose blocks anew; None if one has no minimum. `scale` is their least size."""
    layout = _Layout(block, is_loose, region.lower < region.upper)
    x, (values, sizes) = first.x, np.zeros((2, len(is_loose)))
    values -= np.inf
    if len(layout.blocks):
        search = _Search(
            lambda z: layout.tangent(sample(layout.placed(z, first.x))),
            layout.tangent(first),
            Region(*map(layout.rows, region)),
            scale,
        )
        search.run()
        if max_norm(search.best.x) > RUNAWAY:
            return None
        # Values place a smooth minimum less well than Newton's method has, so a tie stays put.
        has_fallen = ~(first.heights[layout.blocks] - search.best.heights <= search.slack)
        x = layout.placed(np.where(has_fallen[:, None], search.best.x, layout.rows(x)), x)
        values[layout.blocks], sizes[layout.blocks], _ = search.floors
    return Refined(x, Floors.on(Ground.TANGENTS, values, sizes))


class _Layout:
    """The variables that can move, a row for each block, padded with ones that are fixed at 0."""

    def __init__(self, block: Indices, is_loose: Mask, can_move: Mask) -> None:
        counts = np.bincount(block[can_move], minlength=len(is_loose))
        is_chosen = is_loose & (counts > 0) & (counts <= MOST_VARIABLES)
        self.blocks, variables = np.flatnonzero(is_chosen), np.flatnonzero(can_move)
        variables = variables[is_chosen[block[variables]]]
        self.variables = variables[np.argsort(block[variables], kind="stable")]
        self.is_real = np.arange(counts[is_chosen].max(initial=0)) < counts[is_chosen][:, None]

    def rows(self, per_variable: Vector) -> Matrix:
        rows = np.zeros(self.is_real.shape)
        rows[self.is_real] = per_variable[self.variables]
        return rows

    def placed(self, rows: Matrix, others: Vector) -> Vector:
        x = others.copy()
        x[self.variables] = rows[self.is_real]
        return x

    def tangent(self, whole: Tangent) -> Tangent:
        """One that is not finite becomes the tangent that says nothing, at a height of -inf."""
        heights, sizes = whole.heights[self.blocks], whole.sizes[self.blocks]
        slopes, noise = self.rows(whole.slopes), self.rows(whole.noise)
        is_finite = np.isfinite(heights + sizes + _total(slopes))
        return Tangent(
            self.rows(whole.x),
            np.where(is_finite, heights, -np.inf),
            np.where(is_finite, sizes, 0.0),
            np.where(is_finite[:, None], slopes, 0.0),
            np.where(is_finite[:, None], noise, 0.0),
        )


def _total(rows: Matrix) -> Vector:
    return np.asarray(rows.sum(axis=-1))


def _chosen(which: Mask, new: Tangent, old: Tangent) -> Tangent:
    return Tangent(*(np.where(which, a.T, b.T).T for a, b in zip(new, old, strict=True)))


class _Search:
    def __init__(self, sample: Sampler, first: Tangent, region: Region, scale: float) -> None:
        self.sample, self.region, self.scale = sample, region, scale
        # Only the speed depends on this guess at the size of a variable that is at zero.
        at_zero = FIRST_REACH * np.minimum(1.0, region.upper - region.lower)
        self.reach = FIRST_REACH * np.maximum(np.abs(first.x), at_zero)
        self.best = self._with_slopes(first)
        self.floors = self.best.floors(region.true_lower, region.true_upper, _total)
        self.slack = TIGHT * (self.best.sizes + scale)

    def _with_slopes(self, first: Tangent) -> Tangent:
        """The tip of a norm has none, but a point beside it has."""
        if (is_finite := np.isfinite(first.heights)).all():
            return first
        region, step = self.region, self.reach * irregular(first.x.shape[1])
        fits = (region.lower < first.x + step) & (first.x + step < region.upper)
        beside = np.clip(np.where(fits, first.x + step, first.x - step), region.lower, region.upper)
        return _chosen(is_finite, first, self.sample(beside))

    def run(self) -> None:
        region, (count, width) = self.region, self.reach.shape
        rounds = min(ROUNDS + ROUNDS_PER_VARIABLE * width, MOST_CELLS // (count * width))
        planes = Tangent(*(field[:, None] for field in self.best))
        masters, retreat = SmallMasters(self.best.slopes), np.ones(count)
        is_open = np.isfinite(self.best.heights)
        for k in range(rounds):
            # 1. Minimize the highest of the tangents, in the box round the best point.
            best = self.best
            offsets = planes.slopes * (best.x[:, None] - planes.x)
            heights = planes.heights + _total(offsets)
            down = np.minimum(self.reach, best.x - region.lower)
            up = np.minimum(self.reach, region.upper - best.x)
            drops = np.where(np.isfinite(heights), best.heights[:, None] - heights, np.inf)
            if not (vertex := masters.solve(planes.slopes, drops, down, up, is_open)):
                return
            # 2. The master's weights average the tangents into one, which proves a floor.
            weights = vertex.weights
            average = Tangent(
                best.x,
                _total(np.where(weights > 0, weights * heights, 0.0)),
                _total(weights * (planes.sizes + _total(np.abs(offsets)))),
                np.einsum("bk,bkj->bj", weights, planes.slopes),
                np.einsum("bk,bkj->bj", weights, planes.noise),
            )
            proven = average.floors(region.true_lower, region.true_upper, _total)
            self.floors = self.floors.or_higher(proven)
            self.slack = TIGHT * (best.sizes + self.scale)
            floors = np.maximum(
                average.floors(*region.seen_from(best.x), _total).values, self.floors.values
            )
            is_open &= ~(best.heights - floors <= self.slack)
            if not is_open.any() or max_norm(best.x) > RUNAWAY:
                return
            # 3. Take a tangent there, or every other time half way, which tames steep walls.
            share = is_open * retreat / (1 + k % 2)
            trial = np.clip(best.x + share[:, None] * vertex.step, region.lower, region.upper)
            new = self.sample(trial)
            planes = Tangent(
                *(np.hstack([old, one[:, None]]) for old, one in zip(planes, new, strict=True))
            )
            is_finite = np.isfinite(new.heights)
            retreat = np.where(is_finite, np.minimum(1.0, 2 * retreat), retreat / GROWTH)
            # 4. Move the box to a lower point, and widen it where it is what stops the fall.
            fall = np.where(is_finite, best.heights - new.heights, -np.inf)
            self.best = _chosen(is_open & (fall > 0), new, best)
            is_small = (fall >= FAITHFUL * share * vertex.fall) | (vertex.fall <= self.slack)
            is_held = vertex.is_held & (np.where(vertex.step > 0, up, down) == self.reach)
            self.reach[(is_open & is_finite & is_small)[:, None] & is_held] *= GROWTH
