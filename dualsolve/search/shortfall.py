"""How far a point is above the minimum of the augmented Lagrangian: Rockafellar's (2.17)-(2.21).

With a modulus of convexity α, the function lies above L + ∇Lᵀd + α|d|². The least value of that
within the bounds is at hand, and is a floor under the minimum.
"""

import math

import numpy as np

from dualsolve.core.arrays import max_norm
from dualsolve.core.problem import QUADRATIC, Problem
from dualsolve.linear.eigenvalues import largest_eigenvalue, least_eigenvalue
from dualsolve.search.ascent import DualPoint

SINGULAR = 1e-8  # of the Hessian's largest entry
TRUSTED = 0.5  # of the curvature at a point: this much allows for any power of x, and for exp


class Shortfall:
    """A proof if the problem is convex, and either bounded or with a strictly convex quadratic f.

    Otherwise it is an estimate, with α taken from the curvature at the point.
    """

    def __init__(self, problem: Problem, is_convex: bool) -> None:
        self.problem, self.alpha = problem, 0.0
        if is_convex and problem.n and problem.functions.degrees[0] <= QUADRATIC:
            hessian = problem.at(problem.start).hessian(np.zeros(problem.m))
            least = least_eigenvalue(problem.functions.hessian, hessian, may_be_low=True)
            self.alpha = max(0.0, least - SINGULAR * max_norm(hessian)) / 2
        is_bounded = bool(np.isfinite(problem.upper - problem.lower).all())
        self.is_proven = is_convex and (is_bounded or self.alpha > 0)

    def __call__(self, here: DualPoint, c: float) -> float:
        """`here` has the multipliers y + c·h, at which ∇L is the augmented Lagrangian's slope."""
        problem, x = self.problem, here.point.x
        slopes = here.point.lagrangian_gradient(here.multipliers)
        if not np.isfinite(slopes).all():
            return math.inf
        alpha = self.alpha if self.is_proven else TRUSTED * self._least_curvature(here, c) / 2
        if not (alpha > 0 or self.is_proven):
            return math.inf
        free_step = -slopes / (2 * alpha) if alpha else np.copysign(np.inf, -slopes)
        d = np.clip(free_step, problem.lower - x, problem.upper - x)
        return float(-(slopes + alpha * d) @ d)

    def _least_curvature(self, here: DualPoint, c: float) -> float:
        problem, point = self.problem, here.point
        hessian, times = point.hessian(here.multipliers), problem.functions.hessian.symmetric_times
        if not np.isfinite(hessian).all():
            return 0.0
        stiffness = c * (problem.is_equality | (here.multipliers != 0))
        return -largest_eigenvalue(
            lambda v: -times(hessian, v) - point.pull(stiffness * point.along(v)), problem.n
        )
