"""Artificial bounds, which give a minimum to a Lagrangian that has none."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.problem import Problem
from dualsolve.core.records import record
from dualsolve.decomposition.units import of_variables

FIRST_RADIUS, GROWTH, LARGEST_RADIUS = 100.0, 100.0, 1e12  # times the size of the start
ON_A_FACE = 1e-6  # the relative distance that counts as none


class Region(NamedTuple):
    """The bounds within which a minimum is sought, and those over which a proof has to hold."""

    lower: Vector
    upper: Vector
    true_lower: Vector
    true_upper: Vector

    @staticmethod
    def within(lower: Vector, upper: Vector) -> "Region":
        return Region(lower, upper, lower, upper)

    @property
    def is_boxed(self) -> bool:
        return self.lower is not self.true_lower

    def seen_from(self, x: Vector) -> tuple[Vector, Vector]:
        """The true bounds, and of the artificial faces only those that hold x."""
        return (
            np.where(x <= self.lower, self.lower, self.true_lower),
            np.where(x >= self.upper, self.upper, self.true_upper),
        )


@record
class Box:
    """The problem's bounds; where it has none, a face at this radius round the start."""

    problem: Problem
    radius: float = np.inf

    @property
    def is_artificial(self) -> bool:
        return self.radius < np.inf

    @property
    def is_largest(self) -> bool:
        return self.is_artificial and self.radius >= LARGEST_RADIUS

    @cached_property
    def _units(self) -> Vector:
        return of_variables(self.problem)

    def region(self, lower: Vector, upper: Vector) -> Region:
        """These bounds, with a face for each that is missing."""
        if not self.is_artificial:
            return Region.within(lower, upper)
        start, units = self.problem.start, self._units
        centre = units * np.floor(np.clip(start, lower, upper) / units)
        reach = units * np.ceil(self.radius * np.maximum(1.0, np.abs(start) / units))
        least = np.where(np.isinf(lower), centre - reach, lower)
        return Region(least, np.where(np.isinf(upper), centre + reach, upper), lower, upper)

    def next(self) -> "Box":
        """The first artificial box, or a wider one."""
        return replace(self, radius=GROWTH * self.radius if self.is_artificial else FIRST_RADIUS)

    def touches(self, x: Vector) -> bool:
        if not self.is_artificial:
            return False
        near, region = ON_A_FACE * np.abs(x), self.region(self.problem.lower, self.problem.upper)
        below = np.isinf(region.true_lower) & (x <= region.lower + near)
        return bool((below | (np.isinf(region.true_upper) & (x >= region.upper - near))).any())
