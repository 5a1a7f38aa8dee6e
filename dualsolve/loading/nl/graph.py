"""The trees of an .nl file to a Graph, by the lowering that problem files have.

Tree 0 is the objective, the next m are the constraints, then come the defined variables, and last
what was cut off. Variable n + k is tree 1 + m + k.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dualsolve.core.arrays import Indices, Vector, joined
from dualsolve.core.errors import Place
from dualsolve.core.problem import Statement
from dualsolve.language.constants import Constants
from dualsolve.language.parser import parse_formula
from dualsolve.language.scope import Scope
from dualsolve.language.syntax import Reference
from dualsolve.loading.nl.operators import NUMBER, VARIABLE
from dualsolve.loading.nl.shapes import anonymous, groups
from dualsolve.loading.nl.terms import Parts
from dualsolve.symbolic.builder import GraphBuilder, Nodes
from dualsolve.symbolic.graph import Edges, Graph
from dualsolve.symbolic.lowering import Lowering

UNUSED = -1  # the rank of a tree that neither the objective nor a constraint needs


def graph_of(statement: Statement, parts: Parts, linear: Edges, position: Indices) -> Graph:
    """`linear` is added to the parts. In the order of `position`, a tree follows all it uses."""
    n, outputs, place = statement.variables.size, 1 + statement.constraints.size, statement.place
    operator, value = parts.operator[parts.first], parts.value[parts.first]
    users = joined([np.repeat(parts.tree, parts.length)[parts.operator == VARIABLE], linear.rows])
    used = joined([parts.value[parts.operator == VARIABLE].astype(np.intp), linear.columns])
    rank = _ranks(users[used >= n], used[used >= n] - n + outputs, position, outputs)
    is_variable = operator == VARIABLE
    plain = Edges(parts.tree, value, parts.weight).take(is_variable)
    linear = Edges.of([linear, plain._replace(columns=plain.columns.astype(np.intp))])
    sense = np.ones(len(rank))
    sense[0] = statement.sense

    lowering = _Lowering(n, outputs, len(rank), Place(place.file))
    numbers, terms = np.flatnonzero(operator == NUMBER), np.flatnonzero(operator < NUMBER)
    weight = parts.weight * sense[parts.tree]
    linear = linear._replace(weights=linear.weights * sense[linear.rows])
    of_rank = (np.arange(len(rank)), linear.rows, parts.tree[numbers], parts.tree[terms])
    for trees, edges, constants, curved in zip(*(_by_rank(rank, t) for t in of_rank), strict=True):
        lowering.begin(trees)
        lowering.add_linear(linear.take(edges))
        constants = numbers[constants]
        lowering.add_constants(parts.tree[constants], weight[constants] * value[constants])
        lowering.add_terms(parts, terms[curved], weight)
        lowering.end(trees)
    return _with_places(lowering.builder.finish(), statement)


def _ranks(users: Indices, used: Indices, position: Indices, outputs: int) -> Indices:
    """For each tree, a rank above that of all it uses. The outputs have the highest."""
    order = np.argsort(position[users], kind="stable")
    pairs = list(zip(users[order].tolist(), used[order].tolist(), strict=True))
    rank = [0] * outputs + [UNUSED] * (len(position) - outputs)
    for user, tree in reversed(pairs):
        if rank[user] != UNUSED:
            rank[tree] = 0
    for user, tree in pairs:
        if UNUSED < rank[user] <= rank[tree]:
            rank[user] = rank[tree] + 1
    ranks = np.array(rank)
    ranks[:outputs] = ranks.max()
    return ranks


def _by_rank(rank: Indices, trees: Indices) -> list[Indices]:
    """Of things that belong to these trees, those of each rank."""
    ends = np.cumsum(np.bincount(rank[trees] - UNUSED, minlength=rank[0] + 1 - UNUSED))
    return np.split(np.argsort(rank[trees], kind="stable"), ends[:-1])[1:]


class _Lowering(Lowering):
    """Here the name of a variable is an index of the scope, and its values are nodes."""

    def __init__(self, n: int, outputs: int, trees: int, place: Place) -> None:
        self.constants, self.builder = Constants(), GraphBuilder(n, outputs - 1)
        self.place, self.outputs, self.integers = place, outputs, set()
        self.rows = n + np.arange(trees)  # the node of each tree
        self.nodes, self.levels = np.arange(n + trees - outputs), np.zeros(n + trees - outputs, int)

    def begin(self, trees: Indices) -> None:
        self.new_part()
        self.batch = Nodes(None, 1)
        if trees[0] >= self.outputs:
            self.batch = self.part.intermediates(len(trees))
            self.rows[trees] = self.batch.ids

    def end(self, trees: Indices) -> None:
        if trees[0] >= self.outputs:
            variables = self.builder.n + trees - self.outputs
            self.nodes[variables], self.levels[variables] = self.rows[trees], self.batch.level
        self.builder.include(self.part, self.place)

    def stand_on(self, level: int) -> None:
        self.batch.level = max(self.batch.level, level + 1)

    def add_linear(self, edges: Edges) -> None:
        trees, variables, weights = edges
        self.part.add("linear", len(trees), self.rows[trees], self.nodes[variables], weights)
        self.stand_on(int(self.levels[variables].max(initial=0)))

    def add_constants(self, trees: Indices, values: Vector) -> None:
        self.part.add("constants", len(trees), self.rows[trees], values)

    def add_terms(self, parts: Parts, chosen: Indices, weight: Vector) -> None:
        for text, some, variables, numbers in groups(parts, chosen):
            self.constants.varying = set(variables)
            scope = Scope(self.place, len(some), variables | numbers)
            formula, rows = parse_formula(text, self.place), self.rows[parts.tree[some]]
            self.stand_on(self.add(formula, scope, rows, weight[some]))

    def reference(self, node: Reference, scope: Scope) -> Nodes:
        variables = scope.indices[node.name].astype(np.intp)
        return Nodes(self.nodes[variables], int(self.levels[variables].max()))


class _Origins(Sequence[tuple[Place, str]]):
    """Origin k·size + j is formula k in node j. Its place is found only when it is asked for."""

    def __init__(self, graph: Graph, statement: Statement) -> None:
        self.graph, self.statement = graph, statement

    def __len__(self) -> int:
        return len(self.graph.origins) * self.graph.size

    def __getitem__(self, origin: Any) -> Any:
        graph = self.graph
        formula, node = divmod(origin, graph.size)
        is_above = np.arange(graph.size) == node
        for layer in graph.layers:
            for rows, columns in layer.uses():
                is_above[rows[is_above[columns]]] = True
        row = int(np.argmax(is_above[graph.outputs])) - 1
        return self.statement.row_place(row), anonymous(graph.origins[formula][1])


def _with_places(graph: Graph, statement: Statement) -> Graph:
    terms = [
        each._replace(origins=each.origins.astype(np.intp) * graph.size + each.rows)
        for each in graph.terms
    ]
    origins: Any = _Origins(graph, statement)
    return replace(graph, terms=terms, origins=origins)
