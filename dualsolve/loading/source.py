"""From a path or standard input to a Problem."""

import sys
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path

from dualsolve.core.errors import Place, ProblemError, Setting
from dualsolve.core.problem import Functions, Problem
from dualsolve.core.records import record
from dualsolve.core.units import with_units
from dualsolve.files import limits
from dualsolve.files.data import DataFiles
from dualsolve.files.document import Node, parse_document, relocated
from dualsolve.files.text import decode, read_bytes, read_stream, unpacked
from dualsolve.language.memory import Memory
from dualsolve.language.nesting import deep_recursion
from dualsolve.language.problem_file import read_model, read_sections
from dualsolve.loading.expectations import read_expectations
from dualsolve.loading.opening import PROGRAM_SUFFIXES

STANDARD_INPUT = "-"
NL_SUFFIXES = (".nl", ".nl.gz")
# Programs write these, and they have neither parameters nor sections.
MATRIX_SUFFIXES = (*PROGRAM_SUFFIXES, *NL_SUFFIXES)
NAME_SUFFIXES = (".row", ".col")  # of the files beside an .nl file
SUFFIXES = (".yaml", ".yml", *MATRIX_SUFFIXES)


@record
class Source:
    """A problem file's bytes, and the way to its data files."""

    file: str
    content: bytes
    data: DataFiles
    given: dict[str, Node] | None = None  # the sections, where they come from no file

    @staticmethod
    def open(path: str) -> "Source":
        if path == STANDARD_INPUT:
            content = read_stream(sys.stdin.buffer, limits.FILE_BYTES, Place("<stdin>"))
            return Source("<stdin>", content, DataFiles(Path()))
        limit = limits.DATA_BYTES if path.lower().endswith(MATRIX_SUFFIXES) else limits.FILE_BYTES
        content = read_bytes(Path(path), limit, Place(path))
        return Source(path, content, DataFiles(Path(path).parent))

    @property
    def is_matrix_file(self) -> bool:
        return self.file.lower().endswith(MATRIX_SUFFIXES)

    @property
    def name_files(self) -> dict[str, str]:
        """By suffix, those that an .nl file may have beside it."""
        stub = Path(self.file).name[: -len(".nl.gz" if self.file[-1] in "zZ" else ".nl")]
        is_nl = self.file.lower().endswith(NL_SUFFIXES)
        return {suffix: stub + suffix for suffix in NAME_SUFFIXES if is_nl}

    def names(self, suffix: str) -> tuple[str | None, str]:
        """The text of such a file if it is there, and its path."""
        name = self.name_files[suffix]
        file = str(self.data.folder / name)
        try:
            content = self.data.content(name, Place(file))
        except ProblemError:
            return None, file
        return decode(content, file), file

    @cached_property
    def text(self) -> str:
        content = unpacked(self.content, Place(self.file)) if self.is_matrix_file else self.content
        return decode(content, self.file)

    @cached_property
    def sections(self) -> dict[str, Node]:
        if self.given is not None:
            return self.given
        return {} if self.is_matrix_file else read_sections(self.text, self.file)

    def compile(self, settings: Mapping[str, Setting] | None = None) -> Problem:
        """`settings` replace the values of parameters."""
        return self.compile_with(parsed_settings(settings or {}))

    @deep_recursion()
    def compile_with(
        self,
        parameters: Mapping[str, Node],
        memory: Memory | None = None,
        earlier: Functions | None = None,
    ) -> Problem:
        memory = memory or Memory(is_keeping=False)
        # So that a slip in them is found by any command.
        memory.recall("expectations", lambda: read_expectations(self.sections))
        return with_units(self._compiled(parameters, memory, earlier))

    def _compiled(
        self, parameters: Mapping[str, Node], memory: Memory, earlier: Functions | None
    ) -> Problem:
        try:
            if self.is_matrix_file:
                return self._read_matrices(parameters)
            self.data.readings.clear()
            model = read_model(self.sections, self.file, self.data, parameters, memory)
            # Imported late, since a matrix file needs none of it.
            from dualsolve.symbolic.models import compile_model

            problem = compile_model(model, earlier)
            self.data.warn_of_unused_rows()
            return problem
        except MemoryError:
            raise Place(self.file).error("the problem is too large for the memory here") from None

    def _read_matrices(self, parameters: Mapping[str, Node]) -> Problem:
        for value in parameters.values():
            raise value.place.error(f"{self.file} has no parameters")
        if self.name_files:
            from dualsolve.loading.nl.reading import opened, read_nl

            return read_nl(*opened(self.content, self.file), self.names)
        from dualsolve.loading.matrix_file import read_matrix_file

        return read_matrix_file(self.content, self.file)


class Recompiler:
    """Compiles one file again and again, and redoes only what the changed parameters touch.

    Each Problem is the same as `Source.compile` would give, and stays valid. They share arrays,
    and so belong to one thread.
    """

    def __init__(self, source: Source) -> None:
        self._source, self._memory = source, Memory()
        self._functions: Functions | None = None

    def compile(self, settings: Mapping[str, Setting]) -> Problem:
        return self.compile_with(parsed_settings(settings))

    def compile_with(self, parameters: Mapping[str, Node]) -> Problem:
        problem = self._source.compile_with(parameters, self._memory, self._functions)
        self._functions = problem.functions
        return problem


def parsed_settings(settings: Mapping[str, Setting]) -> dict[str, Node]:
    return {
        name: relocated(parse_document(text, at.file), at) for name, (text, at) in settings.items()
    }


def problem_files(paths: Iterable[str]) -> list[str]:
    """The files named, and the problem files in and below the folders named."""
    files: list[str] = []
    for path in map(Path, paths):
        below = (
            p for p in path.rglob("*") if not any(s[0] == "." for s in p.relative_to(path).parts)
        )
        found = (p for p in below if p.name.lower().endswith(SUFFIXES) and p.is_file())
        files += map(str, sorted(found) if path.is_dir() else [path])
    return list(dict.fromkeys(files))
