"""Many small quadratics c + gᵀe + eᵀSe, each on the cube [-1, 1]ᵈ. The last axis runs over them."""

from functools import cache
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import TINY, Indices, Matrix, Vector
from dualsolve.core.enclosures import pairs

SWEEPS = 2  # of coordinate descent, on each side of a Newton step
PIVOT = 1e-15  # of a quadratic's size; added to its diagonal, so that a flat direction is convex


@cache
def _places(dimension: int) -> tuple[Indices, Matrix]:
    """For each entry of S, its pair and its share of that pair's coefficient."""
    places = np.zeros((dimension, dimension), dtype=np.intp)
    for k, (i, j) in enumerate(pairs(dimension)):
        places[i, j] = places[j, i] = k
    return places, (1 + np.eye(dimension))[:, :, None] / 2


def matrices(bends: Matrix, dimension: int) -> Matrix:
    """From the coefficients of the pairs, which are on the last axis but one, or are left out."""
    if not bends.shape[-2]:
        return np.zeros((*bends.shape[:-2], dimension, dimension, bends.shape[-1]))
    places, shares = _places(dimension)
    return np.asarray(bends[..., places, :] * shares)


def diagonal(matrix: Matrix) -> Matrix:
    return np.asarray(np.einsum("...jjn->...jn", matrix))


def times(matrix: Matrix, e: Matrix) -> Matrix:
    return np.asarray(np.einsum("...jkn,kn->...jn", matrix, e))


def least_on(slope: Vector, bend: Vector, low: Vector | float, high: Vector | float) -> Vector:
    """Where slope·t + bend·t² is least between the ends."""
    end = np.where(slope + bend * (low + high) > 0, low, high)
    return np.where(bend > 0, np.clip(-slope / (2 * bend), low, high), end)


class Quadratics(NamedTuple):
    c: Vector
    g: Matrix
    S: Matrix

    def at(self, e: Matrix) -> Vector:
        return np.asarray(self.c + ((self.g + times(self.S, e)) * e).sum(axis=-2))

    def gradient(self, e: Matrix) -> Matrix:
        return np.asarray(self.g + 2 * times(self.S, e))

    @property
    def spread(self) -> Vector:
        return np.asarray(np.abs(self.g).sum(axis=-2) + np.abs(self.S).sum(axis=(-3, -2)))

    def minimum(self, start: Matrix) -> tuple[Matrix, Vector]:
        """A low point of each, and a floor under it that holds however low the point is."""
        own = diagonal(self.S)
        crossing = np.abs(self.S).sum(axis=1) - np.abs(own)
        if len(self.g) < 2 or not crossing.any():
            e = least_on(self.g, own, -1.0, 1.0)
            return e, self.c + ((self.g + own * e) * e).sum(axis=0)
        e = self._descended(start)
        moved = self._descended(np.clip(e + self._convex_part(e)[0], -1, 1))
        e = np.where(self.at(moved) <= self.at(e), moved, e)
        # By Gershgorin, S is above the diagonal matrix `own - crossing`.
        slope, bend = self.gradient(e), own - crossing
        step = least_on(slope, bend, -1 - e, 1 - e)
        fall = -((slope + bend * step) * step).sum(axis=0)
        return e, self.at(e) - np.fmin(fall, self._convex_part(e)[1])

    def _descended(self, start: Matrix) -> Matrix:
        e = start.copy()
        for j in SWEEPS * list(range(len(e))):
            e[j] = 0.0
            slope = self.g[j] + 2 * (self.S[j] * e).sum(axis=0)
            e[j] = least_on(slope, self.S[j, j], -1.0, 1.0)
        return e

    def _convex_part(self, e: Matrix) -> tuple[Matrix, Vector]:
        """Newton's step, and the most that the quadratic can fall from e: NaN if it is not convex.

        Where a slope G presses on a face, G·t is at least G·t²/2 inside, which adds curvature.
        """
        slope, count = self.gradient(e), len(e)
        is_pressed = (np.abs(e) == 1) & (slope * e < 0)
        free, factor = np.where(is_pressed, 0.0, slope), self.S.copy()
        added = np.where(is_pressed, np.abs(slope) / 2, 0.0) + (PIVOT * self.spread + TINY)
        solved = free.copy()
        for j in range(count):  # Cholesky's factor, and the forward solve with it
            pivot = factor[j, j] + added[j]
            factor[j, j] = np.sqrt(np.where(pivot > 0, pivot, np.nan))
            factor[j + 1 :, j] /= factor[j, j]
            solved[j] /= factor[j, j]
            below = factor[j + 1 :, j]
            factor[j + 1 :, j + 1 :] -= below[:, None] * below
            solved[j + 1 :] -= below * solved[j]
        along_slopes = (np.abs(free) + free * e).sum(axis=0)
        fall = np.minimum((solved**2).sum(axis=0) / 4, along_slopes)
        for j in reversed(range(count)):
            solved[j] -= (factor[j + 1 :, j] * solved[j + 1 :]).sum(axis=0)
            solved[j] /= factor[j, j]
        return np.where(np.isfinite(solved), -solved / 2, 0.0), fall
