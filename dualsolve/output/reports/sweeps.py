"""A sweep's table and picture."""

import math
from itertools import groupby

from dualsolve.many.sweep import Outcome
from dualsolve.output.page.document import Block, Cell, Figure, Paragraph, Table
from dualsolve.output.page.numbers import DEFAULT_DIGITS, exact, plain
from dualsolve.output.plots.pictures import Picture, text

MOST_CURVES = 12  # that a legend can tell apart
PANEL_INCHES = 2.4


def _chosen(outcomes: list[Outcome]) -> dict[str, list[str]]:
    """The labels of each kind. A family's size may differ from one scenario to another."""
    return {
        kind: list(dict.fromkeys(label for each in outcomes for label in getattr(each, kind)))
        for kind in ("variables", "multipliers")
    }


def sweep_blocks(outcomes: list[Outcome], digits: int | None) -> list[Block]:
    if not outcomes:
        return []

    def figure(value: float | None) -> Figure:
        return Figure(plain(value, digits or DEFAULT_DIGITS), exact(value))

    chosen = [(kind, label) for kind, labels in _chosen(outcomes).items() for label in labels]
    rows: list[list[Cell]] = [
        [
            *map(figure, each.parameters.values()),
            each.status,
            figure(each.objective),
            figure(each.iterations),
            *(figure(getattr(each, kind).get(label)) for kind, label in chosen),
        ]
        for each in outcomes
    ]
    headings = [*outcomes[0].parameters, "status", "objective", "iterations"]
    errors = dict.fromkeys(each.message for each in outcomes if each.status == "error")
    headings += [label if kind == "variables" else f"λ({label})" for kind, label in chosen]
    return [Table(headings, rows), *(Paragraph(f": {message}", "error") for message in errors)]


def draw_sweep(picture: Picture, problem: str, outcomes: list[Outcome]) -> None:
    """Against the last parameter, with a curve for each value of the others; unsolved is a gap."""
    *others, across = outcomes[0].parameters

    def setting(outcome: Outcome) -> str:
        return "".join(f", {name} = {plain(outcome.parameters[name])}" for name in others)

    ordered = sorted(outcomes, key=lambda each: tuple(each.parameters.values()))
    groups = {name: list(members) for name, members in groupby(ordered, setting)}
    panels = {"objective": ["objective"]} | {k: v for k, v in _chosen(outcomes).items() if v}
    picture.figure.set_figheight(PANEL_INCHES * len(panels) + 1)
    grid = picture.figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (kind, labels) in zip(grid, panels.items(), strict=True):
        for label in labels:
            for name, members in groups.items():
                places = [each.parameters[across] for each in members]
                values = [_value(each, kind, label) for each in members]
                axes.plot(places, values, ".-", label=text(label + name))
        axes.set_ylabel(kind)
        axes.spines[["top", "right"]].set_visible(False)
        if len(axes.lines) <= MOST_CURVES and (others or kind != "objective"):
            axes.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    grid[0].set_title(text(problem))
    grid[-1].set_xlabel(text(across))


def _value(outcome: Outcome, kind: str, label: str) -> float | None:
    if outcome.status != "optimal":
        return math.nan
    return outcome.objective if kind == "objective" else getattr(outcome, kind).get(label, math.nan)
