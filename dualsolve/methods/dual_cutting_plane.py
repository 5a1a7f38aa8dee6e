"""Cutting planes on the dual, which is Dantzig-Wolfe decomposition (Rockafellar 1976, (1.8)).

Each minimizer x of the Lagrangian gives the cut φ(y) <= f(x) + yᵀh(x). The master is written from
the other side: it mixes the minimizers found so far, and its prices are the next y. The mixture is
the primal point. Stabilized, y stays in a box round the best multipliers (Marsten, Hogan and
Blankenship 1975); plain, the box is round zero and only keeps the first masters bounded.
"""

import math
from collections.abc import Iterator

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Problem
from dualsolve.decomposition.bounding import Bounding, objection
from dualsolve.decomposition.dual import DualFunction
from dualsolve.decomposition.mixture import Mixed, Mixture
from dualsolve.decomposition.units import Units
from dualsolve.linear.master import MASTER_TOLERANCE
from dualsolve.methods import multipliers
from dualsolve.methods.catalog import DualCuttingPlaneOptions
from dualsolve.search.ascent import DualPoint

__all__ = ["iterates", "objection"]

FIRST_BOX, PLAIN_BOX = 1.0, 1e3  # times the size of the multipliers
BOX_GROWTH, BOX_DECAY = 4.0, 0.7
SERIOUS, CONFIDENT = 0.1, 0.5  # shares of the predicted gain: to move the box, and to enlarge it


def iterates(
    problem: Problem, options: DualCuttingPlaneOptions, tolerance: float
) -> Iterator[Iterate]:
    bounding = Bounding(DualFunction(problem, options.keep, multipliers.solve), tolerance)
    here: DualPoint = bounding.last
    master = Mixture(bounding.dual, bounding.units, here.point)
    prices = PriceBox(here, bounding.units, options.stabilize)
    yield bounding.row(here, here.point.x, master=math.nan)
    while True:
        # 1. Add the cut of the last minimizer, and maximize over all the cuts.
        master.add(here.point.x)
        mixed = master.solve(prices.centre, prices.radius)
        # 2. Minimize the Lagrangian at the master's prices.
        last, here = here, bounding.evaluate(mixed.y)
        yield bounding.row(here, mixed.x, master=mixed.value)
        # 3. Stop when the cuts promise no more than is known, unless a box is the reason.
        noise = MASTER_TOLERANCE * max(abs(mixed.value), abs(here.point.f))
        is_exhausted = mixed.value - bounding.best.value <= noise or np.array_equal(last.y, here.y)
        is_done = is_exhausted and not mixed.is_held
        if bounding.is_held_by_box(mixed.x, is_done):
            here = bounding.restart_in_wider_box()
            prices.restart(here)
            continue
        bounding.halt_if_endless()
        if is_done:
            break
        prices.follow(here, mixed, is_exhausted)
    yield from bounding.conclude(mixed.x, master=mixed.value)


class PriceBox:
    """Where the master may look for the next multipliers."""

    def __init__(self, first: DualPoint, units: Units, stabilize: bool) -> None:
        self.units, self.stabilize = units, stabilize
        size = max(1.0, units.size_of(first.y))
        self.first_radius = (FIRST_BOX if stabilize else PLAIN_BOX) * size
        self.restart(first)

    def restart(self, here: DualPoint) -> None:
        self.anchor, self.radius = here, self.first_radius

    @property
    def centre(self) -> Vector:
        return self.anchor.y if self.stabilize else 0 * self.anchor.y

    def follow(self, here: DualPoint, mixed: Mixed, is_exhausted: bool) -> None:
        """Move and resize, by how much of the master's promise the dual function kept."""
        predicted, gained = mixed.value - self.anchor.value, here.value - self.anchor.value
        if gained >= SERIOUS * predicted:
            self.anchor = here
        is_confident = self.stabilize and gained >= CONFIDENT * predicted
        if mixed.is_held and (is_exhausted or is_confident):
            self.radius *= BOX_GROWTH
        elif self.stabilize and gained < -predicted:
            self.radius = BOX_DECAY * min(self.radius, self.units.size_of(here.y - self.anchor.y))
