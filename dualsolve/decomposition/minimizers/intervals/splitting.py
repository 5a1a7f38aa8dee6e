"""Where to cut a cell in two, and how far its kept rows then shrink the halves."""

import numpy as np

from dualsolve.core.arrays import EPSILON, TINY, Indices, Matrix, Vector
from dualsolve.core.enclosures import Enclosure, frame
from dualsolve.core.intervals import FUNCTION_ROUNDING, Interval
from dualsolve.decomposition.minimizers.intervals.cells import Cells, Examined, Setting
from dualsolve.decomposition.minimizers.intervals.points import slack_of
from dualsolve.decomposition.minimizers.intervals.quadratics import diagonal
from dualsolve.decomposition.minimizers.intervals.relaxation import (
    lagrangian,
    quadratics_of,
    widened,
)

HUGE = 1e150  # stands for an infinite error
FINEST = 2.0**-60  # of a variable's unit; a pole at zero would else be chased to 1e-308
FARTHEST = 1e12  # times a variable's unit: where an endless side is no longer cut
OFF_CENTRE = 0.2  # of a side: the least that a cut at zero leaves
GROWTH = 8.0  # of each slice that is cut from an endless side
EXPLAINED = 0.02  # of a cell's gap; if curvature accounts for less, a linear variable is cut too
LEAST_PULL = 0.1  # a side with no multiplier yet counts as if it had this share of a typical one


def can_be_cut(box: Interval, setting: Setting) -> Matrix:
    is_endless, nearest = np.isinf(box.width), box.least_size
    finest = np.maximum(4 * EPSILON * box.largest_size, FINEST * setting.unit)
    finest = np.where(setting.is_integer, 4 * EPSILON * box.largest_size, finest)
    return np.asarray(np.where(is_endless, nearest < FARTHEST * setting.unit, box.width > finest))


def direction(examined: Examined, gap: Vector) -> Indices:
    """The variable that is most to blame for each cell's low floor, of those that can be cut."""
    cells, setting, e = examined
    if len(e) == 1:
        return np.zeros(cells.size, dtype=np.intp)
    objective, _ = lagrangian(cells, setting.weights)
    _, g, S = objective
    centre, radius = frame(cells.box)
    is_endless = np.isinf(cells.box.width)
    curved = _errors(np.abs(setting.weights.parts), cells.parts)
    curved += np.abs(S).sum(axis=1) - np.abs(diagonal(S))
    straight = np.abs(g) + np.abs(diagonal(S))
    if len(cells.multipliers):
        sides, (low, high) = quadratics_of(cells.sides), cells.sides.range
        slack = slack_of(cells.sides, cells.box)
        is_open = (low < setting.limits.low - slack) | (high > setting.limits.high + slack)
        spreads = sides.spread + np.minimum(cells.sides.remainder.width, HUGE)
        typical = np.where(objective.spread > 0, objective.spread, 1.0) / (spreads + TINY)
        pulls = is_open * np.maximum(np.abs(cells.multipliers), LEAST_PULL * typical)
        curved += _errors(pulls, cells.sides) + np.einsum("sn,sjkn->jn", pulls, np.abs(sides.S))
        curved += is_open.any(axis=0) * np.maximum(-diagonal(S), 0.0)
        straight += np.einsum("sn,sjn->jn", pulls, np.abs(sides.g))
    if setting.is_integer.any():
        x = centre + radius * e
        curved += setting.is_integer * straight * np.abs(x - np.rint(x)) / (radius + TINY)
    is_allowed = can_be_cut(cells.box, setting)
    is_falling = np.isinf(np.where(setting.weights.prices > 0, cells.box.low, cells.box.high))
    curved = is_allowed * np.nan_to_num(curved + HUGE * is_falling * (setting.weights.prices != 0))
    widths = np.where(is_endless, 1.0, cells.box.width / setting.unit)
    blame = curved + np.where(curved.sum(axis=0) >= EXPLAINED * gap, 0.0, np.nan_to_num(straight))
    return np.asarray(np.where(is_allowed, blame + TINY * widths, -1.0).argmax(axis=0))


def _errors(weights: Matrix, enclosure: Enclosure) -> Matrix:
    errors = weights * np.minimum(enclosure.remainder.width, HUGE)
    return np.asarray(np.einsum("fn,fjn->jn", errors, enclosure.blame))


def halves(examined: Examined, along: Indices) -> list[Interval]:
    """The lower halves and the upper. One that is proven empty has crossed ends."""
    cells, setting, e = examined
    box, at = cells.box, (along, np.arange(cells.size))
    low, high, unit, is_integer = (
        box.low[at],
        box.high[at],
        setting.unit[at],
        setting.is_integer[at],
    )
    # Poles, kinks and the edges of domains are most often at zero.
    cut = np.where(np.minimum(-low, high) > OFF_CENTRE * (high - low), 0.0, low / 2 + high / 2)
    if is_integer.any():  # near the relaxation's point, which both halves then leave out
        near = np.floor(cut + np.clip(e[at], -0.5, 0.5) * (high - low) / 2)
        cut = np.where(is_integer, np.minimum(near, high - 1), cut)
    if np.isinf(high - low).any():
        after, before = (GROWTH * np.maximum(np.abs(end), unit) for end in (low, high))
        far = np.where(low > -np.inf, low + after, np.where(high < np.inf, high - before, 0.0))
        cut = np.where(np.isinf(high - low), np.where(is_integer, np.floor(far), far), cut)
    lower, upper = box._replace(high=box.high.copy()), box._replace(low=box.low.copy())
    lower.high[at], upper.low[at] = cut, cut + is_integer
    return [_contracted(h, cells, setting) if setting.row_count else h for h in (lower, upper)]


def _contracted(half: Interval, parent: Cells, setting: Setting) -> Interval:
    """Without what each row's linear part rules out, given the others' ranges."""
    rows, (centre, radius) = slice(setting.row_count), frame(parent.box)
    c, g, S = (field[rows] for field in quadratics_of(parent.sides))
    limits, own = widened(setting.limits, parent.sides), diagonal(S)
    curved, sizes = np.abs(S).sum(axis=(1, 2)), np.abs(c) + np.abs(g).sum(axis=1)
    noise = FUNCTION_ROUNDING * (sizes + curved)
    least = limits.low[rows] - c - (curved - np.maximum(-own, 0).sum(axis=1)) - noise
    most = limits.high[rows] - c + (curved - np.maximum(own, 0).sum(axis=1)) + noise
    has_room, is_empty = radius > 0, np.zeros(parent.size, dtype=bool)
    low, high = half
    for a, allowed in zip(g, map(Interval, least, most), strict=True):
        ends = (a * np.where(has_room, (end - centre) / radius, 0.0) for end in (low, high))
        at_low, at_high = ends
        falls, rises = np.minimum(at_low, at_high), np.maximum(at_low, at_high)
        spare_above, spare_below = allowed.high - falls.sum(axis=0), rises.sum(axis=0) - allowed.low
        is_empty |= (spare_above < 0) | (spare_below < 0)
        reach = np.where(has_room & (a != 0), radius / np.abs(a), np.nan) * (1 + 8 * EPSILON)
        digits = 4 * EPSILON * np.maximum(np.abs(low), np.abs(high))
        up, down = (
            reach * np.where(side, spare_above, spare_below) + digits for side in (a > 0, a < 0)
        )
        low, high = np.fmax(low, high - down), np.fmin(high, low + up)
        if setting.is_integer.any():
            low, high = (
                np.where(setting.is_integer, f(x), x) for f, x in ((np.ceil, low), (np.floor, high))
            )
    return Interval(np.where(is_empty, np.inf, low), np.where(is_empty, -np.inf, high))
