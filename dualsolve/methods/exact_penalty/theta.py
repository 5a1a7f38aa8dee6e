"""The penalty θ (4) and its gradient (5)."""

import math
from dataclasses import replace

import numpy as np

from dualsolve.core.arrays import Vector, all_finite
from dualsolve.core.problem import Problem
from dualsolve.search.ascent import DualPoint

GAMMA_MARGIN = 2.0  # times 1/ρ
NO_CURVATURE = "a second derivative is not finite at the start; move it"


class Theta:
    """θ as a function of one vector: x, the rows' multipliers, then the bounds'."""

    def __init__(self, problem: Problem, gamma: float) -> None:
        self.problem, self.gamma, free = problem, gamma, np.zeros(problem.n)
        # Its "rows" say which signs each component may take; x is free like an equality's.
        self.signs = replace(
            problem,
            row_lower=np.r_[free, problem.row_lower, problem.lower],
            row_upper=np.r_[free, problem.row_upper, problem.upper],
        )

    def __call__(self, v: Vector, _: Vector | None = None) -> DualPoint | None:
        problem, n, gamma = self.problem, self.problem.n, self.gamma
        x, y, z = np.split(v, [n, n + problem.m])
        point = problem.at(x)
        r = point.lagrangian_gradient(y) + z
        rows = np.r_[0 * x, point.c, x]
        shifted = rows - gamma * np.r_[0 * x, point.along(r), r]
        limits = self.signs.pointed_limits(v, shifted)
        gradient = shifted - limits  # (5)
        gradient[:n] = r - gamma * problem.functions.hessian.symmetric_times(point.hessian(y), r)
        value = point.f + float(v @ (rows - limits)) - gamma / 2 * float(r @ r)
        is_defined = math.isfinite(value) and all_finite(gradient)
        return (
            DualPoint(v, value, gradient, point, y, np.ones(n, dtype=bool)) if is_defined else None
        )
