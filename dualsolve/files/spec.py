"""The keys that stand beside `file`."""

import math
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from dualsolve.files.document import Node, as_fields, as_items, as_text, as_truth

READING_KEYS = ["file", "sheet", "decimal", "header"]
ARRAYS, WORKBOOKS = (".npy", ".npz", ".mtx"), (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


@lru_cache
def _kind(name: str) -> str:
    return Path(name.lower().removesuffix(".gz")).suffix


class FileSpec:
    def __init__(self, node: Node, more_keys: Iterable[str]) -> None:
        self.place, self.fields = node.place, as_fields(node, [*READING_KEYS, *more_keys])
        if "file" not in self.fields:
            raise node.place.error("data from a file needs `file: PATH`")
        self.name = as_text(self.fields["file"])
        self.kind = _kind(self.name)
        self.sheet = as_text(self.fields["sheet"]) if "sheet" in self.fields else None
        self.decimal = as_text(self.fields["decimal"]) if "decimal" in self.fields else None
        self.header = as_truth(self.fields["header"]) if "header" in self.fields else None
        if self.decimal not in (None, ".", ","):
            raise node.place.error("`decimal` is '.' or ',', in quotes")
        if self.kind in ARRAYS and len(self.fields) > 1:
            others = ", ".join(f"`{key}`" for key in self.fields if key != "file")
            raise node.place.error(f"a {self.kind} file takes no {others}; they apply only to CSV")
        if self.kind in WORKBOOKS:
            if self.decimal == ",":
                raise node.place.error("a workbook has no decimal mark; remove `decimal`")
            self.decimal = "."
        elif self.sheet is not None:
            raise node.place.error("`sheet` applies only to a workbook, such as an .xlsx file")

    def default(self, node: Node | None = None) -> float | None:
        """The number that `default` gives, or that this part of it does."""
        if not (node := node or self.fields.get("default")):
            return None
        with suppress(ValueError):
            if not math.isnan(value := float(as_text(node).casefold().replace(".inf", "inf"))):
                return value
        raise node.place.error("a default is a plain number, such as 0 or inf")

    def names(self, key: str) -> list[str]:
        """The heading, or the headings, that a key gives."""
        return list(map(as_text, as_items(self.fields[key]))) if key in self.fields else []
