"""Projected Newton (Bertsekas 1982) on all blocks at once, each with a step length of its own."""

from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import EPSILON, TINY, Mask, Vector, all_finite, max_norm
from dualsolve.core.iterate import RUNAWAY
from dualsolve.core.problem import QUADRATIC, Point, Problem
from dualsolve.core.starting import pushed_inside
from dualsolve.decomposition.curvature import Curvature
from dualsolve.decomposition.structure import Structure
from dualsolve.search.line_search import ARMIJO

STEP_LIMIT = 200
BACKTRACKS, BACKTRACK = 30, 0.3
UNCLEAR = 1e-8  # a relative change in value that may be rounding, so that slopes must decide
OVERSHOOT = 0.9  # of the first slope: what the last may then be, uphill (Hager and Zhang 2005)
REACH = 1e3  # times a variable's size: the longest step
SETTLED = 1e-8  # a Newton step this small, relatively, leaves an error at the level of rounding
TO_OPEN_BOUND = 0.99  # the share of its distance to such a bound that a variable may cover
CLEARANCE = 1e-100  # from an open bound at zero; much closer, second derivatives overflow
NEAR = 1e-9  # the relative distance at which a variable counts as on its bound


class Descent(NamedTuple):
    point: Point
    is_free: Mask
    shortfall: float  # how far above the minimum the value may be, if stopped early


def shortfall(slope: Vector, beta: Vector, alpha: Vector) -> Vector:
    """Rockafellar's (2.21), for a convex function on a set of diameter β with modulus α."""
    near = slope**2 / (4 * alpha + TINY)
    far = beta * slope - np.where(alpha > 0, alpha * beta**2, 0.0)
    return np.where(slope == 0, 0.0, np.where(slope < 2 * alpha * beta, near, far))


class _Box:
    """A bound is open if a formula or its slope is not finite there; it is never quite reached."""

    def __init__(self, lower: Vector, upper: Vector, below: Mask, above: Mask) -> None:
        self.lower, self.upper, self.below, self.above = lower, upper, below, above
        self.has_open = bool(below.any() or above.any())
        if self.has_open:
            self.lower = lower + below * _clearance(lower, EPSILON)
            self.upper = upper - above * _clearance(upper, EPSILON)

    def entered(self, x: Vector) -> Vector:
        """Newton's method would take long to leave an open bound, so it starts well inside."""
        x = np.minimum(np.maximum(x, self.lower), self.upper)
        if not self.has_open:
            return x
        is_stuck = self.below & (x - self.lower <= _clearance(self.lower, NEAR))
        is_stuck |= self.above & (self.upper - x <= _clearance(self.upper, NEAR))
        return np.where(is_stuck, pushed_inside(x, self.lower, self.upper), x)

    def around(self, x: Vector) -> tuple[Vector, Vector, Vector]:
        """The least and the most for the next x, and the distance over which slopes change."""
        size = np.maximum(1.0, np.abs(x))
        if not self.has_open:
            return self.lower, self.upper, size
        down = np.where(self.below, x - self.lower, np.inf)
        up = np.where(self.above, self.upper - x, np.inf)
        least = np.maximum(self.lower, x - TO_OPEN_BOUND * down)
        most = np.minimum(self.upper, x + TO_OPEN_BOUND * up)
        return least, most, np.minimum(size, np.minimum(down, up))


def _clearance(bound: Vector, share: float) -> Vector:
    return np.where(np.isfinite(bound), share * np.abs(bound) + CLEARANCE * share / EPSILON, 0.0)


class ProjectedNewton:
    def __init__(self, problem: Problem, structure: Structure) -> None:
        self.problem, self.structure = problem, structure
        self.curvature = Curvature(structure, problem.functions.hessian)
        self.open_below, self.open_above = (
            self._is_open(problem.lower),
            self._is_open(problem.upper),
        )
        self._box: tuple[Vector, Vector, _Box] | None = None

    def _is_open(self, bound: Vector) -> Mask:
        problem = self.problem
        is_finite = np.isfinite(bound) & (problem.lower < problem.upper)
        if not is_finite.any() or problem.is_quadratic_program:
            return np.zeros(problem.n, dtype=bool)
        inside = pushed_inside(problem.start, problem.lower, problem.upper)
        point, ones = problem.at(np.where(is_finite, bound, inside)), np.ones(problem.m)
        is_wrong = ~np.isfinite(point.lagrangian_gradient(ones) + point.shares(ones))
        return np.asarray(is_finite & ~problem.integer & is_wrong)

    def _box_of(self, lower: Vector, upper: Vector) -> _Box:
        if not (self._box and self._box[0] is lower and self._box[1] is upper):
            below = self.open_below & (lower == self.problem.lower) & (lower < upper)
            above = self.open_above & (upper == self.problem.upper) & (lower < upper)
            self._box = lower, upper, _Box(lower, upper, below, above)
        return self._box[2]

    def minimize(
        self, y: Vector, x: Vector, lower: Vector, upper: Vector, epsilon: float = 0.0
    ) -> Descent | None:
        """The Lagrangian's local minimum from x, or None if it has none."""
        box = self._box_of(lower, upper)
        point = self.problem.at(box.entered(x))
        shares, is_done = point.shares(y), np.zeros(self.structure.count, dtype=bool)
        for _ in range(STEP_LIMIT):
            x, gradient, hessian = point.x, point.lagrangian_gradient(y), point.hessian(y)
            if not (all_finite(gradient) and all_finite(hessian)):
                gradient, hessian = (
                    np.nan_to_num(gradient),
                    np.nan_to_num(hessian, posinf=0, neginf=0),
                )
            room = np.where(gradient > 0, x - box.lower, box.upper - x)
            is_free = (lower < upper) & ((room > 0) | (gradient == 0))
            if epsilon:
                missing = self._shortfall(gradient * is_free, hessian, upper - lower)
                if missing <= epsilon:
                    return Descent(point, is_free, missing)
            least, most, scale = box.around(x)
            step = self._step(hessian, gradient, is_free, x, box)
            step[is_done[self.structure.block]] = 0.0
            point, shares = self._search(y, point, shares, gradient, step, (least, most))
            if max_norm(point.x) > RUNAWAY or (shares == -np.inf).any():
                return None
            is_moving = np.abs(point.x - x) > SETTLED * scale + EPSILON * np.abs(x)
            if not is_moving.any():
                is_free = (box.lower < point.x) & (point.x < box.upper)
                return Descent(point, is_free, 0.0) if point.is_finite else None
            is_done = self.structure.total(is_moving) == 0
        return None

    def _search(
        self,
        y: Vector,
        here: Point,
        shares: Vector,
        gradient: Vector,
        step: Vector,
        bounds: tuple[Vector, Vector],
    ) -> tuple[Point, Vector]:
        total, x = self.structure.total, here.x
        for backtracks in range(BACKTRACKS + 1):
            point = self.problem.at(np.minimum(np.maximum(x + step, bounds[0]), bounds[1]))
            moved, new_shares = point.x - x, point.shares(y)
            slope, rise = total(gradient * moved), total(new_shares - shares)
            is_refused = ~(rise <= ARMIJO * np.minimum(slope, 0.0))
            if is_refused.any():
                size = total(np.abs(shares) + np.abs(here.gradient) * np.maximum(1.0, np.abs(x)))
                if (is_unclear := is_refused & (rise <= UNCLEAR * size)).any():
                    last = total(point.lagrangian_gradient(y) * moved)
                    is_refused &= ~(is_unclear & (last <= -OVERSHOOT * slope))
                is_refused &= total(np.abs(moved) > SETTLED**1.5 * np.abs(x)) > 0
            if not is_refused.any():
                break
            shrink = BACKTRACK if backtracks < BACKTRACKS - 1 else 0.0
            if self.structure.count == len(x):
                step = moved  # a lone variable need not retrace what its bound cut off
            step = np.where(is_refused[self.structure.block], shrink * step, step)
        return point, new_shares

    def _step(
        self, hessian: Vector, gradient: Vector, is_free: Mask, x: Vector, box: _Box
    ) -> Vector:
        size = np.maximum(1.0, np.abs(x))
        step = self.curvature.direction(hessian, gradient, is_free, REACH * size)
        if self.structure.count == len(x):
            return step
        # A variable that its block's step would push through a bound moves on its own.
        room = np.where(step < 0, x - box.lower, box.upper - x)
        is_blocked = is_free & (step != 0) & (room <= NEAR * size)
        if not is_blocked.any():
            return step
        others = self.curvature.direction(hessian, gradient, is_free & ~is_blocked, REACH * size)
        diagonal = np.abs(self.problem.functions.hessian.diagonal(hessian))
        return np.where(is_blocked, -gradient / (diagonal + np.abs(gradient) / size + TINY), others)

    def _shortfall(self, gradient: Vector, hessian: Vector, widths: Vector) -> float:
        total, alpha = self.structure.total, np.zeros(self.structure.count)
        if (self.problem.functions.degrees <= QUADRATIC).all():
            least = self.curvature.least_eigenvalues(hessian)
            alpha[self.structure.block] = np.maximum(0.0, least) / 2
        return float(shortfall(np.sqrt(total(gradient**2)), np.sqrt(total(widths**2)), alpha).sum())
