"""Prints the tables of docs/benchmarks.md. Run it with nothing else running."""

import argparse
import compileall
import tempfile
from collections.abc import Callable
from pathlib import Path

import blocks
import guests
import labels
import other_methods
import overheads
import public_sets
import race

import dualsolve

PARTS: dict[str, Callable[[Path], None]] = {
    "race": race.against_ipopt,
    "growth": race.growth,
    "start-up": overheads.start_up,
    "choices": other_methods.against_the_default,
    "sor": overheads.sweeps,
    "batch": overheads.batch,
    "pyomo": guests.pyomo_models,
    "loop": lambda _: guests.control_loop(),
    "labels": labels.compiling,
}
ON_SETS: dict[str, list[Callable[[Path], None]]] = {
    "blocks": [blocks.against_scip, blocks.growth, blocks.two_jobs],
    "models": [public_sets.real_models],
    "sets": [public_sets.against_peers, public_sets.compiling],
}
METHODS = "methods"  # it takes long, and so is run only when named


def main() -> None:
    known = [*PARTS, *ON_SETS, METHODS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"of {', '.join(known)}; default: all but the last"
    )
    parser.add_argument("--sets", type=Path, help="the folder that holds sets/ and tools/")
    parser.add_argument("--method", action="append", help="for the last part: only this one")
    arguments = parser.parse_args()
    parts = arguments.parts or [*PARTS, *(ON_SETS if arguments.sets else ())]
    if not set(parts) <= set(known if arguments.sets else PARTS):
        parser.error(f"the parts are {', '.join(known)}; the last four need --sets")
    # As pip does when it installs a package, and has done for the peers.
    compileall.compile_dir(Path(dualsolve.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as name:
        race.prepare(folder := Path(name))
        for part in parts:
            if part in PARTS:
                PARTS[part](folder)
            for table in ON_SETS.get(part, ()):
                table(arguments.sets)
            if part == METHODS:
                other_methods.scores(arguments.sets, folder, arguments.method)


if __name__ == "__main__":
    main()
