"""MPS, QPS and LP files, and sparse data in YAML."""

import gzip
import subprocess
import sys

import numpy as np
import pytest
from conftest import cli, report
from pytest import approx
from scipy import io, sparse

# Each variable is alone in its row or bound, so the answer can be read off.
MPS = """NAME demo
OBJSENSE
    MAX
ROWS
 N profit
 L ...1
 G 2
 E =e+
 E a[1]
COLUMNS
 1 profit -1 ...1 1
 x.y profit 2 2 1
 $c profit 3 =e+ 1
 d profit -4 a[1] 1
 up profit 1
 lo profit -1
 fx profit 1
 mi profit 1
RHS
 rhs ...1 5 2 1
 rhs =e+ 2 a[1] -3
 rhs profit -100
RANGES
 rng ...1 2 2 3
 rng =e+ 1 a[1] -1
BOUNDS
 FR b d
 UP b up 7
 LO b lo -2
 PL b lo
 FX b fx 1.5
 MI b mi
 UP b mi -6
ENDATA
"""
QPS = """NAME q
ROWS
 N f
 G least
COLUMNS
 a f 1 least 1
 b f 1 least 1
RHS
 r least 1
{}
ENDATA
"""
LP = "Minimize\n f: a + b + [ 4 a^2 + 2 a*b + 2 b^2 ]/2\nSubject To\n least: a + b >= 1\nEnd\n"


@pytest.mark.parametrize(
    ("name", "content"),
    [("m.mps", MPS.encode()), ("M.MPS.GZ", gzip.compress(MPS.encode(), mtime=0)), ("m.mps", MPS.replace("\n", "\r\n").encode("utf-8-sig"))],
)  # fmt: skip
def test_ranges_bounds_sense_and_constant(name, content, write):
    result = report("run", write(content, name))
    expected = {"1": 3, "x.y": 4, "$c": 3, "d": -4, "up": 7, "lo": -2, "fx": 1.5, "mi": -6}
    assert result["variables"] == approx(expected, abs=1e-6)
    assert result["objective"] == approx(100 - 3 + 8 + 9 + 16 + 7 + 2 + 1.5 - 6)
    assert result["multipliers"] == approx({"...1": -1, "2": 2, "=e+": 3, "a[1]": -4})


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("q.qps", QPS.format("QUADOBJ\n a a 4\n a b 1\n b b 2")),
        ("q.qps", QPS.format("QMATRIX\n a a 4\n a b 1\n b a 1\n b b 2")),
        ("q.lp", LP),
    ],
)
@pytest.mark.parametrize("method", ["multipliers", "sor", "admm", "dual-ascent", "kelley"])
def test_a_quadratic_objective(name, text, method, write):
    result = report("run", write(text, name), "--method", method)
    assert result["variables"] == approx({"a": 0.25, "b": 0.75}, abs=1e-6)
    assert result["multipliers"] == approx({"least": -2.75}, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("i.lp", "Maximize\n 5 a + 4 b\nSubject To\n c: 2 a + 2 b <= 3\nBinary\n a b\nEnd\n"),
        (
            "i.mps",
            "NAME i\nOBJSENSE\n MAX\nROWS\n N f\n L c\nCOLUMNS\n m 'MARKER' 'INTORG'\n a f 5 c 2\n"
            " m 'MARKER' 'INTEND'\n b f 4 c 2\nRHS\n r c 3\nBOUNDS\n UP s a 1\n BV s b\nENDATA\n",
        ),
    ],
)
def test_integers(name, text, write):
    assert "a, b" in cli("run", write(text, name), "--method", "multipliers").stderr
    result = report("run", write(text, name), "--method", "dual-cutting-plane")
    assert (result["objective"], result["dual_bound"]) == approx((5, 7))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        (
            "m.mps",
            MPS.replace("up profit", "up proft"),
            "m.mps:15: proft: no such name under ROWS; did you mean 'profit'?",
        ),
        ("m.mps", MPS.replace("up profit 1", "up profit 1\n up profit 2"), "duplicate"),
        ("m.mps", MPS.replace("UP b up 7", "UP b up 7\n LO b up 8"), "lower (8)"),
        ("m.mps", MPS.replace("UP b up 7", "SC b up 7"), "semi-continuous"),
        ("m.mps", MPS.replace("FR b d", "FR b dd"), "dd"),
        ("m.mps", MPS[:200], "m.mps"),
        ("m.mps", "", "m.mps"),
        ("m.mps.gz", gzip.compress(MPS.encode(), mtime=0)[:50], "damaged gzip"),
        ("q.lp", LP.replace(">= 1", ">= >= 1"), "q.lp"),
    ],
)
def test_nothing_is_skipped_silently(name, text, words, write):
    ran = cli("run", write(text, name))
    assert (ran.exit_code, ran.stdout) == (2, "") and words in ran.stderr


def test_sympy_is_not_needed(write):
    code = f"import sys, dualsolve; dualsolve.solve({str(write(LP, 'q.lp'))!r}); sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("suffix", ["npz", "mtx"])
def test_sparse_data_stays_sparse(suffix, solved, tmp_path):
    n = 100_000  # dense, it would be far past the limit
    matrix = sparse.diags_array([2 * np.ones(n), np.ones(n - 1)], offsets=[0, 1]).tocsr()
    if suffix == "npz":
        sparse.save_npz(tmp_path / "A.npz", matrix)
    else:
        io.mmwrite(tmp_path / "A.mtx", matrix)
    result = solved(f"""
        parameters: {{n: {n}, A: {{file: A.{suffix}}}}}
        variables: ['x[n]', 'y[n]']
        minimize: sum(y[i]*sum(A[i, j]*y[j] for j in 1..n) for i in 1..n) - A[1, 1]*y[1]
        h:
          row[j in 1..n]: sum(A[i, j]*(x[i] - 1) for i in 1..n)
    """)
    assert np.abs(np.array(result["variables"]["x"]) - 1).max() < 1e-7
    y = np.array(result["variables"]["y"])
    assert np.abs((matrix + matrix.T) @ y - 2 * (np.arange(n) == 0)).max() < 1e-7
