"""The blocks of a problem, and the minimization of the augmented Lagrangian in each."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from dualsolve.core.arrays import TINY, Indices, Mask, Vector, max_norm
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Problem, components
from dualsolve.core.wrappers import Held
from dualsolve.methods.admm.step import Step
from dualsolve.search.active_set import REDUNDANCY, ActiveSystem
from dualsolve.search.augmented import AugmentedDual
from dualsolve.search.scaling import Scaled

MOST_BLOCKS = 4  # found automatically; with more, each moves so little that one split is better
NEWTON_STEPS = 8  # from the last minimizer; if they do not settle, the barrier method takes over
BLOCK_MINIMIZED = 1e-12  # relative


def find_blocks(problem: Problem) -> Indices:
    """The file's; else the objective's own parts, or those by family, if they are few; else one."""
    statement, coupled = problem.statement, problem.functions.couplings()
    if statement.blocks is not None:
        return np.pad(statement.blocks, (0, problem.n - len(statement.blocks)))
    sizes = [family.members.size for family in statement.variables]
    firsts = np.repeat([family.offset for family in statement.variables], sizes)
    by_family = components(coupled[: len(firsts)], coupled[firsts], int(coupled.max()) + 1)[coupled]
    for labels in (by_family, coupled):
        names, blocks = np.unique(labels, return_inverse=True)
        if 1 < len(names) <= MOST_BLOCKS:
            return blocks
    return np.zeros(problem.n, dtype=np.intp)


class Block:
    """The problem in one block's variables. Unless it has the slacks, its rows are equalities."""

    def __init__(self, problem: Problem, is_own: Mask, has_slacks: bool) -> None:
        self.is_other, self.has_slacks = ~is_own, has_slacks
        is_free = is_own & (problem.lower < problem.upper)
        self.rows = rows = problem.rows_moved_by(is_free)
        self.held = Held(problem.functions, problem.start, is_free, rows)
        self.problem = Problem(
            problem.statement, self.held,
            problem.start[is_free], problem.lower[is_free], problem.upper[is_free],
            problem.integer[is_free],
            problem.row_lower[rows], problem.row_upper[rows], problem.multipliers[rows],
        )  # fmt: skip
        self.is_quadratic = problem.is_quadratic_program
        self.factored: tuple[bytes, bytes, float] | None = None

    def minimize(self, x: Vector, s: Vector, y: Vector, c: float) -> Vector:
        problem, held = self.problem, self.held
        if not problem.n:
            return x
        held.x, own, y = x, x[held.is_free], y[self.rows]
        if not self.has_slacks:
            problem = replace(problem, row_lower=s[self.rows], row_upper=s[self.rows])
        if (found := self._by_active_set(problem, own, y, c)) is None:
            self.factored = None  # the barrier method uses the same factors' storage
            if not (minimum := AugmentedDual(problem, c)(y, own)):
                raise Halt("diverged", "the augmented Lagrangian has no minimum in a block")
            found = minimum.point.x
        return held.whole(found)

    def _by_active_set(self, problem: Problem, x: Vector, y: Vector, c: float) -> Vector | None:
        for _ in range(NEWTON_STEPS):
            point = problem.at(x)
            shifted = point.c + y / c
            w = c * (shifted - problem.within_limits(shifted))
            pull = point.pull(w)
            gradient = point.gradient + pull
            if not point.is_smooth:
                return None
            is_free = np.where(gradient > 0, x - problem.lower, problem.upper - x) > 0
            size = max(max_norm(point.gradient), max_norm(pull), c * max_norm(point.c), TINY)
            if max_norm(gradient[is_free]) <= BLOCK_MINIMIZED * size:
                return x
            is_active = problem.is_equality | (w != 0)
            key = is_free.tobytes(), is_active.tobytes(), c
            if key != self.factored or not self.is_quadratic:
                self.system, self.factored = ActiveSystem(problem, point, is_free, is_active), key
                self.system.factor(point.hessian(w), REDUNDANCY * c, 1 / c)
                if not self.system.kkt.is_convex:
                    return None
            x = problem.within_bounds(x + self.system.solve(-gradient, 0.0)[0])
        return None


class Alternation:
    def __init__(self, problem: Problem, blocks: Indices, scheme: str) -> None:
        self.problem, count = problem, int(blocks.max()) + 1
        self.is_shared = scheme == "convergent" and count > 2
        self.blocks = [
            Block(problem, blocks == b, has_slacks=0 < b == count - 1 and not self.is_shared)
            for b in range(count)
        ]
        self.point, self.y = problem.at(problem.start), problem.multipliers
        self.s = problem.within_limits(self.point.c)

    @cached_property
    def scaled(self) -> Scaled:
        """For the finish alone."""
        return Scaled(self.problem.starting_from(self.point.x), "slopes")

    def advance(self, c: float, steps: int) -> Step:
        for _ in range(steps):
            self._step(c)
        problem, point = self.problem, self.point
        x, pull = point.x, point.pull(self.y)
        return Step(
            x,
            self.y,
            point.c - self.s,
            x - problem.within_bounds(x - point.gradient - pull),
            max(max_norm(point.c), max_norm(self.s), max_norm(x), TINY),
            max(max_norm(point.gradient), max_norm(pull), max_norm(self.y), TINY),
        )

    def _step(self, c: float) -> None:
        problem, x, y = self.problem, self.point.x, self.y
        if self.is_shared:
            # Each block, and the slacks, answer for one share of the residual.
            shares = len(self.blocks) + np.where(problem.is_equality, 0, 1)
            seen = y - c * (1 - 1 / shares) * (self.point.c - self.s)
            for block in self.blocks:
                x = np.where(block.is_other, x, block.minimize(self.point.x, self.s, seen, c))
            self.s = problem.within_limits(self.point.c + seen / c)
            self.point = point = problem.at(x)
            self.y = y + c * (point.c - self.s) / shares
        else:
            for block in self.blocks:
                x = block.minimize(x, self.s, y, c)
            self.point = point = problem.at(x)
            self.s = problem.within_limits(shifted := point.c + y / c)
            self.y = c * (shifted - self.s)
