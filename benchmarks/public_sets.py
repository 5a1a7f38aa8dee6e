"""Scores and times on the public test sets, by the scorers that are kept beside them."""

import os
import subprocess
import sys
from pathlib import Path

from overheads import BASELINE
from timing import DUALSOLVE, heading, row, timed


def score(sets: Path, scorer: str, name: str, *flags: object, ours: str = DUALSOLVE) -> str:
    """The scorer's last line. The lines before it, on single problems, go to standard error."""
    command = [sys.executable, "-B", sets / "tools" / scorer, sets / "sets" / name, *flags]
    environment = os.environ | {"DUALSOLVE": ours}
    printed = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, env=environment
    )
    *faults, last = printed.stdout.splitlines() or [printed.stderr]
    print(*faults, sep="\n", file=sys.stderr)
    return last


def against_peers(sets: Path) -> None:
    heading("Public test sets", "set", "solver", "score")
    for name, scorer, solvers in (
        ("cutest", "score_nlp.py", ("dualsolve", "ipopt")),
        ("maros-meszaros", "score_qp.py", ("dualsolve", "piqp", "qpalm")),
        ("netlib", "score_qp.py", ("dualsolve",)),
    ):
        for solver in solvers:
            limit = ("--time-limit", 30) if name == "netlib" else ()
            row(name, solver, score(sets, scorer, name, "--solver", solver, "--jobs", 1, *limit))
    row("cutest, in random units", "dualsolve", score(sets, "score_units.py", "cutest"))
    for name in ("nist", "netlib-infeasible", "faults", "pitfalls"):
        row(name, "dualsolve", score(sets, "score_cases.py", name))


def real_models(sets: Path) -> None:
    """Each scorer runs Ipopt too, with the same threads, and gives the ratio."""
    heading("Real models, against CasADi with Ipopt", "set", "score")
    row("power-flow", score(sets, "score_power.py", "power-flow"))
    row("globallib", score(sets, "score_models.py", "globallib", "--jobs", 1))


def compiling(sets: Path) -> None:
    heading(
        "Compiling the largest CUTEst files", "file", "s", "over importing numpy and scipy.sparse"
    )
    files = sorted(
        (sets / "sets" / "cutest").glob("*.yaml"), key=lambda file: -file.stat().st_size
    )[:5]
    loads = (
        [sys.executable, "-c", f"import dualsolve; dualsolve.load({str(file)!r})"] for file in files
    )
    baseline, *runs = timed(BASELINE, *loads)
    for file, run in zip(files, runs, strict=True):
        row(file.stem, f"{run.seconds:.2f}", f"{run.seconds / baseline.seconds:.2f}")
