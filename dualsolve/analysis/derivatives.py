"""∇f, the Jacobian, and the Hessian of L = f + λᵀc, as formulas or as numbers at a point.

Here c has the user's signs: a constraint is c = 0 or c ≤ 0, unless it has two limits. They are the
functions as they were written, without the auxiliary variables that smooth their kinks.
"""

from typing import Any

import numpy as np
import sympy

from dualsolve.analysis.symbols import point_given
from dualsolve.core.arrays import Vector
from dualsolve.core.errors import Place, ProblemError, Setting, excerpt
from dualsolve.core.problem import Functions, Point, Problem, Statement
from dualsolve.core.records import record
from dualsolve.core.sparsity import Pattern
from dualsolve.symbolic.functions import GraphFunctions
from dualsolve.symbolic.graph import Graph
from dualsolve.symbolic.kernels.derivation import Expr
from dualsolve.symbolic.readable import Readable
from dualsolve.symbolic.sizes import is_too_large
from dualsolve.symbolic.unfolding import unfolded

WRITTEN_SIZE = 5000  # as `is_too_large` counts; some pages of formulas, and some seconds of sympy
EVALUATED_SIZE = 1000  # variables, and constraints; the Hessian may be dense
TOO_LARGE = "too large to write out its derivatives; shrink it with --set, or get numbers with --at"

Entries = dict[tuple[int, int], Any]  # by row and column, without the zeros


@record
class Derivatives:
    """Each value is a sympy expression, or each is a number. The Hessian has both triangles."""

    x: list[Any]
    multipliers: list[Any]
    f: Any
    constraints: list[Any]
    gradient: list[Any]
    jacobian: Entries
    hessian: Entries
    has_kinks: bool
    is_numeric: bool = False


def _limits(statement: Statement) -> Vector:
    """What is subtracted from each constraint: its limit, or nothing if it has two."""
    lower, upper = statement.row_lower, statement.row_upper
    one = np.where(np.isinf(lower), upper, np.where(np.isinf(upper) | (lower == upper), lower, 0.0))
    return np.where(np.isinf(one), 0.0, one)


def _graph(problem: Problem) -> Graph | None:
    """None for a matrix file."""
    if not isinstance(problem.functions, GraphFunctions):
        return None
    graph, statement = problem.functions.unsmoothed, problem.statement
    if graph.n > statement.variables.size:
        raise _refusal(
            statement,
            "a recurrence is too long to write out in the variables; shorten it with --set, "
            "or state its members as variables with constraints",
        )
    return graph


def _refusal(statement: Statement, message: str) -> ProblemError:
    return Place(statement.place.file).error(message)


def _positions(pattern: Pattern) -> list[tuple[int, int]]:
    return list(zip(pattern.rows.tolist(), pattern.columns.tolist(), strict=True))


def _nonzero(pattern: Pattern, values: list[Any]) -> Entries:
    return {at: value for at, value in zip(_positions(pattern), values, strict=True) if value != 0}


def _mirrored(lower: Entries) -> Entries:
    return dict(sorted((lower | {(j, i): value for (i, j), value in lower.items()}).items()))


@np.errstate(all="ignore")
def derivatives_at(problem: Problem, settings: dict[str, Setting]) -> Derivatives:
    statement, signs = problem.statement, problem.statement.signs
    if max(statement.variables.size, statement.constraints.size) > EVALUATED_SIZE:
        limit = f"more than {EVALUATED_SIZE:,} variables or constraints"
        raise _refusal(statement, f"too large to list its derivatives: {limit}; use --set")
    graph, (x, multipliers) = _graph(problem), point_given(statement, settings)
    functions = GraphFunctions(graph) if graph else problem.functions
    point = functions.at(x)
    _require_defined(point, statement)
    return Derivatives(
        x.tolist(),
        multipliers.tolist(),
        point.f + 0.0,
        (signs * (point.c - _limits(statement)) + 0.0).tolist(),
        (point.gradient + 0.0).tolist(),
        _nonzero(functions.jacobian, (signs[functions.jacobian.rows] * point.jacobian).tolist()),
        _mirrored(_nonzero(functions.hessian, point.hessian(signs * multipliers).tolist())),
        functions.has_kinks,
        is_numeric=True,
    )


def _require_defined(point: Point, statement: Statement) -> None:
    """Or log(x) would seem to have the slope -1 at x = -1."""
    for row in np.flatnonzero(~np.isfinite([point.f, *point.c]))[:1].tolist():
        place, what = statement.row_place(row - 1), "it"
        mend = "choose another with --at"
        if term := point.functions.undefined(point.x):
            place, what = term[0], f"`{excerpt(term[1])}`"
            mend = f"give another value to {statement.variables.mention(term[2])} with --at"
        raise place.error(f"{what} has no finite value at this point; {mend}")


def derivative_formulas(problem: Problem) -> Derivatives:
    """The symbols are numbered so that sympy keeps their order, with the multipliers first."""
    statement, graph, algebra = problem.statement, _graph(problem), Readable()
    n, m, functions = statement.variables.size, statement.constraints.size, problem.functions
    entries = n + m + functions.jacobian.size + functions.hessian.size
    if is_too_large(graph, WRITTEN_SIZE) if graph else entries > WRITTEN_SIZE:
        raise _refusal(statement, TOO_LARGE)
    x = [sympy.Symbol(f"x_{j:04}") for j in range(n)]
    multipliers = [sympy.Symbol(f"m_{i:04}") for i in range(m)]
    functions = GraphFunctions(graph) if graph else functions
    f, *bodies = unfolded(graph, x, algebra) if graph else _polynomials(functions, x, algebra)
    constraints = [
        int(sign) * (body - algebra.number(limit))
        for sign, body, limit in zip(statement.signs, bodies, _limits(statement), strict=True)
    ]

    gradient = [f.diff(each) for each in x]
    slopes = [constraints[i].diff(x[j]) for i, j in _positions(functions.jacobian)]
    jacobian = _nonzero(functions.jacobian, slopes)
    slopes_of_L = list(gradient)
    for (i, j), slope in jacobian.items():
        # Term by term, so that a long line can be broken.
        slopes_of_L[j] += sympy.Add(*(multipliers[i] * term for term in sympy.Add.make_args(slope)))
    second = [slopes_of_L[i].diff(x[j]) for i, j in _positions(functions.hessian)]
    hessian = _mirrored(_nonzero(functions.hessian, second))

    for row, formula in [*enumerate([f, *constraints], -1), *_by_row(gradient, jacobian)]:
        if formula.has(sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
            raise statement.row_place(row).error(
                "it has no real derivatives, as with a division by zero or a power of a negative "
                "number; get numbers at a point with --at"
            )
    return Derivatives(
        x, multipliers, f, constraints, gradient, jacobian, hessian, functions.has_kinks
    )


def _by_row(gradient: list[Expr], jacobian: Entries) -> list[tuple[int, Expr]]:
    return [(-1, slope) for slope in gradient] + [(i, slope) for (i, _), slope in jacobian.items()]


def _polynomials(functions: Functions, x: list[Expr], algebra: Readable) -> list[Expr]:
    """The f and c of a matrix file, which are their own Taylor series at zero."""
    origin = functions.at(np.zeros(len(x)))
    terms = [list(zip(origin.gradient, x, strict=True)), *([] for _ in origin.c)]
    for (i, j), slope in zip(_positions(functions.jacobian), origin.jacobian, strict=True):
        terms[1 + i].append((slope, x[j]))
    second = origin.hessian(np.zeros(len(origin.c)))
    for (i, j), entry in zip(_positions(functions.hessian), second, strict=True):
        terms[0].append((entry / 2 if i == j else entry, x[i] * x[j]))
    return list(map(algebra.combination, [origin.f, *origin.c], terms))
