"""At a stationary point: a feasible point nearby that is lower, if there is one."""

import numpy as np

from dualsolve.arrays import EPSILON, TINY, Mask, Vector, all_finite, max_by, max_norm
from dualsolve.numerics.active_set import ActiveSystem
from dualsolve.numerics.starting import irregular, sizes
from dualsolve.problem import Point, Problem

NEAR = 1e-4  # relative distance within which a bound or a limit may be active
BINDING = 1e-6  # relative size from which its multiplier holds it there
FLAT = 1e-7  # relative curvature below which second derivatives do not decide
STIFFNESS = 1e9  # the penalty that stands for the active rows
SHIFT_GROWTH, SHIFTS = 4.0, 40
INVERSE_ITERATIONS = 6
DIRECTIONS = 3
STEP_LENGTHS = (1e-1, 1e-2, 1e-3)  # relative; a longer step would find other minima, not a saddle
RESTORATIONS = 6
REFITS = 3  # times that a direction is bent away from limits that block it


def lower_neighbour(problem: Problem, point: Point, y: Vector, tolerance: float) -> Point | None:
    if problem.is_convex_program:
        return None
    search = _Search(problem, point, y, tolerance)
    for seed in range(DIRECTIONS):
        for sign in (1.0, -1.0):
            is_free, is_active = search.is_free, search.is_active
            for _ in range(REFITS):
                d = search.least_curved(is_free, is_active, sign * irregular(problem.n, seed))
                if d is None:
                    if is_free is search.is_free:
                        return None
                    break
                if lower := search.along(d, is_free, is_active):
                    return lower
                blocked, blocked_rows = search.blocking(d)
                if not ((blocked & is_free).any() or (blocked_rows & ~is_active).any()):
                    break
                is_free, is_active = is_free & ~blocked, is_active | blocked_rows
    return None


class _Search:
    def __init__(self, problem: Problem, point: Point, y: Vector, tolerance: float) -> None:
        self.problem, self.point, self.y, self.tolerance = problem, point, y, tolerance
        x, functions = point.x, problem.functions
        self.size = size = np.maximum(sizes(problem, x), TINY)
        self.hessian = np.nan_to_num(point.hessian(y), posinf=0.0, neginf=0.0)
        # Each variable and row is measured by what a large change in the variables would do.
        slopes = np.nan_to_num(point.jacobian, posinf=0.0, neginf=0.0)
        self.row_size = functions.jacobian.row_maxima(slopes * size[functions.jacobian.columns])
        pulls = np.abs(slopes * y[functions.jacobian.rows])
        effects = size * (
            np.nan_to_num(np.abs(point.gradient), posinf=0.0)
            + max_by(functions.jacobian.columns, pulls, problem.n)
            + functions.hessian.symmetric_times(np.abs(self.hessian), size)
        )
        self.unit = max_norm(effects) or 1.0
        self.effects = np.where(effects > EPSILON * self.unit, effects, self.unit)
        self.at_lower, self.at_upper = (
            x - problem.lower <= NEAR * size,
            problem.upper - x <= NEAR * size,
        )
        self.rows_at_lower = point.c - problem.row_lower <= NEAR * self.row_size
        self.rows_at_upper = problem.row_upper - point.c <= NEAR * self.row_size
        is_pressed = ~(np.abs(point.lagrangian_gradient(y)) * size <= NEAR * self.effects)
        self.is_free = ~((self.at_lower | self.at_upper) & is_pressed) & (
            problem.lower < problem.upper
        )
        is_binding = np.abs(y) * self.row_size > BINDING * self.unit
        self.is_active = problem.is_equality | (
            (self.rows_at_lower | self.rows_at_upper) & is_binding
        )
        self.metric = self.effects / np.maximum(size, TINY**0.25) ** 2
        self.looseness = np.where(self.row_size > 0, self.row_size, 1.0) ** 2 / (
            STIFFNESS * self.unit
        )

    def system(self, point: Point, is_free: Mask, is_active: Mask) -> ActiveSystem:
        return ActiveSystem(self.problem, point, is_free, is_active)

    def least_curved(self, is_free: Mask, is_active: Mask, start: Vector) -> Vector | None:
        """By inverse iteration; None if the curvature is positive along all that is allowed."""
        functions, shift = self.problem.functions, FLAT
        if not is_free.any():
            return None
        if not functions.has_kinks:
            if (functions.hessian.dominance(self.hessian) > shift * self.metric)[is_free].all():
                return None
            system = self.system(self.point, is_free, is_active)
            system.factor(self.hessian, -shift * self.metric, self.looseness)
            if system.kkt.is_convex:
                return None
        system = self.system(self.point, is_free, is_active)
        for _ in range(SHIFTS):
            system.factor(self.hessian, shift * self.metric, self.looseness)
            if system.kkt.is_convex:
                break
            shift *= SHIFT_GROWTH
        inwards = np.where(
            self.at_lower, np.abs(start), np.where(self.at_upper, -np.abs(start), start)
        )
        d = inwards * self.size
        for _ in range(1 if functions.has_kinks and shift == FLAT else INVERSE_ITERATIONS):
            d = system.solve(self.metric * d, 0.0)[0]
            d = d / (max_norm(d / self.size) + TINY)
        return d if all_finite(d) else None

    def blocking(self, d: Vector) -> tuple[Mask, Mask]:
        rises = np.nan_to_num(self.point.along(d))
        return (
            (self.at_lower & (d < 0)) | (self.at_upper & (d > 0)),
            (self.rows_at_lower & (rises < 0)) | (self.rows_at_upper & (rises > 0)),
        )

    def along(self, d: Vector, is_free: Mask, is_active: Mask) -> Point | None:
        """Only a fall in f itself counts, by more than the residuals here could explain."""
        problem, here = self.problem, self.point
        residual = np.nan_to_num(np.abs(here.lagrangian_gradient(self.y)), posinf=0.0)
        rounding = 100 * EPSILON * (abs(here.f) + np.abs(self.y) @ np.abs(here.c))
        for length in STEP_LENGTHS:
            trial = problem.at(problem.within_bounds(here.x + length * d))
            if not (is_active.any() or trial.f < here.f):
                continue
            if (restored := self.restored(trial, is_free, is_active)) is None:
                continue
            trial = restored
            explained = residual @ np.abs(trial.x - here.x) + np.abs(self.y) @ np.abs(
                trial.c - here.c
            )
            noise = rounding + self.tolerance * min(self.unit, max(1.0, abs(here.f)))
            if trial.f < here.f - 2 * explained - noise:
                return trial
        return None

    def restored(self, trial: Point, is_free: Mask, is_active: Mask) -> Point | None:
        """The trial point, brought back onto the active rows."""
        problem, here = self.problem, self.point
        allowed = np.abs(problem.violations(here.c)) + self.tolerance / 100 * self.row_size
        for _ in range(RESTORATIONS):
            if not trial.is_finite:
                break
            target = np.where(is_active, here.c, problem.within_limits(trial.c))
            is_off = np.abs(trial.c - target) > allowed
            if not is_off.any():
                return trial
            system = self.system(trial, is_free, is_active | is_off)
            system.factor(np.zeros(len(self.hessian)), self.metric, self.looseness)
            trial = problem.at(
                problem.within_bounds(trial.x + system.solve(0.0, target - trial.c)[0])
            )
        return None
