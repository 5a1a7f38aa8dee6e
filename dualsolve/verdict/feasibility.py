"""Looking for a feasible point, and the verdict that there is none."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Vector, max_norm
from dualsolve.core.deadline import TimeIsUp
from dualsolve.core.iterate import Halt, Iterate, LocallyInfeasible
from dualsolve.core.problem import Point, Problem
from dualsolve.core.starting import is_usable, nudged, sizes
from dualsolve.search.augmented import FIRST_BARRIER, minimize_fully
from dualsolve.search.newton import Minimizer
from dualsolve.search.projection import projections
from dualsolve.search.scaling import Scaled
from dualsolve.verdict.optimality import meets_rows
from dualsolve.verdict.rays import conflict_ray, is_local_conflict
from dualsolve.verdict.yardsticks import PrimalSizes, differ_in_units, zoomed

FEASIBLE = 1e-6  # of a row's size: a point this close is good enough to start from
PENALTY = 1e4  # makes a small violation outweigh the last of the barrier
SEARCH_RADII = (0.1, 1.0, 1.0, 3.0, 3.0, 10.0)  # relative; of the other starts that are tried
SMALL_PROBLEM = 2000  # variables and rows; a larger one gets a single other start
STATIONARY = 1e-4  # the share of the rows' pull that may be left at a least-violating point
INVOLVED = 1e-5  # of the largest share; a row with less has no part in a local conflict
FILTERED_ROWS = 30  # a conflict of more rows is not thinned, which takes a solve for each
ZOOMS = 4  # times that a search may be repeated in other units
TETHER = 0.1  # with no objective, the barrier alone would push far from a one-sided bound


class Violating(NamedTuple):
    """A minimizer of the squared violations; `pulls` are its multipliers, `shares` those scaled."""

    point: Point
    pulls: Vector
    shares: Vector
    is_stationary: bool


def least_violating(problem: Problem, x: Vector, by: str = "slopes") -> Violating:
    scaled = Scaled(problem.starting_from(x, np.zeros(problem.m)), by)
    inner = scaled.problem
    if not inner.n:
        violations = problem.violations((point := problem.at(x)).c)
        return Violating(point, violations, violations, True)
    minimizer = Minimizer(inner, PENALTY, FIRST_BARRIER, weight=0.0)
    minimizer.aim(tether=TETHER)
    minimizer.start_from(inner.start)

    def original() -> Point:
        return problem.at(scaled.original_x(minimizer.state.point.x))

    def is_done() -> bool:
        is_close = inner.violation(minimizer.state.point) <= FEASIBLE**1.5
        return is_close and meets_rows(problem, original(), FEASIBLE)

    minimize_fully(minimizer, is_done)
    reached = minimizer.state.point
    violations = inner.violations(reached.c)
    pull = inner.functions.jacobian.transposed_times(np.abs(reached.jacobian), np.abs(violations))
    left = minimizer.stationarity / PENALTY
    is_stationary = left <= STATIONARY * max(max_norm(pull), FEASIBLE * max_norm(violations))
    shares = np.zeros(problem.m)
    shares[scaled.rows] = violations
    pulls = scaled.spread_rows(violations)
    return Violating(original(), pulls, shares, is_stationary and not minimizer.has_run_away)


def _feasible_near(problem: Problem, point: Point) -> Point | None:
    """Rows whose terms are far below their scale at the start are left to these steps."""
    return next((p for p in projections(problem, point) if meets_rows(problem, p, FEASIBLE)), None)


def _relaxed(problem: Problem) -> Problem:
    if not problem.integer.any():
        return problem
    return replace(problem, integer=np.zeros(problem.n, dtype=bool))


def seek_feasible(problem: Problem, near: Vector) -> Point | Halt | None:
    """A feasible point, or the verdict that there is none; None if the search is inconclusive.

    Convex rows need a proof. Others are infeasible locally, where no start leads to a lower
    violation. Integers are relaxed.
    """
    problem = _relaxed(problem)
    starts = [problem.start if problem.has_linear_rows else near]
    if not problem.has_linear_rows:
        radii = SEARCH_RADII if problem.n + problem.m <= SMALL_PROBLEM else SEARCH_RADII[:1]
        starts += [nudged(problem, problem.start, radius, k) for k, radius in enumerate(radii)]
    minima = []
    for x in (x for x in starts if is_usable(problem, problem.at(x))):
        view = problem.starting_from(x)
        for _ in range(ZOOMS):
            found = least_violating(view, view.start)
            if (ray := conflict_ray(view, found.point, found.pulls)) is not None:
                return proven_infeasible(view, found.point, ray)
            if feasible := _feasible_near(problem, found.point):
                return feasible
            view, wider = zoomed(view, found.point), view
            if not differ_in_units(view, wider):
                break
        if found.is_stationary and is_local_conflict(view, found.point, found.pulls):
            minima.append(found)
    if not minima or problem.has_linear_rows:
        return None
    found = min(minima, key=lambda each: max_norm(PrimalSizes(problem, each.point).violations))
    shares = np.abs(found.shares)
    rows = np.argsort(shares)[np.sort(shares) > INVOLVED * max_norm(shares)]
    return _infeasible(problem, found.point, rows, is_proven=False)


def proven_infeasible(problem: Problem, point: Point, ray: Vector) -> Halt:
    weights = np.abs(ray) * PrimalSizes(problem, point).rows
    return _infeasible(problem, point, np.argsort(weights)[np.count_nonzero(ray == 0) :], True)


def _infeasible(problem: Problem, point: Point, rows: Indices, is_proven: bool) -> Halt:
    """`rows` are those in conflict, the least involved first."""
    problem, closest = _relaxed(problem), None
    rows = rows[rows < problem.statement.constraints.size]
    with suppress(TimeIsUp):  # the verdict stands, with or without these refinements
        rows = _thinned(problem, point, rows)
        if problem.n + problem.m <= SMALL_PROBLEM or not is_proven:
            closest = least_violating(problem, point.x, by="nothing")
    is_least = closest is not None and closest.is_stationary
    point = closest.point if closest and is_least else point
    conflict = _conflict_in_words(problem, point, np.sort(rows))
    witness = Iterate(point.x, np.zeros(problem.m), point=point)
    if not is_proven:
        where = "near the least-violating point found; another start may do better"
        return LocallyInfeasible(f"{conflict} {where}", witness)
    return Halt(
        "infeasible", conflict + "; the least-violating point is reported" * is_least, witness
    )


def fixed_conflict(problem: Problem, point: Point) -> str | None:
    """A violated row in which nothing can move."""
    is_fixed = ~problem.rows_moved_by(problem.lower < problem.upper)
    if not (is_fixed & (problem.violations(point.c) != 0)).any():
        return None
    sizes = PrimalSizes(problem, point)
    excess = np.abs(problem.violations(point.c)) - sizes.noise
    rows = np.flatnonzero(is_fixed & (excess > FEASIBLE * sizes.rows))
    if not len(rows):
        return None
    names = problem.statement.constraints.mention_families(rows)
    return f"{names} cannot hold, having no variable that can move"


def _thinned(problem: Problem, point: Point, rows: Indices) -> Indices:
    """These rows, less each one without which the rest still cannot hold."""
    for row in rows.tolist() if 1 < len(rows) <= FILTERED_ROWS else []:
        is_kept = np.arange(problem.m) >= problem.statement.constraints.size
        is_kept[rows[rows != row]] = True
        fewer = replace(
            problem,
            row_lower=np.where(is_kept, problem.row_lower, -np.inf),
            row_upper=np.where(is_kept, problem.row_upper, np.inf),
        )
        found = least_violating(fewer, nudged(problem, point.x, SEARCH_RADII[0]))
        if conflict_ray(fewer, found.point, found.pulls) is not None or (
            not problem.has_linear_rows
            and found.is_stationary
            and not _feasible_near(fewer, found.point)
        ):
            rows = rows[rows != row]
    return rows


def _conflict_in_words(problem: Problem, point: Point, rows: Indices) -> str:
    statement, pattern = problem.statement, problem.functions.jacobian
    is_involved = np.zeros(problem.n, dtype=bool)
    is_involved[pattern.columns[np.isin(pattern.rows, rows)]] = True
    room = np.minimum(point.x - problem.lower, problem.upper - point.x)
    held = np.flatnonzero(is_involved & (room <= FEASIBLE * sizes(problem, point.x)))
    names = statement.constraints.mention_families(rows)
    conflict = f"{names} cannot {'all ' * (len(rows) > 1)}hold"
    if bounded := statement.variables.mention_families(held):
        conflict += f" within the bounds of {bounded}"
    return conflict
