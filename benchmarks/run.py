"""Prints the tables of docs/benchmarks.md. Run it with nothing else running."""

import argparse
import compileall
import tempfile
from pathlib import Path

import blocks
import guests
import labels
import overheads
import public_sets
import race

import dualsolve

PARTS = (
    "race",
    "growth",
    "start-up",
    "sor",
    "batch",
    "pyomo",
    "loop",
    "labels",
    "blocks",
    "models",
    "sets",
    "methods",
)
NEED_SETS = {"blocks", "models", "sets", "methods"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"of {', '.join(PARTS)}; default: all but the last"
    )
    parser.add_argument("--sets", type=Path, help="the folder that holds sets/ and tools/")
    parser.add_argument("--method", action="append", help="for the last part: only this one")
    arguments = parser.parse_args()
    parts = arguments.parts or [p for p in PARTS[:-1] if p not in NEED_SETS or arguments.sets]
    if not set(parts) <= set(PARTS) or (NEED_SETS & set(parts) and not arguments.sets):
        parser.error(f"the parts are {', '.join(PARTS)}; the last four need --sets")
    # As pip does when it installs a package, and has done for the peers.
    compileall.compile_dir(Path(dualsolve.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as name:
        race.prepare(folder := Path(name))
        for part in parts:
            if part == "models":
                public_sets.real_models(arguments.sets)
            elif part == "blocks":
                blocks.against_scip(arguments.sets)
                blocks.growth(arguments.sets)
                blocks.two_jobs(arguments.sets)
            elif part == "sets":
                public_sets.against_peers(arguments.sets)
                public_sets.compiling(arguments.sets)
            elif part == "methods":
                public_sets.other_methods(arguments.sets, folder, arguments.method)
            elif part == "batch":
                overheads.batch(folder)
            elif part == "pyomo":
                guests.pyomo_models(folder)
            elif part == "labels":
                labels.compiling(folder)
            elif part == "loop":
                guests.control_loop()
            else:
                parts_here = race.against_ipopt, race.growth, overheads.start_up, overheads.sweeps
                parts_here[PARTS.index(part)](folder)


if __name__ == "__main__":
    main()
