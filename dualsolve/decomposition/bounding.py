"""What the two methods for a dual with kinks share, where they seek the optimality conditions.

Where they are to close a gap instead, they share closing/.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from dualsolve.core.arrays import Vector
from dualsolve.core.iterate import Halt, Iterate, LowerBound
from dualsolve.decomposition import gap
from dualsolve.decomposition.box import Box
from dualsolve.decomposition.dual import DecomposedPoint, DualFunction
from dualsolve.decomposition.rays import Ray, RaySearch
from dualsolve.decomposition.units import Units
from dualsolve.search.ascent import DualPoint
from dualsolve.search.finishing import finished
from dualsolve.verdict.bounds import agrees, higher
from dualsolve.verdict.certificates import VALUE_NOISE
from dualsolve.verdict.optimality import assess

CLOSED = 1e-4  # relative; a finished point counts only if its objective is this near the dual value
SHARP = 1e-10  # of a bound: rounding that no usual tolerance notices
HOPELESS = 1e13  # in the units' prices: beside such multipliers the objective is lost in rounding
AT_THE_TOP = "the dual is as high as this method can take it"


class Bounding:
    """The dual function as a climb meets it: it keeps the last point, the best, and the box."""

    def __init__(self, dual: DualFunction, tolerance: float) -> None:
        problem = dual.problem
        self.problem, self.tolerance, self.dual = problem, tolerance, dual
        self.box, self.units = Box(problem), Units(problem)
        self.rays = RaySearch(problem, dual.structure, dual.inner, self.units, tolerance)
        self.ray: Ray | None = None
        self.bound: LowerBound | None = None  # the best that is proven
        self.best = self.last = self._minimum(dual.first_multipliers, problem.start)

    def _minimum(self, y: Vector, near: Vector, epsilon: float = 0.0) -> DecomposedPoint:
        """If the Lagrangian has no minimum, it is given one by a box round the start."""
        while not (found := self.dual(y, near, self.box, epsilon)):
            if self.box.is_largest:
                raise Halt(
                    "stalled", "the Lagrangian cannot be minimized; use --method multipliers"
                )
            self.box = self.box.next()
        self.bound = higher(self.bound, found.bound)
        return found

    def evaluate(self, y: Vector, epsilon: float = 0.0) -> DualPoint:
        """Minimize the Lagrangian to within epsilon, and keep the result if it is the best."""
        self.last = self._minimum(y, self.last.point.x, epsilon)
        if self.last.value > self.best.value:
            self.best = self.last
        self._sharpen_bound(self.last)
        if self.rays.is_due(y):
            self.ray = self.rays.search(y, self.last.point.x, self.box)
        return self.last

    def _sharpen_bound(self, here: DualPoint) -> None:
        """Where far points tie with near ones, a near one proves the same with less rounding."""
        if not here.bound or (rounding := VALUE_NOISE * here.bound.size) <= SHARP * abs(here.value):
            return
        is_high = here.value + rounding >= self.best.value
        if is_high and (near := self.dual(here.y, self.problem.start, self.box)):
            self.bound = higher(self.bound, near.bound)

    @property
    def _is_hopeless(self) -> bool:
        return self.units.size_of(self.last.y) > HOPELESS

    @property
    def _is_proven(self) -> bool:
        bound = self.bound
        return bound is not None and agrees(bound, self.best.value, self.best.point)

    def is_held_by_box(self, recovered: Vector, is_done: bool) -> bool:
        """Whether the box on x is what ends the climb, or makes it endless."""
        if self.ray:
            return not self.ray.is_proof
        if self._is_hopeless:
            return self.box.touches(self.last.point.x)
        return is_done and not self._is_proven and self.box.touches(recovered)

    def restart_in_wider_box(self) -> DualPoint:
        if self.box.is_largest:
            raise Halt("diverged", "the solution lies beyond every box; it may be unbounded")
        was_endless = self.ray or self._is_hopeless
        y = self.dual.first_multipliers if was_endless else self.best.y
        self.box, self.ray = self.box.next(), None
        self.rays.forget()
        self.best = self.last = self._minimum(y, self.best.point.x)
        return self.last

    def halt_if_endless(self) -> None:
        """Only a ray proves that the rows cannot hold. Huge multipliers just end the search."""
        if self.ray and self.ray.is_proof:
            raise self.rays.verdict(self.ray)
        if self._is_hopeless:
            raise Halt("diverged", "the multipliers grow without bound")

    def row(self, here: DualPoint, recovered: Vector, **columns: float) -> Iterate:
        """The better of the Lagrangian's minimizer and the recovered point."""
        problem, point = self.problem, here.point
        candidates = point, problem.at(problem.within_bounds(recovered))
        point = min(
            candidates, key=lambda p: assess(problem, p, here.multipliers, self.tolerance).error
        )
        bound = self.bound
        cells = {"dual": here.value, "bound": bound.value if bound else math.nan, **columns}
        return Iterate(point.x, here.multipliers, cells, bound, self.dual.describe(bound), point)

    def conclude(self, recovered: Vector, may_finish: bool, **columns: float) -> Iterator[Iterate]:
        """For a dual that can be raised no further. It ends by raising Halt."""
        problem, best = self.problem, self.best
        yield (last := self.row(best, recovered, **columns))
        size = max(abs(best.value), self.units.effect or self.units.objective)
        for x in (last.x, recovered) if may_finish else ():
            for iterate in finished(problem, replace(last, x=x), self.tolerance):
                if abs(problem.at(iterate.x).f - best.value) <= CLOSED * size:
                    yield iterate
        raise gap.ending(self.dual, best, problem.within_bounds(recovered), otherwise=AT_THE_TOP)
