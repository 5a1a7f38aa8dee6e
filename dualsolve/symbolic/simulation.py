"""The states of long recurrences from the variables, and the multipliers of their rows.

The rows value(x, u) - u = 0 are triangular in the states u. So Newton's method needs one step for
a linear recurrence, and a few near a solution; where it fails, the steps are taken one by one.
"""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from dualsolve.core.arrays import EPSILON, Indices, Sparse, Vector, all_finite
from dualsolve.core.deadline import checkpoint
from dualsolve.core.problem import Point, Problem
from dualsolve.language.scope import pick
from dualsolve.symbolic.functions import GraphFunctions
from dualsolve.symbolic.graph import Graph
from dualsolve.symbolic.kernels import kernel

NEWTON_STEPS = 12  # they cost about as much as a tenth of the steps one by one
ROUNDING = 4 * EPSILON  # of a row's terms: what taking the step itself would leave
CHECKPOINT_NODES = 1000


class Simulation:
    """The graph's last variables are the states, and its last rows are theirs."""

    def __init__(self, graph: Graph, values: Indices, latest: Indices) -> None:
        self.graph, self.values, self.latest = graph, values, latest
        m = graph.size - graph.outputs.start - 1
        self.states, self.rows = slice(graph.n - len(values), graph.n), slice(m - len(values), m)

    @cached_property
    def functions(self) -> GraphFunctions:
        return GraphFunctions(self.graph)

    def settling(self, problem: Problem) -> Problem:
        """The problem, which may have further auxiliaries, with a `settle` for all."""
        assert isinstance(problem.functions, GraphFunctions)
        if problem.n == self.graph.n:
            self.functions = problem.functions
        others = problem.settle or (lambda x, y: (x, y.copy()))

        @np.errstate(all="ignore")
        def settle(x: Vector, y: Vector) -> tuple[Vector, Vector]:
            x, y = others(np.concatenate([self.exact(x[: self.graph.n]), x[self.graph.n :]]), y)
            point = problem.at(x)
            if (slopes := self._slopes(point)) is not None:
                residual = point.lagrangian_gradient(y)[self.states]
                change = spsolve_triangular(slopes.T, residual, lower=False, unit_diagonal=True)
                y[self.rows] += change if all_finite(change) else 0.0
            return x, y

        return replace(problem, settle=settle)

    def _slopes(self, point: Point) -> Sparse | None:
        """Minus the derivative of the states' rows in the states, if it is finite."""
        pattern, count = point.functions.jacobian, len(self.values)
        rows, columns = pattern.rows - self.rows.start, pattern.columns - self.states.start
        own = (columns >= 0) & (columns <= rows) & (rows < count)
        entries = -point.jacobian[own]
        if not all_finite(entries):
            return None
        # Before SciPy 1.17.1, spsolve_triangular takes only the indices of a C int.
        places = rows[own].astype(np.intc), columns[own].astype(np.intc)
        return sparse.csr_array((entries, places), (count, count))

    def exact(self, x: Vector) -> Vector:
        for _ in range(NEWTON_STEPS):
            point = self.functions.at(x)
            if not all_finite(defects := point.c[self.rows]):
                break
            if (np.abs(defects) <= ROUNDING * point.terms()[1][self.rows]).all():
                return x
            if (slopes := self._slopes(point)) is None:
                break
            x = x.copy()
            x[self.states] += spsolve_triangular(slopes, defects, unit_diagonal=True)
        return self._step_by_step(x)

    @cached_property
    def _plan(self) -> list[tuple[Any, ...]]:
        """The nodes that depend on a state, in an order in which they can be worked out."""
        graph, latest = self.graph, self.latest
        linear, pieces, terms = (defaultdict[int, list[Any]](list) for _ in range(3))
        for table, edges in ((linear, graph.linear), (pieces, graph.maxima)):
            some = edges.take((latest[edges.rows] >= 0) & (edges.rows < graph.outputs.start))
            for row, column, weight in zip(*(each.tolist() for each in some), strict=True):
                table[row].append((column, weight))
        for group in graph.terms:
            values_of = kernel(group.shape).values_of
            is_needed = (latest[group.rows] >= 0) & (group.rows < graph.outputs.start)
            for k in np.flatnonzero(is_needed).tolist():
                slots, constants = (
                    [s[k] for s in group.slots],
                    [pick(c, k) for c in group.constants],
                )
                terms[group.rows.item(k)].append((values_of, slots, constants, group.weights[k]))
        for state, value in enumerate(self.values.tolist(), self.states.start):
            linear[state].append((value, 1.0))
        nodes = self.states.start + np.flatnonzero(
            latest[self.states.start : graph.outputs.start] >= 0
        )
        order = nodes[np.argsort(latest[nodes], kind="stable")].tolist()
        return [(k, graph.constant[k], linear[k], terms[k], pieces[k]) for k in order]

    def _step_by_step(self, x: Vector) -> Vector:
        work = list(self.functions.values.work(x)[: self.graph.size])
        for count, (node, value, linear, terms, pieces) in enumerate(self._plan):
            if not count % CHECKPOINT_NODES:
                checkpoint()
            for column, weight in linear:
                value += weight * work[column]
            for values_of, slots, constants, weight in terms:
                value += weight * values_of(*[work[slot] for slot in slots], *constants)[0]
            work[node] = np.max([sign * work[k] for k, sign in pieces]) if pieces else value
        return np.array(work[: self.graph.n], dtype=float)
