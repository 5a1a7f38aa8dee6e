"""Continuous blocks with rows of their own. They do not meet, so one sparse solve serves all."""

from dataclasses import replace

import numpy as np

from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Problem
from dualsolve.core.starting import pushed_inside
from dualsolve.core.wrappers import Lagrangian
from dualsolve.decomposition.minimizers.interface import Minimum, Task
from dualsolve.decomposition.nesting import InnerSolver
from dualsolve.decomposition.structure import Structure


class ConstrainedBlocks:
    def __init__(self, problem: Problem, structure: Structure, inner: InnerSolver) -> None:
        self.problem, self.is_kept, self.inner = problem, structure.is_kept, inner

    def minimize(self, task: Task) -> Minimum | None:
        problem, box = self.problem, task.box
        blocks = replace(
            problem,
            functions=Lagrangian(problem.functions, task.y),
            start=pushed_inside(task.near, box.lower, box.upper),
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
            if halt.status == "infeasible" and not box.is_artificial:
                raise
            return None
        multipliers = task.y + found.y
        point = problem.at(found.point.x)
        return Minimum(point, multipliers, found.z == 0, problem.is_convex(multipliers))
