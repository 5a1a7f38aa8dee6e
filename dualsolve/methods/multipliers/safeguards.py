"""What watches over the loop of `safeguarded`: for greed, for a runaway, and for a standstill."""

from dualsolve.core.arrays import max_norm
from dualsolve.methods.multipliers.schedule import (
    CHAIN_PENALTY,
    LARGEST_PENALTY,
    LEAST_BARRIER,
    Round,
)
from dualsolve.search.newton import Minimizer
from dualsolve.verdict.feasibility import FEASIBLE
from dualsolve.verdict.runaway import RUNNING, is_on_ray

GREED = 100.0  # the violation may grow this many times within a subproblem
RETREATS = 8  # after so many, the objective is taken to have no floor
IDLE_ROUNDS = 6  # subproblems in a row that bring nothing
SUSPECT_PENALTY = 1e7  # if the constraints still resist at this c, they may be infeasible
CHAIN_VIOLATION = 1e-4  # a long chain of rows may leave this much until c is far larger
RESISTANCE = 0.9  # the share of the violation that remains if they do not yield to c at all


class Retreat:
    """Where f outruns the penalty: go back, and pull harder towards the constraints."""

    def __init__(self, newton: Minimizer, growth: float) -> None:
        self.newton, self.growth, self.left = newton, growth, RETREATS if growth > 1 else 0

    def mark(self) -> None:
        self.origin = self.newton.state
        self.allowed = GREED * max(1.0, max_norm(self.origin.r))

    def is_needed(self) -> bool:
        state = self.newton.state
        return self.left > 0 and (
            max_norm(state.r) > self.allowed + FEASIBLE * max_norm(state.point.x)
        )

    def go_back(self) -> None:
        self.newton.move_to(self.origin)
        self.newton.aim(c=self.newton.goal.c * self.growth)
        self.left -= 1


def has_run_away(newton: Minimizer) -> bool:
    point = newton.state.point
    return newton.has_run_away or (max_norm(point.x) > RUNNING and is_on_ray(newton.problem, point))


class Patience:
    """It runs out when rounds bring nothing, or (if that is in doubt) when the rows resist."""

    def __init__(self, doubts_feasibility: bool, creeping_from: int) -> None:
        self.creeping_from = creeping_from  # steps in one subproblem, along curved rows
        self.doubts_feasibility, self.idle = doubts_feasibility, 0

    def is_spent(self, done: Round) -> bool:
        before, after = done.before, done.after
        is_useful = done.is_solved and done.mu > LEAST_BARRIER
        self.idle = 0 if is_useful or after.violation < before.violation / 2 else self.idle + 1
        if self.idle > IDLE_ROUNDS or done.c >= LARGEST_PENALTY:
            return True
        return self.doubts_feasibility and _is_resisted(done)


def _is_resisted(done: Round) -> bool:
    least = FEASIBLE if done.c >= CHAIN_PENALTY else CHAIN_VIOLATION
    stays = done.after.violation > max(least, RESISTANCE * done.before.violation)
    drifts = not done.is_solved or done.after.drift > RESISTANCE * done.before.drift
    return done.c >= SUSPECT_PENALTY and stays and drifts
