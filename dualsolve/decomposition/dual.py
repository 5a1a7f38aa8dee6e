"""φ(y) = min f + yᵀ(c - limits), over the bounds and the rows that are kept: (14.13), (14.25)."""

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.iterate import LowerBound
from dualsolve.core.problem import Problem
from dualsolve.core.records import record
from dualsolve.decomposition.box import Box
from dualsolve.decomposition.minimizers.choice import descent_for, minimizer_for
from dualsolve.decomposition.minimizers.interface import Task
from dualsolve.decomposition.minimizers.kinds import kinds_of
from dualsolve.decomposition.nesting import InnerSolver
from dualsolve.decomposition.structure import find_structure
from dualsolve.search.ascent import DualPoint

SWAMPED = 1e13  # terms this much larger than their sum leave it about three digits


def has_run_off(f: float, lagrangian: float) -> bool:
    """A Lagrangian that falls along a line is followed until rounding hides the fall."""
    return abs(f) > SWAMPED * max(1.0, abs(lagrangian))


@record
class DecomposedPoint(DualPoint):
    is_attained: bool = True


class DualFunction:
    """Call it with multipliers, and an earlier minimizer to start from."""

    def __init__(
        self,
        problem: Problem,
        keep: tuple[str, ...] | None,
        inner: InnerSolver,
        wants_bounds: bool = True,
        is_local: bool = False,
    ) -> None:
        """A local dual follows one minimizer of each block, as in §14.2, and seeks no lower."""
        self.problem, self.keep, self.inner, self.wants_bounds = problem, keep, inner, wants_bounds
        self.structure = find_structure(problem, keep)
        self.is_dualized = ~self.structure.is_kept
        if is_local or not wants_bounds:
            self.minimizer = descent_for(problem, self.structure, inner)
        else:
            self.minimizer = minimizer_for(problem, kinds_of(problem, self.structure, False), inner)

    @property
    def first_multipliers(self) -> Vector:
        return np.where(self.is_dualized, self.problem.multipliers, 0.0)

    def describe(self, bound: LowerBound | None) -> str:
        kind = "" if bound else "; the dual values are local, not bounds"
        return self.structure.describe() + kind

    def __call__(
        self, y: Vector, near: Vector | None = None, box: Box | None = None, epsilon: float = 0.0
    ) -> DecomposedPoint | None:
        """None where the Lagrangian has no minimum."""
        found = self.lowest(y, near, box, epsilon)
        return found if found and found.is_attained else None

    def lowest(
        self, y: Vector, near: Vector | None = None, box: Box | None = None, epsilon: float = 0.0
    ) -> DecomposedPoint | None:
        """The lowest point reached, even on the way to an infimum that none attains."""
        problem = self.problem
        near = problem.start if near is None else near
        task = Task(y, near, box or Box(problem), epsilon, self.wants_bounds)
        found = self.minimizer.minimize(task)
        if found is None:
            return None
        point = found.point
        gradient = np.where(self.is_dualized, point.c - problem.pointed_limits(y, point.c), 0.0)
        value = point.f + float(y @ gradient) - found.shortfall
        is_attained = found.is_attained and bool(found.bound or not has_run_off(point.f, value))
        return DecomposedPoint(
            y,
            value,
            gradient,
            point,
            found.multipliers,
            found.is_free,
            found.bound,
            is_attained,
        )
