"""A problem file with its data files, ready to be sent to a worker that cannot read them."""

import hashlib
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import field
from pathlib import Path
from uuid import UUID, uuid4

from dualsolve.core.errors import Place, ProblemError, Setting
from dualsolve.core.problem import Problem
from dualsolve.core.records import value_record
from dualsolve.files import document
from dualsolve.files.data import DATA_KEYS, DataFiles
from dualsolve.language.data_sections import declared_values
from dualsolve.loading.source import Recompiler, Source

Contents = dict[str, bytes | ProblemError]

_latest = threading.local()  # the parcel that this worker compiled last


class PackedFiles(DataFiles):
    def __init__(self, folder: Path, contents: Contents) -> None:
        super().__init__(folder)
        self.contents = contents

    def content(self, name: str, place: Place) -> bytes:
        found = self.contents[name]
        if isinstance(found, ProblemError):
            raise found
        return found


@value_record
class Parcel:
    """A data file that cannot be read is an error only if the problem comes to use it."""

    file: str
    content: bytes
    data: Contents
    settings: Mapping[str, Setting]
    identity: UUID = field(default_factory=uuid4)  # the same in every copy that is sent

    @staticmethod
    def pack(path: str, settings: Mapping[str, Setting]) -> "Parcel":
        source, data = Source.open(path), Contents()
        typed = [document.parse_document(text, at.file) for text, at in settings.values()]
        beside = [(name, Place(path)) for name in source.name_files.values()]
        tables = declared_values(source.sections, ["tables"])
        for name, node in zip(settings, typed, strict=True):
            if name in tables and isinstance(node, document.Text):  # its file's name alone
                beside.append((node.text, node.place))
        for name, place in [*_data_files([*source.sections.values(), *typed]), *beside]:
            try:
                data[name] = data.get(name) or source.data.content(name, place)
            except ProblemError as error:
                data[name] = error
        return Parcel(source.file, source.content, data, settings)

    def open(self) -> Source:
        return Source(self.file, self.content, PackedFiles(Path(self.file).parent, self.data))

    def recompile(self, varied: Mapping[str, Setting] | None = None) -> Problem:
        """A worker compiles in full only for the first task that brings it this parcel."""
        return self._opened()[1].compile({**self.settings, **(varied or {})})

    @property
    def sections(self) -> dict[str, document.Node]:
        return self._opened()[0].sections

    def _opened(self) -> tuple[Source, Recompiler]:
        if getattr(_latest, "identity", None) != self.identity:
            _latest.opened = (source := self.open()), Recompiler(source)
            _latest.identity = self.identity
        opened: tuple[Source, Recompiler] = _latest.opened
        return opened

    def digest(self) -> str:
        contents = [self.content, *(each for each in self.data.values() if isinstance(each, bytes))]
        return "".join(hashlib.sha256(content).hexdigest() for content in contents)


def _data_files(nodes: Iterable[document.Node]) -> Iterator[tuple[str, Place]]:
    for node in nodes:
        if isinstance(node, document.Items):
            yield from _data_files(node.items)
        elif isinstance(node, document.Mapping):
            with suppress(ProblemError, KeyError):  # any other mapping
                yield document.as_text(document.as_fields(node, DATA_KEYS)["file"]), node.place
            yield from _data_files(value for _, value in node.pairs)
