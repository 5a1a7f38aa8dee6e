"""Each of the other ten methods on the public sets: within its theory, and on all that it takes."""

import csv
import re
import shlex
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from public_sets import score
from timing import DUALSOLVE, heading, row, timed

import dualsolve
from dualsolve.linear.eigenvalues import least_eigenvalue
from dualsolve.methods.catalog import METHODS
from dualsolve.search.scaling import Scaled

SETS = {"cutest": "score_nlp.py", "maros-meszaros": "score_qp.py"}
SINGULAR = 1e-8  # of the largest entry of a Hessian with ones on its diagonal
SECONDS = 5  # for each run, starting and reading included
# The scorers pass no options on, so a shell adds this one.
UNFINISHED = shlex.join(["sh", "-c", 'exec "$0" "$@" -o finish=false', DUALSOLVE])
BEST_CHOICES = {
    "chain": "dual-ascent -o direction=newton",
    "allocation": "dual-ascent -o direction=newton",
    "dispatch": "proximal -o inner=dual-ascent",
    "consensus": "sor",
}


def against_the_default(folder: Path) -> None:
    heading(
        "Solving alone, beside the default method",
        "model", "method", "s", "default, s", "speed-up", "objective", "default's",
    )  # fmt: skip
    for name, method in BEST_CHOICES.items():
        default = [DUALSOLVE, "run", folder / f"{name}.yaml", "--format", "json"]
        results = [run.result for run in timed([*default, "--method", *method.split()], default)]
        assert all(each["status"] == "optimal" for each in results)
        ours, its = (each["seconds"]["solve"] for each in results)
        times = (f"{each:.2f}" for each in (ours, its, its / ours))
        row(name, f"`{method}`", *times, *(f"{each['objective']:.8g}" for each in results))


def always(_: Path) -> bool:
    return True


@cache
def is_convex(file: Path) -> bool:
    with np.errstate(all="ignore"):
        return dualsolve.load(file).is_convex_problem


@cache
def is_strictly_convex(file: Path) -> bool:
    """Proven convex, with a definite Hessian of the Lagrangian at the default method's answer."""
    if not is_convex(file):
        return False
    problem = dualsolve.load(file)
    if not problem.is_quadratic_program:
        found = dualsolve.solve(problem).solution.assessment
        problem = problem.starting_from(found.point.x, found.y)
    with np.errstate(all="ignore"):
        scaled = Scaled(problem, "curvatures").problem
        hessian = scaled.at(scaled.start).hessian(scaled.multipliers)
        least = least_eigenvalue(scaled.functions.hessian, hessian)
    return least > SINGULAR * np.abs(hessian).max(initial=0)


THEORIES: dict[str, Callable[[Path], bool]] = {
    "penalty": always,
    "dual-ascent": is_strictly_convex,
    "subgradient": is_convex,
    "dual-cutting-plane": is_convex,
    "proximal": always,
    "admm": is_convex,
    "kelley": is_convex,
    "supporting-hyperplane": is_convex,
    "exact-penalty": is_strictly_convex,
    "sor": is_convex,
}


def _is_solved(line: dict) -> bool:
    return line.get("verdict") == "solved" or line.get("solved") == line.get("success") == "True"


def _is_wrong(line: dict) -> bool:
    has_crashed = line.get("verdict") == "crash" or line.get("crashed") == "True"
    return has_crashed or line.get("verdict") == "false claim" or bool(line.get("false_claim"))


def _lines(
    sets: Path, name: str, method: str, table: Path, *flags: object, **command
) -> list[dict]:
    flags = "--method", method, "--time-limit", SECONDS, "--jobs", 2, "--csv", table, *flags
    score(sets, SETS[name], name, *flags, **command)
    return list(csv.DictReader(table.read_text().splitlines()))


def scores(sets: Path, folder: Path, chosen: list[str] | None) -> None:
    """The problems that a method solves are then run again without its finishing step."""
    heading(
        "Solved: of those within the method's theory, and of all that it takes",
        "method", "CUTEst, in theory", "all", "Maros-Meszaros, in theory", "all",
        "false claims and crashes",
    )  # fmt: skip
    for method in chosen or THEORIES:
        cells, wrong, table = [], 0, folder / "rows.csv"
        for name in SETS:
            lines = again = _lines(sets, name, method, table)
            solved = "|".join(re.escape(each["name"]) for each in lines if _is_solved(each))
            if has_finish := hasattr(METHODS[method].options, "finish"):
                only = "--only", f"^({solved})$"
                again = _lines(sets, name, method, table, *only, ours=UNFINISHED) if solved else []
                wrong += sum(map(_is_wrong, again))
            wrong += sum(map(_is_wrong, lines))
            unaided = {each["name"] for each in again if _is_solved(each)}
            files = {file.name.split(".")[0]: file for file in (sets / "sets" / name).iterdir()}
            taken = [each for each in lines if not each["status"].startswith(("refused", "exit 2"))]
            covered = [each for each in taken if THEORIES[method](files[each["name"]])]
            for some in (covered, taken):
                without = f" ({sum(each['name'] in unaided for each in some)})" * has_finish
                cells.append(f"{sum(map(_is_solved, some))}{without} of {len(some)}")
        row(f"`{method}`", *cells, wrong)
