"""The rows of the default method's table."""

from collections.abc import Iterator
from dataclasses import replace

from dualsolve.core.arrays import Vector
from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Point
from dualsolve.search.active_set import finish
from dualsolve.search.newton import Minimizer
from dualsolve.search.scaling import Scaled

STEPS_PER_ROW = 50  # a long subproblem still shows its progress


def columns(c: float, barrier: float, steps: int) -> dict[str, float]:
    return {"c": c, "barrier": barrier, "steps": steps}


class Rows:
    """Each is in the user's units, and counts the Newton steps since the last."""

    def __init__(self, scaled: Scaled, newton: Minimizer, may_finish: bool) -> None:
        self.scaled, self.newton, self.may_finish = scaled, newton, may_finish

    def current(self) -> Iterate:
        state = self.newton.state
        return self._row(state.point, state.w, self.newton.goal.mu)

    def interim(self) -> Iterate:
        return replace(self.current(), is_interim=True)

    def finished(self, tolerance: float) -> Iterator[Iterate]:
        """The row of Newton's steps on the active set, if they converge."""
        if not self.may_finish:
            return
        newton = self.newton
        end = finish(newton.problem, newton.state.point, newton.state.w, tolerance)
        newton.steps += end.steps
        if end.point:
            yield replace(self._row(end.point, end.y, barrier=0.0), is_finish=True)

    def _row(self, point: Point, y: Vector, barrier: float) -> Iterate:
        steps, self.newton.steps = self.newton.steps, 0
        return self.scaled.iterate(point, y, **columns(self.newton.goal.c, barrier, steps))
