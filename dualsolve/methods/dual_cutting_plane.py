"""Cutting planes on the dual, which is Dantzig-Wolfe decomposition (Rockafellar 1976, (1.8)).

Each minimizer x of the Lagrangian gives the cut φ(y) <= f(x) + yᵀh(x). The master is written from
the other side: it mixes the minimizers found so far, and its prices are the next y. The mixture is
the primal point. Plain, y has a wide box round zero, which only keeps the first masters bounded.

Stabilized, it is a bundle method. To close a gap it has a proximal term. Where exact prices are
needed, as the optimality conditions need them, y stays in a box round the best so far instead.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from dualsolve.core.iterate import Goal, Iterate
from dualsolve.core.problem import Problem
from dualsolve.decomposition.bounding import Bounding
from dualsolve.decomposition.closing.bundle import Bundle, Master
from dualsolve.decomposition.closing.course import Climb, Climbing, Course
from dualsolve.decomposition.closing.planes import LinearMaster
from dualsolve.decomposition.closing.planning import objection
from dualsolve.decomposition.closing.summed import Trial
from dualsolve.decomposition.dual import DualFunction
from dualsolve.decomposition.mixture import Mixture, PriceBox
from dualsolve.linear.master import MASTER_TOLERANCE
from dualsolve.methods import multipliers
from dualsolve.methods.catalog import DualCuttingPlaneOptions
from dualsolve.search.ascent import DualPoint

__all__ = ["closing_iterates", "iterates", "objection"]


def iterates(
    problem: Problem, options: DualCuttingPlaneOptions, tolerance: float
) -> Iterator[Iterate]:
    bounding = Bounding(DualFunction(problem, options.keep, multipliers.solve), tolerance)
    here: DualPoint = bounding.last
    master = Mixture(bounding.dual, bounding.units, here.point)
    prices = PriceBox(here.y, here.value, bounding.units, options.stabilize)
    yield bounding.row(here, here.point.x, master=math.nan)
    while True:
        # 1. Add the cut of the last minimizer, and maximize over all the cuts.
        master.add(here.point.x)
        mixed, x = master.solve(prices.centre, prices.radius)
        # 2. Minimize the Lagrangian at the master's prices.
        last, here = here, bounding.evaluate(mixed.y)
        yield bounding.row(here, x, master=mixed.value)
        # 3. Stop when the cuts promise no more than is known, unless a box is the reason.
        noise = MASTER_TOLERANCE * max(abs(mixed.value), abs(here.point.f))
        is_exhausted = mixed.value - bounding.best.value <= noise or np.array_equal(last.y, here.y)
        is_done = is_exhausted and not mixed.is_held
        if bounding.is_held_by_box(x, is_done):
            here = bounding.restart_in_wider_box()
            prices.restart(here.y, here.value)
            continue
        bounding.halt_if_endless()
        if is_done:
            break
        prices.follow(here.y, here.value, mixed, is_exhausted)
    yield from bounding.conclude(x, options.finish, master=mixed.value)


def closing_iterates(
    problem: Problem, options: DualCuttingPlaneOptions, tolerance: float, goal: Goal
) -> Iterator[Iterate]:
    """Towards a feasible point and a bound that meet."""
    course = Course(problem, multipliers.solve, tolerance, goal)
    return course.iterates(
        options.keep, partial(_to_the_top, stabilize=options.stabilize), "master"
    )


def _to_the_top(climb: Climb, stabilize: bool) -> Climbing:
    trials: list[Trial] | None = []
    if stabilize:
        trials = yield from _cuts(climb, Bundle(climb.dual, climb.scales, climb.best))
    if trials is not None and (not stabilize or climb.needs_a_vertex):
        master = LinearMaster(climb.dual, climb.units, [climb.best, *trials], stabilize)
        trials = yield from _cuts(climb, master)
    return None if trials is None or climb.has_left_the_box(is_done=True) else trials


def _cuts(climb: Climb, master: Master) -> Climbing:
    while True:
        # 1. Maximize over the cuts, and minimize the Lagrangian at those prices.
        prices, value, promise, trials = master.propose(climb.slight)
        is_done = promise <= climb.slight
        master.add(climb.evaluate(prices, promise))
        yield climb.row(master=value)
        if is_done:
            return trials
        # 2. As the promise falls, seek a feasible point among the minimizers that are mixed.
        yield from climb.recovered(trials, promise, master=math.nan)
        if climb.has_left_the_box(is_done=False):
            return None
