"""The method of multipliers with inexact subproblems, a barrier for the bounds, and safeguards.

    1. x ← the minimizer of f + yᵀh + (c/2)|h|² - μ Σ log gap, to a residual of about μ.
    2. If h has fallen enough, y ← y + c·h and μ falls. Otherwise c rises.

This is LANCELOT's outer loop (Conn, Gould and Toint 1991) tied to Ipopt's barrier rule. `schedule`
has the sizes of those moves, and `safeguards` what watches over the loop. Most problems are solved
before it begins, by the shortcut in `bold`.
"""

from collections.abc import Generator
from enum import Enum, auto

from dualsolve.core.iterate import Iterate
from dualsolve.methods.multipliers import bold
from dualsolve.methods.multipliers.rows import STEPS_PER_ROW, Rows
from dualsolve.methods.multipliers.safeguards import Patience, Retreat, has_run_away
from dualsolve.methods.multipliers.schedule import CHAIN_PENALTY, Schedule
from dualsolve.search.newton import Minimizer

FINISH_FROM = 1e-3  # the barrier from which the active set is worth guessing
STEPS_PER_SUBPROBLEM = 1000


class Ending(Enum):
    SOLVED = auto()
    STUCK = auto()
    GREEDY = auto()
    RAN_AWAY = auto()
    CREEPING = auto()


def iterates(
    newton: Minimizer, growth: float, patience: Patience, rows: Rows, tolerance: float
) -> Generator[Iterate, None, Ending]:
    """It ends only when it cannot go on."""
    retreat = Retreat(newton, growth)
    if growth > 1:
        # 0. While a single Newton step does for each subproblem, take no more.
        yield from bold.iterates(newton, retreat, rows, tolerance)
    schedule = Schedule(newton, growth)
    while True:
        # 1. Minimize, as far as μ asks.
        retreat.mark()
        ending = yield from _minimize(newton, retreat, patience, rows)
        if ending in (Ending.RAN_AWAY, Ending.CREEPING):
            return ending
        if ending is Ending.GREEDY:
            retreat.go_back()
            continue
        if newton.goal.mu <= FINISH_FROM:
            yield from rows.finished(tolerance)
        yield rows.current()

        # 2. Step the multipliers, or raise the penalty.
        done = schedule.end_round(is_solved=ending is Ending.SOLVED)
        if schedule.is_drifting(done):
            schedule.raise_penalty(times=2)
        elif schedule.has_gained_enough(done):
            schedule.step_multipliers()
        else:
            schedule.raise_penalty()
        if patience.is_spent(done):
            return Ending.STUCK


def _minimize(
    newton: Minimizer, retreat: Retreat, patience: Patience, rows: Rows
) -> Generator[Iterate, None, Ending]:
    # With an enormous c the line search can only creep, and more steps would bring nothing.
    for steps in range(STEPS_PER_SUBPROBLEM if newton.goal.c <= CHAIN_PENALTY else STEPS_PER_ROW):
        has_moved = newton.step()
        if retreat.is_needed():
            return Ending.GREEDY
        if has_run_away(newton):
            return Ending.RAN_AWAY
        if newton.is_centred:
            return Ending.SOLVED
        if not has_moved:
            break
        if steps == patience.creeping_from and newton.interior.is_curved:
            return Ending.CREEPING
        if newton.steps >= STEPS_PER_ROW:
            yield rows.current()
    return Ending.STUCK
