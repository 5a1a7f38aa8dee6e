"""The geometry at a solution: the active set, and the eigenvalues that govern the dual methods."""

import math
from functools import cached_property

import numpy as np

from dualsolve.core.arrays import TINY, Indices, Mask, Vector, finite_sizes, max_norm
from dualsolve.core.problem import Problem
from dualsolve.core.starting import irregular
from dualsolve.linear.eigenvalues import Operator, largest_eigenvalue, least_eigenvalue
from dualsolve.search.active_set import ActiveSystem
from dualsolve.verdict.optimality import Assessment

ACTIVE = 1e-6  # the relative slack, and the relative multiplier, that count as zero
FLAT = 1e-7  # of the Hessian's largest entry: an eigenvalue that counts as zero
DEPENDENT = 1e-12  # a squared singular value of the unit rows that counts as zero
TIGHT = 1e-13  # on the diagonal; far below FLAT, so that it does not show in any eigenvalue
PROJECTIONS = 4
INVOLVED = 1e-4  # of the largest weight in a dependence
SHIFT_GROWTH, SHIFTS = 4.0, 40


class Local:
    """A bound takes its variable out of the picture, as the set Ω of the book does."""

    def __init__(self, problem: Problem, found: Assessment) -> None:
        self.problem, self.point, self.y, self.z = problem, found.point, found.y, found.z
        x, pattern, slopes = (
            found.point.x,
            problem.functions.jacobian,
            finite_sizes(found.point.jacobian),
        )
        self.hessian = np.nan_to_num(found.point.hessian(found.y), posinf=0.0, neginf=0.0)
        self.flat = FLAT * (max_norm(self.hessian) or 1.0)
        size, self.row_slopes = np.maximum(1.0, np.abs(x)), pattern.row_maxima(slopes)
        pulls = np.abs(found.y) * self.row_slopes
        force = max(
            max_norm(finite_sizes(found.point.gradient)),
            max_norm(pulls),
            self.flat / FLAT * max_norm(size),
            TINY,
        )
        slack = np.minimum(found.point.c - problem.row_lower, problem.row_upper - found.point.c)
        reach = pattern.times(slopes, size)
        # An interior method leaves both a little above zero; the smaller one is the zero.
        self.is_active = problem.is_equality | (
            slack <= np.maximum(ACTIVE, np.minimum(pulls / force, ACTIVE**0.5)) * reach
        )
        self.is_binding = problem.is_equality | (self.is_active & (pulls > ACTIVE * force))
        room, pressure = np.minimum(x - problem.lower, problem.upper - x), np.abs(found.z) / force
        self.is_movable = problem.lower < problem.upper
        self.is_at_bound = room <= np.maximum(ACTIVE, np.minimum(pressure, ACTIVE**0.5)) * size
        self.is_pressed = ~self.is_movable | (self.is_at_bound & ~(pressure <= ACTIVE))

    def system(self, is_free: Mask, is_active: Mask, shift: float = 0.0) -> ActiveSystem:
        system, scale = ActiveSystem(self.problem, self.point, is_free, is_active), self.flat / FLAT
        system.factor(
            self.hessian, shift + TIGHT * scale, TIGHT * (self.row_slopes**2 + TINY**0.5) / scale
        )
        return system

    @cached_property
    def dependent_rows(self) -> Indices:
        """The active rows that take part in a linear dependence, the active bounds allowed for."""
        problem, unit = self.problem, np.where(self.row_slopes > 0, self.row_slopes, 1.0)
        system = ActiveSystem(problem, self.point, ~self.is_at_bound, self.is_active)
        system.factor(0 * self.hessian, 1.0, DEPENDENT * unit**2)
        weights = irregular(problem.m) * self.is_active
        for _ in range(PROJECTIONS):
            weights = -DEPENDENT * unit * system.solve(0.0, unit * weights)[1]
        return np.flatnonzero(np.abs(weights) > max(INVOLVED, INVOLVED * max_norm(weights)))

    def least_curvature(self, among: Mask) -> float:
        """The least eigenvalue of the Lagrangian's Hessian in these variables."""
        pattern, entries = self.problem.functions.hessian.restricted(among, among)
        return (
            self._cleaned(least_eigenvalue(pattern, self.hessian[entries]))
            if among.any()
            else math.inf
        )

    def tangent_curvature(self, is_free: Mask, is_active: Mask) -> float:
        """The same on the tangent space; infinite if that is a single point."""
        shift = self.flat
        for _ in range(SHIFTS):
            if (system := self.system(is_free, is_active, shift)).kkt.is_convex:
                break
            shift *= SHIFT_GROWTH
        largest = _largest(lambda v: system.solve(v, 0.0)[0], is_free)
        if largest * (shift + self.flat / FLAT) <= FLAT:
            return math.inf
        return self._cleaned(1 / largest - shift)

    @cached_property
    def inverse_dual_curvatures(self) -> tuple[float, float]:
        """The least and greatest eigenvalue of (J L⁻¹ Jᵀ)⁻¹, which exists even if L⁻¹ does not."""
        is_free, is_active = ~self.is_at_bound, self.is_active
        system = self.system(is_free, is_active)
        greatest = _largest(lambda v: system.solve(0.0, -v)[1], is_active)
        if not self.least_curvature(is_free) > 0:
            return -_largest(lambda v: system.solve(0.0, v)[1], is_active), greatest
        alone, point = self.system(is_free, np.zeros(self.problem.m, dtype=bool)), self.point
        steepest = _largest(lambda v: point.along(alone.solve(point.pull(v), 0.0)[0]), is_active)
        return 1 / steepest if steepest else math.inf, greatest

    def _cleaned(self, eigenvalue: float) -> float:
        return 0.0 if abs(eigenvalue) <= self.flat else eigenvalue


def _largest(times: Operator, among: Mask) -> float:
    def restricted(short: Vector) -> Vector:
        vector = np.zeros(len(among))
        vector[among] = short
        return np.nan_to_num(times(vector)[among], posinf=0.0, neginf=0.0)

    return largest_eigenvalue(restricted, int(among.sum())) if among.any() else 0.0
