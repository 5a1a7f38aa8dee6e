"""What to say when a method fails: which of its assumptions does not hold, and what to use.

Both are found out, not guessed. A method is said to solve the problem only after it has, and one
that a message suggests is tried like any other.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dualsolve.core.deadline import TimeIsUp, time_limit, unlimited
from dualsolve.core.errors import ProblemError
from dualsolve.core.problem import Problem
from dualsolve.methods.catalog import DEFAULT_METHOD, METHODS
from dualsolve.methods.options import as_typed, rules
from dualsolve.solving.request import Plan, Request, objection
from dualsolve.solving.result import Result
from dualsolve.verdict.assumptions import Evidence
from dualsolve.verdict.explanations import SADDLE

LARGEST = 20_000  # variables and rows; on more, looking into a failure would be a run of its own
LEAST_TRIAL = 3.0  # seconds for each trial, if the failure took less
SUGGESTION = re.compile(r"; use --method ([\w-]+)[^;]*")
UNTRIED = f"try --method {DEFAULT_METHOD}, which assumes the least"
NO_SOLUTION = ("unbounded", "infeasible")

Fact = Callable[[Evidence], str | None]
Solve = Callable[[Problem, Request], Result]

CONVEX, NO_GAP = "a convex problem", "no duality gap, as in a convex problem"
STRICT = "a strictly convex Lagrangian"
SMOOTH: tuple[str, Fact] = ("smooth formulas", Evidence.kinked)
ASSUMPTIONS: dict[str, list[tuple[str, Fact]]] = {
    "penalty": [SMOOTH],
    "dual-ascent": [(STRICT, Evidence.not_strictly_convex_inside), SMOOTH],
    "subgradient": [(NO_GAP, Evidence.nonconvex)],
    "dual-cutting-plane": [(NO_GAP, Evidence.nonconvex)],
    "proximal": [SMOOTH],
    "admm": [(CONVEX, Evidence.nonconvex)],
    "kelley": [(CONVEX, Evidence.nonconvex)],
    "supporting-hyperplane": [(CONVEX, Evidence.nonconvex_objective)],
    "exact-penalty": [(STRICT, Evidence.not_strictly_convex), SMOOTH],
    "sor": [(CONVEX, Evidence.nonconvex)],
}
FOR_ANY_SHAPE = ("penalty", "proximal")  # the others are sure to converge only under convexity
ABOVE_CURVATURE = "a gamma above 1/(the Lagrangian's least curvature)"
OF_OPTIONS = {
    ("penalty", "growth"): "a penalty that grows without end",
    ("dual-ascent", "step"): "a fixed step below 2/(the dual's greatest curvature)",
    ("subgradient", "step"): "steps that shrink, but have no finite sum",
    ("subgradient", "target"): "a target that is the dual's best value",
    ("proximal", "c"): "a c small enough to make the subproblem convex",
    ("admm", "scheme"): "two blocks, if they move in turn",
    ("exact-penalty", "gamma"): ABOVE_CURVATURE,
    ("sor", "gamma"): ABOVE_CURVATURE,
}


@np.errstate(all="ignore")
def advised(problem: Problem, request: Request, result: Result, solve: Solve) -> Result:
    """For a failure of any method but the default. To close a gap, none is surer than another."""
    if request.goal.gap is not None or problem.integer.any() or not result.solution:
        return result
    inquiry = _Inquiry(problem, request, result, solve)
    if problem.n + problem.m > LARGEST:
        fault, remedy = None, UNTRIED
    elif inquiry.is_cut_short:
        fault, remedy = inquiry.fault(None), UNTRIED
    else:
        fault, remedy = inquiry.findings()
    if inquiry.is_cut_short and not fault:
        return result
    parts = SUGGESTION.sub("", result.message), fault, remedy
    return replace(result, message="; ".join(filter(None, parts)))


class _Inquiry:
    def __init__(self, problem: Problem, request: Request, result: Result, solve: Solve) -> None:
        self.problem, self.request, self.result, self.solve = problem, request, result, solve
        self.name = request.method.name
        is_limited = result.status == "iteration_limit" and request.iteration_limit is not None
        self.is_cut_short = is_limited or result.status == "time_limit"  # no more work is wanted

    def findings(self) -> tuple[str | None, str]:
        """The assumption at fault, if one is found, and the remedy."""
        if not (trial := self._tried(DEFAULT_METHOD)):
            return self.fault(None), UNTRIED
        if trial.status in NO_SOLUTION:
            remedy = f"--method {DEFAULT_METHOD} finds the problem {trial.status}"
            return f"{self.name} assumes that there is a solution", remedy
        if trial.status != "optimal":
            return self.fault(None), f"--method {DEFAULT_METHOD} does not solve it either"
        if of_options := self._options_at_fault():
            return of_options
        suggested = SUGGESTION.search(self.result.message)
        other = suggested and suggested[1] != DEFAULT_METHOD and self._tried(suggested[1])
        if other and other.status == "optimal":
            remedy = f"use --method {other.method} or {DEFAULT_METHOD}, which solve it"
            return self.fault(trial), remedy
        return self.fault(trial), f"use --method {DEFAULT_METHOD}, which solves it"

    @unlimited()
    def fault(self, solved: Result | None) -> str | None:
        name, result, solution = self.name, self.result, solved and solved.solution
        assert result.solution
        reached, best = result.solution.assessment, solution.assessment if solution else None
        evidence = Evidence(self.problem, reached, best)
        if re.search("proves that .* is not con(vex|cave)", result.message):
            return f"{name} assumes {CONVEX}"
        for assumption, fact in ASSUMPTIONS.get(name, ()):
            if found := fact(evidence):
                return f"{name} assumes {assumption}, but {found}"
        if result.status == "duality_gap":
            return f"{name} assumes no duality gap"
        if result.message == SADDLE:
            return f"{name} assumes that a stationary point is a minimum"
        if name == "penalty" and result.status == "diverged":
            return f"{name} assumes a penalty function that is bounded below"
        if name in FOR_ANY_SHAPE:
            return None
        found = evidence.nonconvex() or (None if self.is_cut_short else evidence.unproven())
        return found and f"{name} is sure only of {CONVEX}, but {found}"

    def _options_at_fault(self) -> tuple[str, str] | None:
        """If the same method succeeds with its defaults, or at least does not fail in its time."""
        request, known = self.request, rules(self.request.method.options)
        values, is_textbook = request.option_values, request.options.textbook
        implied = {"finish": False, **request.method.as_published} if is_textbook else {}
        changed = [
            k for k, v in values.items() if v not in (known[k][1], implied.get(k, known[k][1]))
        ]
        if not changed:
            return None
        trial = self._run(Request(request.method, request.method.options(), request.tolerance))
        needs = [OF_OPTIONS[self.name, key] for key in changed if (self.name, key) in OF_OPTIONS]
        fault = f"{self.name} assumes {' and '.join(needs)}" if needs else ""
        defaults = " ".join(f"-o {key}={as_typed(known[key][1])}" for key in changed)
        if trial and trial.status == "optimal":
            return fault, f"it solves this with {defaults}, and so does --method {DEFAULT_METHOD}"
        if fault and not trial and self.problem.is_convex_problem:
            return fault, f"try {defaults}, or use --method {DEFAULT_METHOD}, which solves it"
        return None

    def _tried(self, method: str) -> Result | None:
        """As `--method` would run it, with any options that the file has for it."""
        with suppress(ProblemError, TimeIsUp):
            if not objection(METHODS[method], self.problem):
                plan = Plan(method, {}, self.request.tolerance)
                return self._run(plan.request(self.problem.statement))
        return None

    def _run(self, request: Request) -> Result | None:
        with time_limit(max(LEAST_TRIAL, self.result.seconds["solve"])):
            trial = self.solve(self.problem, request)
        if trial.status == "interrupted":
            raise KeyboardInterrupt
        return None if trial.status == "time_limit" else trial
