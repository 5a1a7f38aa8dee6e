"""Convex blocks within bounds: their minimum, and floors that prove it, the cheapest first."""

from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import EPSILON, Mask, Vector, finite_sizes, max_norm
from dualsolve.core.problem import QUADRATIC, Point, Problem
from dualsolve.core.starting import irregular
from dualsolve.decomposition.box import Region
from dualsolve.decomposition.curvature import FLAT
from dualsolve.decomposition.minimizers.planes import MOST_VARIABLES, TIGHT, refine
from dualsolve.decomposition.minimizers.projected_newton import Outcome, ProjectedNewton
from dualsolve.decomposition.structure import Structure
from dualsolve.verdict.certificates import Floors, Ground, Tangent, shortfall, tangent_at

LAST_PLACE = 4 * EPSILON  # relative; how near to a minimum a variable can be put
CANCELLING = 100.0  # by how much the steps of several variables may cancel in one slope
SWAMPED = 1e10  # terms this much larger than their sum, and than where they began, have run off
PROBE = 0.01  # relative; a step over which a kink cannot pass for great curvature
SLIGHT = 1e-6  # of a block's size: slope times x, beyond which the slope is no rounding


class Proven(NamedTuple):
    point: Point
    is_free: Mask
    floors: Floors
    is_attained: bool = True  # otherwise the point has run off, or is still on its way down
    shortfall: float = 0.0  # how far above the minimum the point may be, if stopped early


class ConvexBlocks:
    """The caller has proven the Lagrangian convex within the region's true bounds."""

    def __init__(self, problem: Problem, structure: Structure) -> None:
        self.problem, self.structure, self.total = problem, structure, structure.total
        self.newton = ProjectedNewton(problem, structure)

    def minimize(self, y: Vector, near: Vector, region: Region, epsilon: float = 0.0) -> Proven:
        found = self._lowest(y, near, region, epsilon)
        if not (has_run_off := self._have_run_off(found, y, near, region)).any():
            return found
        floors = found.floors._replace(values=np.where(has_run_off, -np.inf, found.floors.values))
        return found._replace(floors=floors, is_attained=found.is_attained and region.is_boxed)

    def _have_run_off(self, found: Proven, y: Vector, near: Vector, region: Region) -> Mask:
        """Down a straight valley the terms grow, until the slope is lost in their rounding."""
        floors, total = found.floors, self.total
        is_swamped: Mask = floors.sizes > SWAMPED * np.abs(floors.values)
        if is_swamped.any():
            is_curved = self.problem.functions.hessian.diagonal(found.point.hessian(y)) != 0
            is_swamped &= total(is_curved & np.isinf(region.true_upper - region.true_lower)) > 0
        if is_swamped.any():
            at_first = tangent_at(self.problem.at(near), y, total).sizes
            is_swamped &= (floors.sizes > SWAMPED * at_first) & (total(found.point.x != near) > 0)
        return is_swamped

    def _lowest(self, y: Vector, near: Vector, region: Region, epsilon: float) -> Proven:
        def is_enough(point: Point) -> bool:
            return bool(self._shortfalls(point, y, region).sum() <= epsilon)

        is_small = self.total(region.lower < region.upper) <= MOST_VARIABLES
        point, is_free, outcome = self.newton.minimize(
            y, near, region.lower, region.upper, is_enough if epsilon else None, may_quit=is_small
        )
        tangent = tangent_at(point, y, self.total)
        if outcome is Outcome.NEAR_ENOUGH:
            missing = self._shortfalls(point, y, region)
            floors = Floors.on(Ground.CURVATURE, tangent.heights - missing, tangent.sizes)
            return Proven(point, is_free, floors, shortfall=float(missing.sum()))
        size = abs(point.f) + np.abs(y) @ np.abs(point.c) + finite_sizes(tangent.sizes).sum()
        scale = float(np.nan_to_num(size, posinf=0.0)) / self.structure.count
        floors, is_loose = self._floors(point, y, tangent, region, scale)
        if outcome is Outcome.RUN_OFF or not is_loose.any():
            return Proven(
                point, is_free, floors, outcome is not Outcome.RUN_OFF and point.is_finite
            )

        def sample(x: Vector) -> Tangent:
            return tangent_at(self.problem.at(x), y, self.total)

        inside = self.newton.clear_of_poles(region)
        if not (refined := refine(sample, tangent, self.structure.block, is_loose, inside, scale)):
            return Proven(point, is_free, floors, is_attained=False)
        if not np.array_equal(refined.x, point.x):
            point = self.problem.at(refined.x)
            is_free = (inside.lower < point.x) & (point.x < inside.upper)
        floors = floors.or_higher(refined.floors)
        is_held_up = np.isfinite(floors.values).all() or region.is_boxed
        is_attained = point.is_finite and bool(outcome is Outcome.SETTLED or is_held_up)
        return Proven(point, is_free, floors, is_attained)

    def _floors(
        self, point: Point, y: Vector, tangent: Tangent, region: Region, scale: float
    ) -> tuple[Floors, Mask]:
        """What one point proves, and the blocks in which that falls short of their height."""
        total, bounds = self.total, (region.true_lower, region.true_upper)
        least = tangent.heights - TIGHT * (tangent.sizes + scale)

        def is_loose(floors: Floors) -> Mask:
            values = floors.values
            if region.is_boxed:  # more work cannot help a block that an artificial face holds
                values = np.maximum(
                    values, tangent.floors(*region.seen_from(point.x), total).values
                )
            return ~(values >= least)

        floors = tangent.floors(*bounds, total)
        if not (loose := is_loose(floors)).any():
            return floors, loose
        tangent = tangent._replace(noise=self._noise_with_curvature(point, y, tangent, region))
        floors = tangent.floors(*bounds, total)
        if is_loose(floors).any():
            ranges = self.problem.functions.least_shares(y, *bounds)
            floors = floors.or_higher(
                Floors.on(Ground.RANGES, total(ranges), total(np.abs(ranges)))
            )
        return floors, is_loose(floors)

    def _noise_with_curvature(
        self, point: Point, y: Vector, tangent: Tangent, region: Region
    ) -> Vector:
        """A slope is also zero to rounding if the last digit of x would change it by more.

        Near a kink the Hessian is huge over no distance at all, so a long step has to agree.
        """
        x, hessian = point.x, finite_sizes(point.hessian(y))
        by_hessian = self.problem.functions.hessian.symmetric_times(hessian, np.abs(x))
        step = PROBE * np.abs(x) * irregular(len(x))
        fits = (region.lower < x + step) & (x + step < region.upper)
        probe = self.problem.at(np.clip(np.where(fits, x + step, x - step), *region[:2]))
        by_step = finite_sizes(probe.lagrangian_gradient(y) - tangent.slopes) / PROBE
        blur = LAST_PLACE * np.minimum(by_hessian, CANCELLING * by_step)
        at_stake = self.total(
            np.where(np.abs(tangent.slopes) <= blur, np.abs(tangent.slopes * x), 0)
        )
        is_slight = (at_stake <= SLIGHT * tangent.sizes)[self.structure.block]
        return np.asarray(tangent.noise + is_slight * blur)

    def _shortfalls(self, point: Point, y: Vector, region: Region) -> Vector:
        total, alpha = self.total, np.zeros(self.structure.count)
        x, lower, upper = point.x, region.true_lower, region.true_upper
        if (self.problem.functions.degrees <= QUADRATIC).all():
            hessian = point.hessian(y)
            least = self.newton.curvature.least_eigenvalues(hessian) - FLAT * max_norm(hessian)
            alpha[self.structure.block] = np.maximum(0.0, least) / 2
        slopes = point.lagrangian_gradient(y)
        is_held = ((slopes > 0) & (x == lower)) | ((slopes < 0) & (x == upper)) | (lower == upper)
        steepness = np.sqrt(total(np.where(is_held, 0.0, slopes) ** 2))
        return shortfall(steepness, np.sqrt(total((upper - lower) ** 2)), alpha)
