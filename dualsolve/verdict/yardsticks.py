"""What each residual is measured against at a point. No size here has a floor of 1.

A residual is measured against its own terms. Where the answer is zero those terms vanish with it,
so a small variable or multiplier is counted at the least size that the problem gives evidence for:
that at which it would matter beside the terms that remain when all small ones are set to zero.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from dualsolve.core.arrays import (
    EPSILON,
    Mask,
    Vector,
    are_equal,
    finite_sizes,
    group_noise,
    max_by,
    max_norm,
    min_by,
    some,
)
from dualsolve.core.problem import LINEAR, QUADRATIC, Point, Problem
from dualsolve.core.starting import displaced
from dualsolve.core.units import estimated_units
from dualsolve.verdict.row_sizes import at_fixed_integers, beside_offsets

# Times the tolerance. A single component's terms are often this much below the largest.
ALLOWANCE = 100.0
SMALL = 1e-4  # of its size: the root of the default tolerance, as at a weakly active bound
BLURRED = 1e-7  # of the largest price in its row; a millionth of this is lost in rounding
LAST_DIGITS = 4 * EPSILON  # of its terms: the residual that the best x in floating point may leave
STEEPEST = 1e3  # times its value: the most that a slope adds to the size of a row
NEARBY = 1e-3  # of its size: how far off the curvature must still hold
ZOOM = 100.0  # units that are this much apart are worth starting again for
ROUNDS = 4  # a small quantity that proves to matter makes its neighbours matter in the next


def _limit_sizes(problem: Problem, c: Vector) -> Vector:
    is_upper_nearer = problem.row_upper - c < c - problem.row_lower
    return finite_sizes(np.where(is_upper_nearer, problem.row_upper, problem.row_lower))


def _unless_zero(sizes: Vector) -> Vector:
    """What has vanished is evidence for no size."""
    return np.where(sizes > 0, sizes, np.inf)


def _row_terms(point: Point, terms: Vector) -> Vector:
    """A term that is a product may vanish by one factor, so its slopes count too."""
    slopes = point.functions.jacobian.times(finite_sizes(point.jacobian), np.abs(point.x))
    return np.maximum(terms, slopes)


class PrimalSizes:
    """A size for each of `x` and `rows`. `core` is the point without its small variables."""

    def __init__(self, problem: Problem, point: Point) -> None:
        self.problem, self.point = problem, point
        self.slopes, limits = finite_sizes(point.jacobian), _limit_sizes(problem, point.c)
        self.objective_terms, terms = point.terms()
        terms = finite_sizes(terms)
        self.x, self.core = self._variable_sizes(limits, limits + _row_terms(point, terms))
        self._measure_rows(limits, terms, self.slopes)
        if not some(may_have_poles := problem.functions.degrees[1:] > QUADRATIC):
            return
        violations = np.abs(problem.violations(point.c))
        is_excused = may_have_poles & (violations <= self.noise + SMALL * self.rows)
        if some(is_excused & (violations > SMALL * (limits + terms))):
            # Beside a pole a slope is huge, but only there, and would excuse any violation.
            ahead, behind = (
                np.abs(problem.at(displaced(problem, point.x, way * self.x)).jacobian)
                for way in (NEARBY, -NEARBY)
            )
            self._measure_rows(limits, terms, np.fmin(self.slopes, np.fmin(ahead, behind)))

    def _measure_rows(self, limits: Vector, terms: Vector, slopes: Vector) -> None:
        problem, own = self.problem, limits + terms
        # A slope measures a row only so far: sin(x) is not 2, however large x is.
        reach = np.minimum(self.x, STEEPEST * problem.units)
        by_slopes = problem.functions.jacobian.times(slopes, reach)
        self.noise = group_noise(problem.row_families, own) + LAST_DIGITS * by_slopes
        has_constant = limits + np.abs(problem.functions.row_constants()) > self.noise
        most = np.where(has_constant, STEEPEST * own, np.inf)
        self.rows = np.maximum(own, np.minimum(by_slopes, most))
        self._measured = slopes, reach, own

    def _variable_sizes(self, limits: Vector, own: Vector) -> tuple[Vector, Point]:
        problem, point, pattern = self.problem, self.point, self.problem.functions.jacobian
        values, core = np.abs(point.x), None
        size = np.maximum(values, problem.units)
        for _ in range(ROUNDS):
            kept = np.where(values < SMALL * size, 0.0, point.x)
            if core and are_equal(kept, core.x):
                break
            core, lasting = point, own
            if not are_equal(kept, point.x):
                core = problem.at(kept)
                lasting = np.fmin(limits + _row_terms(core, core.terms()[1]), own)
            lasting = np.where(
                lasting > group_noise(problem.row_families, lasting), lasting, np.inf
            )
            reach = min_by(pattern.columns, lasting[pattern.rows] / self.slopes, problem.n)
            size = np.maximum(values, np.minimum(size, reach))
        return size, core or point

    @cached_property
    def is_active(self) -> Mask:
        problem, c = self.problem, self.point.c
        return np.asarray(
            np.minimum(c - problem.row_lower, problem.row_upper - c) <= SMALL * self.rows
        )

    @cached_property
    def violations(self) -> Vector:
        """Each relative to its row, and beyond what the rounding of the data explains."""
        problem, point, size, noise = self.problem, self.point, self.rows, self.noise
        excess, has_integers = np.abs(problem.violations(point.c)), some(problem.integer)
        if some(excess > (0.0 if has_integers else noise)):
            size = np.fmin(size, beside_offsets(problem, point, self.slopes, self.x))
            if has_integers:
                size, noise = self._with_integers_constant(size)
        with np.errstate(divide="ignore", invalid="ignore"):  # a row of integers has no size
            return np.where(excess <= noise, 0.0, (excess - noise) / size)

    def _with_integers_constant(self, size: Vector) -> tuple[Vector, Vector]:
        """These sizes of the rows without their integer terms, and what rounding then excuses."""
        problem, (slopes, reach, terms) = self.problem, self._measured
        has_integers = problem.rows_moved_by(problem.integer)
        rest = problem.functions.jacobian.times(slopes, np.where(problem.integer, 0.0, reach))
        rest = np.minimum(size, rest)
        noise = at_fixed_integers(problem, self.point, slopes, rest, terms)
        # No multiplier weighs such a violation, so it gets none of the allowance that others do.
        size = np.where(has_integers, rest / ALLOWANCE, size)
        return size, np.where(has_integers, noise, self.noise)


class Yardsticks:
    """The sizes of x, y and the rows; and for each component of ∇L, of its `terms` and of the
    change in it (`bends`) when x moves by its size. `slopes` are the sizes of those of f.
    """

    def __init__(self, primal: PrimalSizes, y: Vector) -> None:
        problem, point, core = primal.problem, primal.point, primal.core
        jacobian, hessian = problem.functions.jacobian, problem.functions.hessian
        self.rows, self.hessian, nearby = primal.rows, point.hessian(y), point
        if some(problem.functions.degrees > QUADRATIC):
            nearby = problem.at(displaced(problem, point.x, NEARBY * primal.x))

        def steady(read: Callable[[Point], Vector], known: Vector | None = None) -> Vector:
            """Beside a kink or a pole a derivative is huge, but only there."""
            here = finite_sizes(read(point) if known is None else known)
            return here if nearby is point else np.fmin(here, np.abs(read(nearby)))

        self.slopes, of_all = (
            steady(lambda p: p.gradient),
            steady(lambda p: p.hessian(y), self.hessian),
        )
        effects = primal.x * self.slopes
        if problem.functions.degrees[0] > LINEAR:
            of_f = of_all if problem.has_linear_rows else steady(lambda p: p.hessian(0 * y))
            effects += primal.x * hessian.symmetric_times(of_f, primal.x)
        rows = _unless_zero(self.rows)
        self.y = np.maximum(np.abs(y), max_norm(effects) / rows)
        terms, kept = point.slope_terms(y), None
        effects = np.maximum(effects, primal.x * terms)
        least = BLURRED * max_by(jacobian.rows, effects[jacobian.columns], problem.m) / rows
        least = np.maximum(np.abs(y), np.where(primal.is_active, least, 0.0))
        for _ in range(ROUNDS):
            kept, last = np.where(np.abs(y) < SMALL * self.y, 0.0, y), kept
            if last is not None and are_equal(kept, last):
                break
            is_whole = core is point and are_equal(kept, y)
            bends = finite_sizes(self.hessian if is_whole else core.hessian(kept))
            lasting = terms if is_whole else np.minimum(core.slope_terms(kept), terms)
            lasting = _unless_zero(lasting + hessian.symmetric_times(bends, np.abs(core.x)))
            reach = min_by(jacobian.rows, lasting[jacobian.columns] / primal.slopes, problem.m)
            self.y = np.maximum(least, np.minimum(self.y, reach))
        curvature = finite_sizes(hessian.diagonal(self.hessian))
        self.x = np.maximum(np.abs(point.x), np.fmin(primal.x, lasting / curvature))
        self.terms = np.maximum(terms, jacobian.transposed_times(primal.slopes, self.y))
        self.bends = hessian.symmetric_times(of_all, self.x)


def zoomed(problem: Problem, point: Point, y: Vector | None = None) -> Problem:
    """The problem from this point on, in the units that its variables have there."""
    moved, sizes = problem.starting_from(point.x, y, warm=True), PrimalSizes(problem, point)
    # A variable that has vanished may have no slope left to be measured by.
    afresh = estimated_units(problem.starting_from(sizes.core.x))
    units = np.where(sizes.core.x == 0, np.minimum(sizes.x, afresh), sizes.x)
    return replace(moved, find_units=lambda: units)


def differ_in_units(one: Problem, other: Problem) -> bool:
    return max_norm(np.log(one.units / other.units)) > math.log(ZOOM)
