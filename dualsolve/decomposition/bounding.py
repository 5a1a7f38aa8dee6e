"""What the two methods for a dual with kinks share: the best bound, the primal point, the end."""

import math
from collections.abc import Iterator
from dataclasses import replace

from dualsolve.core.arrays import Vector
from dualsolve.core.iterate import Halt, Iterate, LowerBound
from dualsolve.core.problem import Problem
from dualsolve.core.starting import irregular
from dualsolve.decomposition import gap
from dualsolve.decomposition.box import Box
from dualsolve.decomposition.dual import DecomposedPoint, DualFunction
from dualsolve.decomposition.minimizers import enumeration
from dualsolve.decomposition.rays import Ray, RaySearch
from dualsolve.decomposition.repair import Incumbent
from dualsolve.decomposition.structure import find_structure
from dualsolve.decomposition.units import Units
from dualsolve.search.ascent import DualPoint
from dualsolve.search.finishing import finished
from dualsolve.verdict.bounds import agrees, higher
from dualsolve.verdict.certificates import VALUE_NOISE
from dualsolve.verdict.optimality import assess

REPAIRS_AT_FIRST, REPAIR_INTERVAL = 30, 10  # every iteration, and after that every so many
LAST_REPAIRS, PRICE_NOISE = 20, 0.2
CLOSED = 1e-4  # relative; a finished point counts only if its objective is this near the dual value
SHARP = 1e-10  # of a bound: rounding that no usual tolerance notices
HOPELESS = 1e13  # in the units' prices: beside such multipliers the objective is lost in rounding
AT_THE_TOP = "the dual is as high as this method can take it"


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
        self.box, self.units, self.calls = Box(problem), Units(problem), 0
        self.rays = RaySearch(dual, self.units, tolerance)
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
        self._sharpen_bound(self.last)
        if (self.box.is_artificial or not self.incumbent.best) and self.rays.is_due(y):
            self.ray = self.rays.search(self.last, self.box)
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
        if not is_done or self._is_proven:
            return False
        # An assignment that loses within the box may win beyond it.
        choices, can_widen = self.best.choices, not self.box.is_largest
        holds_a_choice = bool(choices and can_widen and self.box.touches(choices.x))
        return holds_a_choice or self.box.touches(recovered)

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
        if problem.integer.any():
            point = self.incumbent.best or point
        else:
            candidates = point, problem.at(problem.within_bounds(recovered))
            point = min(
                candidates, key=lambda p: assess(problem, p, here.multipliers, self.tolerance).error
            )
        bound = self.bound
        cells = {"dual": here.value, "bound": bound.value if bound else math.nan, **columns}
        return Iterate(point.x, here.multipliers, cells, bound, self.dual.describe(bound), point)

    def conclude(self, recovered: Vector, **columns: float) -> Iterator[Iterate]:
        """For a dual that can be raised no further. It ends by raising Halt."""
        problem, best = self.problem, self.best
        if problem.integer.any():
            self._repair_once_more(recovered)
        yield (last := self.row(best, recovered, **columns))
        if problem.integer.any():
            raise self._integer_ending(last)
        size = max(abs(best.value), self.units.effect or self.units.objective)
        for x in (last.x, recovered):
            for iterate in finished(problem, replace(last, x=x), self.tolerance):
                if abs(problem.at(iterate.x).f - best.value) <= CLOSED * size:
                    yield iterate
        raise gap.ending(self.dual, best, problem.within_bounds(recovered), otherwise=AT_THE_TOP)

    def _repair_once_more(self, recovered: Vector) -> None:
        best = self.best
        self.incumbent.offer_rounded(recovered)
        for seed in range(LAST_REPAIRS):
            # Ties between minimizers break differently at prices a little way off.
            self.calls = 0
            self._minimum(best.y * (1 + PRICE_NOISE * irregular(len(best.y), seed)), best.point.x)

    def _integer_ending(self, last: Iterate) -> Halt:
        point, bound = self.incumbent.best, self.bound
        if not (bound and self._is_proven):
            message = "the blocks' minima are not proven, so the dual value is no bound"
            return Halt("stalled", message, last)
        if point is None:
            return Halt("duality_gap", "no feasible integer point was found, only the bound", last)
        if agrees(bound, point.f, point):
            return Halt("stalled", "what is left of the gap may be only rounding", last)
        message = f"the best point found is within {point.f - bound.value:.6g} of the dual value"
        return Halt("duality_gap", message, last)
