"""Some of a problem's blocks as a problem of their own, which can be sent to a worker."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector
from dualsolve.core.families import Family, Layout
from dualsolve.core.problem import Functions, Problem, Statement
from dualsolve.core.sparsity import Pattern
from dualsolve.decomposition.structure import Structure
from dualsolve.linear.quadratic import QuadraticFunctions


class Part(NamedTuple):
    """Its rows are those that its variables touch, each with their terms alone."""

    problem: Problem
    structure: Structure
    variables: Indices  # their places in the whole
    rows: Indices

    @property
    def priced(self) -> Indices:
        return np.flatnonzero(~self.structure.is_kept)


class _Chosen(Layout):
    """Some members of a layout, under the names that they have there."""

    def __init__(self, whole: Layout, chosen: Indices) -> None:
        super().__init__()
        self.whole, self.chosen = whole, chosen[chosen < whole.size]
        self.size = len(self.chosen)

    def family_at(self, index: int) -> Family:
        return self.whole.family_at(int(self.chosen[index]))

    def family_numbers(self, size: int) -> Indices:
        stated = self.whole.family_numbers(self.whole.size)[self.chosen]
        return np.concatenate([stated, stated.max(initial=0) + 1 + np.arange(size - self.size)])

    def label(self, index: int) -> str:
        is_stated = index < self.size
        return self.whole.label(int(self.chosen[index])) if is_stated else super().label(index)

    def mention_families(self, indices: Indices) -> str:
        return self.whole.mention_families(self.chosen[indices[indices < self.size]])


def whole(problem: Problem, structure: Structure) -> Part:
    return Part(problem, structure, np.arange(problem.n), np.arange(problem.m))


def part_of(problem: Problem, structure: Structure, blocks: Mask) -> Part:
    pattern, is_own = problem.functions.jacobian, blocks[structure.block]
    variables = np.flatnonzero(is_own)
    rows = np.flatnonzero(np.bincount(pattern.rows[is_own[pattern.columns]], minlength=problem.m))
    tips = problem.tips and np.searchsorted(variables, [problem.tips.start, problem.tips.stop])
    own = Problem(
        _statement(problem.statement, variables, rows),
        _functions(problem, variables, rows, 1.0),
        problem.start[variables],
        problem.lower[variables],
        problem.upper[variables],
        problem.integer[variables],
        problem.row_lower[rows],
        problem.row_upper[rows],
        problem.multipliers[rows],
        tips=slice(*tips) if isinstance(tips, np.ndarray) and tips[0] < tips[1] else None,
        find_units=partial(np.asarray, problem.units[variables]),
    )
    number = np.cumsum(blocks) - 1
    block, row_block = number[structure.block[variables]], np.zeros(len(rows), dtype=np.intp)
    row_block[own.functions.jacobian.rows] = block[own.functions.jacobian.columns]
    return Part(own, Structure(block, structure.is_kept[rows], row_block), variables, rows)


def others_held(problem: Problem, structure: Structure, blocks: Mask, x: Vector) -> Part:
    """What is left of the problem when the other blocks stay where they are in x."""
    if blocks.all():
        return whole(problem, structure)
    part = part_of(problem, structure, blocks)
    own = part.problem
    used = problem.at(x).c[part.rows] - own.at(x[part.variables]).c
    used[part.structure.is_kept] = 0.0
    left = replace(own, row_lower=own.row_lower - used, row_upper=own.row_upper - used)
    return part._replace(problem=left)


def without_objective(problem: Problem) -> Problem:
    """The objective 0 leaves only the question whether the rows can hold."""
    functions = _functions(problem, np.arange(problem.n), np.arange(problem.m), 0.0)
    return replace(problem, functions=functions)


def _statement(stated: Statement, variables: Indices, rows: Indices) -> Statement:
    names, row_names = _Chosen(stated.variables, variables), _Chosen(stated.constraints, rows)
    own, own_rows = names.chosen, row_names.chosen
    return Statement(
        stated.name, stated.place, stated.sense,
        names, stated.start[own], stated.lower[own], stated.upper[own], stated.integer[own],
        row_names, stated.row_lower[own_rows], stated.row_upper[own_rows],
        stated.signs[own_rows], stated.multipliers[own_rows],
    )  # fmt: skip


def _functions(problem: Problem, variables: Indices, rows: Indices, weight: float) -> Functions:
    functions = problem.functions
    if own := functions.part(variables, rows, weight):
        return own
    assert isinstance(functions, QuadraticFunctions)  # a matrix file has no graph
    hessian = weight * functions.hessian.matrix(functions.h)[variables][:, variables]
    hessian.eliminate_zeros()
    jacobian = functions.jacobian.matrix(functions.a)[rows][:, variables]
    costs = weight * functions.q[variables]
    return QuadraticFunctions(Pattern.of(hessian), costs, 0.0, Pattern.of(jacobian))
