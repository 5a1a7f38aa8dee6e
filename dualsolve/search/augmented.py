"""The augmented dual function (14.38), (14.47): L_c(., y) minimized fully within the bounds."""

from collections.abc import Callable

import numpy as np

from dualsolve.core.arrays import SUM_NOISE, Vector
from dualsolve.core.problem import Problem
from dualsolve.core.starting import PUSH
from dualsolve.search.ascent import DualPoint
from dualsolve.search.newton import Minimizer

FIRST_BARRIER, LAST_BARRIER = 0.1, 1e-15
WARM_BARRIER, WARM_PUSH = 1e-4, 1e-4  # close to the last minimizer, so as to stay in its valley
FULLY_MINIMIZED = 1e-14  # a residual near rounding
SETTLED = 1e-6  # a residual that will do when the steps run out
STEP_LIMIT = 500


def next_barrier(mu: float) -> float:
    """Ipopt's rule: linear at first, then superlinear."""
    return float(min(mu / 5, mu**1.5))


def minimize_fully(minimizer: Minimizer, is_done: Callable[[], bool] = lambda: False) -> bool:
    """Drive μ and the residual down to rounding. False if there is no minimum to be found."""
    if not len(minimizer.state.gap):
        minimizer.aim(mu=LAST_BARRIER)
    is_stuck = False
    for _ in range(STEP_LIMIT):
        mu = minimizer.goal.mu
        if is_done() or (mu <= LAST_BARRIER and (is_stuck or minimizer.error <= FULLY_MINIMIZED)):
            return True
        if mu > LAST_BARRIER and (is_stuck or minimizer.is_centred):
            minimizer.aim(mu=max(LAST_BARRIER, next_barrier(mu)))
        is_stuck = not minimizer.step()
        if minimizer.has_run_away:
            return False
    return minimizer.error <= SETTLED


class AugmentedDual:
    """For a problem with no fixed variable, and no row without a limit."""

    def __init__(self, problem: Problem, c: float) -> None:
        self.problem, self.minimizer = problem, Minimizer(problem, c, FIRST_BARRIER)

    @property
    def c(self) -> float:
        return self.minimizer.goal.c

    def raise_penalty(self, growth: float) -> None:
        self.minimizer.aim(c=self.c * growth)

    def __call__(
        self, y: Vector, near: Vector | None, is_enough: Callable[[DualPoint], bool] | None = None
    ) -> DualPoint | None:
        """With `is_enough` it may stop short of the minimum, and return L_c there."""
        problem, minimizer = self.problem, self.minimizer
        minimizer.aim(y=y, mu=FIRST_BARRIER if near is None else WARM_BARRIER)
        minimizer.start_from(*((problem.start, PUSH) if near is None else (near, WARM_PUSH)))

        def is_done() -> bool:
            return is_enough is not None and is_enough(self._reached(y, is_minimum=False))

        return self._reached(y, not is_done()) if minimize_fully(minimizer, is_done) else None

    def _reached(self, y: Vector, is_minimum: bool) -> DualPoint:
        problem, minimizer, c = self.problem, self.minimizer, self.c
        point, _, _, w, gap, v = minimizer.state
        shifted = point.c + y / c
        limits = problem.within_limits(shifted)
        r = point.c - limits  # h for an equality, and max(g, -μ/c) for g <= 0
        is_free, slack_is_free = np.split(
            minimizer.interior.on_z(1.0 * (v > gap)) == 0, [problem.n]
        )
        is_held = problem.is_equality | (limits != shifted)
        is_held[minimizer.interior.slacks] |= ~slack_is_free
        # At a minimum w is y + c·r, without the cancellation that a large c would bring.
        stepped = c * (shifted - limits)
        if is_minimum:
            terms = np.abs(shifted) + point.terms()[1]
            exact = np.where(is_held, w, 0.0)
            agrees = np.abs(exact - stepped) <= SETTLED * np.abs(stepped) + c * SUM_NOISE * terms
            stepped = np.where(agrees, exact, stepped)
        value = point.f + y @ r + c / 2 * (r @ r)
        return DualPoint(y, float(value), r, point, problem.with_right_signs(stepped), is_free)
