"""The primal-dual Newton equations of an augmented Lagrangian with a barrier.

Each inequality gets a slack, as in (14.42) of Luenberger and Ye: r = c(x) - s, with bounds on
z = (x, s). Each bound has a gap and a multiplier v, and w stands for y + c·r. The equations are

    ∇f + Jᵀw - Σ sign·v = 0,    r - (w - y)/c = 0,    gap·v = μ.
"""

import math
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import (
    Vector,
    as_run,
    dot,
    filled,
    joined,
    smallest,
    stepped,
    total,
    which,
)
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


class Barrier(NamedTuple):
    """Sums over the gaps: of their logarithms, and of those that have no bound opposite."""

    logs: float
    lone: float


class Interior:
    """For a problem with no fixed variable, and no row without a limit."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.n = problem, problem.n
        self.kkt = system_for(problem.functions)
        self.slack_rows = which(~problem.is_equality)
        self.slacks = as_run(self.slack_rows) or self.slack_rows
        self.lower = np.concatenate([problem.lower, problem.row_lower[self.slacks]])
        self.upper = np.concatenate([problem.upper, problem.row_upper[self.slacks]])
        has_lower, has_upper = np.isfinite(self.lower), np.isfinite(self.upper)
        below, above = which(has_lower), which(has_upper)
        bounded = joined([below, above])
        self.bounded, count = as_run(bounded) or bounded, len(bounded)
        self._picks = Pattern(np.arange(count), bounded, (count, len(self.lower)))
        self._ones, self.sign = filled(count, 1.0), filled(count, 1.0)
        self.sign[len(below) :] = -1.0
        self.bound = np.concatenate([self.lower[below], self.upper[above]])
        self.open_direction = has_lower * 1.0 - has_upper
        self.open_side = self.open_direction[self.n :]
        self._one_sided = np.abs(self.open_direction[self.bounded])
        self.is_curved = not problem.has_linear_rows
        self._last: tuple[Vector | None, Barrier] = None, Barrier(0.0, 0.0)

    def inside(self, x: Vector, w: Vector, push: float) -> State:
        n = self.n
        point = self.problem.at(pushed_inside(x, self.lower[:n], self.upper[:n], push))
        s = pushed_inside(point.c[self.slacks], self.lower[n:], self.upper[n:], push)
        gap = self.gaps(np.concatenate([point.x, s]))
        return self.state(point, s, w, gap, filled(len(gap), 1.0))

    def gaps(self, z: Vector) -> Vector:
        return np.asarray(self.sign * (z[self.bounded] - self.bound))

    def barrier(self, gap: Vector) -> Barrier:
        if gap is not self._last[0]:  # the trial that was accepted is where the next search starts
            self._last = gap, Barrier(total(np.log(gap)), dot(gap, self._one_sided))
        return self._last[1]

    def widening(self, dz: Vector) -> Vector:
        """The change in each gap."""
        return np.asarray(self.sign * dz[self.bounded])

    def on_z(self, per_bound: Vector) -> Vector:
        return self._picks.transposed_times(self._ones, per_bound)

    def inwards(self, per_bound: Vector, onto: Vector) -> Vector:
        """Add Σ sign·per_bound to each of z, in place."""
        return self._picks.transposed_times(self.sign, per_bound, onto)

    def downhill(self, gradient: Vector, v: Vector) -> Vector:
        """The force on z that the bounds' multipliers leave."""
        return self._picks.transposed_times(self.sign, v, -gradient)

    def state(self, point: Point, s: Vector, w: Vector, gap: Vector, v: Vector) -> State:
        target = self.problem.row_lower
        if len(s) == len(target):
            target = s
        elif len(s):
            target = target.copy()
            target[self.slacks] = s
        return State(point, s, point.c - target, w, gap, v)

    def gradient(self, state: State, weight: float = 1.0) -> Vector:
        """Of weight·f + wᵀr, in z."""
        point, w = state.point, state.w
        in_x = (
            point.lagrangian_gradient(w) if weight == 1 else weight * point.gradient + point.pull(w)
        )
        return np.concatenate([in_x, -w[self.slacks]]) if len(state.s) else in_x

    def prepare(self, state: State) -> Vector:
        """Fix the state for `factor` and `direction`; returns the barrier's curvature in x."""
        self.prepared, self.ratio = state, state.v / state.gap
        self.size = np.maximum(1.0, np.abs(state.point.x))
        curvature = self.on_z(self.ratio)
        self.of_slacks = curvature[self.n :]
        return curvature[: self.n]

    def factor(self, hessian: Vector, diagonal: Vector, c: float) -> None:
        self.c = c
        d = filled(self.problem.m, 1 / c)
        if len(self.slack_rows):
            d[self.slacks] += np.reciprocal(self.of_slacks)
        self.kkt.factor(hessian, diagonal, self.prepared.point.jacobian, d, self.size)

    def direction(
        self,
        gradient: Vector,
        of_rows: Vector,
        mu: Vector | float | None,
        of_gaps: Vector | None = None,
        accuracy: float = STEP_ACCURACY,
    ) -> Direction:
        """The step that clears the rows' residual (and the gaps'), and aims at gap·v = mu, or 0."""
        state, n, rows = self.prepared, self.n, self.slacks
        top, bottom, dv = -gradient, -of_rows, -state.v
        if mu is not None:
            dv += (aim := mu / state.gap)
            self.inwards(aim, top)
        if of_gaps is not None:
            self.inwards(-self.ratio * of_gaps, top)
        if has_slacks := len(state.s):
            bottom[rows] += top[n:] / self.of_slacks
        dz, dw = self.kkt.solve(top[:n], bottom, accuracy)
        if has_slacks:
            ds = (top[n:] + dw[rows]) / self.of_slacks
            if accuracy < math.inf:  # that cancels far from the limit, where this does not
                by_row = (state.point.along(dz) + of_rows - dw / self.c)[rows]
                np.putmask(ds, self.of_slacks <= 1, by_row)
            dz = np.concatenate([dz, ds])
        dgap = self.widening(dz)
        if of_gaps is not None:
            dgap += of_gaps
        dv -= self.ratio * dgap
        return Direction(dz, dw, dgap, dv)


def longest_step(values: Vector, changes: Vector, share: float = 1.0) -> float:
    """The longest step, up to 1, that uses up no more than this share of any value."""
    return longest_relative_step(changes / values, share)


def longest_relative_step(rates: Vector, share: float) -> float:
    fastest = -smallest(rates, 0.0)
    return 1.0 if fastest <= share else share / fastest


class Probe(NamedTuple):
    primal: float
    dual: float
    mean: float


def probed(state: State, d: Direction) -> Probe:
    """Mehrotra's (1992) probe: the longest steps along d, and the mean gap·v that they leave."""
    primal, dual = longest_step(state.gap, d.gap), longest_step(state.v, d.v)
    products = dot(stepped(state.gap, primal, d.gap), stepped(state.v, dual, d.v))
    return Probe(primal, dual, products / len(state.gap))
