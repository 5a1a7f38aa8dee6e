"""The master of a proximal bundle method, by Mehrotra's interior steps on dense matrices.

    maximize  pullᵀd + Σ r[g] - |d|²/2,  with  r[group[k]] <= errors[k] + slopes[k]ᵀd,  d >= least.

Each step factors a matrix of the size of d, or of the number of cuts if that is smaller. The test
for the end compares the two sides of the master's own gap, so it holds in any units.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from dualsolve.core.arrays import TINY, Indices, Matrix, Vector, all_finite, min_by

STEPS = 50
ACCURACY = 1e-3  # of the master's value
TO_BOUNDARY = 0.99

Solver = Callable[[Vector, Vector, Vector], tuple[Vector, Vector, Vector]]


class Step(NamedTuple):
    d: Vector
    gain: float  # what the cuts promise there; no d gains more than `most` + |d|²/2
    most: float
    weights: Vector  # of the cuts; they sum to 1 in each group


class ProximalMaster:
    """The cuts are sorted by group, and each group has one with no error."""

    def __init__(
        self, pull: Vector, slopes: Matrix, errors: Vector, group: Indices, least: Vector
    ) -> None:
        self.unit = float(max(np.linalg.norm(pull), np.abs(slopes).max(initial=0.0), TINY))
        self.pull, self.slopes, self.least = pull / self.unit, slopes / self.unit, least / self.unit
        self.errors, self.group = errors / self.unit / self.unit, group
        self.firsts = np.flatnonzero(np.diff(group, prepend=-1))
        self.bounded = np.flatnonzero(np.isfinite(least))

    def _by_group(self, per_cut: Matrix) -> Matrix:
        return np.add.reduceat(per_cut, self.firsts)

    def solve(self) -> Step:
        cuts, bounded, slopes = len(self.group), self.bounded, self.slopes
        d, r = np.zeros(len(self.pull)), -np.ones(len(self.firsts))
        # The slacks of the cuts and then of the bounds, and their multipliers.
        slack = np.r_[self.errors, -self.least[bounded]] + 1.0
        price = 1 / slack
        best = self._judged(d, price[:cuts])
        for _ in range(STEPS):
            on_d = self.pull + price[:cuts] @ slopes - d
            on_d[bounded] += price[cuts:]
            on_r = 1 - self._by_group(price[:cuts])
            room = np.r_[self.errors + slopes @ d - r[self.group], (d - self.least)[bounded]]
            direction = self._directions(slack, price, on_d, on_r, room - slack)
            _, _, to_slack, to_price = direction(-slack * price)
            length, mean = _longest(slack, to_slack, price, to_price), slack @ price / len(slack)
            hoped = (slack + length * to_slack) @ (price + length * to_price) / len(slack)
            centre = mean * (hoped / mean) ** 3
            to_d, to_r, to_slack, to_price = direction(centre - slack * price - to_slack * to_price)
            if not (all_finite(to_d) and all_finite(to_price)):
                break
            length = TO_BOUNDARY * _longest(slack, to_slack, price, to_price)
            d, r = d + length * to_d, r + length * to_r
            slack, price = slack + length * to_slack, price + length * to_price
            snapped = np.maximum(d, self.least)
            is_held = bounded[price[cuts:] > slack[cuts:]]
            snapped[is_held] = self.least[is_held]
            new = self._judged(snapped, price[:cuts])
            primal = max(best, new, key=_value)
            dual = min(best, new, key=lambda step: step.most)
            best = Step(primal.d, primal.gain, dual.most, dual.weights)
            if best.most - _value(best) <= ACCURACY * best.most:
                break
        unit = self.unit
        return Step(best.d * unit, best.gain * unit * unit, best.most * unit * unit, best.weights)

    def _judged(self, d: Vector, weights: Vector) -> Step:
        weights = weights / self._by_group(weights)[self.group]
        lowest = min_by(self.group, self.errors + self.slopes @ d, len(self.firsts))
        slope = self.pull + weights @ self.slopes
        reply = np.maximum(slope, self.least)
        most = weights @ self.errors + reply @ (slope - reply / 2)
        return Step(d, float(self.pull @ d + lowest.sum()), float(most), weights)

    def _directions(
        self, slack: Vector, price: Vector, on_d: Vector, on_r: Vector, on_slack: Vector
    ) -> Callable[[Vector], tuple[Vector, Vector, Vector, Vector]]:
        """From the wanted change in each product of slack and price, Newton's direction."""
        cuts, bounded, ratio = len(self.group), self.bounded, price / slack
        diagonal = np.ones(len(on_d))
        diagonal[bounded] += ratio[cuts:]
        factored = self._in_prices if len(on_d) <= cuts else self._in_cuts
        solve = factored(diagonal, ratio[:cuts])

        def direction(products: Vector) -> tuple[Vector, Vector, Vector, Vector]:
            wanted, pull = products / price - on_slack, on_d.copy()
            pull[bounded] += (ratio * wanted)[cuts:]
            to_d, to_r, to_weights = solve(pull, on_r, wanted[:cuts])
            to_room = np.r_[self.slopes @ to_d - to_r[self.group], to_d[bounded]]
            to_price = np.r_[to_weights, (ratio * (wanted - to_room))[cuts:]]
            return to_d, to_r, to_room + on_slack, to_price

        return direction

    def _in_prices(self, diagonal: Vector, ratio: Vector) -> Solver:
        totals = self._by_group(ratio)
        means = self._by_group(ratio[:, None] * self.slopes) / totals[:, None]
        centred = self.slopes - means[self.group]
        factors = dgetrf(np.diag(diagonal) + centred.T @ (ratio[:, None] * centred))[:2]

        def solve(pull: Vector, on_r: Vector, wanted: Vector) -> tuple[Vector, Vector, Vector]:
            to_d = dgetrs(*factors, pull + (ratio * wanted) @ centred + on_r @ means)[0]
            to_r = means @ to_d + (on_r - self._by_group(ratio * wanted)) / totals
            return to_d, to_r, ratio * (wanted - self.slopes @ to_d + to_r[self.group])

        return solve

    def _in_cuts(self, diagonal: Vector, ratio: Vector) -> Solver:
        scaled, cuts = self.slopes / diagonal, len(ratio)
        member = 1.0 * (self.group[:, None] == np.arange(len(self.firsts)))
        gram, corner = scaled @ self.slopes.T + np.diag(1 / ratio), 0 * member.T @ member
        factors = dgetrf(np.block([[gram, -member], [member.T, corner]]))[:2]

        def solve(pull: Vector, on_r: Vector, wanted: Vector) -> tuple[Vector, Vector, Vector]:
            both = dgetrs(*factors, np.r_[wanted - scaled @ pull, on_r])[0]
            return (pull + both[:cuts] @ self.slopes) / diagonal, both[cuts:], both[:cuts]

        return solve


def _value(step: Step) -> float:
    return step.gain - float(step.d @ step.d) / 2


def _longest(slack: Vector, to_slack: Vector, price: Vector, to_price: Vector) -> float:
    return 1 / max(1.0, float(np.max(-to_slack / slack)), float(np.max(-to_price / price)))
