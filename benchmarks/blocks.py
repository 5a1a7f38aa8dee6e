"""Global bounds by decomposition: against SCIP, at ten times the size, and on two cores."""

import csv
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import DUALSOLVE, heading, row, timed

GROWING = ("valves", "campaigns", "switching", "offers")
LARGE_COMMITMENT = 1000
LOTS = Path(__file__).parent / "models" / "lots.yaml"  # HiGHS has to branch in most of its blocks


def _cases(sets: Path) -> dict[str, dict[str, str]]:
    lines = (sets / "sets" / "blocks" / "reference.csv").read_text().splitlines()
    return {case["model"]: case for case in csv.DictReader(lines)}


def _command(sets: Path, case: dict) -> list:
    model = sets / "sets" / "blocks" / f"{case['model']}.yaml"
    given = f"--set=n={case['n']}", f"--gap={case['gap']}"
    return [DUALSOLVE, "run", model, *given, "--format=json"]


def against_scip(sets: Path) -> None:
    """The scorer's own lines. It checks each point, and gives SCIP the same gap and 60 s."""
    cases = _cases(sets)
    larger = cases["commitment"] | {"n": LARGE_COMMITMENT}
    # No best value is known at that size, so our own point stands in to check the bound.
    larger["best"] = timed(_command(sets, larger))[0].result["objective"]
    print("\n## Against SCIP\n", flush=True)
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
        writer = csv.DictWriter(file, list(larger))
        writer.writeheader()
        writer.writerows([*cases.values(), larger])
        file.flush()
        scorer = [sys.executable, "-B", sets / "tools" / "score_blocks.py"]
        command = [*scorer, "--scip", "--reference", file.name]
        subprocess.run(command, env=os.environ | {"DUALSOLVE": DUALSOLVE}, check=False)


def growth(sets: Path) -> None:
    heading("Ten times the blocks", "model", "n, s", "10n, s", "ratio", "status")
    for case in map(_cases(sets).get, GROWING):
        small, large = timed(*(_command(sets, case | {"n": k * int(case["n"])}) for k in (1, 10)))
        times = (f"{t:.1f}" for t in (small.seconds, large.seconds, large.seconds / small.seconds))
        row(case["model"], *times, large.result["status"])


def two_jobs(sets: Path) -> None:
    """The ceiling is what two separate runs at once gain, as cores may not be independent."""
    heading("Two cores", "model", "one job, s", "two, s", "speed-up", "ceiling", "status")
    commitment = _command(sets, _cases(sets)["commitment"] | {"n": LARGE_COMMITMENT})
    lots = [DUALSOLVE, "run", LOTS, "--gap=1e-2", "--format=json"]
    for name, command in ((f"commitment, n = {LARGE_COMMITMENT}", commitment), ("lots", lots)):
        twice = ["sh", "-c", '"$@" & "$@"; wait', "sh", *command]
        one, two, both = timed(command, [*command, "--jobs=2"], twice)
        ratios = one.seconds / two.seconds, 2 * one.seconds / both.seconds
        times = (f"{t:.2f}" for t in (one.seconds, two.seconds, *ratios))
        row(name, *times, f"{one.result['status']}, {two.result['status']}")
