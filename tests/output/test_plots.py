"""`plot`: the figures that it draws."""

import numpy as np
import pytest
from conftest import EXAMPLES, PAPERS, cli, report
from pytest import approx

pytest.importorskip("matplotlib")

GAP, DISC = PAPERS / "rockafellar-gap.yaml", PAPERS / "luenberger-ye-14-8.yaml"


@pytest.fixture
def plot(tmp_path):
    """The report, and the picture as SVG."""

    def plot(path, kind, *arguments):
        picture = tmp_path / "picture.svg"
        found = report("plot", path, "--kind", kind, "--output", picture, *arguments)
        return found, picture.read_text(encoding="utf-8")

    return plot


def columns(found, curve):
    return np.array(list(found["series"][curve].values()), dtype=float)


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_the_name_sets_the_format(tmp_path, suffix, mark):
    picture = tmp_path / f"picture.{suffix}"
    assert cli("plot", GAP, "--output", picture).exit_code == 0
    assert picture.read_bytes().startswith(mark)


def test_convergence_of_several_methods(plot):
    found, picture = plot(
        GAP, "convergence", "--method", "multipliers,penalty", "-ovariant=interior"
    )
    for method in ("multipliers", "penalty"):
        residuals = found["series"][method]["residual"]
        assert residuals[-1] <= 1e-8 < residuals[0]
        assert f"<!-- {method} -->" in picture
    assert "finishing step" in picture


def test_kelleys_path_and_cuts(plot):
    found, picture = plot(DISC, "path", "--max-iter", 5)
    x, y = columns(found, "kelley")
    assert (-x - 2 * y)[1:] == approx([-6, -4.25, -3.375, -2.791667, -2.440586], abs=1e-6)
    assert picture.count("stroke-opacity: 0.6") >= 4  # a cut between each vertex and the next


def test_a_path_has_equal_axes_and_numbered_iterates(tmp_path):
    from dualsolve import load
    from dualsolve.output.plots import pictures, plotting
    from dualsolve.solving.request import Plan

    problem, picture = load(DISC), pictures.Picture(tmp_path / "picture.png", [])
    results = plotting.solve_each(problem, Plan(iteration_limit=4), (), None)
    plotting.of_runs(picture, "path", problem, results)
    (axes,) = picture.figure.axes
    across, up = np.diff(axes.transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    assert across == approx(up)
    numbered = {label.get_text(): tuple(label.xy) for label in axes.texts}
    assert list(numbered) == list("01234") and numbered["2"] == approx((0.25, 2))


def test_a_path_in_unlike_units_says_that_its_axes_are_not_equal(plot, write):
    found, _ = plot(write("variables: [x, y]\nf: (x/1e6 - 1)^2 + (y - 1)^2"), "path")
    assert "too much in size for equal axes" in found["message"]


def test_figure_14_5_shows_the_steps_of_the_multiplier(plot):
    path = PAPERS / "luenberger-ye-14-5.yaml"
    found, picture = plot(path, "augmented", "--penalty", 2, "--max-iter", 3)
    for name, curvature in (("omega", 1), ("steps", 1), ("penalized", 2)):
        z, value = columns(found, name)
        assert value == approx(curvature * z**2 + 2 * z - 1)  # With x = z, the best y is 1 - z.
    assert found["multipliers"] == approx([0, -1, -1.5, -1.75])
    assert columns(found, "steps")[0] == approx([-1 / 2, -1 / 4, -1 / 8]) and "= 1.75" in picture


@pytest.mark.parametrize("relation", ["1 - x <= 0", "x >= 1"])
def test_figure_14_6_is_the_penalty_of_an_inequality(plot, write, relation):
    path = write(f"variables: [x]\nf: x^2\nsubject_to: [{relation}]")
    t, term = columns(plot(path, "penalty", "--penalty", 4)[0], "augmented")
    assert term == approx((np.maximum(0, 2 + 4 * t) ** 2 - 4) / 8)  # (14.46), with μ = 2
    assert t.min() < -1 / 2 and t.max() > 0


def test_figure_14_8_is_newtons_method(plot):
    found, picture = plot(PAPERS / "luenberger-ye-figure-14-8.yaml", "cuts", "--max-iter", 4)
    x = columns(found, "kelley")[0, 1:]
    assert x[0] == 5 and x[1:] == approx((x[:-1] + 2 / x[:-1]) / 2)
    assert picture.count("stroke: #1f77b4; stroke-width: 0.8") == 4  # three cuts, and the legend


def test_the_dual_function_stops_short_and_the_augmented_one_does_not(plot):
    found, _ = plot(GAP, "dual", "--penalty", 4)
    y, ordinary = columns(found, "ordinary")
    assert ordinary == approx(np.minimum(-y / 3, 2 * y / 3 - 1))  # at x = 0 and at x = 1
    assert columns(found, "augmented, c = 4")[1].max() == approx(-1 / 9)


def test_a_local_dual_is_drawn_as_one(plot, write):
    text = """
        variables: {"x[10]": {lower: -2, upper: 2, start: 1}}
        f: sum(x[i]^4 - 2*x[i]^2 for i in 1..10) - sum(x[i]*x[i+1] for i in 1..9)/10
        h: x[1] - 0.1
    """
    found, picture = plot(write(text), "dual", "--range", "-3:3")
    assert not any(found["is_global"]["ordinary"])
    assert "is local" in found["message"] and "local, no bound" in picture
    found, picture = plot(GAP, "dual")
    assert all(found["is_global"]["ordinary"]) and "local" not in found["message"] + picture


def test_the_primal_function_shows_the_gap(plot):
    found, picture = plot(GAP, "primal", "--penalty", 4)
    z, omega, _ = columns(found, "omega")
    is_feasible = (z > -1 / 3 + 1e-4) & (z < 2 / 3 - 1e-4)
    assert omega[is_feasible] == approx(-((z[is_feasible] + 1 / 3) ** 2), abs=1e-6)
    assert np.isnan(omega[(z < -0.34) | (z > 0.67)]).all()
    assert columns(found, "line")[1] == approx(-1 / 3 - z, abs=1e-3)
    assert columns(found, "parabola")[1][z == 0] == approx([-1 / 9])
    assert "gap 0.222" in picture


def test_a_maximum_is_bounded_from_above(plot):
    found, _ = plot(EXAMPLES / "box.yaml", "primal", "--range", "-6:6")
    z, volume, card = columns(found, "omega")
    assert volume == approx(4 * (1 + z / 12) ** 1.5)  # the volume goes as the area to the 3/2
    assert columns(found, "line")[1][z == 0] == approx([2 * (0.5**1.5 + 1.5**1.5)])
    assert "lowest line over" in found["message"] and card == approx(12 + z)


@pytest.mark.parametrize("relation", ["x >= 3", "3 <= x", "3 == x", "3 <= x <= 90"])
def test_the_axis_is_the_limit_itself(plot, write, relation):
    path = write(f"variables: [x]\nf: x^2\nsubject_to: {{least: {relation}}}")
    found, picture = plot(path, "primal", "--between", "2:5")
    _, omega, limit = columns(found, "omega")
    assert (limit.min(), limit.max()) == (2, 5) and omega == approx(limit**2)
    assert columns(found, "line")[1] == approx(6 * limit - 9, abs=0.1)
    assert "limit of least" in picture


def test_the_primal_function_of_a_parameter_has_its_supporting_line(plot):
    path = PAPERS / "rockafellar-perturbation.yaml"
    found, _ = plot(path, "primal", "--perturb", "scale")
    u, phi, scale = columns(found, "omega")
    assert scale == approx(1 + u) and phi == approx(12 * scale**2)
    assert columns(found, "line")[1] == approx(12 + 24 * u, abs=1e-6)
    assert "no duality gap" in found["message"] and found["multiplier"] == approx(-24)


@pytest.mark.parametrize(
    ("name", "reason"), [("n", "whole"), ("d", "such as d[1]"), ("dd", "no parameter")]
)
def test_a_parameter_that_cannot_be_drawn(refusal, tmp_path, name, reason):
    text = (
        "parameters: {n: 2, d: [1, 2]}\nvariables: ['x[n]']\nf: sum((x[i] - d[i])^2 for i in 1..n)"
    )
    flags = "--kind", "primal", "--perturb", name, "--output", tmp_path / "picture.png"
    assert reason in refusal(text, *flags, command="plot")


@pytest.mark.parametrize("name", ["a plan for the quarter " * 5, "W" * 90, "many words " * 200])
def test_a_long_title_stays_inside_the_picture(write, tmp_path, name):
    from matplotlib.image import imread

    path, picture = write(f"name: {name}\nvariables: [x]\nf: (x - 1)^2"), tmp_path / "picture.png"
    assert cli("plot", path, "--output", picture).exit_code == 0
    assert (imread(picture)[:150, [0, 1, 2, -3, -2, -1]] == 1).all()


@pytest.mark.parametrize(
    ("arguments", "name", "reason"),
    [
        ([], "picture.gif", ".png, .svg or .pdf"),
        (["--kind", "path"], "picture.png", "two variables"),
        (["--kind", "cuts", "--method", "admm"], "picture.png", "make cuts"),
        (["--kind", "dual", "--constraint", "h2"], "picture.png", "not one constraint"),
        (["--kind", "dual", "--range", "2:1"], "picture.png", "LOW:HIGH"),
    ],
)
def test_a_refusal_leaves_no_file(tmp_path, arguments, name, reason):
    ran = cli("plot", GAP, "--output", tmp_path / name, *arguments)
    assert ran.exit_code == 2
    assert reason in ran.stderr
    assert not list(tmp_path.iterdir())
