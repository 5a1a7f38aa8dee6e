"""Successive overrelaxation on the dual exact penalty (Han and Mangasarian 1981, Algorithm 2).

For ½xᵀCx + dᵀx with Ax <= b, it maximizes φ = L - (γ/2)|r|² (17), r = Cx + Aᵀu + d, one
coordinate at a time. A linear program gets C = εI and γ = 1/ε (27), and a singular C gets εI
added. That term is then centred on each answer in turn, so that it leaves no error behind.
With `textbook` it stays centred on zero, and ε is halved until the answer solves the program.

With ε = 0 nothing is added, whatever C is. Theorem 7 then says that any accumulation point is a
KKT point, but only for a positive definite C does Theorem 8 say that there is one.

Unless γ or ε is given, the problem is equilibrated, an ill-conditioned or indefinite C gets the
term too, and ε is moved until the violation and the slope are alike.
"""

import logging
import math
from collections.abc import Iterator

import numpy as np

from dualsolve.core.arrays import TINY, Vector, max_norm
from dualsolve.core.deadline import checkpoint
from dualsolve.core.iterate import RUNAWAY, Halt, Iterate
from dualsolve.core.problem import Problem
from dualsolve.methods.catalog import SorOptions
from dualsolve.methods.sor.penalty import SINGULAR, Penalty, Program
from dualsolve.search.pacing import FIRST_FINISH, Pace
from dualsolve.search.scaling import Scaled
from dualsolve.verdict.fitness import first_nonlinear, named_row

log = logging.getLogger("dualsolve")

ILL_CONDITIONED = 0.1  # of the largest entry of C: a least eigenvalue below this gets ε added
# Of the distance from the centre: a sweep that moves x less ends a stage.
SOLVED, SETTLED, NEARLY_SETTLED = 1e-10, 1e-3, 0.1
EPSILON_DECAY, EPSILON_RANGE = 0.5, 1e6  # the second on either side of the first ε
BALANCE_SWEEPS, BALANCE_SPACING = 20, 1.2  # each change of ε costs several sweeps
LARGEST_CHANGE = 3.0
CONVEXITY_MARGIN = 2.0  # times the most negative eigenvalue of C: the least ε
SWEEPS_TO_FINISH = 0.1  # for each variable and row: the finish factors, which sweeps are to avoid
NO_MAXIMUM = "theta runs away, as it may with epsilon=0 if the Hessian is not positive definite"


def objection(problem: Problem) -> str | None:
    if row := first_nonlinear(problem):
        return f"it needs a quadratic program, but {row} is not linear"
    if not problem.is_quadratic_program:
        return f"it needs a quadratic program, but {named_row(problem, -1)} is not quadratic"
    return None


def _is_tuned(options: SorOptions) -> bool:
    return options.gamma is None and options.epsilon is None and not options.textbook


def variant(problem: Problem, options: SorOptions) -> str | None:
    if _is_tuned(options):
        return "scaled"
    if options.textbook or options.epsilon == 0 or not (inner := Scaled(problem).problem).n:
        return None
    return "proximal" if Program(inner).first_epsilon(inner.start, SINGULAR) else None


def iterates(problem: Problem, options: SorOptions, tolerance: float) -> Iterator[Iterate]:
    is_tuned = _is_tuned(options)
    scaled = Scaled(problem, "matrix" if is_tuned else "nothing")
    if not (inner := scaled.problem).n:
        yield Iterate(problem.start, problem.multipliers)
        raise Halt("stalled", "no variable can move")
    first_finish = max(FIRST_FINISH, SWEEPS_TO_FINISH * (inner.n + inner.m))
    pace = Pace(is_tuned, is_tuned and options.finish, tolerance, first_finish)
    run, sweeps = _Run(inner, options, is_tuned), 0
    next_balance = BALANCE_SWEEPS if is_tuned and run.first else math.inf
    while True:
        columns = {"theta": run.theta() / scaled.f_factor, "gamma": run.phi.gamma}
        columns |= {"epsilon": run.phi.epsilon} if run.first else {}
        columns |= {"steps": sweeps} if is_tuned else {}
        yield (row := Iterate(scaled.original_x(run.x), scaled.original_y(run.y()), columns))
        if run.may_be_unbounded and abs(columns["theta"]) > RUNAWAY:
            raise Halt("diverged", NO_MAXIMUM)
        yield from pace.finished(scaled, row)
        if pace.done >= next_balance:
            next_balance = BALANCE_SPACING * pace.done + BALANCE_SWEEPS
            run.balance()
        for _ in range(sweeps := pace.next_steps()):
            run.sweep()


class _Run:
    """x, the multipliers u of the rows and bounds, and the centre of the ε term."""

    def __init__(self, problem: Problem, options: SorOptions, is_tuned: bool) -> None:
        self.m, self.options, self.is_tuned = problem.m, options, is_tuned
        self.program = program = Program(problem)
        self.x, self.u = problem.start.copy(), np.zeros(program.A.shape[0])
        self.u[: len(program.rows)] = problem.multipliers[program.rows]
        needed = program.first_epsilon(self.x, ILL_CONDITIONED if is_tuned else SINGULAR)
        if options.epsilon and not needed:
            log.warning("epsilon is not used, since the objective's Hessian is not singular")
        # The paper has an ε only for linear programs.
        is_plain = options.textbook and options.epsilon is None and program.C.nnz > 0
        is_plain |= options.epsilon == 0
        self.may_be_unbounded = is_plain and (needed > 0 or program.rho < 0)
        if is_plain:
            needed = 0.0
        elif options.gamma and not program.C.nnz:
            log.warning("gamma is not used, since on a linear program it is 1/epsilon")
        convexifying = -CONVEXITY_MARGIN * program.rho if is_tuned else 0.0
        self.first = max(needed and (options.epsilon or needed), convexifying)
        self.share = NEARLY_SETTLED if is_tuned else SOLVED if options.textbook else SETTLED
        # Centred on zero, the term leaves an error of ε·x in the slope, so ε must fall further.
        self.least = max(self.first / EPSILON_RANGE ** (1 + options.textbook), convexifying)
        self.phi = Penalty(program, self.first, options)
        self.centre, self.last_move, self.is_settled = np.zeros(problem.n), math.inf, False
        self.r = program.slope(self.x, self.u) + self.first * self.x

    def y(self) -> Vector:
        y, rows = np.zeros(self.m), self.program.rows
        y[rows] = self.u[: len(rows)]
        return y

    def theta(self) -> float:
        return self.phi.value(self.x, self.u, self.r, self.centre)

    def sweep(self) -> None:
        checkpoint()
        if self.is_settled:
            move = max_norm(self.x - self.centre)
            is_slow = (move > self.last_move / 2 and not self.is_tuned) or self.options.textbook
            if self.options.textbook and self.phi.epsilon == self.least:
                raise Halt("stalled", f"no answer even at epsilon = {self.least:g}")
            self._recentre(EPSILON_DECAY if is_slow else 1.0)
            self.last_move = move
        before = self.x.copy()
        self.phi.sweep(self.x, self.u, self.r)
        if self.first:
            self.is_settled = max_norm(self.x - before) <= self.share * max_norm(
                self.x - self.centre
            )

    def balance(self) -> None:
        """A larger ε favours the violation."""
        violation, slope = self.program.violation(self.x), self.program.slope(self.x, self.u)
        ratio = (np.linalg.norm(violation) + TINY) / (np.linalg.norm(slope) + TINY)
        self._recentre(min(max(math.sqrt(ratio), 1 / LARGEST_CHANGE), LARGEST_CHANGE))

    def _recentre(self, factor: float) -> None:
        least, most = self.least, self.first * EPSILON_RANGE
        if (epsilon := min(max(factor * self.phi.epsilon, least), most)) != self.phi.epsilon:
            self.phi = Penalty(self.program, epsilon, self.options)
        self.centre, self.is_settled = (
            self.centre if self.options.textbook else self.x.copy(),
            False,
        )
        self.r = self.program.slope(self.x, self.u) + epsilon * (self.x - self.centre)
