"""What sets of blocks add to the objective and to the priced rows, and its likely size."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Indices, Vector, finite_sizes, sum_by
from dualsolve.core.deadline import checkpoint
from dualsolve.core.problem import LINEAR, Point, Problem
from dualsolve.core.sparsity import Pattern
from dualsolve.core.starting import nudged

PROBE = 0.3  # of each variable's size; at the start itself a slope often vanishes


class Effects:
    """`label` puts each variable in a set, of whole blocks. Constants are left out."""

    def __init__(self, problem: Problem, priced: Indices, label: Indices, count: int) -> None:
        self.problem, self.priced, self.label, self.count = problem, priced, label, count
        start, is_linear = problem.at(problem.start), problem.functions.degrees <= LINEAR
        rows, slopes = Pattern.of(problem.functions.jacobian.matrix(start.jacobian)[priced])
        self.pattern, cells = Pattern.gather(label[rows.columns], rows.rows, (count, len(priced)))
        slopes = np.where(is_linear[1:][priced][rows.rows], slopes, 0.0)
        shape = self.pattern.size, problem.n
        self.matrix = sparse.csr_array((slopes, (cells, rows.columns)), shape)
        self.costs = start.gradient if is_linear[0] else None
        self.curved = np.flatnonzero(~is_linear[1:][priced])

    def at(self, point: Point) -> tuple[Vector, Vector]:
        """The cost of each set, and the entries of `pattern`: a set in each row."""
        zeros, entries = np.zeros(self.problem.m), self.matrix @ point.x
        shares = point.shares(zeros) if self.costs is None else self.costs * point.x
        for k in self.curved.tolist():
            checkpoint()
            alone, cells = zeros.copy(), self.pattern.columns == k
            alone[self.priced[k]] = 1.0
            sums = sum_by(self.label, point.shares(alone, 0.0), self.count)
            entries[cells] = sums[self.pattern.rows[cells]]
        return sum_by(self.label, shares, self.count), entries


class Scales(NamedTuple):
    """They guide the search. No bound and no verdict depends on them."""

    objective: float  # how far the variables, within their sizes, can move it
    rows: Vector  # for each priced row, the root of the summed squares of such moves
    prices: Vector  # at which a row's terms would weigh as much as their variables' costs


def scales_of(problem: Problem, priced: Indices) -> Scales:
    width = problem.upper - problem.lower
    size = np.minimum(width, np.maximum(np.maximum(problem.units, np.abs(problem.start)), 0.0))
    size = np.where(problem.integer, np.minimum(width, np.maximum(size, 1.0)), size)
    points = [problem.at(x) for x in (problem.start, nudged(problem, problem.start, PROBE))]
    costs = np.maximum(*(finite_sizes(point.gradient) for point in points)) * size
    slopes = np.maximum(*(finite_sizes(point.jacobian) for point in points))
    moves = problem.functions.jacobian.matrix(slopes)[priced] @ sparse.diags_array(size)
    objective = float(costs.sum()) or 1.0
    rows, totals = np.sqrt(moves.multiply(moves).sum(axis=1)), moves.sum(axis=1)
    worth = (moves != 0) @ costs
    worth = np.where(worth > 0, worth, objective / max(1, len(priced)))
    return Scales(objective, np.where(rows > 0, rows, 1.0), worth / np.where(rows > 0, totals, 1.0))
