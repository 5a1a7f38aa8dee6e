"""Systems with the matrix [H + diag(a), Jᵀ; J, -diag(d)], d > 0. H + Jᵀd⁻¹J is never formed."""

import math
from copy import copy
from threading import get_ident
from weakref import WeakKeyDictionary

import numpy as np

from dualsolve.core.arrays import TINY, Vector, dot, every, max_norm, smallest, stepped
from dualsolve.core.deadline import checkpoint
from dualsolve.core.problem import Functions
from dualsolve.core.sparsity import Pattern
from dualsolve.linear.factorizations import Dense, Factorization, Schur, SparseLDL
from dualsolve.linear.shifts import Causes, Shifts

DENSE_SIZE = 130  # up to here LAPACK is about as quick as qdldl, and it pivots
DENSE_FILL = 0.15  # of the whole matrix; the factors of one so full are dense anyway
DENSE_RESCUE_SIZE = 600  # up to here, inaccurate factors are replaced by pivoted ones
SCHUR_WORK = 3000  # m³ may be this many times the entries of J
ACCURATE = 1e-11  # the relative residual at which refinement stops
USABLE = 1e-7  # and the one above which the factors are not to be trusted
USABLE_STEP = 1e-5  # or for a rougher step, which the next one mends sooner than new factors would
TRUSTED = 1e-2  # of the accuracy: after a residual this small, the next solves go unchecked
REFINEMENTS = 8
# Of the terms of a row's pivot, and at most. With less, that of a dependent row cancels to zero.
PIVOT_ROUNDING, MOST_PIVOT_ROUNDING = 1e-15, 1e-6
KEPT_ANALYSES = 2  # for one Hessian: with all the rows, and with those that a method keeps

_systems: WeakKeyDictionary[Functions, "KKTSystem"] = WeakKeyDictionary()
# By the Hessian's pattern, then by the Jacobian's and the thread, since threads cannot take turns.
_analyses: WeakKeyDictionary[Pattern, dict[tuple[Pattern, int], Factorization]] = (
    WeakKeyDictionary()
)


def system_for(functions: Functions) -> "KKTSystem":
    """One system for all who solve with these functions. No other sees its shifts or factors."""
    if functions not in _systems:
        hessian, jacobian = functions.hessian, functions.jacobian
        known, key = _analyses.setdefault(hessian, {}), (jacobian, get_ident())
        analysis = known.pop(key, None) or _analysed(hessian, jacobian)
        _analyses[hessian] = dict([*known.items(), (key, analysis)][-KEPT_ANALYSES:])
        _systems[functions] = KKTSystem(hessian, jacobian, copy(analysis))
    return _systems[functions]


def _analysed(hessian: Pattern, jacobian: Pattern) -> Factorization:
    m, n = jacobian.shape
    if n + m <= DENSE_SIZE:
        return Dense(hessian, jacobian)
    if every(hessian.on_diagonal) and 2 * m <= n and m**3 <= SCHUR_WORK * jacobian.size:
        return Schur(hessian, jacobian)
    if 2 * (hessian.size + jacobian.size) > DENSE_FILL * (n + m) ** 2:
        return Dense(hessian, jacobian)
    return SparseLDL(hessian, jacobian)


class KKTSystem:
    def __init__(
        self, hessian: Pattern, jacobian: Pattern, factors: Factorization | None = None
    ) -> None:
        self.hessian, self.jacobian = hessian, jacobian
        self.m, self.n = jacobian.shape
        self.shifts = Shifts()
        self.factors = factors or _analysed(hessian, jacobian)

    def factor(
        self, h: Vector, a: Vector, j: Vector, d: Vector, reach: Vector | float = 1.0
    ) -> None:
        """`reach` is max(1, |x|). Far out the shift shrinks, or it would hold a variable back."""
        checkpoint()
        self.h, self.a, self.j, self.d, self.reach = h, a, j, d, reach
        self.shifts.renew()
        self._is_measured = False
        self._factor()

    def _factor(self) -> None:
        h, a, j, d, reach = self.h, self.a, self.j, self.d, self.reach
        self._negatives: int | None = None
        self._first_error = math.inf
        if isinstance(self.factors, Dense):
            self.factors.factor(h, a, j, d)
            return
        self._primal_shift = self.shifts.size["primal"] / reach
        a, d = a + self._primal_shift, np.maximum(d, self.shifts.size["dual"])
        if self.shifts.outweigh_rounding:
            terms = self.jacobian.times(j * j, 1 / np.abs(self.hessian.diagonal(h) + a))
            d = np.fmax(d, np.minimum(PIVOT_ROUNDING * terms, MOST_PIVOT_ROUNDING))
        self._shifted_d = d
        self.factors.factor(h, a, j, d)

    def _measure(self, factors: Schur | SparseLDL) -> None:
        """What residuals need. It waits for a solve, since many factors only show an inertia."""
        diagonal = np.concatenate([self.hessian.diagonal(self.h) + self.a, -self.d])
        self._times = factors.with_diagonal(diagonal)
        self._weights = 1 / np.sqrt(np.maximum(1.0, np.abs(diagonal)))
        self._is_measured = True

    @property
    def is_convex(self) -> bool:
        """Whether H + diag(a) + Jᵀd⁻¹J is positive definite: one negative eigenvalue per row."""
        return self._negative_pivots() == self.m

    @property
    def is_singular(self) -> bool:
        return self._negative_pivots() < 0

    def _negative_pivots(self) -> int:
        if self._negatives is None:
            self._negatives = self.factors.negative_pivots()
        return self._negatives

    def loosen(self) -> bool:
        """Factor again with a larger dual shift, if rounding may have spoilt the inertia."""
        if isinstance(self.factors, Dense):
            return False
        if not self.shifts.loosen(self.is_singular, smallest(self.d)):
            return False
        self._factor()
        return True

    def solve(
        self, top: Vector, bottom: Vector, accuracy: float = ACCURATE
    ) -> tuple[Vector, Vector]:
        """`accuracy` is the relative residual that will do; if infinite, it is not looked at."""
        b = np.concatenate([top, bottom])
        solution, error = self._refined(b, accuracy)
        usable = USABLE if accuracy <= ACCURATE else max(USABLE_STEP, accuracy)
        while not error <= usable and math.isfinite(max_norm(b)) and self._make_sturdier(b):
            other, other_error = self._refined(b, accuracy)
            if not other_error >= error:
                solution, error = other, other_error
        return solution[: self.n], solution[self.n :]

    def _refined(self, b: Vector, accuracy: float) -> tuple[Vector, float]:
        solution = self.factors.solve(b)
        if isinstance(self.factors, Dense) or self._first_error <= TRUSTED * accuracy:
            return solution, 0.0
        if not self._is_measured:
            self._measure(self.factors)
        weights, size = self._weights, max_norm(self._weights * b) + TINY
        residual = weights * (b - self._times(solution))
        error = max_norm(residual) / size
        if error > 0:  # a zero right side shows nothing
            self._first_error = error
        if not error > accuracy:
            return solution, error
        # By conjugate residuals, which also find the few modes that the shifts hide.
        unrefined, earlier = (solution, error), list[tuple[Vector, Vector]]()
        for _ in range(REFINEMENTS):
            step = self.factors.solve(residual / weights)
            effect = weights * self._times(step)
            for old_step, old_effect in earlier:
                overlap = dot(effect, old_effect)
                step, effect = (
                    stepped(step, -overlap, old_step),
                    stepped(effect, -overlap, old_effect),
                )
            if not 0 < (length := math.sqrt(dot(effect, effect))) < math.inf:
                break
            earlier.append((step := step / length, effect := effect / length))
            share = dot(effect, residual)
            solution, residual = stepped(solution, share, step), stepped(residual, -share, effect)
            last, error = error, max_norm(residual) / size
            if error <= accuracy or (error <= USABLE and error > last / 2):
                break
        if len(earlier) > 1:
            error = max_norm(weights * (b - self._times(solution))) / size
        return (solution, error) if error <= unrefined[1] else unrefined

    def _make_sturdier(self, b: Vector) -> bool:
        if self.n + self.m <= DENSE_RESCUE_SIZE:
            self.factors = Dense(self.hessian, self.jacobian)
        elif not self.shifts.mend(self._causes(b), smallest(self.d)):
            return False
        self._factor()
        return True

    def _causes(self, b: Vector) -> Causes:
        x, n, weights = self.factors.solve(b), self.n, self._weights
        shifts = np.concatenate([np.full(n, self._primal_shift), self.d - self._shifted_d])
        shifted, size = weights * shifts * x, max_norm(weights * b) + TINY
        rounding = weights * (b - self._times(x)) - shifted
        return Causes(*(max_norm(part) / size for part in (rounding, shifted[:n], shifted[n:])))
