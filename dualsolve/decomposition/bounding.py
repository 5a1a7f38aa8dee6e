"""What the two methods for a dual with kinks share: the best bound, the primal point, the end."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.iterate import Halt, Iterate
from dualsolve.core.problem import Problem
from dualsolve.core.starting import irregular
from dualsolve.decomposition.box import Box
from dualsolve.decomposition.dual import DecomposedPoint, DualFunction
from dualsolve.decomposition.minimizers import enumeration
from dualsolve.decomposition.repair import Incumbent
from dualsolve.decomposition.structure import find_structure
from dualsolve.search.ascent import DualPoint
from dualsolve.search.finishing import finished
from dualsolve.verdict.optimality import assess

REPAIRS_AT_FIRST, REPAIR_INTERVAL = 30, 10  # every iteration, and after that every so many
LAST_REPAIRS, PRICE_NOISE = 20, 0.2
CLOSED = 1e-4  # a finished point counts only if its objective is this near the dual value
GAP = "no minimizer of the Lagrangian is feasible at the best multipliers; use --method multipliers"
ENDLESS = 1e10  # times the objective: a dual value that no feasible point could have


def objection(problem: Problem) -> str | None:
    if not problem.integer.any():
        return None
    reasons = [enumeration.objection(problem, find_structure(problem, keep)) for keep in (None, ())]
    return reasons[0] if all(reasons) else None


class Bounding:
    """The dual function as a climb meets it: it keeps the last point, the best, and the box."""

    def __init__(self, dual: DualFunction, tolerance: float) -> None:
        problem = dual.problem
        self.problem, self.tolerance, self.dual = problem, tolerance, dual
        self.incumbent = Incumbent(problem, dual.structure, dual.inner, tolerance)
        self.box, self.calls = Box(problem), 0
        self.best = self.last = self._minimum(dual.first_multipliers, problem.start)

    def _minimum(self, y: Vector, near: Vector, epsilon: float = 0.0) -> DecomposedPoint:
        """If the Lagrangian has no minimum, it is given one by a box round the start."""
        while not (found := self.dual(y, near, self.box, epsilon)):
            if self.box.is_largest:
                raise Halt(
                    "stalled", "the Lagrangian cannot be minimized; use --method multipliers"
                )
            self.box = self.box.next()
        if found.choices:
            self.incumbent.offer(found.point.x)
            if self.calls < REPAIRS_AT_FIRST or self.calls % REPAIR_INTERVAL == 0:
                self.incumbent.repair(found.point, found.choices)
        self.calls += 1
        return found

    def evaluate(self, y: Vector, epsilon: float = 0.0) -> DualPoint:
        """Minimize the Lagrangian to within epsilon, and keep the result if it is the best."""
        self.last = self._minimum(y, self.last.point.x, epsilon)
        if self.last.value > self.best.value:
            self.best = self.last
        return self.last

    @property
    def is_endless(self) -> bool:
        f = self.last.point.f
        return self.last.value - f > ENDLESS * max(1.0, abs(f))

    def is_held_by_box(self, recovered: Vector, is_done: bool) -> bool:
        """Whether the box on x is what ends the climb, or makes it endless."""
        if self.is_endless:
            return self.box.touches(self.last.point.x)
        return is_done and self.box.touches(recovered)

    def restart_in_wider_box(self) -> DualPoint:
        if self.box.is_largest:
            raise Halt("diverged", "the solution lies beyond every box; it may be unbounded")
        self.box = self.box.next()
        y = self.dual.first_multipliers if self.is_endless else self.best.y
        self.best = self.last = self._minimum(y, self.best.point.x)
        return self.last

    def halt_if_endless(self) -> None:
        """A dual that rises without end proves that the rows cannot hold."""
        if not self.is_endless:
            return
        if self.problem.integer.any() and self.last.is_global:
            rows = np.argsort(-np.abs(self.last.y))[: np.count_nonzero(self.last.y)]
            names = self.problem.statement.constraints.mention(rows)
            witness = Iterate(self.last.point.x, 0 * self.last.y)
            raise Halt(
                "infeasible", f"the dual bound rises without end: {names} cannot hold", witness
            )
        raise Halt("diverged", "the multipliers grow without bound")

    def row(self, here: DualPoint, recovered: Vector, **columns: float) -> Iterate:
        """The better of the Lagrangian's minimizer and the recovered point."""
        problem, point = self.problem, here.point
        if problem.integer.any():
            point = self.incumbent.best or point
        else:
            candidates = point, problem.at(problem.within_bounds(recovered))
            point = min(
                candidates, key=lambda p: assess(problem, p, here.multipliers, self.tolerance).error
            )
        cells = {"dual": here.value, "bound": self.best.value, **columns}
        bound = here.value if here.is_global else None
        return Iterate(
            point.x, here.multipliers, cells, bound, self.dual.describe(self.last), point
        )

    def conclude(self, recovered: Vector, **columns: float) -> Iterator[Iterate]:
        """For a dual that can be raised no further. It ends by raising Halt."""
        problem, best = self.problem, self.best
        for seed in range(LAST_REPAIRS if problem.integer.any() else 0):
            # Ties between minimizers break differently at prices a little way off.
            self.calls = 0
            self._minimum(best.y * (1 + PRICE_NOISE * irregular(problem.m, seed)), best.point.x)
        last = self.row(best, recovered, **columns)
        yield last
        if not problem.integer.any():
            for x in (last.x, recovered):
                for iterate in finished(problem, replace(last, x=x), self.tolerance):
                    if abs(problem.at(iterate.x).f - best.value) <= CLOSED * max(
                        1.0, abs(best.value)
                    ):
                        yield iterate
            if problem.is_convex_problem:
                raise Halt("stalled", "the dual is as high as this method can take it")
            raise Halt("duality_gap", GAP)
        if self.incumbent.best is None:
            raise Halt("duality_gap", "no feasible integer point was found, only the bound", last)
        gap = self.incumbent.best.f - best.value
        raise Halt(
            "duality_gap", f"the best point found is within {gap:.6g} of the dual value", last
        )
