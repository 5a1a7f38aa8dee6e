"""A piecewise linear function of a node, made of maxima.

One that bends one way only is the largest of its lines, or the least. Any other is its first line
plus, for each bend, the change of slope times max(x - bend, 0). Either way the convex bends can be
lifted, and no minimum rests on a concave one.
"""

import numpy as np

from dualsolve.core.arrays import EPSILON, Matrix
from dualsolve.core.errors import Place
from dualsolve.symbolic.builder import Nodes, Part


def interpolated(part: Part, count: int, x: Nodes, xs: Matrix, ys: Matrix, place: Place) -> Nodes:
    """xs rises. It and ys are lists, or have a row for each of the `count` instances."""
    xs, ys = np.broadcast_arrays(np.atleast_2d(xs), np.atleast_2d(ys))
    part.spend(count * xs.shape[1], place)
    slopes = np.diff(ys) / np.diff(xs)
    changes = _changes(xs, ys, slopes)
    result = part.intermediates(count)
    result.level = x.level + 3
    for sign in (1.0, -1.0):
        if changes.any() and (sign * changes >= 0).all():
            lines = _lines(part, count, x, slopes, ys[:, :-1] - slopes * xs[:, :-1])
            largest = part.intermediates(count)
            largest.level = x.level + 2
            owners = np.repeat(largest.ids, slopes.shape[1])
            part.add("maxima", len(owners), owners, lines.ids, sign)
            part.add("linear", count, result.ids, largest.ids, sign)
            return result
    part.add("constants", count, result.ids, _each(count, ys[:, :1] - slopes[:, :1] * xs[:, :1]))
    part.add("linear", count, result.ids, x.ids, _each(count, slopes[:, :1]))
    if (is_bend := changes.any(axis=0)).any():
        bends, size = xs[:, 1:-1][:, is_bend], count * int(is_bend.sum())
        beyond = _lines(part, count, x, np.ones_like(bends), -bends)
        zeros, hinges = part.intermediates(size), part.intermediates(size)
        hinges.level = x.level + 2
        for pieces in (beyond, zeros):
            part.add("maxima", size, hinges.ids, pieces.ids, 1.0)
        owners = np.repeat(result.ids, bends.shape[1])
        part.add("linear", size, owners, hinges.ids, _each(count, changes[:, is_bend]))
    return result


def _changes(xs: Matrix, ys: Matrix, slopes: Matrix) -> Matrix:
    """Of slope, with none where three points are in line but for their rounding."""
    sizes = np.maximum(np.abs(ys[:, 1:]), np.abs(ys[:, :-1]))
    sizes = sizes + np.abs(slopes) * np.maximum(np.abs(xs[:, 1:]), np.abs(xs[:, :-1]))
    noise, changes = 2 * EPSILON * sizes / np.diff(xs), np.diff(slopes)
    return np.where(np.abs(changes) <= noise[:, 1:] + noise[:, :-1], 0.0, changes)


def _each(count: int, table: Matrix) -> Matrix:
    """A table's rows, one for each instance, end to end."""
    return np.broadcast_to(table, (count, table.shape[1])).ravel()


def _lines(part: Part, count: int, x: Nodes, slopes: Matrix, offsets: Matrix) -> Nodes:
    size = count * slopes.shape[1]
    lines = part.intermediates(size)
    lines.level = x.level + 1
    sources = np.repeat(np.broadcast_to(x.ids, count), slopes.shape[1])
    part.add("linear", size, lines.ids, sources, _each(count, slopes))
    part.add("constants", size, lines.ids, _each(count, offsets))
    return lines
