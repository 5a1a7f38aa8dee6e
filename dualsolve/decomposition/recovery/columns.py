"""A master over the known minimizers of each block, which settles the few that a mixture splits.

Its costs are reduced by the best prices, so that its value is the gap that the point would leave.
A row may be missed at a penalty, where continuous variables are likely to make up for it.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import TINY, Indices, Mask, Matrix, Vector, max_by, min_by, sum_by
from dualsolve.core.starting import irregular
from dualsolve.decomposition.effects import Effects
from dualsolve.decomposition.parts import Part
from dualsolve.linear.highs import branched
from dualsolve.linear.programs import Program

MOST_SETS = 2000  # in one linear program; more blocks are first settled in lumps
FREE_SETS = 100  # that the integer master may change, beside those that the mixture splits
NODES = 300
SLACK = 0.25  # of the allowed gap: how far from its best the integer master may stop
RELATIVE = 0.02  # or this share of the gap that it leaves
STEPS = 8  # values of a continuous block that are closer than its range over this may be mixed
PURE = 1e-7  # the weight below which a column is not in the mixture
LARGEST_COST = 1e9  # times the gap that is allowed; HiGHS cannot tell larger ones apart


class Terms(NamedTuple):
    """On which the rows are to be met."""

    prices: Vector
    penalties: Vector  # for missing each row by one
    allowed: float  # the gap


class Columns:
    """`points` has a row for each minimizer. A set of blocks takes one mixture of them."""

    def __init__(self, part: Part, points: Matrix, label: Indices, terms: Terms) -> None:
        """`label` is the set of each block."""
        problem, priced, self.count = part.problem, part.priced, int(label.max()) + 1
        self.part, self.points, self.terms = part, points, terms
        self.label = label[part.structure.block]
        effects, first = Effects(problem, priced, self.label, self.count), problem.at(points[0])
        found = [effects.at(problem.at(x)) for x in points]
        costs = np.concatenate([each - found[0][0] for each, _ in found])
        rows = sparse.vstack([effects.pattern.matrix(e - found[0][1]) for _, e in found], "csr")
        rows.eliminate_zeros()
        sets = np.tile(np.arange(self.count), len(points))
        marks = np.column_stack([sets, costs, rows @ irregular(len(priced))])
        distinct = np.unique(marks, axis=0, return_index=True)[1]
        distinct = distinct[np.isfinite(marks[distinct]).all(axis=1)]
        self.source, self.set = np.divmod(distinct, self.count)
        self.rows, reduced = rows[distinct], costs[distinct] + rows[distinct] @ terms.prices
        self.costs = reduced - min_by(self.set, reduced, self.count)[self.set]
        self.lower, self.upper = (
            (limit - first.c)[priced] for limit in (problem.row_lower, problem.row_upper)
        )

    def mixture(self) -> Vector | None:
        """The weight of each column, at a vertex: it splits no more sets than there are rows."""
        every = np.ones(len(self.set), dtype=bool)
        return self._solved(every, np.zeros(len(self.set)), np.full(len(self.set), -1))

    def point(self, weights: Vector) -> Vector:
        table = np.zeros((len(self.points), self.count))
        table[self.source, self.set] = weights
        # From the heaviest column, so that a variable on which all agree keeps its every digit.
        heaviest = self.points[table.argmax(axis=0)[self.label], np.arange(len(self.label))]
        x = heaviest.copy()
        for row, each in zip(table, self.points, strict=True):
            x += np.where(row > PURE, row, 0.0)[self.label] * (each - heaviest)
        return np.asarray(x)

    def is_split(self, weights: Vector) -> Mask:
        return np.asarray(max_by(self.set, weights, self.count) < 1 - PURE)

    def choice(self, weights: Vector, is_rigid: Mask) -> Vector | None:
        """Weights by which each rigid set mixes only columns that are alike."""
        pattern = np.where(is_rigid[self.set], self._patterns, -1)
        is_chosen = np.isin(pattern, pattern[weights > PURE])
        # A set is the likelier to change, the less its cheapest other pattern costs.
        regret = min_by(self.set[~is_chosen], self.costs[~is_chosen], self.count)
        regret[self.is_split(weights) | ~is_rigid] = -np.inf
        is_free = np.zeros(self.count, dtype=bool)
        is_free[np.argsort(regret)[: np.count_nonzero(regret < 0) + FREE_SETS]] = True
        return self._solved(is_free[self.set], weights, pattern)

    def rounded(self, is_rigid: Mask) -> Vector | None:
        """Each rigid set's heaviest pattern, in a mixture that leaves the rows room for that."""
        m, is_free = len(self.lower), np.ones(len(self.set), dtype=bool)
        steps = max_by(self.rows.indices, np.abs(self.rows.data), m) * (self.lower < self.upper)
        cost = float(np.abs(self.terms.prices) @ steps)
        margins = steps * min(np.sqrt(m), SLACK * self.terms.allowed / (cost + TINY))
        margins = np.minimum(margins, (self.upper - self.lower) / 2)
        weights = self._solved(is_free, 0.0 * is_free, np.full(len(self.set), -1), margins)
        if weights is None:
            return None
        pattern = self._patterns
        totals = sum_by(pattern, weights, int(pattern.max()) + 1)[pattern]
        is_heaviest = totals == max_by(self.set, totals, self.count)[self.set]
        first = max_by(self.set[is_heaviest], pattern[is_heaviest], self.count)
        shares = np.where(pattern == first[self.set], weights / np.maximum(totals, PURE), 0.0)
        return np.where(is_rigid[self.set], shares, weights)

    @cached_property
    def _patterns(self) -> Indices:
        """The same number for columns of one set that have the same integers, or are near."""
        problem, points = self.part.problem, self.points
        low, spread = points.min(axis=0), np.ptp(points, axis=0)
        has_integers = (sum_by(self.label, problem.integer * spread, self.count) > 0)[self.label]
        step = np.where(problem.integer, 1.0, np.where(spread > 0, spread / STEPS, 1.0))
        is_stated = np.arange(problem.n) < problem.statement.variables.size
        marks = irregular(problem.n) * is_stated * (problem.integer | ~has_integers)
        keys = [sum_by(self.label, marks * np.rint((x - low) / step), self.count) for x in points]
        pairs = np.column_stack([self.set, np.array(keys)[self.source, self.set]])
        return np.asarray(np.unique(pairs, axis=0, return_inverse=True)[1].ravel())

    def _solved(
        self, is_free: Mask, weights: Vector, pattern: Indices, margins: Vector | float = 0.0
    ) -> Vector | None:
        """The variables: the free weights, a switch for each pattern, and three for each row."""
        terms, free, m = self.terms, np.flatnonzero(is_free), len(self.lower)
        used, rows = np.where(is_free, 0.0, weights) @ self.rows, self.rows[free]
        size = max_by(rows.indices, np.abs(rows.data), m)
        size = np.where(size > 0, size, terms.allowed / terms.penalties)
        lower, upper = (self.lower + margins - used) / size, (self.upper - margins - used) / size
        switched = np.flatnonzero(pattern[free] >= 0)
        in_sets = _incidence(self.set[free], np.arange(len(free)), len(free))
        in_patterns = _incidence(pattern[free][switched], switched, len(free))
        k, eye = in_patterns.shape[0], sparse.eye_array(m)
        matrix = sparse.block_array(
            [
                [
                    (rows @ sparse.diags_array(1 / size)).T,
                    sparse.csr_array((m, k)),
                    -eye,
                    eye,
                    -eye,
                ],
                [in_sets, None, None, None, None],
                [in_patterns, -sparse.eye_array(k), None, None, None],
            ]
        )
        # A row's own variable is its distance from the limit that its price points at.
        pointed = np.where(terms.prices > 0, upper, np.where(terms.prices < 0, lower, 0.0))
        penalties = terms.penalties * size
        costs = np.r_[self.costs[free], np.zeros(k), -terms.prices * size, penalties, penalties]
        sides = np.r_[pointed, np.ones(in_sets.shape[0]), np.zeros(k)]
        program = Program(
            np.clip(costs / terms.allowed, -LARGEST_COST, LARGEST_COST),
            np.r_[np.zeros(len(free) + k), lower - pointed, np.zeros(2 * m)],
            np.r_[np.ones(len(free) + k), upper - pointed, np.full(2 * m, np.inf)],
            matrix,
            sides,
            sides,
            np.r_[np.zeros(len(free), bool), np.ones(k, bool), np.zeros(3 * m, bool)],
        )
        found = branched(program, SLACK, mip_max_nodes=NODES, mip_rel_gap=RELATIVE).x
        if found is None:
            return None
        weights = weights.copy()
        weights[free] = found[: len(free)]
        return weights


def _incidence(keys: Indices, columns: Indices, width: int) -> sparse.csr_array:
    """A row for each distinct key, with a one in each of its columns."""
    distinct, rows = np.unique(keys, return_inverse=True)
    return sparse.csr_array((np.ones(len(keys)), (rows, columns)), (len(distinct), width))
