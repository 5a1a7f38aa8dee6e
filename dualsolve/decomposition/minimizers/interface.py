"""What every way to minimize the Lagrangian's blocks is asked, and what it answers.

A minimizer is made from a Problem and its Structure, and minimizes all of that problem's blocks.
Where blocks differ in kind, or are spread over workers, that Problem is a part of the user's.
"""

from typing import NamedTuple, Protocol

from dualsolve.core.arrays import Indices, Mask, Vector
from dualsolve.core.iterate import LowerBound
from dualsolve.core.problem import Point
from dualsolve.decomposition.box import Box
from dualsolve.verdict.certificates import Floors


class Task(NamedTuple):
    """All that varies from one minimization to the next."""

    y: Vector
    near: Vector  # where to start
    box: Box
    epsilon: float = 0.0  # how far above its minimum the Lagrangian may be left
    wants_bound: bool = True


class Minimum(NamedTuple):
    point: Point
    multipliers: Vector  # y, and those of the kept rows
    is_free: Mask  # the variables that no bound holds
    bound: LowerBound | None = None  # on the Lagrangian, within the true bounds and not the box
    is_attained: bool = True  # otherwise the point has run off, or is still on its way down
    shortfall: float = 0.0  # how far above the minimum the value may be, if stopped early
    floors: Floors | None = None  # behind `bound`, block by block; -inf where none is proven
    is_boxed_in: bool = False  # an assignment, even one that lost, is at an artificial face
    unproven: Indices | None = None  # variables of the blocks without a floor, if `floors` is None
    is_cut_short: bool = False  # a search stopped early, to leave time for the others


class BlockMinimizer(Protocol):
    """A way to minimize one kind of block, all of them at once. No answer depends on the last."""

    def minimize(self, task: Task) -> Minimum | None:
        """None if this way does not suit these multipliers, or fails."""
