"""Minimizers that are made of others."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from dualsolve.core.arrays import Indices, Vector, joined
from dualsolve.core.iterate import Halt, Iterate
from dualsolve.core.problem import Point, Problem
from dualsolve.decomposition.box import Box
from dualsolve.decomposition.minimizers.assignments import no_values
from dualsolve.decomposition.minimizers.interface import BlockMinimizer, Minimum, Task
from dualsolve.decomposition.parts import Part
from dualsolve.decomposition.structure import Structure
from dualsolve.verdict.certificates import from_parts


def lagrangian(problem: Problem, point: Point, y: Vector) -> float:
    priced = np.flatnonzero(y)
    limits = np.where(y[priced] > 0, problem.row_upper[priced], problem.row_lower[priced])
    return point.f + float(y[priced] @ (point.c[priced] - limits))


def unproven(structure: Structure, found: Minimum) -> Indices:
    """The variables of the blocks for want of which there is no bound."""
    if found.bound:
        return np.zeros(0, dtype=np.intp)
    if found.unproven is not None:
        return found.unproven
    is_known = np.isfinite(found.floors.values) if found.floors else np.zeros(structure.count, bool)
    return np.flatnonzero(~is_known[structure.block] | is_known.all())


class Assorted:
    """Blocks of several kinds, each kind a part with a minimizer of its own."""

    def __init__(self, problem: Problem, parts: list[tuple[Part, BlockMinimizer]]) -> None:
        self.problem, self.parts = problem, parts

    def minimize(self, task: Task) -> Minimum | None:
        problem, y, minima = self.problem, task.y, []
        x, multipliers, is_free = np.empty(problem.n), y.copy(), np.empty(problem.n, dtype=bool)
        for (own, structure, variables, rows), minimizer in self.parts:
            box, epsilon = Box(own, task.box.radius), task.epsilon * own.n / problem.n
            try:
                found = minimizer.minimize(Task(y[rows], task.near[variables], box, epsilon))
            except Halt as halt:
                x = task.near.copy()
                x[variables] = halt.witness.x if halt.witness else x[variables]
                halt.witness = halt.witness and Iterate(x, 0 * y)  # a point of the whole problem
                raise
            if found is None:
                return None
            x[variables], is_free[variables] = found.point.x, found.is_free
            multipliers[rows[structure.is_kept]] = found.multipliers[structure.is_kept]
            minima.append(found)
        point, pairs = problem.at(x), [(p, m) for (p, _), m in zip(self.parts, minima, strict=True)]
        heights = [(lagrangian(p.problem, m.point, y[p.rows]), m.bound) for p, m in pairs]
        size = abs(point.f) + float(np.abs(y) @ np.abs(np.where(y != 0, point.c, 0.0)))
        return Minimum(
            point,
            multipliers,
            is_free,
            from_parts(lagrangian(problem, point, y), size, y, heights),
            is_attained=all(found.is_attained for found in minima),
            shortfall=sum(found.shortfall for found in minima),
            is_boxed_in=any(found.is_boxed_in for found in minima),
            is_cut_short=any(found.is_cut_short for found in minima),
            unproven=np.sort(joined([p.variables[unproven(p.structure, m)] for p, m in pairs])),
        )


class Searching:
    """A search of the blocks' whole range, for the multipliers at which they are not convex."""

    def __init__(
        self,
        problem: Problem,
        descent: BlockMinimizer | None,
        search: Callable[[], BlockMinimizer],
        has_rows: bool,
    ) -> None:
        """`descent` is the way for a convex Lagrangian, and one that the search cannot bound."""
        self.problem, self.descent, self._search = problem, descent, search
        self.has_rows = has_rows  # kept ones, which may make a block anything but convex

    @cached_property
    def search(self) -> BlockMinimizer:
        return self._search()

    def minimize(self, task: Task) -> Minimum | None:
        if self.descent and not self.has_rows and self.problem.is_convex(task.y):
            found = self.descent.minimize(task)
            if found and (found.bound or not found.is_attained):
                return found
        try:
            searched = self.search.minimize(task)
        except Halt as halt:
            if halt.status != "infeasible" and (found := self._descended(task)):
                return found
            raise
        if not self.descent or (searched and searched.bound):
            return searched
        found = self._descended(task)
        if found and searched and not found.bound:
            return found._replace(floors=searched.floors)
        return found or searched

    def _descended(self, task: Task) -> Minimum | None:
        try:
            return self.descent.minimize(task) if self.descent else None
        except Halt:  # rows that cannot be met from here may yet be met elsewhere
            return None


class FirstOf:
    def __init__(self, *ways: BlockMinimizer) -> None:
        self.ways = ways

    def minimize(self, task: Task) -> Minimum | None:
        return next(filter(None, (way.minimize(task) for way in self.ways)), None)


class Smoothed:
    """Blocks minimized in a form with auxiliaries, which stand for their kinks or their costs."""

    def __init__(
        self, problem: Problem, smooth: Problem, minimizer: BlockMinimizer, structure: Structure
    ) -> None:
        self.problem, self.smooth, self.minimizer = problem, smooth, minimizer
        self.structure = structure

    def minimize(self, task: Task) -> Minimum | None:
        problem, smooth = self.problem, self.smooth
        y = np.pad(task.y, (0, smooth.m - problem.m))
        near, box = np.pad(task.near, (0, smooth.n - problem.n)), Box(smooth, task.box.radius)
        if not (found := self.minimizer.minimize(Task(y, near, box, task.epsilon))):
            return None
        bound = found.bound and from_parts(0.0, 0.0, task.y, [(0.0, found.bound)])
        missing = unproven(self.structure, found)
        return found._replace(
            point=problem.at(found.point.x[: problem.n]),
            multipliers=task.y,
            is_free=found.is_free[: problem.n],
            bound=bound,
            floors=None,
            unproven=missing[missing < problem.n],
        )


class Checked:
    """It ends the run if a block is proven to have no point."""

    def __init__(self, problem: Problem, structure: Structure, minimizer: BlockMinimizer) -> None:
        self.problem, self.structure, self.minimizer = problem, structure, minimizer

    def minimize(self, task: Task) -> Minimum | None:
        found = self.minimizer.minimize(task)
        if found and found.floors and (is_empty := found.floors.values == np.inf).any():
            raise no_values(self.problem, np.flatnonzero(is_empty[self.structure.block]))
        return found
