"""What can be proven of many small blocks over many boxes at once.

The last axis of every array here runs over blocks, or over boxes. On a box, each variable is
centre + radius·e with e in [-1, 1], and a function is a quadratic in e plus an interval.
"""

from abc import ABC, abstractmethod
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Matrix, Vector
from dualsolve.core.intervals import ROUNDING, Interval


@cache
def pairs(dimension: int) -> list[tuple[int, int]]:
    """The order of a quadratic's products."""
    return list(combinations_with_replacement(range(dimension), 2))


def frame(box: Interval) -> tuple[Matrix, Matrix]:
    """Centres and radii that cover the box. An endless side has no radius, and a finite centre."""
    is_finite = np.isfinite(box.width)
    centre = np.where(is_finite, box.middle, np.clip(0.0, box.low, box.high))
    radius = np.maximum(box.high - centre, centre - box.low) * (1 + ROUNDING)
    return centre, np.where(is_finite, radius, 0.0)


class Enclosure(NamedTuple):
    """Of some functions (the first axis), at each point of a box where the block is defined."""

    constant: Matrix
    slopes: Matrix  # function, variable, box
    bends: Matrix  # function, pair, box; with no pairs if all the functions are linear
    remainder: Interval  # it holds 0, and may be infinite
    range: Interval
    blame: Matrix  # function, variable, box: the share of the remainder that is due to each


class Enclosures(NamedTuple):
    """The block's Lagrangian is at least

        pricesᵀx + Σ weight·part + Σ cap·max(0, kink),

    where the quadratic of a part may leave out what its kink adds. Its range does not.
    """

    parts: Enclosure
    sides: Enclosure  # the rows that are kept, and then the kinks
    is_undefined: Mask  # at every point of the box


class Weights(NamedTuple):
    """All that the multipliers change, for each block."""

    prices: Matrix
    parts: Matrix
    caps: Matrix


class Sample(NamedTuple):
    """The values at some points."""

    parts: Matrix
    rows: Matrix
    row_sizes: Matrix  # of their terms


class BlockShape(ABC):
    """Blocks whose formulas differ only in their numbers. `members` picks one for each box."""

    blocks: Indices
    variables: Indices  # of each member, those that are free to move
    rows: Indices  # of each member, those that are kept

    @abstractmethod
    def sample(self, members: Indices, x: Matrix) -> Sample: ...

    @abstractmethod
    def enclose(self, members: Indices, box: Interval) -> Enclosures: ...


class Blockwise(ABC):
    """A problem's blocks as the user wrote them: a lifted kink is a kink again, and a tip sharp."""

    is_free: Mask  # the variables that are neither fixed nor such auxiliaries
    is_kept: Mask  # the kept rows, less those that define such auxiliaries

    @property
    @abstractmethod
    def shapes(self) -> list[BlockShape]: ...

    @abstractmethod
    def weights(self, y: Vector) -> tuple[list[Weights], Vector]:
        """Those of each shape, and what each variable that is not free adds to the Lagrangian."""

    @abstractmethod
    def completed(self, x: Vector) -> Vector:
        """x with the right values for the variables that are not free."""
