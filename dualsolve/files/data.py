"""The data files that a problem names. Each kind's reader is imported when one is met."""

from pathlib import Path
from typing import TYPE_CHECKING

from dualsolve.core.errors import Place, excerpt
from dualsolve.files import limits
from dualsolve.files.document import Node, as_fields, as_text
from dualsolve.files.readings import Reading, log_warning, unused_rows
from dualsolve.files.text import decode, read_bytes, unpacked

if TYPE_CHECKING:
    from dualsolve.files.spreadsheet import Spreadsheet

DATA_KEYS = ["file", "column", "decimal", "header"]


class DataFiles:
    """Reads each file once, from the problem's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.readings: list[Reading] = []  # for the problem last compiled
        self._sheets: dict[str, Spreadsheet] = {}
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

    def load(self, node: Node, shape: tuple[int, ...] | None) -> Reading:
        """`shape` is what the problem file declares, if anything."""
        fields = as_fields(node, DATA_KEYS)
        if "file" not in fields:
            raise node.place.error("a data parameter needs `file: PATH`")
        name, place = as_text(fields["file"]), node.place
        kind = Path(name.lower().removesuffix(".gz")).suffix
        if kind in (".xls", ".xlsx", ".ods"):
            raise place.error(f"{excerpt(name)} is a workbook; save the sheet as CSV")
        if kind not in (".npy", ".npz", ".mtx"):
            from dualsolve.files.sheet_values import read_sheet

            reading = read_sheet(self._sheet(name, place), fields, shape, place)
        elif len(fields) > 1:
            raise place.error("`column`, `decimal` and `header` apply only to CSV files")
        else:
            from dualsolve.files.array_files import read_array

            table = read_array(unpacked(self.content(name, place), place), name, kind, place)
            reading = Reading(place.name, str(self.folder / name), table)
        self.readings.append(reading)
        return reading

    def _sheet(self, name: str, place: Place) -> "Spreadsheet":
        from dualsolve.files.spreadsheet import Spreadsheet

        if name not in self._sheets:
            file = str(self.folder / name)
            data = unpacked(self.content(name, place), place)
            self._sheets[name] = Spreadsheet(decode(data, file), file, self.warn)
        return self._sheets[name]
