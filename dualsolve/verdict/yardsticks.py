"""What each residual is measured against at a point. No size here has a floor of 1.

A residual is measured against its own terms. Where the answer is zero those terms vanish with it,
so a small variable or multiplier is counted at the least size that the problem gives evidence for:
that at which it would matter beside the terms that remain when all small ones are set to zero.
"""

from functools import cached_property

import numpy as np

from dualsolve.core.arrays import (
    Mask,
    Vector,
    finite_sizes,
    group_noise,
    max_by,
    max_norm,
    min_by,
)
from dualsolve.core.problem import Point, Problem

SMALL = 1e-4  # of its size: the root of the default tolerance, as at a weakly active bound
BLURRED = 1e-7  # of the largest price in its row; a millionth of this is lost in rounding
ROUNDS = 4  # a small quantity that proves to matter makes its neighbours matter in the next


def _limit_sizes(problem: Problem, c: Vector) -> Vector:
    is_upper_nearer = problem.row_upper - c < c - problem.row_lower
    return finite_sizes(np.where(is_upper_nearer, problem.row_upper, problem.row_lower))


def _unless_zero(sizes: Vector) -> Vector:
    """What has vanished is evidence for no size."""
    return np.where(sizes > 0, sizes, np.inf)


class PrimalSizes:
    """`x` has a size for each variable and `rows` for each row. `core` is the point without its
    small variables.
    """

    def __init__(self, problem: Problem, point: Point) -> None:
        self.problem, self.point, pattern = problem, point, problem.functions.jacobian
        self.slopes, limits = finite_sizes(point.jacobian), _limit_sizes(problem, point.c)
        self.objective_terms, terms = point.terms()
        own, values = limits + finite_sizes(terms), np.abs(point.x)
        self.noise = group_noise(problem.row_families, own)
        self.x, self.core = np.maximum(values, problem.units), point
        for _ in range(ROUNDS):
            kept = np.where(values < SMALL * self.x, 0.0, point.x)
            if _ and np.array_equal(kept, self.core.x):
                break
            self.core = point if np.array_equal(kept, point.x) else problem.at(kept)
            lasting = own if self.core is point else limits + self.core.terms()[1]
            lasting = np.where(np.isfinite(lasting), np.minimum(lasting, own), own)
            lasting = np.where(lasting > self.noise, lasting, np.inf)
            reach = min_by(pattern.columns, lasting[pattern.rows] / self.slopes, problem.n)
            self.x = np.maximum(values, np.minimum(self.x, reach))
        self.rows = np.maximum(own, pattern.times(self.slopes, self.x))

    @cached_property
    def is_active(self) -> Mask:
        problem, c = self.problem, self.point.c
        return np.asarray(
            np.minimum(c - problem.row_lower, problem.row_upper - c) <= SMALL * self.rows
        )

    @cached_property
    def violations(self) -> Vector:
        """Each relative to its row, and beyond what the rounding of the data explains."""
        excess = np.abs(self.problem.violations(self.point.c)) - self.noise
        return np.where(excess <= 0, 0.0, excess / self.rows)


class Yardsticks:
    """The sizes of x, y and the rows; and for each component of ∇L, of its `terms` and of the
    change in it (`bends`) when x moves by its size.
    """

    def __init__(self, primal: PrimalSizes, y: Vector) -> None:
        problem, point, core = primal.problem, primal.point, primal.core
        jacobian, hessian = problem.functions.jacobian, problem.functions.hessian
        self.rows, self.hessian = primal.rows, point.hessian(y)
        curvature, values = finite_sizes(self.hessian), np.abs(point.x)
        of_f = finite_sizes(point.hessian(0 * y)) if hessian.size else curvature
        effects = primal.x * (
            finite_sizes(point.gradient) + hessian.symmetric_times(of_f, primal.x)
        )
        rows = _unless_zero(self.rows)
        self.y = np.maximum(np.abs(y), max_norm(effects) / rows)
        terms, kept = point.slope_terms(y), None
        effects = np.maximum(effects, primal.x * terms)
        least = BLURRED * max_by(jacobian.rows, effects[jacobian.columns], problem.m) / rows
        least = np.maximum(np.abs(y), np.where(primal.is_active, least, 0.0))
        for _ in range(ROUNDS):
            kept, last = np.where(np.abs(y) < SMALL * self.y, 0.0, y), kept
            if last is not None and np.array_equal(kept, last):
                break
            bends = finite_sizes(core.hessian(kept))
            lasting = np.minimum(core.slope_terms(kept), terms)
            lasting = _unless_zero(lasting + hessian.symmetric_times(bends, np.abs(core.x)))
            reach = min_by(jacobian.rows, lasting[jacobian.columns] / primal.slopes, problem.m)
            self.y = np.maximum(least, np.minimum(self.y, reach))
        self.x = np.maximum(values, np.fmin(primal.x, lasting / hessian.diagonal(curvature)))
        self.terms = np.maximum(terms, jacobian.transposed_times(primal.slopes, self.y))
        self.bends = hessian.symmetric_times(curvature, self.x)
