"""Why a dual keeps rising: a ray of multipliers along which the rows cannot hold."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.iterate import Halt, Iterate, LocallyInfeasible
from dualsolve.core.problem import Problem
from dualsolve.decomposition.box import Box
from dualsolve.decomposition.minimizers.choice import minimizer_for, objection
from dualsolve.decomposition.minimizers.combined import lagrangian
from dualsolve.decomposition.minimizers.interface import BlockMinimizer, Task
from dualsolve.decomposition.minimizers.kinds import kinds_of
from dualsolve.decomposition.nesting import InnerSolver
from dualsolve.decomposition.parts import without_objective
from dualsolve.decomposition.structure import Structure
from dualsolve.decomposition.units import Units
from dualsolve.verdict.certificates import proves_infeasible
from dualsolve.verdict.feasibility import seek_feasible

GROWTH = 4.0  # of the multipliers, between two searches for a ray


class Ray(NamedTuple):
    y: Vector
    x: Vector
    is_proof: bool  # otherwise it shows only that no feasible point is in the artificial box


class RaySearch:
    """Along a ray the dual of the problem without its objective is above zero."""

    def __init__(
        self,
        problem: Problem,
        structure: Structure,
        inner: InnerSolver,
        units: Units,
        tolerance: float,
    ) -> None:
        self.problem, self.structure, self.inner = problem, structure, inner
        self.units, self.tolerance, self.last = units, tolerance, np.zeros(problem.m)

    @cached_property
    def _of_rows(self) -> BlockMinimizer | None:
        problem, structure = without_objective(self.problem), self.structure
        kinds = kinds_of(problem, structure, is_global=False)
        return None if objection(kinds) else minimizer_for(problem, kinds, self.inner)

    def forget(self) -> None:
        self.last = 0 * self.last

    def is_due(self, y: Vector) -> bool:
        return self.units.size_of(y) > GROWTH * self.units.size_of(self.last)

    def search(self, here: Vector, near: Vector, box: Box) -> Ray | None:
        """Try the multipliers, and their growth, from which the objective's part has cancelled."""
        growth, self.last, in_box = here - self.last, here, None
        is_new = not np.array_equal(growth, here)
        for y in (here, self.problem.with_right_signs(growth))[: 1 + is_new]:
            found = self._of_rows and self._of_rows.minimize(Task(y, near, box))
            if not (found and found.is_attained):
                continue
            if found.bound and proves_infeasible(found.bound, self.tolerance):
                return Ray(y, found.point.x, is_proof=True)
            if lagrangian(self.problem, found.point, y) > 0 and box.touches(found.point.x):
                in_box = Ray(y, found.point.x, is_proof=False)
        return in_box

    def verdict(self, ray: Ray) -> Halt:
        """Without integers, the least-violating point says more than the ray, if it is found."""
        problem = self.problem
        found = None if problem.integer.any() else seek_feasible(problem, ray.x)
        if isinstance(found, Halt) and not isinstance(found, LocallyInfeasible):
            return found
        weights = np.abs(ray.y / self.units.prices)
        rows = np.argsort(-weights)[: np.count_nonzero(weights)]
        names = problem.statement.constraints.mention(rows)
        message = f"the dual bound rises without end: {names} cannot hold"
        return Halt("infeasible", message, Iterate(ray.x, 0 * ray.y))
