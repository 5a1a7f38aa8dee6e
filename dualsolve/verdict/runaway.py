"""Telling that the objective has no floor, and naming the variables that run away.

A large x shows nothing: -log(x) + x/10²² turns up again. So a runaway is followed, by feasible
points, most of the way to the end of the floating-point numbers.
"""

from collections.abc import Iterator
from itertools import count, pairwise

import numpy as np

from dualsolve.core.arrays import SUM_NOISE, Vector, max_norm
from dualsolve.core.iterate import RUNAWAY, Halt, Iterate
from dualsolve.core.problem import Point, Problem
from dualsolve.search.projection import projections
from dualsolve.verdict.optimality import meets_rows

FAR = 1e12  # times its unit; rounding may stop a runaway here before it counts as infinite
RUNNING = 1e4  # times its start: a variable that takes part in it
SLOWEST = 0.25  # or this power of the fastest one's growth, if that is less
GROWN = 2.0  # and the least growth that can be followed, if f has run away before x
HORIZON, DEPTH = 1e60, 1e100  # times the start, in x and in f; powers of the first stay finite
LEAP, LONGEST_LEAP = 0.5, 1e15  # each point is further out by this power of how far the last is
LEAST_LEAPS = 3  # enough to compare their gains
STEADY_FALL = 1e-3  # of f for a doubling of x, which tells -log(x) from 1/x
KEPT_FALL = 0.9  # the last leap must gain this much of the one before, or the gains are fading


def _growth(problem: Problem, x: Vector) -> Vector:
    return np.asarray(x / np.maximum(problem.units, np.abs(problem.start))[: len(x)])


def _taking_part(reach: float) -> float:
    """The growth from which a variable runs with the fastest, as x does with y = x³."""
    return float(min(RUNNING, reach**SLOWEST))


def is_on_ray(problem: Problem, point: Point) -> bool:
    """Whether the line from the start through a far point stays feasible as f falls."""
    way = point.x - problem.start
    lengths = np.abs(way) / np.maximum(problem.units, np.abs(problem.start))
    if (length := max_norm(lengths)) < RUNNING**2 or not point.f < 0:
        return False
    stretch = RUNAWAY * RUNNING / length
    beyond = problem.at(point.x + stretch * np.where(lengths > length / RUNNING, way, 0.0))
    is_inside = np.array_equal(beyond.x, problem.within_bounds(beyond.x))
    is_lower = beyond.f < STEADY_FALL * stretch * point.f
    return is_inside and is_lower and meets_rows(problem, beyond, 1 / FAR)


def runaways(problem: Problem, x: Vector) -> str:
    n, mention = problem.statement.variables.size, problem.statement.variables.mention
    growth = _growth(problem, x[:n])
    least = _taking_part(max_norm(growth))
    ways = ((np.flatnonzero(growth >= least), "+inf"), (np.flatnonzero(growth <= -least), "-inf"))
    return " and ".join(f"{mention(which)} -> {end}" for which, end in ways if len(which))


def unbounded_along(problem: Problem, feasible: Point, ray: Vector) -> Halt:
    running = runaways(problem, ray * (RUNNING**2 / max_norm(ray / problem.units)))
    witness = Iterate(feasible.x, np.zeros(problem.m), point=feasible)
    return Halt("unbounded", f"the objective improves without limit as {running}", witness)


def _feasible_near(problem: Problem, point: Point) -> Point | None:
    return next((p for p in projections(problem, point) if meets_rows(problem, p, 1 / FAR)), None)


def _leap(reach: Vector) -> Vector:
    """One power for all, so that a point on y = x² stays there."""
    return np.asarray(
        reach ** min(LEAP, np.log(LONGEST_LEAP) / np.log(max(GROWN, max_norm(reach))))
    )


def _leaps(problem: Problem, point: Point) -> Iterator[Point | None]:
    """Feasible points ever further out, or ever closer to a pole at a bound. None ends them."""
    size = np.maximum(problem.units, np.abs(problem.start))
    for k in count():
        x, growth = point.x, np.abs(_growth(problem, point.x))
        if (reach := max_norm(growth)) >= GROWN:
            further = np.where(growth >= _taking_part(reach), x * _leap(growth), x)
        else:
            bound = np.where(point.gradient > 0, problem.lower, problem.upper)
            closeness = np.where(x != bound, size / np.abs(x - bound), 0.0)
            further = np.where(closeness >= RUNNING, bound + (x - bound) / _leap(closeness), x)
            reach = max_norm(closeness)
        if reach > HORIZON and k >= LEAST_LEAPS:
            return
        beyond = problem.at(problem.within_bounds(further))
        found = beyond if beyond.f == -np.inf and not problem.m else _feasible_near(problem, beyond)
        yield found
        if found is None or not np.isfinite(found.f):
            return
        point = found


def follow_runaway(problem: Problem, last: Point) -> Halt | Point | None:
    """`unbounded` or `diverged`; or where f stops falling; None if it is far from feasible."""
    if (first := _feasible_near(problem, last)) is None:
        return None
    start, points = problem.at(problem.start), [first]
    depth = DEPTH * (abs(start.f) + np.abs(start.gradient) @ problem.units or abs(first.f))
    for point in _leaps(problem, first):
        if point is None or point.f > points[-1].f + SUM_NOISE * abs(points[-1].f):
            return points[-1]
        if np.array_equal(point.x, points[-1].x):
            return point
        points.append(point)
        if point.f < -depth:
            break
    falls = [earlier.f - later.f for earlier, later in pairwise(points)]
    is_steady = points[-1].f < -depth or (
        falls[-1] > max(SUM_NOISE * abs(first.f), KEPT_FALL * falls[-2])
    )
    witness = Iterate(first.x, np.zeros(problem.m), point=first)
    if max_norm(_growth(problem, first.x)) >= GROWN:
        where = f"as {runaways(problem, first.x)}"
    elif is_steady:
        j = int(np.argmax(np.abs(first.gradient * problem.units)))
        where = f"near {problem.statement.variables.label(j)} = {first.x[j]:.6g}"
    else:
        return first
    if is_steady:
        return Halt("unbounded", f"the objective improves without limit {where}", witness)
    return Halt("diverged", f"the best objective is approached only {where}", witness)


def unbounded_ahead(problem: Problem, point: Point) -> Halt | None:
    """For a method that creeps along a curve, and would take long to come far."""
    end = follow_runaway(problem, point) if max_norm(_growth(problem, point.x)) > RUNNING else None
    return end if isinstance(end, Halt) and end.status == "unbounded" else None


def has_come_far(problem: Problem, point: Point) -> bool:
    """Whether some variable has grown enormously, or f has become enormously steep."""
    start = problem.at(problem.start)
    slopes, first_slopes = (max_norm(p.gradient * problem.units) for p in (point, start))
    return max_norm(_growth(problem, point.x)) > FAR or slopes > FAR * first_slopes > 0
