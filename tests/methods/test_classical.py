"""A named method runs as its source prints it, and its rows can be checked with a calculator."""

import itertools

import numpy as np
import pytest
from conftest import EXAMPLES, PAPERS, cli, report
from pytest import approx

import dualsolve
from dualsolve.methods.catalog import METHODS

EXAMPLE = PAPERS / "luenberger-ye-14-5.yaml"
NAMED = "--method", "multipliers"
# Each has h and g as they are written out beside it.
BY_HAND = {
    "an equality, turned round": (
        "variables: {x: 1, y: 2}\nf: (x - 3)^2 + y^4\nsubject_to: {a: 1 == x*y}",
        {"a": lambda x, y: 1 - x * y},
    ),
    "both kinds of inequality": (
        "variables: [x, y]\nmaximize: x + 2*y\nsubject_to: {g1: x^2 + y^2 <= 4, g2: x >= 1, g3: y <= 9}",
        {"g1": lambda x, y: x**2 + y**2 - 4, "g2": lambda x, y: 1 - x, "g3": lambda x, y: y - 9},
    ),
    "a penalty that must rise": (
        "variables: {x: {lower: 0}, y: 1}\nf: 1000*(x + 1)^2 + 500*y^2\nh: {a: x + y - 1}",
        {"a": lambda x, y: x + y - 1},
    ),
    "no minimum at first": ("variables: [x, y]\nf: y^2 - 40*x^2\nh: {a: x - 1}", {"a": lambda x, y: x - 1}),
}  # fmt: skip


@pytest.mark.parametrize("name", BY_HAND)
def test_each_row_is_one_step_of_the_multipliers(name, solved):
    text, formulas = BY_HAND[name]
    result = solved(text, *NAMED)
    assert (result["variant"], result["evaluator"]) == ("classical", "lambdify")
    assert len(result["history"]) > 3
    for last, row in itertools.pairwise(result["history"]):
        assert "finish" not in row
        for key, formula in formulas.items():
            value = formula(**row["variables"])
            step = last["multipliers"][key] + row["c"] * value
            assert row["constraints"][key] == approx(value, abs=1e-12)
            assert row["multipliers"][key] == approx(
                max(0, step) if key[0] == "g" else step, abs=1e-7
            )


def test_the_books_example_has_the_books_iterates():
    """λ goes to (2λ - 2c)/(2 + c)."""
    rows, multiplier = report("run", EXAMPLE, *NAMED)["history"], 0.0
    for row in rows[1:]:
        multiplier = (2 * multiplier - 2 * row["c"]) / (2 + row["c"])
        assert row["multipliers"]["h1"] == approx(multiplier, abs=1e-12)
    assert len(rows) > 5


def chain(n):
    return f"variables: {{'x[{n}]': 1}}\nf: sum(x[i]^2 for i in 1..{n})\nh: sum(x) - 1"


def test_which_variant_runs(run, write, tmp_path):
    def ran(n, *arguments):
        result = run(chain(n), *arguments)
        assert result["objective"] == approx(1 / n)
        return result["variant"], result["evaluator"]

    assert ran(30) == ran(31, *NAMED) == ("interior", "compiled")
    assert ran(30, *NAMED) == ran(2, "--textbook") == ("classical", "lambdify")
    assert ran(31, "-ovariant=classical") == ("classical", "compiled")
    assert ran(2, *NAMED, "-ovariant=interior", "--evaluator=compiled") == ("interior", "compiled")
    assert ran(2, "--evaluator=lambdify") == ("interior", "lambdify")
    cli("run", write(chain(2)), "--output", saved := tmp_path / "saved.json")
    assert ran(2, *NAMED, "--warm-start", saved)[0] == "interior"
    assert "interior-point method" in " ".join(cli("run", write(chain(2))).stdout.split())
    found = dualsolve.solve(write(chain(2)), "multipliers")
    assert (found.variant, found.evaluator) == ("classical", "compiled")
    assert dualsolve.solve(write(chain(2)), evaluator="lambdify").evaluator == "lambdify"


def test_what_cannot_be_had_is_refused(refusal, write):
    assert "classical variant" in refusal(chain(2), "-ovariant=interior", "--textbook")
    assert "too large" in refusal(chain(3000), "--evaluator=lambdify")
    ran = cli("run", write("min\n x\nst\n c: x >= 1\nend\n", "a.lp"), "--evaluator=lambdify")
    assert ran.exit_code == 2 and "not a YAML problem" in ran.stderr


# In the first, a cubic outweighs any penalty; in the second, the multiplier is far beyond c·h.
FAILURES = {
    "variables: {x: 1e7}\nf: -x^3 - x\ng: x - 1": -2,
    "variables: [x]\nf: 1e12*(x - 2)^2\nh: 1e-6*(x - 1)": 1e12,
}


@pytest.mark.parametrize("text", FAILURES)
def test_the_interior_variant_takes_over_in_marked_rows(text, solved, run):
    alone, result = run(text, "-ovariant=classical", "--max-iter=12"), solved(text, *NAMED)
    marks = ["finish" in row for row in result["history"]]
    assert alone["status"] != "optimal" and not any("finish" in row for row in alone["history"])
    assert marks == sorted(marks) and marks[-1] and not marks[0]
    assert result["variant"] == "interior"
    assert result["objective"] == approx(FAILURES[text])


@pytest.mark.parametrize(
    ("text", "status"),
    [("variables: [x]\nf: x\ng: [x - 1, 2 - x]", "infeasible"), ("variables: [x]\nf: x\ng: x - 1", "unbounded")],
)  # fmt: skip
def test_a_problem_with_no_solution_is_still_told(text, status, run):
    assert run(text, *NAMED)["status"] == status


def test_the_users_iteration_limit_is_no_failure():
    result = report("run", EXAMPLE, *NAMED, "--max-iter", 2)
    assert (result["status"], result["variant"], result["iterations"]) == (
        "iteration_limit",
        "classical",
        2,
    )


PROGRAM = """
    variables: {x: {lower: -9, upper: 9}, y: {lower: -9, upper: 9}}
    f: x^2 + 2*y^2
    g: 3 - x - y
"""  # The least is 6, at (2, 1).


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_textbook(method, run):
    result = run(PROGRAM, "--method", method, "--textbook", "--tol=1e-4", "--max-iter=300")
    assert result["options"]["textbook"] and not result["options"].get("finish")
    assert not any("finish" in row for row in result["history"])
    assert result["variant"] == ("classical" if method == "multipliers" else None)
    assert result["objective"] == approx(6, rel=0.02)


@pytest.mark.parametrize("method", ["admm", "sor", "exact-penalty"])
def test_a_default_that_departs_from_the_source_is_named(method, write):
    variant = report("run", write(PROGRAM), "--method", method)["variant"]
    assert variant in METHODS[method].variants
    assert f"variant: {variant}" in cli("run", write(PROGRAM), "--method", method).stdout


def test_textbook_admm_takes_three_blocks_in_turn():
    """The book's example, which then diverges."""
    path = PAPERS / "luenberger-ye-14-7-three-blocks.yaml"
    rows = report("run", path, "--method=admm", "--textbook", "--max-iter=300")["history"]
    sizes = [np.abs(np.hstack(list(row["variables"].values()))).max() for row in rows]
    assert max(sizes[-50:]) > 100 * max(sizes[:50])


def test_textbook_sor_solves_a_linear_program_by_lowering_epsilon():
    result = report("run", PAPERS / "han-mangasarian-linear.yaml", "--textbook", "--tol=1e-4")
    assert result["status"] == "optimal" and result["objective"] == approx(-14, abs=1e-3)
    assert result["history"][-1]["epsilon"] < 1e-2 * result["history"][0]["epsilon"]


def test_a_result_names_its_engines():
    assert report("run", EXAMPLE)["engines"] == []
    assert report("run", PAPERS / "luenberger-ye-14-8.yaml")["engines"] == ["HiGHS"]


RUNS = """
    parameters: {a: 1}
    variables: [x]
    f: x^2
    h: x - a
    runs:
      c = 2: {options: {textbook: true, c: 2, growth: 1}, set: {a: 3}, max_iter: 4}
      other: {method: penalty, tol: 1e-3}
"""


def test_one_of_the_files_runs(run, refusal):
    """At c = 2 each step halves the distance from a."""
    result = run(RUNS, "--run", "c = 2")
    assert [row["variables"]["x"] for row in result["history"]] == approx(
        [0, 1.5, 2.25, 2.625, 2.8125]
    )
    typed = run(RUNS, "--run=c=2", "-oc=6", "--set", "a=4", "--max-iter=1")
    assert [row["variables"]["x"] for row in typed["history"]] == approx([0, 3])
    assert "0.001" in run(RUNS, "--run=other")["message"]
    assert "1e-05" in run(RUNS, "--run=other", "--tol=1e-5")["message"]
    assert run(RUNS, "--run=c=2", "--method=proximal")["options"]["textbook"] is False
    assert "'other'" in refusal(RUNS, "--run=othr")
    assert "no `runs`" in cli("run", EXAMPLES / "box.yaml", "--run=a").stderr
