"""Drawing with matplotlib, an extra: convergence, a path in the plane, and the two functions."""

import io
import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from dualsolve.analysis.comparing import largest_residuals
from dualsolve.analysis.curves import DualCurve, Shift, Support
from dualsolve.core.arrays import Vector
from dualsolve.core.errors import Place, missing_extra, printable
from dualsolve.core.iterate import FINISH
from dualsolve.core.problem import Problem
from dualsolve.output.page.sink import require_writable, write_whole
from dualsolve.solving.result import Result

PICTURE_FORMATS = ("png", "svg", "pdf")
INCHES, DOTS_PER_INCH = (6.4, 4.2), 130
LONGEST_LINE, MOST_LINES = 90, 5  # of a title or a label
FILLED, AXES_SHARE = 0.95, 0.65  # of the figure: the room for a title, and for a label
GRID = 90  # points a side, for contours
CONTOURS = 14
MARGIN = 0.25  # of the path's extent, on each side
ROOM = 0.15  # of a function's extent, on each side
MARKED_ROWS = 60
LOGARITHMIC_FROM = 150  # iterations; on a linear axis the quick methods would then vanish
FLOOR = 1e-16  # where a residual of zero is drawn
DEPTH = 3.0  # a dual function is drawn down to this many times its median drop
INK, FAINT, SHADE = "#222222", "#8c8c8c", "#e6e6e6"
DASHES, COLOURS = ("-", "--", "-."), 10  # the dashes change when the colours repeat
LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}


def text(users: str) -> str:
    return printable(users).replace("$", r"\$").lstrip("_")


def _wrapped(escaped: str, width: int) -> str:
    """Past a few lines the middle is left out, or no room would be left for the picture."""
    lines = textwrap.wrap(escaped.replace(r"\$", "$"), width)
    if len(lines) > MOST_LINES:
        lines[MOST_LINES - 2 : -1] = ["..."]
    return "\n".join(lines).replace("$", r"\$")


class Picture:
    """Made before the work, so that a missing extra or a bad name costs none of it."""

    def __init__(self, path: Path, inputs: list[str]) -> None:
        self.path, self.format = path, path.suffix.lower().lstrip(".")
        if self.format not in PICTURE_FORMATS:
            raise Place(str(path)).error("a picture's name must end in .png, .svg or .pdf")
        require_writable(path, inputs)
        try:
            from matplotlib.figure import Figure
        except ImportError:
            raise missing_extra("plots need matplotlib", "plot") from None
        self.figure: Any = Figure(INCHES, DOTS_PER_INCH, layout="constrained")

    def axes(self, title: str, across: str, up: str) -> Any:
        axes = self.figure.add_subplot()
        axes.set(title=text(title), xlabel=text(across), ylabel=text(up))
        axes.spines[["top", "right"]].set_visible(False)
        return axes

    def _wrap(self, label: Any, room: float, side: str) -> None:
        """Into lines ever shorter, until its width or height is within the room."""
        whole = label.get_text()
        width = min(len(whole), LONGEST_LINE)
        while getattr(label.get_window_extent(), side) > room and width > 1:
            width = int(FILLED * width)
            label.set_text(_wrapped(whole, width))

    def _fit_labels(self) -> None:
        """The title goes over the whole figure, whose width is known before the layout is."""
        figure, top = self.figure, self.figure.axes[0]
        self._wrap(figure.suptitle(top.get_title()), FILLED * figure.bbox.width, "width")
        top.set_title("")
        for axes in figure.axes:
            self._wrap(axes.xaxis.label, AXES_SHARE * figure.bbox.width, "width")
            self._wrap(axes.yaxis.label, AXES_SHARE * figure.bbox.height, "height")

    def save(self) -> None:
        self._fit_labels()
        content = io.BytesIO()
        self.figure.savefig(content, format=self.format)
        write_whole(self.path, content.getvalue())


def draw_convergence(picture: Picture, results: list[Result]) -> None:
    axes = picture.axes(f"{results[0].problem}: convergence", "iteration", "largest residual")
    finishes: list[tuple[int, float]] = []
    for k, result in enumerate(results):
        residuals = np.maximum(largest_residuals(result), FLOOR)
        label = (
            result.method if result.status == "optimal" else f"{result.method} ({result.status})"
        )
        marker = "o" if len(residuals) <= MARKED_ROWS else None
        dashes = DASHES[k // COLOURS % len(DASHES)]
        axes.semilogy(residuals, dashes, marker=marker, markersize=3, label=label)
        finishes += [(j, residuals[j]) for j, row in enumerate(result.rows) if FINISH in row.cells]
    if finishes:
        ring = {"markersize": 8, "fillstyle": "none", "color": INK}
        axes.plot(*np.transpose(finishes), "o", label="Newton's finishing step", **ring)
    axes.xaxis.get_major_locator().set_params(integer=True)
    if len(results) > 1 and max(len(result.rows) for result in results) > LOGARITHMIC_FROM:
        axes.set_xscale("symlog", linthresh=10)
        axes.set_xlim(left=0)
    axes.grid(color=SHADE)
    picture.figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")


def draw_closing(picture: Picture, name: str, series: dict[str, Vector]) -> None:
    """The best objective and the bound, and under them the gap between the two."""
    values, gaps = picture.figure.subplots(2, sharex=True, height_ratios=(3, 2))
    k, objective, bound = series["k"], series["objective"], series["bound"]
    style = {"marker": "o" if len(k) <= MARKED_ROWS else None, "markersize": 3}
    values.plot(k, objective, drawstyle="steps-post", label="best objective", **style)
    values.plot(k, bound, drawstyle="steps-post", label="bound", **style)
    values.fill_between(k, objective, bound, step="post", color=SHADE)
    values.set(title=text(f"{name}: the gap closing"), ylabel="objective")
    values.legend(frameon=False)
    drawn = np.maximum(series["gap"], FLOOR)
    gaps.plot(k, drawn, drawstyle="steps-post", color=INK, **style)
    gaps.set(xlabel="iteration", ylabel="relative gap")
    gaps.set_yscale("log" if np.isfinite(drawn).any() else "linear")
    gaps.xaxis.get_major_locator().set_params(integer=True)
    for axes in (values, gaps):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color=SHADE)


def draw_path(picture: Picture, problem: Problem, results: list[Result]) -> None:
    statement = problem.statement
    axes = picture.axes(f"{statement.name}: path", *statement.variables.labels())
    paths = [np.array([row.x for row in result.rows]).reshape(-1, 2) for result in results]
    points = np.vstack([statement.start, *paths])
    points = points[np.isfinite(points).all(axis=1)]
    margin = MARGIN * np.maximum(np.ptp(points, axis=0), np.maximum(1.0, np.abs(points[-1])))
    across, up = np.linspace(points.min(axis=0) - margin, points.max(axis=0) + margin, GRID).T
    _draw_problem(axes, problem, across, up)
    for result, path in zip(results, paths, strict=True):
        (line,) = axes.plot(*path.T, "-o", markersize=3.5, linewidth=1.2, label=result.method)
        axes.plot(*path[-1:].T, "*", markersize=13, color=line.get_color())
        cuts = result.rows[-1].cuts if result.rows else None
        for a, b, limit in [] if cuts is None else cuts:
            foot = np.array([a, b]) * limit / (a * a + b * b)
            axes.axline(
                foot, foot + np.array([-b, a]), color=line.get_color(), linewidth=0.6, alpha=0.6
            )
    axes.set(xlim=across[[0, -1]], ylim=up[[0, -1]])
    picture.figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")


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


def draw_dual(
    picture: Picture,
    name: str,
    row: str,
    sense: int,
    best: float,
    curves: dict[str, DualCurve],
) -> None:
    axes = picture.axes(f"{name}: dual function", f"multiplier of {row}", "objective")
    axes.axhline(sense * best, color=INK, linestyle=":", label=f"optimum, {sense * best:.6g}")
    depths, highest = [0.0], best
    for label, curve in curves.items():
        multipliers, values, colour = curve.multipliers, curve.values, None
        if curve.is_global.any() or not curve.is_local.any():
            proven = np.where(curve.is_global, sense * values, np.nan)
            colour = axes.plot(multipliers, proven, label=label)[0].get_color()
        if curve.is_local.any():
            # One sample more on each side joins the dashes to the line.
            is_dashed = np.convolve(curve.is_local, np.ones(3), "same") > 0
            local = np.where(is_dashed, sense * values, np.nan)
            axes.plot(multipliers, local, "--", color=colour, label=f"{label}: local, no bound")
        if len(drops := best - values[np.isfinite(values)]):
            depths.append(min(drops.max(), DEPTH * np.median(np.abs(drops))))
            highest = max(highest, best - drops.min())
    if (depth := max(*depths, highest - best)) > 0:
        axes.set_ylim(sorted([sense * (best - 1.05 * depth), sense * (highest + ROOM * depth)]))
    axes.set_xlim(multipliers[[0, -1]])
    axes.legend(frameon=False)


def _padded(z: Vector) -> tuple[float, float]:
    room = ROOM * (float(np.ptp(z)) or 1.0)
    return z.min() - room, z.max() + room


def draw_primal(
    picture: Picture,
    name: str,
    shift: Shift,
    sense: int,
    z: Vector,
    omega: Vector,
    supports: list[Support],
) -> None:
    axes = picture.axes(f"{name}: primal function", shift.name, "best objective")
    across, origin = shift.along(z), shift.origin
    axes.axvline(origin, color=SHADE)
    axes.plot(across, sense * omega, color=INK, linewidth=2, label="primal function")
    best, line = float(omega[z == 0][0]), supports[0]
    shown = np.r_[omega[np.isfinite(omega)], line.height]
    for each in supports:
        shape = f"parabola (c = {each.c:g})" if each.c else "line"
        label = f"{'highest' if sense > 0 else 'lowest'} {shape}: {sense * each.height:.4g}"
        (curve,) = axes.plot(across, sense * each.at(z), "--", label=label)
        axes.plot(origin, sense * each.height, "o", color=curve.get_color())
    room = ROOM * (np.ptp(shown) or 1.0)
    if best - line.height > room / 10:
        ends = (origin, sense * best), (origin, sense * line.height)
        axes.annotate("", *ends, arrowprops={"arrowstyle": "<->"})
        # Beside the foot of the arrow, on the side where the line rises, no curve is in the way.
        side = -1 if line.multiplier * shift.direction > 0 else 1
        axes.annotate(
            f"gap {best - line.height:.3g}",
            ends[1],
            (8 * side, 0),
            textcoords="offset points",
            ha="right" if side < 0 else "left",
            va="top" if sense > 0 else "bottom",
            bbox=LABEL_BOX,
        )
    axes.set_xlim(_padded(across[np.isfinite(omega)]))
    axes.set_ylim(_padded(sense * shown))
    picture.figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize="small")
