"""Problems and data that come from Python. Each x is drawn to its datum, and so shows what was read."""

import datetime
import random
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import dualsolve

SETS = {
    "towns": ["York", "Bath", "Ely"],
    "goods": ["tea", "jam"],
    "ids": [2, 0, 1],
    "hours": "1..3",
}
BY_TOWN = {"York": 1.5, "Bath": 2.5, "Ely": 1e-300}
SHUFFLED = dict(sorted(BY_TOWN.items()))
RATES = {"Bath": {"jam": 4, "tea": 3}, "Ely": {"jam": 6, "tea": 5}, "York": {"jam": 2, "tea": 1}}
LONG = [(town, good, rate) for town, rates in RATES.items() for good, rate in rates.items()]
LONG_FRAME = pd.DataFrame(LONG, columns=["town", "good", "rate"])
TABLE = {"town": list(SHUFFLED), "need": list(SHUFFLED.values())}


def drawn_to(domain, datum="p[{}]", **sections):
    indices = ", ".join(part.split()[0] for part in domain.split(", "))
    row = f"x[{indices}] == {datum.format(indices)}"
    return {"sets": SETS, "variables": {f"x[{domain}]": 0}, "subject_to": {f"c[{domain}]": row}} | sections  # fmt: skip


def read(domain, value):
    problem = dualsolve.load(drawn_to(domain, parameters={f"p[{domain}]": value}))
    return problem.row_lower.tolist()


@pytest.mark.parametrize(
    "value",
    [
        SHUFFLED,
        list(BY_TOWN.values()),
        np.array(list(BY_TOWN.values())),
        pd.Series(list(BY_TOWN.values())),
        pd.Series(SHUFFLED),
        pd.Series(SHUFFLED, dtype="Float64"),
        pd.Series(SHUFFLED, dtype=object),
        pd.Series(SHUFFLED).to_frame("need"),
        pd.DataFrame(TABLE),
        pd.DataFrame(TABLE).iloc[::-1],
        pl.DataFrame(TABLE),
        pl.Series(list(BY_TOWN.values())),
        {"file": pd.DataFrame(TABLE).assign(other=7), "column": "need"},
        {"file": TABLE},
    ],
)
def test_values_meet_their_labels(value):
    assert read("t in towns", value) == list(BY_TOWN.values())


@pytest.mark.parametrize(
    "value",
    [
        RATES,
        {(town, good): rate for town, good, rate in LONG},
        {town: pd.Series(rates) for town, rates in RATES.items()},
        {"Ely": np.array([5, 6]), "York": (1, 2), "Bath": [3, 4]},
        np.asfortranarray([[1, 2], [3, 4], [5, 6]]),
        pd.DataFrame(RATES).T,
        pd.DataFrame(RATES),
        LONG_FRAME,
        LONG_FRAME.set_index(["town", "good"])["rate"],
        pl.DataFrame(LONG, schema=["town", "good", "rate"], orient="row"),
        pl.DataFrame({"town": list(RATES), "jam": [4, 6, 2], "tea": [3, 5, 1]}),
    ],
)
def test_two_subscripts(value):
    assert read("t in towns, g in goods", value) == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("seed", range(5))
def test_a_square_frame_has_its_first_subscript_down_the_side(seed):
    rng, towns = random.Random(seed), SETS["towns"]
    frame = pd.DataFrame(np.arange(9).reshape(3, 3), towns, towns)
    shuffled = frame.loc[rng.sample(towns, 3), rng.sample(towns, 3)]
    for value in (shuffled, shuffled.stack()):
        assert read("a in towns, b in towns", value) == list(range(9))


@pytest.mark.parametrize(
    "value",
    [
        range(1, 4),
        (k for k in (1, 2, 3)),
        np.array([1, 2, 3], dtype=np.uint8),
        {3: 3, 1: 1, np.int64(2): 2},
        pd.Series([1, 2, 3], pd.date_range("2026-01-01", periods=3)),
        pd.Series([1, 2, 3], [2, 0, 1]),
        pd.Series(["1", "2", "3"], ["a", "b", "c"]),
        pd.DataFrame({"p": [1, 2, 3]}),
        pl.DataFrame({"p": [1, 2, 3]}),
    ],
)
def test_a_range_takes_values_by_place(value, caplog):
    assert read("k in 1..3", value) == [1, 2, 3] and not caplog.text


@pytest.mark.parametrize(
    "domain, value",
    [
        ("k in 1..4", pd.Series([1, 2, 3, 4], [3, 1, 2, 4])),
        ("i in 1..2, j in 1..2", pd.DataFrame([[1, 2], [3, 4]], [1, 2], [2, 1])),
        ("i in 1..2, j in 1..2", pd.DataFrame([[1, 2], [3, 4]], [1, 2], [2, 1]).stack()),
    ],
)
def test_shuffled_subscripts_are_pointed_out(domain, value, caplog):
    assert read(domain, value) == [1, 2, 3, 4] and "another order" in caplog.text


@pytest.mark.parametrize(
    "domain, value",
    [
        ("t in hours", pd.Series([1, 2, 0])),
        ("t in hours", pd.Series([1, 2, 0], pd.date_range("2026-01-01", periods=3))),
        ("k in 1..3", {"file": pl.DataFrame({"k": [3, 1, 2], "p": [0, 1, 2]}), "key": "k"}),
        ("k in ids", pd.Series({1: 0, 2: 1, 0: 2})),
        ("t in towns", {"file": pd.Series({"Bath": 2, "York": 1}), "default": 0}),
        ("t in towns", {"file": pd.Series({"Bath": 2, "Ely": None, "York": 1}), "default": 0}),
    ],
)
def test_numbered_sets_keys_and_defaults(domain, value):
    assert read(domain, value) == [1, 2, 0]


def test_a_sparse_matrix():
    matrix = sparse.coo_array(([1.0, 2.0, 3.0], ([0, 1, 1], [1, 0, 0])), shape=(2, 2))
    assert read("i in 1..2, j in 1..2", matrix) == [0, 1, 5, 0]


@pytest.mark.parametrize(
    "labels",
    [
        ["a", "Note: none", "# 3"],
        ["Total", 'say "no"', "a, b"],
        ["a;b", "c;d", "NA"],
        ["007", "7.50", "1e3"],
        [datetime.date(2026, 1, day) for day in (3, 1, 2)],
        list(pd.date_range("2026-01-01", periods=3, freq="h")),
        [0.5, 10, -1],
    ],
)
def test_no_label_is_taken_for_anything_else(labels):
    series = pd.Series([1, 2, 3], labels).iloc[::-1]
    for value in (series, series.to_dict(), series.rename_axis("at").reset_index()):
        model = drawn_to("t in s", sets={"s": labels}, parameters={"p[s]": value})
        assert dualsolve.load(model).row_lower.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "table",
    [
        {"file": pd.DataFrame(TABLE), "key": "town"},
        {"file": pl.DataFrame(TABLE), "key": "town"},
        {"file": TABLE, "key": ["town"]},
        pd.DataFrame(TABLE).set_index("town"),
        pd.DataFrame({"need": SHUFFLED}),
    ],
)
def test_tables(table):
    result = dualsolve.solve(drawn_to("t in data", "data.need[{}]", tables={"data": table}))
    assert result.variables["x"] == pytest.approx(BY_TOWN)


@pytest.mark.parametrize("table", [TABLE, pl.DataFrame(TABLE), pd.DataFrame(TABLE, [5, 3, 4])])
def test_a_table_without_a_key_numbers_its_rows(table):
    result = dualsolve.solve(drawn_to("t in data", "data.need[{}]", tables={"data": table}))
    assert result.variables["x"] == pytest.approx(TABLE["need"])


@pytest.mark.parametrize(
    "labels",
    [{"b", "a"}, np.array(["a", "b"]), pd.Index(["a", "b"]), pd.Series(["a", "b"], ["x", "y"]),
     pl.Series(["a", "b"]), {"a": 1, "b": 2}.keys(), {"file": {"s": ["a", "b", "a"]}, "column": "s"}],
)  # fmt: skip
def test_sets(labels):
    result = dualsolve.solve(drawn_to("t in s", "1", sets={"s": labels}))
    assert list(result.variables["x"]) == ["a", "b"]


def test_pairs_attributes_and_labels_as_values():
    day = datetime.date(2026, 1, 5)
    result = dualsolve.solve(
        {
            "sets": {"arcs": pd.DataFrame({"a": ["p", "q"], "b": ["q", "r"]}), "days": [day]},
            "parameters": {"first": day, "cap[days]": {day: 2.5}},
            "variables": {
                "x[arcs]": {"lower": -np.inf, "upper": pd.Series({("q", "r"): 9, ("p", "q"): 1})},
                "n[2]": {"lower": 0, "upper": np.array([1.5, 3.5]), "integer": np.array([True, False])},
            },
            "maximize": "sum(x) + sum(n)",
            "subject_to": ['x["q", "r"] <= cap[first]'],
        }
    )  # fmt: skip
    assert result.objective == pytest.approx(1 + 2.5 + 1 + 3.5)


@pytest.mark.parametrize(
    "domain, value, reason",
    [
        ("k in 1..3", np.array([1, np.nan, 3]), "missing"),
        ("k in 1..3", [1, None, 3], "missing"),
        ("k in 1..3", np.ma.array([1, 2, 3], mask=[0, 1, 0]), "missing"),
        ("k in 1..3", pd.Series([1, None, 3], dtype="Int64"), "missing"),
        ("k in 1..3", pl.Series([1, None, 3]), "missing"),
        ("k in 1..3", pl.DataFrame({"p": [1, None, 3]}), "<p>:2: p: a cell is missing"),
        ("k in 1..3", np.ones(4), "4 numbers are given, but 3"),
        ("k in 1..3", {1, 2, 3}, "not set"),
        ("k in 1..3", np.array([1j, 2, 3]), "p"),
        ("k in 1..3", np.array([1, 2, 3], dtype="timedelta64[ns]"), "p"),
        ("k in 1..3", [datetime.date(2026, 1, 5)] * 3, "2026-01-05"),
        ("k in ids", pd.Series([1, 2, 3]), "another order"),
        ("t in towns, g in goods", pd.DataFrame(np.ones((3, 2))), "unknown label '0'"),
        ("t in towns, g in goods", pd.Series(BY_TOWN), "goods"),
        ("t in hours", pd.Series([1, 2, 3], [3, 1, 2]), "number the rows"),
        ("k in ids", pd.Series([0, 1, 2], [7, 8, 9]), "unknown label '7'"),
        ("t in towns, g in goods", np.ones((2, 3)), "2 by 3 numbers"),
        ("t in towns", pd.Series({"York": 1, "Bath": 2, "Eli": 3}), "unknown label 'Eli'"),
        ("t in towns", pd.Series({"York": 1, "Bath": 2}), "'Ely' is missing"),
        ("t in towns", pd.Series([1, 2, 3], ["York", "Bath", None]), "a label is missing"),
        ("t in towns", pd.Series([1, 2, 3, 4], [*BY_TOWN, "Ely"]), "already"),
        ("t in towns", pd.Series([1, 2, np.nan], list(BY_TOWN)), "missing"),
        ("k in ids", {0: 1, "0": 2, 1: 1, 2: 1}, "twice"),
        ("t in towns", {"file": {"town": ["York"], "need": [1, 2]}}, "one length"),
        ("t in towns", object(), "not object"),
    ],
)
def test_bad_data_is_refused(domain, value, reason):
    with pytest.raises(dualsolve.ProblemError, match=reason):
        read(domain, value)


def test_a_mapping_that_holds_itself_is_refused():
    (loop := []).append(loop)
    with pytest.raises(dualsolve.ProblemError, match="nested deeper"):
        read("k in 1..3", loop)


def test_neither_library_is_imported():
    script = (
        "import sys, numpy, dualsolve\n"
        "model = {'parameters': {'a': numpy.ones(2)}, 'variables': ['x'], 'h': 'x - a[2]'}\n"
        "print(dualsolve.solve(model).status, {'pandas', 'polars'} & sys.modules.keys())"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ran.stdout == "optimal set()\n", ran.stderr
