"""Newton's method on a Subproblem: the minimizer that the methods share.

The Hessian is shifted until the step descends, on the schedule of Ipopt (Wächter and Biegler 2006).
After a step that had to be halved, the next ones are damped to stay within a radius.
"""

import math
from typing import Any

import numpy as np

from dualsolve.core.arrays import (
    TINY,
    Vector,
    all_finite,
    filled,
    max_norm,
    some,
    stepped,
    sum_norm,
    total,
)
from dualsolve.core.iterate import RUNAWAY
from dualsolve.core.problem import Problem
from dualsolve.core.starting import PUSH
from dualsolve.search.interior import Direction, Interior, State
from dualsolve.search.line_search import LineSearch
from dualsolve.search.subproblem import Subproblem

FIRST_SHIFT, LEAST_SHIFT, MOST_SHIFT = 1e-4, 1e-30, 1e40
SHIFT_FIRST_GROWTH, SHIFT_GROWTH, SHIFT_DECAY = 100.0, 8.0, 3.0
SHIFT_EVERYWHERE = 0.01  # the share of the shift that even a convex variable gets
LEAST_CURVATURE = 1e-13  # or rounding alone could send x far along a flat direction
FLAT_STEP = 1e-3  # so less curvature will do once no slope could send x further than this
SHIFTED_STEP = 1 / 3  # of its size: the most that a variable should move where curvature is made up
RADIUS_SHARE, RADIUS_GROWTH = 0.5, 4.0  # of a step that was halved; and after one that was not
NO_RADIUS = 1e6  # in a scaled problem, it would no longer hold anything back
LARGE_MULTIPLIER = 100.0  # beyond this size, multipliers scale the residual
PLAUSIBLE_MULTIPLIER = 1e3  # a larger first estimate is dropped, as in Ipopt
ESTIMATE_LOOSENESS = 1e-8  # lets that estimate be made for dependent rows
PUSH_DECAY, LEAST_PUSH = 10.0, 1e-12  # for a push inside the bounds that leaves the domain
IDLE_STEPS = 3  # in a row that change neither the merit nor the residual
CENTRED = 10.0  # times μ: the residual at which μ may fall
NEW_LOW = 0.9  # of the least residual so far


class Minimizer:
    """Call `start_from`, then `step` until `error` is small; `aim` changes the subproblem."""

    def __init__(self, problem: Problem, c: float, mu: float, weight: float = 1.0) -> None:
        self.problem, self.interior = problem, Interior(problem)
        self.goal = Subproblem(problem.multipliers, c, mu, [], weight)
        self.steps, self.shift, self.radius = 0, 0.0, math.inf
        self.aim()

    def aim(self, **changes: Any) -> None:
        changes.setdefault("filter", [])
        self.goal = self.goal._replace(**changes)
        self._least_error, self._idle = math.inf, 0

    def start_from(self, x: Vector, push: float = PUSH) -> None:
        state = self.interior.inside(x, self.goal.y, push)
        while not state.point.is_smooth and push > LEAST_PUSH:
            push /= PUSH_DECAY
            state = self.interior.inside(x, self.goal.y, push)
        self.move_to(state._replace(v=self.goal.mu / state.gap))
        self._floor = -(RUNAWAY**1.5) * max(1.0, abs(state.point.f))

    def estimate_multipliers(self) -> None:
        """By least squares. At zero, the first Hessian would miss the curvature of the rows."""
        problem, point, kkt = self.problem, self.state.point, self.interior.kkt
        looseness = np.where(problem.is_equality, ESTIMATE_LOOSENESS, 1.0)
        kkt.factor(np.zeros(kkt.hessian.size), filled(problem.n, 1.0), point.jacobian, looseness)
        y = problem.with_right_signs(kkt.solve(-point.gradient, np.zeros(problem.m))[1])
        if max_norm(y) <= PLAUSIBLE_MULTIPLIER:
            self.aim(y=y)
            self.move_to(self.state._replace(w=y))

    def move_to(self, state: State) -> None:
        interior, self.state = self.interior, state
        gradient, goal = interior.gradient(state, self.goal.weight), self.goal
        self.gradient = stepped(gradient, goal.tether * goal.mu, interior.open_direction)
        self.stationarity = max_norm(interior.downhill(self.gradient, state.v))
        self.dual_size = 1.0
        if max(max_norm(state.w), max_norm(state.v)) > LARGE_MULTIPLIER:
            mean = (sum_norm(state.w) + total(state.v)) / (len(state.w) + len(state.v))
            self.dual_size = max(1.0, mean / LARGE_MULTIPLIER)

    @property
    def error(self) -> float:
        """The residual of the subproblem's equations."""
        state, goal = self.state, self.goal
        dual = max(self.stationarity, max_norm(state.gap * state.v - goal.mu)) / self.dual_size
        return max(dual, max_norm(goal.mismatch(state)))

    @property
    def is_centred(self) -> bool:
        return self.error <= CENTRED * self.goal.mu

    @property
    def has_run_away(self) -> bool:
        point = self.state.point
        return (
            max_norm(point.x / self.problem.units) > RUNAWAY
            or self.goal.weight * point.f < self._floor
        )

    def step(self) -> bool:
        """One Newton step; False once there is no more progress to be made."""
        return self.factor() and self.advance() is not None

    def advance(self, correction: Vector | float = 0.0) -> Direction | None:
        """The step after `factor`, aimed at gap·v = μ - correction. None if it leads nowhere."""
        step = LineSearch(self.interior, self.goal, self.state, self.gradient).run(correction)
        if step is None:
            return None
        if step.halvings:
            self.radius = RADIUS_SHARE * max_norm(step.state.point.x - self.state.point.x) + TINY
        else:
            self.radius = self.radius * RADIUS_GROWTH if self.radius < NO_RADIUS else math.inf
        self.move_to(step.state)
        if step.has_gained:
            self._least_error, self._idle = math.inf, 0
        elif (error := self.error) < NEW_LOW * self._least_error:
            self._least_error, self._idle = error, 0
        else:
            self._idle += 1
        return step.direction if self._idle < IDLE_STEPS else None

    def factor(self) -> bool:
        """False if no shift makes the Hessian convex."""
        self.steps += 1
        state, interior, c = self.state, self.interior, self.goal.c
        hessian = state.point.hessian(state.w, self.goal.weight)
        if not all_finite(hessian):
            hessian = np.nan_to_num(hessian, nan=0.0, posinf=RUNAWAY, neginf=-RUNAWAY)
        diagonal = interior.prepare(state)
        diagonal += min(LEAST_CURVATURE, self.stationarity / FLAT_STEP) / interior.size**2
        if self.radius < math.inf:
            diagonal = stepped(diagonal, 1 / self.radius, self._slopes())
        interior.factor(hessian, diagonal, c)
        if interior.kkt.is_convex or (interior.kkt.loosen() and interior.kkt.is_convex):
            return True
        return self._factor_shifted(hessian, diagonal)

    def _slopes(self) -> Vector:
        """Their sizes. Curvature of slope/length keeps a variable's own step within that length."""
        slopes = self.interior.downhill(self.gradient, self.goal.mu / self.state.gap)
        return np.asarray(np.abs(slopes[: self.problem.n]))

    def _factor_shifted(self, hessian: Vector, diagonal: Vector) -> bool:
        """A variable is shifted by little more than makes its row dominant, and its step short."""
        lack = -(self.problem.functions.hessian.dominance(hessian) + diagonal)
        enough: Vector | float = math.inf
        if some(lack > 0):
            longest = SHIFTED_STEP * self.interior.size
            enough = np.maximum(2 * np.maximum(0.0, lack), lack + self._slopes() / longest)
        shift = max(LEAST_SHIFT, self.shift / SHIFT_DECAY) if self.shift else FIRST_SHIFT
        while shift < MOST_SHIFT:
            shifts = np.minimum(shift, enough + SHIFT_EVERYWHERE * shift)
            self.interior.factor(hessian, diagonal + shifts, self.goal.c)
            if self.interior.kkt.is_convex:
                self.shift = shift
                return True
            shift *= SHIFT_GROWTH if self.shift else SHIFT_FIRST_GROWTH
        return False
