"""The file that `--solution` writes."""

import csv
import io
import re
from itertools import repeat
from pathlib import Path

from dualsolve.core.errors import Place
from dualsolve.output.page.markup import as_inert_text
from dualsolve.output.page.sink import require_writable, write_whole
from dualsolve.output.page.suffixes import require_suffix
from dualsolve.solving.answer import HEADINGS, answer_rows
from dualsolve.solving.result import Solution

NEGATIVE = re.compile(r"-[0-9]+(?:,-?[0-9]+)*")  # subscripts that are numbers, and no formula


def require_usable(path: Path, file: str, output: Path | None) -> None:
    if str(path) == "-":
        raise Place("--solution").error("it writes CSV to a file; name one such as plan.csv")
    if output and output.resolve() == path.resolve():
        raise Place("--solution").error("--output names this file too; choose another name")
    require_writable(path, [file])
    require_suffix(path, "--solution", [".csv"], "CSV (.csv)")


def solution_bytes(found: Solution) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(HEADINGS)
    for kind, name, indices, values, multipliers in answer_rows(found):
        texts = (i if i[:1] == "-" and NEGATIVE.fullmatch(i) else as_inert_text(i) for i in indices)
        writer.writerows(zip(repeat(kind), repeat(as_inert_text(name)), texts, values, multipliers))
    return text.getvalue().encode(errors="backslashreplace")


def write_solution(path: Path, found: Solution) -> None:
    write_whole(path, solution_bytes(found))
