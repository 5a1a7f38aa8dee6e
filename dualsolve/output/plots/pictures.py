"""Drawing with matplotlib, an extra: the picture itself, convergence, and the two functions."""

import io
import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from dualsolve.analysis.comparing import largest_residuals
from dualsolve.analysis.curves import DualCurve, Shift, Support
from dualsolve.core.arrays import Matrix, Vector
from dualsolve.core.errors import Place, missing_extra, printable
from dualsolve.core.iterate import FINISH
from dualsolve.output.page.sink import require_writable, write_whole
from dualsolve.solving.result import Result

PICTURE_FORMATS = ("png", "svg", "pdf")
INCHES, DOTS_PER_INCH, POINTS_PER_INCH = (6.4, 4.2), 130, 72
LONGEST_LINE, MOST_LINES = 90, 5  # of a title or a label
FILLED, AXES_SHARE = 0.95, 0.65  # of the figure: the room for a title, and for a label
ROOM = 0.15  # of a function's extent, on each side
MARKED_ROWS = 60
LOGARITHMIC_FROM = 150  # iterations; on a linear axis the quick methods would then vanish
FLOOR = 1e-16  # where a residual of zero is drawn
DEPTH = 3.0  # a dual function is drawn down to this many times its median drop
INK, FAINT, SHADE = "#222222", "#8c8c8c", "#e6e6e6"
DASHES, COLOURS = ("-", "--", "-."), 10  # the dashes change when the colours repeat
LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
LABEL_OFFSET, LABEL_SPACING = 5, 11  # in points: from a label to its mark, and between two marks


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

    def legend(self, columns: int = 3) -> None:
        self.figure.legend(
            loc="outside lower center", ncols=columns, frameon=False, fontsize="small"
        )

    def _wrap(self, label: Any, room: float, side: str) -> None:
        """Into lines ever shorter, until its width or height is within the room."""
        whole = label.get_text()
        width = min(len(whole), LONGEST_LINE)
        while getattr(label.get_window_extent(), side) > room and width > 1:
            width = int(FILLED * width)
            label.set_text(_wrapped(whole, width))

    def fit_labels(self) -> None:
        """The title goes over the whole figure, whose width is known before the layout is."""
        figure, top = self.figure, self.figure.axes[0]
        if top.get_title():
            self._wrap(figure.suptitle(top.get_title()), FILLED * figure.bbox.width, "width")
            top.set_title("")
        for axes in figure.axes:
            self._wrap(axes.xaxis.label, AXES_SHARE * figure.bbox.width, "width")
            self._wrap(axes.yaxis.label, AXES_SHARE * figure.bbox.height, "height")

    def save(self) -> None:
        self.fit_labels()
        content = io.BytesIO()
        self.figure.savefig(content, format=self.format)
        write_whole(self.path, content.getvalue())


def number_points(
    picture: Picture, axes: Any, points: Matrix, labels: list[str], colours: list[str] | None = None
) -> None:
    """Once the axes are laid out. A point too near to a labelled one gets no label."""
    from matplotlib.patheffects import withStroke

    picture.fit_labels()
    picture.figure.draw_without_rendering()
    places = axes.transData.transform(points.reshape(-1, 2)) * POINTS_PER_INCH / DOTS_PER_INCH
    is_open = np.isfinite(places).all(axis=1)
    while is_open.any():
        k = int(np.argmax(is_open))
        is_open &= np.abs(places - places[k]).max(axis=1) > LABEL_SPACING
        axes.annotate(
            labels[k], points[k], (LABEL_OFFSET, LABEL_OFFSET), textcoords="offset points",
            color=colours[k] if colours else INK, fontsize="small", fontweight="bold",
            path_effects=[withStroke(linewidth=2.5, foreground="white")], in_layout=False,
        )  # fmt: skip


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
    picture.legend()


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


def draw_dual(
    picture: Picture,
    name: str,
    row: str,
    sense: int,
    best: float,
    curves: dict[str, DualCurve],
) -> None:
    axes = picture.axes(f"{name}: dual function", f"multiplier λ({row})", "objective")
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


def padded(z: Vector) -> tuple[float, float]:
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
    axes.set_xlim(padded(across[np.isfinite(omega)]))
    axes.set_ylim(padded(sense * shown))
    picture.legend(2)
