"""Comparisons of labels that are likely slips.

A test with a misspelt label just never holds. Its terms drop out of a sum, and nothing else tells.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices
from dualsolve.core.errors import excerpt, suggestion
from dualsolve.core.labels import FIRST_TEXT, Keys, different
from dualsolve.core.members import Members
from dualsolve.language.namespace import EITHER
from dualsolve.language.scope import Scope, are_codes
from dualsolve.language.syntax import Expression, Label, Reference

if TYPE_CHECKING:
    from dualsolve.language.constants import Constants
    from dualsolve.language.tables import Table

COMPARED_LABELS = 5000  # pairs of texts tried for a likeness: a tenth of a second


class Held(NamedTuple):
    """All that one side of a comparison may be: a part of a set's members, or data."""

    values: Indices
    keys: Keys | None = None
    table: "Table | None" = None  # whose rows they are


class Doubts:
    """About one comparison. Most are settled only when all sets have been read."""

    def __init__(self, constants: "Constants", text: str, scope: Scope) -> None:
        self.constants, self.text, self.scope = constants, excerpt(text), scope
        self.words, self.place = constants.words, scope.place

    def held(self, node: Expression) -> Held | None:
        if not isinstance(node, Reference):
            return None
        if node.name in self.scope.indices:
            origins = (each for each in self.scope.origins.items() if node.name in each[0])
            return next((self.part(o[0], names.index(node.name)) for names, o in origins), None)
        found = self.constants.parameter(node.name, EITHER, self.place)
        table = self.constants.table(node.name.partition(".")[0])
        return Held(found.values, table=table) if found else None

    def part(self, keys: Keys, part: int) -> Held:
        return Held(keys.columns[part], keys, self.constants.table_with(keys))

    def of_equality(self, one: Expression, other: Expression, is_number: bool) -> None:
        """`one` is a label, and `other` a label or a number."""
        own, others = self.held(one), self.held(other)
        if isinstance(one, Label):
            self.of_label(one, None if other.text in self.scope.indices or not others else others)
        elif own and is_number:
            self._require_numbers(one, own, others)
        elif own and others:
            self.of_strays(own, others)

    def _require_numbers(self, node: Expression, own: Held, others: Held | None) -> None:
        codes = different(own.values)
        texts = codes[codes != self.words.find("")]
        if not len(texts) or not np.isnan(self.words.numbers(texts)).all():
            return None
        some = f'"{excerpt(self.words.text(texts[0]))}"'
        message = f"in `{self.text}`: `{excerpt(node.text)}` is always a label such as {some}"
        if others and others.keys:  # nodes of two kinds, some of them numbered
            return self.constants.warn(self.place, f"{message}, and never a number")
        raise self.place.error(f"{message}; compare it with one, in quotes, and not with a number")

    def of_label(self, node: Expression, cells: Held | None = None) -> None:
        if isinstance(node, Label) and node.label:
            self.constants.when_read(lambda: self._require_label(node.label, cells))

    def _require_label(self, label: str, cells: Held | None) -> None:
        """Data may well lack a kind that a model knows, so there only the case is refused."""
        if (cells and self.words[label] in cells.values) or self.constants.set_with(label):
            return None
        if cells and are_codes(cells.values):
            known = self.words.texts(different(cells.values))
            mend = suggestion(label, known[:COMPARED_LABELS])
            if label.casefold() not in map(str.casefold, known):
                message = f"no value that it is compared with is '{excerpt(label)}'{mend}"
                return self.constants.warn(self.place, message)
        else:
            mend = self.constants.closest_label(label) or "; no set has it"
        raise self.place.error(f"unknown label '{excerpt(label)}'{mend}")

    def of_strays(self, data: Held | None, wanted: Held | None) -> None:
        """As where an arc ends at a misspelt node, and so is in no node's balance."""
        if not (data and wanted and wanted.keys and wanted.keys.width == 1):
            return
        if are_codes(data.values) and not (data.keys and data.keys.width == 1):
            members = Members.of(wanted.keys)
            self.constants.when_read(lambda: self._warn_of_stray(data, members))

    def _warn_of_stray(self, data: Held, members: Members) -> None:
        rows = np.flatnonzero(data.values >= FIRST_TEXT)
        for each in [members, *self.constants.sets_of_labels]:
            rows = rows[each.locate([data.values[rows]]) < 0]
        strays = dict(zip(data.values[rows[::-1]].tolist(), rows[::-1].tolist(), strict=True))
        for row in sorted(strays.values())[: max(1, COMPARED_LABELS // max(1, members.size))]:
            label = self.words.text(data.values[row])
            if mend := members.closest(0, label, COMPARED_LABELS):
                place = data.table.line(row) if data.table else self.place
                message = f"'{excerpt(label)}' is in no set, so `{self.text}` matches nothing there"
                self.constants.warn(place, message + mend)
                return

    def of_order(self, one: Expression, other: Expression) -> None:
        """For labels that are compared by the alphabet."""
        sets = (held.keys for held in map(self.held, (one, other)) if held and held.keys)
        lists = (self.words.texts(keys.columns[0]) for keys in sets if keys.width == 1)
        if any(texts != sorted(texts, key=str.casefold) for texts in lists):
            self.constants.warn(
                self.place,
                f"`{self.text}` goes by the alphabet; for the order of the set, "
                "compare ord(LABEL, SET) on both sides",
            )
