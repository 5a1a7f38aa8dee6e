"""Undoes the lifting of maxima and the rounding of tips, so that bounds are the user's."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector, joined, max_by
from dualsolve.core.problem import Problem
from dualsolve.symbolic.graph import Edges, Graph
from dualsolve.symbolic.norms import tips_of


class Folded(NamedTuple):
    """The rows keep their numbers, and those that defined a maximum are left empty."""

    graph: Graph
    nodes: Indices  # of each of the problem's variables
    is_kept: Mask  # of each row that is left
    is_free: Mask  # of each of the problem's variables
    held: Vector  # the value of each that is fixed, or is a tip


def folded(graph: Graph, problem: Problem, is_kept: Mask) -> Folded:
    stated, first_row = problem.statement.variables.size, graph.outputs.start + 1
    is_piece = (np.arange(problem.m) >= problem.statement.constraints.size) & ~problem.is_equality
    edges = graph.linear
    in_piece = np.concatenate([np.zeros(first_row, dtype=bool), is_piece])[edges.rows]
    # A maximum comes after any that is among its pieces.
    is_auxiliary = in_piece & (edges.columns >= stated) & (edges.columns < graph.n)
    rows, columns, _ = edges.take(is_auxiliary)
    owner = max_by(rows - first_row, columns, problem.m, -1.0).astype(np.intp)
    is_maximum = np.zeros(graph.n + 1, dtype=bool)
    is_maximum[owner[is_piece]] = True
    is_maximum[owner[is_piece & ~is_kept]] = is_maximum[-1] = False
    is_gone = is_maximum[owner]

    is_free = (problem.lower < problem.upper) & ~is_maximum[:-1]
    held = np.where(problem.lower == problem.upper, problem.lower, 0.0)
    tips = joined([tips_of(terms) for terms in graph.terms])
    is_free[tips] = False
    if not is_gone.any():
        return Folded(graph, np.arange(graph.n), is_kept, is_free, held)

    is_moved = np.concatenate([np.zeros(first_row, dtype=bool), is_gone])[edges.rows]
    pieces = edges.take(is_moved)
    pieces = pieces._replace(rows=owner[pieces.rows - first_row])
    pieces = pieces.take(pieces.rows != pieces.columns)
    level = graph.level.copy()
    while (level[pieces.rows] <= level[pieces.columns]).any():
        np.maximum.at(level, pieces.rows, level[pieces.columns] + 1)
    maxima = Edges.of([graph.maxima, pieces])
    unlifted = replace(graph, level=level, linear=edges.take(~is_moved), maxima=maxima)
    nodes = np.argsort(np.argsort(level, kind="stable"))[: graph.n]
    return Folded(unlifted.in_level_order(), nodes, is_kept & ~is_gone, is_free, held)
