"""Many small cutting-plane masters at once, by the dual simplex method on stacks of matrices.

Each is: minimize r, with slopes[k]ᵀd - drops[k] <= r for every cut k, and -down <= d <= up.
No test here has an absolute tolerance, so the masters may be in any units.
"""

from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import TINY, Mask, Matrix, Vector

PIVOTS_PER_VARIABLE = 4  # in one solve; the next goes on from the basis that they reach
CUT_OFF = 1e-14  # of a row's terms: a smaller violation is rounding
LEAST_PIVOT = 1e-11  # of the largest entry in its column


class Vertices(NamedTuple):
    """A row for each master."""

    step: Matrix  # d
    fall: Vector  # -r
    weights: Matrix  # of the cuts; they are not negative, and sum to 1
    is_held: Mask  # of each variable, by a face of the box


class SmallMasters:
    """The rows are the upper faces, the lower faces, then the cuts, of which more may be added."""

    def __init__(self, first_slopes: Matrix) -> None:
        count, self.width = first_slopes.shape
        downhill = np.arange(self.width) + self.width * (first_slopes > 0)
        self.basis = np.column_stack([downhill, np.full(count, 2 * self.width)])

    def solve(
        self, slopes: Matrix, drops: Matrix, down: Matrix, up: Matrix, is_wanted: Mask
    ) -> Vertices | None:
        """None if a basis has become singular."""
        count, width = down.shape
        reach = np.where(down + up > 0, np.maximum(down, up), 1.0)
        cuts = slopes * reach[:, None]
        steepness = np.abs(cuts).max(axis=2)
        unit = np.where(steepness > 0, steepness, np.inf).min(axis=1, keepdims=True)
        unit[np.isinf(unit)] = 1.0
        norms = np.maximum(steepness, unit)
        faces = np.vstack([np.eye(width, width + 1), -np.eye(width, width + 1)])
        rows = np.hstack(
            [
                np.broadcast_to(faces, (count, *faces.shape)),
                np.dstack([cuts / norms[..., None], -unit / norms]),
            ]
        )
        limits = np.hstack([up / reach, down / reach, drops / norms])
        try:
            vertex, prices = self._pivoted(rows, limits, is_wanted)
        except np.linalg.LinAlgError:
            return None
        on_rows = np.zeros(limits.shape)
        np.put_along_axis(on_rows, self.basis, np.maximum(prices, 0.0), axis=1)
        weights = on_rows[:, 2 * width :] * (unit / norms)
        return Vertices(
            np.clip(np.nan_to_num(vertex[:, :-1]) * reach, -down, up),
            -vertex[:, -1] * unit[:, 0],
            weights / weights.sum(axis=1, keepdims=True),
            on_rows[:, :width] + on_rows[:, width : 2 * width] > 0,
        )

    def _pivoted(self, rows: Matrix, limits: Matrix, is_wanted: Mask) -> tuple[Matrix, Matrix]:
        """The vertex (d, r) of the last basis, and the prices of its rows."""
        each, sizes = np.arange(len(rows)), np.abs(rows)
        for left in reversed(range(PIVOTS_PER_VARIABLE * (self.width + 1))):
            basic = rows[each[:, None], self.basis]
            inverse = np.linalg.inv(basic)
            vertex = _times(inverse, limits[each[:, None], self.basis])
            prices = -inverse[:, -1]
            excess = _times(rows, vertex) - limits
            excess -= CUT_OFF * (_times(sizes, np.abs(vertex)) + np.abs(limits))
            excess[each[:, None], self.basis] = 0.0
            entering = excess.argmax(axis=1)
            column = _times(inverse.swapaxes(1, 2), rows[each, entering])
            is_pivot = column > LEAST_PIVOT * np.abs(column).max(axis=1, keepdims=True)
            moves = is_wanted & (excess[each, entering] > 0) & is_pivot.any(axis=1)
            if not (left and moves.any()):
                break
            ratios = np.where(is_pivot, (np.maximum(prices, 0.0) + TINY) / column, np.inf)
            self.basis[moves, ratios.argmin(axis=1)[moves]] = entering[moves]
        # One step of refinement makes the priced rows cancel to rounding in every column.
        residual = _times(basic.swapaxes(1, 2), prices)
        residual[:, -1] += 1.0
        return vertex, prices - _times(inverse.swapaxes(1, 2), residual)


def _times(matrices: Matrix, vectors: Matrix) -> Matrix:
    return np.asarray(np.einsum("bij,bj->bi", matrices, vectors))
