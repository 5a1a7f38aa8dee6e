"""The method of multipliers (Hestenes 1969, Powell 1969; Luenberger and Ye, §14.5 and §14.6).

    x ← the minimizer of f + yᵀh + (c/2)|h|²,    y ← y + c·h(x).

`classical` is that and no more. The other modules make the interior variant, a primal-dual
interior-point method on the same function: `safeguarded` solves each subproblem only as far as is
useful, and `quadratic` goes on to a single Newton step for each, which a convex quadratic program
allows. A fit has no multipliers, and `fitting` brings it close first.
"""

import math
from collections.abc import Callable, Iterator
from itertools import islice

from dualsolve.core.iterate import Iterate
from dualsolve.core.problem import Problem
from dualsolve.decomposition.nesting import INNER_TOLERANCE, Solved, solve_inside
from dualsolve.methods.catalog import CLASSICAL, INTERIOR, MultipliersOptions
from dualsolve.methods.multipliers import attempts, fitting, quadratic
from dualsolve.methods.multipliers.rows import STEPS_PER_ROW, columns
from dualsolve.methods.multipliers.schedule import first_penalty
from dualsolve.methods.multipliers.small_rows import with_small_rows_met
from dualsolve.verdict.optimality import Assessment


def leaves_saddles(options: MultipliersOptions) -> bool:
    return not options.textbook


def iterates(problem: Problem, options: MultipliersOptions, tolerance: float) -> Iterator[Iterate]:
    """The request has made `variant` INTERIOR, unless the classical one is to run."""
    if options.variant == INTERIOR:
        return _interior(problem, options, tolerance)
    from dualsolve.methods.multipliers import classical  # few runs need it

    return classical.iterates(problem, options)


def variant(problem: Problem, options: MultipliersOptions) -> str:
    return INTERIOR if options.variant == INTERIOR else CLASSICAL


def _interior(problem: Problem, options: MultipliersOptions, tolerance: float) -> Iterator[Iterate]:
    first_c = options.c or first_penalty(problem)
    yield Iterate(problem.start, problem.multipliers, columns(first_c, math.nan, 0))
    f, feasible = math.inf, attempts.feasible_point_of(problem)
    for iterate in _stages(problem, options, first_c, tolerance, feasible):
        yield iterate
        if iterate.columns["steps"] >= STEPS_PER_ROW and iterate.point:
            attempts.raise_if_unbounded(problem, iterate.point, feasible)
        last, f = f, iterate.point.f if iterate.point else math.inf
        if math.isclose(f, last, rel_tol=tolerance, abs_tol=tolerance):
            yield from with_small_rows_met(problem, iterate, tolerance)


def _stages(
    problem: Problem,
    options: MultipliersOptions,
    c: float,
    tolerance: float,
    feasible: attempts.FeasiblePoint,
) -> Iterator[Iterate]:
    """Each goes on only if the one before has not led to an answer."""
    if problem.functions.is_sum_of_squares and not (problem.m or problem.is_warm):
        problem = yield from fitting.iterates(problem, c)
    if problem.is_warm and options.finish:
        yield from attempts.warm_iterates(problem, c, tolerance)
    if options.c is None and options.growth > 1 and problem.is_convex_program:
        yield from quadratic.iterates(problem, tolerance, options.finish)
    yield from attempts.iterates(problem, c, options, tolerance, feasible)


def solve(problem: Problem, is_enough: Callable[[Assessment], bool] = lambda _: False) -> Solved:
    """The interior variant with its defaults, as the inner solver of another method."""
    after_start = islice(_interior(problem, MultipliersOptions(), INNER_TOLERANCE), 1, None)
    return solve_inside(problem, after_start, is_enough)
