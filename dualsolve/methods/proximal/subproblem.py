"""Problem (14), and the choice of c and of the method that solves it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Mask, Vector, max_norm
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Problem
from dualsolve.core.starting import nudged
from dualsolve.core.wrappers import Proximal
from dualsolve.decomposition.curvature import DENSE_BLOCK, Curvature
from dualsolve.decomposition.dual import DualFunction
from dualsolve.decomposition.nesting import Solved, solve_inside
from dualsolve.methods import multipliers
from dualsolve.methods.catalog import ProximalOptions
from dualsolve.methods.dual_ascent import climb
from dualsolve.methods.proximal import interleaved
from dualsolve.verdict.feasibility import seek_feasible
from dualsolve.verdict.optimality import Assessment

CONVEXITY_MARGIN = 0.9  # of the largest c that convexifies
SAMPLES = (0.1, 0.3, 1.0, 1.0)  # relative distances from the start at which curvature is sampled
FIRST_C, LARGEST_C = 1.0, 1e8
AUTOMATIC_GROWTH = 4.0
RETRIES, RETREAT = 4, 0.1  # of an automatic c, after a subproblem fails
TOO_LARGE = (
    "c = {:g} does not make the subproblem convex, so dual-ascent cannot solve it; "
    "lower c, or use inner=multipliers"
)


class Prox(NamedTuple):
    x: Vector
    multipliers: Vector
    is_free: Mask
    envelope: float
    c: float


class Subproblem:
    def __init__(self, problem: Problem, options: ProximalOptions) -> None:
        self.original, self.options, self.rows = problem, options, 0
        self.may_adapt = options.c is None and not options.textbook
        self.functions = Proximal(problem.functions, problem.start, options.c or FIRST_C)
        self.problem = replace(problem, functions=self.functions, settle=None)
        self.x, self.y = problem.start, problem.multipliers
        self.dual = (
            None
            if options.inner == "multipliers"
            else DualFunction(self.problem, None, multipliers.solve, wants_bounds=False)
        )
        self.convexifying = math.inf
        if self.dual:
            structure = self.dual.structure
            self.curvature = Curvature(structure, problem.functions.hessian)
            for seed, distance in enumerate((0.0, *SAMPLES)):
                self._sample(nudged(problem, problem.start, distance, seed), self.y)
            separates = structure.count > 1 and structure.sizes.max() <= DENSE_BLOCK
            convexifies = options.c is None or options.c < self.convexifying
            if options.inner == "auto" and not (separates and convexifies):
                self.dual = None
        if self.dual and options.c is None:
            self.functions.c = min(FIRST_C, CONVEXITY_MARGIN * self.convexifying)

    def _sample(self, x: Vector, y: Vector) -> None:
        hessian = np.nan_to_num(self.original.at(x).hessian(y), posinf=0, neginf=0)
        if (least := self.curvature.least_eigenvalues(hessian).min()) < 0:
            self.convexifying = min(self.convexifying, -1 / least)

    def describe(self) -> str:
        if self.dual:
            return f"subproblems by dual-ascent: {self.dual.structure.describe()}"
        return "subproblems by multipliers"

    def take_rows(self) -> int:
        rows, self.rows = self.rows, 0
        return rows

    def change_c(self, found: Prox) -> None:
        """An automatic c grows as far as convexity allows, since a larger one converges faster."""
        options, functions = self.options, self.functions
        growth = options.growth or (AUTOMATIC_GROWTH if options.c is None else 1.0)
        functions.c = min(functions.c * growth, max(LARGEST_C, functions.c))
        if self.dual and self.may_adapt:
            self._sample(found.x, found.multipliers)
            functions.c = min(functions.c, CONVEXITY_MARGIN * self.convexifying)

    def solve(self, y: Vector, gamma: float) -> Prox:
        self.functions.centre = y
        solved = self._solved(lambda found: self._is_enough(found, y, gamma))
        found, self.rows = solved.found, self.rows + solved.rows
        self.x, self.y = found.point.x, found.y
        return Prox(self.x, self.y, found.z == 0, found.point.f, self.functions.c)

    def _solved(self, is_enough: Callable[[Assessment], bool]) -> Solved:
        if self.dual and self.may_adapt:
            with suppress(Halt):
                steps = interleaved.iterates(self.problem, self.x, self.y)
                return solve_inside(self.problem, steps, is_enough)
        for _ in range(RETRIES if self.may_adapt else 1):
            if self.dual is None:
                break
            if here := self.dual(np.where(self.dual.is_dualized, self.y, 0.0), self.x):
                try:
                    return solve_inside(
                        self.problem, climb(self.problem, self.dual, here, "newton"), is_enough
                    )
                except Halt:
                    self._raise_if_infeasible()
            if self.may_adapt:
                self.functions.c *= RETREAT
                self.convexifying = min(self.convexifying, self.functions.c / CONVEXITY_MARGIN)
        if self.options.inner == "dual-ascent":
            raise Halt("stalled", TOO_LARGE.format(self.functions.c))
        self.dual = None
        is_warm = self.x is not self.original.start
        return multipliers.solve(self.problem.starting_from(self.x, self.y, is_warm), is_enough)

    def _raise_if_infeasible(self) -> None:
        """No smaller c helps a dual that has no maximum."""
        is_first = self.x is self.original.start
        if is_first and isinstance(found := seek_feasible(self.original, self.x), Halt):
            raise found

    def _is_enough(self, found: Assessment, y: Vector, gamma: float) -> bool:
        """The criterion at the end of §4."""
        if not gamma:
            return False
        point, problem = found.point, self.problem
        allowed = gamma / self.functions.c * min(float(np.linalg.norm(point.x - y)), 1.0)
        products = found.y * (point.c - problem.pointed_limits(found.y, point.c))
        room = np.where(found.z < 0, point.x - problem.lower, problem.upper - point.x)
        return allowed >= max(
            float(np.linalg.norm(point.lagrangian_gradient(found.y) + found.z)),
            problem.violation(point),
            max_norm(products[~problem.is_equality]),
            max_norm((found.z * room)[found.z != 0]),
        )
