"""The Dantzig-Wolfe master: the best mixture of minimizers of the Lagrangian, and its prices."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Indices, Matrix, Sparse, Vector, max_norm
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Point, Problem
from dualsolve.decomposition.dual import DualFunction
from dualsolve.decomposition.units import Units
from dualsolve.linear.master import Master

MOST_GROUPS = 30  # blocks are shared among so many groups, and each group is mixed on its own
IN_USE = 1e-9  # an artificial variable above this shows that the box binds
FIRST_BOX, PLAIN_BOX = 1.0, 1e3  # times the size of the multipliers
BOX_GROWTH, BOX_DECAY = 4.0, 0.7
SERIOUS, CONFIDENT = 0.1, 0.5  # shares of the predicted gain: to move the box, and to enlarge it


class Mixed(NamedTuple):
    y: Vector
    weights: Matrix  # a row for each minimizer, and a column for each group
    value: float
    is_held: bool  # by the box on the prices; the mixture then violates some row


class Planes:
    """Its columns are two artificials for each dualized row, to box the prices, then the cuts."""

    def __init__(
        self, problem: Problem, rows: Indices, units: Units, f: float, c: Vector, groups: int
    ) -> None:
        """f and c are the objective and these rows at an origin, from which all is measured."""
        self.problem, self.rows, self.units, self.f, self.groups = problem, rows, units, f, groups
        m, ones, self.master = len(rows), np.ones(groups), Master()
        lower = np.r_[(problem.row_lower[rows] - c) / units.rows[rows], ones]
        upper = np.r_[(problem.row_upper[rows] - c) / units.rows[rows], ones]
        self.master.add_rows(lower, upper, sparse.csr_array((len(lower), 0)))
        identity = sparse.eye_array(len(lower), m)
        self._add(np.zeros(2 * m), sparse.hstack([-identity, identity]))

    def _add(self, costs: Vector, matrix: Sparse) -> None:
        if not self.master.add_columns(costs, 0 * costs, np.full(len(costs), np.inf), matrix):
            raise Halt("stalled", "a cut is too steep for the master; bound the variables")

    def add(self, costs: Vector, changes: Matrix) -> None:
        """A column for each group: what changes when it alone moves from the origin."""
        changes = changes / self.units.rows[self.rows]
        self._add(costs / self.units.objective, np.vstack([changes.T, np.eye(self.groups)]))

    def solve(self, centre: Vector, radius: float) -> Mixed:
        """The radius is in the units' prices."""
        m, y, prices = len(self.rows), np.zeros(self.problem.m), self.units.prices[self.rows]
        centre = centre[self.rows] / prices
        self.master.set_costs(np.arange(2 * m), np.r_[radius + centre, radius - centre])
        if (vertex := self.master.solve()) is None:
            raise Halt("stalled", "the master could not be solved")
        y[self.rows] = vertex.multipliers[:m] * prices
        weights, is_held = vertex.x[2 * m :], max_norm(vertex.x[: 2 * m]) > IN_USE
        value = self.f + vertex.value * self.units.objective
        y = self.problem.with_right_signs(y)
        return Mixed(y, weights.reshape(-1, self.groups), value, is_held)


class Mixture:
    """The master on whole points, which it can mix."""

    def __init__(
        self, dual: DualFunction, units: Units, origin: Point, groups: int = MOST_GROUPS
    ) -> None:
        self.problem, self.origin, self.rows = (
            dual.problem,
            origin,
            np.flatnonzero(dual.is_dualized),
        )
        self.groups = min(groups, dual.structure.count)
        self.group = dual.structure.block * self.groups // dual.structure.count
        self.points: list[Vector] = []
        c = origin.c[self.rows]
        self.planes = Planes(self.problem, self.rows, units, origin.f, c, self.groups)

    def add(self, x: Vector) -> None:
        origin, groups = self.origin, range(self.groups)
        alone = [self.problem.at(np.where(self.group == g, x, origin.x)) for g in groups]
        changes = np.array([(each.c - origin.c)[self.rows] for each in alone])
        self.planes.add(np.array([each.f - origin.f for each in alone]), changes)
        self.points.append(x)

    def solve(self, centre: Vector, radius: float) -> tuple[Mixed, Vector]:
        mixed, x = self.planes.solve(centre, radius), np.zeros(self.problem.n)
        for k in np.flatnonzero(mixed.weights.any(axis=1)):
            x += mixed.weights[k, self.group] * self.points[k]
        return mixed, x


class PriceBox:
    """Where the master may look for the next multipliers (Marsten, Hogan and Blankenship 1975)."""

    def __init__(self, y: Vector, value: float, units: Units, stabilize: bool) -> None:
        self.units, self.stabilize = units, stabilize
        size = max(1.0, units.size_of(y))
        self.first_radius = (FIRST_BOX if stabilize else PLAIN_BOX) * size
        self.restart(y, value)

    def restart(self, y: Vector, value: float) -> None:
        self.anchor, self.height, self.radius = y, value, self.first_radius

    @property
    def centre(self) -> Vector:
        return self.anchor if self.stabilize else 0 * self.anchor

    def follow(self, y: Vector, value: float, mixed: Mixed, is_exhausted: bool) -> None:
        """Move and resize, by how much of the master's promise the dual function kept."""
        predicted, gained = mixed.value - self.height, value - self.height
        if gained >= SERIOUS * predicted:
            self.anchor, self.height = y, value
        is_confident = self.stabilize and gained >= CONFIDENT * predicted
        if mixed.is_held and (is_exhausted or is_confident):
            self.radius *= BOX_GROWTH
        elif self.stabilize and gained < -predicted:
            self.radius = BOX_DECAY * min(self.radius, self.units.size_of(y - self.anchor))
