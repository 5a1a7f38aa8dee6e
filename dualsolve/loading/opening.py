"""A path to a Problem, importing only the reader that it needs."""

from collections.abc import Mapping
from pathlib import Path

from dualsolve.core.errors import Place, Setting
from dualsolve.core.problem import Problem
from dualsolve.core.units import with_units
from dualsolve.files import limits
from dualsolve.files.text import read_bytes

PROGRAM_SUFFIXES = (".mps", ".qps", ".lp", ".mps.gz", ".qps.gz", ".lp.gz")


def load_file(path: str, settings: Mapping[str, Setting]) -> Problem:
    if settings or not path.lower().endswith(PROGRAM_SUFFIXES):
        from dualsolve.loading.source import Source

        return Source.open(path).compile(settings)
    from dualsolve.loading.matrix_file import read_matrix_file

    content = read_bytes(Path(path), limits.DATA_BYTES, Place(path))
    return with_units(read_matrix_file(content, path))
