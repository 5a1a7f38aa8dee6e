"""What one iteration of either split gives."""

from typing import NamedTuple

from dualsolve.core.arrays import Vector


class Step(NamedTuple):
    x: Vector
    y: Vector
    primal: Vector
    dual: Vector
    primal_size: float
    dual_size: float
