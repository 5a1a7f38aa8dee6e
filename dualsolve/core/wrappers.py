"""Functions made from other functions: by changing the objective, or by holding variables."""

from functools import cached_property

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector, joined
from dualsolve.core.problem import QUADRATIC, Functions, Point
from dualsolve.core.sparsity import Pattern


class _Wrapper(Functions):
    def __init__(self, inner: Functions) -> None:
        self.inner, self.has_kinks = inner, inner.has_kinks
        self.jacobian, self.hessian, self.degrees = (
            inner.jacobian,
            inner.hessian,
            inner.degrees.copy(),
        )

    def couplings(self) -> Indices:
        return self.inner.couplings()


class Lagrangian(_Wrapper):
    """The objective f + yᵀc, for a y that is zero on the rows that are kept as constraints."""

    def __init__(self, inner: Functions, y: Vector) -> None:
        super().__init__(inner)
        self.y = y
        self.degrees[0] = inner.degrees[np.concatenate([[True], y != 0])].max()

    def at(self, x: Vector) -> Point:
        return _LagrangianPoint(self, x)

    def is_convex(self, y: Vector, lower: Vector, upper: Vector, weight: float = 1.0) -> bool:
        return self.inner.is_convex(y + weight * self.y, lower, upper, weight)


class _LagrangianPoint(Point):
    def __init__(self, functions: Lagrangian, x: Vector) -> None:
        self.functions, self.x, self.y, self.inner = (
            functions,
            x,
            functions.y,
            functions.inner.at(x),
        )
        self.f, self.c = self.inner.f + float(self.y @ self.inner.c), self.inner.c

    def _slopes(self) -> tuple[Vector, Vector]:
        return self.inner.lagrangian_gradient(self.y), self.inner.jacobian

    def hessian(self, y: Vector, weight: float = 1.0) -> Vector:
        return self.inner.hessian(y + weight * self.y, weight)


class WithoutObjective(_Wrapper):
    """The objective 0, which leaves only the question whether the rows can hold."""

    def at(self, x: Vector) -> Point:
        return _PointWithoutObjective(self, x)

    def is_convex(self, y: Vector, lower: Vector, upper: Vector, weight: float = 1.0) -> bool:
        return self.inner.is_convex(y, lower, upper, 0.0)

    def least_shares(self, y: Vector, lower: Vector, upper: Vector, weight: float = 1.0) -> Vector:
        return self.inner.least_shares(y, lower, upper, 0.0)


class _PointWithoutObjective(Point):
    def __init__(self, functions: WithoutObjective, x: Vector) -> None:
        self.functions, self.x, self.inner = functions, x, functions.inner.at(x)
        self.f, self.c = 0.0, self.inner.c

    def _slopes(self) -> tuple[Vector, Vector]:
        return np.zeros(len(self.x)), self.inner.jacobian

    def hessian(self, y: Vector, weight: float = 1.0) -> Vector:
        return self.inner.hessian(y, 0.0)

    def shares(self, y: Vector, weight: float = 1.0) -> Vector:
        return self.inner.shares(y, 0.0)

    def share_sizes(self, y: Vector, weight: float = 1.0) -> Vector:
        return self.inner.share_sizes(y, 0.0)


class Proximal(_Wrapper):
    """The objective f + |x - centre|²/2c - tiltᵀx. Setting these anew keeps the patterns."""

    def __init__(
        self, inner: Functions, centre: Vector, c: float, tilt: Vector | float = 0.0
    ) -> None:
        super().__init__(inner)
        self.tilt = tilt
        self.centre, self.c, self.degrees[0] = centre, c, max(QUADRATIC, inner.degrees[0])
        old, diagonal = inner.hessian, np.arange(len(centre))
        self.hessian, entries = Pattern.gather(
            joined([old.rows, diagonal]), joined([old.columns, diagonal]), old.shape
        )
        self.old_entries, self.diagonal_entries = np.split(entries, [old.size])

    def at(self, x: Vector) -> "ProximalPoint":
        return ProximalPoint(self, x)

    def is_convex(self, y: Vector, lower: Vector, upper: Vector, weight: float = 1.0) -> bool:
        return self.inner.is_convex(y, lower, upper, weight)


class ProximalPoint(Point):
    functions: Proximal

    def __init__(self, functions: Proximal, x: Vector) -> None:
        self.functions, self.x, self.inner = functions, x, functions.inner.at(x)
        self.offset, self.stiffness = x - functions.centre, 1 / functions.c
        self.tilt = functions.tilt
        self.f, self.c = self.inner.f + float(self._terms.sum()), self.inner.c

    @cached_property
    def _terms(self) -> Vector:
        return np.asarray(self.stiffness / 2 * self.offset**2 - self.tilt * self.x)

    def _slopes(self) -> tuple[Vector, Vector]:
        return self.inner.gradient + self.stiffness * self.offset - self.tilt, self.inner.jacobian

    def hessian(self, y: Vector, weight: float = 1.0) -> Vector:
        entries = np.zeros(self.functions.hessian.size)
        entries[self.functions.old_entries] = self.inner.hessian(y, weight)
        entries[self.functions.diagonal_entries] += weight * self.stiffness
        return entries

    def shares(self, y: Vector, weight: float = 1.0) -> Vector:
        return self.inner.shares(y, weight) + weight * self._terms


class Held(Functions):
    """The functions of some variables, with the others held where they are in `x`.

    Setting `x` anew keeps the patterns. Rows in which nothing moves are left out.
    """

    def __init__(self, inner: Functions, x: Vector, is_free: Mask, is_kept: Mask) -> None:
        self.inner, self.x, self.is_free, self.is_kept = inner, x, is_free, is_kept
        self.jacobian, self.in_jacobian = inner.jacobian.restricted(is_kept, is_free)
        self.hessian, self.in_hessian = inner.hessian.restricted(is_free, is_free)
        self.degrees = inner.degrees[np.concatenate([[True], is_kept])]
        self.has_kinks = inner.has_kinks

    def whole(self, free: Vector) -> Vector:
        x = self.x.copy()
        x[self.is_free] = free
        return x

    def at(self, x: Vector) -> Point:
        return _HeldPoint(self, x)


class _HeldPoint(Point):
    functions: Held

    def __init__(self, functions: Held, x: Vector) -> None:
        self.functions, self.x, self.inner = functions, x, functions.inner.at(functions.whole(x))
        self.f, self.c = self.inner.f, self.inner.c[functions.is_kept]

    def _slopes(self) -> tuple[Vector, Vector]:
        held = self.functions
        return self.inner.gradient[held.is_free], self.inner.jacobian[held.in_jacobian]

    def hessian(self, y: Vector, weight: float = 1.0) -> Vector:
        held = self.functions
        spread = np.zeros(len(held.is_kept))
        spread[held.is_kept] = y
        return np.asarray(self.inner.hessian(spread, weight)[held.in_hessian])
