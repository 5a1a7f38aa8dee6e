"""Telling that the objective has no floor, and naming the variables that run away."""

import numpy as np

from dualsolve.core.arrays import Vector, finite_sizes, max_norm
from dualsolve.core.iterate import RUNAWAY, Halt, Iterate
from dualsolve.core.problem import Point, Problem
from dualsolve.core.starting import nudged
from dualsolve.search.projection import projections
from dualsolve.verdict.optimality import meets_rows

FAR = 1e12  # times the start's size; rounding may stop a runaway here before it counts as infinite
RUNNING = 1e4  # times its start: a variable that takes part in it
KEPT_FALL = 1e-3  # the share of its fall that f must keep when the point is made feasible
STEADY_FALL = 1e-3  # of f for a doubling of x, which tells -log(x) from 1/x


def _objective_unit(problem: Problem) -> float:
    """What f amounts to near the start."""
    points = problem.at(problem.start), problem.at(nudged(problem, problem.start, 1.0))
    return max(max_norm(finite_sizes(point.gradient * problem.units)) for point in points)


def is_far(problem: Problem, point: Point, y: Vector) -> bool:
    """Whether f has fallen enormously, and nothing stops it falling as x grows."""
    unit = max(_objective_unit(problem), abs(problem.at(problem.start).f))
    if not (point.f < -FAR * unit and point.gradient @ point.x < STEADY_FALL * point.f):
        return False
    gradient = point.lagrangian_gradient(problem.with_right_signs(y))
    is_open = np.isinf(np.where(gradient > 0, problem.lower, problem.upper))
    return bool(gradient[is_open] @ point.x[is_open] < STEADY_FALL * point.f)


def feasible_runaway(problem: Problem, far: Point) -> Point | None:
    """A feasible point about as far out. The last step of a runaway seldom lands on a curve."""
    for point in projections(problem, far):
        if meets_rows(problem, point, 1 / FAR):
            return point if point is far or point.f <= KEPT_FALL * far.f < 0 else None
    return None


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
    growth = x[:n] / np.maximum(problem.units, np.abs(problem.start))[:n]
    least = min(RUNNING, max_norm(growth))
    ways = ((np.flatnonzero(growth >= least), "+inf"), (np.flatnonzero(growth <= -least), "-inf"))
    return " and ".join(f"{mention(which)} -> {end}" for which, end in ways if len(which))


def unbounded_along(problem: Problem, feasible: Point, ray: Vector) -> Halt:
    running = runaways(problem, ray * (RUNNING**2 / max_norm(ray / problem.units)))
    witness = Iterate(feasible.x, np.zeros(problem.m), point=feasible)
    return Halt("unbounded", f"the objective improves without limit as {running}", witness)


def endless(problem: Problem, last: Iterate) -> Halt:
    """The verdict on a feasible point that has run away."""
    point, unit = last.point or problem.at(last.x), _objective_unit(problem)
    running = runaways(problem, last.x)
    is_open = np.isinf(np.where(point.x > 0, problem.upper, problem.lower))
    if point.gradient[is_open] @ point.x[is_open] < -STEADY_FALL * unit:
        return Halt("unbounded", f"the objective improves without limit as {running}", last)
    if (
        point.f < problem.at(problem.start).f - FAR * unit
        and max_norm(point.x / problem.units) < FAR
    ):
        j = int(np.argmax(np.nan_to_num(np.abs(point.gradient * problem.units))))
        pole = f"{problem.statement.variables.label(j)} = {point.x[j]:.6g}"
        return Halt("unbounded", f"the objective improves without limit near {pole}", last)
    return Halt("diverged", f"the best objective is approached only as {running}", last)
