"""What `validate` prints."""

from typing import Any

from dualsolve.core.errors import counted
from dualsolve.output.page.document import Block, Paragraph, Table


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
    if report["start_fault"]:
        blocks.append(Paragraph(f": {report['start_fault']}", "warning", "bold red"))
    return blocks
