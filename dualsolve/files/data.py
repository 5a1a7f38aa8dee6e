"""The data files that a problem names. Each kind's reader is imported when one is met."""

from pathlib import Path
from typing import TYPE_CHECKING

from dualsolve.core.errors import Place
from dualsolve.core.labels import Vocabulary
from dualsolve.core.members import Members
from dualsolve.files import limits
from dualsolve.files.document import Node
from dualsolve.files.readings import Reading, log_warning, unused_rows
from dualsolve.files.spec import ARRAYS, READING_KEYS, WORKBOOKS, FileSpec
from dualsolve.files.text import decode, read_bytes, unpacked

if TYPE_CHECKING:
    from dualsolve.files.grid import Grid
    from dualsolve.files.spreadsheet import Spreadsheet

DATA_KEYS = [*READING_KEYS, "column", "columns", "key", "default"]


class DataFiles:
    """Reads each file once, from the problem's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.readings: list[Reading] = []  # for the problem last compiled
        self.paths: dict[str, None] = {}  # of all that were read
        self.words = Vocabulary()  # a label keeps its code from one compiling to the next
        self._sheets: dict[tuple[str, str | None], Spreadsheet] = {}
        self._grids: dict[object, Grid] = {}
        self._warned: set[tuple[Place, str]] = set()

    def content(self, name: str, place: Place) -> bytes:
        return read_bytes(self.folder / name.replace("\\", "/"), limits.DATA_BYTES, place)

    def warn(self, place: Place, message: str) -> None:
        """Once, however often a sweep compiles the problem."""
        if (place, message) not in self._warned:
            self._warned.add((place, message))
            log_warning(place, message)

    def warn_of_unused_rows(self) -> None:
        for place, message in unused_rows(self.readings):
            self.warn(place, message)

    def load(self, node: Node, members: Members | None) -> Reading:
        """Numbers by their place. `members` are those that the problem file declares, if any."""
        spec, place = FileSpec(node, ["column", "key", "default"]), node.place
        if "key" in spec.fields:
            raise place.error("`key` names the columns of labels, so it needs a family, as a[SET]")
        if "default" in spec.fields:
            raise place.error("`default` needs a family, as a[SET], and the `key` of its labels")
        if spec.kind in ARRAYS:
            from dualsolve.files.array_files import read_array

            table = read_array(self._bytes(spec), spec.name, spec.kind, place)
            reading = Reading(place.name, str(self.folder / spec.name), table)
        else:
            from dualsolve.files.sheet_values import read_sheet

            reading = read_sheet(self._sheet(spec), spec, members.shape if members else None)
        self.readings.append(reading)
        return reading

    def grid(self, spec: FileSpec, wanted: list[str], header: bool | None) -> "Grid":
        """Cells under their headings. The `wanted` headings help to find that row."""
        from dualsolve.files.grid import Grid, find_heading

        if spec.kind in ARRAYS:
            raise spec.place.error(f"a {spec.kind} file has no headings; use CSV or .xlsx")
        splitter = self._sheet(spec).splitter
        delimiter, top = find_heading(splitter, wanted)
        key = splitter, delimiter, top.line, spec.decimal, header is False
        if key not in self._grids:
            self._grids[key] = Grid(splitter, delimiter, top, spec.decimal, header is not False)
        return self._grids[key]

    def _bytes(self, spec: FileSpec) -> bytes:
        self.paths[str(self.folder / spec.name)] = None
        return unpacked(self.content(spec.name, spec.place), spec.place)

    def _sheet(self, spec: FileSpec) -> "Spreadsheet":
        from dualsolve.files.spreadsheet import Spreadsheet

        if (key := (spec.name, spec.sheet)) not in self._sheets:
            file, data = str(self.folder / spec.name), self._bytes(spec)
            if spec.kind in WORKBOOKS:
                from dualsolve.files.workbook.sheet import sheet_text

                text, overlay, file = sheet_text(data, file, spec, self.warn)
                self._sheets[key] = Spreadsheet(text, file, self.warn, overlay)
            else:
                self._sheets[key] = Spreadsheet(decode(data, file), file, self.warn)
        return self._sheets[key]
