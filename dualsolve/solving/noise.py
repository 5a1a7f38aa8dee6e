"""The answer as people are shown it: with 0 for what is only rounding noise.

Being small is not enough, since 1e-14 is a real concentration. A value is noise only where it is
lost among the terms that it stands beside.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dualsolve.core.arrays import Vector, finite_sizes, max_by, max_norm
from dualsolve.core.deadline import unlimited
from dualsolve.core.starting import irregular
from dualsolve.solving.columns import CONSTRAINT, DEFINITION, VARIABLE

if TYPE_CHECKING:
    from dualsolve.solving.result import Solution

NOISE = 1e-12  # relative: the last four digits of a float, which no solve gets right
UNFELT = 1e-9  # relative: a change that the nine digits of a table cannot show


def _zeroed(values: Vector, noise: Vector | float) -> Vector:
    return np.where(np.abs(values) <= noise, 0.0, values)


class Shown:
    """Each part is worked out when it is asked for."""

    def __init__(self, found: "Solution") -> None:
        self.found, self.statement, self.point = found, found.statement, found.assessment.point
        self.pattern, self.m = self.point.functions.jacobian, len(found.c)

    def of_kind(self, kind: str) -> Vector:
        """The values that columns of this kind show."""
        if kind == DEFINITION:
            return self.definitions
        if kind == CONSTRAINT:
            return _zeroed(self.found.of_kind(kind), self._row_noise)
        return self.x if kind == VARIABLE else self.multipliers

    def _zeroing(self, which: Vector) -> Vector:
        return np.where(np.pad(which, (0, len(self.point.x) - len(which))), 0.0, self.point.x)

    @cached_property
    def _terms(self) -> tuple[float, Vector]:
        return self.point.terms()

    @cached_property
    @np.errstate(all="ignore")
    def x(self) -> Vector:
        x, s, pattern = self.found.x, self.statement, self.pattern
        is_tiny = (np.abs(x) <= NOISE * np.maximum(max_norm(x), np.abs(s.start))) & (x != 0)
        if not (is_tiny := is_tiny & (s.lower <= 0) & (s.upper >= 0)).any():
            return x
        with unlimited():
            without = self.point.functions.at(self._zeroing(is_tiny))
            limits = np.maximum(finite_sizes(s.row_lower), finite_sizes(s.row_upper))
            rest = without.terms()[1][: self.m] + limits
            change = np.abs(without.c - self.point.c)[: self.m]
            feels = np.pad(~(change <= UNFELT * rest) & (rest != 0), (0, len(without.c) - self.m))
            is_felt = np.bincount(pattern.columns[feels[pattern.rows]], None, len(without.x)) > 0
            if not without.f - self.point.f <= UNFELT * self._terms[0]:
                is_felt |= self.point.functions.is_curved
        return np.where(is_tiny & ~is_felt[: len(x)], 0.0, x)

    @cached_property
    @np.errstate(all="ignore")
    def _row_noise(self) -> Vector:
        moves = np.abs(np.pad(self.found.x - self.x, (0, len(self.point.x) - len(self.x))))
        hidden = 2 * self.pattern.times(finite_sizes(self.point.jacobian), moves)
        return np.asarray(NOISE * finite_sizes(self._terms[1]) + hidden)[: self.m]

    @property
    def c(self) -> Vector:
        return _zeroed(self.found.c, self._row_noise)

    @property
    @np.errstate(all="ignore")
    def slack(self) -> Vector:
        c, s = self.found.c, self.statement
        return _zeroed(np.minimum(c - s.row_lower, s.row_upper - c), self._row_noise)

    @cached_property
    @np.errstate(all="ignore")
    def _slope_noise(self) -> Vector:
        """That of its own terms, and what the noise in the point makes of it."""
        y = self.found.assessment.y
        with unlimited():
            moved = self.point.functions.at(self._shaken).lagrangian_gradient(y)
        change = finite_sizes(moved - self.point.lagrangian_gradient(y))
        return np.asarray(NOISE * finite_sizes(self.point.slope_terms(y)) + 2 * change)

    @cached_property
    @np.errstate(all="ignore")
    def multipliers(self) -> Vector:
        """One is noise if it is in the balance of each variable of its row."""
        y, pattern = self.found.multipliers, self.pattern
        if not y.any():
            return y
        shares = np.nan_to_num(np.abs(self.point.jacobian) / self._slope_noise[pattern.columns])
        largest = max_by(pattern.rows, shares, pattern.shape[0])[: self.m]
        return np.where((np.abs(y) * largest <= 1) & (largest > 0), 0.0, y)

    @property
    def bound_multipliers(self) -> Vector:
        z = self.found.bound_multipliers
        return _zeroed(z, self._slope_noise[: len(z)]) if z.any() else z

    @cached_property
    def _shaken(self) -> Vector:
        """The point, moved by its own noise. What that changes by all its size is noise too."""
        x, is_zeroed = self.point.x, self.found.x != self.x
        return np.asarray(self._zeroing(is_zeroed) * (1 + NOISE * irregular(len(x))))

    @np.errstate(all="ignore")
    def objective(self, value: float | None) -> float | None:
        if not value or abs(value) > UNFELT * max(self._terms[0], max_norm(self.point.x) ** 2):
            return value
        with unlimited():
            change = abs(self.point.functions.at(self._shaken).f - self.point.f)
        return 0.0 if abs(value) <= max(2 * change, NOISE * self._terms[0]) < np.inf else value

    @cached_property
    @np.errstate(all="ignore")
    def definitions(self) -> Vector:
        values = self.found.definitions
        scale = max(max_norm(finite_sizes(values)), max_norm(self.found.x))
        if not ((np.abs(values) <= UNFELT * scale) & (values != 0)).any():
            return values
        with unlimited():
            change = finite_sizes(self.statement.definitions.values(self._shaken) - values)
        return _zeroed(values, 2 * change)
