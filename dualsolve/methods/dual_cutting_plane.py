"""Cutting planes on the dual, which is Dantzig-Wolfe decomposition (Rockafellar 1976, (1.8)).

Each minimizer x of the Lagrangian gives the cut φ(y) <= f(x) + yᵀh(x). The master is written from
the other side: it mixes the minimizers found so far, and its prices are the next y. The mixture is
the primal point. Stabilized, y stays in a box round the best multipliers (Marsten, Hogan and
Blankenship 1975); plain, the box is round zero and only keeps the first masters bounded.
"""

import math
from collections.abc import Iterator

import numpy as np

from dualsolve.core.arrays import max_norm
from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Problem
from dualsolve.decomposition.bounding import Bounding, objection
from dualsolve.decomposition.dual import DualFunction
from dualsolve.decomposition.mixture import Mixture
from dualsolve.linear.master import MASTER_TOLERANCE
from dualsolve.methods import multipliers
from dualsolve.methods.catalog import DualCuttingPlaneOptions

__all__ = ["iterates", "objection"]

FIRST_BOX, PLAIN_BOX = 1.0, 1e3  # times the size of the multipliers
BOX_GROWTH, BOX_DECAY = 4.0, 0.7
SERIOUS, CONFIDENT = 0.1, 0.5  # shares of the predicted gain: to move the box, and to enlarge it


def iterates(
    problem: Problem, options: DualCuttingPlaneOptions, tolerance: float
) -> Iterator[Iterate]:
    bounding = Bounding(DualFunction(problem, options.keep, multipliers.solve), tolerance)
    here = centre = bounding.last
    mixture = Mixture(bounding.dual, here.point)
    first_radius = (FIRST_BOX if options.stabilize else PLAIN_BOX) * max(1.0, max_norm(here.y))
    radius = first_radius
    yield bounding.row(here, here.point.x, master=math.nan)
    while True:
        mixture.add(here.point.x)
        mixed = mixture.solve(centre.y if options.stabilize else 0 * centre.y, radius)
        last, here = here, bounding.at(mixed.y)
        yield bounding.row(here, mixed.x, master=mixed.value)

        predicted, gained = mixed.value - centre.value, here.value - centre.value
        noise = MASTER_TOLERANCE * max(abs(mixed.value), abs(here.point.f))
        is_done = mixed.value - bounding.best.value <= noise or np.array_equal(last.y, here.y)
        if gained >= SERIOUS * predicted:
            centre = here
        if bounding.starts_again(mixed.x, is_done and not mixed.is_held):
            here, centre, radius = bounding.last, bounding.last, first_radius
        elif is_done and not mixed.is_held:
            break
        elif mixed.is_held and (is_done or (options.stabilize and gained >= CONFIDENT * predicted)):
            radius *= BOX_GROWTH
        elif options.stabilize and gained < -predicted:
            radius = BOX_DECAY * min(radius, max_norm(here.y - centre.y))
    yield from bounding.conclude(mixed.x, master=mixed.value)
