"""Solving again, callbacks, and how a Result shows."""

import csv
import gc
import weakref

import numpy as np
import pandas as pd
import pytest
from conftest import cli
from pytest import approx

import dualsolve

# The nearest point to `a` on a plane: x = a + (total - sum(a))/n.
PLANE = {
    "parameters": {"total": 1, "a": np.array([1.0, 2.0, 4.0])},
    "variables": {"x[k in 1..len(a)]": 0},
    "definitions": {"off": "sum(x) - sum(a)"},
    "minimize": "sum((x[k] - a[k])^2 for k in 1..len(a))",
    "subject_to": {"plane": "sum(x) == total"},
}
CURVED = {"variables": {"x": 3, "y": 1}, "f": "-x*y", "h": "(x - 3)^2 + y^2 - 5"}


def nearest(a, total):
    return approx(np.add(a, (total - sum(a)) / len(a)))


def test_each_solve_has_its_own_parameters():
    problem, rng, a = dualsolve.load(PLANE, {"total": 4}), np.random.default_rng(0), np.zeros(3)
    results, expected = [], []
    for changed in rng.integers(4, size=12).tolist():
        a[:] = rng.normal(size=3)  # the same array, with new values
        given = [{}, {"a": a}, {"total": a[0]}, {"a": np.append(a, 1), "total": "2*3"}][changed]
        results.append(dualsolve.solve(problem, parameters=given))
        total = [4, 4, a[0], 6][changed]
        expected.append((np.array(given.get("a", [1, 2, 4])), total))
    for result, (a, total) in zip(results, expected, strict=True):
        assert result.variables["x"] == nearest(a, total)
        assert result.definitions["off"] == approx(total - sum(a))


def test_data_is_copied_when_it_is_loaded():
    problem = dualsolve.load(PLANE, {"a": (a := np.array([1.0, 2.0]))})
    a[:] = 0
    for given in ({"a": a}, {"total": 5}):
        result = dualsolve.solve(problem, parameters=given)
    assert result.variables["x"] == nearest([1, 2], 5)


def test_members_sets_and_tables_may_change(write):
    write("town,need\nYork,1\nBath,2\n", "towns.csv")
    problem = dualsolve.load(
        write(
            "tables: {towns: {file: towns.csv, key: town}}\nsets: {open: [York, Bath]}\n"
            "parameters: {'extra[towns]': 0}\nvariables: {'x[open]': 0}\n"
            "h: {'c[t in open]': 'x[t] - towns.need[t] - extra[t]'}"
        ),
        {"extra[York]": 10},
    )
    frame = pd.DataFrame({"town": ["Bath", "York"], "need": [5, 6]})
    for given, expected in [
        ({"towns": frame}, {"York": 16, "Bath": 5}),
        ({"towns.need": frame.set_index("town")["need"]}, {"York": 16, "Bath": 5}),
        ({"towns.need[Bath]": 7}, {"York": 11, "Bath": 7}),
        ({"extra": {"York": 1, "Bath": 2}}, {"York": 2, "Bath": 4}),
        ({"open": {"Bath"}}, {"Bath": 2}),
    ]:
        assert dualsolve.solve(problem, parameters=given).variables["x"] == approx(expected)


def test_a_refused_change_does_no_harm():
    problem = dualsolve.load(PLANE)
    for given in ({"totl": 2}, {"total": np.nan}, {"a": np.ones((2, 2))}):
        with pytest.raises(dualsolve.ProblemError):
            dualsolve.solve(problem, parameters=given)
    assert dualsolve.solve(problem, parameters={"total": 2}).variables["x"] == nearest([1, 2, 4], 2)
    with pytest.raises(dualsolve.ProblemError, match="has no parameters"):
        dualsolve.solve(dualsolve.load(CURVED), parameters={"a": 1})


def test_a_new_value_keeps_the_compiled_patterns():
    problem = dualsolve.load(PLANE)
    again = dualsolve.solve(problem, parameters={"a": np.array([3.0, 5.0, 6.0])})
    assert again.solution.assessment.point.functions.hessian is problem.functions.hessian


def test_a_loaded_problem_is_let_go():
    kept = weakref.ref(dualsolve.load(PLANE))
    gc.collect()
    assert kept() is None


def test_a_warm_start_at_the_solution_needs_no_iteration():
    first = dualsolve.solve(CURVED)
    assert first.iterations and first.variables == approx({"x": 4, "y": 2})
    for start in (first, first.to_dict()):
        again = dualsolve.solve(CURVED, warm_start=start)
        assert (again.status, again.iterations) == ("optimal", 0)
    for start in ("result.json", {"x": 1}, dualsolve.solve(PLANE)):
        with pytest.raises(dualsolve.ProblemError, match="warm_start"):
            dualsolve.solve(CURVED, warm_start=start)


def test_a_result_gives_its_values_by_label():
    model = {
        "sets": {"s": ["a", "b"]},
        "parameters": {"p[s]": [1, 2]},
        "variables": {"x[s]": 0},
        "h": {"c[t in s]": "x[t] - p[t]"},
    }
    first = dualsolve.solve(model)
    turned = {"s": ["b", "a"], "p": first.variables["x"]}
    again = dualsolve.solve(model, parameters=turned, warm_start=first)
    assert again.variables["x"] == approx({"a": 1, "b": 2}) and again.iterations == 0


def test_a_gap_asks_for_the_global_answer():
    """The start is a local minimum; each term is least at the far end of its range."""
    model = {
        "variables": {"x[4]": {"lower": -1, "upper": 2, "start": -1}},
        "minimize": "sum(-x[i]^2 for i in 1..4)",
        "subject_to": ["sum(x) <= 9"],
    }
    assert dualsolve.solve(model).objective == approx(-4)
    result = dualsolve.solve(model, gap=1e-6)
    assert result.status == "optimal" and result.dual_bound == approx(-16) == result.objective


def test_the_callback_sees_every_row():
    rows = []
    result = dualsolve.solve(CURVED, callback=rows.append)
    assert result.status == "optimal" and str(rows) == str(result.history)


def raising(row):
    if row["k"] == 2:
        raise StopIteration


@pytest.mark.parametrize("callback", [lambda row: row["k"] == 2, raising])
def test_the_callback_stops_the_run(callback):
    result = dualsolve.solve(CURVED, "penalty", callback=callback)
    assert (result.status, result.iterations) == ("interrupted", 2)
    assert "callback" in result.message and list(result.variables) == ["x", "y"]


def test_a_callbacks_own_error_comes_through():
    with pytest.raises(KeyError):
        dualsolve.solve(CURVED, callback=lambda row: row["nothing"])


def test_a_result_shows_as_the_summary(write):
    file = write(
        "sets: {s: ['<b>$1$</b>', b]}\nvariables: {'x[s]': {lower: 2}}\nf: sum(x)\ng: 3 - x[\"b\"]"
    )
    result = dualsolve.solve(file)
    assert isinstance(result, dualsolve.Result) and "\n" not in repr(result)
    assert cli("run", file).stdout.split()[-len(words := str(result).split()) :] == words
    html = result._repr_html_()
    assert "x[&lt;b&gt;$1$&lt;/b&gt;]" in html and html.count("<table>") == 2


def test_the_records_are_the_solution_table(write, tmp_path):
    file = write("variables: {'x[2]': {lower: 1}}\nf: sum(x)\nsubject_to: {c: 'x[2] >= 3'}")
    cli("run", file, "--solution", tmp_path / "plan.csv")
    written = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    records = dualsolve.solve(file).records()
    assert [{k: "" if v is None else str(v) for k, v in r.items()} for r in records] == written
    assert pd.DataFrame(records)["multiplier"].tolist() == approx([-1, 0, 1], abs=1e-7)
