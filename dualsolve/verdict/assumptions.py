"""Evidence that a problem is outside a method's theory. Each fact is a clause, or None."""

from functools import cached_property

import numpy as np

from dualsolve.core.arrays import Mask, Vector, all_finite, max_norm
from dualsolve.core.problem import LINEAR, Point, Problem
from dualsolve.core.starting import nudged
from dualsolve.linear.eigenvalues import least_eigenvalue
from dualsolve.verdict.fitness import named_row
from dualsolve.verdict.optimality import Assessment

FLAT = 1e-7  # of the Hessian's largest entry: an eigenvalue that counts as zero
TRUSTED = 1e-4  # of the largest: scaling by a smaller root of the diagonal would magnify rounding
AT_BOUND = 1e-6  # of a variable's size
ROWS_SEEN = 20  # the dearest first; each costs an eigenvalue at each point
SAMPLES = 4  # further points at which a formula may be seen to bend the wrong way


class Evidence:
    """From the point that a method reached, and from a solution if one is known."""

    def __init__(self, problem: Problem, reached: Assessment, solution: Assessment | None) -> None:
        self.problem, self.reached, self.solution = problem, reached, solution
        self.is_movable = problem.lower < problem.upper
        # With auxiliary variables, the curvature is not that of the user's formulas.
        self.is_as_written = problem.n == problem.statement.variables.size

    def nonconvex(self) -> str | None:
        return self.nonconvex_objective() or self._nonconvex_row()

    def nonconvex_objective(self) -> str | None:
        problem = self.problem
        if problem.is_convex_problem or not self._bends_down(np.zeros(problem.m), 1.0):
            return None
        shape = "convex" if problem.statement.sense > 0 else "concave"
        return f"{named_row(problem, -1)} is not {shape}"

    def unproven(self) -> str | None:
        return None if self.problem.is_convex_problem else "this one is not proven convex"

    def kinked(self) -> str | None:
        return "abs, min or max makes a kink here" if self.problem.functions.has_kinks else None

    def not_strictly_convex(self) -> str | None:
        """The Lagrangian, in every variable that can move."""
        return self._lagrangian(self.is_movable) or self._straight(self.is_movable)

    def not_strictly_convex_inside(self) -> str | None:
        """The same, in those that no bound holds at the solution."""
        problem = self.problem
        among = np.isinf(problem.lower) & np.isinf(problem.upper)
        if self.solution:
            x = self.solution.point.x
            room = np.minimum(x - problem.lower, problem.upper - x)
            among = room > AT_BOUND * np.maximum(np.abs(x), problem.units)
        return self._lagrangian(among) or self._straight(among)

    def _lagrangian(self, among: Mask) -> str | None:
        problem, solution = self.problem, self.solution
        if (problem.functions.degrees <= LINEAR).all():
            return f"this one is {'linear' if self.is_as_written else 'linear between any kinks'}"
        if solution is None:
            return None
        least = self._least_curvature(solution.point, solution.y, 1.0, among)
        if least == 0:
            return self._straight(among) or "at the solution this one is flat in some direction"
        return "at the solution this one curves downwards" if least < 0 else None

    def _straight(self, among: Mask) -> str | None:
        straight = np.flatnonzero(among & ~self.problem.functions.is_curved)
        if not (len(straight) and self.is_as_written):
            return None
        return f"this one is linear in {self.problem.statement.variables.mention(straight)}"

    def _nonconvex_row(self) -> str | None:
        problem, y = self.problem, (self.solution or self.reached).y
        if problem.is_convex_problem:
            return None
        above, below = np.isfinite(problem.row_upper), np.isfinite(problem.row_lower)
        rows = np.flatnonzero((problem.functions.degrees[1:] > LINEAR) & (above | below))
        for row in rows[np.argsort(-np.abs(y[rows]), kind="stable")][:ROWS_SEEN].tolist():
            alone = 1.0 * (np.arange(problem.m) == row)
            sides = [side for side, has in ((1, above), (-1, below)) if has[row]]
            if any(self._bends_down(side * alone, 0.0) for side in sides):
                fault = "is nonlinear and has two limits" if len(sides) > 1 else "is not convex"
                fault = "is a nonlinear equality" if problem.is_equality[row] else fault
                return f"{named_row(problem, row)} {fault}"
        return None

    @cached_property
    def _points(self) -> list[Point]:
        problem, found = self.problem, filter(None, (self.solution, self.reached))
        near = (nudged(problem, problem.start, 1.0, seed) for seed in range(SAMPLES))
        others = (problem.at(problem.within_bounds(x)) for x in (problem.start, *near))
        return [point for point in (*(each.point for each in found), *others) if point.is_finite]

    def _bends_down(self, y: Vector, weight: float) -> bool:
        least = (self._least_curvature(p, y, weight, self.is_movable) for p in self._points)
        return self.is_as_written and any(each < 0 for each in least)

    def _least_curvature(self, point: Point, y: Vector, weight: float, among: Mask) -> float:
        """NaN if there is none to tell."""
        pattern, chosen = self.problem.functions.hessian.restricted(among, among)
        entries = point.hessian(y, weight)[chosen]
        if not (among.any() and all_finite(entries)):
            return np.nan
        # On a diagonal of ones, so that no variable is flat only by its units.
        sizes = np.sqrt(np.abs(pattern.diagonal(entries)))
        sizes = np.where(sizes > TRUSTED * max_norm(sizes), sizes, max_norm(sizes) or 1.0)
        entries = entries / sizes[pattern.rows] / sizes[pattern.columns]
        least = least_eigenvalue(pattern, entries)
        return 0.0 if abs(least) <= FLAT * max_norm(entries) else least
