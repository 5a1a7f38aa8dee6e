"""The best lower bound of a run, and the gap that it leaves."""

import math

import numpy as np

from dualsolve.core.arrays import Vector, finite_sizes
from dualsolve.core.iterate import Iterate, LowerBound
from dualsolve.core.problem import Point, Problem
from dualsolve.core.starting import irregular
from dualsolve.verdict.certificates import LAST_DIGITS
from dualsolve.verdict.optimality import Assessment, is_feasible

NEARLY_FEASIBLE = 1e-4  # the objective at a point further out says nothing of the gap
EXCUSED = 100.0  # times the tolerance: what violations of that size may take off the objective
AGREED = 1e-9  # of their terms: a value and a bound that differ by less are the same number
PLACED = 1e-10  # relative; how well a continuous variable can be put on a kink
PROBE = 0.01  # relative; a step over which a kink cannot pass for great curvature


def higher(one: LowerBound | None, other: LowerBound | None) -> LowerBound | None:
    return other if other and (not one or other.value > one.value) else one


def agrees(bound: LowerBound, value: float, point: Point) -> bool:
    """Whether the Lagrangian's value at a point is proven to be its least."""
    size = bound.size + point.slope_terms(bound.y) @ np.abs(point.x)
    return bool(value - bound.value <= AGREED * size)


class BestBound:
    """It is never above the objective at a feasible point."""

    def __init__(self, problem: Problem, tolerance: float, wanted: float | None = None) -> None:
        """`wanted` is the relative gap that the user accepts."""
        self.problem, self.tolerance, self.wanted = problem, tolerance, wanted
        self.proof: LowerBound | None = None
        self.lowest: Assessment | None = None  # of the points that look feasible
        self.ceiling = math.inf  # a feasible objective; -inf once one has refuted a bound
        self._sized: tuple[Point, float, float] | None = None

    @property
    def value(self) -> float:
        return min(self.proof.value, self.ceiling) if self.proof else -math.inf

    @property
    def y(self) -> Vector:
        """The multipliers at which it was proven."""
        return self.proof.y if self.proof else self.problem.multipliers

    def offer(self, iterate: Iterate, found: Assessment) -> None:
        self.proof = higher(self.proof, iterate.dual_bound)
        for each in filter(None, (found, self.lowest)):
            if self.proof and each.point.f < self.value and self._is_feasible(each):
                is_refuted = self._is_far_below(self.proof, each, self._bought(self.proof, each))
                self.ceiling = -math.inf if is_refuted else each.point.f
        is_lowest = not self.lowest or found.point.f < self.lowest.point.f
        if is_lowest and found.feasibility <= self.tolerance:
            self.lowest = found

    def gap(self, found: Assessment) -> float:
        """Relative to the objective, or to the bound if that is larger."""
        if found.feasibility > NEARLY_FEASIBLE or not self.proof:
            return math.nan
        gap = found.point.f - self.value
        if gap <= self._unresolved(self.proof, found.point):
            return 0.0
        return gap / max(abs(found.point.f), abs(self.value))

    def proves_optimal(self, found: Assessment) -> bool:
        """Whether the point is feasible and whole, and the gap is closed."""
        if not (self.proof and self._is_closed(found)):
            return False
        return not self._is_far_below(self.proof, found) and self._is_feasible(found)

    def _is_closed(self, found: Assessment) -> bool:
        if self.wanted is None:
            return self.gap(found) <= self.tolerance
        f = self.problem.as_stated(found.point).f
        return f - self.value <= self.wanted * abs(f) or self.gap(found) <= self.tolerance

    def _is_feasible(self, found: Assessment) -> bool:
        x = found.point.x[self.problem.integer]
        if found.feasibility > self.tolerance or (x != np.rint(x)).any():
            return False
        return is_feasible(self.problem, found.point, self.tolerance)

    def _bought(self, proof: LowerBound, found: Assessment) -> float:
        """What the point's violations take off its objective, by the multipliers."""
        prices = np.maximum(np.abs(proof.y), np.abs(found.y))
        return float(prices @ np.abs(self.problem.violations(found.point.c)))

    def _is_far_below(self, proof: LowerBound, found: Assessment, bought: float = 0.0) -> bool:
        """Whether the gap is negative, by more than the tolerance can explain."""
        point, prices = found.point, np.maximum(np.abs(proof.y), np.abs(found.y))
        terms = proof.size + point.slope_terms(prices) @ np.abs(point.x)
        return bool(proof.value - point.f > bought + max(EXCUSED * self.tolerance, AGREED) * terms)

    def _unresolved(self, proof: LowerBound, point: Point) -> float:
        """The gap that rounding alone leaves. It matters where the objective is zero."""
        if not (self._sized and self._sized[0] is point):
            self._sized = point, *self._sizes(point)
        _, effect, placing = self._sized
        # Prices that swamp the objective make a blurred bound, and must not excuse its gap.
        in_bound = min(LAST_DIGITS * proof.size, self.tolerance * effect)
        return in_bound + min(PLACED, self.tolerance) * placing + LAST_DIGITS**2 * effect

    def _sizes(self, point: Point) -> tuple[float, float]:
        """How far all the variables can move the objective, and the continuous ones."""
        problem, x, slopes = self.problem, point.x, finite_sizes(point.gradient)
        size = np.maximum(np.abs(x), problem.integer)  # a whole number has a unit of its own
        probe = problem.at(problem.within_bounds(x + PROBE * size * irregular(problem.n)))
        bends = np.minimum(
            finite_sizes(problem.functions.hessian.diagonal(point.hessian(0 * point.c))) * size,
            finite_sizes(probe.gradient - point.gradient) / PROBE,
        )
        return float((slopes + bends) @ size), float(slopes @ (size * ~problem.integer))
