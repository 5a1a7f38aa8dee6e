"""Blocks with integer variables, minimized by trying the kth assignment of every block at once."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Matrix, Vector
from dualsolve.core.problem import LINEAR, Point, Problem
from dualsolve.decomposition.minimizers.assignments import are_rounded, assigned, feasible_digits
from dualsolve.decomposition.minimizers.concave import is_concave, lower_ends
from dualsolve.decomposition.minimizers.convex import ConvexBlocks
from dualsolve.decomposition.minimizers.interface import Minimum, Task
from dualsolve.decomposition.rows import BoundRows
from dualsolve.decomposition.structure import Structure
from dualsolve.verdict.certificates import Floors, Ground, from_blocks, tangent_at


class _Tried(NamedTuple):
    point: Point
    floors: Floors | None  # None if the Lagrangian is not proven convex at this assignment
    is_attained: bool

    @property
    def is_bottomless(self) -> bool:
        has_floors = self.floors is not None and np.isfinite(self.floors.values).all()
        return not (self.is_attained or has_floors)


def _lowest(floors: list[Floors | None]) -> Floors | None:
    if len(known := list(filter(None, floors))) < len(floors):
        return None
    least = reduce(Floors.or_lower, known)
    return least._replace(grounds=least.grounds | {Ground.ENUMERATION})


class IntegerBlocks:
    def __init__(self, problem: Problem, structure: Structure, rows: BoundRows) -> None:
        self.problem, self.structure, self.rows = problem, structure, rows
        self.convex = ConvexBlocks(problem, structure)
        self.is_rounded = are_rounded(problem, structure)
        self.is_listed = problem.integer & ~self.is_rounded
        self.is_pure = bool((self.is_listed | (problem.lower == problem.upper)).all())
        self.is_concave = not self.is_rounded.any() and is_concave(problem)
        self.digits = feasible_digits(problem, structure, rows)
        self._objectives: Matrix | None = None

    def _assigned(self, digits: Indices, x: Vector) -> Vector:
        return assigned(self.problem, digits, x, self.is_rounded)

    def minimize(self, task: Task) -> Minimum:
        return self._pure(task) if self.is_pure else self._mixed(task)

    def _best(self, y: Vector, points: Matrix, values: Matrix, floors: Floors | None) -> Minimum:
        problem, structure = self.problem, self.structure
        best = values.argmin(axis=0)[structure.block]
        point = problem.at(points[best, np.arange(problem.n)])
        bound = floors and from_blocks(problem, point, y, floors, structure.total)
        return Minimum(point, y, ~problem.integer, bound, floors=floors)

    def _pure(self, task: Task) -> Minimum:
        points = self._assigned(self.digits, task.near)
        values = self._pure_values(points, task.y)
        least = values.min(axis=0)
        floors = Floors.on(Ground.ENUMERATION, least, np.abs(least))
        return self._best(task.y, points, values, floors)

    def _mixed(self, task: Task) -> Minimum:
        """The floor is the least of any assignment, so a box that holds a loser leaves none."""
        problem, x, y = self.problem, task.near, task.y
        is_convex, relaxed = problem.is_convex(y), None
        if self.is_rounded.any():
            relaxed = self._try(task, self._assigned(self.digits[0], x), self.is_listed, is_convex)
            if not relaxed.is_attained:
                return Minimum(relaxed.point, y, ~problem.integer, is_attained=False)
            x = relaxed.point.x
        points, values, floors, is_attained = np.empty(self.digits.shape), [], [], True
        for k, digits in enumerate(self.digits):
            tried = self._try(task, self._assigned(digits, x), problem.integer, is_convex)
            if tried.is_bottomless:
                return Minimum(tried.point, y, ~problem.integer, is_attained=False)
            points[k], is_attained = tried.point.x, is_attained and tried.is_attained
            values.append(self.structure.total(tried.point.shares(y)))
            floors.append(tried.floors)
        if relaxed:
            floors += [relaxed.floors and self._beyond(points, y, side) for side in (-1, 1)]
        best = self._best(y, points, np.array(values), _lowest(floors))
        return best._replace(is_attained=is_attained, is_boxed_in=task.box.touches(points))

    def _try(self, task: Task, x: Vector, is_held: Mask, is_convex: bool) -> _Tried:
        """Minimize over the variables that are not held at their values in x."""
        y, (lower, upper) = task.y, self.rows.bounds(x)
        region = task.box.region(np.where(is_held, x, lower), np.where(is_held, x, upper))
        if self.is_concave and (ends := lower_ends(self.problem, y, region.lower, region.upper)):
            least, sizes = map(self.structure.total, (ends[1], ends[0].share_sizes(y)))
            return _Tried(ends[0], Floors.on(Ground.ENDS, least, sizes), True)
        if is_convex or self.problem.functions.is_convex(y, region.true_lower, region.true_upper):
            found = self.convex.minimize(y, x, region)
            return _Tried(found.point, found.floors, found.is_attained)
        local = self.convex.newton.minimize(y, x, region.lower, region.upper)
        return _Tried(local.point, None, local.is_minimum)

    def _beyond(self, points: Matrix, y: Vector, side: int) -> Floors:
        """For the rounded variables, the floors of all whole numbers to one side of those tried."""
        problem, total = self.problem, self.structure.total
        edge = points.max(axis=0) + 1 if side > 0 else points.min(axis=0) - 1
        end = np.floor(problem.upper) if side > 0 else np.ceil(problem.lower)
        has_more = self.is_rounded & (side * (end - edge) >= 0)
        edge, end = (np.where(has_more, each, points[0]) for each in (edge, end))
        tangent = tangent_at(problem.at(edge), y, total)
        floors = tangent.floors(np.minimum(edge, end), np.maximum(edge, end), total)
        # A convex function's domain is an interval, so it does not resume where it has ended.
        is_empty = (total(has_more) == 0) | ~(tangent.heights < np.inf)
        return floors._replace(values=np.where(is_empty, np.inf, floors.values))

    def _pure_values(self, points: Matrix, y: Vector) -> Matrix:
        problem, total = self.problem, self.structure.total
        if (problem.functions.degrees[1:][y != 0] > LINEAR).any():
            values = np.array([total(problem.at(x).shares(y)) for x in points])
        else:
            # Only the prices change from call to call.
            if self._objectives is None:
                self._objectives = np.array([total(problem.at(x).shares(0 * y)) for x in points])
            slopes = np.nan_to_num(problem.at(points[0]).jacobian, posinf=0, neginf=0)
            prices = problem.functions.jacobian.transposed_times(slopes, y)
            values = self._objectives + self.structure.totals(points * prices)
        return np.where(np.isnan(values), np.inf, values)
