"""A quadratic program split into x and a copy z of (Ax, x), as in Stellato et al. (2020).

The step in x is one solve with a fixed matrix, and the step in z a projection onto the limits.
Unless c is given, the problem is equilibrated, the steps are over-relaxed (Eckstein and Bertsekas
1992), and each row has a penalty of its own.
"""

import math

import numpy as np

from dualsolve.core.arrays import TINY, Vector, max_norm
from dualsolve.core.problem import Problem
from dualsolve.linear.kkt import ACCURATE, KKTSystem
from dualsolve.methods.admm.step import Step
from dualsolve.search.scaling import Scaled

PROXIMAL_WEIGHT = 1e-6  # keeps the matrix definite where a free variable has no curvature
RELAXATION = 1.6  # any below 2 converges; this is the usual best
WEIGHT_GROWTH, WEIGHT_RANGE = 10.0, 1e4  # a row's penalty is c times its weight
REWEIGH_STEPS, REWEIGH_SHARE = 10, 0.05  # between changes, which cost a factorization each


class CopySplit:
    """Its vectors have the rows first, and then the variables."""

    def __init__(self, problem: Problem, is_tuned: bool) -> None:
        self.scaled = Scaled(problem, "matrix" if is_tuned else "nothing")
        self.problem = inner = self.scaled.problem
        self.lower = np.concatenate([inner.row_lower, inner.lower])
        self.upper = np.concatenate([inner.row_upper, inner.upper])
        self.is_limited = np.isfinite(self.lower) | np.isfinite(self.upper)
        self.point = point = inner.at(inner.start)
        self.z = np.clip(np.concatenate([point.c, point.x]), self.lower, self.upper)
        self.y = np.concatenate([inner.multipliers, np.zeros(inner.n)])
        self.kkt, self.c = KKTSystem(inner.functions.hessian, inner.functions.jacobian), 0.0
        self.is_equality = self.lower == self.upper
        self.weights = np.where(self.is_equality & is_tuned, WEIGHT_RANGE, 1.0)
        self.relaxation, self.accuracy = (RELAXATION, math.inf) if is_tuned else (1.0, ACCURATE)
        self.done, self.next_reweigh = 0, REWEIGH_STEPS if is_tuned else math.inf

    def _reweigh(self) -> None:
        """A row at its limit is held harder, and any other more loosely."""
        self.next_reweigh = self.done + max(REWEIGH_STEPS, REWEIGH_SHARE * self.done)
        factors = np.where(self.is_equality | (self.y != 0), WEIGHT_GROWTH, 1 / WEIGHT_GROWTH)
        weights = np.clip(self.weights * factors, 1 / WEIGHT_RANGE, WEIGHT_RANGE)
        if not np.array_equal(weights, self.weights):
            self.weights, self.c = weights, 0.0

    def advance(self, c: float, steps: int) -> Step:
        problem, m = self.problem, self.problem.m
        if self.done >= self.next_reweigh:
            self._reweigh()
        self.done += steps
        penalties = np.where(self.is_limited, c * self.weights, PROXIMAL_WEIGHT)
        if c != self.c and problem.n:
            self.c, point = c, self.point
            hessian = point.hessian(self.y[:m])
            self.kkt.factor(hessian, penalties[m:], point.jacobian, 1 / penalties[:m])
        for _ in range(steps if problem.n else 0):
            self._step(penalties)
        point, y, z = self.point, self.y, self.z
        pull = point.pull(y[:m]) + y[m:]
        return Step(
            self.scaled.original_x(z[m:]),
            self.scaled.original_y(y[:m]),
            np.concatenate([point.c, point.x]) - z,
            point.gradient + pull,
            max(max_norm(z), TINY),
            max(max_norm(point.gradient), max_norm(pull), TINY),
        )

    def _step(self, penalties: Vector) -> None:
        point, y, z, m = self.point, self.y, self.z, self.problem.m
        # As a correction to the last x, which also mends the error of the last solve.
        slope = point.lagrangian_gradient(y[:m]) + y[m:] + penalties[m:] * (point.x - z[m:])
        dx, _ = self.kkt.solve(-slope, z[:m] - point.c, self.accuracy)
        self.point = point = self.problem.at(point.x + dx)
        shifted = z + self.relaxation * (np.concatenate([point.c, point.x]) - z) + y / penalties
        self.z = np.minimum(np.maximum(shifted, self.lower), self.upper)
        self.y = penalties * (shifted - self.z)
