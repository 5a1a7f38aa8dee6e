"""Subgradient ascent on the dual (Polyak 1969; Rockafellar 1976, §1).

    x ← a minimizer of f + yᵀh, to within ε;    h(x) is an ε-subgradient (1.13);    y ← y + t·h(x).

Polyak's step is t = (target - φ)/|h|². Without a target it aims a little above the best value so
far, and less high whenever that keeps failing. The primal point is the average of the x, weighted
by the steps; now and then it is replaced by the best mixture of itself and the last few.
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import count

from dualsolve.core.arrays import Vector, max_norm
from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Problem
from dualsolve.decomposition.bounding import Bounding, objection
from dualsolve.decomposition.dual import DualFunction
from dualsolve.decomposition.mixture import MOST_GROUPS, Mixture
from dualsolve.methods import multipliers
from dualsolve.methods.catalog import SubgradientOptions
from dualsolve.search.ascent import DualPoint, projected

__all__ = ["iterates", "objection"]

FIRST_AIM = 0.1  # of the first dual value's size
AIM_GROWTH, AIM_DECAY = 1.5, 0.5
PATIENCE = 20  # steps that miss the aim before it is lowered
LEAST_AIM = 1e-11  # relative; values can then no longer tell better from worse
RECENT_POINTS, RECENT_VALUES = 100, 10_000_000  # kept for a mixture, and made so often
FEW_GROUPS = 4  # keeps such a mixture about as cheap as the steps before it


class Aim:
    """How far above the best dual value Polyak's step aims."""

    def __init__(self, first: DualPoint) -> None:
        self.height = FIRST_AIM * max(abs(first.value), math.sqrt(first.gradient @ first.gradient))
        self.first_height, self.record, self.misses = self.height, first.value, 0

    def update(self, best: float) -> None:
        if best >= self.record + self.height / 2:
            self.height *= AIM_GROWTH if self.misses == 0 else 1.0
            self.record, self.misses = best, 0
            return
        self.misses += 1
        if self.misses >= PATIENCE:
            self.height, self.record, self.misses = AIM_DECAY * self.height, best, 0


def iterates(problem: Problem, options: SubgradientOptions, tolerance: float) -> Iterator[Iterate]:
    bounding = Bounding(DualFunction(problem, options.keep, multipliers.solve), tolerance)
    here, t = bounding.last, math.nan
    aim, average, weight = Aim(here), here.point.x, 0.0
    recent = deque([average], maxlen=min(RECENT_POINTS, 1 + RECENT_VALUES // problem.n))
    for k in count(1):
        yield bounding.row(here, average, step=t)
        t = _step(problem, options, k, here, bounding.best.value, aim)
        if bounding.starts_again(average, t == 0):
            here, aim = bounding.last, Aim(bounding.last)
            continue
        if t == 0:
            break
        # Later points count for more, or the first few would spoil the average for ever.
        weight += k * t
        average = average + k * t / weight * (here.point.x - average)
        bounding.dual.epsilon = options.epsilon / k**2
        here = bounding.at(projected(problem, here, here.y + t * here.gradient))
        aim.update(bounding.best.value)
        recent.append(here.point.x)
        if k % RECENT_POINTS == 0:
            average = _mixed(bounding, [*recent, average], FEW_GROUPS)
    yield from bounding.conclude(_mixed(bounding, [*recent, average], MOST_GROUPS), step=t)


def _mixed(bounding: Bounding, points: list[Vector], groups: int) -> Vector:
    """Polyak's steps can shrink too fast for an average to settle; the master's weights do not."""
    if bounding.problem.integer.any():
        return points[-1]
    mixture = Mixture(bounding.dual, bounding.last.point, groups)
    for x in points:
        mixture.add(x)
    return mixture.solve(bounding.best.y, 1 + max_norm(bounding.best.y)).x


def _step(
    problem: Problem, options: SubgradientOptions, k: int, here: DualPoint, best: float, aim: Aim
) -> float:
    """Zero when there is nothing more to gain."""
    length = math.sqrt(here.gradient @ here.gradient)
    if length == 0:
        return 0.0
    if options.step == "diminishing":
        return options.scale / (math.sqrt(k) * max(length, 1.0))
    if options.step != "polyak":
        return float(options.step)
    target = (
        best + aim.height if options.target is None else problem.statement.sense * options.target
    )
    is_reached = target - best <= LEAST_AIM * max(abs(best), aim.first_height)
    return 0.0 if is_reached else (target - here.value) / length**2
