"""A quadratic program split into x and a copy z of (Ax, x), as in Stellato et al. (2020).

The step in x is one solve with a fixed matrix, and the step in z a projection onto the limits.
"""

import numpy as np

from dualsolve.core.arrays import TINY, max_norm
from dualsolve.core.problem import Problem
from dualsolve.linear.kkt import KKTSystem
from dualsolve.methods.admm.step import Step
from dualsolve.search.scaling import Scaled

PROXIMAL_WEIGHT = 1e-6  # keeps the matrix definite where a free variable has no curvature
EQUALITY_WEIGHT = 1e3  # an equality is surely active, so it can bear a larger penalty


class CopySplit:
    def __init__(self, problem: Problem, is_scaled: bool) -> None:
        self.scaled = Scaled(problem, "matrix" if is_scaled else "nothing")
        self.problem = inner = self.scaled.problem
        self.point, self.y = inner.at(inner.start), inner.multipliers
        self.z, self.copy, self.v = (
            inner.within_limits(self.point.c),
            inner.start,
            np.zeros(inner.n),
        )
        self.kkt, self.c = KKTSystem(inner.functions.hessian, inner.functions.jacobian), 0.0
        self.row_weights = np.where(inner.is_equality & is_scaled, EQUALITY_WEIGHT, 1.0)
        self.is_bounded = np.isfinite(inner.lower) | np.isfinite(inner.upper)

    def advance(self, c: float) -> Step:
        problem, point = self.problem, self.point
        on_rows, on_bounds = c * self.row_weights, np.where(self.is_bounded, c, PROXIMAL_WEIGHT)
        if c != self.c and problem.n:
            self.c = c
            self.kkt.factor(point.hessian(self.y), on_bounds, point.jacobian, 1 / on_rows)
        if problem.n:
            pull = point.lagrangian_gradient(self.y) + self.v + on_bounds * (point.x - self.copy)
            self.point = point = problem.at(point.x + self.kkt.solve(-pull, self.z - point.c)[0])
        self.z = problem.within_limits(shifted := point.c + self.y / on_rows)
        self.y = on_rows * (shifted - self.z)
        self.copy = problem.within_bounds(shifted := point.x + self.v / on_bounds)
        self.v = on_bounds * (shifted - self.copy)
        pull = point.pull(self.y) + self.v
        return Step(
            self.scaled.original_x(self.copy),
            self.scaled.original_y(self.y),
            np.r_[point.c - self.z, point.x - self.copy],
            point.gradient + pull,
            max(max_norm(self.z), max_norm(point.x), TINY),
            max(max_norm(point.gradient), max_norm(pull), TINY),
        )
