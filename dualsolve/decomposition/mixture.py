"""The Dantzig-Wolfe master: the best mixture of minimizers of the Lagrangian, and its prices."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Sparse, Vector, max_norm
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Point
from dualsolve.decomposition.dual import DualFunction
from dualsolve.decomposition.units import Units
from dualsolve.linear.master import Master

MOST_GROUPS = 30  # blocks are shared among so many groups, and each group is mixed on its own
IN_USE = 1e-9  # an artificial variable above this shows that the box binds


class Mixed(NamedTuple):
    y: Vector
    x: Vector
    value: float
    is_held: bool  # by the box on the prices; x then violates some row


class Mixture:
    """Its columns are two artificials for each dualized row, to box the prices, then the cuts."""

    def __init__(
        self, dual: DualFunction, units: Units, origin: Point, groups: int = MOST_GROUPS
    ) -> None:
        self.problem, self.units, self.origin = dual.problem, units, origin
        self.rows = np.flatnonzero(dual.is_dualized)
        self.groups = min(groups, dual.structure.count)
        self.group = dual.structure.block * self.groups // dual.structure.count
        self.points: list[Vector] = []
        m, ones, self.master = len(self.rows), np.ones(self.groups), Master()
        lower = np.r_[self._change(self.problem.row_lower), ones]
        upper = np.r_[self._change(self.problem.row_upper), ones]
        self.master.add_rows(lower, upper, sparse.csr_array((len(lower), 0)))
        identity = sparse.eye_array(len(lower), m)
        self._add(np.zeros(2 * m), sparse.hstack([-identity, identity]))

    def _change(self, c: Vector) -> Vector:
        """From the origin, in the master's units."""
        return np.asarray((c - self.origin.c) / self.units.rows)[self.rows]

    def _add(self, costs: Vector, matrix: Sparse) -> None:
        if not self.master.add_columns(costs, 0 * costs, np.full(len(costs), np.inf), matrix):
            raise Halt("stalled", "a cut is too steep for the master; bound the variables")

    def add(self, x: Vector) -> None:
        """A column for each group: what changes when it alone moves from the origin."""
        origin, groups = self.origin, range(self.groups)
        alone = [self.problem.at(np.where(self.group == g, x, origin.x)) for g in groups]
        changes = np.array([self._change(each.c) for each in alone]).T
        costs = np.array([each.f - origin.f for each in alone]) / self.units.objective
        self._add(costs, np.vstack([changes, np.eye(self.groups)]))
        self.points.append(x)

    def solve(self, centre: Vector, radius: float) -> Mixed:
        """The radius is in the units' prices."""
        m, y, prices = len(self.rows), np.zeros(self.problem.m), self.units.prices[self.rows]
        centre = centre[self.rows] / prices
        self.master.set_costs(np.arange(2 * m), np.r_[radius + centre, radius - centre])
        if (vertex := self.master.solve()) is None:
            raise Halt("stalled", "the master could not be solved")
        y[self.rows] = vertex.multipliers[:m] * prices
        weights, x = vertex.x[2 * m :].reshape(-1, self.groups), np.zeros(self.problem.n)
        for k in np.flatnonzero(weights.any(axis=1)):
            x += weights[k, self.group] * self.points[k]
        is_held = max_norm(vertex.x[: 2 * m]) > IN_USE
        value = self.origin.f + vertex.value * self.units.objective
        return Mixed(self.problem.with_right_signs(y), x, value, is_held)
