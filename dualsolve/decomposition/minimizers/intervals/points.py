"""A point of each cell's block that is whole where it must be, and meets the kept rows."""

from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import TINY, Indices, Mask, Matrix, Vector, finite_sizes
from dualsolve.core.enclosures import BlockShape, Enclosure, Sample, Weights, frame
from dualsolve.core.intervals import Interval
from dualsolve.decomposition.minimizers.intervals.cells import Examined, mapped, taken
from dualsolve.decomposition.minimizers.intervals.quadratics import Quadratics
from dualsolve.decomposition.minimizers.intervals.relaxation import quadratics_of

SLACK = 1e-11  # of a row's terms: the violation that counts as none
NEAR_A_FACE = 1e-9  # of a cell's radius, or of a step; the margins for rounding leave less
CORRECTIONS = 6  # Gauss-Newton steps onto the rows, with the slopes of the cell's quadratics
DAMPING = 1e-12  # keeps those steps defined where rows depend on each other


def lagrangian_at(x: Matrix, sample: Sample, weights: Weights) -> tuple[Vector, Vector]:
    """Its value, infinite where anything is undefined, and the size of its terms."""
    terms = np.concatenate([weights.prices * x, weights.parts * sample.parts])
    value, size = terms.sum(axis=0), np.abs(terms).sum(axis=0)
    is_defined = np.isfinite(size) & np.isfinite(sample.rows).all(axis=0)
    return np.where(is_defined, value, np.inf), np.where(is_defined, size, 0.0)


def slack_of(sides: Enclosure, box: Interval) -> Matrix:
    """The violation that counts as none, anywhere in the boxes."""
    centre, radius = frame(box)
    reach = np.where(radius > 0, np.abs(centre) / radius, 0.0)
    return SLACK * finite_sizes(np.abs(sides.constant) + (np.abs(sides.slopes) * reach).sum(axis=1))


def candidates(shape: BlockShape, members: Indices, examined: Examined) -> tuple[Matrix, Vector]:
    """The points, and their values: infinite where no good one was found."""
    (cells, setting, e), (low, high) = examined, examined.cells.box
    centre, radius = frame(cells.box)
    x = np.where(np.abs(e) < 1 - NEAR_A_FACE, centre + radius * e, np.where(e < 0, low, high))
    x = np.where(np.isfinite(x), x, centre)
    x = np.where(setting.is_integer, np.rint(x), x) if setting.is_integer.any() else x
    x, values = _settled(shape, members, examined, x)
    # An end may be a pole or lie beyond a domain, and a domain may be no more than a zero.
    for other in (np.where(setting.is_integer, x, (x + centre) / 2), np.clip(0.0, low, high)):
        if len(k := np.flatnonzero(np.isnan(values))):
            x[:, k], values[k] = _settled(shape, members[k], taken(examined, k), other[:, k])
    return x, np.where(np.isnan(values), np.inf, values)


class _Walk(NamedTuple):
    """Points on their way to the rows."""

    cell: Indices
    x: Matrix
    is_held: Mask  # of each variable
    is_active: Mask  # of each row
    rows: Quadratics
    centre: Matrix
    radius: Matrix
    limits: Interval
    bounds: Interval


def _settled(
    shape: BlockShape, members: Indices, examined: Examined, x: Matrix
) -> tuple[Matrix, Vector]:
    """The points moved onto the rows, and their values: NaN where a formula is undefined."""
    cells, setting, _ = examined
    sample, is_feasible = shape.sample(members, x), np.ones(cells.size, dtype=bool)
    if count := setting.row_count:
        centre, radius = frame(cells.box)
        walk = _Walk(
            np.arange(cells.size),
            x,
            setting.is_integer | (radius == 0),
            np.zeros_like(sample.rows, dtype=bool),
            mapped(lambda array: array[:count], quadratics_of(cells.sides)),
            centre,
            radius,
            mapped(lambda array: array[:count], setting.limits),
            setting.bounds,
        )
        x, here = x.copy(), sample
        for steps_left in reversed(range(CORRECTIONS + 1)):
            is_broken, slopes = _measured(walk, here)
            is_feasible[walk.cell] = ~is_broken.any(axis=0)
            goes_on = np.asarray(is_broken.any(axis=0) & ~walk.is_held.all(axis=0))
            if not (steps_left and goes_on.any()):
                break
            walk = taken(walk._replace(is_active=walk.is_active | is_broken), goes_on)
            walk = _stepped(walk, taken(slopes, goes_on), taken(here.rows, goes_on))
            x[:, walk.cell], here = walk.x, shape.sample(members[walk.cell], walk.x)
            sample.parts[:, walk.cell], sample.rows[:, walk.cell] = here.parts, here.rows
    values = lagrangian_at(x, sample, setting.weights)[0]
    return x, np.where(values == np.inf, np.nan, np.where(is_feasible, values, np.inf))


def _measured(walk: _Walk, sample: Sample) -> tuple[Mask, Matrix]:
    """The rows that do not hold, and the slopes of all in the cell's coordinates."""
    per_radius = np.where(walk.radius > 0, 1 / walk.radius, 0.0)
    slopes = walk.rows.gradient((walk.x - walk.centre) * per_radius)
    terms = finite_sizes((np.abs(slopes * walk.x) * per_radius).sum(axis=1)) + sample.row_sizes
    return np.abs(sample.rows - np.clip(sample.rows, *walk.limits)) > SLACK * terms, slopes


def _stepped(walk: _Walk, slopes: Matrix, rows: Matrix) -> _Walk:
    """The least step that puts the equalities, and each row that was ever broken, on a limit."""
    (low, high), bounds = walk.limits, walk.bounds
    is_active = walk.is_active | (low == high)
    residuals = is_active * (rows - np.where(np.abs(rows - low) < np.abs(rows - high), low, high))
    step = _least_step(slopes * is_active[:, None] * ~walk.is_held, residuals)
    target = walk.x - walk.radius * step
    x = np.clip(target, *bounds)
    for mark in (*bounds, np.clip(0.0, *bounds)):  # a row may ask for exactly this
        x = np.where(np.abs(x - mark) <= NEAR_A_FACE * np.abs(x - walk.x), mark, x)
    return walk._replace(x=x, is_held=walk.is_held | (x != target))


def _least_step(slopes: Matrix, residuals: Matrix) -> Matrix:
    norms = np.sqrt((slopes**2).sum(axis=1))
    scales = np.where(norms > TINY, 1 / norms, 0.0)
    normals, distances = np.nan_to_num(slopes * scales[:, None]), np.nan_to_num(residuals * scales)
    if len(normals) > 1:
        gram = np.einsum("rjn,sjn->nrs", normals, normals) + DAMPING * np.eye(len(normals))
        distances = np.linalg.solve(gram, distances.T[:, :, None])[:, :, 0].T
    return np.asarray(np.nan_to_num(np.einsum("rn,rjn->jn", distances, normals)))
