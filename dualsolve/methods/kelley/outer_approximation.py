"""The general cutting plane algorithm of §14.8, in the epigraph form (14.58).

    w ← the minimizer over a polytope;  if w is infeasible, cut it off, and repeat.

A method supplies only the cuts. A nonlinear f becomes the row f(x) - r <= 0, numbered -1.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Indices, Matrix, Sparse, Vector, joined, max_norm, sum_by
from dualsolve.core.iterate import Halt, Iterate, LowerBound
from dualsolve.core.problem import LINEAR, Point, Problem
from dualsolve.linear.master import MASTER_TOLERANCE, Master, Vertex
from dualsolve.methods.catalog import CuttingPlaneOptions
from dualsolve.search.finishing import finished
from dualsolve.verdict.certificates import Ground, Tangent, from_floor, slope_noise
from dualsolve.verdict.fitness import first_nonlinear, named_row
from dualsolve.verdict.runaway import runaways

FIRST_BOX, BOX_GROWTH, LARGEST_BOX = 10.0, 10.0, 1e13  # times the size of the start
FINISH_FROM = 1e-6  # the relative violation from which Newton's steps are tried
SLACK = 1e-9  # relative; a cut further than this from the vertex is slack
DISPROOF = 1e-6  # relative; a cut that is wrong by more disproves convexity
CUTS_KEPT = 12  # for a picture; later ones cannot be told apart
WITNESSES = 10  # points against which each new cut is held


def objection(problem: Problem) -> str | None:
    row = first_nonlinear(problem, np.isfinite(problem.row_lower) & np.isfinite(problem.row_upper))
    return row and f"it needs a convex set, but {row} is nonlinear and has two limits"


class Sample(NamedTuple):
    """A point w = (x, r), and there the values of the nonlinear rows, each written as g <= 0."""

    w: Vector
    point: Point
    g: Vector


class Cuts(NamedTuple):
    """matrix·w <= limits, each the linearization of one g."""

    which: Indices
    matrix: Sparse
    limits: Vector
    sizes: Vector  # of the terms from which each limit was worked out


class Epigraph:
    def __init__(self, problem: Problem) -> None:
        self.problem, degrees = problem, problem.functions.degrees
        has_limit = np.r_[True, np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)]
        self.rows = np.flatnonzero((degrees > LINEAR) & has_limit) - 1
        upper, lower = (
            np.r_[problem.row_upper, 0.0][self.rows],
            np.r_[problem.row_lower, 0.0][self.rows],
        )
        self.signs = np.where(np.isfinite(upper), 1.0, -1.0)
        self.limits = np.where(self.signs > 0, upper, lower)
        self.has_objective = bool(degrees[0] > LINEAR)

    def at(self, w: Vector) -> Sample:
        point = self.problem.at(w[:-1])
        return Sample(
            w, point, self.signs * (np.r_[point.c, point.f - w[-1]][self.rows] - self.limits)
        )

    def on_graph(self, sample: Sample) -> Sample:
        """The same x, with r = f(x)."""
        w, g = np.r_[sample.w[:-1], sample.point.f], np.where(self.rows < 0, 0.0, sample.g)
        return Sample(w, sample.point, g)

    def cuts(self, sample: Sample, which: Indices) -> Cuts:
        point, problem = sample.point, self.problem
        slopes = sparse.vstack(
            [problem.functions.jacobian.matrix(point.jacobian), [point.gradient]], "csr"
        )
        of_r = sparse.csr_array(-1.0 * (self.rows[which] < 0)[:, None])
        matrix = sparse.diags_array(self.signs[which]) @ sparse.hstack(
            [slopes[self.rows[which]], of_r], "csr"
        )
        g = sample.g[which]
        sizes = abs(matrix) @ np.abs(sample.w) + np.abs(g) + np.abs(self.limits[which])
        return Cuts(which, matrix, matrix @ sample.w - g, sizes)


class Polytope:
    """The master: the linear rows, the bounds, a box where there are none, and the cuts."""

    def __init__(self, epigraph: Epigraph) -> None:
        self.epigraph, self.problem, self.master = epigraph, epigraph.problem, Master()
        problem, n = self.problem, self.problem.n
        start = problem.at(problem.start)
        self.linear = np.flatnonzero(problem.functions.degrees[1:] <= LINEAR)
        costs = np.r_[np.zeros(n), 1.0] if epigraph.has_objective else np.r_[start.gradient, 0.0]
        self.constant = 0.0 if epigraph.has_objective else start.f - start.gradient @ start.x
        free = np.full(n + 1, np.inf)
        self.costs = costs
        self.master.add_columns(costs, -free, free, sparse.csc_array((0, n + 1)))
        self.matrix = matrix = problem.functions.jacobian.matrix(start.jacobian)[self.linear]
        offsets = start.c[self.linear] - matrix @ start.x
        lower, upper = (
            limit[self.linear] - offsets for limit in (problem.row_lower, problem.row_upper)
        )
        if not self.master.add_rows(lower, upper, matrix):
            raise Halt("stalled", "a coefficient is too large for the master; rescale its row")
        self.cuts, self.scales = (
            Cuts(joined([]), sparse.csr_array((0, n + 1)), np.zeros(0), np.zeros(0)),
            np.zeros(0),
        )
        self.radius = FIRST_BOX / BOX_GROWTH
        self.widen()

    def widen(self) -> bool:
        problem, self.radius = self.problem, self.radius * BOX_GROWTH
        reach = self.radius * np.maximum(1.0, np.abs(problem.start))
        lower = np.where(np.isinf(problem.lower), problem.start - reach, problem.lower)
        upper = np.where(np.isinf(problem.upper), problem.start + reach, problem.upper)
        self.master.set_bounds(np.arange(problem.n), lower, upper)
        return self.radius <= LARGEST_BOX

    def is_held(self, vertex: Vertex) -> bool:
        """Whether the box has a part in the vertex's value, and so must grow."""
        z, problem = vertex.bound_multipliers[:-1], self.problem
        return (
            max_norm(z[np.isinf(np.where(z > 0, problem.upper, problem.lower))]) > MASTER_TOLERANCE
        )

    def bound(self, vertex: Vertex, point: Point) -> LowerBound | None:
        """The master's multipliers add its rows up to one tangent, which must do without the box.

        Its value is not taken on trust, since its tolerances are absolute.
        """
        problem, cuts, w = self.problem, self.cuts, vertex.x
        if not problem.is_convex_problem:
            return None
        y = problem.with_right_signs(self.multipliers(vertex))
        on_rows, c = y[self.linear], point.c[self.linear]
        limits = problem.pointed_limits(y, point.c)[self.linear]
        on_cuts = np.maximum(0.0, vertex.multipliers[len(self.linear) :] * self.scales)
        slopes = self.costs + np.r_[on_rows @ self.matrix, 0.0] + on_cuts @ cuts.matrix
        terms = np.abs(self.costs) + on_cuts @ abs(cuts.matrix)
        terms[:-1] += np.abs(on_rows) @ abs(self.matrix)
        objective = w[-1] if self.epigraph.has_objective else point.f
        height = objective + on_rows @ (c - limits) + on_cuts @ (cuts.matrix @ w - cuts.limits)
        size = abs(objective) + terms @ np.abs(w) + np.abs(on_rows) @ np.abs(limits)
        size += on_cuts @ cuts.sizes
        tangent = Tangent(w, np.r_[height], np.r_[size], slopes, slope_noise(self.costs, terms))
        lower, upper = np.r_[problem.lower, -np.inf], np.r_[problem.upper, np.inf]
        return from_floor(tangent.floors(lower, upper, np.sum, Ground.TANGENTS), y)

    def add(self, new: Cuts) -> None:
        # Scaled down only so far that the epigraph's -1 stays within the master's range.
        largest = abs(new.matrix).max(axis=1).toarray().ravel()
        scales = 1 / np.where(largest > 1, np.sqrt(largest), np.where(largest > 0, largest, 1.0))
        matrix = sparse.diags_array(scales) @ new.matrix
        if not self.master.add_rows(np.full(len(scales), -np.inf), scales * new.limits, matrix):
            raise Halt("stalled", "a cut is too steep for the master; bound the variables")
        old, self.scales = self.cuts, np.r_[self.scales, scales]
        matrix = sparse.vstack([old.matrix, new.matrix], "csr")
        limits, sizes = np.r_[old.limits, new.limits], np.r_[old.sizes, new.sizes]
        self.cuts = Cuts(np.r_[old.which, new.which], matrix, limits, sizes)

    def drop_slack(self, w: Vector) -> None:
        which, matrix, limits, sizes = self.cuts
        keeps = limits - matrix @ w <= SLACK * np.maximum(1.0, abs(matrix) @ np.abs(w))
        self.master.drop_rows(len(self.linear) + np.flatnonzero(~keeps))
        self.cuts, self.scales = (
            Cuts(which[keeps], matrix[keeps], limits[keeps], sizes[keeps]),
            self.scales[keeps],
        )

    def in_the_plane(self) -> Matrix | None:
        """The first cuts: of the constraints in (x₁, x₂), or with one variable all in (x, r)."""
        which, matrix, limits, _ = self.cuts
        if self.problem.n > 2:
            return None
        rows = np.flatnonzero((self.epigraph.rows[which] >= 0) | (self.problem.n == 1))[:CUTS_KEPT]
        return np.column_stack([matrix[rows].toarray()[:, :2], limits[rows]])

    def multipliers(self, vertex: Vertex) -> Vector:
        epigraph, y = self.epigraph, np.zeros(self.problem.m + 1)
        y[self.linear], of_cuts = np.split(vertex.multipliers, [len(self.linear)])
        y[epigraph.rows] = epigraph.signs * sum_by(
            self.cuts.which, of_cuts * self.scales, len(epigraph.rows)
        )
        return y[:-1]


Separate = Callable[[Sample, Indices], list[tuple[Cuts, Sample]]]  # cuts, and where each touches
Disproves = Callable[[Cuts, Sample], Vector]  # by how much each cut is wrong at a sample


def first_row(problem: Problem) -> Iterate:
    columns = {"bound": math.nan, "cuts": 0} | _unproven(problem, math.nan)
    return Iterate(problem.start, problem.multipliers, columns)


def _unproven(problem: Problem, value: float) -> dict[str, float]:
    """Without a proof of convexity the master's value is still shown, but not as a bound."""
    return {} if problem.is_convex_problem else {"master": value}


def cut_until_feasible(
    epigraph: Epigraph,
    separate: Separate,
    disproves: Disproves,
    options: CuttingPlaneOptions,
    tolerance: float,
    first: Sample,
) -> Iterator[Iterate]:
    problem, polytope = epigraph.problem, Polytope(epigraph)
    witnesses, finish_from, last = deque([first], maxlen=WITNESSES), FINISH_FROM, -math.inf
    last_vertex = np.zeros(0)
    if epigraph.has_objective:
        polytope.add(epigraph.cuts(first, np.zeros(1, dtype=np.intp)))
    while True:
        vertex = _vertex(polytope)
        sample, value = epigraph.at(vertex.x), polytope.constant + vertex.value
        is_held = polytope.is_held(vertex)
        bound = polytope.bound(vertex, sample.point)
        columns = {"bound": bound.value if bound else math.nan, "cuts": len(polytope.scales)}
        columns |= _unproven(problem, math.nan if is_held else value)
        iterate = Iterate(
            vertex.x[:-1],
            polytope.multipliers(vertex),
            columns,
            bound,
            point=sample.point,
            cuts=polytope.in_the_plane(),
        )
        yield iterate
        _require_convex(epigraph, disproves, polytope.cuts, epigraph.on_graph(sample))

        sizes = np.maximum(1.0, np.abs(np.where(epigraph.rows < 0, vertex.x[-1], epigraph.limits)))
        g = np.nan_to_num(sample.g, nan=np.inf, posinf=np.inf)
        violation = float(np.max(g / sizes, initial=0.0))
        is_over = violation <= MASTER_TOLERANCE or np.array_equal(vertex.x, last_vertex)
        if is_held and (is_over or violation <= FINISH_FROM):
            if not polytope.widen():
                raise Halt("diverged", f"no box holds the solution: {runaways(problem, vertex.x)}")
            continue
        if options.finish and (is_over or violation <= finish_from):
            finish_from = violation / BOX_GROWTH
            yield from finished(problem, iterate, tolerance)
        if is_over:
            raise Halt("stalled", "the master cannot resolve a shallower cut")

        # Cuts are dropped only while the value rises, which rules out a cycle.
        if options.drop and value > last:
            polytope.drop_slack(vertex.x)
        violated = np.flatnonzero(g > 0) if options.cuts == "all" else np.array([np.argmax(g)])
        for cuts, touching in separate(sample, violated[np.argsort(-g[violated])]):
            for witness in (first, *witnesses):
                _require_convex(epigraph, disproves, cuts, witness)
            _require_convex(epigraph, disproves, polytope.cuts, touching)
            polytope.add(cuts)
            witnesses.append(touching)
        last, last_vertex = value, vertex.x


def _vertex(polytope: Polytope) -> Vertex:
    while not (vertex := polytope.master.solve()):
        if not polytope.master.is_infeasible:
            raise Halt("stalled", "the master could not be solved")
        if not polytope.widen():
            raise Halt(
                "stalled",
                "the cuts exclude every point, so the problem is infeasible or not convex",
            )
    return vertex


def _require_convex(epigraph: Epigraph, disproves: Disproves, cuts: Cuts, sample: Sample) -> None:
    if epigraph.problem.is_convex_problem or not len(cuts.which):
        return
    sizes = np.maximum(1.0, abs(cuts.matrix) @ np.abs(sample.w) + np.abs(cuts.limits))
    for k in np.flatnonzero(disproves(cuts, sample) > DISPROOF * sizes)[:1]:
        problem, row = epigraph.problem, int(epigraph.rows[cuts.which[k]])
        shape = "concave" if row < 0 and problem.statement.sense < 0 else "convex"
        raise Halt("stalled", f"a cut proves that {named_row(problem, row)} is not {shape}")
