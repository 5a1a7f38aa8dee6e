"""Pictures of the iterates: a path in the plane, or the cuts on a line."""

from typing import Any

import numpy as np

from dualsolve.core.arrays import Matrix, Vector
from dualsolve.core.problem import Problem
from dualsolve.methods.kelley.outer_approximation import CUTS_KEPT, Epigraph
from dualsolve.output.plots.pictures import (
    FAINT,
    INK,
    SHADE,
    Picture,
    number_points,
    padded,
    text,
)
from dualsolve.solving.result import Result

GRID = 90  # points a side, for contours
CONTOURS = 14
MARGIN = 0.25  # of the path's extent, on each side
ASPECT = 1.7  # the width of the axes over their height
MOST_UNEQUAL = 50.0  # the ratio of the two extents, beyond which equal axes would show only a line
CURVE_SAMPLES = 400
NAMED_CURVES = 6  # more would crowd the legend


def first_cuts(result: Result) -> Matrix:
    """The first cuts that were made, with any that were dropped later. Each is (a, b, limit)."""
    made = (tuple(cut) for row in result.rows if row.cuts is not None for cut in row.cuts)
    return np.array(list(dict.fromkeys(made))[:CUTS_KEPT]).reshape(-1, 3)


def draw_path(picture: Picture, problem: Problem, results: list[Result]) -> bool:
    """Whether the two axes have one scale."""
    statement = problem.statement
    axes = picture.axes(f"{statement.name}: path", *statement.variables.labels())
    paths = [np.array([row.x for row in result.rows]).reshape(-1, 2) for result in results]
    points = np.vstack([statement.start, *paths])
    points = points[np.isfinite(points).all(axis=1)]
    extent = np.ptp(points, axis=0)
    size = extent + 2 * MARGIN * np.maximum(extent, np.maximum(1.0, np.abs(points[-1])))
    if is_equal := bool(size.max() <= MOST_UNEQUAL * size.min()):
        size = max(size[0] / ASPECT, size[1]) * np.array([ASPECT, 1.0])
        axes.set_aspect("equal")
    centre = points.min(axis=0) + extent / 2
    across, up = np.linspace(centre - size / 2, centre + size / 2, GRID).T
    _draw_problem(axes, problem, across, up)
    colours: list[str] = []
    for result, path in zip(results, paths, strict=True):
        (line,) = axes.plot(*path.T, "-o", markersize=3.5, linewidth=1.2, label=result.method)
        colour = line.get_color()
        axes.plot(*path[-1:].T, "*", markersize=13, color=colour)
        colours += [colour] * len(path)
        for a, b, limit in first_cuts(result):
            foot = np.array([a, b]) * limit / (a * a + b * b)
            axes.axline(foot, foot + np.array([-b, a]), color=colour, linewidth=0.6, alpha=0.6)
    axes.set(xlim=across[[0, -1]], ylim=up[[0, -1]])
    picture.legend()
    numbers = [str(k) for path in paths for k in range(len(path))]
    number_points(picture, axes, np.vstack(paths), numbers, colours)
    return is_equal


@np.errstate(all="ignore")
def _draw_problem(axes: Any, problem: Problem, across: Vector, up: Vector) -> None:
    """The objective's contours, the infeasible part in grey, and each constraint's boundary."""
    statement, padding = problem.statement, np.zeros(problem.n - 2)
    cells = [np.r_[a, b, padding] for b in up for a in across]
    settle = problem.settle
    points = [problem.at(settle(x, problem.multipliers)[0] if settle else x) for x in cells]
    values = np.array([[p.f, *p.c[: statement.constraints.size], *p.x[:2]] for p in points])
    f, *rows = np.ma.masked_invalid(values.T.reshape(-1, GRID, GRID))
    if f.count() and np.ptp(f) > 0:
        levels = np.unique(np.quantile(f.compressed(), np.linspace(0.02, 0.98, CONTOURS)))
        axes.contour(across, up, f, levels, colors=FAINT, linewidths=0.8, linestyles="dotted")
    lower, upper = (
        np.r_[statement.row_lower, statement.lower],
        np.r_[statement.row_upper, statement.upper],
    )
    for row, low, high in zip(rows, lower, upper, strict=True):
        for sign, limit in ((-1, low), (1, high)):
            if row.count() and row.min() < limit < row.max():
                axes.contour(
                    across, up, row, [limit], colors=INK, linewidths=1.2, linestyles="solid"
                )
                if low < high:
                    axes.contourf(
                        across, up, sign * (row - limit), [0, np.inf], colors=SHADE, zorder=0
                    )


@np.errstate(all="ignore")
def draw_cuts(picture: Picture, problem: Problem, result: Result) -> None:
    """Figure 14.8 of Luenberger and Ye: each nonlinear function of one variable, and its cuts."""
    statement = problem.statement
    axes = picture.axes(f"{statement.name}: cuts", statement.variables.label(0), "value")
    vertices = np.array([row.x for row in result.rows[1:]]).ravel()
    x = np.linspace(*padded(vertices if len(vertices) else statement.start), CURVE_SAMPLES)
    x, epigraph = np.union1d(x, vertices), Epigraph(problem)
    samples = [epigraph.at(np.r_[each, 0.0]) for each in x]  # With r = 0, the objective's row is f.
    curves = np.array([sample.g for sample in samples]).T
    is_infeasible = np.array([problem.violations(each.point.c).any() for each in samples])
    is_infeasible |= problem.within_bounds(x) != x
    axes.fill_between(x, 0, 1, is_infeasible, color=SHADE, transform=axes.get_xaxis_transform())
    objective = "objective" if statement.sense > 0 else "objective, negated"
    for k, (row, curve) in enumerate(zip(epigraph.rows.tolist(), curves, strict=True)):
        label = text(objective if row < 0 else statement.constraints.label(row))
        style = {"color": INK if row < 0 or len(curves) == 1 else f"C{k + 1}", "linewidth": 2}
        axes.plot(x, curve, label=label if k < NAMED_CURVES else None, **style)
    is_cut = (epigraph.rows < 0) | (curves > 0).any(axis=1)  # A slack one must not set the scale.
    shown = curves[is_cut[:, None] & np.isfinite(curves)]
    heights = np.zeros(len(vertices))
    if epigraph.has_objective:
        heights = curves[0, np.searchsorted(x, vertices)]
    if (epigraph.rows >= 0).any():
        axes.axhline(0, color=FAINT, linewidth=0.8)
        tops = curves[epigraph.rows >= 0].max(axis=0)[np.searchsorted(x, vertices)]
        axes.vlines(vertices, heights, tops, FAINT, "dotted", linewidth=1)
        shown = np.r_[shown, 0.0]
    for k, (slope, _, limit) in enumerate(first_cuts(result)):
        axes.plot(x, slope * x - limit, color="C0", linewidth=0.8, label=None if k else "cuts")
    axes.plot(vertices, heights, "o", color="C0", markersize=4, label=f"{result.method}'s vertices")
    axes.set(xlim=x[[0, -1]], ylim=padded(shown if len(shown) else np.zeros(1)))
    picture.legend()
    numbers = [str(k + 1) for k in range(len(vertices))]
    number_points(picture, axes, np.c_[vertices, heights], numbers)
