"""Blocks with integer variables, minimized by trying the kth assignment of every block at once."""

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Matrix, Vector
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import LINEAR, Problem
from dualsolve.decomposition.minimizers.interface import Choices, Minimum, Task
from dualsolve.decomposition.minimizers.projected_newton import ProjectedNewton
from dualsolve.decomposition.rows import SLACK, BoundRows
from dualsolve.decomposition.structure import Structure

MOST_ASSIGNMENTS = 2**16  # of one block
MOST_CELLS = 20_000_000  # assignments times variables
WIDE_RANGE = 64  # a lone variable with more values is relaxed and rounded, if it is convex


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


class IntegerBlocks:
    def __init__(self, problem: Problem, structure: Structure, rows: BoundRows) -> None:
        self.problem, self.structure, self.rows = problem, structure, rows
        self.newton = ProjectedNewton(problem, structure)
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
            is_broken = np.abs(problem.violations(point.c)) > SLACK * np.maximum(
                1.0, np.abs(point.c)
            )
            lower, upper = self.rows.bounds(point, problem.lower, problem.upper)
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

    def minimize(self, task: Task) -> Minimum | None:
        if not (tried := self._choices(task)):
            return None
        problem, (choices, is_global) = self.problem, tried
        best = choices.values.argmin(axis=0)[self.structure.block]
        point = problem.at(choices.x[best, np.arange(problem.n)])
        return Minimum(point, task.y, ~problem.integer, is_global, choices=choices)

    def _choices(self, task: Task) -> tuple[Choices, bool] | None:
        problem, y, x = self.problem, task.y, task.near
        lower, upper = task.box.lower, task.box.upper
        if self.is_pure:
            points = self._assigned(self.digits, x)
            return Choices(points, self._pure_values(points, y)), True
        is_global = is_convex = problem.is_convex(y)
        if self.is_rounded.any():
            held = np.where(self.is_listed, self._assigned(self.digits[0], x), np.nan)
            relaxed = self.newton.minimize(y, x, np.fmax(lower, held), np.fmin(upper, held))
            if relaxed is None:
                return None
            x = relaxed.point.x
        points, values = np.empty(self.digits.shape), []
        for k, digits in enumerate(self.digits):
            point = problem.at(self._assigned(digits, x))
            least, most = self.rows.bounds(point, lower, upper)
            least, most = (np.where(problem.integer, point.x, bound) for bound in (least, most))
            if (found := self.newton.minimize(y, point.x, least, most)) is None:
                return None
            if not (is_convex or self.is_rounded.any()):
                is_global = (is_global or k == 0) and problem.functions.is_convex(y, least, most)
            points[k] = found.point.x
            values.append(self.structure.total(found.point.shares(y)))
        return Choices(points, np.array(values)), is_global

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
