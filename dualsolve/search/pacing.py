"""For a method whose steps are cheaper than judging them: how many go to a row, and its finish."""

from collections.abc import Iterator

from dualsolve.core.iterate import Iterate
from dualsolve.search.active_set import finish, natural_residual
from dualsolve.search.scaling import Scaled

SINGLE_STEPS = 50  # the first rows have one step each
STEPS_SHARE, MOST_STEPS = 0.1, 100  # a later one has this share of all that went before
FINISH_FROM = 1e-2  # the scaled residual from which the method has done the work
FIRST_FINISH, FINISH_SPACING = 20, 1.5  # steps; so that all the failed tries cost little


class Pace:
    def __init__(
        self,
        is_grouped: bool,
        may_finish: bool,
        tolerance: float,
        first_finish: float = FIRST_FINISH,
    ) -> None:
        self.is_grouped, self.may_finish, self.tolerance = is_grouped, may_finish, tolerance
        self.done, self._next_finish = 0, first_finish

    def next_steps(self, most: int = MOST_STEPS) -> int:
        is_single = self.done < SINGLE_STEPS or not self.is_grouped
        steps = 1 if is_single else min(most, int(STEPS_SHARE * self.done))
        self.done += steps
        return steps

    def finished(self, scaled: Scaled, row: Iterate) -> Iterator[Iterate]:
        """A marked row after this one, if it is time to try and Newton's steps converge."""
        if not (self.may_finish and self.done >= self._next_finish and scaled.problem.n):
            return
        problem, y = scaled.problem, scaled.y(row.y)
        point = problem.at(problem.within_bounds(scaled.x(row.x)))
        if not natural_residual(problem, point, y) <= FINISH_FROM:
            return
        self._next_finish = FINISH_SPACING * self.done
        if (end := finish(problem, point, y, self.tolerance)).point:
            steps = {"steps": end.steps} if "steps" in row.columns else {}
            yield scaled.finishing_row(end.point, end.y, **(row.columns | steps))
