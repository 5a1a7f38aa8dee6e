"""The methods and their options. It imports no numerics, so listing them takes no time."""

import math
from collections.abc import Mapping
from dataclasses import field
from importlib import import_module
from types import ModuleType
from typing import Any

from dualsolve.core.errors import Place, excerpt, suggestion
from dualsolve.core.records import value_record
from dualsolve.methods.options import choice, names, number, switch

DEFAULT_METHOD = "multipliers"
GLOBAL_METHOD = "dual-cutting-plane"  # the default with --gap, or with an integer variable
PENALTY = "first penalty; it multiplies |h|^2/2"
KEEP = "constraints left in the subproblems, or none (auto: those inside one block)"
FINISH = "end with Newton's steps on the active constraints, in a marked row"
TEXTBOOK = "as its source prints it: no scaling, safeguard, shortcut or finishing step"
PLAIN_STEP = {"textbook": True, "update": "first-order"}
SMALL = 30  # variables, and constraints: a problem whose iterations can be followed by hand
CLASSICAL, INTERIOR = "classical", "interior"


@value_record
class MultipliersOptions:
    variant: str = choice(
        "auto: classical, if the method is named on a small problem",
        "auto",
        CLASSICAL,
        INTERIOR,
    )
    c: float | None = number(None, f"{PENALTY} (auto: 10 if classical, else by the size)")
    growth: float = number(10.0, "factor on c after slow progress; 1 holds c", at_least=1)
    update: str = choice("how the multipliers move", "first-order", "line-search", "bfgs", "newton")
    textbook: bool = switch(False, TEXTBOOK)
    alpha: float = number(1.0, "with textbook: the multipliers' step is alpha*c", needs=PLAIN_STEP)
    epsilon: float = number(
        0.0, "with textbook: solve subproblem k to within epsilon/k^4", at_least=0, needs=PLAIN_STEP
    )
    finish: bool = switch(True, FINISH)

    @property
    def may_give_way(self) -> bool:
        """Whether the interior variant takes over if the classical one fails."""
        return self.variant == "auto" and not self.textbook


@value_record
class PenaltyOptions:
    c: float = number(10.0, PENALTY)
    growth: float = number(10.0, "factor on c at each iteration", at_least=1)
    textbook: bool = switch(False, TEXTBOOK)


@value_record
class DualAscentOptions:
    direction: str = choice("which way the multipliers move", "steepest", "cg", "bfgs", "newton")
    step: str | float = choice("a line search, or a fixed step", "exact", or_number=True)
    keep: tuple[str, ...] | None = names(KEEP)
    textbook: bool = switch(False, TEXTBOOK)


@value_record
class SubgradientOptions:
    step: str | float = choice(
        "the step rule, or a fixed step", "polyak", "diminishing", or_number=True
    )
    target: float | None = number(None, "the dual's best value, for polyak", above=-math.inf)
    scale: float = number(1.0, "the length of the first diminishing step")
    epsilon: float = number(0.0, "the Lagrangian is minimized to within epsilon/k^2", at_least=0)
    keep: tuple[str, ...] | None = names(KEEP)
    finish: bool = switch(True, FINISH)
    textbook: bool = switch(False, TEXTBOOK)


@value_record
class DualCuttingPlaneOptions:
    stabilize: bool = switch(True, "a bundle method: keep the multipliers near the best so far")
    keep: tuple[str, ...] | None = names(KEEP)
    finish: bool = switch(True, FINISH)
    textbook: bool = switch(False, TEXTBOOK)


@value_record
class ProximalOptions:
    c: float | None = number(None, "the term added is |y - x|^2/2c (auto: as large as convexifies)")
    growth: float | None = number(None, "factor on c at each iteration (auto: 1 if c is given)")
    step: str = choice("the step rule", "constant", "minimize", "orthogonal", "newton")
    alpha: float = number(1.0, "the constant step, as a share of c", below=2)
    delta: float = number(1e-8, "a searched step is at most (2 - delta)c", below=1)
    inner: str = choice("the method for the subproblems", "auto", "dual-ascent", "multipliers")
    inexact: bool = switch(False, "solve each subproblem only as far as its step needs")
    finish: bool = switch(True, f"{FINISH} (not if c is given)")
    textbook: bool = switch(False, TEXTBOOK)


@value_record
class AdmmOptions:
    c: float | None = number(None, "the penalty, then held fixed (auto: balances the residuals)")
    scheme: str = choice("the order for three or more blocks", "convergent", "direct")
    finish: bool = switch(True, f"{FINISH} (not if c is given)")
    textbook: bool = switch(False, TEXTBOOK)


@value_record
class CuttingPlaneOptions:
    drop: bool = switch(False, "drop the cuts that are slack at each vertex")
    cuts: str = choice("which violated constraints get a cut", "worst", "all")
    finish: bool = switch(True, FINISH)
    textbook: bool = switch(False, TEXTBOOK)


@value_record
class SupportingHyperplaneOptions(CuttingPlaneOptions):
    interior: tuple[str, ...] | None = names(
        "a point strictly inside the constraints, as x=0,y=1/2 or 0,1/2 (auto: is searched for)"
    )
    overshoot: float = number(
        0.0, "a cut may lie this share of the way from the boundary to the vertex",
        at_least=0, below=1,
    )  # fmt: skip


@value_record
class ExactPenaltyOptions:
    gamma: float | None = number(None, "the penalty, then held fixed (auto: 2/least eigenvalue)")
    direction: str = choice("gradient is the paper's Algorithm 1", "quasi-newton", "gradient")
    finish: bool = switch(True, f"{FINISH} (not with gamma or gradient)")
    textbook: bool = switch(False, TEXTBOOK)


@value_record
class SorOptions:
    gamma: float | None = number(None, "the penalty (auto: 2/least eigenvalue)")
    omega: float = number(1.0, "the relaxation factor", below=2)
    epsilon: float | None = number(
        None, "the first curvature added to a singular Hessian; 0 adds none", at_least=0
    )
    finish: bool = switch(True, f"{FINISH} (not with gamma or epsilon)")
    textbook: bool = switch(False, TEXTBOOK)


@value_record
class Method:
    name: str
    summary: str
    needs: str
    options: type[Any]
    iteration_limit: int
    takes_integers: bool = False
    as_published: Mapping[str, object] = field(default_factory=dict)  # the defaults with `textbook`
    variants: Mapping[str, str] = field(default_factory=dict)  # how each departs from the source

    @property
    def module(self) -> ModuleType:
        return import_module(f"dualsolve.methods.{self.name.replace('-', '_')}")


METHODS = {
    method.name: method
    for method in (
        Method(
            "multipliers",
            "the method of multipliers, or its primal-dual interior-point form",
            "any problem in continuous variables",
            MultipliersOptions,
            500,
            variants={
                CLASSICAL: "each row minimizes the augmented Lagrangian, then steps λ by c·h",
                INTERIOR: "a primal-dual interior-point method on the augmented Lagrangian",
            },
        ),
        Method(
            "penalty",
            "the exterior quadratic penalty method",
            "any problem in continuous variables",
            PenaltyOptions,
            100,
        ),
        Method(
            "dual-ascent",
            "ascent on the ordinary dual, block by block",
            "a Lagrangian with one minimizer near the best multipliers",
            DualAscentOptions,
            2000,
        ),
        Method(
            "subgradient",
            "subgradient steps on the dual, with an averaged primal point",
            "a convex problem, or many small blocks, which may be nonconvex or integer",
            SubgradientOptions,
            5000,
            takes_integers=True,
        ),
        Method(
            "dual-cutting-plane",
            "cutting planes on the dual (Dantzig-Wolfe)",
            "a convex problem, or many small blocks, which may be nonconvex or integer",
            DualCuttingPlaneOptions,
            1000,
            takes_integers=True,
            as_published={"stabilize": False},
        ),
        Method(
            "proximal",
            "Bertsekas's convexification, which keeps a problem separable",
            "any problem in continuous variables",
            ProximalOptions,
            5000,
            as_published={"growth": 1.0},
        ),
        Method(
            "admm",
            "the alternating direction method of multipliers",
            "a convex objective and linear constraints",
            AdmmOptions,
            20_000,
            as_published={"c": 1.0, "scheme": "direct"},
            variants={
                "scaled": "equilibrated and over-relaxed, with a penalty for each constraint",
                "adaptive": "c is changed to balance the two residuals",
                "parallel": "all blocks move from the same point, and not in turn",
                "adaptive-parallel": "all blocks move from the same point, and c is changed",
            },
        ),
        Method(
            "kelley",
            "Kelley's cutting planes",
            "a convex problem whose equalities are linear",
            CuttingPlaneOptions,
            3000,
        ),
        Method(
            "supporting-hyperplane",
            "Veinott's supporting hyperplanes",
            "a convex problem with an interior, whose equalities are linear",
            SupportingHyperplaneOptions,
            3000,
        ),
        Method(
            "exact-penalty",
            "Han and Mangasarian's differentiable penalty on the dual",
            "a strictly convex Lagrangian",
            ExactPenaltyOptions,
            10_000,
            as_published={"direction": "gradient"},
            variants={
                "scaled": "quasi-Newton steps on a scaled problem, with a proximal term if needed",
                "quasi-newton": "quasi-Newton steps in place of the gradient",
                "adaptive": "γ is raised if it proves too small",
            },
        ),
        Method(
            "sor",
            "successive overrelaxation on that penalty, with no factorization",
            "a linear or convex quadratic program",
            SorOptions,
            20_000,
            variants={
                "scaled": "equilibrated, with a proximal term if the Hessian is ill-conditioned",
                "proximal": "the term in ε is centred on each answer in turn",
            },
        ),
    )
}


def method_named(name: str, place: Place) -> Method:
    plain = name.strip().casefold().replace("_", "-")
    if plain not in METHODS:
        mend = suggestion(plain, METHODS, f"the methods are {', '.join(METHODS)}")
        raise place.error(f"unknown method '{excerpt(name)}'{mend}")
    return METHODS[plain]
