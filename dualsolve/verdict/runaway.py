"""Telling that the objective has no floor, and naming the variables that run away."""

import numpy as np

from dualsolve.core.arrays import Vector, finite_sizes, max_norm
from dualsolve.core.iterate import RUNAWAY, Halt, Iterate
from dualsolve.core.problem import Point, Problem
from dualsolve.search.projection import projections
from dualsolve.verdict.feasibility import FEASIBLE
from dualsolve.verdict.optimality import assess, is_feasible, relative_violations

FAR = 1e12  # times the start's size; rounding may stop a runaway here before it counts as infinite
RUNNING = 1e4  # times its start: a variable that takes part in it
KEPT_FALL = 1e-3  # the share of its fall that f must keep when the point is made feasible
STEADY_FALL = 1e-3  # of f for a doubling of x, which tells -log(x) from 1/x


def is_far(problem: Problem, point: Point, y: Vector) -> bool:
    """Whether f has fallen enormously, and nothing stops it falling as x grows."""
    start = problem.at(problem.start)
    unit = max(1.0, abs(start.f), max_norm(finite_sizes(start.gradient)))
    if not (point.f < -FAR * unit and point.gradient @ point.x < STEADY_FALL * point.f):
        return False
    found = assess(problem, point, y, STEADY_FALL)
    return bool((point.lagrangian_gradient(found.y) + found.z) @ point.x < STEADY_FALL * point.f)


def feasible_runaway(problem: Problem, far: Point) -> Point | None:
    """A feasible point about as far out. The last step of a runaway seldom lands on a curve."""
    for point in projections(problem, far):
        if is_feasible(problem, point, FEASIBLE):
            return point if point is far or point.f <= KEPT_FALL * far.f < 0 else None
    return None


def is_on_ray(problem: Problem, point: Point) -> bool:
    """Whether the line from the start through a far point stays feasible as f falls."""
    way = point.x - problem.start
    if (length := max_norm(way)) < RUNNING**2 * max(
        1.0, max_norm(problem.start)
    ) or not point.f < 0:
        return False
    stretch = RUNAWAY * RUNNING / length
    beyond = problem.at(point.x + stretch * np.where(np.abs(way) > length / RUNNING, way, 0.0))
    is_inside = np.array_equal(beyond.x, problem.within_bounds(beyond.x))
    is_lower = beyond.f < STEADY_FALL * stretch * point.f
    return is_inside and is_lower and max_norm(relative_violations(problem, beyond)) <= 1 / FAR


def runaways(problem: Problem, x: Vector) -> str:
    n, mention = problem.statement.variables.size, problem.statement.variables.mention
    growth = x[:n] / np.maximum(1.0, np.abs(problem.start[:n]))
    least = min(RUNNING, max_norm(growth))
    ways = ((np.flatnonzero(growth >= least), "+inf"), (np.flatnonzero(growth <= -least), "-inf"))
    return " and ".join(f"{mention(which)} -> {end}" for which, end in ways if len(which))


def endless(problem: Problem, last: Iterate) -> Halt:
    """The verdict on a feasible point that has run away."""
    point = last.point or problem.at(last.x)
    slope, unit = point.gradient @ point.x, min(1.0, abs(problem.at(problem.start).f) or 1.0)
    if slope < -STEADY_FALL * unit:
        running = runaways(problem, last.x)
        return Halt("unbounded", f"the objective improves without limit as {running}", last)
    if point.f < -FAR * unit:
        j = int(np.argmax(np.nan_to_num(np.abs(point.gradient))))
        pole = f"{problem.statement.variables.label(j)} = {point.x[j]:.6g}"
        return Halt("unbounded", f"the objective improves without limit near {pole}", last)
    running = runaways(problem, last.x)
    return Halt("diverged", f"the best objective is approached only as {running}", last)
