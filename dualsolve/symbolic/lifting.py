"""Turns some intermediates into auxiliary variables, each with rows that define it.

A maximum that the problem only ever wants smaller becomes t with every piece <= t, which is
smooth. A long sum inside a function becomes u with sum - u = 0, which keeps the Hessian sparse.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Matrix, Vector, distinct, joined
from dualsolve.core.problem import Problem
from dualsolve.core.records import value_record
from dualsolve.symbolic.convexity import Convexity, Facts, term_facts
from dualsolve.symbolic.graph import Edges, Graph

LONG_SUM = 50  # variables; a shorter sum never fills much of a matrix
FILL_ALLOWED = 100_000  # entries that cost less than the auxiliary rows would
FILL_RATIO = 8  # lifting must make the derivatives this many times sparser


@value_record
class Lifted:
    graph: Graph
    nodes: Indices  # of the old graph, in the order of the new variables
    bounds: Matrix  # the lower ones, and the upper
    row_lower: Vector
    sums: Indices  # the new variables whose rows are equalities; those rows come first


def lift(graph: Graph, problem: Problem) -> Lifted | None:
    if len(graph.layers) == 1:
        return None
    is_maximum, bounds = _convex_maxima(graph, problem)
    sums = np.flatnonzero(_long_sums(graph, is_maximum))
    nodes = distinct(joined([sums, np.flatnonzero(is_maximum)]))[0]
    if not len(nodes):
        return None
    pieces = graph.maxima.take(is_maximum[graph.maxima.rows])
    count = len(sums) + len(pieces.rows)
    new_rows = graph.size + np.arange(count)
    row = np.arange(graph.size)
    row[sums] = new_rows[: len(sums)]
    moved = graph.rewired(row, np.arange(graph.size))
    level = joined([graph.level, np.full(count, graph.level[-1])])
    constant = joined([graph.constant, graph.constant[sums], np.zeros(len(pieces.rows))], float)
    level[nodes], constant[nodes] = 0, 0.0
    defining = Edges(new_rows, joined([sums, pieces.rows]), -np.ones(count))
    linear = Edges.of([moved.linear, pieces._replace(rows=new_rows[len(sums) :]), defining])
    maxima = moved.maxima.take(~is_maximum[graph.maxima.rows])
    lifted = replace(moved, level=level, constant=constant, linear=linear, maxima=maxima)
    lower = np.repeat([0.0, -np.inf], [len(sums), len(pieces.rows)])
    return Lifted(
        lifted.in_level_order(),
        nodes,
        bounds[:, nodes],
        lower,
        graph.n + np.searchsorted(nodes, sums),
    )


class Uses(NamedTuple):
    """For each node: whether anything gains from its being smaller, or larger; and what it is."""

    wanted_small: Mask
    wanted_large: Mask
    is_inside: Mask  # of a nonlinear term
    facts: Facts


def uses(graph: Graph, problem: Problem) -> Uses:
    is_inside, wanted_small, wanted_large = np.zeros((3, graph.size), dtype=bool)
    nodes = Convexity(graph, problem.lower, problem.upper).nodes
    wanted_small[graph.outputs] = [True, *np.isfinite(problem.row_upper)]
    wanted_large[graph.outputs] = [False, *np.isfinite(problem.row_lower)]
    for layer in reversed(graph.layers):
        rows, columns, weights = Edges.of([layer.linear, layer.maxima])
        small, large = wanted_small[rows], wanted_large[rows]
        wanted_small[columns[np.where(weights > 0, small, large)]] = True
        wanted_large[columns[np.where(weights > 0, large, small)]] = True
        is_inside[columns[is_inside[rows]]] = True
        for terms in layer.terms:
            # A term that bends the wanted way wants its convex parts small, its concave large.
            facts = term_facts(terms, nodes)
            fits = (facts.convex | ~wanted_small[terms.rows]) & (
                facts.concave | ~wanted_large[terms.rows]
            )
            for slot in terms.slots:
                is_inside[slot] = True
                wanted_small[slot[~fits | ~nodes.concave[slot] | nodes.convex[slot]]] = True
                wanted_large[slot[~fits | ~nodes.convex[slot] | nodes.concave[slot]]] = True
    return Uses(wanted_small, wanted_large, is_inside, nodes)


def _convex_maxima(graph: Graph, problem: Problem) -> tuple[Mask, Matrix]:
    """The maxima that occur convexly, and bounds for every node that may become a variable."""
    is_maximum = np.zeros(graph.size, dtype=bool)
    bounds = np.repeat([[-np.inf], [np.inf]], graph.size, axis=1)
    if not len(graph.maxima.rows):
        return is_maximum, bounds
    is_maximum[graph.maxima.rows] = True
    wanted_small, wanted_large, is_inside, nodes = uses(graph, problem)
    # That reasoning holds only over the range of the maximum itself.
    is_bounded = is_maximum & is_inside
    bounds[:, is_bounded] = nodes.low[is_bounded], nodes.high[is_bounded]
    return is_maximum & wanted_small & ~wanted_large, bounds


def _long_sums(graph: Graph, is_variable: Mask) -> Mask:
    n = graph.n
    in_a_term, uses = np.zeros(graph.size, dtype=bool), np.zeros(graph.size)
    for layer in graph.layers:
        for _, columns in layer.uses():
            np.add.at(uses, columns, 1.0)
    in_a_term[joined([slot for terms in graph.terms for slot in terms.slots])] = True
    is_candidate = np.ones(graph.size, dtype=bool)
    is_candidate[graph.maxima.rows] = False
    is_long, reach = np.zeros(graph.size, dtype=bool), np.zeros(graph.size)
    reach[:n] = 1
    for layer in graph.layers[:-1]:
        for rows, columns in layer.uses():
            np.add.at(reach, rows, reach[columns])
        span = layer.nodes
        reach[span] = np.where(is_variable[span], 1, np.minimum(reach[span], n))
        long = span.start + np.flatnonzero((reach[span] > LONG_SUM) & is_candidate[span])
        in_hessian, in_jacobian = long[in_a_term[long]], long[uses[long] > FILL_RATIO]
        for nodes, fill in (
            (in_hessian, min(float(n) * n, reach[in_hessian] @ reach[in_hessian])),
            (in_jacobian, reach[in_jacobian] @ uses[in_jacobian]),
        ):
            if fill > max(FILL_ALLOWED, FILL_RATIO * (reach[nodes] + uses[nodes]).sum()):
                is_long[nodes], reach[nodes] = True, 1
    return is_long
