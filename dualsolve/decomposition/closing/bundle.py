"""The proximal bundle method (Lemaréchal 1978; Kiwiel 1990), with cuts for each group of blocks.

    y ← the maximizer of (the lowest cuts) - |y - centre|²/2t.

The centre moves only when the dual gains a fair share of what the cuts promised, and t follows how
well they did. A row with two limits has a price for each, so every price is free or not negative.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from dualsolve.core.arrays import TINY, Vector, min_by, sum_by
from dualsolve.decomposition.closing.summed import SummedDual, Trial
from dualsolve.decomposition.effects import Scales
from dualsolve.linear.proximal_master import ProximalMaster, Step

FIRST_STEP = 0.3  # of the prices' likely size
SERIOUS, CONFIDENT = 0.1, 0.5  # shares of the promise: to move the centre, and to lengthen t
LONGEST, SHORTEST = 4.0, 0.5  # factors on t in one round
NULL_STEPS = 3  # in a row, before t may be shortened
RECHECKS, RECHECK_GROWTH = 3, 30.0  # a short t may be the only reason for a small promise
IN_USE = 1e-3  # the weight from which a cut counts as part of the mixture
IDLE_ROUNDS = 10  # after which a cut that is not in use is dropped
MOST_CUTS = 120  # of one group; beyond that the lightest give way to their aggregate


class Proposal(NamedTuple):
    prices: Vector
    value: float  # of the cuts there
    promise: float  # how far that is above the best value
    trials: list[Trial]  # those that are mixed, the heaviest first


class Master(Protocol):
    def propose(self, slight: float) -> Proposal:
        """A promise of `slight` or less means that the dual is at its top."""

    def add(self, trial: Trial) -> None:
        """The answer to the last proposal."""


class Bundle:
    """Inside, a price is for one side of a row, and is multiplied by the row's scale."""

    def __init__(self, dual: SummedDual, scales: Scales, first: Trial) -> None:
        self.dual, is_equality = dual, dual.lower == dual.upper
        above = np.flatnonzero(np.isfinite(dual.upper))
        below = np.flatnonzero(np.isfinite(dual.lower) & ~is_equality)
        self.row, self.limits = np.r_[above, below], np.r_[dual.upper[above], dual.lower[below]]
        self.factor = np.repeat([1.0, -1.0], [len(above), len(below)]) / scales.rows[self.row]
        self.least = np.where(is_equality[self.row], -np.inf, 0.0)
        self.slopes, self.costs = np.zeros((0, len(self.row))), np.zeros(0)
        self.group, self.idle, self.source = np.zeros((3, 0), dtype=np.intp)
        self.trials: dict[int, Trial] = {}
        self.centre, self.gain, self.nulls = self._sides(first.prices), math.inf, 0
        self._add_cuts(first)
        likely = np.linalg.norm((scales.prices * scales.rows)[self.row])
        slope = np.linalg.norm(first.gradient / scales.rows)
        self.t = FIRST_STEP * float(likely / slope) if slope else 1.0

    def _sides(self, prices: Vector) -> Vector:
        return np.asarray(np.maximum(prices[self.row] / self.factor, self.least))

    def _add_cuts(self, trial: Trial) -> None:
        groups, self.trials[trial.order.key] = self.dual.groups, trial
        self._append(trial.rows[:, self.row] * self.factor, trial.costs, trial.order.key)
        # A group whose blocks have not moved gives the same cut again.
        marks = np.column_stack([self.group, self.costs, self.slopes @ np.cos(self.row + 1.0)])
        is_new = np.zeros(len(marks), dtype=bool)
        is_new[len(marks) - 1 - np.unique(marks[::-1], axis=0, return_index=True)[1]] = True
        self._keep(np.flatnonzero(is_new) if groups > 1 else np.arange(len(marks)))

    def _append(self, slopes: Vector, costs: Vector, source: int) -> None:
        self.slopes, self.costs = np.vstack([self.slopes, slopes]), np.r_[self.costs, costs]
        self.group = np.r_[self.group, np.arange(len(costs))]
        self.idle = np.r_[self.idle, np.zeros(len(costs), dtype=np.intp)]
        self.source = np.r_[self.source, np.full(len(costs), source)]

    def _keep(self, cuts: Vector) -> None:
        cuts = cuts[np.argsort(self.group[cuts], kind="stable")]
        self.slopes, self.costs = self.slopes[cuts], self.costs[cuts]
        self.group, self.idle, self.source = self.group[cuts], self.idle[cuts], self.source[cuts]

    def _lowest(self, sides: Vector) -> tuple[Vector, Vector, float]:
        """Each cut's height, the least of each group, and the model's value."""
        heights = self.costs + self.slopes @ sides
        lowest = min_by(self.group, heights, self.dual.groups)
        return heights, lowest, float(lowest.sum() - sides @ (self.factor * self.limits))

    def propose(self, slight: float) -> Proposal:
        heights, lowest, self.height = self._lowest(self.centre)
        errors = heights - lowest[self.group]
        exact = np.flatnonzero(errors == 0)
        exact = exact[np.unique(self.group[exact], return_index=True)[1]]
        pull = self.slopes[exact].sum(axis=0) - self.factor * self.limits
        changes, t = self.slopes - self.slopes[exact][self.group], self.t
        for _ in range(RECHECKS):
            root, self.t = math.sqrt(t), t
            least = (self.least - self.centre) / root
            step = ProximalMaster(root * pull, root * changes, errors, self.group, least).solve()
            if step.gain > slight:
                break
            t *= RECHECK_GROWTH
        sides = np.where(step.d > least, self.centre + root * step.d, self.least)
        prices = self.dual.with_right_signs(
            sum_by(self.row, self.factor * sides, len(self.dual.lower))
        )
        self.gain, self.sides = step.gain, self._sides(prices)
        trials = self._mixed(step)
        self._prune(step.weights, exact)
        return Proposal(prices, self.height + step.gain, step.gain, trials)

    def _mixed(self, step: Step) -> list[Trial]:
        is_used = (step.weights >= IN_USE) & (self.source >= 0)
        keys, place = np.unique(self.source[is_used], return_inverse=True)
        weights = sum_by(place, step.weights[is_used], len(keys))
        return [self.trials[key] for key in keys[np.argsort(-weights)].tolist()]

    def _prune(self, weights: Vector, exact: Vector) -> None:
        self.idle = np.where(weights >= IN_USE, 0, self.idle + 1)
        self.idle[exact] = 0
        is_kept, groups = self.idle <= IDLE_ROUNDS, self.dual.groups
        if np.count_nonzero(is_kept) > MOST_CUTS * groups:
            ranked = np.argsort(np.where(is_kept, -weights, np.inf))
            is_kept[ranked[MOST_CUTS * groups * 3 // 4 :]], is_kept[exact] = False, True
            mixing = weights * (self.group == np.arange(groups)[:, None])
            self._append(mixing @ self.slopes, mixing @ self.costs, -1)
            is_kept = np.r_[is_kept, np.ones(groups, dtype=bool)]
        self._keep(np.flatnonzero(is_kept))
        self.trials = {key: self.trials[key] for key in set(self.source.tolist()) - {-1}}

    def add(self, trial: Trial) -> None:
        self._add_cuts(trial)
        kept = (self._lowest(self.sides)[2] - self.height) / max(self.gain, TINY)
        # The parabola through both values, with the promised slope, has its top at this step.
        fitted = 1 / (2 * max(1 - kept, TINY))
        if kept >= SERIOUS:
            self.t *= min(LONGEST, fitted) if kept >= CONFIDENT else 1.0
            self.centre, self.nulls = self.sides, 0
        else:
            self.nulls += 1
            if (kept < -1 and self.nulls >= NULL_STEPS) or kept < -10:
                self.t, self.nulls = self.t * SHORTEST, 0
