"""A problem with auxiliary variables for its convex kinks, its norms' tips and its long sums."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dualsolve.core.arrays import Vector, all_finite
from dualsolve.core.problem import Functions, Problem
from dualsolve.symbolic.graph import Graph
from dualsolve.symbolic.lifting import Lifted, lift
from dualsolve.symbolic.norms import with_rounded_tips
from dualsolve.symbolic.values import Values


@np.errstate(all="ignore")
def smoothed(graph: Graph, plain: Problem, functions_of: Callable[[Graph], Functions]) -> Problem:
    """Of the plain problem, which has this graph, all is used but its functions."""
    graph = with_rounded_tips(graph, plain)
    problem = plain
    if tips := graph.n - plain.n:
        problem = replace(
            plain,
            start=np.pad(plain.start, (0, tips)),
            lower=np.pad(plain.lower, (0, tips)),
            upper=np.pad(plain.upper, (0, tips), constant_values=np.inf),
            integer=np.pad(plain.integer, (0, tips)),
            tips=slice(plain.n, graph.n),
        )
    lifted = lift(graph, problem)
    problem = replace(problem, functions=functions_of(lifted.graph if lifted else graph))
    problem = _with_auxiliaries(problem, graph, lifted) if lifted else problem
    return replace(problem, find_units=None) if problem.n > plain.n else problem


def _with_auxiliaries(problem: Problem, graph: Graph, lifted: Lifted) -> Problem:
    plain, n, m = Values(graph), problem.n, problem.m
    sum_rows = slice(m, m + len(lifted.sums))

    def exact(x: Vector) -> Vector:
        return np.concatenate([x[:n], plain.work(x[:n])[lifted.nodes]])

    def settle(x: Vector, y: Vector) -> tuple[Vector, Vector]:
        x, y = exact(x), y.copy()
        if len(lifted.sums):
            point = problem.at(x)
            # A sum's row has slope -1 in its variable; each pass gets one more layer right.
            for _ in graph.layers[:-1]:
                if all_finite(residual := point.lagrangian_gradient(y)[lifted.sums]):
                    y[sum_rows] += residual
        return x, y

    added, zeros = len(lifted.nodes), np.zeros(len(lifted.row_lower))
    return replace(
        problem,
        start=np.concatenate([problem.start, np.zeros(added)]),
        lower=np.concatenate([problem.lower, lifted.bounds[0]]),
        upper=np.concatenate([problem.upper, lifted.bounds[1]]),
        integer=np.pad(problem.integer, (0, added)),
        row_lower=np.concatenate([problem.row_lower, lifted.row_lower]),
        row_upper=np.concatenate([problem.row_upper, zeros]),
        multipliers=np.concatenate([problem.multipliers, zeros]),
        settle=settle,
    )
