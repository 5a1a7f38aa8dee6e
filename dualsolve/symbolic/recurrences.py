"""Definitions that use their own earlier members.

The lowering reads each such member from a state, a node that follows the variables. A short
recurrence is unrolled, into a layer for each step. A long one would make every evaluation slow and
its derivatives dense, so its states become auxiliary variables, each with a row that defines it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from dualsolve.core.arrays import Indices, Vector, joined
from dualsolve.core.deadline import checkpoint
from dualsolve.core.problem import Functions, Problem, Statement
from dualsolve.language.model import Model
from dualsolve.symbolic.compiler import compile_graph
from dualsolve.symbolic.functions import GraphFunctions
from dualsolve.symbolic.graph import Edges, Graph
from dualsolve.symbolic.parts import part_of
from dualsolve.symbolic.smoothing import smoothed

UNROLLED_STEPS = 50  # up to here the layers cost less than the rows would
UNROLLED_WITH_INTEGERS = 1000  # their blocks are best without auxiliaries


def _values_of_states(graph: Graph, n: int) -> Indices:
    return graph.marked[len(graph.marked) - (graph.n - n) :]


def latest_states(graph: Graph, n: int) -> Indices:
    """For each node, the last state that it reads; -1 if none."""
    latest = np.full(graph.size, -1)
    latest[n : graph.n] = np.arange(graph.n - n)
    for layer in graph.layers:
        for rows, columns in layer.uses():
            np.maximum.at(latest, rows, latest[columns])
    return latest


def require_earlier(graph: Graph, model: Model) -> None:
    n, first = model.statement.variables.size, 0
    read = latest_states(graph, n)[_values_of_states(graph, n)]
    for name, definition in model.definitions.items():
        if name in definition.body.names:
            own = read[first : first + definition.members.size] - first
            if (is_late := own >= np.arange(len(own))).any():
                label = definition.family.label(int(own[np.argmax(is_late)]))
                raise definition.scope().error(
                    f"it uses {label}, which is not an earlier member; count the steps from the "
                    "other end, or make it a variable with a constraint",
                    is_late,
                )
            first += len(own)


def unrolled(graph: Graph, statement: Statement) -> Graph | None:
    """The graph without states, unless a recurrence is long."""
    n, level = statement.variables.size, graph.level.copy()
    values, states = _values_of_states(graph, n), slice(n, graph.n)
    uses = [pair for layer in graph.layers[:-1] for pair in layer.uses()]
    for _ in range(1 + (UNROLLED_WITH_INTEGERS if statement.integer.any() else UNROLLED_STEPS)):
        checkpoint()
        for rows, columns in uses:
            np.maximum.at(level, rows, level[columns] + 1)
        if np.array_equal(level[states], level[values]):
            break
        level[states] = level[values]
    else:
        return None
    level[graph.outputs] = level.max() + 1
    kept = np.r_[:n, graph.n : graph.size]
    new = np.empty(graph.size, dtype=np.intp)
    new[kept] = np.arange(len(kept))
    new[states] = new[values]
    moved = graph.rewired(new, new)
    marked = moved.marked[: statement.definitions.layout.size]
    return replace(
        moved, level=level[kept], constant=graph.constant[kept], marked=marked
    ).in_level_order()


def _with_rows(graph: Graph, n: int) -> Graph:
    """Value less state, for each state, after the other rows."""
    values, count = _values_of_states(graph, n), graph.n - n
    rows, ones = graph.size + np.arange(count), np.ones(count)
    return replace(
        graph,
        level=np.pad(graph.level, (0, count), "edge"),
        constant=np.pad(graph.constant, (0, count)),
        linear=Edges.of(
            [graph.linear, Edges(rows, values, ones), Edges(rows, n + np.arange(count), -ones)]
        ),
    )


def with_states(
    graph: Graph, statement: Statement, earlier: Functions | None
) -> tuple[Problem, Callable[[Vector], Vector]]:
    """The problem, and the values of its definitions."""
    from dualsolve.symbolic.simulation import Simulation

    n, m = statement.variables.size, statement.constraints.size
    whole, count = _with_rows(graph, n), graph.n - n
    simulation = Simulation(whole, _values_of_states(graph, n), latest_states(whole, n))

    @np.errstate(all="ignore")
    def definitions(x: Vector) -> Vector:
        x = simulation.exact(np.pad(x[: graph.n], (0, max(0, graph.n - len(x)))))
        marked = graph.marked[: statement.definitions.layout.size]
        return np.asarray(simulation.functions.values.work(x)[marked] + 0.0)

    if graph.variables_under(np.arange(graph.outputs.start, graph.size)).max(initial=0) < n:
        # They are only reported, and must not tie the problem's blocks together.
        problem = compile_graph(part_of(graph, np.arange(n), np.arange(m), 1.0), statement, earlier)
        return problem, lambda x: definitions(x[:n])
    zeros, free = np.zeros(count), np.full(count, np.inf)
    plain = Problem(
        statement,
        cast(Functions, None),  # compiled below
        start=joined([statement.start, zeros], float),
        lower=joined([statement.lower, -free], float),
        upper=joined([statement.upper, free], float),
        integer=np.pad(statement.integer, (0, count)),
        row_lower=joined([statement.row_lower, zeros], float),
        row_upper=joined([statement.row_upper, zeros], float),
        multipliers=joined([statement.signs * statement.multipliers, zeros], float),
    )
    if statement.integer.any():
        problem = replace(plain, functions=GraphFunctions(whole, earlier))
    else:
        problem = smoothed(whole, plain, lambda final: GraphFunctions(final, earlier))
    return simulation.settling(problem), definitions
