"""Where there is no solution, the steps of a convex method settle on a ray that shows it."""

from dualsolve.core.arrays import some
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Point, Problem
from dualsolve.verdict.feasibility import proven_infeasible, seek_feasible
from dualsolve.verdict.optimality import Assessment
from dualsolve.verdict.rays import PROMISING, conflict_ray, descent_ray
from dualsolve.verdict.runaway import unbounded_along

LOOKS_PER_DOUBLING = 10  # of the iterations, since a slow method takes very many
CONVERGING = 0.5  # of the last error: while it falls faster, a solution is likelier than a ray
SLOW = 100  # iterations, after which even a very rough ray is worth polishing


class RayWatch:
    """Show it each iterate in turn."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.seen, self.next_look = problem, 0, 0
        self.earlier: Assessment | None = None

    def verdict(self, found: Assessment) -> Halt | None:
        problem, point, earlier = self.problem, found.point, self.earlier
        self.seen += 1
        if self.seen < self.next_look or not problem.has_linear_rows:
            return None
        self.earlier, self.next_look = found, self.seen + self.seen // LOOKS_PER_DOUBLING
        if earlier is None:
            return None
        rough, promising = found.y - earlier.y, PROMISING if self.seen < SLOW else 1.0
        if found.error < CONVERGING * earlier.error:
            return None
        if problem.m and (y := conflict_ray(problem, point, rough, promising)) is not None:
            return proven_infeasible(problem, point, y)
        if not problem.is_quadratic_program or some(problem.integer):
            return None
        if (ray := descent_ray(problem, point, point.x - earlier.point.x)) is None:
            return None
        start = seek_feasible(problem, problem.start)
        return unbounded_along(problem, start, ray) if isinstance(start, Point) else start
