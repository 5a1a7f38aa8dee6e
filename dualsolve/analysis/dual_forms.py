"""The dual problem, written out: for a linear or quadratic program, in closed form, or Wolfe's."""

import multiprocessing
from dataclasses import dataclass, field

import numpy as np
import sympy
from scipy import sparse

from dualsolve.analysis.block_sums import SeparableForm, separable_form
from dualsolve.analysis.curves import solution_of
from dualsolve.core.arrays import Sparse, Vector
from dualsolve.core.deadline import checkpoint, seconds_left
from dualsolve.core.errors import Place
from dualsolve.core.problem import Problem
from dualsolve.core.records import value_record
from dualsolve.linear.eigenvalues import least_eigenvalue
from dualsolve.solving.noise import Shown
from dualsolve.symbolic.closed_form import Block
from dualsolve.symbolic.expressions import Names, formulas, number
from dualsolve.symbolic.kernels.derivation import Expr

WRITTEN_SIZE = 200  # variables and rows; nobody reads more, unless as a problem file
INVERTED_SIZE = 12  # variables up to which Q is inverted, exactly
SINGULAR = 1e-8  # of Q's largest entry
LONGEST_WAIT = 1e6  # seconds; a wait must be finite
SOLVING_SHARE = 0.7  # of the time left, for sympy to find a closed form


@dataclass
class DualForm:
    """To be maximized if the problem is minimized, and the other way round."""

    kind: str  # linear, quadratic, closed, wolfe
    objective: Expr
    variables: list[Expr]
    signed: list[Expr]  # those that are not negative
    constraints: list[Expr] = field(default_factory=list)
    minimizer: dict[Expr, Expr] = field(default_factory=dict)
    conditions: list[Expr] = field(default_factory=list)  # under which the closed form holds
    has_run_out: bool = False
    separable: SeparableForm | None = None  # the closed form again, with like blocks as sums
    best: Vector | None = None  # with Wolfe's: a solution's multipliers
    # For each multiplier its constraint or variable, and "lower" or "upper" if that must be said.
    owners: dict[Expr, tuple[str, str]] = field(default_factory=dict)


@value_record
class _Side:
    """One multiplier, for sign·(row - limit) = 0 or <= 0. Rows from m on are the variables."""

    symbol: Expr
    row: int
    sign: int
    limit: float
    is_signed: bool


def _sides(problem: Problem, names: Names) -> list[_Side]:
    statement, m, sides = problem.statement, problem.m, []
    lower, upper = np.r_[problem.row_lower, problem.lower], np.r_[problem.row_upper, problem.upper]
    for row in np.flatnonzero(np.isfinite(lower) | np.isfinite(upper)).tolist():
        checkpoint()
        label = statement.constraints.label(row) if row < m else statement.variables.label(row - m)
        if lower[row] == upper[row]:
            sign = int(statement.signs[row]) if row < statement.constraints.size else 1
            sides.append(_Side(names.symbol("lambda", label), row, sign, lower[row], False))
            continue
        for end, sign, limit in (("lower", -1, lower[row]), ("upper", 1, upper[row])):
            if np.isfinite(limit):
                is_plain = row < m and np.isinf(upper[row] - lower[row])
                sides.append(
                    _Side(
                        names.symbol("mu", label, "" if is_plain else end), row, sign, limit, True
                    )
                )
    return sides


@np.errstate(all="ignore")
def dual_form(problem: Problem, is_for_file: bool, seconds: float) -> DualForm:
    """`seconds` is the most that sympy may take to find a closed form."""
    statement, place = problem.statement, Place(problem.statement.place.file)
    if problem.integer.any():
        raise place.error("with integer variables the dual has no formula; evaluate it with --at")
    if is_for_file and not problem.is_convex_program:
        raise place.error("only the dual of a linear or convex quadratic program is a problem file")
    if problem.n + problem.m > WRITTEN_SIZE and not is_for_file:
        mend = (
            "write it with --format yaml" if problem.is_convex_program else "shrink it with --set"
        )
        raise place.error(f"too large to print its dual; {mend}, or evaluate it with --at")
    names = Names()
    x = [names.symbol(statement.variables.label(j)) for j in range(problem.n)]
    sides = _sides(problem, names)
    if problem.is_convex_program:
        form = _of_program(problem, x, sides)
    else:
        form = _general(problem, x, sides, seconds)
    form.objective *= statement.sense
    form.owners = {side.symbol: _owner(problem, side) for side in sides}
    return form


def _owner(problem: Problem, side: _Side) -> tuple[str, str]:
    """The limit is left unsaid where this is the very multiplier that `run` reports."""
    statement, row = problem.statement, side.row
    end = ("upper" if side.sign > 0 else "lower") if side.is_signed else ""
    if row >= problem.m:
        return statement.variables.label(row - problem.m), end
    is_reported = row < statement.constraints.size and side.sign == statement.signs[row]
    is_only = np.isinf(problem.row_upper[row] - problem.row_lower[row])
    return statement.constraints.label(row), "" if is_reported and is_only else end


def _combinations(matrix: Sparse, symbols: list[Expr]) -> list[Expr]:
    matrix, rows = sparse.csr_array(matrix), []
    for start, stop in zip(matrix.indptr, matrix.indptr[1:], strict=False):
        checkpoint()
        pairs = zip(matrix.data[start:stop], matrix.indices[start:stop], strict=True)
        rows.append(sympy.Add(*(number(entry) * symbols[j] for entry, j in pairs)))
    return rows


def _matrices(problem: Problem) -> tuple[Sparse, Vector, float, Sparse, Vector]:
    """Q, q and the constant of f; and the matrix and offsets of the rows, then the variables."""
    origin, functions = problem.at(np.zeros(problem.n)), problem.functions
    Q = functions.hessian.symmetric_matrix(origin.hessian(np.zeros(problem.m)))
    Q.eliminate_zeros()
    A = sparse.vstack(
        [functions.jacobian.matrix(origin.jacobian), sparse.eye_array(problem.n)], "csr"
    )
    return Q, origin.gradient, origin.f, A, np.r_[origin.c, np.zeros(problem.n)]


def _of_program(problem: Problem, x: list[Expr], sides: list[_Side]) -> DualForm:
    Q, q, constant, A, offsets = _matrices(problem)
    # A linear program's x >= 0 turns its equation into an inequality, and needs no multiplier.
    is_plain = (problem.lower == 0) & np.isposinf(problem.upper) & (Q.nnz == 0)
    sides = [side for side in sides if side.row < problem.m or not is_plain[side.row - problem.m]]
    u, signed = [side.symbol for side in sides], [side.symbol for side in sides if side.is_signed]
    G = (
        sparse.diags_array([float(side.sign) for side in sides]) @ A[[side.row for side in sides]]
        if sides
        else A[:0]
    )
    slopes = [number(first) + rest for first, rest in zip(q, _combinations(G.T, u), strict=True)]
    terms = (number(side.sign * (offsets[side.row] - side.limit)) * side.symbol for side in sides)
    linear = sympy.Add(number(constant), *terms)
    hessian = problem.at(np.zeros(problem.n)).hessian(np.zeros(problem.m))
    if (
        Q.nnz
        and problem.n <= INVERTED_SIZE
        and least_eigenvalue(problem.functions.hessian, hessian) > SINGULAR * abs(Q).max()
    ):
        best = -sympy.Matrix(Q.toarray()).applyfunc(number).inv() * sympy.Matrix(slopes)  # (14.6)
        value = sympy.expand(linear + (best.T * sympy.Matrix(slopes))[0] / 2)
        return DualForm(
            "quadratic", value, u, signed, minimizer=dict(zip(x, best.expand(), strict=True))
        )
    curved = _combinations(Q, x)
    constraints = [
        (sympy.Ge if plain else sympy.Eq)(slope + bend, 0, evaluate=False)
        for slope, bend, plain in zip(slopes, curved, is_plain, strict=True)
    ]
    value = linear - sympy.Add(*(xj * bend for xj, bend in zip(x, curved, strict=True))) / 2
    kept = [xj for xj, bend in zip(x, curved, strict=True) if bend != 0]
    return DualForm("quadratic" if Q.nnz else "linear", value, u + kept, signed, constraints)


def _general(problem: Problem, x: list[Expr], sides: list[_Side], seconds: float) -> DualForm:
    if problem.is_quadratic_program:
        Q, q, constant, A, offsets = _matrices(problem)
        halves = zip(x, q, _combinations(Q, x), strict=True)
        f = sympy.expand(
            sympy.Add(number(constant), *(xj * (number(qj) + bend / 2) for xj, qj, bend in halves))
        )
        rows = [
            row + number(offset) for row, offset in zip(_combinations(A, x), offsets, strict=True)
        ]
    else:
        f, rows = formulas(problem, x)
        rows += x

    def lagrangian(some: list[_Side]) -> Expr:
        return sympy.Add(f, *(s.symbol * s.sign * (rows[s.row] - number(s.limit)) for s in some))

    own, best, has_run_out = [side for side in sides if side.row < problem.m], None, False
    if solution := solution_of(problem):
        best = Shown(solution).multipliers
        try:
            if closed := _closed(problem, x, own, lagrangian(own), solution.assessment.y, seconds):
                return closed
        except multiprocessing.TimeoutError:
            has_run_out = True
    whole = lagrangian(sides)
    stationary = [sympy.Eq(whole.diff(xj), 0, evaluate=False) for xj in x]
    signed = [side.symbol for side in sides if side.is_signed]
    return DualForm(
        "wolfe",
        whole,
        [*x, *(s.symbol for s in sides)],
        signed,
        stationary,
        has_run_out=has_run_out,
        best=best,
    )


def _closed(
    problem: Problem, x: list[Expr], sides: list[_Side], lagrangian: Expr, y: Vector, seconds: float
) -> DualForm | None:
    """The branch of ∇ₓL = 0 that holds the solution, whose multipliers are y."""
    coupled, layout = problem.functions.couplings(), problem.statement.variables
    at = {s.symbol: max(s.sign * y[s.row], 0 if s.is_signed else -np.inf) for s in sides}
    blocks = [
        Block([x[j] for j in own], problem.lower[own].tolist(), problem.upper[own].tolist())
        for own in (np.flatnonzero(coupled == label) for label in np.unique(coupled))
    ]
    stems = {xj: layout.family_at(j).name if j < layout.size else "t" for j, xj in enumerate(x)}
    # sympy cannot be asked to stop, so it works in a process that can be ended.
    with multiprocessing.Pool(1) as pool:
        job = pool.apply_async(separable_form, (lagrangian, blocks, at, stems))
        separable = job.get(min(SOLVING_SHARE * seconds_left(), seconds, LONGEST_WAIT))
    if separable is None:
        return None
    value, minimizer, conditions = separable.written_out()
    signed = [side.symbol for side in sides if side.is_signed]
    minimizer = {xj: minimizer[xj] for xj in x}
    return DualForm(
        "closed", value, list(at), signed, [], minimizer, conditions, separable=separable
    )
