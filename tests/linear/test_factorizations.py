"""The factorizations of a KKT matrix, against dense LAPACK."""

import subprocess
import sys
import weakref

import numpy as np
import pytest
from conftest import PAPERS
from pytest import approx
from scipy import sparse

from dualsolve.core.deadline import TimeIsUp, time_limit
from dualsolve.core.sparsity import Pattern
from dualsolve.linear import factorizations, simplicial, supernodal
from dualsolve.linear.factorizations import SparseLDL
from dualsolve.linear.kkt import KKTSystem, system_for
from dualsolve.linear.simplicial import Simplicial, Wrapped
from dualsolve.linear.supernodal import Supernodal


@pytest.fixture(params=[Simplicial, Wrapped, Supernodal])
def library(request, monkeypatch):
    if request.param is Supernodal:
        pytest.importorskip("rslab")
    if request.param is Simplicial and not simplicial.has_c_routines():
        pytest.skip("qdldl exports no routines here")
    monkeypatch.setattr(factorizations, "_library_for", lambda lower: request.param(lower))
    return request.param


def random_kkt(seed, n=150, m=60):
    """The two patterns, the arguments of `factor`, and the matrix."""
    random = np.random.default_rng(seed)
    H = sparse.tril(sparse.random_array((n, n), density=0.03, rng=random))
    J = sparse.random_array((m, n), density=0.04, rng=random)
    a, d = random.uniform(-1, 3, n) + seed % 3, 10.0 ** random.uniform(-6, 0, m)
    K = sparse.block_array([[H + sparse.tril(H, -1).T, J.T], [J, None]]).toarray()
    (hessian, h), (jacobian, j) = Pattern.of(H), Pattern.of(J)
    return (hessian, jacobian), (h, a, j, d), K + np.diag(np.r_[a, -d])


def solves(system, K):
    b = np.cos(np.arange(len(K)))
    found = np.concatenate(system.solve(b[: system.n], b[system.n :]))
    return found == approx(np.linalg.solve(K, b), rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("seed", range(9))
def test_inertia_and_solution(library, seed):
    patterns, values, K = random_kkt(seed)
    system = KKTSystem(*patterns)
    system.factor(*values)
    assert system.factors.negative_pivots() == (np.linalg.eigvalsh(K) < 0).sum()
    assert solves(system, K) and isinstance(system.factors, SparseLDL)


@pytest.mark.parametrize(
    ("entries", "negatives"),
    [
        ([1, 1, 1], -1),
        ([0, 1, 0], -1),
        ([np.nan, 1, 1], -1),
        ([1, np.inf, 1], -1),
        ([0, 1, -1e-200], 1),
        ([1, 1, 1 - 1e-15], 1),
        ([1, 1, 1 + 1e-15], 0),
    ],
)
def test_a_bad_pivot_is_never_made_good(library, entries, negatives):
    factors = library(Pattern.of(np.tri(2, k=-1))[0])
    factors.factor(np.array([1.0, 2.0, 2.0]))
    factors.factor(np.array(entries, dtype=float))
    assert factors.negative_pivots() == negatives


def test_a_matrix_that_rslab_refuses_goes_to_qdldl(monkeypatch):
    pytest.importorskip("rslab")
    monkeypatch.setattr(Supernodal, "_scalings", lambda *_: [])
    monkeypatch.setattr(factorizations, "_library_for", lambda lower: Supernodal(lower))
    test_inertia_and_solution(Supernodal, 0)


def test_the_time_limit_interrupts_rslab():
    pytest.importorskip("rslab")
    links, entries = Pattern.of(np.tri(1500, k=-1))
    factors, entries = Supernodal(links), np.r_[entries, np.full(1500, 2.0)]
    with pytest.raises(TimeIsUp), time_limit(0):
        factors.factor(entries)


def library_for_grid(*sides):
    matrix = sparse.eye_array(1)
    for side in sides:
        matrix = sparse.csr_array(sparse.kronsum(matrix, sparse.eye_array(side, k=-1)))
    return SparseLDL(Pattern.of(matrix)[0], Pattern.of(matrix[:0])[0]).library


@pytest.mark.parametrize(
    ("sides", "wanted"),
    [
        ((30_000,), Simplicial | Wrapped),
        ((5, 4000), Simplicial | Wrapped),
        ((40, 40), Simplicial | Wrapped),
        ((16, 16, 16), Supernodal),
        ((22, 22, 22), Supernodal),
    ],
)
def test_the_fill_chooses_the_library(sides, wanted, monkeypatch):
    pytest.importorskip("rslab")
    assert isinstance(library_for_grid(*sides), wanted)
    monkeypatch.setattr(factorizations, "has_c_routines", lambda: False)
    assert isinstance(library_for_grid(*sides), Supernodal if wanted is Supernodal else Wrapped)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the stand-ins may be needed")
def test_a_light_run_imports_neither_rslab_nor_scipy(write):
    banded = """
        variables: {"x[1..500]": {lower: 0}}
        minimize: sum(exp(x[i]) + (x[i] - x[i+1] - 1)^2 for i in 1..499)
    """
    code = (
        "import sys, dualsolve; assert dualsolve.solve(sys.argv[1]).status == 'optimal';"
        "assert not {'rslab', 'scipy', 'scipy.sparse'} & set(sys.modules)"
    )
    for file in (PAPERS / "luenberger-ye-14-5.yaml", write(banded)):
        subprocess.run([sys.executable, "-c", code, file], check=True)


@pytest.mark.parametrize("seed", range(10))
def test_repeated_rows_and_idle_columns_are_solved_through(library, seed):
    """As at the end of a degenerate linear program, where pivots cancel to the last digit."""
    random, n, m = np.random.default_rng(seed), 500, 150
    J = sparse.random_array(
        (m, n), density=0.01, rng=random, data_sampler=lambda size: np.ones(size)
    )
    J = sparse.vstack([J + sparse.eye_array(m, n)] * 2, "csr")
    a, d = np.where(np.arange(n) < m, 1e-9, 1e3), np.full(2 * m, 1e-14)
    (jacobian, j), x = Pattern.of(J), random.normal(size=n)
    system = KKTSystem(Pattern.of(np.zeros((n, n)))[0], jacobian)
    system.factor(np.zeros(0), a, j, d)
    dx, dy = system.solve(a * x, J @ x)
    assert J @ dx == approx(J @ x, abs=1e-6)
    assert a * dx + J.T @ dy == approx(a * x, rel=1e-6, abs=1e-5)


@pytest.mark.parametrize(("setting", "threads"), [("", 1), ("3", 3), ("0", 1), ("many", 1)])
def test_threads_follow_blas(setting, threads, monkeypatch):
    for name in supernodal.BLAS_THREADS:
        monkeypatch.setenv(name, setting)
    assert supernodal._threads() == threads


class Patterns:
    """All that `system_for` asks of a problem's functions."""

    def __init__(self, hessian, jacobian):
        self.hessian, self.jacobian = hessian, jacobian


def test_systems_share_an_analysis_but_not_their_factors(library):
    patterns, values, K = random_kkt(0)
    first, second = (system_for(Patterns(*patterns)) for _ in range(2))
    first.factor(*values)
    second.factor(*(2 * each for each in values))
    assert solves(second, 2 * K) and first.factors.library is second.factors.library
    assert solves(first, K) and solves(second, 2 * K)


def test_a_solve_leaves_nothing_to_the_next(library):
    patterns, values, K = random_kkt(1)

    def solution():
        system = system_for(Patterns(*patterns))
        system.factor(*values)
        return np.concatenate(system.solve(K[0, : system.n], K[1, system.n :]))

    before, other = solution(), system_for(Patterns(*patterns))
    other.factor(*(0 * each for each in values))
    assert other.loosen()
    other.solve(np.ones(other.n), np.ones(other.m))
    assert isinstance(other.factors, factorizations.Dense)
    assert (solution() == before).all()


@pytest.mark.parametrize("band", [0, -1])
def test_an_analysis_goes_with_its_pattern(band):
    functions = Patterns(Pattern.of(np.eye(200, k=band))[0], Pattern.of(np.ones((1, 200)))[0])
    system_for(functions)
    pattern = weakref.ref(functions.hessian)
    del functions
    assert pattern() is None
