"""`dualsolve STUB -AMPL`, by itself and through Pyomo."""

import os
import sysconfig

import pyomo.environ as pyo
import pytest
from conftest import cli
from nl_files import nl
from pyomo.common import Executable
from pyomo.mpec import Complementarity, complements

import dualsolve

SQUARES = (54, (5, (0, 0, -2.0), 2.0), (5, (0, 1, -2.0), 2.0))
NEAREST = nl(
    [(None, None)] * 2, [(0, SQUARES, {}), (0, (77, 0), {1: -1})], [(None, 0.0, {0: 1, 1: 1}, 1)]
)


@pytest.fixture
def answer(write, tmp_path):
    """The message, the numbers after `Options`, and the line of the result."""

    def answer(content, *words, options=""):
        write(content, "stub.nl")
        assert (
            cli(tmp_path / "stub", "-AMPL", *words, env={"dualsolve_options": options}).exit_code
            == 0
        )
        message, rest = (tmp_path / "stub.sol").read_text("ascii").split("\n\nOptions\n")
        numbers, ending = rest.split("objno ")
        return message, list(map(float, numbers.split())), ending.splitlines()[0]

    return answer


def test_the_layout_of_the_answer(answer):
    message, numbers, ending = answer(NEAREST)
    assert message.startswith(f"dualsolve {dualsolve.__version__}: optimal") and ending == "0 0"
    assert numbers == pytest.approx([3, 1, 1, 0, 1, 1, 2, 2, -3, 0.5, 0.5])


def test_ampls_tolerance_is_handed_back(answer):
    numbers = answer(NEAREST.replace(b"g3 1 1 0", b"g3 1 3 0 1e-5"))[1]
    assert numbers[:9] == [5, 1, 3, 0, 1, 1, 2, 2, 1e-5]


def test_another_objective_may_be_chosen(answer):
    _, numbers, ending = answer(NEAREST, "objno=2")  # x² - y is least at x = -1/2 on x + y = 1
    assert numbers[-3:] == pytest.approx([-1, -0.5, 1.5]) and ending == "1 0"


@pytest.mark.parametrize(
    "options, words, code",
    [
        ("max_iter=0", [], 400),
        ("max_iter 0 wantsol=1", [], 400),
        ("max_iter = 0", ["max_iter=99"], 0),
        ("", ["time_limit=1e-9"], 400),
        ('method=dual-ascent keep="c[0], c[0]"', ["keep=c[0], c[0]", "max_iter", "50"], 0),
        ("method=penalty", ["c=1", "growth=1"], 500),
    ],
)
def test_options_come_from_both_places(answer, options, words, code):
    assert answer(NEAREST, *words, options=options)[2] == f"0 {code}"


@pytest.mark.parametrize(
    "word",
    ["tol=-1", "tol=nan", "max_iter=1.5", "method=ipopt", "mu_init=1", "tol", "objno=3", "λ=1"],
)
def test_a_bad_option_is_refused_in_the_answer(answer, word):
    message, numbers, ending = answer(NEAREST, word)
    assert ": error: " in message and numbers[4:] == [1, 0, 2, 0] and ending.endswith(" 500")


def test_a_damaged_file_is_answered_and_a_missing_one_is_not(answer, tmp_path):
    assert "cut off" in answer(NEAREST[:30])[0] and answer(NEAREST[:-9])[2] == "0 500"
    assert cli(tmp_path / "other", "-AMPL").exit_code == 2 and not (tmp_path / "other.sol").exists()


def test_crossed_bounds_are_infeasible(answer):
    assert answer(nl([(2, 1)]))[2] == "0 200"


def test_the_short_flag_for_the_version():
    assert cli("-v").stdout == f"dualsolve {dualsolve.__version__}\n"


@pytest.fixture
def solve(monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    Executable("dualsolve").rehash()

    def solve(model, **options):
        result = pyo.SolverFactory("asl:dualsolve").solve(
            model, options=options, load_solutions=False, symbolic_solver_labels=True
        )
        if pyo.check_optimal_termination(result):
            model.solutions.load_from(result)
        return result.solver

    return solve


def hock_schittkowski_71(sense=pyo.minimize):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    model.ends = pyo.Expression(expr=x[0] * x[3])
    model.f = pyo.Objective(
        expr=int(sense) * (model.ends * (x[0] + x[1] + x[2]) + x[2]), sense=sense
    )
    model.product = pyo.Constraint(expr=model.ends * x[1] * x[2] >= 25)
    model.sphere = pyo.Constraint(expr=sum(each**2 for each in x.values()) == 40)
    return model


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize], ids=["min", "max"])
def test_pyomo_gets_the_point_and_the_duals(solve, sense):
    """The point is the published one, and the duals solve its stationarity equations."""
    model = hock_schittkowski_71(sense)
    model.dual, model.ipopt_zL_out = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    assert solve(model).termination_condition == "optimal"
    assert [each.value for each in model.x.values()] == pytest.approx(
        [1, 4.742999, 3.821150, 1.379408], rel=1e-6
    )
    duals = model.dual[model.product], model.dual[model.sphere], model.ipopt_zL_out[model.x[0]]
    assert [int(sense) * each for each in duals] == pytest.approx(
        [0.552294, -0.161469, 1.087871], rel=1e-5
    )


def test_pyomo_is_told_of_a_limit_and_of_infeasibility(solve):
    model = hock_schittkowski_71()
    assert solve(model, max_iter=0).termination_condition == "maxIterations"
    model.small = pyo.Constraint(expr=sum(model.x.values()) <= 3)
    ended = solve(model)
    assert ended.termination_condition == "infeasible" and "small" in ended.message


def test_pyomo_is_told_of_an_unbounded_model(solve):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], bounds=(0, None))
    model.f = pyo.Objective(expr=model.x[1], sense=pyo.maximize)
    model.c = pyo.Constraint(expr=model.x[1] - model.x[2] <= 1)
    assert solve(model).termination_condition == "unbounded"


def test_pyomo_decomposes_a_model_with_integers_of_every_kind(solve):
    """Each variable stands alone, and the budget is slack at their best values."""
    model = pyo.ConcreteModel()
    model.n, model.x = (
        pyo.Var(range(4), bounds=(0, 5), within=pyo.Integers),
        pyo.Var(range(3), bounds=(0, 5)),
    )
    model.on, n, x = pyo.Var(within=pyo.Binary), model.n, model.x
    squares = sum((each - 1.4) ** 2 for each in (n[0], n[1], x[0], x[1]))
    model.f = pyo.Objective(expr=squares - n[2] - n[3] - x[2] - model.on)
    model.budget = pyo.Constraint(
        expr=n[0] ** 2 + n[2] ** 2 + x[0] ** 2 + x[2] ** 2 + n[3] + model.on <= 99
    )
    assert solve(model, gap=1e-6).termination_condition == "optimal"
    found = [each.value for each in (*n.values(), *x.values(), model.on)]
    assert found == pytest.approx([1, 1, 5, 5, 1.4, 1.4, 5, 1], abs=1e-2)


def test_pyomo_gets_a_global_answer_and_its_bound(solve):
    """The start is a local maximum. The best has ten at 2, and the other thirty at -1."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(40), bounds=(-1, 2), initialize=-1)
    model.f = pyo.Objective(expr=sum(each**2 for each in x.values()), sense=pyo.maximize)
    model.total = pyo.Constraint(expr=sum(x.values()) <= -10)
    model.bestbound = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert solve(model, gap=1e-4).termination_condition == "optimal"
    assert (model.f(), model.bestbound[model.f]) == pytest.approx((70, 70), rel=1e-4)


def test_what_pyomo_writes_and_we_lack_is_named(answer, tmp_path):
    def message(add):
        add(model := hock_schittkowski_71())
        model.write(str(tmp_path / "written.nl"))
        return answer((tmp_path / "written.nl").read_bytes())[0]

    def complementary(model):
        model.pair = Complementarity(expr=complements(model.x[0] >= 1, model.x[1] >= 2))
        pyo.TransformationFactory("mpec.nl").apply_to(model)

    def ordered(model):
        model.one = pyo.SOSConstraint(var=model.x, sos=1)

    def imported(model):
        model.g = pyo.ExternalFunction(library="gsl.so", function="gsl_sf_gamma")
        model.c = pyo.Constraint(expr=model.g(model.x[0]) <= 2)

    assert "complementarity" in message(complementary)
    assert "SOS sets" in message(ordered)
    assert "imported functions" in message(imported)
