"""The part of a graph that belongs to some blocks of variables."""

import numpy as np

from dualsolve.core.arrays import Indices, Mask
from dualsolve.symbolic.graph import Edges, Graph


def part_of(graph: Graph, variables: Indices, rows: Indices, weight: float = 1.0) -> Graph:
    """weight·f and these rows, with only the terms in these variables. Both lists must rise.

    No nonlinear term may join one of the variables to one outside. The outputs keep their
    constants, and so differ from the whole's by the other variables' terms and a constant.
    """
    is_own = np.zeros(graph.size, dtype=bool)
    is_own[variables] = True
    for layer in graph.layers[:-1]:
        for users, used in layer.uses():
            is_own[users[is_own[used]]] = True
    objective = graph.outputs.start
    is_wanted = np.zeros(graph.size, dtype=bool)
    is_wanted[objective + 1 + rows], is_wanted[objective] = True, weight != 0
    for layer in reversed(graph.layers):
        for users, used in layer.uses():
            is_wanted[used[is_wanted[users] & is_own[used]]] = True
    is_wanted[variables] = is_wanted[objective] = True
    return _among(graph, _with_constants(graph, is_wanted), weight)


def _with_constants(graph: Graph, is_wanted: Mask) -> Mask:
    """A node that holds no variable, as the 0 of max(0, x), goes with whatever uses it."""
    is_constant, is_wanted = np.ones(graph.size, dtype=bool), is_wanted.copy()
    is_constant[: graph.n] = False
    for layer in graph.layers[:-1]:
        for users, used in layer.uses():
            is_constant[users[~is_constant[used]]] = False
    for layer in reversed(graph.layers):
        for users, used in layer.uses():
            is_wanted[used[is_wanted[users] & is_constant[used]]] = True
    return is_wanted


def _among(graph: Graph, is_wanted: Mask, weight: float) -> Graph:
    new, factor = np.cumsum(is_wanted) - 1, np.ones(graph.size)
    factor[graph.outputs.start] = weight
    is_user = is_wanted & (factor != 0)

    def edges(old: Edges) -> Edges:
        rows, columns, weights = old.take(is_user[old.rows] & is_wanted[old.columns])
        return Edges(new[rows], new[columns], weights * factor[rows])

    terms = []
    for each in graph.terms:
        is_inside = np.logical_and.reduce([is_user[each.rows], *(is_wanted[s] for s in each.slots)])
        if is_inside.any():
            own = each.take(is_inside)
            weights, slots = own.weights * factor[own.rows], [new[slot] for slot in own.slots]
            terms.append(own._replace(rows=new[own.rows], weights=weights, slots=slots))
    level, constant = graph.level[is_wanted], (graph.constant * factor)[is_wanted]
    return Graph(level, constant, edges(graph.linear), edges(graph.maxima), terms, graph.origins)
