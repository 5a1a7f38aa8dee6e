"""A graph as the Functions of a Problem."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector, distinct, every, joined, sum_by
from dualsolve.core.errors import Place
from dualsolve.core.problem import QUADRATIC, Functions, Point, Problem, components
from dualsolve.linear.definiteness import is_semidefinite
from dualsolve.symbolic.chain import Chain
from dualsolve.symbolic.convexity import Convexity, is_quadratic
from dualsolve.symbolic.graph import Graph
from dualsolve.symbolic.magnitudes import Magnitudes
from dualsolve.symbolic.parts import part_of
from dualsolve.symbolic.smoothing import smoothed
from dualsolve.symbolic.values import Batch, Values

if TYPE_CHECKING:
    from dualsolve.core.enclosures import Blockwise

SMALL_FORM = 100  # variables; factoring such a Hessian is quicker than applying the rules
ROWS_TESTED = 100  # one by one, as a quadratic form needs


def _is_square(batch: Batch) -> bool:
    last = batch.terms.shape[-1]
    return last.operation == "raise" and last.literal == 2 and bool(batch.kernel.pairs)


class GraphPoint(Point):
    functions: "GraphFunctions"
    _known_derivatives: tuple[Vector, Vector, Vector, list[Vector]] | None = None

    def __init__(self, functions: "GraphFunctions", x: Vector) -> None:
        self.functions, self.x = functions, x
        self.work = functions.values.work(x)
        outputs = self.work[functions.graph.outputs]
        self.f, self.c = float(outputs[0]), outputs[1:].copy()

    @property
    def derivatives(self) -> tuple[Vector, Vector, Vector, list[Vector]]:
        if self._known_derivatives is None:
            self._first, second = self.functions.values.derivatives(self.work)
            self._known_derivatives = second, *self.functions.chain.slopes(self.work, self._first)
        return self._known_derivatives

    def _slopes(self) -> tuple[Vector, Vector]:
        entries, columns = self.derivatives[1], self.functions.chain.gradient_columns
        if len(columns) == len(self.x):
            return entries[: len(columns)], entries[len(columns) :]
        gradient = np.zeros(len(self.x))
        gradient[columns] = entries[: len(columns)]
        return gradient, entries[len(columns) :]

    def hessian(self, y: Vector, weight: float = 1.0) -> Vector:
        second, _, inside, local = self.derivatives
        chain = self.functions.chain
        return chain.curvature(second, chain.adjoints(weight, y, local), inside)

    def gauss_newton(self) -> Vector:
        second, _, inside, _ = self.derivatives
        functions, second = self.functions, second.copy()
        for batch in filter(_is_square, functions.values.all_batches):
            # For t = r², 2·∇r·∇rᵀ is ∇t·∇tᵀ/2t. At t = 0 it is the whole Hessian.
            t, count = self.work[batch.values], len(batch.terms.rows)
            slopes = self._first[batch.first].reshape(-1, count) / np.sqrt(2 * t)
            i, j = np.array(batch.kernel.pairs).T
            np.copyto(second[batch.second].reshape(-1, count), slopes[i] * slopes[j], where=t > 0)
        weights = functions.objective_weights[functions.graph.n :]
        return functions.chain.curvature(second, weights, inside)

    def terms(self) -> tuple[float, Vector]:
        graph = self.functions.graph
        sizes = self.functions.magnitudes.of_outputs(self.work)
        constant = abs(graph.constant[graph.outputs.start])
        return float(sizes[0] - constant), sizes[1:]

    def slope_terms(self, y: Vector) -> Vector:
        _ = self.derivatives
        on_outputs = np.concatenate([[1.0], y])
        return self.functions.magnitudes.of_slopes(self._first, on_outputs)

    def shares(self, y: Vector, weight: float = 1.0) -> Vector:
        on_x, on_parts = self.functions.share_weights(np.concatenate([[weight], y]))
        _, _, sources, variables = self.functions.nonlinear_parts
        return np.asarray(
            on_x * self.x + sum_by(variables, on_parts * self.work[sources], len(on_x))
        )

    def share_sizes(self, y: Vector, weight: float = 1.0) -> Vector:
        on_x, on_parts = self.functions.share_weights(np.concatenate([[weight], y]))
        _, _, sources, variables = self.functions.nonlinear_parts
        parts = sum_by(variables, np.abs(on_parts * self.work[sources]), len(on_x))
        return np.asarray(np.abs(on_x * self.x) + parts)


class GraphFunctions(Functions):
    def __init__(
        self, graph: Graph, earlier: Functions | None = None, unsmoothed: Graph | None = None
    ) -> None:
        """Where only numbers differ from `earlier`, its plans and its patterns serve again."""
        self.graph, self.unsmoothed = graph, unsmoothed or graph
        self.values: Values
        self.chain: Chain
        if isinstance(earlier, GraphFunctions) and graph.has_structure_of(earlier.graph):
            self.values = earlier.values.with_numbers_of(graph)
            self.chain = earlier.chain.with_numbers_of(self.values)
            self.degrees = earlier.degrees
        else:
            self.values = Values(graph)
            self.chain = Chain(self.values)
            self.degrees = graph.degrees[graph.outputs]
        self.jacobian, self.hessian = self.chain.jacobian, self.chain.hessian
        operations = {step.operation for terms in graph.terms for step in terms.shape}
        self.has_jumps = "sign" in operations
        self.has_kinks = len(graph.maxima.rows) > 0 or self.has_jumps
        self.is_sum_of_squares = self.degrees[0] > QUADRATIC and self._has_only_squares()
        self._convexity: Convexity | None = None
        self._share_weights: tuple[Vector, Vector, Vector] = (np.zeros(0),) * 3

    def at(self, x: Vector) -> GraphPoint:
        self.evaluations += 1
        return GraphPoint(self, x)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.graph,)  # kernels cannot be pickled

    def part(self, variables: Indices, rows: Indices, weight: float = 1.0) -> "GraphFunctions":
        return type(self)(part_of(self.graph, variables, rows, weight))

    def smoothed(self, problem: Problem) -> Problem:
        return smoothed(
            self.graph,
            problem,
            lambda graph: self if graph is self.graph else type(self)(graph),
        )

    def blockwise(
        self, problem: Problem, block: Indices, is_kept: Mask, row_block: Indices
    ) -> "Blockwise":
        from dualsolve.symbolic.intervals.blockwise import GraphBlocks  # few runs need it

        return GraphBlocks(self.graph, problem, block, is_kept, row_block)

    def level_points(self) -> Callable[[Vector], Vector] | None:
        from dualsolve.symbolic.inverses import level_points  # few runs need it

        return level_points(self.graph)

    def row_constants(self) -> Vector:
        return self.graph.constant[self.graph.outputs][1:]

    @cached_property
    def magnitudes(self) -> Magnitudes:
        return Magnitudes(self.values)

    @cached_property
    def objective_weights(self) -> Vector:
        return self.graph.linear_weights(1.0 * (np.arange(len(self.degrees)) == 0))

    def _has_only_squares(self) -> bool:
        batches = self.values.all_batches
        if self.has_kinks or not any(map(_is_square, batches)):
            return False
        weights = (self.objective_weights[b.terms.rows] * b.terms.weights for b in batches)
        return all(
            (weight >= 0).all() if _is_square(batch) else not weight.any()
            for batch, weight in zip(batches, weights, strict=True)
        )

    @cached_property
    def nonlinear_parts(self) -> tuple[Indices, Vector, Indices, Indices]:
        """Of each term and maximum: its row, weight, place in the work vector, and a variable."""
        batches, variable = self.values.all_batches, self.graph.some_variable
        maxima = distinct(self.graph.maxima.rows)[0]
        variables = [np.max([variable[slot] for slot in b.terms.slots], axis=0) for b in batches]
        return (
            joined([*(batch.terms.rows for batch in batches), maxima]),
            joined([*(batch.terms.weights for batch in batches), np.ones(len(maxima))], float),
            joined([np.arange(self.graph.size, self.values.work_size), maxima]),
            joined([*variables, variable[maxima]]),
        )

    def share_weights(self, on_outputs: Vector) -> tuple[Vector, Vector]:
        """Those of the variables and of the nonlinear parts. They are kept for the next call."""
        if not np.array_equal(on_outputs, self._share_weights[0]):
            weights, (rows, factors, _, _) = (
                self.graph.linear_weights(on_outputs),
                self.nonlinear_parts,
            )
            self._share_weights = on_outputs, weights[: self.graph.n], weights[rows] * factors
        return self._share_weights[1:]

    def couplings(self) -> Indices:
        graph = self.graph
        links = [(t.slots[0], slot) for t in graph.terms for slot in t.slots[1:]]
        is_inside = np.zeros(graph.size, dtype=bool)  # of something nonlinear
        is_inside[joined([graph.maxima.rows, *(s for t in graph.terms for s in t.slots)])] = True
        for layer in reversed(graph.layers[:-1]):
            for rows, columns in layer.uses():
                links.append((rows[is_inside[rows]], columns[is_inside[rows]]))
                is_inside[links[-1][1]] = True
        first, second = (joined([link[side] for link in links]) for side in (0, 1))
        varies = graph.degrees[second] > 0  # the 0 of max(0, x) is one node for a whole family
        return components(first[varies], second[varies], graph.size)[: graph.n]

    def convexity(self, lower: Vector, upper: Vector) -> Convexity:
        if not (self._convexity and self._convexity.is_for(lower, upper)):
            self._convexity = Convexity(self.graph, lower, upper)
        return self._convexity

    def least_shares(self, y: Vector, lower: Vector, upper: Vector, weight: float = 1.0) -> Vector:
        weights = self.graph.linear_weights(np.concatenate([[weight], y]))
        return self.convexity(lower, upper).least_shares(weights)

    def rows_are_convex(self, signs: Vector, lower: Vector, upper: Vector) -> bool:
        nodes, rows = self.convexity(lower, upper).nodes, slice(self.graph.outputs.start + 1, None)
        is_known = (signs == 0) | np.where(signs > 0, nodes.convex[rows], nodes.concave[rows])
        doubtful = np.flatnonzero(~is_known)
        alone = (np.where(np.arange(len(signs)) == row, signs, 0.0) for row in doubtful)
        return len(doubtful) <= ROWS_TESTED and all(
            self.is_convex(y, lower, upper, 0) for y in alone
        )

    def is_convex(self, y: Vector, lower: Vector, upper: Vector, weight: float = 1.0) -> bool:
        weights = self.graph.linear_weights(np.concatenate([[weight], y]))
        if not (self._is_small_and_quadratic and every(lower < upper)):
            convexity = self.convexity(lower, upper)
            if convexity.holds(weights, quadratic_too=True):
                return True
            if not convexity.holds(weights, quadratic_too=False):
                return False
        # x² + xy + y² is convex only as a whole.
        second, inside = self._quadratic_part
        entries = self.chain.curvature(second, weights[self.graph.n :], inside)
        return is_semidefinite(self.hessian, entries)

    @cached_property
    def _is_small_and_quadratic(self) -> bool:
        is_candidate = self.graph.n <= SMALL_FORM and not self.has_kinks
        return is_candidate and all(every(is_quadratic(self.graph, t)) for t in self.graph.terms)

    @cached_property
    def _quadratic_part(self) -> tuple[Vector, Vector]:
        """The second derivatives with those of all other terms zero, and the affine slopes."""
        second, _, inside, _ = self.at(np.zeros(self.graph.n)).derivatives
        for batch in self.values.all_batches:
            is_general = ~is_quadratic(self.graph, batch.terms)
            second[batch.second].reshape(-1, len(batch.terms.rows))[:, is_general] = 0
        return second, np.nan_to_num(inside, posinf=0, neginf=0)

    def undefined(self, x: Vector) -> tuple[Place, str, Indices] | None:
        work = self.values.work(x)
        first, _ = self.values.derivatives(work)
        for of_slopes in (False, True):
            for batch in self.values.all_batches:
                terms = batch.terms
                results = first[batch.first] if of_slopes else work[batch.values]
                if len(wrong := np.flatnonzero(~np.isfinite(results))):
                    k = wrong[0] % len(terms.rows)
                    slots = np.array([slot[k] for slot in terms.slots])
                    place, text = self.graph.origins[int(terms.origins[k])]
                    return place, text, self.graph.variables_under(slots)
        return None
