"""Start-up, compiling, a batch, and the cost of a sweep of SOR."""

import subprocess
import sys
import time
import timeit
from pathlib import Path

import numpy as np
from scipy import sparse
from timing import DUALSOLVE, heading, row, timed, timed_once

import dualsolve
from dualsolve.methods.catalog import SorOptions
from dualsolve.methods.sor.penalty import Penalty, Program

SMALL = Path(__file__).parent.parent / "problems" / "examples" / "box.yaml"
BASELINE = [sys.executable, "-c", "import numpy, scipy.sparse"]
MILLION = 1_000_000
FILES, JOBS = 200, 2
SPARSE_PROGRAM = """
parameters: {n: 1000000, m: n/2, C: {file: C.npz}, A: {file: A.npz}}
variables:
  x[n]: {lower: 0}
minimize: sum(x[i]*C[i, j]*x[j] for i in 1..n, j in 1..n)/2 - sum(sin(i)*x[i] for i in 1..n)
subject_to:
  pair[k in 1..m]: sum(A[k, j]*x[j] for j in 1..n) <= 0.2
"""


def start_up(folder: Path) -> None:
    heading("Start-up and compiling", "work", "s", "against", "ratio")
    load = f"import dualsolve; dualsolve.load({str(folder / 'chain.yaml')!r}, {{'n': {MILLION}}})"
    commands = {
        "a two-variable problem": [DUALSOLVE, "run", SMALL],
        "`--help`": [DUALSOLVE, "--help"],
        "`methods`": [DUALSOLVE, "methods"],
    }
    timed_once(commands["a two-variable problem"])  # the first run fills the cache
    baseline, large, *runs = timed(BASELINE, [sys.executable, "-c", load], *commands.values())
    for name, run in zip(commands, runs, strict=True):
        row(
            name,
            f"{run.seconds:.3f}",
            "importing numpy and scipy.sparse",
            f"{run.seconds / baseline.seconds:.2f}",
        )
    ratio = large.seconds / runs[0].seconds
    row(
        "compiling a million variables",
        f"{large.seconds:.3f}",
        "the two-variable run",
        f"{ratio:.2f}",
    )


def batch(folder: Path) -> None:
    (many := folder / "many").mkdir()
    for k in range(FILES):
        (many / f"box{k}.yaml").write_text(SMALL.read_text().replace("<= 12", f"<= {12 + k}"))
    seconds = []
    for line in (f'ls | xargs -n1 -P{JOBS} "$0" run', f'"$0" batch . --jobs {JOBS}'):
        began = time.perf_counter()
        subprocess.run(["sh", "-c", line, DUALSOLVE], cwd=many, capture_output=True, check=True)
        seconds.append(time.perf_counter() - began)
    heading(f"{FILES} small files, {JOBS} jobs", "shell loop, s", "batch, s", "ratio")
    row(*(f"{figure:.2f}" for figure in (*seconds, seconds[1] / seconds[0])))


def sweeps(folder: Path) -> None:
    ones = np.ones(MILLION)
    C = sparse.diags_array([-ones[1:], 4 * ones, -ones[1:]], offsets=[-1, 0, 1], format="csr")
    A = sparse.kron(sparse.eye_array(MILLION // 2), [[1.0, 2.0]], format="csr")
    sparse.save_npz(folder / "C.npz", C)
    sparse.save_npz(folder / "A.npz", A)
    (path := folder / "program.yaml").write_text(SPARSE_PROGRAM)
    run = timed_once([DUALSOLVE, "run", path, "--method", "sor", "--format", "json"])

    program = Program(dualsolve.load(path))
    C, A, phi = program.C, program.A, Penalty(program, 0.0, SorOptions(gamma=1.0))
    x, u, r = np.zeros(MILLION), np.zeros(A.shape[0]), program.d.copy()
    sweep = np.median(timeit.repeat(lambda: phi.sweep(x, u, r), number=1, repeat=21))
    products = np.median(timeit.repeat(lambda: (C @ x, A @ x, A.T @ u), number=1, repeat=21))
    heading(
        "SOR on a million variables",
        "status",
        "sweeps",
        "s",
        "MB",
        "a sweep over the three products",
    )
    result = run.result
    row(
        result["status"],
        sum(each["steps"] for each in result["history"]),
        f"{run.seconds:.1f}",
        f"{run.megabytes:.0f}",
        f"{sweep / products:.1f}",
    )
