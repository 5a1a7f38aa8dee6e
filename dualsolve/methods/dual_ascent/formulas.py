"""The dual function by formula, where every block is one variable with one nonlinear term.

The formula only proposes a minimizer. Its tangent has to prove it, or Newton's method takes over.
"""

import numpy as np

from dualsolve.core.arrays import EPSILON, Vector, all_finite
from dualsolve.core.problem import Problem
from dualsolve.decomposition.box import Box, Region
from dualsolve.decomposition.dual import DecomposedPoint, DualFunction
from dualsolve.decomposition.nesting import InnerSolver
from dualsolve.verdict.certificates import SLOPE_NOISE, Tangent, from_floor, slope_noise

TIGHT = 10 * SLOPE_NOISE  # of the terms: how far below the value its floor may be


class LocalDual(DualFunction):
    def __init__(self, problem: Problem, keep: tuple[str, ...] | None, inner: InnerSolver) -> None:
        super().__init__(problem, keep, inner, is_local=True)
        self._level = problem.functions.level_points() if self.is_dualized.all() else None
        self._convex: dict[bytes, bool] = {}

    def __call__(
        self, y: Vector, near: Vector | None = None, box: Box | None = None, epsilon: float = 0.0
    ) -> DecomposedPoint | None:
        problem = self.problem
        near = problem.start if near is None else near
        if not (self._level and self._is_convex(y)):
            return super().__call__(y, near, box, epsilon)
        region = (box or Box(problem)).region(problem.lower, problem.upper)
        x = self._level(np.concatenate([[1.0], y]))
        if not all_finite(x):
            # A convex function that is never level falls all the way to one end.
            slopes = problem.at(near).lagrangian_gradient(y)
            ends = np.where(slopes > 0, -np.inf, np.where(slopes < 0, np.inf, near))
            x = np.where(np.isfinite(x), x, ends)
        x = np.minimum(np.maximum(x, region.lower), region.upper)
        if not all_finite(x):
            return None
        return self._proven(x, y, region) or super().__call__(y, near, box, epsilon)

    def _is_convex(self, y: Vector) -> bool:
        """With one term to a variable, only the multipliers' signs matter."""
        if (signs := np.sign(y).tobytes()) not in self._convex:
            self._convex = {signs: self.problem.is_convex(y)}
        return self._convex[signs]

    def _proven(self, x: Vector, y: Vector, region: Region) -> DecomposedPoint | None:
        problem, point = self.problem, self.problem.at(x)
        is_free = (region.lower < x) & (x < region.upper)
        if not point.is_smooth:  # a slope may be infinite on a bound
            clearance = EPSILON * np.abs(x)
            x = np.clip(x, region.lower + clearance, region.upper - clearance)
            if not (point := problem.at(problem.within_bounds(x))).is_smooth:
                return None
            x = point.x
        limits = problem.pointed_limits(y, point.c)
        value, slopes = point.f + float(y @ (point.c - limits)), point.lagrangian_gradient(y)
        terms = np.abs(point.gradient) + np.abs(slopes - point.gradient)
        size = abs(point.f) + np.abs(y) @ (np.abs(point.c) + np.abs(limits)) + terms @ np.abs(x)
        tangent = Tangent(
            x, np.array([value]), np.array([size]), slopes, slope_noise(point.gradient, terms)
        )
        floor = tangent.floors(region.lower, region.upper, lambda each: each.sum(keepdims=True))
        if not floor.values[0] >= value - TIGHT * size:
            return None
        bound = None if region.is_boxed else from_floor(floor, y)
        return DecomposedPoint(y, value, point.c - limits, point, y, is_free, bound)
