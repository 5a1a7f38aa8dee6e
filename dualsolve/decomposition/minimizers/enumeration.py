"""Blocks with integer variables, minimized by trying the kth assignment of every block at once."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Matrix, Vector
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import LINEAR, Point, Problem
from dualsolve.decomposition.minimizers.convex import ConvexBlocks
from dualsolve.decomposition.minimizers.interface import Choices, Minimum, Task
from dualsolve.decomposition.rows import BoundRows, slack_of_rows
from dualsolve.decomposition.structure import Structure
from dualsolve.verdict.certificates import Floors, Ground, from_blocks, tangent_at

MOST_ASSIGNMENTS = 2**16  # of one block
MOST_CELLS = 20_000_000  # assignments times variables
WIDE_RANGE = 64  # a lone variable with more values is relaxed and rounded, if it is convex


class _Tried(NamedTuple):
    point: Point
    floors: Floors | None  # None if the Lagrangian is not proven convex at this assignment
    is_attained: bool

    @property
    def is_bottomless(self) -> bool:
        has_floors = self.floors is not None and np.isfinite(self.floors.values).all()
        return not (self.is_attained or has_floors)


def objection(problem: Problem, structure: Structure) -> str | None:
    """Why the integer blocks cannot be enumerated, if they cannot."""
    names, rows = problem.statement.variables, BoundRows(problem, structure.is_kept)
    if rows.is_general.any():
        kept = problem.statement.constraints.mention(np.flatnonzero(rows.is_general))
        return (
            "beside integer variables a kept constraint must be linear in one continuous "
            f"variable at most, unlike {kept}; dualize it by naming the others in `keep`"
        )
    counts = _counts(problem, _is_rounded(problem, structure))
    if len(empty := np.flatnonzero(counts < 1)):
        return f"there is no whole number within the bounds of {names.mention(empty)}"
    bits = structure.total(np.log2(counts))
    if bits.max() > np.log2(min(MOST_ASSIGNMENTS, MOST_CELLS / problem.n)):
        largest = np.flatnonzero((structure.block == bits.argmax()) & problem.integer)
        return (
            f"the block of {names.mention(largest)} has too many integer assignments to try; "
            "bound them more tightly, or keep fewer constraints"
        )
    return None


def _is_rounded(problem: Problem, structure: Structure) -> Mask:
    is_alone = structure.sizes == 1
    is_alone[structure.row_block[structure.is_kept]] = False
    widths = problem.upper - problem.lower
    is_wide = widths > (WIDE_RANGE if problem.is_convex_problem else MOST_ASSIGNMENTS)
    return np.asarray(problem.integer & is_alone[structure.block] & is_wide)


def _counts(problem: Problem, is_rounded: Mask) -> Vector:
    counts = np.floor(problem.upper) - np.ceil(problem.lower) + 1
    return np.where(is_rounded, 2.0, np.where(problem.integer, counts, 1.0))


def _lowest(floors: list[Floors | None]) -> Floors | None:
    if len(known := list(filter(None, floors))) < len(floors):
        return None
    least = reduce(Floors.or_lower, known)
    return least._replace(grounds=least.grounds | {Ground.ENUMERATION})


class IntegerBlocks:
    def __init__(self, problem: Problem, structure: Structure, rows: BoundRows) -> None:
        self.problem, self.structure, self.rows = problem, structure, rows
        self.convex = ConvexBlocks(problem, structure)
        self.is_rounded = _is_rounded(problem, structure)
        self.is_listed = problem.integer & ~self.is_rounded
        self.is_pure = bool((self.is_listed | (problem.lower == problem.upper)).all())
        self.digits = self._feasible_digits(_counts(problem, self.is_rounded).astype(np.intp))
        self._objectives: Matrix | None = None

    def _feasible_digits(self, counts: Indices) -> Matrix:
        """A row for each assignment; a block with fewer than the others repeats its first."""
        problem, structure, block = self.problem, self.structure, self.structure.block
        order = np.argsort(block, kind="stable")
        bits = np.log2(counts[order])
        before = np.cumsum(bits) - bits
        strides = np.empty(problem.n, dtype=np.intp)
        strides[order] = np.rint(
            np.exp2(before - before[np.searchsorted(block[order], block[order])])
        )
        totals = np.rint(np.exp2(structure.total(np.log2(counts)))).astype(np.intp)
        numbers = np.arange(totals.max())
        is_allowed = numbers[:, None] < totals
        for k in numbers if structure.is_kept.any() else ():
            point = problem.at(self._assigned(k // strides % counts, problem.start))
            is_broken = np.abs(problem.violations(point.c)) > slack_of_rows(problem, point)
            lower, upper = self.rows.bounds(point.x)
            is_allowed[k, structure.row_block[is_broken & self.rows.is_discrete]] = False
            is_allowed[k, block[lower > upper]] = False
        if len(stuck := np.flatnonzero(is_allowed.sum(axis=0)[block] == 0)):
            names = problem.statement.variables.mention(stuck)
            raise Halt("infeasible", f"no values of {names} meet the constraints in their block")
        ranked = np.argsort(~is_allowed, axis=0, kind="stable")[: is_allowed.sum(axis=0).max()]
        ranked = np.where(np.take_along_axis(is_allowed, ranked, axis=0), ranked, ranked[0])
        return np.asarray(ranked[:, block] // strides % counts)

    def _assigned(self, digits: Indices, x: Vector) -> Vector:
        first = np.where(self.is_rounded, np.floor(x), np.ceil(self.problem.lower))
        whole = np.clip(first + digits, np.ceil(self.problem.lower), np.floor(self.problem.upper))
        return np.where(self.problem.integer, whole, x)

    def minimize(self, task: Task) -> Minimum:
        return self._pure(task) if self.is_pure else self._mixed(task)

    def _best(self, y: Vector, choices: Choices, floors: Floors | None) -> Minimum:
        problem, structure = self.problem, self.structure
        best = choices.values.argmin(axis=0)[structure.block]
        point = problem.at(choices.x[best, np.arange(problem.n)])
        bound = floors and from_blocks(problem, point, y, floors, structure.total)
        return Minimum(point, y, ~problem.integer, bound, choices=choices)

    def _pure(self, task: Task) -> Minimum:
        points = self._assigned(self.digits, task.near)
        values = self._pure_values(points, task.y)
        least = values.min(axis=0)
        floors = Floors.on(Ground.ENUMERATION, least, np.abs(least))
        return self._best(task.y, Choices(points, values), floors)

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
        best = self._best(y, Choices(points, np.array(values)), _lowest(floors))
        return best._replace(is_attained=is_attained)

    def _try(self, task: Task, x: Vector, is_held: Mask, is_convex: bool) -> _Tried:
        """Minimize over the variables that are not held at their values in x."""
        y, (lower, upper) = task.y, self.rows.bounds(x)
        region = task.box.region(np.where(is_held, x, lower), np.where(is_held, x, upper))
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
