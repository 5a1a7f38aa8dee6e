"""Artificial bounds, which give a minimum to a Lagrangian that has none."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.problem import Problem

FIRST_RADIUS, GROWTH, LARGEST_RADIUS = 100.0, 100.0, 1e12  # times the size of the start
ON_A_FACE = 1e-6  # the relative distance that counts as none


@dataclass(frozen=True, eq=False)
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
    def lower(self) -> Vector:
        return self._faces(self.problem.lower, -1.0)

    @cached_property
    def upper(self) -> Vector:
        return self._faces(self.problem.upper, 1.0)

    def _faces(self, bound: Vector, side: float) -> Vector:
        if not self.is_artificial:
            return bound
        start = self.problem.start
        reach = np.ceil(self.radius * np.maximum(1.0, np.abs(start)))
        return np.where(np.isinf(bound), np.floor(start) + side * reach, bound)

    def next(self) -> "Box":
        """The first artificial box, or a wider one."""
        return Box(self.problem, GROWTH * self.radius if self.is_artificial else FIRST_RADIUS)

    def touches(self, x: Vector) -> bool:
        if not self.is_artificial:
            return False
        near = ON_A_FACE * np.abs(x)
        below = np.isinf(self.problem.lower) & (x <= self.lower + near)
        return bool((below | (np.isinf(self.problem.upper) & (x >= self.upper - near))).any())
