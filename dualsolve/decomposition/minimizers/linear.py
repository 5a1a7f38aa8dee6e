"""Linear and mixed-integer linear blocks, by HiGHS.

Many blocks share one linear program, which starts from its last basis. Its multipliers prove a
floor under each block, whatever their accuracy. Only a block whose solution is not whole is then
branched on, alone, and there HiGHS's own bound is the floor.
"""

from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import EPSILON, TINY, Indices, Mask, Vector, finite_sizes, max_by, sum_by
from dualsolve.core.deadline import checkpoint, seconds_left, time_limit
from dualsolve.core.problem import Point, Problem
from dualsolve.decomposition.minimizers.interface import Minimum, Task
from dualsolve.decomposition.structure import Structure
from dualsolve.linear.highs import (
    SEARCH_SHARE,
    SECOND_OPINION,
    Found,
    Status,
    branched,
    loaded,
    run,
)
from dualsolve.linear.programs import Program, powers_of_two, with_least_big_m, with_unit_rows
from dualsolve.verdict.certificates import Floors, Ground, Tangent, from_blocks, slope_noise

STACKED = 2000  # variables in one linear program; the simplex method slows down in more
USUAL_COST = 2.0**10  # in each block, so that HiGHS's absolute tolerances are slight beside it
LARGEST_COST = 2.0**26  # unless a dearer one would then round to more than those tolerances
WHOLE = 1e-9  # the distance from a whole number that counts as none
# For its tolerances, HiGHS's bound is lowered by a share of the block's terms, and by the most that
# a cost too slight for it to see could gain over each variable's range.
TRUSTED, UNSEEN_COST = 1e-10, 1e-8
CANCELLING = 2 * EPSILON  # of a row's constants: what rounding may leave when they cancel
PLACED = 1e-12  # of a row's terms: the violation that the simplex method's rounding leaves
UNFELT = 1e-12  # of a row's entries: rounding that is well within HiGHS's own tolerance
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


class Scaled(NamedTuple):
    """Some rows of a linear problem, with no costs yet, in z where x = origin + units·z."""

    program: Program
    origin: Point
    units: Vector


def scaled_program(problem: Problem, rows: Indices, columns: Indices) -> Scaled:
    """The variables that are not among the columns must be fixed, or in none of the rows."""
    lower = np.where(problem.integer, np.ceil(problem.lower), problem.lower)
    upper = np.where(problem.integer, np.floor(problem.upper), problem.upper)
    # Counted from its bound nearest to zero, a time of day keeps its digits beside 1.7e9.
    origin, integer = problem.at(np.clip(0.0, lower, upper)), problem.integer[columns]
    units = np.where(integer, 1.0, powers_of_two(np.minimum(problem.units, upper - lower)[columns]))
    matrix = problem.functions.jacobian.matrix(origin.jacobian)[rows][:, columns]
    matrix = sparse.csr_array(matrix @ sparse.diags_array(units))
    low, high = ((limit - origin.c)[rows] for limit in (problem.row_lower, problem.row_upper))
    lower, upper = ((bound - origin.x)[columns] / units for bound in (lower, upper))
    program = with_least_big_m(Program(0 * units, lower, upper, matrix, low, high, integer))
    # Where an offset or a big M has cancelled, its rounding must cut off no point.
    noise = CANCELLING * (origin.terms()[1] + np.abs(origin.c))[rows]
    size = abs(program.matrix).sum(axis=1)
    noise = np.where(noise > UNFELT * size, noise, 0.0)
    program = program._replace(
        row_lower=program.row_lower - noise, row_upper=program.row_upper + noise
    )
    return Scaled(with_unit_rows(program), origin, units)


class LinearBlocks:
    """Inside, variables and kept rows are sorted by block, and scaled."""

    def __init__(self, problem: Problem, structure: Structure) -> None:
        self.problem, self.structure = problem, structure
        kept = np.flatnonzero(structure.is_kept)
        self.order = np.argsort(structure.block, kind="stable")
        kept = kept[np.argsort(structure.row_block[kept], kind="stable")]
        self.block, self.row_block = structure.block[self.order], structure.row_block[kept]
        self.program, self.origin, self.units = scaled_program(problem, kept, self.order)
        self.known = np.full(problem.n, np.nan)  # the last point of each block that met its rows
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
        return [loaded(program, SETTINGS, is_relaxed=True) for program in programs]

    def _total(self, per_variable: Vector) -> Vector:
        return sum_by(self.block, per_variable, self.structure.count)

    def minimize(self, task: Task) -> Minimum | None:
        problem, y, order, count = self.problem, task.y, self.order, self.structure.count
        costs = self.origin.lagrangian_gradient(y)[order] * self.units
        is_fixed = self.program.lower == self.program.upper
        worth = self._worth(costs := np.where(is_fixed, 0.0, costs))
        true = program = self.program._replace(costs=costs / worth[self.block])
        if task.box.is_artificial:
            region = task.box.region(problem.lower, problem.upper)
            program = true._replace(
                lower=np.maximum(true.lower, (region.lower - self.origin.x)[order] / self.units),
                upper=np.minimum(true.upper, (region.upper - self.origin.x)[order] / self.units),
            )
        z, multipliers, is_solved = self._relaxed(program, task.box.is_artificial)
        terms = self.origin.slope_terms(y)[order] * self.units / worth[self.block]
        terms = np.where(is_fixed, 0.0, terms)
        floors = self._proven(true, z, multipliers, terms)
        is_fractional = self._total(true.integer & (np.abs(z - np.rint(z)) > WHOLE)) > 0
        rounded = np.where(true.integer, np.rint(z), z)
        # Beside a large coefficient, even so small a fraction may be what makes a row hold.
        is_fractional |= (self._total(rounded != z) > 0) & ~self._meet_their_rows(rounded)
        blocks = np.flatnonzero(is_fractional | ~is_solved)
        z = np.where(is_fractional[self.block], z, rounded)
        is_boxed = self._total((program.lower > true.lower) | (program.upper < true.upper)) > 0
        allowed = task.epsilon / max(1, int(is_fractional.sum())) / worth
        bounds, is_cut_short = np.full(count, -np.inf), False
        with time_limit(SEARCH_SHARE * seconds_left()):
            for k, b in enumerate(blocks.tolist()):
                # Twice an equal share of the time left, since most blocks need none of theirs.
                settings = {"gap": allowed[b], "share": 2 / (len(blocks) - k + 2)}
                found = self._branched(program, b, settings | PLAIN_SEARCH)
                bounds[b] = self._branched(true, b, settings).bound if is_boxed[b] else found.bound
                is_cut_short |= found.is_cut_short
                if found.x is not None and (found.is_cut_short or found.bound > -np.inf):
                    z[self.starts[b] : self.starts[b + 1]] = found.x
                elif bounds[b] < np.inf and not (found.is_cut_short and is_solved[b]):
                    checkpoint()
                    return Minimum(problem.at(task.near), y, ~problem.integer, is_attained=False)
        is_whole = self._total(true.integer & (z != np.rint(z))) == 0
        self.known = np.where((is_whole & self._meet_their_rows(z))[self.block], z, self.known)
        sizes = self._total(terms * np.maximum(np.abs(z), true.integer))
        ranges = np.maximum(finite_sizes(true.upper - true.lower), np.maximum(np.abs(z), 1.0))
        bounds -= TRUSTED * sizes + UNSEEN_COST * self._total(ranges)
        floors = floors.or_higher(Floors.on(Ground.BRANCHING, bounds, sizes))
        x, total = self.origin.x.copy(), self.structure.total
        x[order] += z * self.units
        point = problem.at(problem.within_bounds(x) + 0.0)
        floors = Floors(
            floors.values * worth + total(self.origin.shares(y)),
            floors.sizes * worth + total(self.origin.share_sizes(y)),
            floors.grounds,
        )
        bound = from_blocks(problem, point, y, floors, total)
        return Minimum(point, y, ~problem.integer, bound, floors=floors, is_cut_short=is_cut_short)

    def _meet_their_rows(self, z: Vector) -> Mask:
        """The blocks whose rows hold at z, as far as HiGHS can be expected to place it."""
        program = self.program
        c, slack = program.matrix @ z, PLACED * (abs(program.matrix) @ np.abs(z))
        is_broken = ~((program.row_lower - slack <= c) & (c <= program.row_upper + slack))
        return np.asarray(sum_by(self.row_block, is_broken * 1.0, self.structure.count) == 0)

    def _branched(self, program: Program, b: int, settings: dict[str, Any]) -> Found:
        """A point that the block has had refutes any higher bound, and that it has no point."""
        own, known = self._between(program, b, b + 1), self.known[slice(*self.starts[b : b + 2])]
        value = own.costs @ known + UNSEEN_COST * (np.abs(own.costs) @ np.abs(known) + len(known))
        for tried in (settings, settings | SECOND_OPINION):
            found = branched(own, **tried)
            if not found.bound > value:
                return found
        return Found(known, float(np.minimum(own.costs * own.lower, own.costs * own.upper).sum()))

    def _worth(self, costs: Vector) -> Vector:
        """The unit of each block's costs. One great penalty must not hide the others."""
        sizes, is_used = np.abs(costs), costs != 0
        logs = self._total(np.log2(np.where(is_used, sizes, 1.0)))
        usual = np.exp2(logs / np.maximum(1, self._total(1.0 * is_used)))
        largest = max_by(self.block, sizes, self.structure.count)
        return powers_of_two(np.maximum(usual / USUAL_COST, largest / LARGEST_COST))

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
