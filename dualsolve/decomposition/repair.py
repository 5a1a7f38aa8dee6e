"""Feasible integer points from minimizers of the Lagrangian: the upper side of the gap."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Indices, Vector, sum_by
from dualsolve.core.deadline import checkpoint
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Point, Problem
from dualsolve.decomposition.minimizers.interface import Choices
from dualsolve.decomposition.nesting import InnerSolver
from dualsolve.decomposition.rows import slack_of_rows
from dualsolve.decomposition.structure import Structure
from dualsolve.verdict.optimality import is_feasible

MOVES = 300  # of one repair; each looks at every assignment of every block
MOST_ENTRIES = 500_000  # in the table of moves, or the repair costs more than the method
CONTINUOUS_SOLVES = 60  # for the continuous variables, over a whole run
BREAKOUTS, STRESS = 100, 2.0
GAIN = 1e-9  # a smaller change in the violation is rounding


class Incumbent:
    """The best feasible point so far."""

    def __init__(
        self, problem: Problem, structure: Structure, inner: InnerSolver, tolerance: float
    ) -> None:
        self.inner = inner
        self.problem, self.structure, self.tolerance = problem, structure, tolerance
        self.best: Point | None = None
        self.tried: set[bytes] = set()
        self.has_continuous = bool(((problem.lower < problem.upper) & ~problem.integer).any())

    def offer(self, x: Vector) -> None:
        """Keep the integer values, and choose the continuous ones best for them."""
        problem, key = self.problem, x[self.problem.integer].tobytes()
        self._consider(x)
        if self.has_continuous and key not in self.tried and len(self.tried) < CONTINUOUS_SOLVES:
            self.tried.add(key)
            lower, upper = (np.where(problem.integer, x, b) for b in (problem.lower, problem.upper))
            fixed = replace(
                problem.starting_from(x, 0 * problem.multipliers), lower=lower, upper=upper
            )
            with suppress(Halt):
                self._consider(self.inner(fixed).found.point.x)

    def offer_rounded(self, x: Vector) -> None:
        """A mixture of minimizers is often whole, or next to a good point that is."""
        problem = self.problem
        for rounded in (np.rint(x), np.floor(x), np.ceil(x)):
            whole = np.clip(rounded, np.ceil(problem.lower), np.floor(problem.upper))
            self.offer(np.where(problem.integer, whole + 0.0, problem.within_bounds(x)))

    def _consider(self, x: Vector) -> None:
        problem, point = self.problem, self.problem.at(x)
        if (not self.best or point.f < self.best.f) and is_feasible(problem, point, self.tolerance):
            self.best = point

    def repair(self, point: Point, choices: Choices) -> None:
        """Switch blocks, the cheapest first, until the rows hold; then while that lowers f."""
        if len(choices.x) * self.problem.functions.jacobian.size > MOST_ENTRIES:
            return
        moves = _Moves(self.problem, self.structure, point, choices)
        objectives = np.array(
            [self.structure.total(self.problem.at(x).shares(0 * point.c)) for x in choices.x]
        )
        for _ in range(MOVES):
            checkpoint()
            gains = moves.gains()
            if (gains > GAIN).any():
                # Once the cheap way has failed, only feasibility counts.
                rises = -(gains**2) if moves.breakouts else moves.rises(choices.values)
                scores = np.where(gains > GAIN, rises / gains, np.inf)
            elif moves.stress_violated_rows():
                continue
            else:
                scores = np.where(gains >= -GAIN, moves.rises(objectives), np.inf)
                if self.has_continuous or not np.nanmin(scores) < 0:
                    break
            moves.make(
                *np.unravel_index(np.argmin(np.nan_to_num(scores, nan=np.inf)), scores.shape)
            )
        self.offer(choices.x[moves.chosen[self.structure.block], np.arange(self.problem.n)])


class _Moves:
    """What each assignment of each block adds to the rows, by their slopes at a point."""

    def __init__(
        self, problem: Problem, structure: Structure, point: Point, choices: Choices
    ) -> None:
        self.problem, self.c, pattern = problem, point.c.copy(), problem.functions.jacobian
        self.chosen: Indices = choices.values.argmin(axis=0)
        slopes = np.nan_to_num(point.jacobian, posinf=0, neginf=0)
        steepest = pattern.row_maxima(slopes)
        self.weights = 1 / np.where(steepest > 0, steepest, 1.0)
        self.slack = slack_of_rows(problem, point)
        keys, pair = np.unique(
            structure.block[pattern.columns] * problem.m + pattern.rows, return_inverse=True
        )
        self.blocks, self.rows = np.divmod(keys, max(1, problem.m))
        effects = sparse.csr_array((slopes, (pattern.columns, pair)), (problem.n, len(keys)))
        self.effects = choices.x @ effects
        # Continuous variables can make up what the switches leave.
        self.breakouts, self.most_breakouts = 0, BREAKOUTS if problem.integer.all() else 0

    def changes(self) -> Vector:
        return np.asarray(
            self.effects - self.effects[self.chosen[self.blocks], np.arange(len(self.rows))]
        )

    def gains(self) -> Vector:
        """How much each switch would lower the weighted violation."""
        lower, upper = self.problem.row_lower[self.rows], self.problem.row_upper[self.rows]
        now = self.c[self.rows]
        then = now + self.changes()
        falls = np.abs(now - np.clip(now, lower, upper)) - np.abs(
            then - np.clip(then, lower, upper)
        )
        count, blocks = len(falls), len(self.chosen)
        cells = np.arange(count)[:, None] * blocks + self.blocks
        return sum_by(
            cells.ravel(), (falls * self.weights[self.rows]).ravel(), count * blocks
        ).reshape(count, -1)

    def stress_violated_rows(self) -> bool:
        """Morris's breakout: no single switch helps, so these rows now count for more."""
        is_violated = np.abs(self.problem.violations(self.c)) > self.slack
        self.weights[is_violated] *= STRESS
        self.breakouts += 1
        return bool(is_violated.any()) and self.breakouts <= self.most_breakouts

    def rises(self, values: Vector) -> Vector:
        return np.asarray(values - values[self.chosen, np.arange(len(self.chosen))])

    def make(self, assignment: np.intp, block: np.intp) -> None:
        pairs = self.blocks == block
        self.c[self.rows[pairs]] += self.changes()[assignment, pairs]
        self.chosen[block] = assignment
