"""What is added to the diagonal of a KKT matrix that is factored without pivoting.

Too little lets rounding spoil the factors, and too much leaves refinement more than it can take
out. So each shift moves, by what a failed solve is due to.
"""

import math
from typing import Literal, NamedTuple

LEAST_SHIFT, MOST_SHIFT, SHIFT_GROWTH = 1e-11, 1e-5, 100.0
SAFE_DUAL_SHIFT = 1e-8  # the rounding of a pivot this small hides no curvature that matters
LEAST_DUAL_SHIFT = 1e-17  # for nearly dependent rows, if the factors stay accurate with it
CANCELLED_SHIFTS = 1e-9, 1e-6  # both shifts, once the terms of a pivot have cancelled exactly
UNSTABLE = 1e-3  # a residual that shows the factors to be spoilt by rounding

Side = Literal["primal", "dual"]


class Causes(NamedTuple):
    """The relative residual of one solve, by what it is due to. NaN after a zero pivot."""

    rounding: float
    primal: float
    dual: float


class Shifts:
    def __init__(self) -> None:
        self.size: dict[Side, float] = {"primal": LEAST_SHIFT, "dual": LEAST_SHIFT}
        self.outweigh_rounding = False  # in each row's pivot; that costs a pass over the rows
        self.renew()

    def renew(self) -> None:
        """For a new matrix, which may bear what the last one did not."""
        self._least: dict[Side, float] = {"primal": LEAST_SHIFT, "dual": LEAST_DUAL_SHIFT}
        self._lowered: Side | None = None

    def loosen(self, is_singular: bool, least_d: float) -> bool:
        """Raise them if rounding may have spoilt the inertia. False if it cannot have."""
        size, (primal, dual) = self.size, CANCELLED_SHIFTS
        if is_singular and size["dual"] < dual:
            size["primal"], size["dual"] = max(size["primal"], primal), dual
        elif max(size["dual"], least_d) < SAFE_DUAL_SHIFT:
            size["dual"] = SAFE_DUAL_SHIFT
        else:
            return False
        return True

    def mend(self, causes: Causes, least_d: float) -> bool:
        """False if nothing is left to try."""
        size, least = self.size, self._least
        lowered, self._lowered = self._lowered, None
        if math.isnan(causes.rounding) and not self.outweigh_rounding:
            self.outweigh_rounding = True
        elif not causes.rounding <= UNSTABLE:
            return self._raise(lowered)
        elif causes.primal > causes.dual and size["primal"] > 2 * least["primal"]:
            self._lower("primal")
        elif size["dual"] > max(2 * least["dual"], least_d):
            self._lower("dual")
        else:
            return False
        return True

    def _lower(self, side: Side) -> None:
        self.size[side] /= SHIFT_GROWTH
        self._lowered = side

    def _raise(self, lowered: Side | None) -> bool:
        """The one that was just lowered, or else both; and for this matrix they stay there."""
        size, least = self.size, self._least
        if lowered:
            least[lowered] = size[lowered] = size[lowered] * SHIFT_GROWTH
        elif size["primal"] < MOST_SHIFT:
            least["dual"] = size["dual"] = size["dual"] * SHIFT_GROWTH
            least["primal"] = size["primal"] = max(size.values())
        else:
            return False
        return True
