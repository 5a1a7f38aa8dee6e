"""A problem's size and structure, and the methods that apply, without solving it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from dualsolve.core.problem import LINEAR, Problem
from dualsolve.core.starting import is_usable, usable_start
from dualsolve.decomposition.closing.planning import planned
from dualsolve.files.readings import Reading
from dualsolve.methods.catalog import METHODS
from dualsolve.solving.request import Plan, objection
from dualsolve.solving.result import SCHEMA
from dualsolve.verdict.explanations import undefined_at


@np.errstate(all="ignore")
def overview(problem: Problem, readings: Iterable[Reading]) -> dict[str, Any]:
    statement, functions = problem.statement, problem.functions
    n, m = statement.variables.size, statement.constraints.size
    kind = "quadratic" if functions.degrees[0] > LINEAR else "linear"
    block_sizes = np.unique(functions.couplings(), return_counts=True)[1]
    start = usable_start(problem)
    request, is_defined = Plan().request(statement), is_usable(problem, start)
    keep = getattr(request.options, "keep", None)
    return {
        "schema": SCHEMA,
        "problem": statement.name,
        "description": statement.description,
        "kind": kind if problem.is_quadratic_program and n == problem.n else "nonlinear",
        "convex": problem.is_convex_problem and not statement.integer.any(),
        "variables": n,
        "bounded": int((np.isfinite(statement.lower) | np.isfinite(statement.upper)).sum()),
        "integer": int(statement.integer.sum()),
        "equalities": int(problem.is_equality[:m].sum()),
        "inequalities": int((~problem.is_equality[:m]).sum()),
        "nonlinear_constraints": int((functions.degrees[1 : m + 1] > LINEAR).sum()),
        "jacobian_nonzeros": functions.jacobian.size,
        "hessian_nonzeros": functions.hessian.size,
        "blocks": len(block_sizes),
        "largest_block": int(block_sizes.max()),
        "split": planned(problem.starting_from(start.x), keep) if is_defined else None,
        "data_files": [reading.summary() for reading in readings],
        "start_fault": None if is_defined else undefined_at(problem, start),
        "method": request.method.name,
        "methods": {name: objection(method, problem) for name, method in METHODS.items()},
    }
