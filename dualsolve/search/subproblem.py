"""The function weight·f + yᵀr + (c/2)|r|² - μ Σ log gap, and how a trial point is judged on it."""

import math
from typing import NamedTuple

from dualsolve.core.arrays import Vector, dot, sum_norm
from dualsolve.search.interior import Barrier, State

TETHER = 1e-5  # times μ·gap, as in Ipopt: or the barrier of a lone bound would have no minimum
FILTER_SIZE = 30  # after so many steps on credit, only the merit function counts
FILTER_MARGIN = 0.99
SMALL_MISMATCH = 1e-4  # Ipopt's θ_min: below it, a step must lower the value


class Standing(NamedTuple):
    """With ρ = (w - y)/c, the subproblem is to minimize `value` subject to r = ρ."""

    merit: float  # Gill and Robinson's (2012): the function plus (c/2)|r - ρ|²
    value: float
    mismatch: float
    mismatches: Vector  # r - ρ


class Subproblem(NamedTuple):
    y: Vector
    c: float
    mu: float
    filter: list[tuple[float, float]]
    weight: float = 1.0
    tether: float = TETHER

    def mismatch(self, state: State) -> Vector:
        return state.r if state.w is self.y else state.r - (state.w - self.y) / self.c

    def standing(self, state: State, barrier: Barrier) -> Standing:
        r, y, c = state.r, self.y, self.c
        value = self.weight * state.point.f + self.mu * (self.tether * barrier.lone - barrier.logs)
        merit, mismatches = value + dot(y, r) + c / 2 * dot(r, r), r
        if state.w is not y:
            rho = (state.w - y) / c
            value, mismatches = value + dot(y, rho) + c / 2 * dot(rho, rho), r - rho
        merit += c / 2 * dot(mismatches, mismatches)
        return Standing(merit, value, sum_norm(mismatches), mismatches)

    def admits(self, old: Standing, new: Standing, needed_fall: float) -> bool:
        """A filter (Fletcher and Leyffer 2002), for steps that only the merit refuses."""
        if not self.filter:
            self.filter.append((max(1.0, old.mismatch), -math.inf))
        is_new = all(
            new.mismatch < mismatch or new.value < value for mismatch, value in self.filter
        )
        is_closer = new.mismatch < FILTER_MARGIN * old.mismatch
        if not (is_new and (is_closer or new.value < old.value - needed_fall)):
            return False
        is_remembered = is_closer or old.mismatch > SMALL_MISMATCH
        self.filter.append((FILTER_MARGIN * old.mismatch if is_remembered else math.inf, old.value))
        return len(self.filter) <= FILTER_SIZE
