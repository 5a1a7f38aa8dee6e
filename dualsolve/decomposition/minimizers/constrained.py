"""Continuous blocks with rows of their own. They do not meet, so one sparse solve serves all."""

from dataclasses import replace

import numpy as np

from dualsolve.core.iterate import Halt, LocallyInfeasible
from dualsolve.core.problem import Problem
from dualsolve.core.starting import pushed_inside
from dualsolve.core.wrappers import Lagrangian
from dualsolve.decomposition.minimizers.balancing import WeakDuality
from dualsolve.decomposition.minimizers.interface import Minimum, Task
from dualsolve.decomposition.nesting import InnerSolver
from dualsolve.decomposition.structure import Structure


class ConstrainedBlocks:
    def __init__(self, problem: Problem, structure: Structure, inner: InnerSolver) -> None:
        self.problem, self.is_kept, self.inner = problem, structure.is_kept, inner
        self.duality = WeakDuality(problem)

    def minimize(self, task: Task) -> Minimum | None:
        problem = self.problem
        box = task.box.region(problem.lower, problem.upper)
        blocks = replace(
            problem,
            functions=Lagrangian(problem.functions, task.y),
            start=pushed_inside(task.near, box.lower, box.upper, units=problem.units),
            lower=box.lower,
            upper=box.upper,
            row_lower=np.where(self.is_kept, problem.row_lower, -np.inf),
            row_upper=np.where(self.is_kept, problem.row_upper, np.inf),
            multipliers=np.zeros(problem.m),
            is_warm=False,
        )
        try:
            found = self.inner(blocks).found
        except Halt as halt:
            is_proof = not (box.is_boxed or isinstance(halt, LocallyInfeasible))
            if halt.status == "infeasible" and is_proof:
                raise
            if halt.status not in ("unbounded", "diverged"):
                return None
            far = problem.at(halt.witness.x if halt.witness else task.near)
            return Minimum(far, task.y, np.ones(problem.n, dtype=bool), is_attained=False)
        multipliers = task.y + found.y
        point = problem.at(found.point.x)
        bound = self.duality.bound(point, multipliers, self.is_kept) if task.wants_bound else None
        return Minimum(point, multipliers, found.z == 0, bound)
