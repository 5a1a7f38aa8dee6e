"""Graph to Problem."""

from typing import cast

import numpy as np

from dualsolve.core.problem import Functions, Problem, Statement
from dualsolve.symbolic.functions import GraphFunctions
from dualsolve.symbolic.graph import Graph
from dualsolve.symbolic.smoothing import smoothed


@np.errstate(all="ignore")
def compile_graph(graph: Graph, statement: Statement, earlier: Functions | None = None) -> Problem:
    """The patterns of `earlier` are kept, if they fit."""

    def functions_of(final: Graph) -> Functions:
        if isinstance(earlier, GraphFunctions) and earlier.graph is final:
            return earlier
        return GraphFunctions(final, earlier, unsmoothed=graph)

    # Integer blocks are enumerated, which needs no derivatives and could not have auxiliaries.
    if statement.integer.any():
        return Problem.stated(statement, functions_of(graph))
    plain = Problem.stated(statement, cast(Functions, None))  # compiled once it is smoothed
    return smoothed(graph, plain, functions_of)
