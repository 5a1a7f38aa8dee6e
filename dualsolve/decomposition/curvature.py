"""Newton directions for all blocks at once, with each block's Hessian made positive on its own."""

from functools import cached_property

import numpy as np

from dualsolve.core.arrays import TINY, Indices, Mask, Matrix, Vector, max_by
from dualsolve.core.sparsity import Pattern
from dualsolve.decomposition.structure import Structure
from dualsolve.linear.definiteness import NOTHING, unconstrained_system
from dualsolve.linear.kkt import KKTSystem

DENSE_BLOCK = 40  # variables; larger blocks share one sparse factorization
FLAT = 1e-13  # of a block's largest eigenvalue: what rounding leaves of a zero
CONCAVE = 1e-9  # and the share from which a negative one is real
CONCAVE_REACH = 1e3  # a step along negative curvature is at least the reach over this
SHIFT_GROWTH, SHIFTS = 10.0, 40


class _Stack:
    """The blocks of one size, as a stack of dense matrices."""

    def __init__(self, variables: Indices, hessian: Pattern) -> None:
        self.variables, size = variables, variables.shape[1]
        slot = np.full(hessian.shape[0], -1)
        slot[variables.ravel()] = np.arange(variables.size)
        self.entries = np.flatnonzero(slot[hessian.rows] >= 0)
        rows, columns = slot[hessian.rows[self.entries]], slot[hessian.columns[self.entries]]
        self.cells = rows * size + columns % size

    def eigen(self, hessian: Vector) -> tuple[Matrix, Matrix]:
        count, size = self.variables.shape
        matrices = np.zeros(count * size * size)
        matrices[self.cells] = hessian[self.entries]
        return np.linalg.eigh(matrices.reshape(count, size, size))


class Curvature:
    def __init__(self, structure: Structure, pattern: Pattern) -> None:
        self.structure, self.pattern = structure, pattern
        size_of = structure.sizes[structure.block]
        self.is_large = size_of > DENSE_BLOCK
        order = np.argsort(structure.block, kind="stable")
        self.stacks = [
            _Stack(order[size_of[order] == size].reshape(-1, size), pattern)
            for size in np.flatnonzero(np.bincount(structure.sizes)[: DENSE_BLOCK + 1])
            if size > 1
        ]

    @cached_property
    def _system(self) -> KKTSystem:
        return unconstrained_system(self.pattern)

    def least_eigenvalues(self, hessian: Vector) -> Vector:
        """Of each variable's block; for a large block, Gershgorin's bound."""
        least = self.pattern.dominance(hessian)
        for stack in self.stacks:
            least[stack.variables] = stack.eigen(hessian)[0][:, :1]
        block = self.structure.block
        return -max_by(block, -least, self.structure.count, -np.inf)[block]

    def direction(
        self, hessian: Vector, gradient: Vector, is_free: Mask, reach: Vector, noise: Vector
    ) -> Vector:
        """Without positive curvature, a slope above `noise` is followed as far as `reach`."""
        pattern = self.pattern
        if self.stacks or self.is_large.any():
            hessian = np.where(is_free[pattern.rows] & is_free[pattern.columns], hessian, 0.0)
        gradient = np.where(is_free, gradient, 0.0)
        step = _along_axes(pattern.diagonal(hessian), gradient, reach, 0.0)
        for stack in self.stacks:
            values, axes = stack.eigen(hessian)
            largest = np.abs(values).max(axis=1, keepdims=True)
            slopes = np.einsum("bij,bi->bj", axes, gradient[stack.variables])
            slopes[np.abs(slopes) <= FLAT * np.abs(slopes).max(axis=1, keepdims=True)] = 0.0
            blur = np.einsum("bij,bi->bj", np.abs(axes), noise[stack.variables])
            slopes[(np.abs(values) <= FLAT * largest) & (np.abs(slopes) <= blur)] = 0.0
            reaches = reach[stack.variables].max(axis=1, keepdims=True)
            lengths = _along_axes(values, slopes, reaches, CONCAVE * largest)
            step[stack.variables] = np.einsum("bij,bj->bi", axes, lengths)
        if self.is_large.any():
            step[self.is_large] = self._sparse(hessian, gradient, is_free, reach)[self.is_large]
        return np.where(is_free, step, 0.0)

    def _sparse(self, hessian: Vector, gradient: Vector, is_free: Mask, reach: Vector) -> Vector:
        hessian = np.where(self.is_large[self.pattern.rows], hessian, 0.0)
        is_moving = is_free & self.is_large
        shift = FLAT * (np.abs(hessian).max(initial=0.0) + np.abs(gradient / reach).max()) + TINY
        for _ in range(SHIFTS):
            self._system.factor(hessian, np.where(is_moving, shift, 1.0), NOTHING, NOTHING)
            if self._system.is_convex:
                break
            shift *= SHIFT_GROWTH
        return self._system.solve(-gradient * is_moving, NOTHING)[0]


def _along_axes(curvature: Vector, slope: Vector, reach: Vector, noise: Vector | float) -> Vector:
    newton = -slope / np.maximum(curvature, np.abs(slope) / reach + TINY)
    is_concave = curvature < -noise
    if not is_concave.any():
        return np.asarray(newton)
    # As far as the slope would take to double, and some way even from a stationary point.
    away = np.clip(np.abs(slope / curvature), reach / CONCAVE_REACH, reach)
    return np.where(is_concave, np.where(slope > 0, -away, away), newton)
