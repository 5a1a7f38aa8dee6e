"""From a path or standard input to a Problem."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from dualsolve.errors import Place, Setting
from dualsolve.problem import Problem
from dualsolve.reading import limits
from dualsolve.reading.data import DataFiles
from dualsolve.reading.document import Node, parse_document, relocated
from dualsolve.reading.problem_file import read_model, read_sections
from dualsolve.reading.text import decode, read_bytes, read_stream

STANDARD_INPUT = "-"


@dataclass(frozen=True, eq=False)
class Source:
    """A problem file's bytes, and the way to its data files."""

    file: str
    content: bytes
    data: DataFiles

    @staticmethod
    def open(path: str) -> "Source":
        if path == STANDARD_INPUT:
            content = read_stream(sys.stdin.buffer, limits.FILE_BYTES, Place("<stdin>"))
            return Source("<stdin>", content, DataFiles(Path()))
        content = read_bytes(Path(path), limits.FILE_BYTES, Place(path))
        return Source(path, content, DataFiles(Path(path).parent))

    @cached_property
    def sections(self) -> dict[str, Node]:
        return read_sections(decode(self.content, self.file), self.file)

    def compile(self, settings: Mapping[str, Setting] | None = None) -> Problem:
        """`settings` replace the values of parameters."""
        values = {
            name: relocated(parse_document(text, place.file), place)
            for name, (text, place) in (settings or {}).items()
        }
        try:
            model = read_model(self.sections, self.file, self.data, values)
            from dualsolve.symbolic.compiler import (
                compile_model,  # a bad file need not wait for sympy
            )

            return compile_model(model)
        except MemoryError:
            raise Place(self.file).error("the problem is too large for the memory here") from None
