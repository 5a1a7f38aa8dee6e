"""What `dual` prints: the dual's formulas, a problem file of them, or its value at a point."""

import math
import textwrap
from typing import Any

import orjson
import sympy

from dualsolve.analysis.dual_forms import DualForm
from dualsolve.core.families import Layout
from dualsolve.core.problem import Statement
from dualsolve.output.page.document import Block, Cell, Equation, Figure, Paragraph, Table
from dualsolve.output.page.numbers import exact, plain
from dualsolve.output.reports.analysis import flat
from dualsolve.output.reports.summary import listing
from dualsolve.solving.result import SCHEMA
from dualsolve.symbolic.kernels.derivation import Expr

FILE_WIDTH = 96
MATRIX_SHOWN = 6
NEGLIGIBLE = 1e-9  # of a Hessian's largest entry: what its regularization leaves of a zero
MEANINGS = {
    "linear": "The dual of a linear program is one too, with the same best value.",
    "quadratic": "The dual of a convex quadratic program is one too, with the same best value.",
    "closed": "The dual function, where the Lagrangian has this minimizer. It may be a local one.",
    "wolfe": "The Wolfe dual, since no closed form was found. Its values are bounds only if the "
    "problem is convex.",
}


def formula_text(expression: Expr) -> str:
    if isinstance(expression, sympy.Eq):
        return f"{formula_text(expression.lhs)} == {formula_text(expression.rhs)}"
    return str(sympy.sstr(expression, full_prec=False)).replace("**", "^")


def form_blocks(form: DualForm, statement: Statement) -> list[Block]:
    def equations(label: str, expressions: list[Expr]) -> list[Block]:
        rows = [
            (label * (k == 0), formula_text(e), sympy.latex(e)) for k, e in enumerate(expressions)
        ]
        return [Equation(rows)] if rows else []

    signs = [sympy.Ge(symbol, 0, evaluate=False) for symbol in form.signed]
    minimizer = [sympy.Eq(x, value, evaluate=False) for x, value in form.minimizer.items()]
    hint = " A longer --time-limit may find one." if form.has_run_out else ""
    return [
        Paragraph(MEANINGS[form.kind] + hint),
        *equations("maximize" if statement.sense > 0 else "minimize", [form.objective]),
        *equations("subject to", form.constraints + signs),
        *equations("valid for", form.conditions),
        *equations("with", minimizer),
    ]


def form_report(form: DualForm, statement: Statement) -> dict[str, Any]:
    return {
        "schema": SCHEMA,
        "problem": statement.name,
        "kind": form.kind,
        "sense": "maximize" if statement.sense > 0 else "minimize",
        "objective": formula_text(form.objective),
        "variables": list(map(str, form.variables)),
        "nonnegative": list(map(str, form.signed)),
        "constraints": list(map(formula_text, form.constraints)),
        "conditions": list(map(formula_text, form.conditions)),
        "minimizer": {str(x): formula_text(value) for x, value in form.minimizer.items()},
    }


def problem_file(form: DualForm, statement: Statement) -> str:
    def folded(text: str, indent: str) -> str:
        lines = textwrap.wrap(text, FILE_WIDTH, break_long_words=False, break_on_hyphens=False)
        return text if len(lines) == 1 else ">-" + "".join(f"\n{indent}{line}" for line in lines)

    report, signed = form_report(form, statement), set(form.signed)
    variables = [f"  '{v}':{' {lower: 0}' * (v in signed)}" for v in form.variables] or [
        "  unused:"
    ]
    lines = [
        f"name: {orjson.dumps('dual of ' + statement.name).decode()}",
        "variables:",
        *variables,
    ]
    lines.append(f"{report['sense']}: {folded(report['objective'], '  ')}")
    if report["constraints"]:
        lines += ["subject_to:", *(f"  - {folded(text, '    ')}" for text in report["constraints"])]
    return "\n".join(lines) + "\n"


def value_blocks(report: dict[str, Any], statement: Statement, layout: Layout) -> list[Block]:
    """`layout` is that of the function's argument."""
    is_conjugate, value = report["kind"] == "conjugate", report["value"]
    lead = "local conjugate" if is_conjugate else f"{report['kind']} dual"
    if "message" in report:
        return [Paragraph(f" unknown: {report['message']}.", lead)]
    if not math.isfinite(value):
        what = "u.x - f has no maximum" if is_conjugate else "the Lagrangian has no minimum"
        return [Paragraph(f" {plain(value)}: {what} here.", lead)]
    if is_conjugate:
        meaning = "the largest u.x - f near the start. The gradient is that x."
    else:
        side = "lower" if statement.sense > 0 else "upper"
        meaning = "a local value, not a proven bound."
        if report["is_global"]:
            meaning = f"a true {side} bound."
        other = report["reached"] if report["is_global"] else report.get("dual_bound")
        if other is not None:
            meaning += f" The dual function lies between it and {plain(other, 9)}."
        what = "parameter has moved" if "parameters" in report else "constraint is from holding"
        meaning += f" The gradient says how far each {what} at the minimizer."
    columns = {"at": flat(report["at"]), "gradient": flat(report["gradient"])}
    if "parameters" in report:
        columns["moved to"] = flat(report["parameters"])
    blocks: list[Block] = [
        Paragraph(f" {plain(value, 9)}: {meaning}", lead),
        listing("name", layout, columns, None),
    ]
    if report["hessian"] is not None and 0 < layout.size <= MATRIX_SHOWN:
        blocks.append(_matrix(layout, report["hessian"]))
    if not is_conjugate:
        blocks.append(
            listing("minimizer", statement.variables, {"value": flat(report["variables"])}, None)
        )
    if report.get("grounds"):
        blocks.append(Paragraph(f"The bound rests on {report['grounds']}."))
    return blocks


def _matrix(layout: Layout, matrix: Any) -> Table:
    labels, shown = layout.labels(), matrix * (abs(matrix) > NEGLIGIBLE * abs(matrix).max())
    rows: list[list[Cell]] = [
        [label, *(Figure(plain(v), exact(v)) for v in row)]
        for label, row in zip(labels, shown.tolist(), strict=True)
    ]
    return Table(["Hessian", *labels], rows)
