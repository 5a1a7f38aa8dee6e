"""A sweep's table and picture."""

import math
from itertools import groupby
from typing import Any

from dualsolve.loading.scenarios import NAME
from dualsolve.many.sweep import Outcome
from dualsolve.output.page.document import Block, Cell, Figure, Multiplier, Name, Paragraph, Table
from dualsolve.output.page.numbers import DEFAULT_DIGITS, exact, plain
from dualsolve.output.plots.pictures import Picture, text
from dualsolve.solving.columns import CELL

MOST_CURVES = 12  # that a legend can tell apart
PANEL_INCHES = 2.4


def _chosen(outcomes: list[Outcome]) -> dict[str, list[str]]:
    """The labels of each kind. A family's size may differ from one scenario to another."""
    return {
        kind: list(dict.fromkeys(label for each in outcomes for label in getattr(each, kind)))
        for kind in ("variables", "multipliers", "definitions", "constraints")
    }


def _heading(kind: str, label: str) -> str:
    return Multiplier.of(label) if kind == "multipliers" else Name(label)


def sweep_blocks(outcomes: list[Outcome], digits: int | None) -> list[Block]:
    if not outcomes:
        return []

    def figure(value: float | str | None, is_noise: bool = False) -> Cell:
        if isinstance(value, str):
            return value
        return Figure("0" if is_noise else plain(value, digits or DEFAULT_DIGITS), exact(value))

    names = sorted(outcomes[0].parameters, key=bool)  # the scenario's own comes first
    chosen = [(kind, label) for kind, labels in _chosen(outcomes).items() for label in labels]
    rows: list[list[Cell]] = [
        [
            *(figure(each.parameters[name]) for name in names),
            each.status,
            figure(each.objective, (CELL, "objective") in each.noise),
            figure(each.iterations),
            *(
                figure(getattr(each, kind).get(label), (kind, label) in each.noise)
                for kind, label in chosen
            ),
        ]
        for each in outcomes
    ]
    headings = [
        *(Name(name) if name else "scenario" for name in names),
        "status",
        "objective",
        "iterations",
    ]
    errors = dict.fromkeys(each.message for each in outcomes if each.status == "error")
    headings += [_heading(kind, label) for kind, label in chosen]
    return [Table(headings, rows), *(Paragraph(f": {message}", "error") for message in errors)]


def draw_sweep(picture: Picture, problem: str, outcomes: list[Outcome]) -> None:
    """Against the names, or the last parameter with a curve for each value of the others."""
    *others, across = outcomes[0].varied
    is_by_name = len({each.parameters.get(NAME) for each in outcomes} - {None}) == len(outcomes)
    others, across = ([], NAME) if is_by_name else (others, across)

    def setting(outcome: Outcome) -> str:
        values = ((name, outcome.parameters[name]) for name in others)
        return "".join(f", {name} = {v if isinstance(v, str) else plain(v)}" for name, v in values)

    ordered = outcomes if is_by_name else sorted(outcomes, key=lambda each: [*each.varied.values()])
    groups = {name: list(members) for name, members in groupby(ordered, setting)}
    panels = {"objective": ["objective"]} | {k: v for k, v in _chosen(outcomes).items() if v}
    picture.figure.set_figheight(PANEL_INCHES * len(panels) + 1)
    grid = picture.figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (kind, labels) in zip(grid, panels.items(), strict=True):
        for label in labels:
            for name, members in groups.items():
                places: list[Any] = [each.parameters[across] for each in members]
                values = [_value(each, kind, label) for each in members]
                is_named = isinstance(places[0], str)
                places = [text(str(place)) for place in places] if is_named else places
                axes.plot(
                    places,
                    values,
                    "o" if is_named else ".-",
                    label=text(_heading(kind, label) + name),
                )
        axes.set_ylabel(kind)
        axes.spines[["top", "right"]].set_visible(False)
        if len(axes.lines) <= MOST_CURVES and (others or kind != "objective"):
            axes.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    grid[0].set_title(text(problem))
    grid[-1].set_xlabel(text(across or "scenario"))


def _value(outcome: Outcome, kind: str, label: str) -> float | None:
    if outcome.status != "optimal":
        return math.nan
    return outcome.objective if kind == "objective" else getattr(outcome, kind).get(label, math.nan)
