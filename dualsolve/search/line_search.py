"""How far to go along a Newton direction, staying inside the bounds."""

import math
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import (
    SUM_NOISE,
    TINY,
    Vector,
    all_finite,
    clipped,
    dot,
    max_norm,
    smallest,
    stepped,
    sum_norm,
    total,
)
from dualsolve.search.interior import (
    STEP_ACCURACY,
    Direction,
    Interior,
    State,
    longest_relative_step,
    longest_step,
)
from dualsolve.search.subproblem import Standing, Subproblem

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
        self.standing = self.standing_of(state)
        self.mismatch = self.standing.mismatches
        self.noise = SUM_NOISE * (abs(self.standing.merit) + sum_norm(state.w * state.point.c))

    def standing_of(self, state: State) -> Standing:
        return self.goal.standing(state, self.interior.barrier(state.gap))

    def run(self, correction: Vector | float = 0.0) -> Step | None:
        state, goal, mismatch = self.state, self.goal, self.mismatch
        self.aim = goal.mu - correction
        d = self.interior.direction(self.gradient, mismatch, self.aim, accuracy=self.accuracy)
        if not (all_finite(d.z) and all_finite(d.w)):
            return None
        rates = d.gap / state.gap
        self.value_slope = dot(self.gradient, d.z) - goal.mu * total(rates) + dot(mismatch, d.w)
        self.slope = min(0.0, self.value_slope - 2 * goal.c * dot(mismatch, mismatch))
        reach = (
            LONGEST_STEP * max_norm(self.interior.size) / (max_norm(d.z[: self.interior.n]) + TINY)
        )
        alpha = min(longest_relative_step(rates, self.share), reach)
        if len(d.gap) > MANY_BOUNDS and (step := self.clipped(d, alpha)):
            return step
        if self.accepts(trial := self.trial(d, alpha), alpha):
            return self.step(trial, d)
        if self.interior.is_curved and (step := self.corrected(alpha)):
            return step
        return self.shortened(d, alpha)

    def clipped(self, d: Direction, alpha: float) -> Step | None:
        """A longer step than the bounds allow, if curved rows lose nothing by the clipping."""
        most = (1 - alpha) * self.standing.mismatch if self.interior.is_curved else math.inf
        # Shorter ones do less harm to the rows. With no rows, a failure is the fault of d itself.
        lengths = CLIPPED_STEPS if len(d.w) else CLIPPED_STEPS[:1]
        for longer in (each for each in lengths if each > 2 * alpha):
            trial = self.trial(d, longer, is_clipped=True)
            if self.tried.mismatch <= most and self.accepts(trial, alpha):
                return self.step(trial, d)
        return None

    def corrected(self, alpha: float) -> Step | None:
        """Bend the step by what the rows' curvature left of the mismatch."""
        mismatch, beta = self.mismatch, alpha
        for _ in range(CORRECTIONS):
            mismatch = mismatch + (self.tried.mismatches - (1 - beta) * self.mismatch) / beta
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
            dw = self.goal.c * self.tried.mismatches
            if halvings < HALVINGS_TO_RESET:
                dw = clipped(dw * d.w / (d.w**2 + TINY), 0.0, 1 - alpha) * d.w
            return self.step(trial._replace(w=trial.w + dw), d, halvings)
        return None

    def trial(self, d: Direction, alpha: float, is_clipped: bool = False) -> State:
        """The state a step away, whose standing is left in `tried`.

        If clipped, each variable stops short of its own bound.
        """
        state, interior, goal, n = self.state, self.interior, self.goal, self.interior.n
        self.alpha = alpha
        dz, gap = d.z if alpha == 1 else alpha * d.z, stepped(state.gap, alpha, d.gap)
        if is_clipped:
            dz = interior.inwards(np.maximum((1 - TO_BOUNDARY) * state.gap - gap, 0), dz.copy())
            gap = state.gap + interior.widening(dz)
        point = interior.problem.at(interior.problem.within_bounds(state.point.x + dz[:n]))
        s, w = state.s + dz[n:], stepped(state.w, alpha, d.w)
        if interior.is_curved and len(s):
            # A slack may jump to where the penalties are least, if that widens its gap.
            wanted = (point.c - (w / 2 - goal.y) / goal.c)[interior.slacks] - s
            jump = np.zeros(len(dz))
            np.maximum(interior.open_side * wanted, 0.0, out=jump[n:])
            s += interior.open_side * jump[n:]
            gap += jump[interior.bounded]
        trial = interior.state(point, s, w, gap, state.v)
        self.tried = self.standing_of(trial)
        return trial

    def accepts(self, trial: State, alpha: float) -> bool:
        old, new = self.standing, self.tried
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
            v = stepped(trial.v, longest_step(trial.v, d.v, self.share), d.v)
        w = trial.w
        if len(w) and self.alpha < 1:
            w = self.balancing(trial, v, self.state.w + d.w - w)
        products, mu = trial.gap * v, self.goal.mu
        if smallest(products) < mu / OFF_CENTRE or max_norm(products) > mu * OFF_CENTRE:
            v = clipped(v, mu / trial.gap / OFF_CENTRE, mu / trial.gap * OFF_CENTRE)
        return Step(
            State(trial.point, trial.s, trial.r, w, trial.gap, v), d, self.has_gained, halvings
        )

    def balancing(self, trial: State, v: Vector, rest: Vector) -> Vector:
        """w, after as much of the rest of its step as leaves the least slope."""
        interior = self.interior
        force = interior.downhill(interior.gradient(trial, self.goal.weight), v)
        pull = np.concatenate([trial.point.pull(rest), -rest[interior.slacks]])
        share = min(1.0, max(0.0, dot(force, pull) / (dot(pull, pull) + TINY)))
        return stepped(trial.w, share, rest)
