"""What `analyze` reports of a solution: its conditions, thresholds, rates and prices."""

import math
from typing import Any

import numpy as np

from dualsolve.analysis.local import Local
from dualsolve.analysis.sensitivity import Recompile, sensitivities
from dualsolve.core.arrays import Mask
from dualsolve.core.families import Layout
from dualsolve.core.problem import Problem
from dualsolve.decomposition.curvature import DENSE_BLOCK
from dualsolve.verdict.optimality import Assessment

MOST_NAMES = 200  # in each list of the report; the count is always whole
USUAL_PENALTY, USUAL_PROXIMAL_C = 10.0, 1.0
PENALTY_MARGIN, PROXIMAL_MARGIN = 10.0, 0.9  # beyond c*, and short of the largest c
FEW_ROWS = 100  # each proximal step climbs a whole dual, which pays only if that is small
QUICK_RATE = 0.5  # steepest ascent is as good as anything below this


def _named(layout: Layout, mask: Mask) -> dict[str, Any]:
    indices = np.flatnonzero(mask[: layout.size])
    return {"count": len(indices), "names": list(map(layout.label, indices[:MOST_NAMES].tolist()))}


@np.errstate(all="ignore")
def conditions(
    problem: Problem,
    found: Assessment,
    recompile: Recompile,
    penalty: float | None = None,
    proximal_c: float | None = None,
) -> dict[str, Any]:
    local, statement = Local(problem, found), problem.statement
    variables, constraints = statement.variables, statement.constraints
    is_free, is_dependent = ~local.is_at_bound, np.isin(np.arange(problem.m), local.dependent_rows)
    weak_rows, weak_bounds = (
        local.is_active & ~local.is_binding,
        local.is_at_bound & ~local.is_pressed,
    )
    is_strict = not (weak_rows.any() or weak_bounds.any())
    tangent = local.tangent_curvature(is_free, local.is_active)
    wider = tangent if is_strict else local.tangent_curvature(~local.is_pressed, local.is_binding)
    second_order = "sufficient" if wider > 0 else "fails" if tangent < 0 else "undecided"
    rho, whole_rho = local.least_curvature(is_free), local.least_curvature(local.is_movable)
    has_rows, is_regular = bool(local.is_active.any()), tangent > 0 and not is_dependent.any()

    least, greatest = local.inverse_dual_curvatures if has_rows and tangent > 0 else (math.nan,) * 2
    greatest = math.inf if is_dependent.any() else greatest
    least_penalty = 0.0 if rho >= 0 else max(0.0, -least) if tangent > 0 else math.nan
    penalty = penalty or max(USUAL_PENALTY, PENALTY_MARGIN * np.nan_to_num(least_penalty))
    proximal_c = proximal_c or USUAL_PROXIMAL_C
    inverses = np.array([greatest, least])  # of the dual Hessian's eigenvalues
    ordinary = 1 / inverses if rho > 0 else np.full(2, np.nan)
    augmented = (
        1 / (inverses + penalty) if penalty > least_penalty else np.full(2, np.nan)
    )  # (14.40)
    report: dict[str, Any] = {
        "active": {
            "constraints": _named(constraints, local.is_active),
            "bounds": _named(variables, local.is_at_bound),
        },
        "independent": not is_dependent.any(),
        "redundant": _named(constraints, is_dependent),
        "strict_complementarity": is_strict,
        "weakly_active": {
            "constraints": _named(constraints, weak_rows),
            "bounds": _named(variables, weak_bounds),
        },
        "second_order": second_order,
        "tangent_curvature": tangent,
        "locally_convex": rho > 0,
        "least_eigenvalue": whole_rho,
        "least_free_eigenvalue": rho,
        "least_penalty": least_penalty,
        "largest_proximal_c": -1 / whole_rho if whole_rho < 0 else math.inf,
        "least_gamma": 1 / whole_rho if whole_rho > 0 else math.nan,
        "dual_hessian": {"least": float(ordinary[0]), "greatest": float(ordinary[1])},
        "rates": {
            "dual_ascent": _canonical(*ordinary),
            "penalty": float(penalty),
            "multipliers": float(np.abs(1 - penalty * augmented).max()),
            "multipliers_line_search": _canonical(*augmented),
            "proximal_c": proximal_c,
            "proximal": 1 / (1 + proximal_c * tangent) if tangent > 0 else math.nan,  # (27), α = c
        },
        "prices": constraints.split(-statement.sense * np.where(local.is_active, found.y, 0) + 0.0),
        "bound_prices": variables.split(-statement.sense * np.where(is_free, 0, found.z) + 0.0),
        "sensitivities": sensitivities(local, recompile, is_regular and is_strict),
    }
    return report | {"recommendation": _recommendation(problem, report, is_regular and has_rows)}


def _canonical(least: float, greatest: float) -> float:
    return float(((greatest - least) / (greatest + least)) ** 2)


def _recommendation(problem: Problem, report: dict[str, Any], is_regular: bool) -> dict[str, Any]:
    def advice(method: str, reason: str, **options: object) -> dict[str, Any]:
        return {"method": method, "options": options, "reason": reason}

    sizes = np.unique(problem.functions.couplings(), return_counts=True)[1]
    is_separable = len(sizes) > 1 and sizes.max() <= DENSE_BLOCK
    if not is_regular:
        return advice("multipliers", "the ordinary dual has no smooth, single top here to climb")
    if report["locally_convex"] and is_separable:
        reason = f"the Lagrangian is locally convex and falls into {len(sizes):,} blocks"
        return advice("dual-ascent", reason, direction="newton")
    if report["locally_convex"] and report["rates"]["dual_ascent"] <= QUICK_RATE:
        return advice(
            "dual-ascent", "the Lagrangian is locally convex, and its dual well conditioned"
        )
    has_few_rows = report["active"]["constraints"]["count"] <= FEW_ROWS
    if is_separable and has_few_rows and math.isfinite(largest := report["largest_proximal_c"]):
        reason = "a proximal term convexifies the problem and keeps its blocks apart"
        return advice(
            "proximal", reason, c=float(f"{PROXIMAL_MARGIN * largest:.2g}"), step="newton"
        )
    if report["least_penalty"] > 0:
        reason = f"a penalty above {report['least_penalty']:.3g} convexifies the Lagrangian"
        return advice("multipliers", reason)
    return advice("multipliers", "a penalty makes the dual smooth and well conditioned")
