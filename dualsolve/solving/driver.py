"""The one loop over a method's iterates: limits, history, the verdict, and the best point."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dualsolve.core import engines
from dualsolve.core.arrays import Vector, are_equal, every
from dualsolve.core.deadline import TimeIsUp, checkpoint, unlimited
from dualsolve.core.iterate import FINISH, Halt, Iterate
from dualsolve.core.problem import Problem, Statement
from dualsolve.core.starting import usable_start
from dualsolve.methods.catalog import DEFAULT_METHOD
from dualsolve.search.last_digits import with_last_digits
from dualsolve.solving.columns import CONSTRAINT, MULTIPLIER, VARIABLE, constraint_values, values_at
from dualsolve.solving.request import LAMBDIFY, Plan, Request, require_suitable
from dualsolve.solving.result import OBJECTIVE_VALUED, RESIDUALS, Result, Row, Solution
from dualsolve.verdict.explanations import SADDLE, explained
from dualsolve.verdict.judge import GIVING_UP, ONLY_LOCAL, Judge
from dualsolve.verdict.optimality import Assessment

HISTORY_SIZE = 100  # variables and constraints up to which each row keeps them
SADDLES_LEFT = 20
STANDSTILL = 5  # identical iterates in a row
DIVERGENCE = 1e12  # growth of the iterates beyond their start
FAILURES = (*GIVING_UP, "iteration_limit", "time_limit")

Watcher = Callable[[Statement, Row], None]


def _ending(stop: BaseException) -> Halt:
    if isinstance(stop, TimeIsUp):
        return Halt("time_limit", "the time limit was reached")
    return Halt("interrupted", "stopped by Ctrl-C")


def load_and_run(
    file: str, load: Callable[[], Problem], plan: Plan, watch: Watcher | None = None
) -> Result:
    """A run whose limits cover reading and compiling too."""
    began = time.perf_counter()
    try:
        problem = load()
        request = plan.request(problem.statement)
        require_suitable(request.method, problem)
    except (TimeIsUp, KeyboardInterrupt) as stop:
        ending, seconds = _ending(stop), {"compile": time.perf_counter() - began, "solve": 0.0}
        message = f"{ending.message} before the problem was compiled"
        return Result(
            Path(file).stem, plan.method or DEFAULT_METHOD, {}, ending.status, message, seconds
        )
    return _solve(problem, request, watch, time.perf_counter() - began)


def run(problem: Problem, request: Request, watch: Watcher | None = None) -> Result:
    with unlimited():
        require_suitable(request.method, problem)
    return _solve(problem, request, watch, 0.0)


def run_or_interrupt(problem: Problem, request: Request) -> Result:
    """For one run of many, where Ctrl-C must stop them all."""
    result = run(problem, request)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result


def _solve(
    problem: Problem, request: Request, watch: Watcher | None, compile_seconds: float
) -> Result:
    result = _unadvised(problem, request, watch, compile_seconds)
    if result.status not in FAILURES or request.method.name == DEFAULT_METHOD:
        return result
    from dualsolve.solving.advice import advised

    try:
        return advised(problem, request, result, _unadvised)
    except KeyboardInterrupt as stop:
        return replace(result, status="interrupted", message=_ending(stop).message)


def _unadvised(
    problem: Problem, request: Request, watch: Watcher | None = None, compile_seconds: float = 0.0
) -> Result:
    began, evaluations = time.perf_counter(), problem.functions.evaluations
    progress = _Run(problem, request, watch)
    with np.errstate(all="ignore"), engines.recorded() as used:
        try:
            ending = progress.to_the_end()
        except (TimeIsUp, KeyboardInterrupt) as stop:
            ending = _ending(stop)
        with unlimited():
            result = progress.result(ending)
    seconds = {"compile": compile_seconds, "solve": time.perf_counter() - began}
    evaluations = problem.functions.evaluations - evaluations
    if progress.evaluated is not problem:
        evaluations += progress.evaluated.functions.evaluations
        result = replace(result, evaluator=LAMBDIFY)
    return replace(result, seconds=seconds, evaluations=evaluations, engines=sorted(used))


def _is_same(one: Iterate, other: Iterate) -> bool:
    is_alike = are_equal(one.x, other.x) and are_equal(one.y, other.y)
    return is_alike and str(one.columns) == str(other.columns)  # NaN differs from itself


class _Run:
    def __init__(self, problem: Problem, request: Request, watch: Watcher | None) -> None:
        self.problem, self.request, self.watch = problem, request, watch
        self.statement, self.tolerance = problem.statement, request.tolerance
        self.n, self.m = self.statement.variables.size, self.statement.constraints.size
        self.rows: list[Row] = []
        is_local = not request.method.takes_integers
        self.judge = Judge(problem, request.tolerance, request.goal, is_local)
        self.closes_gap = self.judge.is_global and not is_local
        self.structure, self.evaluated = "", problem
        self.variant: str | None = None
        self.taken_over_at = 0  # the first row of a stage that follows a failure

    def to_the_end(self) -> Halt:
        problem = self.evaluated = self.request.evaluated(self.problem)
        start = usable_start(self.problem)
        first, *later = self.request.stages(problem)
        if refusal := self.judge.refusal(start):
            with suppress(Halt):  # from a watcher, which has nothing left to stop
                self.record(Iterate(start.x, problem.multipliers, point=start))
            return refusal
        problem = problem.starting_from(start.x, warm=problem.is_warm)
        if later:  # its answer is to be as good as theirs
            self.judge.demand_a_margin()
        ending = self.follow(problem, first)
        for options in later if self._has_failed(ending) else ():
            # It begins at the start again, so that it solves all that it would have solved alone.
            self.judge, self.taken_over_at = self.judge.anew(), len(self.rows)
            ending = self.follow(problem, options)
        return self.judge.reviewed(ending)

    def _has_failed(self, ending: Halt) -> bool:
        if ending.status == "iteration_limit":
            return self.request.iteration_limit is None
        return ending.status in (*GIVING_UP, "evaluation_error") and ending.message != ONLY_LOCAL

    def follow(self, problem: Problem, options: Any) -> Halt:
        """Draw the method's iterates until there is a reason to stop."""
        request, module = self.request, self.request.method.module
        self.variant = module.variant(problem, options) if request.method.variants else None
        try:
            if self.closes_gap:
                iterates = module.closing_iterates(problem, options, self.tolerance, request.goal)
                with closing(iterates):  # it may have workers
                    return self._drawn(problem, options, iterates)
            iterates = module.iterates(problem, options, self.tolerance)
            if self.taken_over_at:
                next(iterates)  # the start has its row already
            return self._drawn(problem, options, iterates)
        except Halt as halt:
            return halt

    def _drawn(self, problem: Problem, options: Any, iterates: Iterator[Iterate]) -> Halt:
        request, module = self.request, self.request.method.module
        limit = request.iteration_limit
        limit = self.taken_over_at + request.method.iteration_limit if limit is None else limit
        may_leave = getattr(module, "leaves_saddles", lambda _: False)(options)
        saddles, repeats, last = 0, 0, None
        far = DIVERGENCE * np.maximum(problem.units, np.abs(problem.start))
        while True:
            iterate = with_last_digits(problem, next(iterates), self.tolerance)
            found = self.record(iterate)
            verdict = self.judge.verdict(found, iterate.is_interim)
            if isinstance(verdict, Halt) and verdict.message == ONLY_LOCAL:
                verdict = self._by_weak_duality(found) or verdict
            if isinstance(verdict, Halt):
                return verdict
            if lower := verdict:
                saddles += 1
                if not may_leave or saddles > SADDLES_LEFT:
                    return Halt("stalled", SADDLE)
                restart = problem.starting_from(lower.x, found.y, warm=True)
                iterates = module.iterates(restart, options, self.tolerance)
                next(iterates)
                self.judge.best = None
            if len(self.rows) > limit:
                return Halt("iteration_limit", f"not solved in {limit:,} iterations")
            repeats = repeats + 1 if last and _is_same(iterate, last) else 0
            if repeats >= STANDSTILL and not may_leave:
                return Halt("stalled", "the iterates no longer change")
            if not may_leave and not every(np.abs(iterate.x) <= far):
                return Halt("diverged", "the iterates grow without bound")
            last = iterate
            checkpoint()

    def _by_weak_duality(self, found: Assessment) -> Halt | None:
        """Where the Lagrangian is convex at a solution's multipliers, they prove it global."""
        from dualsolve.decomposition.minimizers.balancing import WeakDuality

        every = np.ones(self.problem.m, dtype=bool)
        bound = WeakDuality(self.problem).bound(found.point, found.y, every)
        self.judge.bound.offer(Iterate(found.point.x, found.y, dual_bound=bound), found)
        verdict = self.judge.verdict(found)
        return verdict if isinstance(verdict, Halt) else None

    def record(self, iterate: Iterate) -> Assessment:
        found, sense = self.judge.hear(iterate), self.statement.sense
        self.structure = iterate.structure or self.structure
        point = self.problem.as_stated(found.point)
        cells: dict[str, float] = {"k": len(self.rows), "objective": sense * point.f + 0.0}
        if self.taken_over_at:  # every row has the columns of the first
            cells = dict.fromkeys(self.rows[0].cells, math.nan) | cells
        for name, value in iterate.columns.items():
            value = value if isinstance(value, int) else float(value)
            cells[name] = sense * value + 0.0 if name in OBJECTIVE_VALUED else value
        cells |= self.judge.residuals(found)
        if iterate.is_finish or self.taken_over_at:
            cells[FINISH] = True
        x, y = found.point.x, self.user_multipliers(found.y)
        if max(self.n, self.m) <= HISTORY_SIZE:
            # Some methods step outside the bounds; the table shows them as they are.
            if not are_equal(x[: self.n], iterate.x[: self.n]):
                point = self.problem.at(iterate.x)
                cells["objective"] = sense * point.f
            values = constraint_values(self.statement, point.c)
            row = Row(cells, iterate.x[: self.n] + 0.0, y, values, {}, iterate.cuts, self.variant)
        else:
            if self.closes_gap and found.feasibility > self.tolerance:
                cells["objective"] = math.nan  # there is no point yet, only the start
            vectors, followed = {VARIABLE: x, MULTIPLIER: y}, self.request.followed
            if any(each.kind == CONSTRAINT for each in followed):
                vectors[CONSTRAINT] = constraint_values(self.statement, point.c)
            chosen = values_at(followed, vectors)
            row = Row(cells, followed=chosen, variant=self.variant)
        self.rows.append(row)
        if self.watch:
            self.watch(self.statement, row)
        return found

    def user_multipliers(self, y: Vector) -> Vector:
        return np.asarray(self.statement.signs * y[: self.m] + 0.0)

    def result(self, ending: Halt) -> Result:
        problem, judge, n, sense = self.problem, self.judge, self.n, self.statement.sense
        found = judge.assessed(ending.witness) if ending.witness else judge.best
        found = found or judge.assessed(Iterate(problem.start, problem.multipliers))
        bound = judge.bound
        is_by_bound = self.closes_gap or ending.message == ONLY_LOCAL
        if self.closes_gap:
            y = bound.y if math.isfinite(bound.value) else found.y
            found = replace(found, y=y, z=np.zeros(problem.n))
        point = problem.as_stated(found.point)
        lacks_a_point = judge.is_global and found.feasibility > self.tolerance
        may_be_local = ending.status == "optimal" and not judge.is_global
        solution = Solution(
            self.statement,
            found.point.x[:n] + 0.0,
            point.c[: self.m],
            self.user_multipliers(found.y),
            found.z[:n],
            found,
            problem if may_be_local and not bound.closure(found) else None,
        )
        return Result(
            problem=self.statement.name,
            method=self.request.method.name,
            options=self.request.option_values,
            status=ending.status,
            message=ending.message
            if is_by_bound
            else explained(problem, found, ending, self.tolerance),
            seconds={},
            objective=None if lacks_a_point else sense * point.f + 0.0,
            dual_bound=sense * bound.value + 0.0 if math.isfinite(bound.value) else None,
            residuals=dict.fromkeys(RESIDUALS) | judge.residuals(found),
            iterations=max(0, len(self.rows) - 1),
            structure=self.structure,
            variant=self.variant,
            rows=self.rows,
            solution=solution,
        )
