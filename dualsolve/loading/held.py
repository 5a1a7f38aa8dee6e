"""Arrays and frames in the place of data files. Nothing is guessed about titles or notes."""

from dataclasses import dataclass

import numpy as np

from dualsolve.core.arrays import is_sparse, some
from dualsolve.core.labels import plain_label
from dualsolve.core.members import Members
from dualsolve.files.cells import NumberReader, Warn
from dualsolve.files.data import DataFiles
from dualsolve.files.document import Node, Text
from dualsolve.files.grid import Grid
from dualsolve.files.readings import Reading, Table
from dualsolve.files.rows import Row
from dualsolve.files.spec import FileSpec
from dualsolve.loading.frames import Frame

SETTLE = "give a dict to go by label, or `.to_numpy()` to go by place"


@dataclass(slots=True, eq=False)
class Held(Text):
    """The name of a data file, which brings a copy of its content along."""

    content: Frame | Table

    def __eq__(self, other: object) -> bool:
        """What was compiled from other data of the same name does not hold for this."""
        return self is other


class _FrameGrid(Grid):
    """A row's line is its place in the frame, from 1."""

    def __init__(self, frame: Frame, name: str, warn: Warn) -> None:
        self.file, self.warn, self.has_heading = name, warn, True
        self.columns, self.lines = frame.columns, range(1, len(frame.columns[0]) + 1)
        self.heading = Row(0, list(map(plain_label, frame.headings)))
        self._reader = NumberReader(",", ".", False, tuple, warn)


class HeldFiles(DataFiles):
    def grid(self, spec: FileSpec, wanted: list[str], header: bool | None) -> Grid:
        file = spec.fields["file"]
        if isinstance(file, Held) and isinstance(file.content, Frame):
            return _FrameGrid(file.content, file.text, self.warn)
        return super().grid(spec, wanted, header)

    def load(self, node: Node, members: Members | None) -> Reading:
        spec = FileSpec(node, ["column", "key", "default"])
        if not isinstance(file := spec.fields["file"], Held) or spec.fields.keys() & {
            "key",
            "default",
        }:
            return super().load(node, members)  # which refuses those two here
        table = file.content
        if isinstance(table, Frame):
            table = self._by_place(table, spec, members)
        elif some(np.isnan(table.data if is_sparse(table) else table)):
            raise node.place.error("a value is missing (NaN); fill it in")
        reading = Reading(node.place.name, file.text, table)
        reading.used[:] = True  # no heading or total can have slipped in
        return reading

    def _by_place(self, frame: Frame, spec: FileSpec, members: Members | None) -> Table:
        grid = self.grid(spec, [], True)
        named = [grid.find(name, spec.place) for name in spec.names("column")]
        columns = named or range(frame.index_width, len(frame.columns))
        table = np.column_stack([grid.numbers(column) for column in columns])
        table = table.ravel() if named or frame.is_series else table
        members = members or Members((1,) * table.ndim, table.shape)
        if self._is_in_other_order(frame, members):
            if members.keys:
                raise spec.place.error(f"its labels are the set's in another order; {SETTLE}")
            message = "its labels are the subscripts in another order, but it is read by place"
            self.warn(spec.place, f"{message}; {SETTLE}")
        return table

    def _is_in_other_order(self, frame: Frame, members: Members) -> bool:
        """An index that sorting has shuffled looks just like labels that were meant."""
        down, along = frame.axis_labels
        subscripts = members.subscripts(np.arange(members.size))
        if frame.index_width == members.width > 1:
            pairs = list(zip(frame.columns, subscripts, strict=False))
        else:
            given = zip((down, along), range(members.width), strict=False)
            pairs = [(texts, members.labels_of(part)) for texts, part in given if texts]
        for texts, wanted in pairs:
            codes = self.words.codes(texts)
            if np.array_equal(np.sort(codes), np.sort(wanted)) and (codes != wanted).any():
                return True
        return False
