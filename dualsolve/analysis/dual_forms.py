"""The dual problem, written out: for a linear or quadratic program, in closed form, or Wolfe's."""

import multiprocessing
from dataclasses import dataclass, field

import numpy as np
import sympy
from scipy import sparse

from dualsolve.analysis.curves import solution_of
from dualsolve.core.arrays import Sparse, Vector
from dualsolve.core.deadline import checkpoint, seconds_left
from dualsolve.core.errors import Place
from dualsolve.core.problem import Problem
from dualsolve.core.records import value_record
from dualsolve.linear.eigenvalues import least_eigenvalue
from dualsolve.symbolic.closed_form import Block, minimized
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
def dual_form(problem: Problem, is_for_file: bool) -> DualForm:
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
    form = (
        _of_program(problem, x, sides) if problem.is_convex_program else _general(problem, x, sides)
    )
    form.objective *= statement.sense
    return form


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


def _general(problem: Problem, x: list[Expr], sides: list[_Side]) -> DualForm:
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

    closed, has_run_out = _closed(
        problem, x, own := [s for s in sides if s.row < problem.m], lagrangian(own)
    )
    if closed:
        return closed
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
    )


def _closed(
    problem: Problem, x: list[Expr], sides: list[_Side], lagrangian: Expr
) -> tuple[DualForm | None, bool]:
    """The branch of ∇ₓL = 0 that holds the solution, and whether time ran out in looking for it."""
    if not (solution := solution_of(problem)):
        return None, False
    found, coupled = solution.assessment, problem.functions.couplings()
    at = {s.symbol: max(s.sign * found.y[s.row], 0 if s.is_signed else -np.inf) for s in sides}
    blocks = [
        Block([x[j] for j in own], problem.lower[own].tolist(), problem.upper[own].tolist())
        for own in (np.flatnonzero(coupled == label) for label in np.unique(coupled))
    ]
    # sympy cannot be asked to stop, so it works in a process that can be ended.
    with multiprocessing.Pool(1) as pool:
        try:
            job = pool.apply_async(minimized, (lagrangian, blocks, at))
            closed = job.get(min(SOLVING_SHARE * seconds_left(), LONGEST_WAIT))
        except multiprocessing.TimeoutError:
            return None, True
    if closed is None:
        return None, False
    signed = [side.symbol for side in sides if side.is_signed]
    return DualForm(
        "closed", closed.value, list(at), signed, [], closed.minimizer, closed.conditions
    ), False
