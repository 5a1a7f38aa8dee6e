"""Blocks in which, once a few integers are chosen, each other variable has a parabola of its own.

At the origin the Lagrangian has the slope g and the Hessian H. An assignment z adds (g + Hz/2)ᵀz,
and gives a continuous variable the slope g + Hz, within bounds that the kept rows set.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Matrix, Vector, all_finite
from dualsolve.core.problem import LINEAR, QUADRATIC, Problem
from dualsolve.decomposition.minimizers.assignments import are_rounded, assigned, feasible_digits
from dualsolve.decomposition.minimizers.interface import Minimum, Task
from dualsolve.decomposition.rows import BoundRows, is_continuous
from dualsolve.decomposition.structure import Structure
from dualsolve.verdict.certificates import Ground, at_minimizer


def fits(problem: Problem, structure: Structure, rows: BoundRows) -> bool:
    """Whether blocks that can be enumerated are of this kind, and have finite bounds."""
    functions, is_free = problem.functions, is_continuous(problem)
    hessian, degrees = functions.hessian, functions.degrees
    is_joint = is_free[hessian.rows] & is_free[hessian.columns] & ~hessian.on_diagonal
    if (degrees > QUADRATIC).any() or is_joint.any() or rows.is_general.any():
        return False
    if are_rounded(problem, structure).any():
        return False
    lower, upper = rows.bounds(problem.start)
    return all_finite(upper - lower)


class _Bends(NamedTuple):
    """What the Hessian adds, with a row for each assignment."""

    diagonal: Vector
    slopes: Matrix | float
    constants: Matrix | float
    size: float


class ClosedForms:
    def __init__(self, problem: Problem, structure: Structure, rows: BoundRows) -> None:
        self.problem, self.structure = problem, structure
        is_free = is_continuous(problem)
        self.free = np.flatnonzero(is_free)
        self.block, self.each = structure.block[self.free], np.arange(len(self.free))
        base = np.where(is_free, 0.0, problem.lower)
        digits = feasible_digits(problem, structure, rows)
        self.lower, self.upper = np.empty((2, len(digits), len(self.free)))
        tables = []
        for k, each in enumerate(digits):
            z = assigned(problem, each, base)
            self.lower[k], self.upper[k] = (bound[self.free] for bound in rows.bounds(z))
            used = np.flatnonzero(z)
            shape = structure.count, problem.n
            tables.append(sparse.csr_array((z[used], (structure.block[used], used)), shape))
        self.table = sparse.vstack(tables, format="csr")  # a row for each assignment of each block
        self.extent = abs(self.table).max(axis=0).toarray().ravel()
        self.extent[self.free] = np.maximum(-self.lower, self.upper).max(axis=0)
        self.origin = problem.at(np.zeros(problem.n))
        pattern, priced = problem.functions.jacobian, np.flatnonzero(~structure.is_kept)
        self.priced, self.slopes = priced, pattern.matrix(self.origin.jacobian)[priced]
        self.effects = abs(self.slopes) @ self.extent
        self.effect = float(np.abs(self.origin.gradient) @ self.extent)
        is_fixed = (problem.functions.degrees[1:][priced] <= LINEAR).all()
        self.bends = self._bends(np.zeros(problem.m)) if is_fixed else None
        self.grounds = {Ground.ENUMERATION} if problem.integer.any() else set()
        self.grounds |= {Ground.FORMULA} if len(self.free) else set()

    def _bends(self, y: Vector) -> _Bends:
        pattern, count = self.problem.functions.hessian, self.structure.count
        entries = self.origin.hessian(y)
        size = float(pattern.symmetric_times(np.abs(entries), self.extent) @ self.extent)
        diagonal = pattern.diagonal(entries)[self.free]
        pulls = self.table @ pattern.symmetric_matrix(entries)
        if not pulls.nnz:
            return _Bends(diagonal, 0.0, 0.0, size)
        constants = pulls.multiply(self.table).sum(axis=1).reshape(-1, count) / 2
        slopes = [pulls[k : k + count].sum(axis=0) for k in range(0, pulls.shape[0], count)]
        return _Bends(diagonal, np.array(slopes)[:, self.free], constants, size)

    def minimize(self, task: Task) -> Minimum:
        problem, count, prices = self.problem, self.structure.count, task.y[self.priced]
        bends = self.bends or self._bends(task.y)
        gradient = self.origin.gradient + prices @ self.slopes
        values = (self.table @ gradient).reshape(-1, count) + bends.constants
        slopes, diagonal = gradient[self.free] + bends.slopes, bends.diagonal
        # Where the parabola is flat or upside down, its slope half way says which end is lower.
        if diagonal.any():
            halfway = slopes + diagonal * (self.lower + self.upper) / 2
            ends = np.where(halfway < 0, self.upper, self.lower)
            z = np.where(diagonal > 0, np.clip(-slopes / diagonal, self.lower, self.upper), ends)
            slopes = slopes + diagonal * z / 2
        else:
            z = np.where(slopes < 0, self.upper, self.lower)
        for value, terms in zip(values, slopes * z, strict=True) if len(self.free) else ():
            value += np.bincount(self.block, terms, count)
        best, is_best = values.argmin(axis=0), np.zeros(values.size)
        is_best[best * count + np.arange(count)] = 1.0
        x = is_best @ self.table
        x[self.free] = z[best[self.block], self.each]
        point, size = problem.at(x), self.effect + np.abs(prices) @ self.effects + bends.size
        bound = at_minimizer(problem, point, task.y, size, self.grounds)
        is_free = (problem.lower < x) & (x < problem.upper) & ~problem.integer
        return Minimum(point, task.y, is_free, bound)
