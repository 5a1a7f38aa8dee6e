"""The primal-dual Newton equations of an augmented Lagrangian with a barrier.

Each inequality gets a slack, as in (14.42) of Luenberger and Ye: r = c(x) - s, with bounds on
z = (x, s). Each bound has a gap and a multiplier v, and w stands for y + c·r. The equations are

    ∇f + Jᵀw - Σ sign·v = 0,    r - (w - y)/c = 0,    gap·v = μ.
"""

import math
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Vector, as_run, joined, smallest
from dualsolve.core.problem import Point, Problem
from dualsolve.core.sparsity import Pattern
from dualsolve.core.starting import pushed_inside
from dualsolve.linear.kkt import system_for

STEP_ACCURACY = 1e-8  # relative; each step mends what the last one left


class State(NamedTuple):
    point: Point
    s: Vector
    r: Vector
    w: Vector
    gap: Vector  # kept apart from z, since z - bound loses all its digits near a large bound
    v: Vector


class Direction(NamedTuple):
    z: Vector
    w: Vector
    gap: Vector
    v: Vector


class Interior:
    """For a problem with no fixed variable, and no row without a limit."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.n = problem, problem.n
        self.kkt = system_for(problem.functions)
        self.slack_rows = np.flatnonzero(~problem.is_equality)
        self._slacks = as_run(self.slack_rows) or self.slack_rows
        self.lower = np.concatenate([problem.lower, problem.row_lower[self.slack_rows]])
        self.upper = np.concatenate([problem.upper, problem.row_upper[self.slack_rows]])
        below, above = (np.flatnonzero(np.isfinite(bound)) for bound in (self.lower, self.upper))
        self.bounded = joined([below, above])
        self.sign = np.repeat([1.0, -1.0], [len(below), len(above)])
        count = len(self.bounded)
        self._picks = Pattern(np.arange(count), self.bounded, (count, len(self.lower)))
        self._ones = np.ones(count)
        self.bound = np.concatenate([self.lower[below], self.upper[above]])
        self.open_direction = np.isinf(self.upper) * 1.0 - np.isinf(self.lower)
        self.open_side, self.is_one_sided = (
            self.open_direction[self.n :],
            self.open_direction[self.bounded] != 0,
        )
        self.is_curved = not problem.has_linear_rows

    def inside(self, x: Vector, w: Vector, push: float) -> State:
        n = self.n
        point = self.problem.at(pushed_inside(x, self.lower[:n], self.upper[:n], push))
        s = pushed_inside(point.c[self.slack_rows], self.lower[n:], self.upper[n:], push)
        gap = self.gaps(np.concatenate([point.x, s]))
        return self.state(point, s, w, gap, np.ones(len(gap)))

    def gaps(self, z: Vector) -> Vector:
        return np.asarray(self.sign * (z[self.bounded] - self.bound))

    def widening(self, dz: Vector) -> Vector:
        """The change in each gap."""
        return self._picks.times(self.sign, dz)

    def on_z(self, per_bound: Vector) -> Vector:
        return self._picks.transposed_times(self._ones, per_bound)

    def inwards(self, per_bound: Vector) -> Vector:
        """Σ sign·per_bound, for each of z."""
        return self._picks.transposed_times(self.sign, per_bound)

    def state(self, point: Point, s: Vector, w: Vector, gap: Vector, v: Vector) -> State:
        target = self.problem.row_lower
        if len(s):
            target = target.copy()
            target[self._slacks] = s
        return State(point, s, point.c - target, w, gap, v)

    def gradient(self, state: State, weight: float = 1.0) -> Vector:
        """Of weight·f + wᵀr, in z."""
        in_x = state.point.pull(state.w)
        in_x += state.point.gradient if weight == 1 else weight * state.point.gradient
        return np.concatenate([in_x, -state.w[self._slacks]]) if len(state.s) else in_x

    def prepare(self, state: State) -> Vector:
        """Fix the state for `factor` and `direction`; returns the barrier's curvature in x."""
        self.prepared, self.ratio = state, state.v / state.gap
        curvature = self.on_z(self.ratio)
        self.of_slacks = curvature[self.n :]
        return curvature[: self.n]

    def factor(self, hessian: Vector, diagonal: Vector, c: float) -> None:
        self.c = c
        d = np.full(self.problem.m, 1 / c)
        if len(self.slack_rows):
            d[self._slacks] += 1 / self.of_slacks
        point = self.prepared.point
        self.kkt.factor(hessian, diagonal, point.jacobian, d, np.abs(point.x))

    def direction(
        self,
        gradient: Vector,
        of_rows: Vector,
        mu: Vector | float,
        of_gaps: Vector | None = None,
        accuracy: float = STEP_ACCURACY,
    ) -> Direction:
        """The step that clears the rows' residual (and the gaps'), and aims at gap·v = mu."""
        state, n, rows = self.prepared, self.n, self._slacks
        aim = mu / state.gap
        push = aim if of_gaps is None else aim - self.ratio * of_gaps
        top, bottom = self.inwards(push) - gradient, -of_rows
        if len(state.s):
            bottom[rows] += top[n:] / self.of_slacks
        dz, dw = self.kkt.solve(top[:n], bottom, accuracy)
        if len(state.s):
            ds = (top[n:] + dw[rows]) / self.of_slacks
            if accuracy < math.inf:  # that cancels far from the limit, where this does not
                by_row = state.point.along(dz)[rows] + of_rows[rows] - dw[rows] / self.c
                ds = np.where(self.of_slacks > 1, ds, by_row)
            dz = np.concatenate([dz, ds])
        dgap = self.widening(dz)
        if of_gaps is not None:
            dgap += of_gaps
        return Direction(dz, dw, dgap, aim - state.v - self.ratio * dgap)


def longest_step(values: Vector, changes: Vector, share: float = 1.0) -> float:
    """The longest step, up to 1, that uses up no more than this share of any value."""
    fastest = -smallest(changes / values, 0.0)
    return 1.0 if fastest <= share else share / fastest


class Probe(NamedTuple):
    primal: float
    dual: float
    mean: float


def probed(state: State, d: Direction) -> Probe:
    """Mehrotra's (1992) probe: the longest steps along d, and the mean gap·v that they leave."""
    primal, dual = longest_step(state.gap, d.gap), longest_step(state.v, d.v)
    products = (state.gap + primal * d.gap).dot(state.v + dual * d.v)
    return Probe(primal, dual, float(products) / len(state.gap))
