"""Linear and mixed-integer linear blocks, by HiGHS.

Many blocks share one linear program, which starts from its last basis. Its multipliers prove a
floor under each block, whatever their accuracy. Only a block whose solution is not whole is then
branched on, alone, and there HiGHS's own bound is the floor.
"""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import TINY, Indices, Vector, finite_sizes, max_by, sum_by
from dualsolve.core.problem import Problem
from dualsolve.decomposition.minimizers.interface import Minimum, Task
from dualsolve.decomposition.structure import Structure
from dualsolve.linear.highs import Program, Status, branched, run
from dualsolve.verdict.certificates import Floors, Ground, Tangent, from_blocks, slope_noise

STACKED = 2000  # variables in one linear program; the simplex method slows down in more
USUAL_COST = 2.0**10  # in each block, so that HiGHS's absolute tolerances are slight beside it
LARGEST_COST = 2.0**26  # unless a dearer one would then round to more than those tolerances
WHOLE = 1e-9  # the distance from a whole number that counts as none
# For its tolerances, HiGHS's bound is lowered by a share of the block's terms, and by the most that
# a cost too slight for it to see could gain over each variable's range.
TRUSTED, UNSEEN_COST = 1e-10, 1e-8
SETTINGS = {
    "presolve": "off",  # it would throw the basis away
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
# What helps a large program takes longer than the whole search of a small one.
PLAIN_SEARCH = dict.fromkeys(
    ["mip_detect_symmetry", "mip_allow_restart", "mip_heuristic_run_root_reduced_cost",
     "mip_heuristic_run_rins", "mip_heuristic_run_rens"], False,
)  # fmt: skip


def _powers_of_two(sizes: Vector) -> Vector:
    return np.asarray(np.exp2(np.rint(np.log2(np.where(sizes > 0, sizes, 1.0)))))


def scaled_program(problem: Problem, rows: Indices, columns: Indices) -> tuple[Program, Vector]:
    """These rows of a linear problem, with no costs yet, and the unit of each variable in it."""
    origin, integer = problem.at(np.zeros(problem.n)), problem.integer[columns]
    units = np.where(integer, 1.0, _powers_of_two(problem.units[columns]))
    matrix = problem.functions.jacobian.matrix(origin.jacobian)[rows][:, columns]
    matrix = sparse.csr_array(matrix @ sparse.diags_array(units))
    owner = np.repeat(np.arange(len(rows)), np.diff(matrix.indptr))
    sizes = _powers_of_two(max_by(owner, np.abs(matrix.data), len(rows)))
    matrix.data /= sizes[owner]
    lower, upper = problem.lower[columns] / units, problem.upper[columns] / units
    program = Program(
        np.zeros(len(columns)),
        np.where(integer, np.ceil(lower), lower),
        np.where(integer, np.floor(upper), upper),
        matrix,
        (problem.row_lower - origin.c)[rows] / sizes,
        (problem.row_upper - origin.c)[rows] / sizes,
        integer,
    )
    return program, units


class LinearBlocks:
    """Inside, variables and kept rows are sorted by block, and scaled."""

    def __init__(self, problem: Problem, structure: Structure) -> None:
        self.problem, self.structure = problem, structure
        self.origin, kept = problem.at(np.zeros(problem.n)), np.flatnonzero(structure.is_kept)
        self.order = np.argsort(structure.block, kind="stable")
        kept = kept[np.argsort(structure.row_block[kept], kind="stable")]
        self.block, self.row_block = structure.block[self.order], structure.row_block[kept]
        self.program, self.units = scaled_program(problem, kept, self.order)
        numbers = np.arange(structure.count + 1)
        self.starts = np.searchsorted(self.block, numbers)
        self.row_starts = np.searchsorted(self.row_block, numbers)
        stack = self.starts[:-1] // min(STACKED, max(1, problem.n // 2))
        self.stacks = list(pairwise([*np.flatnonzero(np.diff(stack, prepend=-1)), len(stack)]))

    def _between(self, program: Program, first: int, end: int) -> Program:
        own, rows = slice(*self.starts[[first, end]]), slice(*self.row_starts[[first, end]])
        return Program(
            program.costs[own], program.lower[own], program.upper[own],
            program.matrix[rows][:, own],
            program.row_lower[rows], program.row_upper[rows], program.integer[own],
        )  # fmt: skip

    @cached_property
    def _solvers(self) -> list[Any]:
        programs = (self._between(self.program, *stack) for stack in self.stacks)
        return [program.loaded(SETTINGS, is_relaxed=True) for program in programs]

    def _total(self, per_variable: Vector) -> Vector:
        return sum_by(self.block, per_variable, self.structure.count)

    def minimize(self, task: Task) -> Minimum | None:
        problem, y, order, count = self.problem, task.y, self.order, self.structure.count
        costs = self.origin.lagrangian_gradient(y)[order] * self.units
        is_fixed = self.program.lower == self.program.upper
        held = self._total(np.where(is_fixed, costs * self.program.lower, 0.0))
        worth = self._worth(costs := np.where(is_fixed, 0.0, costs))
        true = program = self.program._replace(costs=costs / worth[self.block])
        if task.box.is_artificial:
            region = task.box.region(problem.lower, problem.upper)
            program = true._replace(
                lower=np.maximum(true.lower, region.lower[order] / self.units),
                upper=np.minimum(true.upper, region.upper[order] / self.units),
            )
        z, multipliers, is_solved = self._relaxed(program, task.box.is_artificial)
        terms = self.origin.slope_terms(y)[order] * self.units / worth[self.block]
        terms = np.where(is_fixed & (z == 0), 0.0, terms)
        floors = self._proven(true, z, multipliers, terms)
        is_loose = self._total(true.integer & (np.abs(z - np.rint(z)) > WHOLE)) > 0
        is_open = self._total((program.lower > true.lower) | (program.upper < true.upper)) > 0
        allowed = task.epsilon / max(1, int(is_loose.sum())) / worth
        bounds = np.full(count, -np.inf)
        for b in np.flatnonzero(is_loose | ~is_solved).tolist():
            found = branched(self._between(program, b, b + 1), allowed[b], **PLAIN_SEARCH)
            bounds[b] = found.bound
            if is_open[b]:
                bounds[b] = branched(self._between(true, b, b + 1), allowed[b]).bound
            if found.x is not None and found.bound > -np.inf:
                z[self.starts[b] : self.starts[b + 1]] = found.x
            elif bounds[b] < np.inf:
                return Minimum(problem.at(task.near), y, ~problem.integer, is_attained=False)
        sizes = self._total(terms * np.maximum(np.abs(z), true.integer))
        ranges = np.maximum(finite_sizes(true.upper - true.lower), np.maximum(np.abs(z), 1.0))
        bounds -= TRUSTED * sizes + UNSEEN_COST * self._total(ranges)
        floors = floors.or_higher(Floors.on(Ground.BRANCHING, bounds, sizes))
        x = np.empty(problem.n)
        x[order] = np.where(true.integer, np.rint(z), z) * self.units + 0.0
        point, total = problem.at(problem.within_bounds(x)), self.structure.total
        offsets = total(self.origin.shares(y)) + held
        floors = Floors(floors.values * worth + offsets, floors.sizes * worth, floors.grounds)
        bound = from_blocks(problem, point, y, floors, total)
        return Minimum(point, y, ~problem.integer, bound, floors=floors)

    def _worth(self, costs: Vector) -> Vector:
        """The unit of each block's costs. One great penalty must not hide the others."""
        sizes, is_used = np.abs(costs), costs != 0
        logs = self._total(np.log2(np.where(is_used, sizes, 1.0)))
        usual = np.exp2(logs / np.maximum(1, self._total(1.0 * is_used)))
        largest = max_by(self.block, sizes, self.structure.count)
        return _powers_of_two(np.maximum(usual / USUAL_COST, largest / LARGEST_COST))

    def _relaxed(self, program: Program, is_boxed: bool) -> tuple[Vector, Vector, Vector]:
        """The solution, the kept rows' multipliers, and the blocks whose program was solved."""
        z, multipliers = np.zeros(len(self.block)), np.zeros(len(self.row_block))
        is_solved = np.zeros(self.structure.count, dtype=bool)
        for (first, end), highs in zip(self.stacks, self._solvers, strict=True):
            own, rows = slice(*self.starts[[first, end]]), slice(*self.row_starts[[first, end]])
            every = np.arange(own.stop - own.start, dtype=np.int32)
            highs.changeColsCost(len(every), every, program.costs[own])
            if is_boxed:
                highs.changeColsBounds(len(every), every, program.lower[own], program.upper[own])
            if run(highs) == Status.kOptimal:
                found, is_solved[first:end] = highs.getSolution(), True
                z[own], multipliers[rows] = found.col_value, found.row_dual
            else:
                highs.clearSolver()
        return np.clip(z, program.lower, program.upper), -multipliers, is_solved

    def _proven(self, program: Program, z: Vector, multipliers: Vector, terms: Vector) -> Floors:
        """By weak duality: with the kept rows priced too, each variable is least at a bound."""
        matrix, count = program.matrix, self.structure.count
        limits = np.where(multipliers > 0, program.row_upper, program.row_lower)
        multipliers = np.where(np.isfinite(limits), multipliers, 0.0)
        limits = np.where(multipliers != 0, limits, 0.0)
        terms = terms + np.abs(multipliers) @ abs(matrix)
        heights = self._total(program.costs * z)
        heights += sum_by(self.row_block, multipliers * (matrix @ z - limits), count)
        sizes = self._total(terms * np.abs(z))
        sizes += sum_by(self.row_block, np.abs(multipliers * limits), count)
        # Only towards a missing bound need a slope be put down to rounding.
        is_endless = finite_sizes(program.upper - program.lower + TINY) == 0
        noise = is_endless * slope_noise(program.costs, terms)
        tangent = Tangent(z, heights, sizes, program.costs + multipliers @ matrix, noise)
        return tangent.floors(program.lower, program.upper, self._total, Ground.LINEAR)
