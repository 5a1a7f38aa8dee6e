"""Looking for a feasible point, and explaining why there is none."""

from dataclasses import replace

import numpy as np

from dualsolve.core.arrays import Indices, Vector, max_norm
from dualsolve.core.iterate import Halt, Iterate
from dualsolve.core.problem import LINEAR, Point, Problem
from dualsolve.core.starting import is_usable, nudged
from dualsolve.search.augmented import FIRST_BARRIER, minimize_fully
from dualsolve.search.newton import Minimizer
from dualsolve.search.scaling import Scaled
from dualsolve.verdict.optimality import is_feasible, relative_violations

FEASIBLE = 1e-6  # a verdict of infeasible needs a violation well clear of any tolerance
PENALTY = 1e4  # makes a small violation outweigh the last of the barrier
SEARCH_RADII = (0.1, 1.0, 1.0, 3.0, 3.0, 10.0)  # relative; of the other starts that are tried
SMALL_PROBLEM = 2000  # variables and rows; a larger one gets a single other start
STATIONARY = 1e-4  # the share of the rows' pull that may be left at a least-violating point
INVOLVED = 1e-5  # of the largest violation; a row violated less has no part in the conflict
FILTERED_ROWS = 30  # a conflict of more rows is not thinned, which takes a solve for each
TETHER = 0.1  # with no objective, the barrier alone would push far from a one-sided bound


def least_violating(problem: Problem, x: Vector, by: str = "slopes") -> tuple[Point, Vector] | None:
    """A minimizer of the squared violations and each row's share in them, if one is reached."""
    scaled = Scaled(problem.starting_from(x, np.zeros(problem.m)), by)
    inner = scaled.problem
    if not inner.n:
        point = problem.at(x)
        return point, problem.violations(point.c)
    minimizer = Minimizer(inner, PENALTY, FIRST_BARRIER, weight=0.0)
    minimizer.aim(tether=TETHER)
    minimizer.start_from(inner.start)

    def original() -> Point:
        return problem.at(scaled.original_x(minimizer.state.point.x))

    def is_done() -> bool:
        is_close = inner.violation(minimizer.state.point) <= FEASIBLE**1.5
        return is_close and is_feasible(problem, original(), FEASIBLE)

    minimize_fully(minimizer, is_done)
    point, reached = original(), minimizer.state.point
    shares = problem.violations(point.c)
    shares[scaled.rows] = violations = inner.violations(reached.c)
    pull = inner.functions.jacobian.transposed_times(np.abs(reached.jacobian), np.abs(violations))
    left = minimizer.stationarity / PENALTY
    is_stationary = left <= STATIONARY * max(max_norm(pull), FEASIBLE * max_norm(violations))
    if is_feasible(problem, point, FEASIBLE) or (is_stationary and not minimizer.has_run_away):
        return point, shares
    return None


def seek_feasible(problem: Problem, near: Vector) -> Point | Halt | None:
    """A feasible point, or the verdict that there is none; None if the search is inconclusive."""
    is_linear = (problem.functions.degrees[1:] <= LINEAR).all()
    starts = [problem.start if is_linear else near]
    if not is_linear:
        radii = SEARCH_RADII if problem.n + problem.m <= SMALL_PROBLEM else SEARCH_RADII[:1]
        starts += [nudged(problem, problem.start, radius, k) for k, radius in enumerate(radii)]
    minima = []
    for x in starts:
        if not is_usable(problem, problem.at(x)) or not (found := least_violating(problem, x)):
            continue
        if is_feasible(problem, found[0], FEASIBLE):
            return found[0]
        minima.append(found)
        if problem.is_convex(found[1], weight=0.0):
            break
    if not minima:
        return None
    point, shares = min(minima, key=lambda found: float(found[1] @ found[1]))
    is_proven = problem.is_convex(shares, weight=0.0)
    conflict = _conflict(problem, point, shares)
    point = (least_violating(problem, point.x, by="nothing") or (point,))[0]
    message = _explanation(problem, point, conflict, is_proven)
    return Halt("infeasible", message, Iterate(point.x, np.zeros(problem.m), point=point))


def fixed_conflict(problem: Problem, point: Point) -> str | None:
    """A violated row in which nothing can move."""
    pattern = problem.functions.jacobian
    rows = np.flatnonzero(relative_violations(problem, point) > FEASIBLE)
    if len(rows):
        can_move = (problem.lower < problem.upper)[pattern.columns]
        rows = rows[np.bincount(pattern.rows[can_move], minlength=problem.m)[rows] == 0]
    if not len(rows):
        return None
    names = problem.statement.constraints.mention(rows)
    return f"{names} cannot hold, having no variable that can move"


def _conflict(problem: Problem, point: Point, shares: Vector) -> Indices:
    """Violated rows, less each one without which the rest still cannot hold."""
    order = np.argsort(np.abs(shares))
    rows = order[np.abs(shares[order]) > INVOLVED * max_norm(shares)]
    stated = problem.statement.constraints.size
    rows = rows[rows < stated]
    for row in rows.tolist() if 1 < len(rows) <= FILTERED_ROWS else []:
        is_kept = np.arange(problem.m) >= stated
        is_kept[rows[rows != row]] = True
        fewer = replace(
            problem,
            row_lower=np.where(is_kept, problem.row_lower, -np.inf),
            row_upper=np.where(is_kept, problem.row_upper, np.inf),
        )
        found = least_violating(fewer, nudged(problem, point.x, SEARCH_RADII[0]))
        if found and not is_feasible(fewer, found[0], FEASIBLE):
            rows = rows[rows != row]
    return np.sort(rows)


def _explanation(problem: Problem, point: Point, rows: Indices, is_proven: bool) -> str:
    statement, pattern = problem.statement, problem.functions.jacobian
    is_involved = np.zeros(problem.n, dtype=bool)
    is_involved[pattern.columns[np.isin(pattern.rows, rows)]] = True
    room = np.minimum(point.x - problem.lower, problem.upper - point.x)
    held = np.flatnonzero(is_involved & (room <= FEASIBLE * np.maximum(1.0, np.abs(point.x))))
    conflict = f"{statement.constraints.mention(rows)} cannot {'all ' * (len(rows) > 1)}hold"
    if len(held):
        conflict += f" within the bounds of {statement.variables.mention(held)}"
    if is_proven:
        return f"{conflict}; the least-violating point is reported"
    return f"{conflict} near the least-violating point found; another start may do better"
