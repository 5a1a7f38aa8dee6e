"""Why a dual keeps rising: a ray of multipliers along which the rows cannot hold."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.iterate import Halt, Iterate
from dualsolve.core.wrappers import WithoutObjective
from dualsolve.decomposition.box import Box
from dualsolve.decomposition.dual import DualFunction
from dualsolve.decomposition.units import Units
from dualsolve.search.ascent import DualPoint
from dualsolve.verdict.certificates import proves_infeasible
from dualsolve.verdict.feasibility import seek_feasible

GROWTH = 4.0  # of the multipliers, between two searches for a ray


class Ray(NamedTuple):
    y: Vector
    x: Vector
    is_proof: bool  # otherwise it shows only that no feasible point is in the artificial box


class RaySearch:
    """Along a ray the dual of the problem without its objective is above zero."""

    def __init__(self, dual: DualFunction, units: Units, tolerance: float) -> None:
        self.problem, self.dual, self.units, self.tolerance = dual.problem, dual, units, tolerance
        self.last = np.zeros(dual.problem.m)

    @cached_property
    def of_rows(self) -> DualFunction:
        problem = replace(self.problem, functions=WithoutObjective(self.problem.functions))
        return DualFunction(problem, self.dual.keep, self.dual.inner)

    def forget(self) -> None:
        self.last = 0 * self.last

    def is_due(self, y: Vector) -> bool:
        return self.units.size_of(y) > GROWTH * self.units.size_of(self.last)

    def search(self, here: DualPoint, box: Box) -> Ray | None:
        """Try the multipliers, and their growth, from which the objective's part has cancelled."""
        growth, self.last, in_box = here.y - self.last, here.y, None
        is_new = not np.array_equal(growth, here.y)
        for y in (here.y, self.problem.with_right_signs(growth))[: 1 + is_new]:
            if not (found := self.of_rows(y, here.point.x, box)):
                continue
            if found.bound and proves_infeasible(found.bound, self.tolerance):
                return Ray(y, found.point.x, is_proof=True)
            if found.value > 0 and box.touches(found.point.x):
                in_box = Ray(y, found.point.x, is_proof=False)
        return in_box

    def verdict(self, ray: Ray) -> Halt:
        """Without integers, the least-violating point says more than the ray, if it is found."""
        problem = self.problem
        if not problem.integer.any() and isinstance(found := seek_feasible(problem, ray.x), Halt):
            return found
        weights = np.abs(ray.y / self.units.prices)
        rows = np.argsort(-weights)[: np.count_nonzero(weights)]
        names = problem.statement.constraints.mention(rows)
        message = f"the dual bound rises without end: {names} cannot hold"
        return Halt("infeasible", message, Iterate(ray.x, 0 * ray.y))
