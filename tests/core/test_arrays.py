"""The quick reductions and the compiled loops, against plain numpy."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from dualsolve.core import arrays, loops, sparsity
from dualsolve.core.records import record, value_record
from dualsolve.core.sparsity import Pattern, Scatter

LENGTHS = [0, 1, 7, 300, arrays.SHORT, arrays.SHORT + 1]


@pytest.mark.parametrize("n", LENGTHS)
@pytest.mark.parametrize("stride", [1, 3])
def test_reductions_agree_with_numpy(n, stride):
    a, b = np.random.default_rng(n).normal(size=(2, n * stride))[:, ::stride]
    kept = a.copy()
    a.setflags(write=False)
    assert arrays.max_norm(a) == np.abs(a).max(initial=0)
    assert arrays.total(a) == approx(math.fsum(a), abs=1e-10)
    assert arrays.sum_norm(a) == approx(math.fsum(np.abs(a)))
    assert arrays.dot(a, b) == approx(math.fsum(a * b), abs=1e-10)
    for length in (1.0, -0.3):
        assert arrays.stepped(a, length, b) == approx(a + length * b, abs=1e-14)
    assert arrays.all_finite(a) and (a == kept).all()


@pytest.mark.parametrize("n", LENGTHS[1:])
@pytest.mark.parametrize("odd", [math.nan, math.inf, -math.inf])
def test_what_is_not_finite_shows_wherever_it_stands(n, odd):
    for place in {0, n // 2, n - 1}:
        values = -np.ones(n)
        values[place] = odd
        assert not arrays.all_finite(values)
        assert arrays.max_norm(values) == approx(abs(odd), nan_ok=True)
        assert (arrays.finite_sizes(values) == (np.arange(n) != place)).all()


def test_huge_values_are_finite_though_their_sum_is_not():
    values = np.array([1e308, -1.5e308, 1e308])
    assert arrays.all_finite(values) and arrays.max_norm(values) == 1.5e308


def test_vectors_of_two_lengths_have_no_product():
    for one, other in ((2, 3), (3, 2)):
        with pytest.raises(ValueError):
            arrays.dot(np.ones(one), np.ones(other))
        with pytest.raises(ValueError):
            arrays.stepped(np.ones(one), 0.5, np.ones(other))


@pytest.mark.parametrize("n", [0, 1, 3])
def test_some_and_every(n):
    for bits in range(2**n):
        mask = (bits >> np.arange(n)) % 2 == 1
        assert (arrays.some(mask), arrays.every(mask)) == (mask.any(), mask.all())


@pytest.mark.parametrize("is_compiled", [True, False])
@pytest.mark.parametrize("density", [0.02, 0.5, 1.0])
def test_products_agree_with_a_dense_matrix(is_compiled, density, monkeypatch):
    if not is_compiled:
        monkeypatch.setattr(sparsity, "add_by_entries", loops._plain_scatter)
        monkeypatch.setattr(sparsity, "add_by_rows", loops._plain_rows)
    random = np.random.default_rng(0)
    A = random.normal(size=(90, 200)) * (random.random((90, 200)) < density)
    (pattern, entries), x, y = Pattern.of(A), random.normal(size=200), random.normal(size=90)
    assert pattern.times(entries, x) == approx(A @ x)
    assert pattern.transposed_times(entries, y, x.copy()) == approx(x + A.T @ y)
    assert Scatter(pattern.rows, pattern.columns).add(entries, x, y.copy()) == approx(y + A @ x)


@pytest.mark.parametrize("is_compiled", [True, False])
def test_brent_finds_the_last_digits(is_compiled, monkeypatch):
    if not is_compiled:
        monkeypatch.setattr(loops, "_has_compiled_brent", lambda: False)
    assert loops.brent(lambda x: x * x - 2, 0, 3, 100) == approx(math.sqrt(2), rel=1e-15)


def test_only_value_records_are_equal_by_their_fields():
    for kind, is_equal in ((record, False), (value_record, True)):

        @kind
        class Span:
            low: int
            high: int = 9

        assert (Span(1) == replace(Span(2), low=1)) == is_equal and Span(1) != Span(2)
        assert len({Span(1), Span(1)}) == 2 - is_equal
        assert repr(Span(1)).endswith("Span(low=1, high=9)")
