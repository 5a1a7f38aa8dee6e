"""What every command prints: paragraphs and tables, before they are given a format."""

from dataclasses import field

from dualsolve.core.records import value_record


@value_record
class Figure:
    """A number as it is to be shown, and with all its digits for CSV."""

    text: str
    exact: str | None = None


class Name(str):
    """That of a variable, a constraint or a definition, which LaTeX sets as mathematics."""

    @property
    def label(self) -> str:
        return str(self)


class Multiplier(Name):
    """λ(label), as a multiplier is called wherever people read it."""

    @staticmethod
    def of(label: str) -> "Multiplier":
        return Multiplier(f"λ({label})")

    @property
    def label(self) -> str:
        return self.removeprefix("λ(").removesuffix(")")


Cell = str | Figure


@value_record
class Table:
    headings: list[str]
    rows: list[list[Cell]]
    groups: list[list[str]] = field(default_factory=list)  # lines above the headings, one text each


@value_record
class Paragraph:
    """`lead` is emphasized, in the colour `tone` where there is colour."""

    text: str
    lead: str = ""
    tone: str = "bold"


@value_record
class Equation:
    """Lines of mathematics, each with a label that may be empty, its text, and its LaTeX."""

    lines: list[tuple[str, str, str]]

    def as_table(self) -> Table:
        return Table(["part", "formula"], [[self.lines[0][0], text] for _, text, _ in self.lines])


Block = Table | Paragraph | Equation


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else cell.text


def spans(table: Table, depth: int) -> list[tuple[str, int]]:
    """A line of group headings, with neighbours merged that agree in it and in those above."""
    merged: list[tuple[str, int]] = []
    keys = list(zip(*table.groups[: depth + 1], strict=True))
    for k, key in enumerate(keys):
        if k and key == keys[k - 1]:
            merged[-1] = key[-1], merged[-1][1] + 1
        else:
            merged.append((key[-1], 1))
    return merged


def numeric_columns(table: Table) -> list[bool]:
    return [
        any(isinstance(row[k], Figure) for row in table.rows) for k in range(len(table.headings))
    ]
