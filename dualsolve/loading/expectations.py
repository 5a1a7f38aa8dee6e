"""The sections `runs` and `expect`: named runs, and a table or final values that they must give."""

import re
from dataclasses import dataclass, field, replace

from dualsolve.core.errors import Place, Setting, counted, excerpt, suggestion
from dualsolve.core.labels import joined_parts, label_parts
from dualsolve.core.records import value_record
from dualsolve.files.document import (
    Items,
    Mapping,
    Node,
    Text,
    as_fields,
    as_items,
    as_pairs,
    as_text,
)
from dualsolve.language.declarations import PLAIN_NUMBER
from dualsolve.language.problem_file import read_options

NO_CELL = "."
KINDS = ("variables", "multipliers", "definitions", "constraints")
ROUNDINGS = ("nearest", "cut")
HEADING_SEPARATOR = " / "
WHOLE_NUMBER = re.compile(r"[0-9]{1,9}")


@value_record
class Misprint:
    value: str
    reason: str


@value_record
class Cell:
    """One expected value, as printed. `k` is its row, or None for a final value."""

    name: str
    k: int | None
    printed: str
    place: Place
    position: int | None = None  # within a list
    count: int = 1  # the length of that list
    misprint: Misprint | None = None

    @property
    def wanted(self) -> str:
        return self.misprint.value if self.misprint else self.printed


@dataclass
class Run:
    name: str
    method: Setting | None = None
    options: dict[str, Setting] = field(default_factory=dict)
    parameters: dict[str, Node] = field(default_factory=dict)
    tolerance: float | None = None
    gap: float | None = None
    abs_gap: float | None = None
    iteration_limit: int | None = None
    cells: list[Cell] = field(default_factory=list)

    @property
    def headings(self) -> list[str]:
        return self.name.split(HEADING_SEPARATOR)


@value_record
class Expectations:
    runs: list[Run]
    title: str = ""
    columns: tuple[str, ...] = ("objective",)
    rounding: str = ROUNDINGS[0]
    tolerance: float | None = None


def read_expectations(sections: dict[str, Node]) -> Expectations:
    declared = as_pairs(sections["runs"]) if "runs" in sections else []
    runs = [_run(name, node) for name, node in declared] or [Run("")]
    if "expect" not in sections:
        return Expectations(runs)
    keys = ["title", "rounding", "tolerance", "columns", "rows", "final", "runs", "misprints"]
    fields = as_fields(sections["expect"], keys)
    found = Expectations(runs)
    if node := fields.get("title"):
        found = replace(found, title=as_text(node))
    if node := fields.get("tolerance"):
        found = replace(found, tolerance=_positive(node))
    if node := fields.get("rounding"):
        if as_text(node) not in ROUNDINGS:
            raise node.place.error(f"expected {' or '.join(ROUNDINGS)}")
        found = replace(found, rounding=as_text(node))
    if (node := fields.get("columns")) and as_items(node):
        found = replace(found, columns=tuple(map(as_text, as_items(node))))
    for key, row in as_pairs(fields["rows"]) if "rows" in fields else []:
        _add_row(runs, found.columns, key, row)
    for run in runs if "final" in fields else []:
        run.cells += _final_cells(fields["final"])
    by_name = {run.name: run for run in runs}
    for key, values in as_pairs(fields["runs"]) if "runs" in fields else []:
        if key.text not in by_name:
            raise key.place.error(f"there is no such run{suggestion(key.text, by_name)}")
        by_name[key.text].cells += _final_cells(values)
    for entry in as_items(fields["misprints"]) if "misprints" in fields else []:
        _mark_misprint(runs, entry)
    return found


def _run(name: Text, node: Node) -> Run:
    fields = as_fields(node, ["method", "options", "set", "tol", "gap", "abs_gap", "max_iter"])
    run = Run(name.text)
    for key, value in fields.items():
        if key == "method":
            run.method = Setting(as_text(value), value.place)
        elif key == "options":
            run.options = read_options(value)
        elif key == "set":
            run.parameters = {parameter.text: given for parameter, given in as_pairs(value)}
        elif key == "tol":
            run.tolerance = _positive(value)
        elif key == "gap":
            run.gap = _positive(value)
        elif key == "abs_gap":
            run.abs_gap = _positive(value)
        else:
            run.iteration_limit = _whole(value)
    return run


def _positive(node: Node) -> float:
    if not (PLAIN_NUMBER.fullmatch(as_text(node)) and float(as_text(node)) > 0):
        raise node.place.error("expected a positive number")
    return float(as_text(node))


def _whole(node: Node) -> int:
    if not WHOLE_NUMBER.fullmatch(as_text(node)):
        raise node.place.error("expected a whole number, 0 or more")
    return int(as_text(node))


def _add_row(runs: list[Run], columns: tuple[str, ...], key: Text, node: Node) -> None:
    texts = " ".join(map(as_text, as_items(node))).replace("|", " ").split()
    if len(texts) != len(runs) * len(columns):
        raise key.place.error(
            f"this row has {counted(len(texts), 'cell')}, but {counted(len(runs), 'run')} of "
            f"{counted(len(columns), 'column')} need {len(runs) * len(columns)}; "
            f"write {NO_CELL} for an empty one"
        )
    for position, text in enumerate(texts):
        run, column = divmod(position, len(columns))
        if text != NO_CELL:
            runs[run].cells.append(Cell(columns[column], _whole(key), text, key.place))


def _final_cells(node: Node, kind: str = "", path: tuple[str, ...] = ()) -> list[Cell]:
    """`path` is a family's name and the labels so far, as in ship: {Leeds: {York: 40}}."""
    cells = []
    for key, value in as_pairs(node):
        family, *labels = longer = (*path, *label_parts(key.text)) if path else (key.text,)
        name = kind + (f"{family}[{joined_parts(labels)}]" if labels else family)
        if isinstance(value, Mapping) and not (kind or path) and key.text in KINDS:
            cells += _final_cells(value, f"{key.text}.")
        elif isinstance(value, Mapping):
            cells += _final_cells(value, kind, longer)
        elif isinstance(value, Items):
            texts = _flattened(value)
            cells += [Cell(name, None, t.text, t.place, k, len(texts)) for k, t in enumerate(texts)]
        else:
            cells.append(Cell(name, None, value.text, key.place))
    return cells


def _flattened(node: Node) -> list[Text]:
    if isinstance(node, Items):
        return [text for item in node.items for text in _flattened(item)]
    return [Text(node.place, as_text(node))]


def _mark_misprint(runs: list[Run], node: Node) -> None:
    fields = as_fields(node, ["printed", "value", "reason", "k"])
    if not {"printed", "value", "reason"} <= {key for key in fields if as_text(fields[key])}:
        raise node.place.error("a misprint needs `printed`, `value` and `reason`")
    printed, misprint = (
        as_text(fields["printed"]),
        Misprint(as_text(fields["value"]), as_text(fields["reason"])),
    )
    is_found = False
    for run in runs:
        for position, cell in enumerate(run.cells):
            if cell.printed == printed and ("k" not in fields or cell.k == _whole(fields["k"])):
                run.cells[position], is_found = replace(cell, misprint=misprint), True
    if not is_found:
        raise node.place.error(f"no expected value is printed as {excerpt(printed)}")
