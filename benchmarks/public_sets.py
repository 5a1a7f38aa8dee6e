"""Scores and times on the public test sets, by the scorers that are kept beside them."""

import csv
import os
import subprocess
import sys
from pathlib import Path

from overheads import BASELINE
from timing import DUALSOLVE, heading, row, timed

from dualsolve.methods.catalog import DEFAULT_METHOD, METHODS

SHORT_LIMIT = "2"  # seconds, for the ten other methods; many runs use all they are given


def score(sets: Path, scorer: str, name: str, *flags: object) -> str:
    """The scorer's last line. The lines before it, on single problems, go to standard error."""
    command = [sys.executable, "-B", sets / "tools" / scorer, sets / "sets" / name, *flags]
    environment = os.environ | {"DUALSOLVE": DUALSOLVE}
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


def other_methods(sets: Path, folder: Path, chosen: list[str] | None) -> None:
    heading(
        "Solved, of those that the method takes",
        "method",
        "CUTEst",
        "Maros-Meszaros",
        "false claims",
        "crashes",
    )
    for method in chosen or (name for name in METHODS if name != DEFAULT_METHOD):
        cells, false_claims, crashes = [], 0, 0
        for name, scorer in (("cutest", "score_nlp.py"), ("maros-meszaros", "score_qp.py")):
            flags = (
                "--method",
                method,
                "--time-limit",
                SHORT_LIMIT,
                "--jobs",
                2,
                "--csv",
                folder / "rows.csv",
            )
            score(sets, scorer, name, *flags)
            rows = list(csv.DictReader((folder / "rows.csv").read_text().splitlines()))
            taken = [r for r in rows if not r["status"].startswith(("refused", "exit 2"))]
            solved = sum(
                r.get("verdict") == "solved" or r.get("solved") == r.get("success") == "True"
                for r in taken
            )
            false_claims += sum(
                r.get("verdict") == "false claim" or bool(r.get("false_claim")) for r in rows
            )
            crashes += sum(r.get("verdict") == "crash" or r.get("crashed") == "True" for r in rows)
            cells.append(f"{solved} of {len(taken)}")
        row(method, *cells, false_claims, crashes)
