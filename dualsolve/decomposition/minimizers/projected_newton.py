"""Projected Newton (Bertsekas 1982) on all blocks at once, each with a step length of its own."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import EPSILON, TINY, Mask, Vector, all_finite, max_norm
from dualsolve.core.iterate import RUNAWAY
from dualsolve.core.problem import Point, Problem
from dualsolve.core.starting import pushed_inside
from dualsolve.decomposition.box import Region
from dualsolve.decomposition.curvature import Curvature
from dualsolve.decomposition.structure import Structure
from dualsolve.decomposition.units import of_variables
from dualsolve.search.line_search import ARMIJO
from dualsolve.verdict.certificates import slope_noise

STEP_LIMIT = 200
BACKTRACKS, BACKTRACK = 30, 0.3
STUMBLE, STUMBLES = 4, 3  # so many backtracks, in so many steps running, suggest a kink
UNCLEAR = 1e-8  # a relative change in value that may be rounding, so that slopes must decide
OVERSHOOT = 0.9  # of the first slope: what the last may then be, uphill (Hager and Zhang 2005)
REACH = 1e3  # times a variable's size: the longest step
SETTLED = 1e-8  # a Newton step this small, relatively, leaves an error at the level of rounding
TO_OPEN_BOUND = 0.99  # the share of its distance to such a bound that a variable may cover
CLEARANCE = 1e-100  # from an open bound at zero; much closer, second derivatives overflow
NEAR = 1e-9  # the relative distance at which a variable counts as on its bound


class Outcome(Enum):
    """Why the steps ended. None of these proves anything: at a kink, too, they settle."""

    SETTLED = auto()
    NEAR_ENOUGH = auto()
    OUT_OF_STEPS = auto()
    RUN_OFF = auto()


class Descent(NamedTuple):
    point: Point
    is_free: Mask
    outcome: Outcome

    @property
    def is_minimum(self) -> bool:
        """A local one, by all appearances."""
        return self.outcome is Outcome.SETTLED and self.point.is_finite


class _Box:
    """A bound is open if a formula or its slope is not finite there; it is never quite reached."""

    def __init__(
        self, lower: Vector, upper: Vector, below: Mask, above: Mask, units: Vector
    ) -> None:
        self.units = units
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
        return np.where(is_stuck, pushed_inside(x, self.lower, self.upper, units=self.units), x)

    def around(self, x: Vector) -> tuple[Vector, Vector, Vector]:
        """The least and the most for the next x, and the distance over which slopes change."""
        size = np.maximum(self.units, np.abs(x))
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
        self.problem, self.structure, self.units = problem, structure, of_variables(problem)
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
            self._box = lower, upper, _Box(lower, upper, below, above, self.units)
        return self._box[2]

    def clear_of_poles(self, region: Region) -> Region:
        box = self._box_of(region.lower, region.upper)
        return region._replace(lower=box.lower, upper=box.upper)

    def minimize(
        self,
        y: Vector,
        x: Vector,
        lower: Vector,
        upper: Vector,
        is_enough: Callable[[Point], bool] | None = None,
        may_quit: Mask | bool = False,
    ) -> Descent:
        """Go down the Lagrangian from x. A block that may quit does so rather than zigzag."""
        box = self._box_of(lower, upper)
        point = self.problem.at(box.entered(x))
        shares, is_done = point.shares(y), np.zeros(self.structure.count, dtype=bool)
        stumbles = np.zeros(self.structure.count)
        for _ in range(STEP_LIMIT):
            x, gradient, hessian = point.x, point.lagrangian_gradient(y), point.hessian(y)
            if not (all_finite(gradient) and all_finite(hessian)):
                gradient, hessian = (
                    np.nan_to_num(gradient),
                    np.nan_to_num(hessian, posinf=0, neginf=0),
                )
            room = np.where(gradient > 0, x - box.lower, box.upper - x)
            gradient, noise = self._levelled(point, y, gradient, hessian, room > REACH * self.units)
            is_free = (lower < upper) & ((room > 0) | (gradient == 0))
            if is_enough and is_enough(point):
                return Descent(point, is_free, Outcome.NEAR_ENOUGH)
            least, most, scale = box.around(x)
            step = self._step(hessian, gradient, noise, is_free, x, box)
            step[is_done[self.structure.block]] = 0.0
            point, shares, stumbled = self._search(y, point, shares, gradient, step, (least, most))
            if max_norm(point.x) > RUNAWAY or (shares == -np.inf).any():
                return Descent(point, is_free, Outcome.RUN_OFF)
            is_moving = np.abs(point.x - x) > SETTLED * scale + EPSILON * np.abs(x)
            is_done = self.structure.total(is_moving) == 0
            stumbles = (stumbles + 1) * stumbled
            is_done |= may_quit & (stumbles >= STUMBLES)
            if is_done.all():
                is_free = (box.lower < point.x) & (point.x < box.upper)
                return Descent(point, is_free, Outcome.SETTLED)
        return Descent(point, is_free, Outcome.OUT_OF_STEPS)

    def _levelled(
        self, point: Point, y: Vector, gradient: Vector, hessian: Vector, has_room: Mask
    ) -> tuple[Vector, Vector]:
        """The gradient and its noise, which must send no variable far along a straight line."""
        has_room = has_room & (self.problem.functions.hessian.diagonal(hessian) == 0)
        if not (self.curvature.stacks or has_room.any()):
            return gradient, np.zeros(len(gradient))
        noise = slope_noise(point.gradient, point.slope_terms(y))
        return np.where(has_room & (np.abs(gradient) <= noise), 0.0, gradient), noise

    def _search(
        self,
        y: Vector,
        here: Point,
        shares: Vector,
        gradient: Vector,
        step: Vector,
        bounds: tuple[Vector, Vector],
    ) -> tuple[Point, Vector, Mask]:
        """The next point, its shares, and the blocks whose step had to be cut very short."""
        total, x = self.structure.total, here.x
        stumbled = np.zeros(self.structure.count, dtype=bool)
        for backtracks in range(BACKTRACKS + 1):
            point = self.problem.at(np.minimum(np.maximum(x + step, bounds[0]), bounds[1]))
            moved, new_shares = point.x - x, point.shares(y)
            slope, rise = total(gradient * moved), total(new_shares - shares)
            is_refused = ~(rise <= ARMIJO * np.minimum(slope, 0.0))
            if is_refused.any():
                size = total(
                    np.abs(shares) + np.abs(here.gradient) * np.maximum(self.units, np.abs(x))
                )
                if (is_unclear := is_refused & (rise <= UNCLEAR * size)).any():
                    last = total(point.lagrangian_gradient(y) * moved)
                    is_refused &= ~(is_unclear & (last <= -OVERSHOOT * slope))
                is_refused &= total(np.abs(moved) > SETTLED**1.5 * np.abs(x)) > 0
            if not is_refused.any():
                break
            stumbled = is_refused if backtracks == STUMBLE else stumbled
            shrink = BACKTRACK if backtracks < BACKTRACKS - 1 else 0.0
            if self.structure.count == len(x):
                step = moved  # a lone variable need not retrace what its bound cut off
            step = np.where(is_refused[self.structure.block], shrink * step, step)
        return point, new_shares, stumbled

    def _step(
        self, hessian: Vector, gradient: Vector, noise: Vector, is_free: Mask, x: Vector, box: _Box
    ) -> Vector:
        size = np.maximum(self.units, np.abs(x))
        step = self.curvature.direction(hessian, gradient, is_free, REACH * size, noise)
        if self.structure.count == len(x):
            return step
        # A variable that its block's step would push through a bound moves on its own.
        room = np.where(step < 0, x - box.lower, box.upper - x)
        is_blocked = is_free & (step != 0) & (room <= NEAR * size)
        if not is_blocked.any():
            return step
        others = self.curvature.direction(
            hessian, gradient, is_free & ~is_blocked, REACH * size, noise
        )
        diagonal = np.abs(self.problem.functions.hessian.diagonal(hessian))
        return np.where(is_blocked, -gradient / (diagonal + np.abs(gradient) / size + TINY), others)
