"""Mixed-integer blocks with linear rows and separable convex costs, by outer approximation.

Each cost gives way to the highest of some tangents. They lie under it, so HiGHS's floor for the
linear blocks is true of these too. More are added where the two differ at a minimizer.

Where a binary u switches a variable off, its tangents fade with u. These are the perspective cuts
of Frangioni and Gentile, with which the linear program is mostly whole already.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Indices, Vector, all_finite
from dualsolve.core.problem import Problem
from dualsolve.core.sparsity import Pattern
from dualsolve.decomposition.minimizers.combined import Checked, Smoothed
from dualsolve.decomposition.minimizers.interface import Minimum, Task
from dualsolve.decomposition.minimizers.linear import LinearBlocks
from dualsolve.decomposition.structure import Structure
from dualsolve.linear.quadratic import QuadraticFunctions

FIRST_TANGENTS, MOST_TANGENTS = 8, 40  # of each cost
INSIDE = 0.02  # of a range: at its very end a slope may be infinite
MARGIN = 1e-13  # of a tangent's terms, so that rounding does not lift it above the cost
CLOSE = 1e-9  # of the costs: a difference that is not worth another tangent


class TangentBlocks:
    def __init__(self, problem: Problem, structure: Structure) -> None:
        self.problem, self.structure = problem, structure
        self.curved = np.flatnonzero(problem.functions.is_curved)
        self.start = problem.at(problem.start)
        self.matrix = problem.functions.jacobian.matrix(self.start.jacobian)
        self.constants = self.start.c - self.matrix @ problem.start
        self.lower, self.upper = problem.lower[self.curved], problem.upper[self.curved]
        self.at_rest = self._costs(self.lower)[0]
        self.switches = np.where(np.isfinite(self.at_rest), self._switches(), -1)
        self.slopes, self.heights = np.zeros((2, 0, len(self.curved)))  # at the lower bounds
        for share in np.linspace(0, 1, FIRST_TANGENTS):
            self._add(self.lower + share * (self.upper - self.lower))
        self.linear = self._linearized()

    def _costs(self, values: Vector) -> tuple[Vector, Vector]:
        x = self.problem.start.copy()
        x[self.curved] = values
        point = self.problem.at(x)
        return point.shares(np.zeros(self.problem.m))[self.curved], point.gradient[self.curved]

    def _add(self, values: Vector) -> None:
        start = self.problem.start[self.curved]
        for share in (0.0, INSIDE, 1.0):
            costs, slopes = self._costs(values := values + share * (start - values))
            if all_finite(costs + slopes):
                break
        rise = slopes * (values - self.lower)
        heights = costs - rise - MARGIN * (np.abs(costs) + np.abs(rise))
        self.slopes, self.heights = (
            np.vstack([self.slopes, slopes]),
            np.vstack([self.heights, heights]),
        )

    def _switches(self) -> Indices:
        """For each curved variable, a binary whose 0 holds it at its lower bound; or else -1."""
        problem, switches = self.problem, np.full(self.problem.n, -1)
        rows = np.flatnonzero(self.structure.is_kept & (np.diff(self.matrix.indptr) == 2))
        is_binary = problem.integer & (problem.lower == 0) & (problem.upper == 1)
        for own in (0, 1):
            entries = self.matrix.indptr[rows] + own, self.matrix.indptr[rows] + 1 - own
            (x, u), a = (self.matrix.indices[e] for e in entries), self.matrix.data[entries[0]]
            limits = np.where(a > 0, problem.row_upper[rows], problem.row_lower[rows])
            most = (limits - problem.at(np.zeros(problem.n)).c[rows]) / a
            is_switch = is_binary[u] & (a != 0) & (most <= problem.lower[x])
            switches[x[is_switch]] = u[is_switch]
        return switches[self.curved]

    def _linearized(self) -> Smoothed:
        """It has a variable for each cost, and a kept row for each tangent."""
        problem, structure, (count, k) = self.problem, self.structure, self.slopes.shape
        n, rows, each = problem.n, np.arange(count * k), np.tile(np.arange(k), count)
        has_switch = (self.switches >= 0)[each]
        levels = np.where(has_switch, self.at_rest[each], self.heights.ravel())
        slopes, fading = self.slopes.ravel(), (self.heights.ravel() - levels)[has_switch]
        cells = (
            np.r_[rows, rows, rows[has_switch]],
            np.r_[self.curved[each], n + each, self.switches[each][has_switch]],
        )
        tangents = sparse.csr_array(
            (np.r_[slopes, -np.ones(len(rows)), fading], cells), (len(rows), n + k)
        )
        matrix = sparse.vstack(
            [sparse.hstack([self.matrix, sparse.csr_array((problem.m, k))]), tangents], "csr"
        )
        costs = np.r_[np.where(problem.functions.is_curved, 0.0, self.start.gradient), np.ones(k)]
        constant = self.start.f - self.start.shares(np.zeros(problem.m)).sum()
        ends = np.array([self.heights, self.heights + self.slopes * (self.upper - self.lower)])
        ends = np.concatenate([*ends, [np.where(self.switches >= 0, self.at_rest, ends[0, 0])]])
        least, most = ends.min(axis=0), ends.max(axis=0)
        units = np.r_[problem.units, np.where(most > least, most - least, 1.0)]
        none = Pattern.of(sparse.csr_array((n + k, n + k)))
        lifted = Problem(
            problem.statement,
            QuadraticFunctions(none, costs, float(constant), Pattern.of(matrix)),
            np.r_[problem.start, most], np.r_[problem.lower, least], np.r_[problem.upper, most],
            np.pad(problem.integer, (0, k)),
            np.r_[problem.row_lower - self.constants, np.full(len(rows), -np.inf)],
            np.r_[problem.row_upper - self.constants, slopes * self.lower[each] - levels],
            np.zeros(problem.m + len(rows)),
            find_units=partial(np.asarray, units),
        )  # fmt: skip
        block = structure.block[self.curved]
        split = replace(
            structure,
            block=np.r_[structure.block, block],
            is_kept=np.pad(structure.is_kept, (0, len(rows)), constant_values=True),
            row_block=np.r_[structure.row_block, block[each]],
        )
        return Smoothed(problem, lifted, Checked(lifted, split, LinearBlocks(lifted, split)), split)

    def minimize(self, task: Task) -> Minimum | None:
        while (found := self.linear.minimize(task)) and len(self.slopes) < MOST_TANGENTS:
            values = found.point.x[self.curved]
            costs = self._costs(values)[0]
            under = (self.heights + self.slopes * (values - self.lower)).max(axis=0)
            is_off = (self.switches >= 0) & (values == self.lower)
            missed = (costs - under)[~is_off].sum()
            if not found.is_attained or missed <= max(task.epsilon, CLOSE * np.abs(costs).sum()):
                break
            self._add(values)
            self.linear = self._linearized()
        return found
