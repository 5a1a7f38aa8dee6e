"""The dual function as the sum of what the shares report."""

from itertools import count
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Matrix, Vector, joined, sum_by
from dualsolve.core.iterate import LowerBound
from dualsolve.core.problem import Problem
from dualsolve.core.records import record
from dualsolve.core.starting import irregular
from dualsolve.decomposition.closing.crew import Crew
from dualsolve.decomposition.closing.shares import Lot, Order, Share, Sums
from dualsolve.decomposition.minimizers.kinds import Kind
from dualsolve.decomposition.nesting import InnerSolver
from dualsolve.decomposition.parts import part_of, whole
from dualsolve.decomposition.structure import Structure
from dualsolve.verdict.certificates import from_parts

MOST_GROUPS = 100  # each has cuts of its own, which brings the master to the top in fewer rounds
GROUPED_ROWS = 200  # with more prices, so many cuts would cost the master more than they save
DEALT = 64  # runs of blocks for each worker, so that every worker gets some of each kind


@record
class Trial:
    """The Lagrangian's minimizer at some prices, as a cut for each group of blocks."""

    order: Order
    costs: Vector
    rows: Matrix
    value: float
    gradient: Vector  # the priced rows, less the limits at which their prices point
    is_boxed_in: bool

    @property
    def prices(self) -> Vector:
        return self.order.prices

    @property
    def size(self) -> float:
        """Of the terms of the value."""
        return float(np.abs(self.costs).sum() + np.abs(self.rows).sum(axis=0) @ np.abs(self.prices))


class Evaluated(NamedTuple):
    trial: Trial
    bound: LowerBound | None
    unproven: Indices
    is_cut_short: bool  # by the time limit


def _groups(problem: Problem, structure: Structure, priced: Indices) -> Indices:
    """Blocks in the same rows go together, since their group then depends on few prices."""
    groups = min(structure.count, MOST_GROUPS if len(priced) <= GROUPED_ROWS else 1)
    if groups == 1:
        return np.zeros(structure.count, dtype=np.intp)
    pattern, marks = problem.functions.jacobian, np.zeros(problem.m)
    marks[priced] = irregular(len(priced))
    outline = sum_by(structure.block[pattern.columns], marks[pattern.rows], structure.count)
    group = np.empty(structure.count, dtype=np.intp)
    group[np.argsort(outline, kind="stable")] = np.arange(structure.count) * groups // len(group)
    return group


class SummedDual:
    def __init__(
        self, problem: Problem, structure: Structure, kinds: list[Kind], inner: InnerSolver,
        crew: Crew,
    ) -> None:  # fmt: skip
        self.problem, self.crew, self.keys = problem, crew, count()
        self.priced = priced = np.flatnonzero(~structure.is_kept)
        self.lower, self.upper = problem.row_lower[priced], problem.row_upper[priced]
        self.group = _groups(problem, structure, priced)
        self.groups, parts = int(self.group.max()) + 1, [whole(problem, structure)]
        if structure.count > 1 and crew.workers:
            shares = min(crew.size, structure.count)
            runs = min(structure.count, DEALT * shares)
            owner = np.arange(structure.count) * runs // structure.count % shares
            parts = [part_of(problem, structure, owner == k) for k in range(shares)]
        group = self.group[structure.block]
        self.lots = [
            Lot(
                p, np.searchsorted(priced, p.rows[p.priced]), group[p.variables], self.groups, inner
            )
            for p in parts
        ]
        is_whole = parts[0].problem is problem
        crew.take(self.lots, {0: Share(self.lots[0], kinds)} if is_whole else {})
        self._calibrate()

    def _calibrate(self) -> None:
        """The constants by which the whole differs from the sum of its parts."""
        start = self.problem.at(self.problem.start)
        self.f, self.c = start.f, start.c[self.priced]
        self.f_size, self.c_size = 0.0, np.zeros(len(self.c))
        for part, places, *_ in self.lots:
            own = part.problem.at(part.problem.start)
            self.f, self.c[places] = self.f - own.f, self.c[places] - own.c[part.priced]
            if part.problem is not self.problem:
                self.f_size += abs(own.f)
                self.c_size[places] += np.abs(own.c[part.priced])

    def multipliers(self, prices: Vector) -> Vector:
        y = np.zeros(self.problem.m)
        y[self.priced] = prices
        return y

    def with_right_signs(self, prices: Vector) -> Vector:
        return np.where(np.isinf(np.where(prices > 0, self.upper, self.lower)), 0.0, prices)

    def pointed_limits(self, prices: Vector, c: Vector) -> Vector:
        inside = np.clip(c, self.lower, self.upper)
        return np.where(prices > 0, self.upper, np.where(prices < 0, self.lower, inside))

    def __call__(self, prices: Vector, radius: float, epsilon: float) -> Evaluated | Indices:
        """Where the Lagrangian has no minimum, the variables of the blocks at fault."""
        order = Order(next(self.keys), prices, radius, epsilon / self.problem.n)
        answers = self.crew.ask("sums", order)
        if faulty := [each for each in answers if not isinstance(each, Sums)]:
            return np.sort(joined(faulty))
        costs, rows = np.zeros(self.groups), np.zeros((self.groups, len(prices)))
        costs[0], rows[0] = self.f, self.c
        for lot, sums in zip(self.lots, answers, strict=True):
            costs += sums.costs
            rows[:, lot.places] += sums.rows
        limits = self.pointed_limits(prices, c := rows.sum(axis=0))
        value, is_boxed_in = (
            costs.sum() + prices @ (c - limits),
            any(s.is_boxed_in for s in answers),
        )
        # Each share's bound has the limits of its rows in it, which the whole has only once.
        times = np.bincount(joined([lot.places for lot in self.lots]), minlength=len(prices))
        rest = self.f + float(prices @ (self.c + (times - 1) * limits))
        size = self.f_size + float(np.abs(prices) @ (self.c_size + np.abs((times - 1) * limits)))
        bound = from_parts(rest, size, self.multipliers(prices), [(0.0, s.bound) for s in answers])
        trial = Trial(order, costs, rows, float(value), c - limits, is_boxed_in)
        unproven = np.sort(joined([sums.unproven for sums in answers]))
        return Evaluated(trial, bound, unproven, any(sums.is_cut_short for sums in answers))

    def points(self, trials: list[Trial]) -> list[Vector]:
        answers = self.crew.ask("points", [trial.order for trial in trials])
        if self.lots[0].part.problem is self.problem:
            return list(answers[0])
        points = [np.empty(self.problem.n) for _ in trials]
        for lot, answer in zip(self.lots, answers, strict=True):
            for x, own in zip(points, answer, strict=True):
                x[lot.part.variables] = own
        return points
