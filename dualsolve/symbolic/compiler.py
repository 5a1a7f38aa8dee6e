"""Model to Problem."""

from dataclasses import replace

import numpy as np

from dualsolve.core.arrays import Vector, all_finite
from dualsolve.core.problem import Functions, Problem
from dualsolve.language.model import Model
from dualsolve.symbolic.functions import GraphFunctions
from dualsolve.symbolic.graph import Graph
from dualsolve.symbolic.lifting import Lifted, lift
from dualsolve.symbolic.lowering import lower
from dualsolve.symbolic.norms import with_rounded_tips
from dualsolve.symbolic.values import Values


@np.errstate(all="ignore")
def compile_model(model: Model, earlier: Functions | None = None) -> Problem:
    """The patterns of `earlier` are kept, if they fit."""
    statement, graph = model.statement, lower(model)
    # Integer blocks are enumerated, which needs no derivatives and could not have auxiliaries.
    if statement.integer.any():
        return Problem.stated(statement, GraphFunctions(graph, earlier))
    graph = with_rounded_tips(graph, statement)
    tips = graph.n - statement.variables.size
    lower_bounds = np.pad(statement.lower, (0, tips))
    upper_bounds = np.pad(statement.upper, (0, tips), constant_values=np.inf)
    lifted = lift(graph, replace(statement, lower=lower_bounds, upper=upper_bounds))
    problem = replace(
        Problem.stated(statement, GraphFunctions(lifted.graph if lifted else graph, earlier)),
        start=np.pad(statement.start, (0, tips)),
        lower=lower_bounds,
        upper=upper_bounds,
        integer=np.zeros(graph.n, dtype=bool),
        tips=slice(statement.variables.size, graph.n) if tips else None,
    )
    return _with_auxiliaries(problem, graph, lifted) if lifted else problem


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
        integer=np.zeros(n + added, dtype=bool),
        row_lower=np.concatenate([problem.row_lower, lifted.row_lower]),
        row_upper=np.concatenate([problem.row_upper, zeros]),
        multipliers=np.concatenate([problem.multipliers, zeros]),
        settle=settle,
    )
