"""One problem from many seeded starts, and the distinct local minima that they reach."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dualsolve.core import deadline
from dualsolve.core.arrays import Vector
from dualsolve.core.problem import Problem
from dualsolve.core.records import value_record
from dualsolve.many.parcels import Parcel
from dualsolve.many.workers import Workers, shares
from dualsolve.solving import driver
from dualsolve.solving.noise import Shown
from dualsolve.solving.request import Plan

SPREAD = 3.0  # of a start's size: how far a variable with a missing bound is thrown
SAME_POINT = 1e-3  # of each variable's size; a flat minimum is found only to a root of tol
WIDE = 1e6  # of a start's size: bounds further apart stand in for no bounds
FIRST_VARIABLES = 5  # that fit on a line


class Ending(NamedTuple):
    start: int
    status: str
    objective: float
    x: Vector
    shown: tuple[float, ...] = ()  # the objective and the first variables, with 0 for noise


@dataclass
class Minimum:
    """`start` is the first that reached it, counted from 0."""

    start: int
    objective: float
    x: Vector
    shown: tuple[float, ...]
    count: int = 1


@value_record
class Search:
    parcel: Parcel
    plan: Plan
    seconds: float | None
    seed: int

    def started(self, problem: Problem, k: int) -> Problem:
        """Start 0 is the file's. Each depends only on the seed and its own number."""
        if k == 0:
            return problem
        x, lower, upper = problem.within_bounds(problem.start), problem.lower, problem.upper
        size = np.maximum(1.0, np.abs(x))
        reach = np.where(upper - lower <= WIDE * size, np.inf, SPREAD * size)
        random = np.random.default_rng([self.seed, k])
        x = random.uniform(np.maximum(lower, x - reach), np.minimum(upper, x + reach))
        return problem.starting_from(x)

    def explore(self, share: range) -> list[Ending]:
        problem, endings = self.parcel.recompile(), []
        request = self.plan.request(problem.statement)
        for k in share:
            with deadline.time_limit(self.seconds):
                result = driver.run_or_interrupt(self.started(problem, k), request)
            assert result.solution
            shown = Shown(result.solution)
            first = shown.objective(result.objective) or 0.0, *shown.x[:FIRST_VARIABLES].tolist()
            objective = np.nan if result.objective is None else result.objective
            endings.append(Ending(k, result.status, objective, result.solution.x, first))
        return endings

    def minima(
        self, starts: int, sense: int, workers: Workers, report: Callable[[int, int], None]
    ) -> tuple[list[Minimum], Counter[str]]:
        """The best first, and how many starts ended in each status."""
        endings: list[Ending] = []
        with closing(workers.each(self.explore, shares(starts))) as finished:
            for share, found in finished:
                endings += found or [Ending(k, "error", np.nan, np.zeros(0)) for k in share]
                report(len(endings), starts)
        endings.sort(key=lambda ending: ending.start)
        minima: list[Minimum] = []
        for start, _, objective, x, shown in (each for each in endings if each.status == "optimal"):
            near = SAME_POINT * np.maximum(np.abs(x), 1.0)
            if same := next((m for m in minima if (np.abs(m.x - x) <= near).all()), None):
                same.count += 1
            else:
                minima.append(Minimum(start, objective, x, shown))
        minima.sort(key=lambda minimum: sense * minimum.objective)
        return minima, Counter(each.status for each in endings)
