"""A bound from the multipliers of a solve, which are right only to its tolerance."""

from functools import cached_property

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Mask, Vector
from dualsolve.core.iterate import LowerBound
from dualsolve.core.problem import Point, Problem
from dualsolve.decomposition.box import Region
from dualsolve.decomposition.minimizers.convex import ConvexBlocks
from dualsolve.decomposition.structure import finest_structure
from dualsolve.verdict.certificates import from_blocks, slope_noise

PASSES = 4
DEPENDENCE = 1e-12  # on a diagonal of ones, so that dependent equations do no harm
VANISHED = 1e-6  # the share of a multiplier that is left when it ought to be zero


class WeakDuality:
    """With every row dualized, a convex Lagrangian has only bounds, and so a proven minimum."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def blocks(self) -> ConvexBlocks:
        return ConvexBlocks(self.problem, finest_structure(self.problem))

    def bound(self, point: Point, y: Vector, may_change: Mask) -> LowerBound | None:
        problem = self.problem
        y = balanced(problem, point, problem.with_right_signs(y), may_change)
        if not problem.is_convex(y):
            return None
        found = self.blocks.minimize(y, point.x, Region.within(problem.lower, problem.upper))
        return from_blocks(problem, found.point, y, found.floors, self.blocks.total)


def balanced(problem: Problem, point: Point, y: Vector, may_change: Mask) -> Vector:
    """y, changed by the least shares that level the variables with no curvature and no bound.

    The slightest slope in such a variable takes the Lagrangian to -inf.
    """
    from scipy.sparse.linalg import splu  # slow to import

    functions, is_chosen = problem.functions, np.zeros(problem.n, dtype=bool)
    is_straight = functions.hessian.diagonal(point.hessian(y)) == 0
    jacobian = functions.jacobian.matrix(np.nan_to_num(point.jacobian, posinf=0, neginf=0))
    for _ in range(PASSES):
        slopes = point.lagrangian_gradient(y)
        is_endless = is_straight & np.isinf(np.where(slopes > 0, problem.lower, problem.upper))
        noise = slope_noise(point.gradient, point.slope_terms(y))
        if not (is_endless & (np.abs(slopes) > noise)).any():
            break
        is_chosen |= is_endless & np.isfinite(slopes)
        effects = sparse.csr_array((sparse.diags_array(y * may_change) @ jacobian).T)[is_chosen]
        norms = np.sqrt(effects.multiply(effects).sum(axis=1))
        scales = np.where(norms > 0, 1 / norms, 0.0)
        effects = sparse.diags_array(scales) @ effects
        normal = effects @ effects.T + DEPENDENCE * sparse.eye_array(len(scales))
        factors = 1 - effects.T @ splu(sparse.csc_array(normal)).solve(scales * slopes[is_chosen])
        y = np.where(factors > VANISHED, factors * y, 0.0)
    return y
