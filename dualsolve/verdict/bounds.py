"""The best lower bound of a run, and the gap that it leaves."""

import math

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.iterate import Goal, Iterate, LowerBound
from dualsolve.core.problem import Point, Problem
from dualsolve.core.starting import nudged
from dualsolve.verdict.optimality import Assessment, is_feasible

NEARLY_FEASIBLE = 1e-4  # the objective at a point further out says nothing of the gap
EXCUSED = 100.0  # times the tolerance: what violations of that size may take off the objective
AGREED = 1e-9  # of their terms: a value and a bound that differ by less are the same number
PROBES = 5  # points at which the objective is sampled for its scale


def higher(one: LowerBound | None, other: LowerBound | None) -> LowerBound | None:
    return other if other and (not one or other.value > one.value) else one


def agrees(bound: LowerBound, value: float, point: Point) -> bool:
    """Whether the Lagrangian's value at a point is proven to be its least."""
    size = bound.size + point.slope_terms(bound.y) @ np.abs(point.x)
    return bool(value - bound.value <= AGREED * size)


class BestBound:
    """It is never above the objective at a feasible point."""

    def __init__(self, problem: Problem, tolerance: float, goal: Goal) -> None:
        self.problem, self.tolerance, self.goal = problem, tolerance, goal
        self.relative = tolerance if goal.gap is None else goal.gap
        self.proof: LowerBound | None = None
        self.lowest: Assessment | None = None  # of the points that look feasible
        self.ceiling = math.inf  # a feasible objective; -inf once one has refuted a bound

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
        if found.feasibility > self.tolerance or self.value == -math.inf:
            return math.nan
        f = self.problem.as_stated(found.point).f
        gap = f - self.value
        is_none = gap <= 0 or (abs(f) <= self.tolerance and self._is_negligible(gap, found.point))
        return 0.0 if is_none else gap / max(abs(f), abs(self.value))

    def closure(self, found: Assessment) -> str | None:
        """How closely the gap is closed, in words; None if it is open or the point infeasible."""
        if not self.proof or found.feasibility > self.tolerance:
            return None
        f, absolute = self.problem.as_stated(found.point).f, self.goal.abs_gap
        gap = f - self.value
        if gap <= self.relative * abs(f):
            words = f"{self.relative:g}"
        elif self._is_negligible(gap, found.point) if absolute is None else gap <= absolute:
            words = f"an absolute {self.tolerance if absolute is None else absolute:g}"
        else:
            return None
        is_sound = not self._is_far_below(self.proof, found) and self._is_feasible(found)
        return words if is_sound else None

    def _is_negligible(self, gap: float, point: Point) -> bool:
        """Within the tolerance; and within that share of the objective's scale, if it is under 1.

        Otherwise any point would be optimal for an objective in small enough units.
        """
        if gap > self.tolerance:
            return False
        problem = self.problem
        probes = (problem.at(nudged(problem, point.x, 0.5, seed)) for seed in range(PROBES))
        changes = [change for p in probes if 0 < (change := abs(p.f - point.f)) < math.inf]
        return not changes or gap <= self.tolerance * float(np.median(changes))

    def _is_feasible(self, found: Assessment) -> bool:
        tolerance = self.tolerance
        return found.feasibility <= tolerance and is_feasible(self.problem, found.point, tolerance)

    def _bought(self, proof: LowerBound, found: Assessment) -> float:
        """What the point's violations take off its objective, by the multipliers."""
        prices = np.maximum(np.abs(proof.y), np.abs(found.y))
        return float(prices @ np.abs(self.problem.violations(found.point.c)))

    def _is_far_below(self, proof: LowerBound, found: Assessment, bought: float = 0.0) -> bool:
        """Whether the gap is negative, by more than the tolerance can explain."""
        point, prices = found.point, np.maximum(np.abs(proof.y), np.abs(found.y))
        terms = proof.size + point.slope_terms(prices) @ np.abs(point.x)
        return bool(proof.value - point.f > bought + max(EXCUSED * self.tolerance, AGREED) * terms)
