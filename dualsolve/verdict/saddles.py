"""At a stationary point: a feasible point nearby that is lower, if there is one.

The Hessian proposes directions, but only a fall in f itself counts.
"""

import math
from collections import deque
from itertools import product
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import (
    EPSILON,
    SUM_NOISE,
    TINY,
    Mask,
    Vector,
    all_finite,
    dot,
    every,
    finite_sizes,
    max_by,
    max_norm,
    some,
)
from dualsolve.core.problem import Point, Problem
from dualsolve.core.starting import irregular, nudged, sizes
from dualsolve.search.active_set import ActiveSystem
from dualsolve.search.scaling import Scaled
from dualsolve.verdict.optimality import is_feasible

NEAR = 1e-4  # relative distance within which a bound or a limit may be active
BINDING = 1e-6  # relative size from which its multiplier holds it there
FLAT = 1e-7  # relative curvature below which second derivatives do not decide
STIFFNESS = 1e9  # the penalty that stands for the active rows
SAFE_STIFFNESS = 1e4  # and a lesser one, where that cancels a pivot; it can only add doubt
FAINT = 1e-3  # of the largest effect: beside such stiffness, a smaller one is lost in the pivots
SHIFT_GROWTH, LARGEST_SHIFT = 10.0, 1e6  # all curves up beyond a shift of 1, but for rounding
INVERSE_ITERATIONS = 6
DIRECTIONS = 3
ALIKE = 0.05  # relative; directions this close are one, reached from two starts
STEP_LENGTHS = (1e-1, 1e-2, 1e-3)  # relative; a longer step would find other minima, not a saddle
SHORT_STEP = 1e-2  # over which the Hessian is held against the change in the slopes
THIRD_ORDER = 0.3  # of what the Hessian misses over that step: curvature below it proves nothing
JUMP_STEP = 1e-9  # relative; too short to break a row, and far longer than rounding
RESTORATIONS = 6
BUDGET, SMALL_BUDGET = 4, 40  # factorizations, after which no further face is looked at
SMALL_PROBLEM = 300  # variables and rows; these are cheap, and more often contrived
STRAIGHT = 1e-3  # of FLAT: the curvature lent to a variable that occurs only linearly


class _Face(NamedTuple):
    is_free: Mask
    is_active: Mask


def lower_neighbour(problem: Problem, point: Point, y: Vector, tolerance: float) -> Point | None:
    if problem.functions.degrees[0] == 0 or problem.is_convex_program:
        return None
    if problem.functions.has_jumps and (lower := _across_a_jump(problem, point, tolerance)):
        return lower
    if problem.n + problem.m <= SMALL_PROBLEM:
        return _lower_neighbour(problem, point, y, tolerance)
    if problem.is_convex_problem:
        return None
    # Without its fixed variables, it has the pattern that the method has already analysed.
    reduced = Scaled(problem)
    lower = _lower_neighbour(reduced.problem, reduced.point(point), y[reduced.rows], tolerance)
    return lower and problem.at(reduced.original_x(lower.x))


def _across_a_jump(problem: Problem, point: Point, tolerance: float) -> Point | None:
    """At a jump neither slopes nor multipliers say anything, so short steps are simply tried."""
    lengths = JUMP_STEP * sizes(problem, point.x)
    alone = np.eye(problem.n) if problem.n <= SMALL_PROBLEM else ()
    together = (irregular(problem.n, seed) for seed in range(DIRECTIONS))
    least = point.f - dot(finite_sizes(point.gradient), lengths) - tolerance * abs(point.f)
    for d, sign in product([*alone, *together], (1, -1)):
        trial = problem.at(problem.within_bounds(point.x + sign * lengths * d))
        if trial.f < least and is_feasible(problem, trial, tolerance):
            return trial
    return None


def _lower_neighbour(problem: Problem, point: Point, y: Vector, tolerance: float) -> Point | None:
    search = _Search(problem, point, y, tolerance)
    has_kinks = problem.functions.has_kinks
    if not some(search.face.is_free) or (not has_kinks and search.is_strict_minimum()):
        return None
    lower = search.over_faces()
    # In a convex problem a lower point shows no saddle. The proof costs more than the search.
    return lower if lower and not problem.is_convex_problem else None


class _Search:
    """Each variable and row is measured by what a large change in the variables would do."""

    def __init__(self, problem: Problem, point: Point, y: Vector, tolerance: float) -> None:
        self.problem, self.point, self.y, self.tolerance = problem, point, y, tolerance
        x, hessian, jacobian = point.x, problem.functions.hessian, problem.functions.jacobian
        self.size = size = np.where(problem.can_move, sizes(problem, x), 1.0)
        entries, slopes = point.hessian(y), finite_sizes(point.jacobian)
        self.hessian = (
            entries if all_finite(entries) else np.where(np.isfinite(entries), entries, 0)
        )
        self.row_size = jacobian.row_maxima(slopes * size[jacobian.columns])
        self.gradient = point.lagrangian_gradient(y)
        probe = problem.at(nudged(problem, x, SHORT_STEP))
        change = probe.lagrangian_gradient(y) - self.gradient
        missed = finite_sizes(change - hessian.symmetric_times(self.hessian, probe.x - x))
        effects = size * (
            finite_sizes(point.gradient)
            + max_by(jacobian.columns, slopes * np.abs(y[jacobian.rows]), problem.n)
            + hessian.symmetric_times(np.abs(self.hessian), size)
            + missed / SHORT_STEP
        )
        self.unit = max_norm(effects) or 1.0
        effects = np.where(effects > EPSILON * self.unit, effects, self.unit)
        is_in_rows = np.bincount(jacobian.columns, None, problem.n) > 0
        effects = np.maximum(effects, FAINT * self.unit * is_in_rows)
        self.metric = effects / size**2
        self.doubt = FLAT * self.metric + THIRD_ORDER * missed / (SHORT_STEP * size)
        self.units = size / np.sqrt(self.unit)
        self.row_factors = np.sqrt(self.unit) / np.where(self.row_size > 0, self.row_size, 1.0)
        self.stiffness = STIFFNESS
        self.factorizations = 0
        self.is_small = problem.n + problem.m <= SMALL_PROBLEM
        self.budget = SMALL_BUDGET if self.is_small else BUDGET

        self.at_lower, self.at_upper = (
            x - problem.lower <= NEAR * size,
            problem.upper - x <= NEAR * size,
        )
        self.rows_at_lower = point.c - problem.row_lower <= NEAR * self.row_size
        self.rows_at_upper = problem.row_upper - point.c <= NEAR * self.row_size
        is_pressed = ~(np.abs(self.gradient) * size <= NEAR * effects)
        is_binding = np.abs(y) * self.row_size > BINDING * self.unit
        self.face = _Face(
            ~((self.at_lower | self.at_upper) & is_pressed) & problem.can_move,
            problem.is_equality | ((self.rows_at_lower | self.rows_at_upper) & is_binding),
        )

    def system(
        self, point: Point, face: _Face, hessian: Vector, shift: Vector, stiffness: float
    ) -> ActiveSystem:
        system = ActiveSystem(self.problem, point, *face, self.units, self.row_factors)
        system.factor(hessian, shift, self.row_factors**-2 / stiffness)
        self.factorizations += 1
        return system

    def shifted(self, face: _Face, shift: Vector) -> ActiveSystem:
        """The Hessian's own system."""
        system = self.system(self.point, face, self.hessian, shift, self.stiffness)
        if self.stiffness > SAFE_STIFFNESS and system.kkt.is_singular:
            self.stiffness, self.budget = SAFE_STIFFNESS, self.budget + 1
            return self.shifted(face, shift)
        return system

    def is_strict_minimum(self) -> bool:
        """Whether the curvature is beyond doubt along all that is allowed.

        Nothing is to be gained where only linear variables move, however flat that is.
        """
        pattern = self.problem.functions.hessian
        least = np.where(
            self.problem.functions.is_curved, self.doubt, -STRAIGHT * FLAT * self.metric
        )
        if every((pattern.dominance(self.hessian) > least)[self.face.is_free]):
            return True
        return self.shifted(self.face, -least).kkt.is_convex

    def over_faces(self) -> Point | None:
        faces = deque([self.face])
        while faces and self.factorizations < self.budget:
            face = faces.popleft()
            for d in self.least_curved(face):
                if lower := self.along(d, face):
                    return lower
                if narrower := self.narrowed(face, d):
                    faces.append(narrower)
        return None

    def least_curved(self, face: _Face) -> list[Vector]:
        """By inverse iteration just above the least eigenvalue, from several starts."""
        shift = FLAT
        system = self.shifted(face, shift * self.metric)
        while not system.kkt.is_convex and shift <= LARGEST_SHIFT:
            shift *= SHIFT_GROWTH
            system = self.shifted(face, shift * self.metric)
        # At a kink the Hessian says nothing, so any direction is as good as its least curved.
        is_blind = self.problem.functions.has_kinks and shift == FLAT
        # An inflection that was approached from one side looks like a shallow minimum.
        weights = self.doubt if shift == FLAT and not is_blind else self.metric
        directions: list[Vector] = []
        for seed, sign in product(range(DIRECTIONS if self.is_small else 1), (1, -1)):
            start = sign * irregular(self.problem.n, seed)
            d = self.size * np.where(
                self.at_lower, np.abs(start), np.where(self.at_upper, -np.abs(start), start)
            )
            for _ in range(1 if is_blind else INVERSE_ITERATIONS):
                d = system.solve(weights * d, 0.0, math.inf)[0]
                d = d / (max_norm(d / self.size) + TINY)
            is_new = all(max_norm((d - old) / self.size) > ALIKE for old in directions)
            directions += [d] if is_new and all_finite(d) and d.any() else []
        return directions

    def narrowed(self, face: _Face, d: Vector) -> _Face | None:
        """The face with the bounds and limits that block d, if any do."""
        rises = self.point.along(d)
        blocked = (self.at_lower & (d < 0)) | (self.at_upper & (d > 0))
        blocking = (self.rows_at_lower & (rises < 0)) | (self.rows_at_upper & (rises > 0))
        if not (some(blocked & face.is_free) or some(blocking & ~face.is_active)):
            return None
        return _Face(face.is_free & ~blocked, face.is_active | blocking)

    def along(self, d: Vector, face: _Face) -> Point | None:
        """The fall must be more than rounding, or the residuals here, could explain."""
        problem, here, weights = self.problem, self.point, np.abs(self.y)
        noise = SUM_NOISE * (abs(here.f) + dot(weights, np.abs(here.c)))
        effect = min(self.unit, dot(self.metric, d**2))
        noise += self.tolerance * min(effect, abs(here.f) + SHORT_STEP**2 * effect)
        for length in STEP_LENGTHS:
            trial = problem.at(problem.within_bounds(here.x + length * d))
            rise = trial.f - here.f + dot(self.y, trial.c - here.c)
            # Restoring the rows changes the Lagrangian only to third order.
            is_hopeful = rise < length**3 * self.unit and self.factorizations < self.budget
            if not (rise < -noise or is_hopeful):
                continue
            if (restored := self.restored(trial, face)) is None:
                continue
            explained = dot(finite_sizes(self.gradient), np.abs(restored.x - here.x))
            explained += dot(weights, np.abs(restored.c - here.c))
            if restored.f < here.f - 2 * explained - noise:
                return restored
        return None

    def restored(self, trial: Point, face: _Face) -> Point | None:
        """The trial point, brought back onto the active rows."""
        problem, here = self.problem, self.point
        allowed = np.abs(problem.violations(here.c)) + self.tolerance**1.25 * self.row_size
        excess = math.inf
        for _ in range(RESTORATIONS):
            if not trial.is_finite:
                break
            target = np.where(face.is_active, here.c, problem.within_limits(trial.c))
            is_off = np.abs(trial.c - target) > allowed
            if not some(is_off):
                return trial
            last, excess = excess, max_norm((trial.c - target)[is_off] / allowed[is_off])
            if excess > last / 2 and not self.is_small:
                break
            held = face._replace(is_active=face.is_active | is_off)
            system = self.system(trial, held, np.zeros(len(self.hessian)), self.metric, STIFFNESS)
            trial = problem.at(
                problem.within_bounds(trial.x + system.solve(0.0, target - trial.c)[0])
            )
        return None
