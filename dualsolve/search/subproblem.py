"""The function weight·f + yᵀr + (c/2)|r|² - μ Σ log gap, and how a trial point is judged on it."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Mask, Vector
from dualsolve.search.interior import State

TETHER = 1e-5  # times μ·gap, as in Ipopt: or the barrier of a lone bound would have no minimum
FILTER_SIZE = 30  # after so many steps on credit, only the merit function counts
FILTER_MARGIN = 0.99
SMALL_MISMATCH = 1e-4  # Ipopt's θ_min: below it, a step must lower the value


class Standing(NamedTuple):
    """With ρ = (w - y)/c, the subproblem is to minimize `value` subject to r = ρ."""

    merit: float  # Gill and Robinson's (2012): the function plus (c/2)|r - ρ|²
    value: float
    mismatch: float


@dataclass(eq=False)
class Subproblem:
    y: Vector
    c: float
    mu: float
    is_one_sided: Mask  # of each gap
    weight: float = 1.0
    tether: float = TETHER
    filter: list[tuple[float, float]] = field(default_factory=list)
    _last: tuple[Vector, Vector, Standing] | None = field(default=None, init=False)

    def mismatch(self, state: State) -> Vector:
        return np.asarray(state.r - (state.w - self.y) / self.c)

    def standing(self, state: State) -> Standing:
        if self._last and self._last[0] is state.gap and self._last[1] is state.w:
            return self._last[2]  # the trial that was accepted is where the next search starts
        r, rho = state.r, (state.w - self.y) / self.c
        mismatch = r - rho
        base = self.weight * state.point.f - self.mu * np.log(state.gap).sum()
        base += self.tether * self.mu * (state.gap @ self.is_one_sided)
        merit = base + self.y @ r + self.c / 2 * (r @ r + mismatch @ mismatch)
        value = base + self.y @ rho + self.c / 2 * (rho @ rho)
        self._last = (
            state.gap,
            state.w,
            Standing(float(merit), float(value), float(np.abs(mismatch).sum())),
        )
        return self._last[2]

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
