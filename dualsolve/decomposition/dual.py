"""φ(y) = min f + yᵀ(c - limits), over the bounds and the rows that are kept: (14.13), (14.25)."""

from dataclasses import dataclass

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.problem import Problem
from dualsolve.decomposition.box import Box
from dualsolve.decomposition.minimizers import minimizers_for
from dualsolve.decomposition.minimizers.interface import Choices, Task
from dualsolve.decomposition.nesting import InnerSolver
from dualsolve.decomposition.structure import find_structure
from dualsolve.search.ascent import DualPoint

SWAMPED = 1e13  # terms this much larger than their sum leave it about three digits


def has_run_off(f: float, lagrangian: float) -> bool:
    """A Lagrangian that falls along a line is followed until rounding hides the fall."""
    return abs(f) > SWAMPED * max(1.0, abs(lagrangian))


@dataclass(frozen=True, eq=False)
class DecomposedPoint(DualPoint):
    choices: Choices | None = None  # of the integer blocks, for a repair


class DualFunction:
    """Call it with multipliers, and an earlier minimizer to start from."""

    def __init__(self, problem: Problem, keep: tuple[str, ...] | None, inner: InnerSolver) -> None:
        self.problem, self.inner = problem, inner
        self.structure = find_structure(problem, keep)
        self.is_dualized = ~self.structure.is_kept
        self.minimizers = minimizers_for(problem, self.structure, inner)

    @property
    def first_multipliers(self) -> Vector:
        return np.where(self.is_dualized, self.problem.multipliers, 0.0)

    def describe(self, here: DualPoint) -> str:
        kind = "; the dual values are local, not bounds" if here.is_local else ""
        return self.structure.describe() + kind

    def __call__(
        self, y: Vector, near: Vector | None = None, box: Box | None = None, epsilon: float = 0.0
    ) -> DecomposedPoint | None:
        problem = self.problem
        task = Task(y, problem.start if near is None else near, box or Box(problem), epsilon)
        found = next(filter(None, (way.minimize(task) for way in self.minimizers)), None)
        if found is None:
            return None
        point = found.point
        gradient = np.where(self.is_dualized, point.c - problem.pointed_limits(y, point.c), 0.0)
        value = point.f + float(y @ gradient) - found.shortfall
        if has_run_off(point.f, value):
            return None
        return DecomposedPoint(
            y,
            value,
            gradient,
            point,
            found.multipliers,
            found.is_free,
            is_global=found.is_global and not task.box.touches(point.x),
            is_local=not found.is_global,
            choices=found.choices,
        )
