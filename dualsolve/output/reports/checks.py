"""What `check` prints for a set of files, and the same as JUnit XML."""

from dataclasses import field
from typing import Any
from xml.etree import ElementTree

from dualsolve.checking.comparison import Outcome
from dualsolve.core.errors import counted, printable
from dualsolve.core.records import value_record
from dualsolve.output.page.document import Block, Figure, Paragraph, Table, cell_text
from dualsolve.output.reports.published import differences
from dualsolve.solving.result import SCHEMA


@value_record
class Checked:
    file: str
    outcomes: list[Outcome] = field(default_factory=list)
    error: str = ""

    @property
    def values(self) -> int:
        return sum(len(outcome.compared) for outcome in self.outcomes)

    @property
    def wrong(self) -> int:
        return sum(len(outcome.differences) for outcome in self.outcomes)

    @property
    def verdict(self) -> str:
        return (
            "error"
            if self.error
            else "FAILED"
            if self.wrong
            else "ok"
            if self.values
            else "skipped"
        )


def has_passed(checked: list[Checked]) -> bool:
    return {each.verdict for each in checked} - {"skipped"} == {"ok"}


def check_blocks(checked: list[Checked], is_csv: bool = False) -> list[Block]:
    blocks: list[Block] = [
        Table(
            ["result", "values", "file"],
            [[c.verdict, Figure(str(c.values)), c.file] for c in checked],
        )
    ]
    for each in checked:
        if each.error:
            blocks.append(Paragraph(f": {each.error}", "error", "bold red"))
        elif each.wrong:
            table = differences(each.outcomes, is_csv)
            blocks += [Paragraph(" differs:", each.file, "bold red"), table]
    values, wrong = sum(each.values for each in checked), sum(each.wrong for each in checked)
    files = counted(sum(bool(each.values) for each in checked), "file")
    if has_passed(checked):
        return [
            *blocks,
            Paragraph(f": {counted(values, 'value')} in {files}", "passed", "bold green"),
        ]
    reason = f"{wrong:,} of {counted(values, 'value')} differ"
    if errors := sum(bool(each.error) for each in checked):
        reason += f", and {counted(errors, 'file')} could not be run"
    elif not values:
        reason = "there is nothing to check; `dualsolve record FILE` adds expectations"
    return [*blocks, Paragraph(f": {reason}", "failed", "bold red")]


def check_report(checked: list[Checked]) -> dict[str, Any]:
    def entry(each: Checked) -> dict[str, Any]:
        wrong = [
            {
                "run": o.run.name,
                "k": c.cell.k,
                "column": c.key,
                "expected": c.cell.wanted,
                "found": c.found,
            }
            for o in each.outcomes
            for c in o.differences
        ]
        return {
            "file": each.file,
            "result": each.verdict.lower(),
            "values": each.values,
            "differences": wrong,
            "error": each.error or None,
        }

    return {"schema": SCHEMA, "passed": has_passed(checked), "files": list(map(entry, checked))}


def junit(checked: list[Checked]) -> bytes:
    """A test case for each run."""
    suite = ElementTree.Element("testsuite", name="dualsolve check")

    def case(file: str, name: str, seconds: float = 0.0) -> ElementTree.Element:
        names = {
            "classname": printable(file),
            "name": printable(name or "run"),
            "time": f"{seconds:.3f}",
        }
        return ElementTree.SubElement(suite, "testcase", names)

    for each in checked:
        if not each.outcomes:
            kind, message = ("error", each.error) if each.error else ("skipped", "no expectations")
            ElementTree.SubElement(case(each.file, ""), kind, message=printable(message))
        for outcome in each.outcomes:
            element = case(each.file, outcome.run.name, outcome.seconds)
            if rows := differences([outcome]).rows:
                failure = ElementTree.SubElement(element, "failure", message=f"{len(rows)} differ")
                lines = (
                    "line {}: {}: expected {}, found {}".format(*map(cell_text, r)) for r in rows
                )
                failure.text = "\n".join(map(printable, lines))
    for name, path in (
        ("tests", "*"),
        ("failures", "*/failure"),
        ("errors", "*/error"),
        ("skipped", "*/skipped"),
    ):
        suite.set(name, str(len(suite.findall(path))))
    return bytes(ElementTree.tostring(suite, "utf-8", xml_declaration=True))
