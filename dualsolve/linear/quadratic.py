"""A quadratic program as matrices: ½xᵀHx + qᵀx + constant, with the rows Ax."""

from functools import cached_property

import numpy as np

from dualsolve.core.arrays import Vector, dot
from dualsolve.core.deadline import checkpoint
from dualsolve.core.problem import LINEAR, QUADRATIC, Functions, Point
from dualsolve.core.sparsity import Pattern
from dualsolve.linear.definiteness import is_semidefinite


class QuadraticFunctions(Functions):
    def __init__(
        self,
        hessian: tuple[Pattern, Vector],
        q: Vector,
        constant: float,
        jacobian: tuple[Pattern, Vector],
    ) -> None:
        (self.hessian, self.h), (self.jacobian, self.a) = hessian, jacobian
        self.q, self.constant = q, constant
        self.degrees = np.full(1 + self.jacobian.shape[0], LINEAR)
        self.degrees[0] = QUADRATIC if self.hessian.size else LINEAR

    def at(self, x: Vector) -> Point:
        checkpoint()
        self.evaluations += 1
        return _QuadraticPoint(self, x)

    @cached_property
    def _is_semidefinite(self) -> bool:
        return is_semidefinite(self.hessian, self.h)

    def is_convex(self, y: Vector, lower: Vector, upper: Vector, weight: float = 1.0) -> bool:
        return weight == 0 or (
            self._is_semidefinite if weight > 0 else is_semidefinite(self.hessian, -self.h)
        )


class _QuadraticPoint(Point):
    functions: QuadraticFunctions

    def __init__(self, functions: QuadraticFunctions, x: Vector) -> None:
        self.functions, self.x = functions, x
        self.hx = functions.hessian.symmetric_times(functions.h, x)
        self.f = dot(x, self.hx / 2 + functions.q) + functions.constant
        self.c = functions.jacobian.times(functions.a, x)

    def _slopes(self) -> tuple[Vector, Vector]:
        return self.hx + self.functions.q, self.functions.a

    def hessian(self, y: Vector, weight: float = 1.0) -> Vector:
        return weight * self.functions.h

    def shares(self, y: Vector, weight: float = 1.0) -> Vector:
        return np.asarray(self.x * (weight * (self.hx / 2 + self.functions.q) + self.pull(y)))
