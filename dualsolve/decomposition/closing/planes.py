"""The linear master on the sums: plain cuts, or cuts in a box, whose vertices are exact."""

import numpy as np

from dualsolve.decomposition.closing.bundle import Proposal
from dualsolve.decomposition.closing.summed import SummedDual, Trial
from dualsolve.decomposition.mixture import Planes, PriceBox
from dualsolve.decomposition.units import Units


class LinearMaster:
    def __init__(
        self, dual: SummedDual, units: Units, trials: list[Trial], stabilize: bool
    ) -> None:
        """The first trial is the best."""
        self.dual, self.origin, self.best = dual, trials[0], trials[0].value
        f, c = float(self.origin.costs.sum()), self.origin.rows.sum(axis=0)
        self.planes = Planes(dual.problem, dual.priced, units, f, c, dual.groups)
        self.box = PriceBox(dual.multipliers(self.origin.prices), self.best, units, stabilize)
        self.trials: list[Trial] = []
        for trial in trials:
            self._add_cuts(trial)

    def _add_cuts(self, trial: Trial) -> None:
        self.planes.add(trial.costs - self.origin.costs, trial.rows - self.origin.rows)
        self.trials.append(trial)

    def propose(self, slight: float) -> Proposal:
        self.mixed = mixed = self.planes.solve(self.box.centre, self.box.radius)
        prices, weights = mixed.y[self.dual.priced], mixed.weights.sum(axis=1)
        is_repeated = np.array_equal(prices, self.trials[-1].prices)
        self.is_exhausted = mixed.value - self.best <= slight or is_repeated
        promise = 0.0 if self.is_exhausted else mixed.value - self.best
        used = np.argsort(-weights)[: np.count_nonzero(weights > 0)]
        trials = [self.trials[k] for k in used.tolist()]
        return Proposal(prices, mixed.value, np.inf if mixed.is_held else promise, trials)

    def add(self, trial: Trial) -> None:
        self._add_cuts(trial)
        self.best = max(self.best, trial.value)
        self.box.follow(self.mixed.y, trial.value, self.mixed, self.is_exhausted)
