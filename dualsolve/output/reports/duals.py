"""What `dual` prints: the dual's formulas, a problem file of them, or its value at a point."""

import math
import re
import textwrap
from typing import Any

import orjson
import sympy

from dualsolve.analysis.block_sums import BlockSum
from dualsolve.analysis.dual_forms import DualForm
from dualsolve.core.errors import counted
from dualsolve.core.families import Layout
from dualsolve.core.problem import Statement
from dualsolve.output.page.document import (
    Block,
    Cell,
    Equation,
    Figure,
    Multiplier,
    Paragraph,
    Table,
)
from dualsolve.output.page.latex import latex_text
from dualsolve.output.page.numbers import exact, plain
from dualsolve.output.reports.analysis import flat
from dualsolve.output.reports.summary import listing
from dualsolve.solving.result import SCHEMA
from dualsolve.symbolic.closed_form import ClosedForm
from dualsolve.symbolic.kernels.derivation import Expr

FILE_WIDTH = 96
NAME = re.compile(r"\w+")
MATRIX_SHOWN = 6
LONGEST_WOLFE = 1500  # characters, or about one screen
NEGLIGIBLE = 1e-9  # of a Hessian's largest entry: what its regularization leaves of a zero
MEANINGS = {
    "linear": "The dual of a linear program is one too, with the same best value.",
    "quadratic": "The dual of a convex quadratic program is one too, with the same best value.",
    "closed": "The dual function, where the Lagrangian has this minimizer. It may be a local one.",
    "wolfe": "The Wolfe dual, since no closed form was found. Its values are bounds only if the "
    "problem is convex.",
}
OF_LIMITS = "The multiplier λ(NAME) that `run` reports is λ(NAME, upper) less λ(NAME, lower)."

Line = tuple[str, str, str]  # a label, a formula as text, and its LaTeX


def formula_text(expression: Expr) -> str:
    if isinstance(expression, sympy.Eq):
        return f"{formula_text(expression.lhs)} == {formula_text(expression.rhs)}"
    return str(sympy.sstr(expression, full_prec=False)).replace("**", "^")


class _Notation:
    """Formulas for people, in which a multiplier is λ(NAME)."""

    def __init__(self, owners: dict[Expr, tuple[str, str]]) -> None:
        names = {symbol: ", ".join(filter(None, owner)) for symbol, owner in owners.items()}
        self.in_text = {str(s): f"λ({name})" for s, name in names.items()}
        self.in_latex = {s: rf"\lambda(\mbox{{{latex_text(name)}}})" for s, name in names.items()}

    def text(self, formula: Expr) -> str:
        return NAME.sub(lambda name: self.in_text.get(name[0], name[0]), formula_text(formula))

    def latex(self, formula: Expr) -> str:
        return str(sympy.latex(formula, symbol_names=self.in_latex))

    def lines(self, label: str, formulas: list[Expr]) -> list[Line]:
        return [(label * (k == 0), self.text(e), self.latex(e)) for k, e in enumerate(formulas)]


def _equalities(values: dict[Expr, Expr]) -> list[Expr]:
    return [sympy.Eq(x, value, evaluate=False) for x, value in values.items()]


def form_blocks(form: DualForm, statement: Statement, format: str) -> list[Block]:
    """CSV has the formulas of the JSON, which a program can read back."""
    notation = _Notation({} if format == "csv" else form.owners)
    shown, sums = ClosedForm(form.objective, form.minimizer, form.conditions), []
    if form.separable and form.separable.sums and format != "csv":
        rest, parts = form.separable
        totals = sympy.symbols(f"S_1:{len(parts) + 1}") if parts[1:] else [sympy.Symbol("S")]
        shown = rest._replace(value=statement.sense * rest.value + sum(totals))
        sums = [_sum(*each, statement.sense, notation) for each in zip(totals, parts, strict=True)]
    signs = [sympy.Ge(symbol, 0, evaluate=False) for symbol in form.signed]
    groups = [
        notation.lines("maximize" if statement.sense > 0 else "minimize", [shown.value]),
        notation.lines("subject to", form.constraints + signs),
        notation.lines("valid for", shown.conditions),
        notation.lines("with", _equalities(shown.minimizer)),
        *sums,
    ]
    meaning = MEANINGS[form.kind] + " A longer --time-limit may find one." * form.has_run_out
    length = sum(len(text) for group in groups for _, text, _ in group)
    if form.kind == "wolfe" and format == "table" and length > LONGEST_WOLFE:
        return [Paragraph(meaning), *_outline(form, statement)]
    blocks: list[Block] = [Paragraph(meaning), *(Equation(group) for group in groups if group)]
    if any(form.owners[each][1] for each in form.signed):
        blocks.append(Paragraph(OF_LIMITS))
    return blocks


def _sum(total: Expr, part: BlockSum, sense: int, notation: _Notation) -> list[Line]:
    (value, minimizer, conditions), members = part
    term, name = sense * value, notation.latex(total)
    lines = [
        (
            "where",
            f"{total} == sum({notation.text(term)})",
            rf"{name} = \sum \left({notation.latex(term)}\right)",
        )
    ]
    for k, symbol in enumerate(members[0]):
        text, latex = (
            f"{show(symbol)} = {', '.join(show(member[symbol]) for member in members)}"
            for show in (notation.text, notation.latex)
        )
        lines.append(("over" * (k == 0), text, latex))
    lines += notation.lines("valid for", conditions)
    return lines + notation.lines("with", _equalities(minimizer))


def _outline(form: DualForm, statement: Statement) -> list[Block]:
    """In place of a Wolfe dual that nobody would read."""
    equations = counted(len(form.constraints), "equation")
    blocks: list[Block] = [
        Paragraph(
            f"It {'maximizes' if statement.sense > 0 else 'minimizes'} the Lagrangian over "
            f"{len(form.variables):,} variables and multipliers, subject to the {equations} that "
            "make it stationary. That is too long to read; --format json or latex has it all."
        )
    ]
    if form.best is not None and len(form.best):
        blocks += [
            Paragraph("--at NAME=VALUE,... evaluates the dual function. A solution has:"),
            _as_multipliers(listing("name", statement.constraints, {"value": form.best}, None)),
        ]
    return blocks


def _as_multipliers(table: Table) -> Table:
    """From a listing of constraints, in which a row without a figure only counts the others."""
    rows = [[Multiplier.of(str(name)) if rest[0] else name, *rest] for name, *rest in table.rows]
    return Table(["multiplier", *table.headings[1:]], rows)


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


def value_blocks(
    report: dict[str, Any], statement: Statement, layout: Layout, is_csv: bool
) -> list[Block]:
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
    table = listing("name", layout, columns, None)
    is_relabelled = layout is statement.constraints and not is_csv
    blocks: list[Block] = [
        Paragraph(f" {plain(value, 9)}: {meaning}", lead),
        _as_multipliers(table) if is_relabelled else table,
    ]
    if report["hessian"] is not None and 0 < layout.size <= MATRIX_SHOWN:
        labels = [f"λ({label})" if is_relabelled else label for label in layout.labels()]
        blocks.append(_matrix(labels, report["hessian"]))
    if not is_conjugate:
        blocks.append(
            listing("minimizer", statement.variables, {"value": flat(report["variables"])}, None)
        )
    if report.get("grounds"):
        blocks.append(Paragraph(f"The bound rests on {report['grounds']}."))
    return blocks


def _matrix(labels: list[str], matrix: Any) -> Table:
    shown = matrix * (abs(matrix) > NEGLIGIBLE * abs(matrix).max())
    rows: list[list[Cell]] = [
        [label, *(Figure(plain(v), exact(v)) for v in row)]
        for label, row in zip(labels, shown.tolist(), strict=True)
    ]
    return Table(["Hessian", *labels], rows)
