"""Subgradient ascent on the dual (Polyak 1969; Rockafellar 1976, §1).

    x ← a minimizer of f + yᵀh, to within ε;    h(x) is an ε-subgradient (1.13);    y ← y + t·h(x).

Polyak's step is t = (target - φ)/|h|². Without a target it aims a little above the best value so
far, and less high whenever that keeps failing. The primal point is the average of the x, weighted
by the steps; now and then it is replaced by the best mixture of itself and the last few.
"""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import count

from dualsolve.core.arrays import Vector
from dualsolve.core.iterate import Goal, Halt, Iterate
from dualsolve.core.problem import Problem
from dualsolve.decomposition.bounding import Bounding
from dualsolve.decomposition.closing.course import Climb, Climbing, Course
from dualsolve.decomposition.closing.planning import objection
from dualsolve.decomposition.closing.summed import Trial
from dualsolve.decomposition.dual import DualFunction
from dualsolve.decomposition.mixture import MOST_GROUPS, Mixture
from dualsolve.methods import multipliers
from dualsolve.methods.catalog import SubgradientOptions
from dualsolve.search.ascent import DualPoint, projected

__all__ = ["closing_iterates", "iterates", "objection"]

FIRST_AIM = 0.1  # of the first dual value's size
AIM_GROWTH, AIM_DECAY = 1.5, 0.5
PATIENCE = 20  # steps that miss the aim before it is lowered
LEAST_AIM = 1e-11  # relative; values can then no longer tell better from worse
RECENT_POINTS, RECENT_VALUES = 100, 10_000_000  # kept for a mixture, and made so often
RECENT_TRIALS = 40  # among which a feasible point is sought, to close a gap
FEW_GROUPS = 4  # keeps such a mixture about as cheap as the steps before it


class Aim:
    """How far above the best dual value Polyak's step aims."""

    def __init__(self, first: DualPoint | Trial, prices: Vector) -> None:
        worth = prices * first.gradient
        self.height = FIRST_AIM * max(abs(first.value), math.sqrt(worth @ worth))
        self.first_height, self.record, self.misses = self.height, first.value, 0

    def update(self, best: float) -> None:
        if best >= self.record + self.height / 2:
            self.height *= AIM_GROWTH if self.misses == 0 else 1.0
            self.record, self.misses = best, 0
            return
        self.misses += 1
        if self.misses >= PATIENCE:
            self.height, self.record, self.misses = AIM_DECAY * self.height, best, 0


class Average:
    """The primal point: the minimizers, weighted by their steps."""

    def __init__(self, bounding: Bounding) -> None:
        self.bounding, self.x, self.weight = bounding, bounding.last.point.x, 0.0
        self.recent = deque([self.x], maxlen=min(RECENT_POINTS, 1 + RECENT_VALUES // len(self.x)))

    def add(self, x: Vector, weight: float) -> None:
        self.weight += weight
        self.x = self.x + weight / self.weight * (x - self.x)

    def remix(self, groups: int) -> None:
        """Polyak's steps can shrink too fast for an average to settle, so a master weighs anew."""
        bounding = self.bounding
        with suppress(Halt):  # if the master fails, the average stands
            master = Mixture(bounding.dual, bounding.units, bounding.last.point, groups)
            for x in (*self.recent, self.x):
                master.add(x)
            self.x = master.solve(bounding.best.y, 1 + bounding.units.size_of(bounding.best.y))[1]


def iterates(problem: Problem, options: SubgradientOptions, tolerance: float) -> Iterator[Iterate]:
    bounding = Bounding(DualFunction(problem, options.keep, multipliers.solve), tolerance)
    here: DualPoint = bounding.last
    aim, average, t = Aim(here, bounding.units.prices), Average(bounding), math.nan
    for k in count(1):
        yield bounding.row(here, average.x, step=t)
        # 1. Choose the step. None is left at the top, unless the box on x is the reason.
        t = _step(problem, options, k, here, bounding.best.value, aim)
        if bounding.is_held_by_box(average.x, is_done=t == 0):
            here = bounding.restart_in_wider_box()
            aim = Aim(here, bounding.units.prices)
            continue
        bounding.halt_if_endless()
        if t == 0:
            break
        # 2. Average. Later points count for more, or the first few would spoil it for ever.
        average.add(here.point.x, k * t)
        # 3. Step along the subgradient, and minimize the Lagrangian there to within ε/k².
        y = projected(problem, here, here.y + t * here.gradient)
        here = bounding.evaluate(y, options.epsilon / k**2)
        aim.update(bounding.best.value)
        average.recent.append(here.point.x)
        if k % RECENT_POINTS == 0 and not options.textbook:
            average.remix(FEW_GROUPS)
    if not options.textbook:
        average.remix(MOST_GROUPS)
    yield from bounding.conclude(average.x, options.finish, step=t)


def closing_iterates(
    problem: Problem, options: SubgradientOptions, tolerance: float, goal: Goal
) -> Iterator[Iterate]:
    """Towards a feasible point and a bound that meet. Points are sought among recent minimizers."""
    course = Course(problem, multipliers.solve, tolerance, goal)
    return course.iterates(options.keep, partial(_steps, options=options), "step")


def _steps(climb: Climb, options: SubgradientOptions) -> Climbing:
    here, dual, recent = climb.best, climb.dual, deque[Trial](maxlen=RECENT_TRIALS)
    aim = Aim(here, climb.units.prices[dual.priced])
    for k in count(1):
        t = _step(climb.problem, options, k, here, climb.best.value, aim)
        is_done = t == 0 or (options.target is None and aim.height <= climb.slight)
        if climb.has_left_the_box(is_done):
            return None
        if is_done:
            break
        prices = here.prices + t * here.gradient
        # The price of an inequality stops at zero.
        prices[(dual.lower < dual.upper) & (prices * here.prices < 0)] = 0.0
        here = climb.evaluate(dual.with_right_signs(prices), aim.height)
        aim.update(climb.best.value)
        recent.appendleft(here)
        yield climb.row(step=t)
        yield from climb.recovered(list(recent), aim.height, step=math.nan)
    return list(recent)


def _step(
    problem: Problem,
    options: SubgradientOptions,
    k: int,
    here: DualPoint | Trial,
    best: float,
    aim: Aim,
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
