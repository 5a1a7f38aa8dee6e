"""A problem that a Python program has loaded, from a file or a mapping, and may change."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from dualsolve.core.errors import Place, ProblemError
from dualsolve.core.problem import Problem
from dualsolve.files.document import (
    Node,
    as_fields,
    as_items,
    as_pairs,
    parse_document,
    relocated,
)
from dualsolve.language.data_sections import DATA_SECTIONS
from dualsolve.language.problem_file import SECTIONS, SYNONYMS
from dualsolve.loading import objects
from dualsolve.loading.held import HeldFiles
from dualsolve.loading.source import Recompiler, Source

MAPPING = "<mapping>"  # in place of a file's name

Origin = str | os.PathLike[str] | Mapping[str, Any]
Parameters = Mapping[str, Any]


def origin_name(origin: Origin) -> str:
    if isinstance(origin, Mapping):
        return MAPPING
    if not isinstance(origin, str | os.PathLike):
        kind = type(origin).__name__
        raise ProblemError(f"expected a path, a mapping or what `load` returned, not {kind}")
    return os.fspath(origin)


class Loaded:
    def __init__(self, origin: Origin, parameters: Parameters | None) -> None:
        file = origin_name(origin)
        files = HeldFiles(Path(file).parent)
        if isinstance(origin, Mapping):
            tree = objects.problem_tree(origin, Place(file))
            self._source = Source(file, b"", files, as_fields(tree, SECTIONS, SYNONYMS))
        else:
            self._source = replace(Source.open(file), data=files)
        self._recompiler = Recompiler(self._source)
        self._parameters = self._nodes(parameters or {})

    @property
    def has_data(self) -> bool:
        return not self._source.sections.keys().isdisjoint(DATA_SECTIONS)

    def once(self) -> Problem:
        """Keeps nothing for a later compiling."""
        return self._source.compile_with(self._parameters)

    def compile(self, changes: Parameters | None = None) -> Problem:
        """The changes hold for this Problem alone. A new `p` replaces an earlier `p[2]` too."""
        changed = self._nodes(changes or {})
        kept = {
            name: node
            for name, node in self._parameters.items()
            if changed.keys().isdisjoint((name, name.partition("[")[0], name.partition(".")[0]))
        }
        return self._recompiler.compile_with(kept | changed)

    def _nodes(self, parameters: Parameters) -> dict[str, Node]:
        return {str(name): self._node(str(name), value) for name, value in parameters.items()}

    def _node(self, name: str, value: Any) -> Node:
        place = Place("parameters", 0, name)
        if isinstance(value, str):
            return relocated(parse_document(value, place.file), place)
        return self._converters.get(name, objects.data)(value, place)

    @cached_property
    def _converters(self) -> dict[str, objects.Convert]:
        sections = self._source.sections
        return {
            key.text: objects.OF_SECTION[section]
            for section in sections.keys() & {"sets", "tables"}
            for entry in as_items(sections[section])
            for key, _ in as_pairs(entry)
        }
