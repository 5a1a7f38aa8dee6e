"""Model to Problem, with the means to report its definitions and to lambdify it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.core.problem import Definitions, Functions, Problem
from dualsolve.language.model import Model
from dualsolve.symbolic.compiler import compile_graph
from dualsolve.symbolic.functions import GraphFunctions
from dualsolve.symbolic.lowering import lower


@np.errstate(all="ignore")
def compile_model(model: Model, earlier: Functions | None = None) -> Problem:
    """The patterns of `earlier` are kept, if they fit."""
    return replace(_compiled(model, earlier), lambdify=_lambdified)


def _lambdified(functions: Functions) -> Functions | str:
    from dualsolve.symbolic.sizes import is_too_large

    if not isinstance(functions, GraphFunctions):
        return "its functions have no form in sympy"
    if is_too_large(functions.graph):
        return "its formulas are too large for sympy"
    from dualsolve.symbolic.lambdified import LambdifiedFunctions  # sympy is slow to import

    return LambdifiedFunctions(functions.graph, functions)


def _compiled(model: Model, earlier: Functions | None) -> Problem:
    statement, graph = model.statement, lower(model)
    if graph.n > statement.variables.size:
        from dualsolve.symbolic import recurrences

        recurrences.require_earlier(graph, model)
        if not (unrolled := recurrences.unrolled(graph, statement)):
            return _reporting(*recurrences.with_states(graph, statement, earlier))
        graph = unrolled
    problem = compile_graph(graph, statement, earlier)
    return _reporting(problem, partial(_marked_values, problem)) if model.definitions else problem


def _reporting(problem: Problem, values: Callable[[Vector], Vector]) -> Problem:
    definitions = Definitions(problem.statement.definitions.layout, values)
    return replace(problem, statement=replace(problem.statement, definitions=definitions))


@np.errstate(all="ignore")
def _marked_values(problem: Problem, x: Vector) -> Vector:
    functions, n = problem.functions, problem.statement.variables.size
    assert isinstance(functions, GraphFunctions)
    x = np.pad(x[:n], (0, problem.n - n))
    x = problem.settle(x, problem.multipliers)[0] if problem.settle else x
    return np.asarray(functions.values.work(x)[functions.graph.marked] + 0.0)
