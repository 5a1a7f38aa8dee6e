"""How far to go along a Newton direction, staying inside the bounds."""

import math
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import SUM_NOISE, TINY, Vector, all_finite, max_norm
from dualsolve.search.interior import STEP_ACCURACY, Direction, Interior, State, longest_step
from dualsolve.search.subproblem import Subproblem

FORCING, ROUGHEST = 0.01, 1e-4  # times √μ, and at most: the relative error allowed in a direction
ARMIJO = 1e-4  # the share of its first slope that a step must gain
CORRECTIONS = 3  # second-order ones, on the same factors
BACKTRACKS = 40  # halvings; after so many the step is lost in rounding
TO_BOUNDARY = 0.99  # the share of a gap that one step may close; it rises as μ falls
CLOSEST_TO_BOUNDARY = 1 - 1e-8
LONGEST_STEP = 1e3  # times the size of x
OFF_CENTRE = 1e10  # how far gap·v may stray from μ
MANY_BOUNDS = 200  # with more, some gap nearly always blocks the step of all the others
CLIPPED_STEPS = (1.0, 0.5, 0.25, 0.125)
HALVINGS_TO_RESET = 5  # after so many, the direction says little about w either


class Step(NamedTuple):
    state: State
    direction: Direction
    has_gained: bool  # by more than rounding
    halvings: int


class LineSearch:
    def __init__(
        self, interior: Interior, goal: Subproblem, state: State, gradient: Vector
    ) -> None:
        self.interior, self.goal, self.state, self.gradient = interior, goal, state, gradient
        self.share = min(CLOSEST_TO_BOUNDARY, max(TO_BOUNDARY, 1 - goal.mu))
        self.accuracy = min(ROUGHEST, max(STEP_ACCURACY, FORCING * math.sqrt(goal.mu)))
        self.mismatch, self.standing = goal.mismatch(state), goal.standing(state)
        self.noise = SUM_NOISE * (
            abs(self.standing.merit) + np.abs(state.w) @ np.abs(state.point.c)
        )

    def run(self, correction: Vector | float = 0.0) -> Step | None:
        state, goal = self.state, self.goal
        self.aim = goal.mu - correction
        d = self.interior.direction(self.gradient, self.mismatch, self.aim, accuracy=self.accuracy)
        if not (all_finite(d.z) and all_finite(d.w)):
            return None
        self.value_slope = self.gradient @ d.z - goal.mu * (d.gap / state.gap).sum()
        self.value_slope += self.mismatch @ d.w
        self.slope = min(0.0, self.value_slope - 2 * goal.c * (self.mismatch @ self.mismatch))
        alpha = longest_step(state.gap, d.gap, self.share)
        reach = LONGEST_STEP * max(1.0, max_norm(state.point.x))
        alpha = min(alpha, reach / (max_norm(d.z[: self.interior.n]) + TINY))
        if len(d.gap) > MANY_BOUNDS and (step := self.clipped(d, alpha)):
            return step
        if self.accepts(trial := self.trial(d, alpha), alpha):
            return self.step(trial, d)
        if self.interior.is_curved and (step := self.corrected(trial, alpha)):
            return step
        return self.shortened(d, alpha)

    def clipped(self, d: Direction, alpha: float) -> Step | None:
        """A longer step than the bounds allow, if curved rows lose nothing by the clipping."""
        most = (1 - alpha) * self.standing.mismatch if self.interior.is_curved else math.inf
        # Shorter ones do less harm to the rows. With no rows, a failure is the fault of d itself.
        lengths = CLIPPED_STEPS if len(d.w) else CLIPPED_STEPS[:1]
        for longer in (each for each in lengths if each > 2 * alpha):
            trial = self.trial(d, longer, is_clipped=True)
            if self.goal.standing(trial).mismatch <= most and self.accepts(trial, alpha):
                return self.step(trial, d)
        return None

    def corrected(self, trial: State, alpha: float) -> Step | None:
        """Bend the step by what the rows' curvature left of the mismatch."""
        mismatch, beta = self.mismatch, alpha
        for _ in range(CORRECTIONS):
            mismatch = mismatch + (self.goal.mismatch(trial) - (1 - beta) * self.mismatch) / beta
            d = self.interior.direction(self.gradient, mismatch, self.aim, accuracy=self.accuracy)
            if not all_finite(d.z):
                break
            beta = min(alpha, longest_step(self.state.gap, d.gap, self.share))
            if self.accepts(trial := self.trial(d, beta), alpha):
                return self.step(trial, d)
        return None

    def shortened(self, d: Direction, alpha: float) -> Step | None:
        for halvings in range(1, BACKTRACKS + 1):
            alpha /= 2
            if not self.accepts(trial := self.trial(d, alpha), alpha):
                continue
            # w need not be held back with x. The merit is least at w = y + c·r.
            dw = self.goal.c * self.goal.mismatch(trial)
            if halvings < HALVINGS_TO_RESET:
                dw = np.clip(dw * d.w / (d.w**2 + TINY), 0.0, 1 - alpha) * d.w
            return self.step(trial._replace(w=trial.w + dw), d, halvings)
        return None

    def trial(self, d: Direction, alpha: float, is_clipped: bool = False) -> State:
        """The state a step away. If clipped, each variable stops short of its own bound."""
        state, interior, goal, n = self.state, self.interior, self.goal, self.interior.n
        self.alpha = alpha
        dz, gap = alpha * d.z, state.gap + alpha * d.gap
        if is_clipped:
            dz += interior.inwards(np.maximum((1 - TO_BOUNDARY) * state.gap - gap, 0))
            gap = state.gap + interior.widening(dz)
        point = interior.problem.at(interior.problem.within_bounds(state.point.x + dz[:n]))
        s, w = state.s + dz[n:], state.w + alpha * d.w
        if interior.is_curved and len(s):
            # A slack may jump to where the penalties are least, if that widens its gap.
            wanted = (point.c - (w / 2 - goal.y) / goal.c)[interior.slack_rows] - s
            jump = np.maximum(interior.open_side * wanted, 0.0)
            s = s + interior.open_side * jump
            gap = gap + np.concatenate([np.zeros(n), jump])[interior.bounded]
        return interior.state(point, s, w, gap, state.v)

    def accepts(self, trial: State, alpha: float) -> bool:
        old, new = self.standing, self.goal.standing(trial)
        if not math.isfinite(new.merit):
            return False
        self.has_gained = abs(new.merit - old.merit) > self.noise
        is_lower = new.merit <= old.merit + self.noise + ARMIJO * alpha * self.slope
        if not is_lower and self.interior.is_curved:
            fall = self.noise - ARMIJO * alpha * min(0.0, self.value_slope)
            is_lower = self.goal.admits(old, new, fall)
        return is_lower and trial.point.is_smooth

    def step(self, trial: State, d: Direction, halvings: int = 0) -> Step:
        """The multipliers take steps of their own."""
        if len(d.v) > MANY_BOUNDS:
            v = np.maximum(trial.v + d.v, (1 - self.share) * trial.v)
        else:
            v = trial.v + longest_step(trial.v, d.v, self.share) * d.v
        w = trial.w
        if len(w) and self.alpha < 1:
            w = self.balancing(trial, v, self.state.w + d.w - w)
        central = self.goal.mu / trial.gap
        v = np.minimum(np.maximum(v, central / OFF_CENTRE), central * OFF_CENTRE)
        return Step(trial._replace(w=w, v=v), d, self.has_gained, halvings)

    def balancing(self, trial: State, v: Vector, rest: Vector) -> Vector:
        """w, after as much of the rest of its step as leaves the least slope."""
        interior = self.interior
        slope = interior.gradient(trial, self.goal.weight) - interior.inwards(v)
        pull = np.concatenate([trial.point.pull(rest), -rest[interior.slack_rows]])
        share = min(1.0, max(0.0, -(slope @ pull) / (pull @ pull + TINY)))
        return np.asarray(trial.w + share * rest)
