"""The judge of one run: which point is the best so far, and what status the run ends with."""

import math
from dataclasses import replace

from dualsolve.core.arrays import are_equal, some
from dualsolve.core.iterate import Goal, Halt, Iterate, LocallyInfeasible
from dualsolve.core.problem import Point, Problem
from dualsolve.core.starting import is_usable
from dualsolve.verdict.bounds import BestBound
from dualsolve.verdict.explanations import PLATEAU, undefined_at
from dualsolve.verdict.feasibility import FEASIBLE, fixed_conflict, proven_infeasible, seek_feasible
from dualsolve.verdict.flatness import is_far_down_a_valley, on_plateau
from dualsolve.verdict.optimality import (
    Assessment,
    assess,
    has_small_residuals,
    holds_in_any_units,
    meets_rows,
    with_true_feasibility,
)
from dualsolve.verdict.ray_watch import RayWatch
from dualsolve.verdict.rays import lone_conflict
from dualsolve.verdict.saddles import lower_neighbour

MUCH_WORSE = 1e3  # far from a solution the latest point is kept, unless it is this much worse
MARGIN = 0.03  # of the tolerance, in the test that is free of units
NEARLY_SOLVED = 1e-2  # the error from which the residuals alone rank two points
ONLY_LOCAL = (
    "the optimality conditions hold, but this method proves no bound that closes the gap; "
    "use --method dual-cutting-plane"
)
REFUTED = "a search found that {}, but this point is feasible; the model may be badly scaled"
GIVING_UP = ("stalled", "diverged", "duality_gap")  # the constraints may be what is at fault


class Judge:
    def __init__(
        self, problem: Problem, tolerance: float, goal: Goal, is_local_method: bool = False
    ) -> None:
        """A local method stops at the optimality conditions, even where a gap is to be closed."""
        self.is_local_method = is_local_method
        self.problem, self.tolerance = problem, tolerance
        self.bound = BestBound(problem, tolerance, goal)
        self.is_global = goal.gap is not None or some(problem.integer)  # only a bound decides
        self.best: Assessment | None = None
        self._last: tuple[Point, Assessment] | None = None
        self._watched: Point | None = None
        self._rays, self._in_any_units = RayWatch(problem), tolerance

    def demand_a_margin(self) -> None:
        """For a method that converges linearly, and so would stop at the edge of what passes."""
        self._in_any_units = MARGIN * self.tolerance

    def anew(self) -> "Judge":
        return Judge(self.problem, self.tolerance, self.bound.goal, self.is_local_method)

    def refusal(self, start: Point) -> Halt | None:
        """The verdict on a problem that no method could begin."""
        if not is_usable(self.problem, start):
            return Halt("evaluation_error", undefined_at(self.problem, start))
        if conflict := fixed_conflict(self.problem, start):
            return Halt("infeasible", conflict)
        ray = lone_conflict(self.problem, start)
        return None if ray is None else proven_infeasible(self.problem, start, ray)

    def assessed(self, iterate: Iterate) -> Assessment:
        y, last = iterate.y, self._last
        if self.is_global and last and iterate.point is last[0]:
            return replace(last[1], y=y)  # only its feasibility counts, and that is as it was
        found = self._assessed(iterate)
        self._last = (iterate.point, found) if iterate.point else None
        return found

    def _assessed(self, iterate: Iterate) -> Assessment:
        problem, y = self.problem, iterate.y
        x = problem.within_bounds(iterate.x)
        if problem.settle:
            x, y = problem.settle(x, y)
        # A point from the lambdify evaluator is worked out again.
        is_own = iterate.point is not None and iterate.point.functions is problem.functions
        is_same = is_own and are_equal(x, iterate.x)
        point = iterate.point if iterate.point and is_same else problem.at(x)
        found = assess(problem, point, y, self.tolerance)
        return with_true_feasibility(problem, found, self.tolerance) if self.is_global else found

    def hear(self, iterate: Iterate) -> Assessment:
        """Assess an iterate, and keep its point and its bound if they are the best so far."""
        found = self.assessed(iterate)
        self.bound.offer(iterate, found)
        if self.best is None or not self._is_worse(found, self.best):
            self.best = found
        return found

    def _is_worse(self, new: Assessment, old: Assessment) -> bool:
        """Near a solution the residuals decide; far off, between feasible points, the objective."""
        if self.is_global:
            new_rank, old_rank = (
                (max(each.feasibility, self.tolerance), each.point.f) for each in (new, old)
            )
            return new_rank > old_rank
        if min(new.error, old.error) <= NEARLY_SOLVED:
            return new.error > old.error
        if max(new.feasibility, old.feasibility) <= self.tolerance:
            return new.point.f > old.point.f
        return new.error > MUCH_WORSE * old.error or not math.isfinite(new.error)

    def residuals(self, found: Assessment) -> dict[str, float]:
        if self.is_global:
            return {"feasibility": found.feasibility, "gap": self.bound.gap(found)}
        return {
            "feasibility": found.feasibility,
            "stationarity": found.stationarity,
            "complementarity": found.complementarity,
        }

    def verdict(self, found: Assessment, is_interim: bool = False) -> Halt | Point | None:
        """A status; or at a saddle, a lower point nearby; or nothing yet."""
        if self.is_global and found.point is self._watched:
            return self._on_point(found)
        self._watched = found.point
        return self._on_point(found, is_interim) or self._rays.verdict(found)

    def _on_point(self, found: Assessment, is_interim: bool = False) -> Halt | Point | None:
        problem, tolerance = self.problem, self.tolerance
        if self.is_global and (closely := self.bound.closure(found)):
            self.best = found
            return Halt("optimal", f"feasible, with the duality gap closed to {closely}")
        if self.is_global and not self.is_local_method:
            return None
        if is_interim and found.error > tolerance:
            return None
        if not has_small_residuals(problem, found, tolerance):
            return None
        size = holds_in_any_units(problem, found, self._in_any_units)
        if size is None or is_far_down_a_valley(problem, found, size, tolerance):
            return None
        self.best = found
        if lower := lower_neighbour(problem, found.point, found.y, tolerance):
            return lower
        if len(flat := on_plateau(problem, found, size)):
            return Halt("stalled", PLATEAU.format(problem.statement.variables.mention(flat)))
        if self.is_global:
            return Halt("stalled", ONLY_LOCAL)
        closely = f"to {tolerance:g}" if found.error <= tolerance else "to within rounding"
        return Halt("optimal", f"the optimality conditions hold {closely}")

    def reviewed(self, ending: Halt) -> Halt:
        """The last word on whether the constraints can hold."""
        if ending.status in GIVING_UP:
            ending = self._conflict(ending) or ending
        if ending.status != "infeasible" or not self.is_global:
            return ending
        if self.best and self.best.feasibility <= self.tolerance:
            return Halt("stalled", REFUTED.format(ending.message))
        if isinstance(ending, LocallyInfeasible):
            return Halt("stalled", ending.message, ending.witness)
        return ending

    def _conflict(self, ending: Halt) -> Halt | None:
        """A method that gives up without a feasible point may have met an infeasible problem."""
        problem, best = self.problem, self.best
        if best and meets_rows(problem, best.point, FEASIBLE):
            return None
        is_near = best and ending.status != "diverged"
        found = seek_feasible(problem, best.point.x if best and is_near else problem.start)
        is_weaker = isinstance(found, LocallyInfeasible) and not self.is_local_method
        return found if isinstance(found, Halt) and not (self.is_global and is_weaker) else None
