"""Where the safeguarded method starts, and where it starts again when it is stuck."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.iterate import Halt, Iterate
from dualsolve.core.problem import Point, Problem
from dualsolve.core.starting import PUSH
from dualsolve.methods.catalog import MultipliersOptions
from dualsolve.methods.multipliers import safeguarded
from dualsolve.methods.multipliers.rows import Rows, columns
from dualsolve.methods.multipliers.safeguarded import Ending
from dualsolve.methods.multipliers.safeguards import Patience
from dualsolve.methods.multipliers.schedule import USEFUL_PENALTY, first_barrier
from dualsolve.search.active_set import finish
from dualsolve.search.augmented import WARM_BARRIER, WARM_PUSH
from dualsolve.search.newton import Minimizer
from dualsolve.search.scaling import Scaled
from dualsolve.verdict.feasibility import FEASIBLE, seek_feasible
from dualsolve.verdict.optimality import meets_rows
from dualsolve.verdict.runaway import follow_runaway, has_come_far, runaways, unbounded_ahead
from dualsolve.verdict.yardsticks import PrimalSizes, zoomed

ATTEMPTS = 4  # not counting those that were cut short for creeping
# Steps after which a subproblem on curved rows is better begun again, in the units of that point.
CREEPING, CREEPING_GROWTH = 100, 25  # and more each time, so that a long way is still gone
BLUNTNESS = 0.01  # times the tolerance and its size: the least rounding of a norm's tip

FeasiblePoint = Callable[[], Point | None]


def warm_iterates(problem: Problem, c: float, tolerance: float) -> Iterator[Iterate]:
    scaled = Scaled(_blunted(problem, tolerance), "slopes")
    inner = scaled.problem
    if (
        inner.n
        and (end := finish(inner, inner.at(inner.start), inner.multipliers, tolerance)).point
    ):
        yield scaled.finishing_row(end.point, end.y, **columns(c, 0.0, end.steps))


def iterates(
    problem: Problem,
    c: float,
    options: MultipliersOptions,
    tolerance: float,
    feasible: FeasiblePoint,
) -> Iterator[Iterate]:
    """Each attempt is scaled afresh, at the point where the last one ended."""
    current, scaling, doubts_feasibility = problem, "slopes", True
    attempts, creeping_from, growth = ATTEMPTS, CREEPING, options.growth
    first_c = c
    while attempts:
        scaled = Scaled(_blunted(current, tolerance), scaling)
        if not scaled.problem.n:
            break
        newton = _started(scaled.problem, c)
        rows = Rows(scaled, newton, options.finish)
        patience = Patience(doubts_feasibility, creeping_from)
        ending = yield from safeguarded.iterates(newton, growth, patience, rows, tolerance)
        last, scaling, doubts_feasibility = rows.current(), "slopes", False
        assert last.point
        is_far = ending is Ending.RAN_AWAY or has_come_far(problem, last.point)
        if ending is Ending.CREEPING and not is_far:
            current = zoomed(problem, last.point).starting_from(last.x)
            creeping_from += CREEPING_GROWTH
            c = max(first_c, c / growth**2)  # the larger c is, the narrower the valley
            continue
        attempts -= 1
        if is_far:
            # Far away any violation is relatively small, so feasibility needs its own proof.
            point = feasible()
            end = follow_runaway(problem, last.point) if point else None
            if isinstance(end, Halt):
                raise end
            if end:
                current = zoomed(problem, end).starting_from(end.x)
            elif c >= USEFUL_PENALTY or growth == 1:
                raise Halt("diverged", f"the iterates run away: {runaways(problem, last.x)}")
            else:
                current, c = problem.starting_from(point.x) if point else current, c * growth**3
        elif meets_rows(problem, last.point, FEASIBLE):
            current, scaling = zoomed(problem, last.point, last.y), "close-up"
        else:
            current, c = _after_violation(problem, current, last.point), c * growth**2
    raise Halt("stalled", "no step makes further progress")


def raise_if_unbounded(problem: Problem, creeping: Point, feasible: FeasiblePoint) -> None:
    if (verdict := unbounded_ahead(problem, creeping)) and feasible():
        raise verdict


def feasible_point_of(problem: Problem) -> FeasiblePoint:
    """It is sought when first asked for, and only once."""
    return cache(lambda: _feasible_point(problem, problem.start))


def _feasible_point(problem: Problem, near: Vector) -> Point | None:
    found = seek_feasible(problem, near)
    if isinstance(found, Halt):
        raise found
    return found


def _after_violation(problem: Problem, tried: Problem, last: Point) -> Problem:
    """Where to start again when the rows could not be met."""
    feasible, is_violated = (
        _feasible_point(problem, last.x),
        PrimalSizes(problem, last).violations > FEASIBLE,
    )
    at_first = PrimalSizes(tried, tried.at(tried.start)).rows
    if feasible and (np.abs(problem.violations(last.c)) < FEASIBLE * at_first)[is_violated].all():
        # The rows were too small to be felt. A point at which they bind shows their scale.
        limits = problem.within_limits(last.c)
        lower, upper = (
            np.where(is_violated, limits, limit) for limit in (problem.row_lower, problem.row_upper)
        )
        binding = seek_feasible(replace(problem, row_lower=lower, row_upper=upper), problem.start)
        feasible = binding if isinstance(binding, Point) else feasible
    return zoomed(problem, feasible) if feasible else zoomed(problem, last).starting_from(last.x)


def _blunted(problem: Problem, tolerance: float) -> Problem:
    """At a sharper tip, the slope of a norm would be lost in the rounding of x."""
    if problem.tips is None:
        return problem
    lower = problem.lower.copy()
    lower[problem.tips] = BLUNTNESS * tolerance * problem.units[problem.tips]
    return replace(problem, lower=lower, start=np.maximum(problem.start, lower))


def _started(problem: Problem, c: float) -> Minimizer:
    newton = Minimizer(problem, c, WARM_BARRIER if problem.is_warm else first_barrier(problem))
    newton.start_from(problem.start, WARM_PUSH if problem.is_warm else PUSH)
    if newton.interior.is_curved and not problem.multipliers.any():
        newton.estimate_multipliers()
    return newton
