"""Pictures of the augmented Lagrangian, after Luenberger and Ye's Figures 14.5 and 14.6."""

import numpy as np

from dualsolve.analysis.penalties import Steps
from dualsolve.core.arrays import Vector
from dualsolve.output.plots.pictures import FAINT, INK, SHADE, Picture, number_points, padded

TANGENT_REACH = 0.13  # of the picture's width, on each side of the point of contact


def draw_steps(
    picture: Picture,
    title: str,
    row: str,
    sense: int,
    c: float,
    curve: tuple[Vector, Vector],
    steps: Steps,
) -> None:
    """A step's tangent to ω has the slope at which the next step touches the penalized curve."""
    (z, omega), multipliers = curve, steps.multipliers
    axes = picture.axes(title, f"z, the shift of {row}", "objective")
    axes.axvline(0, color=SHADE)
    penalized, lifted = omega + c / 2 * z**2, steps.omega + c / 2 * steps.z**2
    axes.plot(z, sense * omega, color=INK, linewidth=2, label="primal function ω(z)")
    label = f"ω(z) {'+' if sense > 0 else '−'} cz²/2, c = {c:g}"
    axes.plot(z, sense * penalized, color=FAINT, linewidth=2, label=label)
    run = TANGENT_REACH * np.ptp(z) * np.array([-1, 0, 1])
    axes.vlines(steps.z, sense * steps.omega, sense * lifted, FAINT, "dotted", linewidth=1)
    for k, multiplier in enumerate(multipliers if len(steps.z) else ()):
        contacts = [*zip(steps.z[k : k + 1], lifted[k : k + 1], strict=True)]
        contacts += [(steps.z[k - 1], steps.omega[k - 1])] if k else []
        style = {
            "color": f"C{k}",
            "linewidth": 1.2,
            "marker": "o",
            "markersize": 4,
            "markevery": [1],
        }
        for at, height in contacts:
            (line,) = axes.plot(at + run, sense * (height - multiplier * run), **style)
        line.set_label(f"slope {'−' * (sense > 0)}$λ_{{{k}}}$ = {-sense * multiplier + 0.0:.4g}")
    picture.legend()
    names = [f"$z_{{{k}}}$" for k in range(len(steps.z))]
    number_points(picture, axes, np.c_[steps.z, sense * lifted], names)


def draw_penalty(
    picture: Picture,
    title: str,
    row: str,
    c: float,
    multiplier: float,
    t: Vector,
    terms: dict[str, Vector],
) -> None:
    axes = picture.axes(title, f"t, the value of {row} measured from its limit", "term added to f")
    axes.axvline(0, color=SHADE)
    axes.axhline(0, color=SHADE)
    label = f"λ = {multiplier:.4g}, c = {c:g}"
    axes.plot(t, terms["augmented"], color=INK, linewidth=2, label=label)
    axes.plot(t, terms["quadratic"], color=FAINT, label="λ = 0: the quadratic penalty")
    axes.set_ylim(padded(terms["augmented"]))
    axes.plot(t, multiplier * t, "--", linewidth=1.2, label="slope λ at t = 0")
    if multiplier:
        lowest = -multiplier / c, -(multiplier**2) / (2 * c)
        axes.plot(*lowest, "o", label=f"(−λ/c, −λ²/2c) = ({lowest[0]:.3g}, {lowest[1]:.3g})")
    axes.set_xlim(t[[0, -1]])
    picture.legend(2)
