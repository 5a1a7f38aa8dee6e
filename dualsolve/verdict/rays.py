"""Certificates that need no point of convergence: a ray of multipliers, or one of descent.

If yᵀ(c(x) - limits) is convex and above zero throughout the bounds, the rows cannot all hold
(Farkas's lemma). A slope towards a missing bound must cancel, against its own terms.
"""

import numpy as np

from dualsolve.core.arrays import (
    SUM_NOISE,
    Mask,
    Vector,
    dot,
    every,
    finite_sizes,
    group_noise,
    max_norm,
    sum_by,
    which,
)
from dualsolve.core.problem import LINEAR, Point, Problem
from dualsolve.core.starting import sizes
from dualsolve.search.active_set import ActiveSystem

CANCELLED = 1e-11  # of its terms; so the proof is exact for data that differ by this much
PROMISING = 1e-3  # of the violation: what the open slopes of a rough ray may take back
HARDLY = 1e-2  # of the violation; a power of x gives about all of it
NEGLIGIBLE = (1e-9, 1e-5)  # of the ray's largest term: where the noise in it may begin
MARGIN = 1e-9  # of the terms of the sum; a smaller violation is within a usual tolerance
BALANCED = 1e-6  # of its terms: a slope this small must not be tipped towards a missing bound
POLISHINGS = 8
POLISH_SHIFT = 1e-13  # relative; lets dependent columns be cancelled together


class _Combination:
    """The rows weighted by y, and its tangent at a point."""

    def __init__(self, problem: Problem, point: Point, y: Vector) -> None:
        pattern, x = problem.functions.jacobian, point.x
        self.y = y = problem.with_right_signs(y)
        self.slopes = np.where(problem.can_move, point.pull(y), 0.0)
        self.terms = pattern.transposed_times(finite_sizes(point.jacobian), np.abs(y))
        room = np.where(self.slopes > 0, x - problem.lower, problem.upper - x)
        self.is_open: Mask = np.isinf(room)
        self.limits = problem.pointed_limits(y, point.c)
        self.moves = np.where(self.is_open, 0.0, room)
        self.least = float(dot(y, point.c - self.limits) - dot(np.abs(self.slopes), self.moves))
        self.loose = np.where(self.is_open, np.abs(self.slopes), 0.0)


def _is_proof(problem: Problem, point: Point, combined: _Combination) -> bool:
    size, terms = sizes(problem, point.x), combined.terms
    if not problem.has_linear_rows:
        bends = finite_sizes(point.hessian(combined.y, 0.0))
        terms = terms + problem.functions.hessian.symmetric_times(bends, size)
    if not every(combined.loose <= CANCELLED * terms):
        return False
    rounding = SUM_NOISE * (
        dot(combined.terms, np.abs(point.x) + combined.moves * (combined.slopes != 0))
    )
    rounding += dot(
        np.abs(combined.y), group_noise(problem.row_families, finite_sizes(combined.limits))
    )
    needed = (
        MARGIN * dot(np.abs(combined.y), np.abs(combined.limits))
        + rounding
        + dot(combined.loose, np.abs(point.x))
    )
    return bool(combined.least > needed) and problem.is_convex(combined.y, weight=0.0)


def conflict_ray(
    problem: Problem, point: Point, rough: Vector, promising: float = PROMISING
) -> Vector | None:
    """Multipliers near these that prove the rows to be in conflict, if there are any."""
    combined, size = _Combination(problem, point, rough), sizes(problem, point.x)
    if not (point.is_smooth and dot(combined.loose, size) < promising * combined.least):
        return None
    weights = np.abs(combined.y) * problem.functions.jacobian.times(np.abs(point.jacobian), size)
    for share in NEGLIGIBLE:
        y = np.where(weights < share * max_norm(weights), 0.0, combined.y)
        if (proof := _polished(problem, point, y)) is not None:
            return proof
    return None


def is_local_conflict(problem: Problem, point: Point, y: Vector) -> bool:
    """Whether moving each variable by its whole size would, to first order, hardly help."""
    combined = _Combination(problem, point, y)
    moves = np.minimum(np.where(combined.is_open, np.inf, combined.moves), sizes(problem, point.x))
    return bool(
        dot(np.abs(combined.slopes), moves) < HARDLY * dot(combined.y, point.c - combined.limits)
    )


def lone_conflict(problem: Problem, point: Point) -> Vector | None:
    """A ray of one linear row, whose limit is out of reach within the bounds."""
    pattern, sides = problem.functions.jacobian, np.sign(problem.violations(point.c))
    sides[problem.functions.degrees[1:] > LINEAR] = 0.0
    if not np.count_nonzero(sides):
        return None
    slopes, x = point.jacobian * sides[pattern.rows], point.x
    room = np.where(
        slopes > 0, (x - problem.lower)[pattern.columns], (problem.upper - x)[pattern.columns]
    )
    reach = sum_by(pattern.rows, np.where(slopes != 0, np.abs(slopes) * room, 0.0), problem.m)
    limits = problem.within_limits(point.c)
    excess = np.abs(point.c - limits) - reach
    needed = group_noise(problem.row_families, np.abs(point.c) + np.abs(limits))
    needed += MARGIN * (np.abs(limits) + finite_sizes(reach))
    rows = which((sides != 0) & (excess > needed))
    return np.where(np.arange(problem.m) == rows[0], sides, 0.0) if len(rows) else None


def _polished(problem: Problem, point: Point, y: Vector) -> Vector | None:
    """Change each multiplier, by as small a share as can be, until the open slopes cancel."""
    is_cancelled = np.zeros(problem.n, dtype=bool)
    may_open = np.isinf(problem.widths)
    for _ in range(POLISHINGS):
        combined = _Combination(problem, point, y)
        if _is_proof(problem, point, combined):
            return combined.y
        if not combined.least > 0:
            break
        is_cancelled |= combined.is_open | (
            may_open & (np.abs(combined.slopes) <= BALANCED * combined.terms)
        )
        is_free, y = is_cancelled & (combined.terms > 0), combined.y
        system = ActiveSystem(problem, point, is_free, y != 0, 1 / combined.terms, np.abs(y))
        system.factor(
            np.zeros(problem.functions.hessian.size), POLISH_SHIFT * combined.terms**2, y**-2
        )
        shares = np.nan_to_num(1 + system.solve(-combined.slopes, 0.0)[1] / y)
        y = np.where(shares > NEGLIGIBLE[-1], shares * y, 0.0)
    return None


def descent_ray(problem: Problem, point: Point, rough: Vector) -> Vector | None:
    """Of a quadratic program: a direction near this one in which f falls, and nothing blocks it."""
    jacobian, hessian = problem.functions.jacobian, problem.functions.hessian
    lengths, entries = np.abs(rough) / problem.units, point.hessian(np.zeros(problem.m))
    is_open = np.isinf(np.where(rough > 0, problem.upper, problem.lower))
    for share in NEGLIGIBLE:
        d = np.where(is_open & (lengths >= share * max_norm(lengths)), rough, 0.0)
        if not dot(point.gradient, d) < -MARGIN * dot(np.abs(point.gradient), np.abs(d)):
            continue
        rises, bends = point.along(d), hessian.symmetric_times(entries, d)
        blocked = np.abs(problem.with_right_signs(rises))  # the rises towards a limit
        if every(
            blocked <= CANCELLED * jacobian.times(np.abs(point.jacobian), np.abs(d))
        ) and every(
            np.abs(bends) <= CANCELLED * hessian.symmetric_times(np.abs(entries), np.abs(d))
        ):
            return d
    return None
