"""What follows the iteration table: status, objective, and the values by name."""

from collections.abc import Iterator

from dualsolve.core.arrays import Vector
from dualsolve.core.errors import counted
from dualsolve.core.families import Layout
from dualsolve.methods.catalog import METHODS
from dualsolve.output.page.document import Block, Cell, Figure, Name, Paragraph, Table
from dualsolve.output.page.numbers import DEFAULT_DIGITS, plain
from dualsolve.solving.noise import Shown
from dualsolve.solving.result import Result

WHOLE_FAMILY = 10  # members; a larger family shows its first few and its last
WHOLE_NAMED_FAMILY = 24  # its ends tell nothing of its middle
FIRST_FEW = 3
MOST_LINES = 40
OBJECTIVE_EXTRA_DIGITS = 3
ONLY_LOCAL = (
    ": the problem is not proven convex, so a better one may lie elsewhere; --starts N tries other "
    "starts, and --gap G seeks a proof"
)


def status_line(result: Result) -> Paragraph:
    tone = "bold green" if result.status == "optimal" else "bold red"
    return Paragraph(f": {result.message}", result.status, tone)


def summary(result: Result, digits: int | None = None, is_full: bool = False) -> list[Block]:
    found = result.solution
    if not found:
        return [status_line(result)]
    statement, wide = found.statement, digits or DEFAULT_DIGITS + OBJECTIVE_EXTRA_DIGITS
    shown = Shown(found)
    facts = f" {plain(shown.objective(result.objective), wide) or 'undefined'}"
    if result.objective is None:
        facts = " none (no feasible point was found)"
    if result.dual_bound is not None:
        facts += f", dual bound {plain(result.dual_bound, wide)},"
    facts += f" after {counted(result.iterations, 'iteration')} of {result.method}"
    blocks: list[Block] = [status_line(result), Paragraph(facts, "objective")]
    if result.variant:
        blocks.append(Paragraph(f": {_variant_in_words(result)}", "variant"))
    if result.engines:
        blocks.append(Paragraph(f": {', '.join(result.engines)}", "engine"))
    if found.is_only_local:
        blocks.append(Paragraph(ONLY_LOCAL, "local optimum"))
    if result.structure:
        blocks.append(Paragraph(f": {result.structure}", "structure"))
    of_variables = {"value": shown.x}
    if (bound_multipliers := shown.bound_multipliers).any():
        of_variables["multiplier"] = bound_multipliers
    blocks.append(listing("variable", statement.variables, of_variables, digits, is_full))
    defined = statement.definitions.layout if is_full else found.reported_definitions
    if defined.size:
        blocks.append(listing("definition", defined, {"value": shown.definitions}, digits, is_full))
    if statement.constraints.size:
        of_rows = {"value": shown.c, "slack": shown.slack, "multiplier": shown.multipliers}
        blocks.append(listing("constraint", statement.constraints, of_rows, digits, is_full))
    return blocks


def _variant_in_words(result: Result) -> str:
    assert result.variant
    words = f"{result.variant} ({METHODS[result.method].variants[result.variant]})"
    first = result.rows[0].variant if result.rows else result.variant
    return words if first == result.variant else f"{first}, which failed; then {words}"


def listing(
    noun: str, layout: Layout, columns: dict[str, Vector], digits: int | None, is_full: bool = False
) -> Table:
    rows: list[list[Cell]] = []
    for index, count in ((k, 1) for k in range(layout.size)) if is_full else _abridged(layout):
        if count > 1:
            rows.append([f"... {count:,} more", *[""] * len(columns)])
        else:
            texts = (
                plain(values.item(index), digits or DEFAULT_DIGITS) for values in columns.values()
            )
            rows.append([Name(layout.label(index)), *map(Figure, texts)])
    return Table([noun, *columns], rows)


def _abridged(layout: Layout) -> Iterator[tuple[int, int]]:
    """The index at which each line starts, and how many members it stands for."""
    lines = 0
    for number, family in enumerate(layout):
        first, size = family.offset, family.members.size
        if lines >= MOST_LINES and size:
            yield first, sum(rest.members.size for rest in layout.families[number:])
            return
        is_whole = size <= (WHOLE_NAMED_FAMILY if family.members.is_named else WHOLE_FAMILY)
        shown = [(first + k, 1) for k in range(size if is_whole else FIRST_FEW)]
        if not is_whole:
            shown += [(first + FIRST_FEW, size - FIRST_FEW - 1), (first + size - 1, 1)]
        lines += len(shown)
        yield from shown
