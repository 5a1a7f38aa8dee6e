"""Whether a sparse symmetric matrix is positive semidefinite."""

import numpy as np

from dualsolve.core.arrays import Vector, all_finite, every, joined, some
from dualsolve.core.sparsity import Pattern
from dualsolve.linear.kkt import KKTSystem

ZERO_EIGENVALUE = 1e-10  # a negative eigenvalue this small, with ones on the diagonal, is noise
NOTHING = np.zeros(0)


def unconstrained_system(hessian: Pattern) -> KKTSystem:
    return KKTSystem(hessian, Pattern(joined([]), joined([]), (0, hessian.shape[0])))


def is_semidefinite(pattern: Pattern, entries: Vector) -> bool:
    if not all_finite(entries):
        return False
    diagonal = pattern.diagonal(entries)
    if every(pattern.dominance(entries) >= -ZERO_EIGENVALUE * diagonal):
        return True
    if some(diagonal < 0):
        return False
    root = np.sqrt(diagonal)
    scale = root[pattern.rows] * root[pattern.columns]
    if some(np.abs(entries) > (1 + ZERO_EIGENVALUE) * scale):
        return False
    system = unconstrained_system(pattern)
    unit = np.divide(entries, scale, out=np.zeros(pattern.size), where=scale > 0)
    system.factor(unit, np.full(len(diagonal), ZERO_EIGENVALUE), NOTHING, NOTHING)
    return system.is_convex
