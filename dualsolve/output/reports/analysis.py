"""What `analyze` and `compare` print: each figure with a sentence on what it means."""

import math
from typing import Any

import numpy as np

from dualsolve.analysis.comparing import observed_rate
from dualsolve.core.arrays import Vector, joined
from dualsolve.core.errors import listed
from dualsolve.core.families import NAMES_IN_A_MESSAGE
from dualsolve.core.iterate import FINISH
from dualsolve.methods.options import as_typed
from dualsolve.output.page.document import Block, Cell, Figure, Multiplier, Paragraph, Table
from dualsolve.output.page.numbers import exact, plain
from dualsolve.output.reports.iterations import MARK
from dualsolve.output.reports.summary import status_line
from dualsolve.solving.noise import NOISE, Shown
from dualsolve.solving.result import SCHEMA, Result

LARGEST_SHOWN = 8  # prices; the JSON has them all
MOVES_SHOWN = 3
SPOKEN_DIGITS = 3


def _figure(value: float, digits: int = 6) -> Cell:
    return (
        "none"
        if math.isnan(value)
        else "any"
        if math.isinf(value)
        else Figure(plain(value, digits), exact(value))
    )


def _names(*groups: dict[str, Any]) -> str:
    names = [name for group in groups for name in group["names"]][:NAMES_IN_A_MESSAGE]
    return listed(names, sum(group["count"] for group in groups)) or "none"


def flat(families: dict[str, Any]) -> Vector:
    return joined([np.ravel(values) for values in families.values()], float)


def _largest(values: Vector, count: int) -> list[int]:
    chosen = np.sort(np.argsort(-np.abs(values), kind="stable")[:count])
    return [k for k in chosen.tolist() if values[k]]


def analysis_blocks(result: Result, report: dict[str, Any], is_csv: bool) -> list[Block]:
    if "rates" not in report or not result.solution:
        return [status_line(result), Paragraph("Only a solution can be analyzed.")]
    advice, shown = report["recommendation"], Shown(result.solution)
    options = "".join(f" -o {name}={as_typed(value)}" for name, value in advice["options"].items())
    return [
        Paragraph(
            f": objective {plain(shown.objective(result.objective), 9)}",
            result.status,
            "bold green",
        ),
        _conditions(report),
        _thresholds(report),
        Paragraph(
            f": --method {advice['method']}{options}, since {advice['reason']}.", "Recommended"
        ),
        *_prices(shown, report, is_csv),
        *_sensitivities(shown, report),
    ]


def _conditions(report: dict[str, Any]) -> Table:
    active, weak = report["active"], report["weakly_active"]
    second = {
        "sufficient": "The Lagrangian curves up along the constraints: a strict local optimum.",
        "undecided": "The Lagrangian is flat along the constraints: there may be other optima.",
        "fails": "The Lagrangian curves down along the constraints: this is no local optimum.",
    }
    if math.isinf(report["tangent_curvature"]) and report["strict_complementarity"]:
        second["sufficient"] = "The active limits leave no way to move: a strict local optimum."
    tests = {
        "independent gradients": (
            report["independent"],
            "The multipliers are unique.",
            f"Redundant among themselves or with active bounds: {_names(report['redundant'])}. "
            "Their multipliers are not unique.",
        ),
        "strict complementarity": (
            report["strict_complementarity"],
            "Every active limit has a nonzero multiplier.",
            f"Active with a zero multiplier: {_names(weak['constraints'], weak['bounds'])}.",
        ),
        "second order": (
            report["second_order"] == "sufficient",
            *[second[report["second_order"]]] * 2,
        ),
        "locally convex": (
            report["locally_convex"],
            "The Lagrangian has a minimum here, so the ordinary dual has no local gap.",
            "The Lagrangian has no strict minimum here, so plain dual ascent cannot find it.",
        ),
    }
    rows: list[list[Cell]] = [
        [
            "active constraints",
            f"{active['constraints']['count']:,}",
            _names(active["constraints"]),
        ],
        ["active bounds", f"{active['bounds']['count']:,}", _names(active["bounds"])],
    ]
    rows += [
        [name, "yes" if holds else "no", yes if holds else no]
        for name, (holds, yes, no) in tests.items()
    ]
    return Table(["condition", "holds", "meaning"], rows)


def _eigenvalues(report: dict[str, Any]) -> list[tuple[str, float, str]]:
    """A space that is a single point has no eigenvalue."""
    rows = [("least eigenvalue", "least_eigenvalue", "Of the Lagrangian's Hessian.")]
    if report["active"]["bounds"]["count"]:
        meaning = "The least without the variables that are at a bound."
        rows.append(("in the free variables", "least_free_eigenvalue", meaning))
    meaning = "The least along the active constraints and bounds."
    rows.append(("on the tangent space", "tangent_curvature", meaning))
    return [
        (name, report[key] if math.isfinite(report[key]) else math.nan, text)
        for name, key, text in rows
    ]


def _thresholds(report: dict[str, Any]) -> Table:
    rates, dual = report["rates"], report["dual_hessian"]
    penalty, c = plain(rates["penalty"]), plain(rates["proximal_c"])
    rates = {name: 0.0 if abs(rate) <= NOISE else rate for name, rate in rates.items()}
    steepest = "The most that a steepest step leaves of the error in the dual value."
    textbook = f"What a textbook step at c = {penalty} leaves of the error in the multipliers."
    searched = "The most that is then left of the error in the dual value."
    proximal = f"What a step at c = {c} leaves of the error in the point."
    among = " in the free variables" if report["active"]["bounds"]["count"] else ""
    figures = [
        *_eigenvalues(report),
        ("least penalty c*", report["least_penalty"], f"Any larger penalty convexifies it{among}."),
        ("largest proximal c", report["largest_proximal_c"], "Any smaller c convexifies it."),
        ("least gamma", report["least_gamma"], "Above it the exact penalty is concave."),
        ("dual Hessian, least", dual["least"], "The dual's gentlest curvature, b."),
        ("dual Hessian, greatest", dual["greatest"], "The dual's sharpest curvature, B."),
        ("rate of dual-ascent", rates["dual_ascent"], steepest),
        ("rate of multipliers", rates["multipliers"], textbook),
        ("with a line search", rates["multipliers_line_search"], searched),
        ("rate of proximal", rates["proximal"], proximal),
    ]
    return Table(
        ["figure", "value", "meaning"], [[name, _figure(v), text] for name, v, text in figures]
    )


def _effect(slope: float) -> str:
    verb = "raises" if slope > 0 else "lowers"
    return f"{verb} the objective by about {plain(abs(slope), SPOKEN_DIGITS)}"


def _prices(shown: Shown, report: dict[str, Any], is_csv: bool) -> list[Block]:
    """Each multiplier as `run` gives it, and its shadow price: the optimum's slope in the limit."""
    rows: list[list[Cell]] = []
    for noun, layout, key, multipliers in (
        ("limit", shown.statement.constraints, "prices", shown.multipliers),
        ("bound", shown.statement.variables, "bound_prices", shown.bound_multipliers),
    ):
        prices = flat(report[key]) * (multipliers != 0)
        for k in _largest(prices, LARGEST_SHOWN):
            name, price = layout.label(k), prices.item(k)
            first = [name] if is_csv else [Multiplier.of(name), _figure(multipliers.item(k))]
            meaning = f"Raising the {noun} of {name} by 1 {_effect(price)}."
            rows.append([*first, _figure(price), meaning])
    headings = ["largest prices", "price"] if is_csv else ["multiplier", "value", "shadow price"]
    return [Table([*headings, "meaning"], rows)] if rows else []


def _sensitivities(shown: Shown, report: dict[str, Any]) -> list[Block]:
    label = shown.statement.variables.label
    rows: list[list[Cell]] = []
    for name, found in report["sensitivities"].items():
        if (slope := found["objective"]) is None:
            rows.append(
                [name, "none", "It sets a size or a subscript, so it cannot change by a little."]
            )
            continue
        moves = flat(found["variables"] or {})
        moved = ", ".join(
            f"{label(k)} by {plain(moves.item(k), SPOKEN_DIGITS)}"
            for k in _largest(moves, MOVES_SHOWN)
        )
        text = f"Raising it by 1 {_effect(slope) if slope else 'leaves the objective'}"
        rows.append([name, _figure(slope), f"{text}, and moves {moved}." if moved else f"{text}."])
    return [Table(["parameter", "derivative", "meaning"], rows)] if rows else []


def comparison_report(problem: str, runs: list[tuple[str, Result | str]]) -> dict[str, Any]:
    def entry(name: str, run: Result | str) -> dict[str, Any]:
        if isinstance(run, str):
            return {"method": name, "status": "not_applicable", "message": run}
        keys = (
            "method",
            "status",
            "message",
            "objective",
            "dual_bound",
            "iterations",
            "evaluations",
        )
        found = {key: getattr(run, key) for key in keys}
        found |= {"seconds": run.seconds["solve"], "rate": observed_rate(run)}
        return found | {"finish": bool(run.rows) and FINISH in run.rows[-1].cells}

    return {"schema": SCHEMA, "problem": problem, "methods": [entry(*run) for run in runs]}


def comparison_blocks(report: dict[str, Any], is_one_table: bool) -> list[Block]:
    """CSV wants a single table, with the reasons in it."""
    headings = ["method", "status", "objective", "iter", "evals", "s", "rate"]

    def cells(entry: dict[str, Any]) -> list[Cell]:
        shown = zip(
            ("objective", "iterations", "evaluations", "seconds", "rate"),
            (7, 9, 9, 2, 2),
            strict=True,
        )
        values = [
            (round(entry[k], 2) if k == "seconds" else entry[k], d) if k in entry else (None, d)
            for k, d in shown
        ]
        objective, count, *rest = (Figure(plain(v, d), exact(v)) for v, d in values)
        count = Figure(MARK * entry.get("finish", False) + count.text, count.exact)
        return [entry["method"], entry["status"], objective, count, *rest]

    entries = report["methods"]
    if is_one_table:
        rows = [[*cells(e), e["message"], Figure(f"{e.get('finish', 0):d}")] for e in entries]
        return [Table([*headings, "message", "finish"], rows)]
    blocks: list[Block] = [
        Table(headings, [cells(entry) for entry in entries if "iterations" in entry]),
        Paragraph(
            "The rate is what an iteration leaves of the largest residual, late in the run: near 0 "
            "is fast, near 1 slow. evals counts evaluations of the formulas."
        ),
    ]
    if any(entry.get("finish") for entry in entries):
        note = f"{MARK} The last iteration was Newton's finishing step, not the method's own."
        blocks.insert(1, Paragraph(note))
    unsolved: list[list[Cell]] = [
        [e["method"], e["message"]] for e in entries if e["status"] != "optimal"
    ]
    return [*blocks, Table(["method", "why not"], unsolved)] if unsolved else blocks
