"""What a method hands to the driver: iterates, and at last perhaps a reason to stop."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from dualsolve.core.arrays import Matrix, Vector
from dualsolve.core.problem import Point
from dualsolve.core.records import record, value_record

RUNAWAY = 1e20  # a variable or a value beyond this counts as infinite, as in Ipopt
FINISH = "finish"  # the option that allows Newton's finishing steps, and the mark on their row


@value_record
class Goal:
    """What a method that decomposes is asked, beside its options and the tolerance."""

    gap: float | None = None  # relative; if given, only a bound this near makes a point optimal
    abs_gap: float | None = None  # or this near in the objective's own unit
    may_tighten: bool = False  # by implied bounds, rounding up, and a search as one block
    jobs: int = 1  # local processes that share the blocks; 0 for one on each core
    scheduler: str | None = None  # or the address of a Dask cluster


@dataclass(frozen=True, eq=False)
class LowerBound(ABC):
    """A number that no feasible objective is below. Only verdict/certificates.py can make one."""

    value: float
    size: float  # of the terms that were added up for it, and so the scale of its rounding
    y: Vector  # the multipliers at which it was proven

    @property
    @abstractmethod
    def grounds(self) -> str:
        """What the proof rests on, in words."""


@record
class Iterate:
    """`columns` are the method's own. Any value of the objective in them is in terms of min f."""

    x: Vector
    y: Vector
    columns: dict[str, float] = field(default_factory=dict)
    dual_bound: LowerBound | None = None
    structure: str = ""
    point: Point | None = None  # the functions at x, if the method has them already
    cuts: Matrix | None = None  # in the plane, for a picture: each ax + by <= limit
    is_finish: bool = False  # from Newton's finishing steps, and not from the method itself
    is_interim: bool = False  # the method is still converging, so rounding excuses no residual


class Halt(Exception):
    """The method can go no further. `witness` is the point to report, if not the best one."""

    def __init__(self, status: str, message: str, witness: Iterate | None = None) -> None:
        super().__init__(message)
        self.status, self.message, self.witness = status, message, witness


class LocallyInfeasible(Halt):
    """No start led to a feasible point. That is no proof, and so no global answer."""

    def __init__(self, message: str, witness: Iterate) -> None:
        super().__init__("infeasible", message, witness)
