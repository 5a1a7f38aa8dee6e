"""All that a method may see: minimize f(x) with row_lower <= c(x) <= row_upper, within bounds.

Inside the program every multiplier y is that of c(x): positive at the upper limit, negative at
the lower. Only a Statement knows the user's signs and names.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dualsolve.core.arrays import (
    Indices,
    Mask,
    Vector,
    all_finite,
    dot,
    every,
    finite_sizes,
    max_norm,
    some,
)
from dualsolve.core.errors import Place, Setting
from dualsolve.core.families import Layout
from dualsolve.core.records import record
from dualsolve.core.sparsity import Pattern

if TYPE_CHECKING:
    from dualsolve.core.enclosures import Blockwise

LINEAR, QUADRATIC, GENERAL = 1, 2, 3  # the degree of a formula


@record
class Definitions:
    """The named formulas, and their values at a point of the stated variables."""

    layout: Layout = field(default_factory=Layout)
    values: Callable[[Vector], Vector] = np.empty_like  # asked only if there are some


@dataclass(frozen=True, eq=False)
class Statement:
    """A problem as its file states it, all but the formulas."""

    name: str
    place: Place  # of the objective
    sense: int  # -1 to maximize
    variables: Layout
    start: Vector
    lower: Vector
    upper: Vector
    integer: Mask
    constraints: Layout
    row_lower: Vector
    row_upper: Vector
    signs: Vector  # the user's multiplier is sign * y
    multipliers: Vector
    description: str = ""
    source: str = ""
    blocks: Indices | None = None
    method: Setting | None = None
    options: dict[str, Setting] = field(default_factory=dict)
    parameters: dict[str, float] = field(default_factory=dict)  # the scalar ones
    definitions: Definitions = field(default_factory=Definitions)
    inputs: tuple[str, ...] = ()  # the data files that were read

    def row_place(self, row: int) -> Place:
        """Where a constraint was written; row -1 is the objective."""
        if not 0 <= row < self.constraints.size:
            return self.place
        return self.constraints.family_at(row).place.named(self.constraints.label(row))


class Point(ABC):
    """The functions at x. Derivatives are worked out when first asked for."""

    functions: "Functions"
    x: Vector
    f: float
    c: Vector

    @abstractmethod
    def _slopes(self) -> tuple[Vector, Vector]:
        """The gradient, and the entries of the Jacobian."""

    @abstractmethod
    def hessian(self, y: Vector, weight: float = 1.0) -> Vector:
        """The entries of the Hessian of weight·f + yᵀc."""

    # Not cached_property, whose lock costs as much as a small problem's arithmetic.
    _known_slopes: tuple[Vector, Vector] | None = None
    _known_smooth: bool | None = None

    @property
    def gradient(self) -> Vector:
        self._known_slopes = self._known_slopes or self._slopes()
        return self._known_slopes[0]

    @property
    def jacobian(self) -> Vector:
        self._known_slopes = self._known_slopes or self._slopes()
        return self._known_slopes[1]

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.f) and all_finite(self.c)

    @property
    def is_smooth(self) -> bool:
        if self._known_smooth is None:
            is_finite = self.is_finite and all_finite(self.gradient)
            self._known_smooth = is_finite and all_finite(self.jacobian)
        return self._known_smooth

    def along(self, direction: Vector) -> Vector:
        """J·direction."""
        return self.functions.jacobian.times(self.jacobian, direction)

    def pull(self, y: Vector) -> Vector:
        """Jᵀy."""
        return self.functions.jacobian.transposed_times(self.jacobian, y)

    def lagrangian_gradient(self, y: Vector) -> Vector:
        return self.functions.jacobian.transposed_times(self.jacobian, y, self.gradient.copy())

    def gauss_newton(self) -> Vector:
        """The Hessian of f, with each squared residual taken as linear."""
        return self.hessian(np.zeros(len(self.c)))

    def terms(self) -> tuple[float, Vector]:
        """The summed sizes of the terms of f, less its constant, and of each row."""
        x, slopes = np.abs(self.x), finite_sizes(self.jacobian)
        return dot(finite_sizes(self.gradient), x), self.functions.jacobian.times(slopes, x)

    def slope_terms(self, y: Vector) -> Vector:
        """The summed sizes of the terms of each component of ∇f + Jᵀy."""
        of_f, of_rows = finite_sizes(self.gradient), finite_sizes(self.jacobian)
        return self.functions.jacobian.transposed_times(of_rows, np.abs(y), of_f)

    def shares(self, y: Vector, weight: float = 1.0) -> Vector:
        """weight·f + yᵀc, less its constant, with each term put down to one of its variables."""
        raise NotImplementedError

    def share_sizes(self, y: Vector, weight: float = 1.0) -> Vector:
        """The same sums with no term cancelling another: the scale of their rounding."""
        return np.abs(self.shares(y, weight))


class Functions(ABC):
    """f and c, with the sparsity of their derivatives."""

    jacobian: Pattern
    hessian: Pattern  # the lower triangle
    degrees: Indices  # of f, then of each row
    has_kinks = has_jumps = False
    is_sum_of_squares = False  # whether f is one, of residuals that are not all linear
    evaluations = 0

    @abstractmethod
    def at(self, x: Vector) -> Point: ...

    @cached_property
    def is_curved(self) -> Mask:
        """The variables that occur nonlinearly."""
        ends = np.concatenate([self.hessian.rows, self.hessian.columns])
        return np.asarray(np.bincount(ends, None, self.hessian.shape[0]) > 0)

    def row_constants(self) -> Vector:
        return np.zeros(self.jacobian.shape[0])

    def couplings(self) -> Indices:
        """A number for each variable; those that share a nonlinear term have the same."""
        return components(self.hessian.rows, self.hessian.columns, self.hessian.shape[0])

    def is_convex(self, y: Vector, lower: Vector, upper: Vector, weight: float = 1.0) -> bool:
        """Whether weight·f + yᵀc is proven convex within the bounds."""
        return False

    def least_shares(self, y: Vector, lower: Vector, upper: Vector, weight: float = 1.0) -> Vector:
        """A floor under each of a point's `shares` within the bounds, from its terms' ranges."""
        return np.full(len(lower), -np.inf)

    def level_points(self) -> Callable[[Vector], Vector] | None:
        """From the weights of f and the rows to where their sum is level, if a formula gives it."""
        return None

    def rows_are_convex(self, signs: Vector, lower: Vector, upper: Vector) -> bool:
        """Whether each row times its sign is proven convex."""
        return bool((self.degrees[1:][signs != 0] <= LINEAR).all())

    def part(self, variables: Indices, rows: Indices, weight: float = 1.0) -> "Functions | None":
        """The terms of weight·f and of these rows in variables that share none with others."""
        return None

    def smoothed(self, problem: "Problem") -> "Problem":
        """The problem that has these functions, with auxiliaries for its convex kinks and tips."""
        return problem

    def blockwise(
        self, problem: "Problem", block: Indices, is_kept: Mask, row_block: Indices
    ) -> "Blockwise | None":
        """For interval arithmetic on the blocks of the problem that has these functions."""
        return None

    def undefined(self, x: Vector) -> tuple[Place, str, Indices] | None:
        """A term with no finite value or slope at x: its place, its text and its variables."""
        return None


def components(first: Indices, second: Indices, size: int) -> Indices:
    """The connected component of each of `size` nodes, given the links between them."""
    if (first == second).all():
        return np.arange(size)
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components  # slow to import

    links = sparse.coo_array((np.ones(len(first), dtype=bool), (first, second)), (size, size))
    return np.asarray(connected_components(links, directed=False)[1], dtype=np.intp)


Settle = Callable[[Vector, Vector], tuple[Vector, Vector]]


@dataclass(frozen=True, eq=False)
class Problem:
    """Variables and rows beyond those of the statement are auxiliary; `settle` makes them exact.

    Its arrays are read-only: a reformulation is another Problem, which wraps this one.
    """

    statement: Statement
    functions: Functions
    start: Vector
    lower: Vector
    upper: Vector
    integer: Mask
    row_lower: Vector
    row_upper: Vector
    multipliers: Vector
    settle: Settle | None = None
    tips: slice | None = None  # the auxiliary variables that round the tips of norms
    is_warm: bool = False  # the start and its multipliers come from a solution nearby
    find_units: Callable[[], Vector] | None = None  # shared by the copies, and called late
    lambdify: Callable[[Functions], Functions | str] | None = None  # see `lambdified`

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    @staticmethod
    def stated(statement: Statement, functions: Functions) -> "Problem":
        s = statement
        return Problem(
            s, functions, s.start, s.lower, s.upper, s.integer,
            s.row_lower, s.row_upper, s.signs * s.multipliers,
        )  # fmt: skip

    @property
    def n(self) -> int:
        return len(self.lower)

    @property
    def m(self) -> int:
        return len(self.row_lower)

    @cached_property
    def units(self) -> Vector:
        """A size for each variable, which takes the place of 1 wherever x is near zero."""
        return self.find_units() if self.find_units else np.ones(self.n)

    @cached_property
    def row_families(self) -> Indices:
        """A number for each row; the members of one indexed constraint have the same."""
        layout = self.statement.constraints
        return layout.family_numbers(self.m) if self.m >= layout.size else np.arange(self.m)

    @cached_property
    def can_move(self) -> Mask:
        return np.asarray(self.lower < self.upper)

    @cached_property
    def widths(self) -> Vector:
        return np.asarray(self.upper - self.lower)

    @cached_property
    def is_equality(self) -> Mask:
        return np.asarray(self.row_lower == self.row_upper)

    @cached_property
    def has_linear_rows(self) -> bool:
        return every(self.functions.degrees[1:] <= LINEAR)

    @cached_property
    def is_quadratic_program(self) -> bool:
        return bool(self.functions.degrees[0] <= QUADRATIC) and self.has_linear_rows

    @cached_property
    def is_convex_program(self) -> bool:
        """A quadratic program, and a convex one."""
        return self.is_quadratic_program and self.is_convex(np.zeros(self.m))

    @cached_property
    def is_convex_problem(self) -> bool:
        """Proven convex: f, and each row on the side of each limit that it has."""
        is_curved = self.functions.degrees[1:] > LINEAR
        if some(is_curved & np.isfinite(self.row_upper - self.row_lower)):
            return False
        above, below = np.isfinite(self.row_upper) * 1.0, np.isfinite(self.row_lower) * -1.0
        if self.has_linear_rows:
            return self.is_convex(np.zeros(self.m))
        is_convex = self.functions.rows_are_convex
        return self.is_convex(np.zeros(self.m)) and all(
            is_convex(sides, self.lower, self.upper) for sides in (above, below)
        )

    def is_convex(self, y: Vector, weight: float = 1.0) -> bool:
        return self.functions.is_convex(y, self.lower, self.upper, weight)

    def at(self, x: Vector) -> Point:
        return self.functions.at(x)

    def lambdified(self) -> "Problem | str":
        """The same problem, evaluated through sympy.lambdify; or the reason why it cannot be."""
        twin = self.lambdify(self.functions) if self.lambdify else "it is not a YAML problem"
        return twin if isinstance(twin, str) else replace(self, functions=twin)

    def as_stated(self, point: Point) -> Point:
        """The point with the tips of its norms sharp, so that f and c are the user's."""
        if self.tips is None or not point.x[self.tips].any():
            return point
        x = point.x.copy()
        x[self.tips] = 0.0
        return self.at(self.settle(x, self.multipliers)[0] if self.settle else x)

    def starting_from(self, x: Vector, y: Vector | None = None, warm: bool = False) -> "Problem":
        return replace(
            self, start=x, multipliers=self.multipliers if y is None else y, is_warm=warm
        )

    def rows_moved_by(self, variables: Mask) -> Mask:
        """The rows that have a limit, and one of these variables."""
        pattern = self.functions.jacobian
        is_moved = np.bincount(pattern.rows[variables[pattern.columns]], None, self.m) > 0
        return np.asarray(is_moved & (np.isfinite(self.row_lower) | np.isfinite(self.row_upper)))

    def within_bounds(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def within_limits(self, c: Vector) -> Vector:
        return np.minimum(np.maximum(c, self.row_lower), self.row_upper)

    def violations(self, c: Vector) -> Vector:
        """How far each row is above its upper limit, or (negative) below its lower."""
        return c - self.within_limits(c)

    def violation(self, point: Point) -> float:
        return max_norm(self.violations(point.c))

    def with_right_signs(self, y: Vector) -> Vector:
        """y, with zero for each multiplier that points at a limit which is not there."""
        least, most = self._multiplier_range
        return np.minimum(np.maximum(y, least), most)

    @cached_property
    def _multiplier_range(self) -> tuple[Vector, Vector]:
        least, most = np.zeros(self.m), np.zeros(self.m)
        least[np.isfinite(self.row_lower)], most[np.isfinite(self.row_upper)] = -np.inf, np.inf
        return least, most

    def pointed_limits(self, y: Vector, c: Vector) -> Vector:
        """The limit that each multiplier points at; for a zero, the nearest value allowed."""
        limits = self.within_limits(c)
        np.putmask(limits, y > 0, self.row_upper)
        np.putmask(limits, y < 0, self.row_lower)
        return limits
