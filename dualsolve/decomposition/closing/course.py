"""What the two methods for a dual with kinks share, where they are to close a gap."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import closing

import numpy as np

from dualsolve.core import engines
from dualsolve.core.arrays import Indices, Vector, all_finite, max_norm
from dualsolve.core.deadline import TimeIsUp
from dualsolve.core.errors import Place, ProblemError
from dualsolve.core.iterate import Goal, Halt, Iterate, LowerBound
from dualsolve.core.problem import Problem
from dualsolve.core.starting import irregular
from dualsolve.decomposition import splitting
from dualsolve.decomposition.box import Box
from dualsolve.decomposition.closing.crew import Crew
from dualsolve.decomposition.closing.planning import prepared
from dualsolve.decomposition.closing.summed import GROUPED_ROWS, Evaluated, SummedDual, Trial
from dualsolve.decomposition.effects import scales_of
from dualsolve.decomposition.minimizers import choice
from dualsolve.decomposition.minimizers.balancing import WeakDuality
from dualsolve.decomposition.minimizers.kinds import Way, kinds_of
from dualsolve.decomposition.nesting import InnerSolver
from dualsolve.decomposition.rays import RaySearch
from dualsolve.decomposition.recovery.incumbent import Incumbent
from dualsolve.decomposition.recovery.ladder import Effort, Recovery
from dualsolve.decomposition.structure import Structure
from dualsolve.decomposition.units import Units
from dualsolve.verdict.bounds import agrees, higher
from dualsolve.verdict.certificates import integer_offset, rounded_up

FOR_BLOCKS, FOR_MASTER = 0.1, 0.01  # shares of the wanted gap that each may leave
OF_PROMISE = 0.05  # and the share of the master's promise that the blocks may leave before that
RESOLVED = 1e-12  # of a value's terms: a smaller promise is rounding
FIRST_TRY, NEXT_TRY = 1e-3, 0.2  # a point is sought at this relative promise, and as it falls so
NEAR_THE_TOP = 0.1  # of the wanted gap: the promise from which it is sought thoroughly
FIRST_GLANCE = 0.03  # and in haste at this, so that a run which is stopped has one
FIRST_ROUNDS = 40  # and after so many rounds, and twice as many, while none is known
SUSPECT, HOPELESS = 100.0, 1e13  # times the prices' likely size: to seek a ray, and to give up
NOISES, NOISY_TRIALS = (
    (0.003, 0.03, 0.3, 1.0, 3.0),
    8,
)  # relative changes of price that give other points
SHOWN = 100  # variables, up to which a row shows the blocks' minimizer for want of a feasible point


# It returns the trials that are mixed at the top, or None if it has to begin again.
Climbing = Generator[Iterate, None, list[Trial] | None]
Ascent = Callable[["Climb"], Climbing]


def _blame(problem: Problem, variables: Indices) -> str:
    names, is_endless = problem.statement.variables, np.isinf(problem.upper - problem.lower)
    endless = variables[is_endless[variables] & (variables < names.size)]
    mend = f"; give bounds to {names.mention(endless)}" if len(endless) else ""
    return f"the block of {names.mention(variables)}{mend}"


class Course:
    """One run: the best point and bound, over each split that is tried."""

    def __init__(self, problem: Problem, inner: InnerSolver, tolerance: float, goal: Goal) -> None:
        self.stated, self.problem = problem, prepared(problem, goal)
        self.inner, self.tolerance, self.goal = inner, tolerance, goal
        self.incumbent = Incumbent(problem, tolerance)
        self.crew = Crew(goal, Course, inner, type(problem.functions))
        self.offset = integer_offset(problem) if goal.may_tighten else None
        self.bound: LowerBound | None = None
        self.unproven = np.zeros(0, dtype=np.intp)
        self.is_at_the_top = True  # of every split so far, by a proven value
        self.is_cut_short = False  # some block's search, by the time limit

    def iterates(
        self, keep: tuple[str, ...] | None, ascend: Ascent, column: str
    ) -> Iterator[Iterate]:
        """`ascend` is the method, and `column` its own in the table. It ends by raising Halt."""
        splits = splitting.splits(self.problem, keep, self.goal.may_tighten)
        with closing(self.crew):
            for k, structure in enumerate(splits):
                try:
                    yield from self._climbed(Climb(self, structure), ascend, {column: math.nan})
                except (Halt, ProblemError) as stop:
                    if k == 0 or (isinstance(stop, Halt) and stop.status == "infeasible"):
                        raise  # the failure of a second try takes nothing from the first
        if self.is_cut_short:
            raise TimeIsUp
        raise self.ending()

    def _climbed(
        self, climb: "Climb", ascend: Ascent, blank: dict[str, float]
    ) -> Iterator[Iterate]:
        yield from climb.opening(**blank)
        trials: list[Trial] | None = None if climb.is_worthwhile else []
        while trials is None:
            trials = yield from ascend(climb)
        while not (climb.is_worthwhile or climb.is_local) and climb.has_left_the_box(is_done=True):
            yield climb.row(**blank)  # with no prices to move, only a wider box can do better
        yield from climb.last_efforts(trials, **blank)
        self.is_at_the_top = climb.is_proven

    def ending(self) -> Halt:
        point, bound = self.incumbent.best, self.bound
        if not bound and len(self.unproven):
            block = _blame(self.problem, self.unproven)
            return Halt("stalled", f"there is no bound, since none is proven for {block}")
        if not (bound and self.is_at_the_top):
            return Halt("stalled", "the blocks' minima are not proven at the best prices")
        if point is None:
            kind = "integer point" if self.problem.integer.any() else "point"
            return Halt("duality_gap", f"no feasible {kind} was found, only the bound")
        if agrees(bound, point.f, point):
            return Halt("stalled", "what is left of the gap may be only rounding")
        gap = point.f - bound.value
        return Halt("duality_gap", f"the best point found is within {gap:.6g} of the dual value")


class Climb:
    """The dual function of one split, as a method meets it."""

    def __init__(self, course: Course, structure: Structure) -> None:
        self.course, self.structure, problem = course, structure, course.problem
        self.problem, kinds = problem, kinds_of(problem, structure, is_global=True)
        if reason := choice.objection(kinds):
            raise Place(problem.statement.place.file).error(reason)
        self.account = splitting.account(problem, structure, kinds)
        self.is_local = any(way is Way.LOCAL for _, way in kinds)
        if any(way in (Way.HIGHS, Way.TANGENTS) for _, way in kinds):
            engines.note_use(engines.HIGHS)  # it may run only on the workers
        self.dual = SummedDual(problem, structure, kinds, course.inner, course.crew)
        self.scales, self.units = scales_of(problem, self.dual.priced), Units(problem)
        self.rays = RaySearch(problem, structure, course.inner, self.units, course.tolerance)
        self.recovery = Recovery(
            problem, structure, self.dual.group, self.scales, course.incumbent, course.inner
        )
        self.box, self.shown = Box(problem), course.stated.at(course.stated.start)
        self.highest: LowerBound | None = None
        self.first_prices = self.dual.with_right_signs(problem.multipliers[self.dual.priced])
        self._begin(self.first_prices)

    def _begin(self, prices: Vector) -> None:
        self.rounds, self.next_round, self.next_promise = 0, FIRST_ROUNDS, math.inf
        self.next_glance = FIRST_GLANCE if self.problem.n > SHOWN else 0.0
        self.best = self.last = self._minimum(prices, FIRST_TRY * self.scales.objective)

    @property
    def wanted(self) -> float:
        """The absolute gap that would end the run."""
        goal = self.course.goal
        relative = self.course.tolerance if goal.gap is None else goal.gap
        return max(relative * abs(self.best.value), goal.abs_gap or 0.0)

    @property
    def slight(self) -> float:
        """A promise that is not worth another round."""
        return max(FOR_MASTER * self.wanted, RESOLVED * self.best.size)

    @property
    def is_worthwhile(self) -> bool:
        """Whether other prices could prove more."""
        has_prices = np.isfinite(np.fmin(np.abs(self.dual.lower), np.abs(self.dual.upper))).any()
        return bool(has_prices) and not self.is_local

    @property
    def needs_a_vertex(self) -> bool:
        """Prices that are only nearly right prove nothing at the edge of the dual's domain."""
        is_exact = self.course.goal.gap is None or self.box.is_artificial
        return is_exact and len(self.dual.priced) <= GROUPED_ROWS

    @property
    def is_proven(self) -> bool:
        allowed = 2 * FOR_BLOCKS * self.wanted + self.course.tolerance * self.best.size
        allowed += RESOLVED * self.highest.size if self.highest else 0.0
        return self.highest is not None and self.best.value - self.highest.value <= allowed

    def _minimum(self, prices: Vector, epsilon: float) -> Trial:
        """If the Lagrangian has no minimum, it is given one by a box round the start."""
        course, is_small = self.course, self.problem.statement.variables.size <= SHOWN
        epsilon = 0.0 if is_small else epsilon
        while not isinstance(found := self.dual(prices, self.box.radius, epsilon), Evaluated):
            if self.box.is_largest or all_finite(self.problem.upper - self.problem.lower):
                raise Halt("stalled", f"no minimum is found for {_blame(self.problem, found)}")
            self.box = self.box.next()
        course.is_cut_short |= found.is_cut_short
        trial, best = found.trial, course.incumbent.best
        self.highest, course.bound = (higher(b, found.bound) for b in (self.highest, course.bound))
        if course.bound and course.offset is not None:
            course.bound = rounded_up(course.bound, course.offset)
        course.unproven = course.unproven if len(course.unproven) else found.unproven
        c = trial.rows.sum(axis=0)
        is_better = not best or trial.costs.sum() < best.f
        if is_small or (is_better and ((self.dual.lower <= c) & (c <= self.dual.upper)).all()):
            point = course.incumbent.consider(*self.dual.points([trial]))
            self.shown = point if is_small else self.shown
        return trial

    def evaluate(self, prices: Vector, promise: float = 0.0) -> Trial:
        """The blocks need be no more exact than a share of what the master hopes to gain."""
        promise = min(promise, self.best.size)
        self.last = self._minimum(prices, max(FOR_BLOCKS * self.wanted, OF_PROMISE * promise))
        self.rounds += 1
        if self.last.value > self.best.value or np.array_equal(prices, self.best.prices):
            self.best = self.last
        return self.last

    def row(self, **columns: float) -> Iterate:
        course, y = self.course, self.dual.multipliers(self.last.prices)
        point, bound = course.incumbent.best or self.shown, course.bound
        cells = {"dual": self.last.value, "bound": bound.value if bound else math.nan, **columns}
        return Iterate(point.x, y, cells, bound, self.account, point)

    def opening(self, **columns: float) -> Iterator[Iterate]:
        """Where a split promises little, a local solution gives a point and the first prices."""
        yield self.row(**columns)
        is_tied = self.is_local or splitting.is_tied(self.problem, self.structure)
        if is_tied and len(self.dual.priced) and not self.problem.integer.any():
            self.recovery.polish_whole(self.problem.start)
            yield from self._after_polish(columns)

    def recovered(self, trials: list[Trial], promise: float, **columns: float) -> Iterator[Iterate]:
        """Rows for the better points that these trials lead to, if it is time to seek them."""
        first = max(self.wanted, FIRST_TRY * abs(self.best.value))
        is_overdue = self.rounds >= self.next_round and not self.course.incumbent.best
        if not (promise <= min(first, self.next_promise) or is_overdue):
            if first / NEXT_TRY < promise <= self.next_glance * abs(self.best.value):
                self.next_glance = NEXT_TRY * promise / abs(self.best.value)
                yield from self._recover([self.best, *trials], promise, columns, Effort.GLANCE)
            return
        self.next_promise = min(self.next_promise, NEXT_TRY * promise)
        is_late = is_overdue and self.rounds >= 2 * FIRST_ROUNDS
        effort = (
            Effort.THOROUGH if is_late or promise <= NEAR_THE_TOP * self.wanted else Effort.USUAL
        )
        self.next_round = 2 * self.rounds
        yield from self._recover([self.best, *trials], promise, columns, effort)

    def _recover(
        self,
        trials: list[Trial],
        promise: float,
        columns: dict[str, float],
        effort: Effort = Effort.THOROUGH,
    ) -> Iterator[Iterate]:
        trials = list({trial.order.key: trial for trial in trials}.values())
        points = self.dual.points(trials[: self.recovery.most_points])
        if not promise and (best := self.course.incumbent.best):
            points.append(best.x)
        allowed = max(self.wanted, promise)
        for _ in self.recovery.improvements(points, self.best.prices, allowed, effort):
            yield self.row(**columns)
        yield from self._after_polish(columns)

    def _after_polish(self, columns: dict[str, float]) -> Iterator[Iterate]:
        """Where there is no duality gap, the multipliers of a solution prove it."""
        solution, problem, course = self.recovery.take_solution(), self.problem, self.course
        if not solution or problem.integer.any():
            return
        if problem.is_convex_problem:
            every = np.ones(problem.m, dtype=bool)
            bound = WeakDuality(course.stated).bound(
                course.stated.at(solution[0]), solution[1], every
            )
            course.bound = higher(course.bound, bound)
        self.evaluate(self.dual.with_right_signs(solution[1][self.dual.priced]))
        yield self.row(**columns)

    def last_efforts(self, trials: list[Trial], **columns: float) -> Iterator[Iterate]:
        """At the top of the dual. Ties between minimizers break otherwise a little way off."""
        best = self.evaluate(self.best.prices)
        yield self.row(**columns)
        yield from self._recover([best, *trials], 0.0, columns)
        for k, noise in enumerate(NOISES if len(best.prices) and not self.is_local else ()):
            if noise >= 1 and self.course.incumbent.best and self.problem.n > SHOWN:
                break
            size = np.maximum(np.abs(best.prices), min(1.0, noise) * self.scales.prices)
            for seed in range(k * NOISY_TRIALS, (k + 1) * NOISY_TRIALS):
                shift = noise * size * irregular(len(size), seed // 2) * (-1) ** seed
                prices = self.dual.with_right_signs(best.prices + shift)
                trials = [self._minimum(prices, self.wanted), *trials]
            yield from self._recover([best, *trials], 0.0, columns)
        self.last = self.best
        yield self.row(**columns)

    def has_left_the_box(self, is_done: bool) -> bool:
        """Widen the box on x and begin anew, if it is what ends the climb or makes it endless."""
        size, ray = max_norm(self.last.prices / self.scales.prices), None
        y = self.dual.multipliers(self.last.prices)
        is_suspect = size > SUSPECT and (self.box.is_artificial or not self.course.incumbent.best)
        if is_suspect and self.rays.is_due(y):
            ray = self.rays.search(y, self.dual.points([self.last])[0], self.box)
        if ray and ray.is_proof:
            raise self.rays.verdict(ray)
        is_endless = bool(ray) or (size > HOPELESS and self.last.is_boxed_in)
        if size > HOPELESS and not is_endless:
            raise Halt("diverged", "the multipliers grow without bound")
        if not (is_endless or (is_done and self.best.is_boxed_in and not self.is_proven)):
            return False
        if self.box.is_largest:
            raise Halt("diverged", "the solution lies beyond every box; it may be unbounded")
        self.box = self.box.next()
        self.rays.forget()
        self._begin(self.first_prices if is_endless else self.best.prices)
        return True
