"""The primal function ω and the dual function φ along one line, sampled for a picture."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dualsolve.analysis.dual_values import evaluate
from dualsolve.core.arrays import Mask, Vector
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, ProblemError, Setting, excerpt, suggestion
from dualsolve.core.iterate import Halt
from dualsolve.core.problem import Problem
from dualsolve.core.records import value_record
from dualsolve.core.starting import nudged
from dualsolve.loading.perturbed import FLAG, Perturbation
from dualsolve.loading.source import Recompiler, Source
from dualsolve.solving import driver
from dualsolve.solving.request import Plan
from dualsolve.solving.result import Solution
from dualsolve.verdict.feasibility import FEASIBLE

SAMPLES = 61  # odd, so that the middle is one of them
EDGE_BISECTIONS = 10  # to find where the problem turns infeasible
OTHER_STARTS = 2


@value_record
class Support:
    """The highest curve `height - multiplier·z - c·z²/2` that lies under ω."""

    height: float
    multiplier: float
    c: float

    def at(self, z: Vector) -> Vector:
        return self.height - z * (self.multiplier + self.c / 2 * z)


class DualCurve(NamedTuple):
    multipliers: Vector
    values: Vector  # NaN where there is no minimum
    is_global: Mask  # elsewhere a value is that of a local minimum, and may be above the optimum

    @property
    def is_local(self) -> Mask:
        return np.asarray(np.isfinite(self.values) & ~self.is_global)


def chosen_row(problem: Problem, name: str | None, y: Vector) -> int:
    """The one named, or that with the largest multiplier."""
    layout = problem.statement.constraints
    if not layout.size:
        raise Place(problem.statement.place.file).error("this picture needs a constraint")
    rows = np.array([np.argmax(np.abs(y[: layout.size]))]) if name is None else layout.find(name)
    if rows is None or len(rows) != 1:
        mend = (
            suggestion(name or "", layout.by_name)
            if rows is None
            else f", such as {layout.label(rows[0])}"
        )
        raise Place("--constraint").error(f"'{excerpt(name or '')}' is not one constraint{mend}")
    return int(rows[0])


def solution_of(problem: Problem) -> Solution | None:
    """A feasible local minimum, or with integers the best point found."""
    plan = Plan("dual-cutting-plane" if problem.integer.any() else "multipliers", is_internal=True)
    result = driver.run_or_interrupt(problem, plan.request(problem.statement))
    checkpoint()
    is_usable = result.status in ("optimal", "duality_gap", "stalled") and result.solution
    return (
        result.solution
        if is_usable and result.rows and (result.residuals["feasibility"] or 0) <= FEASIBLE
        else None
    )


def starts(problem: Problem) -> list[Vector]:
    others = 0 if problem.is_convex_problem else OTHER_STARTS
    return [problem.start, *(nudged(problem, problem.start, 1.0, seed) for seed in range(others))]


@value_record
class Shift:
    """What a primal function varies: as z grows from zero, `name` goes origin + direction·z."""

    name: str
    origin: float
    direction: float
    reach: float  # of z on either side, if no range is given
    moved: Callable[[float], Problem | None]  # None where there is no such problem

    def along(self, z: Vector) -> Vector:
        return self.origin + self.direction * z


def of_limit(problem: Problem, row: int, c: float) -> Shift:
    """This row's h = z or g <= z (14.2). Of two limits, the nearer to its value c is followed."""
    statement, ends = problem.statement, (problem.row_lower[row], problem.row_upper[row])
    shift = statement.signs[row] * (np.arange(problem.m) == row)
    origin = min(filter(math.isfinite, ends), key=lambda end: abs(end - c), default=0.0)

    def moved(z: float) -> Problem:
        lower, upper = problem.row_lower + z * shift, problem.row_upper + z * shift
        return replace(problem, row_lower=lower, row_upper=upper)

    name = f"limit of {statement.constraints.label(row)}"
    return Shift(name, float(origin), float(statement.signs[row]), max(1.0, abs(c) / 2), moved)


def of_parameter(source: Source, settings: dict[str, Setting], name: str) -> Shift:
    """Rockafellar's φ(u), (2.22): the file is compiled anew for each u."""
    perturbation, compiler = Perturbation(source, settings, [name]), Recompiler(source)
    layout, (first, *others) = perturbation.layout, perturbation.chosen.tolist()
    if others:
        raise FLAG.error(f"a picture takes one number, such as {layout.label(first)}")
    label, origin = layout.label(first), float(perturbation.values[first])
    reach, others_set = abs(origin) / 2 or 1.0, {k: v for k, v in settings.items() if k != label}

    def compiled(u: float) -> Problem:
        return compiler.compile(others_set | {label: Setting(repr(origin + float(u)), FLAG)})

    def moved(u: float) -> Problem | None:
        with suppress(ProblemError):  # as where a lower bound has passed its upper
            return compiled(u)
        return None

    slight = reach / (SAMPLES * math.pi)  # no whole number, so that a size or subscript is refused
    if not moved(-slight):
        compiled(slight)
    return Shift(label, origin, 1.0, reach, moved)


def primal_function(shift: Shift, span: tuple[float, float]) -> tuple[Vector, Vector]:
    """ω(z), the least f that is found after a shift by z; NaN where nothing feasible is."""

    def omega(z: float) -> float:
        if not ((moved := shift.moved(z)) and (first := solution_of(moved))):
            return math.nan
        others = [] if moved.integer.any() else starts(moved)[1:]
        found = (first, *(solution_of(moved.starting_from(x)) for x in others))
        return min(each.assessment.point.f for each in found if each)

    values = {float(z): omega(z) for z in np.union1d(np.linspace(*span, SAMPLES), [0.0])}
    for one, other in zip(list(values), list(values)[1:], strict=False):
        for _ in range(
            EDGE_BISECTIONS if math.isnan(values[one]) != math.isnan(values[other]) else 0
        ):
            middle = (one + other) / 2
            values[middle] = omega(middle)
            is_like_first = math.isnan(values[middle]) == math.isnan(values[one])
            one, other = (middle, other) if is_like_first else (one, middle)
    z = np.array(sorted(values))
    return z, np.array([values[each] for each in z])


def support(z: Vector, omega: Vector, c: float) -> Support:
    """(2.23) of Rockafellar, over the samples: the best of min ω(z) + yz + cz²/2."""
    z, lifted = z[np.isfinite(omega)], (omega + c / 2 * z**2)[np.isfinite(omega)]
    left, right = z <= 0, z >= 0
    # The highest line passes through a sample on either side of zero.
    runs = z[right][None, :] - z[left][:, None]
    slopes = (lifted[right][None, :] - lifted[left][:, None])[runs > 0] / runs[runs > 0]
    multipliers = -slopes if len(slopes) else np.zeros(1)
    heights = (lifted + multipliers[:, None] * z).min(axis=1)
    best = np.flatnonzero(heights >= heights.max() - FEASIBLE**2)
    return Support(float(heights.max()), float(np.median(multipliers[best])), c)


def dual_function(
    problem: Problem, y: Vector, row: int, span: tuple[float, float], c: float | None
) -> DualCurve:
    """φ as this row's multiplier varies and the others stay at y."""
    sign = problem.statement.signs[row]

    def phi(multiplier: float) -> tuple[float, bool]:
        at, values = np.where(np.arange(problem.m) == row, sign * multiplier, y), []
        for x in starts(problem):
            try:
                found = evaluate(problem.starting_from(x), at, c)
            except Halt:
                found = None
            if found is None:
                return math.nan, False
            if found.bound:
                return found.bound.value, True
            values.append(found.value)
        return min(values), False

    multipliers = np.linspace(*span, 2 * SAMPLES - 1)
    values, is_global = zip(*map(phi, multipliers), strict=True)
    return DualCurve(multipliers, np.array(values), np.array(is_global))
