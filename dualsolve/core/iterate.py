"""What a method hands to the driver: iterates, and at last perhaps a reason to stop."""

from dataclasses import dataclass, field

from dualsolve.core.arrays import Matrix, Vector
from dualsolve.core.problem import Point

RUNAWAY = 1e20  # a variable or a value beyond this counts as infinite, as in Ipopt


@dataclass(frozen=True, eq=False)
class Iterate:
    """`columns` are the method's own. Any value of the objective in them is in terms of min f."""

    x: Vector
    y: Vector
    columns: dict[str, float] = field(default_factory=dict)
    dual_bound: float | None = None  # only if it is a true lower bound on the global minimum
    structure: str = ""
    point: Point | None = None  # the functions at x, if the method has them already
    cuts: Matrix | None = None  # in the plane, for a picture: each ax + by <= limit


class Halt(Exception):
    """The method can go no further. `witness` is the point to report, if not the best one."""

    def __init__(self, status: str, message: str, witness: Iterate | None = None) -> None:
        super().__init__(message)
        self.status, self.message, self.witness = status, message, witness
