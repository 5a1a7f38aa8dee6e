"""What `validate` prints."""

from typing import Any

from dualsolve.core.errors import counted, excerpt
from dualsolve.output.page.document import Block, Cell, Paragraph, Table


def overview_blocks(report: dict[str, Any]) -> list[Block]:
    convexity = "convex" if report["convex"] else "not proven convex"
    facts = {
        "variables": "{variables:,}: {bounded:,} bounded, {integer:,} integer",
        "equalities": "{equalities:,}",
        "inequalities": "{inequalities:,}",
        "nonlinear rows": "{nonlinear_constraints:,}",
        "nonzeros": "{jacobian_nonzeros:,} in the Jacobian, {hessian_nonzeros:,} in the Hessian",
        "blocks": f"{{blocks:,}}, of up to {counted(report['largest_block'], 'variable')}",
    }
    verdicts = report["methods"].items()
    blocks: list[Block] = [
        Paragraph(
            f": a {report['kind']} problem, {convexity}. {report['description']}", report["problem"]
        ),
        Table(["size", ""], [[name, text.format(**report)] for name, text in facts.items()]),
        Table(
            ["method", "applies"],
            [[name, f"no: {why}" if why else "yes"] for name, why in verdicts],
        ),
    ]
    if report["split"]:
        blocks.insert(2, Paragraph(f": {report['split']}", "for --gap"))
    if report["data_files"]:
        headings = ["data", "file", "shape", "heading", "first row"]
        blocks.append(Table(headings, [_data_row(each) for each in report["data_files"]]))
    if report["start_fault"]:
        blocks.append(Paragraph(f": {report['start_fault']}", "warning", "bold red"))
    return blocks


def _data_row(reading: dict[str, Any]) -> list[Cell]:
    line = f"line {reading['first_line']}: " if reading["first_line"] else ""
    return [
        reading["name"],
        reading["file"],
        " by ".join(f"{size:,}" for size in reading["shape"]) or "1",
        excerpt(reading["column"] or ", ".join(reading["heading"] or ["(none)"])),
        excerpt(line + ", ".join(f"{value:.15g}" for value in reading["first_row"])),
    ]
