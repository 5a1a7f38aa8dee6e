"""A big M, a large integer and a large offset are exact, and so excuse nothing.

The right values are worked out here in integers or fractions, by trying every choice.
"""

import itertools
import random
from fractions import Fraction

import pytest
from pytest import approx

import dualsolve

EPOCH = 1_700_000_000  # a Unix time
BINARY = {"binary": True}


def assert_true(result, least, must_close=True):
    """No claim is false; and unless the numbers are beyond floating point, the gap is closed."""
    if least is None:
        assert result.objective is None
        assert result.status == "infeasible" or not must_close, result.message
        return
    slack = 1e-7 * abs(least)
    assert result.status != "infeasible", result.message
    assert result.objective is None or result.objective >= least - slack
    assert result.dual_bound is None or result.dual_bound <= least + slack
    assert result.status == "optimal" or not must_close, result.message
    assert result.status != "optimal" or result.objective == approx(least, rel=2e-6)


BRIDGES = {
    "as people write it": "load <= 26.3 + {M}*(1 - short)",
    "turned round": "26.3 - load >= {M}*(short - 1)",
    "multiplied out": "load + {M}*short <= 26.25 + {M}",
    "in other units": "1e-9*load <= 1e-9*(26.3 + {M}*(1 - short))",
    "curved": "load^2 <= 26.3^2 + {M}*(1 - short)",
    "with two switches": "load <= 26.3 + {M}*(2 - short - dry)",
}


@pytest.mark.parametrize("M", [1e6, 1e9, 1e12, 1e15, 1e20])
@pytest.mark.parametrize("form", BRIDGES)
def test_a_big_m_excuses_no_load(form, M):
    if form == "multiplied out" and M > 1e15:
        pytest.skip("the limit as written is then M itself")
    problem = {
        "variables": {"load": {"lower": 0, "upper": 26.5}, "short": BINARY, "dry": BINARY},
        "minimize": "-40*load - 500*short - 100*dry",
        "subject_to": [BRIDGES[form].format(M=M)],
    }
    limit = 26.25 if form == "multiplied out" else 26.3
    assert_true(dualsolve.solve(problem, gap=1e-6), -40 * limit - 600, must_close=M <= 1e9)


@pytest.mark.parametrize("unit", [1, 1e-9, 1e6])
@pytest.mark.parametrize("size", [10**6, 10**8, 10**12])
def test_a_budget_is_not_overspent_by_one(size, unit):
    costs, gains = [2 * size, 3 * size + 1, size * 3 // 2, size * 6 // 5], [50, 72, 30, 21]
    spent = " + ".join(f"{cost * unit!r}*fund[{k}]" for k, cost in enumerate(costs, 1))
    problem = {
        "parameters": {"gain": gains},
        "variables": {"fund[1..4]": BINARY},
        "minimize": "-sum(gain[i]*fund[i] for i in 1..4)",
        "subject_to": [f"{spent} <= {5 * size * unit!r}"],
    }
    assert_true(dualsolve.solve(problem), -102)


def test_rounding_in_the_data_rules_out_no_exact_fit():
    problem = {
        "variables": {"a": BINARY, "b": BINARY, "x[1..60]": BINARY},
        "minimize": "-a - b - sum(x)",
        "subject_to": ["0.1*a + 0.2*b <= 0.3", "sum(0.1*x[i] for i in 1..60) <= 6"],
    }
    assert_true(dualsolve.solve(problem), -62)


def schedule(seed, machines, integer):
    """Jobs with release times, one at a time on each machine, for the least weighted waiting."""
    r = random.Random(seed)
    zero, M = r.choice([0, EPOCH]), r.choice([1e6, 1e9, 1e10, 1e12])
    count = 4 if machines > 1 else 2
    p, w, release = ([r.randint(1, 9) for _ in range(count)] for _ in range(3))

    def waiting(order):
        now = total = 0
        for j in order:
            now = max(now, release[j])
            total, now = total + w[j] * now, now + p[j]
        return total

    pairs = f"k in 1..{machines}, i in 1..{count}, j in 1..{count} if i < j"
    problem = {
        "parameters": {"p": p, "w": w, "release": release, "zero": zero, "M": M},
        "variables": {
            f"s[1..{machines}, 1..{count}]": {
                "lower": zero,
                "upper": zero + 50,
                "integer": integer,
            },
            f"y[{pairs}]": BINARY,
            f"spare[1..{machines}, 1..3]": BINARY,
        },
        "minimize": f"sum(w[j]*(s[k, j] - zero) for k in 1..{machines}, j in 1..{count})",
        "subject_to": {
            f"ready[k in 1..{machines}, j in 1..{count}]": "s[k, j] >= zero + release[j]",
            f"before[{pairs}]": "s[k, i] + p[i] <= s[k, j] + M*(1 - y[k, i, j])",
            f"after[{pairs}]": "s[k, j] + p[j] <= s[k, i] + M*y[k, i, j]",
            f"tie[k in 1..{machines}]": "sum(spare[k, i] for i in 1..3) >= y[k, 1, 2]",
            "link": "sum(spare) <= 100",
        },
    }
    return problem, machines * min(map(waiting, itertools.permutations(range(count))))


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("machines", [1, 3])
def test_schedules_with_big_m_and_unix_times(machines, integer):
    closed = 0
    for seed in range(6):
        problem, least = schedule(seed, machines, integer)
        result = dualsolve.solve(problem, gap=1e-4, max_iter=60)
        assert result.status != "infeasible", (seed, result.message)
        assert result.objective is None or result.objective >= least * (1 - 1e-6), seed
        assert result.dual_bound is None or result.dual_bound <= least * (1 + 1e-9), seed
        assert result.status != "optimal" or result.objective <= least * (1 + 1e-4), seed
        closed += result.status == "optimal"
    assert closed >= 4


@pytest.mark.parametrize("seed", range(8))
def test_blocks_for_highs_with_entries_of_very_different_sizes(seed):
    """Nine binaries are too many to enumerate. One switches a load, and two are very large."""
    r = random.Random(seed)
    M, big = 10 ** r.randint(6, 13), 10 ** r.randint(6, 11)
    gain, use = ([r.randint(1, 20) for _ in range(9)] for _ in range(2))
    use[7], use[8] = big, big + r.randint(1, 9)
    room, least = big + r.randint(10, 40), 0
    for bits in itertools.product((0, 1), repeat=9):
        if sum(u * b for u, b in zip(use, bits, strict=True)) <= room:
            load = Fraction(23, 10) if bits[0] else 5
            least = min(least, -load - sum(g * b for g, b in zip(gain, bits, strict=True)))
    problem = {
        "parameters": {"gain": gain, "use": use},
        "variables": {"u[1..2, 1..9]": BINARY, "x[1..2]": {"lower": 0, "upper": 5}},
        "minimize": "-sum(x) - sum(gain[i]*u[k, i] for k in 1..2, i in 1..9)",
        "subject_to": {
            "room[k in 1..2]": f"sum(use[i]*u[k, i] for i in 1..9) <= {room}",
            "off[k in 1..2]": f"x[k] <= 2.3 + {M}*(1 - u[k, 1])",
            "link": "sum(u) <= 18",
        },
    }
    result = dualsolve.solve(problem, gap=1e-6, max_iter=20)
    assert result.dual_bound is not None
    assert_true(result, 2 * float(least), must_close=big <= 1e6)


@pytest.mark.parametrize("zero", [10**8, EPOCH, 1000 * EPOCH])
@pytest.mark.parametrize("gap", [None, 1e-4])
class TestOffsets:
    def times(self, zero, *rows, **attributes):
        variable = {"lower": zero, "upper": zero + 50} | attributes
        return {"variables": {"a": variable, "b": variable}, "subject_to": list(rows)}

    def test_a_start_that_is_one_too_early_is_not_feasible(self, zero, gap):
        for attributes in ({}, {"upper": "inf"}, {"integer": True}):
            problem = self.times(zero, "b - a >= 1", start=zero, **attributes)
            result = dualsolve.solve(problem, gap=gap)
            assert result.status == "optimal", result.message
            assert result.variables["b"] - result.variables["a"] >= 0.9

    def test_a_window_that_is_too_short_has_no_answer(self, zero, gap):
        for rows in (["b - a >= 60"], ["b >= a", f"a >= {zero + 30}", f"b <= {zero + 20}"]):
            problem = self.times(zero, *rows) | {"minimize": "b"}
            assert dualsolve.solve(problem, gap=gap, max_iter=60).status != "optimal"

    def test_a_duration_that_is_a_variable_counts(self, zero, gap):
        problem = self.times(zero, "b - a >= d", start=zero, lower="-inf", upper="inf")
        problem["variables"]["d"] = {"lower": 5, "upper": 9, "start": 5}
        result = dualsolve.solve(problem, gap=gap, max_iter=60)
        if result.status == "optimal" or gap is None:
            assert result.variables["b"] - result.variables["a"] >= 4.9


@pytest.mark.parametrize(
    ("bounds", "least", "most"),
    [
        ("lower: 0, upper: 0.7/0.1", 0, 7),
        ("lower: 3*0.1/0.1, upper: 9", 3, 9),
        ("lower: -0.7/0.1, upper: -0.6/0.2", -7, -3),
        ("lower: 7, upper: 0.7/0.1", 7, 7),
        ("lower: 0, upper: (10000.3 - 10000)/0.1", 0, 3),
        ("lower: 0.1 + 0.2 - 0.3, upper: 4.35*100", 0, 435),
        ("lower: 1.000001, upper: 6.999999", 2, 6),
        ("lower: 1e11 + 0.5, upper: 1e11 + 2.5", 10**11 + 1, 10**11 + 2),
    ],
)
def test_an_integer_keeps_a_bound_that_rounding_has_moved(bounds, least, most, solved):
    for sense, end in (("minimize", least), ("maximize", most)):
        result = solved(f"variables:\n  n: {{integer: true, {bounds}}}\n{sense}: n")
        assert result["variables"]["n"] == end


def test_so_it_does_in_a_matrix_file(write):
    text = "max\n obj: n\nst\n c: n >= 0\nbounds\n n <= 6.999999999999999\ngeneral\n n\nend\n"
    assert dualsolve.solve(write(text, "cut.lp")).objective == 7
