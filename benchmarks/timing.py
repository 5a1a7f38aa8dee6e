"""Whole processes, timed, and the tables that report them."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

DUALSOLVE = str(Path(sys.executable).parent / "dualsolve")
REPEATS, REPEAT_SECONDS = 5, 6.0  # a short run is repeated, and its best time counts


@dataclass
class Timed:
    seconds: float
    megabytes: float
    output: bytes

    @property
    def result(self) -> dict:
        return json.loads(self.output)


def timed_once(command: list) -> Timed:
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdout=output, stderr=subprocess.DEVNULL)
        usage = os.wait4(child.pid, 0)[2]
        seconds = time.perf_counter() - began
        output.seek(0)
        return Timed(seconds, usage.ru_maxrss / 1024, output.read())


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
