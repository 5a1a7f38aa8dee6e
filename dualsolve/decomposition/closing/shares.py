"""One worker's blocks. Prices go in and sums come out; the points stay until they are asked for."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Matrix, Vector
from dualsolve.core.iterate import LowerBound
from dualsolve.decomposition.box import Box
from dualsolve.decomposition.dual import has_run_off
from dualsolve.decomposition.effects import Effects
from dualsolve.decomposition.minimizers.choice import minimizer_for
from dualsolve.decomposition.minimizers.combined import lagrangian, unproven
from dualsolve.decomposition.minimizers.interface import Minimum, Task
from dualsolve.decomposition.minimizers.kinds import Kind, kinds_of
from dualsolve.decomposition.nesting import InnerSolver
from dualsolve.decomposition.parts import Part

KEPT_VALUES = 60_000_000  # of past points; an older one is found again from its prices
SPARSE = 0.25  # a point that differs from the last whole one in fewer variables is kept as that


class Order(NamedTuple):
    key: int
    prices: Vector  # of all the priced rows of the whole problem
    radius: float  # of the artificial box
    epsilon: float  # for each variable


class Sums(NamedTuple):
    """For each group of blocks, at their minimizer. The first group has the constants."""

    costs: Vector
    rows: Matrix  # a column for each priced row that the blocks touch
    bound: LowerBound | None
    is_boxed_in: bool
    unproven: Indices  # variables of the blocks that have no floor
    is_cut_short: bool


class Lot(NamedTuple):
    """All that a worker needs to set up its blocks."""

    part: Part
    places: Indices  # of its priced rows among the whole's
    group: Indices  # of each variable
    groups: int
    inner: InnerSolver


class _Kept(NamedTuple):
    base: Vector
    changed: Indices
    values: Vector

    @property
    def x(self) -> Vector:
        x = self.base.copy()
        x[self.changed] = self.values
        return x


class Share:
    def __init__(self, lot: Lot, kinds: list[Kind] | None = None) -> None:
        self.lot, (problem, structure, _, _) = lot, lot.part
        self.problem, self.priced = problem, lot.part.priced
        kinds = kinds or kinds_of(problem, structure, is_global=True, is_whole=False)
        self.minimizer = minimizer_for(problem, kinds, lot.inner)
        is_grouped = lot.groups > 1
        self.effects = Effects(problem, self.priced, lot.group, lot.groups) if is_grouped else None
        self.near = self.base = problem.start
        self.kept: dict[int, _Kept] = {}

    def _minimum(self, order: Order) -> Minimum | Indices:
        problem, y = self.problem, np.zeros(self.problem.m)
        y[self.priced] = order.prices[self.lot.places]
        task = Task(y, self.near, Box(problem, order.radius), order.epsilon * problem.n)
        found = self.minimizer.minimize(task)
        if not found:
            return self.lot.part.variables
        is_lost = not found.bound and has_run_off(
            found.point.f, lagrangian(problem, found.point, y)
        )
        if is_lost or not (found.is_attained and found.point.is_finite):
            return self.lot.part.variables[
                unproven(self.lot.part.structure, found._replace(bound=None))
            ]
        self.near = found.point.x
        return found

    def sums(self, order: Order) -> Sums | Indices:
        """Where the Lagrangian has no minimum, the variables of the blocks at fault."""
        if not isinstance(found := self._minimum(order), Minimum):
            return found
        point = found.point
        self._keep(order.key, point.x)
        costs, rows = np.zeros(1), np.zeros((1, len(self.priced)))
        if self.effects:
            costs, entries = self.effects.at(point)
            rows = self.effects.pattern.dense(entries)
        costs[0], rows[0] = point.f - costs[1:].sum(), point.c[self.priced] - rows[1:].sum(axis=0)
        return Sums(
            costs,
            rows,
            found.bound and replace(found.bound, y=np.zeros(0)),
            found.is_boxed_in or Box(self.problem, order.radius).touches(point.x),
            self.lot.part.variables[unproven(self.lot.part.structure, found)],
            found.is_cut_short,
        )

    def _keep(self, key: int, x: Vector) -> None:
        changed = np.flatnonzero(x != self.base)
        if len(changed) > SPARSE * len(x):
            self.base, changed = x, changed[:0]
        self.kept[key] = _Kept(self.base, changed, x[changed])
        while len(self.kept) > 1 and self._values_kept() > KEPT_VALUES:
            del self.kept[next(iter(self.kept))]

    def _values_kept(self) -> int:
        bases = len({id(kept.base) for kept in self.kept.values()})
        return bases * self.problem.n + 2 * sum(len(kept.values) for kept in self.kept.values())

    def points(self, orders: list[Order]) -> list[Vector]:
        points = []
        for order in orders:
            if order.key not in self.kept:
                self._minimum(order)
            points.append(self.kept[order.key].x if order.key in self.kept else self.near)
        return points
