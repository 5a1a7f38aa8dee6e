"""θ for a Lagrangian that is not convex enough, in stages.

Each adds ε|x - centre|²/2 to f, as (27) does to a linear program, with the centre where the last
one ended. ε is zero wherever the Lagrangian is convex and well conditioned by itself.
"""

import math
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dualsolve.core.arrays import Vector, all_finite, max_norm
from dualsolve.core.iterate import Halt, Iterate
from dualsolve.core.problem import Point
from dualsolve.core.wrappers import Proximal, ProximalPoint
from dualsolve.linear.eigenvalues import least_eigenvalue
from dualsolve.methods.exact_penalty.theta import GAMMA_MARGIN, NO_CURVATURE, Theta
from dualsolve.search.ascent import ROUGH_SEARCH, Ascent, DualPoint, Unbounded
from dualsolve.search.pacing import Pace
from dualsolve.search.scaling import Scaled

# The least eigenvalue that a stage is given. The scaled Hessian has a diagonal of about 1.
FIRST_FLOOR, LEAST_FLOOR, MOST_FLOOR = 0.3, 1e-4, 1e10
FLOOR_DECAY, FLOOR_GROWTH = 0.5, 4.0  # after a stage that did well, and one that failed
CONDITIONING = 0.03  # of the Hessian's largest entry; θ is conditioned as the square of L
STAGE_GAIN = 0.1  # of its first gradient: what a stage may leave
STAGE_STEPS, STEPS_PER_UNKNOWN, MOST_STEPS = 20, 2, 300
EDGE = 0.9  # of the reach, which is x's own size: from here the sampled curvature is in doubt


def iterates(scaled: Scaled, pace: Pace) -> Iterator[Iterate]:
    problem, floor = scaled.problem, FIRST_FLOOR
    stage = _Stage(scaled, np.r_[problem.start, problem.multipliers, np.zeros(problem.n)])
    here = stage.begin(floor)
    if here is None:
        yield Iterate(scaled.original.start, scaled.original.multipliers, stage.columns(math.nan))
        raise Halt("evaluation_error", NO_CURVATURE)
    yield stage.row(here)
    while here and floor < MOST_FLOOR:
        end, has_gained = yield from stage.climb(here, pace)
        if end is here or not stage.is_convex_at(end):
            floor = FLOOR_GROWTH * stage.rho
        else:
            stage.v = end.y
            floor = max(LEAST_FLOOR, FLOOR_DECAY * floor) if has_gained else floor
        here = stage.begin(floor)
    raise Halt("stalled", "θ can be raised no further, at a point that is no solution")


class _Stage:
    """`v` is where it starts: x, the rows' multipliers, then the bounds'."""

    def __init__(self, scaled: Scaled, v: Vector) -> None:
        self.scaled, self.problem, self.v = scaled, scaled.problem, v
        self.functions = Proximal(self.problem.functions, self.problem.start, math.inf)
        self.theta = Theta(replace(self.problem, functions=self.functions), math.nan)
        self.epsilon = self.rho = math.nan

    def begin(self, floor: float) -> DualPoint | None:
        problem = self.problem
        x, y, _ = np.split(self.v, [problem.n, problem.n + problem.m])
        least, largest = self._curvature(problem.at(x), y)
        if math.isnan(least):
            return None
        self.rho = max(least, -least, floor, CONDITIONING * largest)
        self.epsilon, self.theta.gamma = self.rho - least, GAMMA_MARGIN / self.rho
        self.functions.centre, self.functions.c = x, 1 / self.epsilon if self.epsilon else math.inf
        self.reach = np.maximum(problem.units, np.abs(x))
        return self.theta(self.v)

    def _curvature(self, point: Point, y: Vector) -> tuple[float, float]:
        if not all_finite(hessian := point.hessian(y)):
            return math.nan, math.nan
        pattern = self.problem.functions.hessian
        return least_eigenvalue(pattern, hessian, may_be_low=True), max_norm(hessian)

    def _distance(self, v: Vector) -> float:
        return max_norm((v[: self.problem.n] - self.functions.centre) / self.reach)

    def is_convex_at(self, end: DualPoint) -> bool:
        if self._distance(end.y) < EDGE:
            return True
        least, _ = self._curvature(_own(end), end.multipliers)
        return least + self.epsilon > 1 / self.theta.gamma

    def climb(
        self, here: DualPoint, pace: Pace
    ) -> Generator[Iterate, None, tuple[DualPoint, bool]]:
        """It returns the last point, and whether the gradient fell as far as it should."""

        def within_reach(v: Vector, _: Vector | None) -> DualPoint | None:
            return self.theta(v) if self._distance(v) <= 1 else None

        ascent = Ascent(self.theta.signs, within_reach, "bfgs", np.ones(len(self.v), dtype=bool))
        ascent.accuracy, enough = ROUGH_SEARCH, STAGE_GAIN * np.linalg.norm(here.gradient)
        with suppress(Unbounded):
            for _ in range(min(MOST_STEPS, STAGE_STEPS + STEPS_PER_UNKNOWN * len(self.v))):
                if (found := ascent.advance(here)) is None:
                    return here, True
                yield (row := self.row(here := found))
                pace.next_steps()
                yield from pace.finished(self.scaled, row)
                if self._distance(here.y) >= EDGE:
                    break
                if np.linalg.norm(here.gradient) <= enough:
                    return here, True
        return here, False

    def columns(self, theta: float) -> dict[str, float]:
        value = theta / self.scaled.f_factor
        return {"theta": value, "gamma": self.theta.gamma, "epsilon": self.epsilon}

    def row(self, here: DualPoint) -> Iterate:
        return self.scaled.iterate(_own(here), here.multipliers, **self.columns(here.value))


def _own(here: DualPoint) -> Point:
    """The point without the ε term."""
    assert isinstance(here.point, ProximalPoint)
    return here.point.inner
