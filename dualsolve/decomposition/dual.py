"""φ(y) = min f + yᵀ(c - limits), over the bounds and the rows that are kept: (14.13), (14.25)."""

from dataclasses import replace

import numpy as np

from dualsolve.core.arrays import Vector, all_finite
from dualsolve.core.errors import Place
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Problem
from dualsolve.core.starting import pushed_inside
from dualsolve.core.wrappers import Lagrangian
from dualsolve.decomposition import integers
from dualsolve.decomposition.box import BoxMinimizer, Minimum
from dualsolve.decomposition.nesting import InnerSolver
from dualsolve.decomposition.rows import BoundRows
from dualsolve.decomposition.structure import find_structure
from dualsolve.search.ascent import DualPoint

FIRST_BOX = 100.0  # times the size of the start, where the Lagrangian needs a box for a minimum
BOX_GROWTH, LARGEST_BOX = 100.0, 1e12
ON_THE_BOX = 1e-6  # relative distance from a face
SWAMPED = 1e13  # terms this much larger than their sum leave it about three digits


def has_run_off(f: float, lagrangian: float) -> bool:
    """A Lagrangian that falls along a line is followed until rounding hides the fall."""
    return abs(f) > SWAMPED * max(1.0, abs(lagrangian))


class DualFunction:
    """Call it with multipliers, and an earlier minimizer to start from."""

    def __init__(self, problem: Problem, keep: tuple[str, ...] | None, inner: InnerSolver) -> None:
        self.inner = inner
        self.problem, self.structure = problem, find_structure(problem, keep)
        self.is_dualized = ~self.structure.is_kept
        self.rows = BoundRows(problem, self.structure.is_kept)
        self.lower, self.upper, self.radius = problem.lower, problem.upper, np.inf
        self.epsilon = 0.0  # how far above its minimum the Lagrangian may be left
        self.was_global = True
        is_plain = self.structure.count == problem.n and self.is_dualized.all()
        self.is_intervals = is_plain and all_finite(problem.upper - problem.lower)
        self.enumeration: integers.Enumeration | None = None
        self.choices: integers.Choices | None = None
        if problem.integer.any():
            if reason := integers.objection(problem, self.structure):
                raise Place(problem.statement.place.file).error(reason)
            self.enumeration = integers.Enumeration(problem, self.structure, self.rows)
        elif not self.rows.is_general.any():
            self.box = BoxMinimizer(problem, self.structure)

    @property
    def first_multipliers(self) -> Vector:
        return np.where(self.is_dualized, self.problem.multipliers, 0.0)

    def describe(self) -> str:
        kind = "" if self.was_global else "; the dual values are local, not bounds"
        return self.structure.describe() + kind

    def widen_box(self) -> bool:
        """Put a box round the start, or a larger one. False if it is already huge."""
        problem = self.problem
        self.radius = FIRST_BOX if np.isinf(self.radius) else self.radius * BOX_GROWTH
        reach = np.ceil(self.radius * np.maximum(1.0, np.abs(problem.start)))
        self.lower = np.where(
            np.isinf(problem.lower), np.floor(problem.start) - reach, problem.lower
        )
        self.upper = np.where(
            np.isinf(problem.upper), np.floor(problem.start) + reach, problem.upper
        )
        return self.radius <= LARGEST_BOX

    def remove_box(self) -> None:
        self.lower, self.upper, self.radius = self.problem.lower, self.problem.upper, np.inf

    def touches_box(self, x: Vector) -> bool:
        if np.isinf(self.radius):
            return False
        near = ON_THE_BOX * np.abs(x)
        below = np.isinf(self.problem.lower) & (x <= self.lower + near)
        return bool((below | (np.isinf(self.problem.upper) & (x >= self.upper - near))).any())

    def __call__(self, y: Vector, near: Vector | None = None) -> DualPoint | None:
        problem = self.problem
        x = problem.start if near is None else near
        if self.enumeration:
            found, multipliers, is_global = self._enumerated(self.enumeration, y, x)
        elif found := self._at_the_ends(y):
            multipliers, is_global = y, True
        else:
            found, multipliers = (
                self._constrained(y, x) if self.rows.is_general.any() else self._boxed(y, x)
            )
            is_global = found is not None and problem.is_convex(multipliers)
        if found is None:
            return None
        point = found.point
        gradient = np.where(self.is_dualized, point.c - problem.pointed_limits(y, point.c), 0.0)
        value = point.f + float(y @ gradient) - found.shortfall
        if has_run_off(point.f, value):
            return None
        self.was_global = is_global
        is_bound = is_global and not self.touches_box(point.x)
        return DualPoint(y, value, gradient, point, multipliers, found.is_free, is_bound)

    def _at_the_ends(self, y: Vector) -> Minimum | None:
        """A concave function of one variable is least at an end of its interval."""
        problem = self.problem
        if not self.is_intervals or problem.is_convex(y) or not problem.is_convex(-y, weight=-1.0):
            return None
        low, high = (problem.at(end).shares(y) for end in (problem.lower, problem.upper))
        if not all_finite(low + high):
            return None
        point = problem.at(np.where(low <= high, problem.lower, problem.upper))
        return Minimum(point, np.zeros(problem.n, dtype=bool), 0.0)

    def _boxed(self, y: Vector, x: Vector) -> tuple[Minimum | None, Vector]:
        lower, upper = self.lower, self.upper
        if len(self.rows.rows):
            lower, upper = self.rows.bounds(self.problem.at(x), lower, upper)
            if (lower > upper).any():
                return None, y
        epsilon = self.epsilon if self.epsilon and self.problem.is_convex(y) else 0.0
        found = self.box.minimize(y, x, lower, upper, epsilon)
        if not found:
            return None, y
        multipliers = self.rows.multipliers(found.point, y)
        # A variable that a kept row holds is free of its own bounds.
        found.is_free[self.rows.variables[multipliers[self.rows.rows] != 0]] = True
        return found, multipliers

    def _constrained(self, y: Vector, x: Vector) -> tuple[Minimum | None, Vector]:
        """The blocks do not meet, so one sparse Newton method serves them all together."""
        problem = self.problem
        blocks = replace(
            problem,
            functions=Lagrangian(problem.functions, y),
            start=pushed_inside(x, self.lower, self.upper),
            lower=self.lower,
            upper=self.upper,
            row_lower=np.where(self.is_dualized, -np.inf, problem.row_lower),
            row_upper=np.where(self.is_dualized, np.inf, problem.row_upper),
            multipliers=np.zeros(problem.m),
            is_warm=False,
        )
        try:
            found = self.inner(blocks).found
        except Halt as halt:
            if halt.status == "infeasible" and np.isinf(self.radius):
                raise
            return None, y
        return Minimum(problem.at(found.point.x), found.z == 0, 0.0), y + found.y

    def _enumerated(
        self, enumeration: integers.Enumeration, y: Vector, x: Vector
    ) -> tuple[Minimum | None, Vector, bool]:
        self.choices = choices = enumeration.choices(y, x, self.lower, self.upper)
        if choices is None:
            return None, y, False
        best = choices.values.argmin(axis=0)[self.structure.block]
        point = self.problem.at(choices.x[best, np.arange(len(x))])
        return Minimum(point, ~self.problem.integer, 0.0), y, choices.is_global
