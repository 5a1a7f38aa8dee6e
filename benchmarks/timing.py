"""Whole processes, timed, and the tables that report them."""

import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

DUALSOLVE = str(Path(sys.executable).parent / "dualsolve")
REPEATS, REPEAT_SECONDS = 5, 6.0  # a short run is repeated, and its best time counts

# A child's peak memory starts at its parent's, so a small process stands between.
LAUNCHER = """
import os, subprocess, sys, time
began = time.perf_counter()
usage = os.wait4(subprocess.Popen(sys.argv[1:], stderr=subprocess.DEVNULL).pid, 0)[2]
print(time.perf_counter() - began, usage.ru_maxrss, file=sys.stderr)
"""


@dataclass
class Timed:
    seconds: float
    megabytes: float
    output: bytes

    @property
    def result(self) -> dict:
        return json.loads(self.output)


def timed_once(command: list) -> Timed:
    launch = [sys.executable, "-S", "-c", LAUNCHER, *map(str, command)]
    with tempfile.TemporaryFile() as output:
        printed = subprocess.run(launch, stdout=output, stderr=subprocess.PIPE).stderr
        seconds, kilobytes = map(float, printed.split())
        output.seek(0)
        return Timed(seconds, kilobytes / 1024, output.read())


def timed(*commands: list) -> list[Timed]:
    """The commands take turns, so that a slow spell of the machine falls on them alike."""
    runs: list[list[Timed]] = [[] for _ in commands]
    for _ in range(REPEATS):
        for command, earlier in zip(commands, runs, strict=True):
            if sum(run.seconds for run in earlier) < REPEAT_SECONDS:
                earlier.append(timed_once(command))
    return [min(each, key=lambda run: run.seconds) for each in runs]


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    row(":--", *["--:"] * (len(columns) - 1))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
