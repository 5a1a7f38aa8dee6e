"""A family's values from a file, matched by label and not by place.

The file has a row for each member, with its labels beside its value; or the labels of one
subscript along the top, and the others down the side.
"""

from itertools import zip_longest

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector
from dualsolve.core.errors import Place, ProblemError, excerpt
from dualsolve.core.labels import different, first_repeat
from dualsolve.core.members import Members
from dualsolve.files.cells import is_error, is_number
from dualsolve.files.data import DataFiles
from dualsolve.files.document import Mapping
from dualsolve.files.readings import Reading
from dualsolve.files.rows import TOTAL, YEARS, are_years, count_from
from dualsolve.files.spec import ARRAYS, FileSpec
from dualsolve.language.by_label import missing_member, unknown_label
from dualsolve.language.syntax import Domain
from dualsolve.language.tables import labels_in, tuple_text

SAMPLE_ROWS = 200  # enough to tell which column holds which labels


def read_by_label(
    node: Mapping, members: Members, domain: Domain, files: DataFiles
) -> Vector | None:
    """None for a file of bare numbers, which are then taken in the set's order."""
    spec = FileSpec(node, ["column", "key", "default"])
    if spec.kind in ARRAYS:
        return None
    is_range = not (members.keys or "key" in spec.fields)
    try:
        sheet = _Sheet(spec, members, domain, files)
    except ProblemError:
        if is_range:
            return None  # no table with headings, but perhaps a good list of numbers
        raise
    if sheet.is_bare() or (is_range and not sheet.is_numbered()):
        return None
    values, grid = sheet.values(), sheet.grid
    name, column = node.place.name.partition("[")[0], next(iter(spec.names("column")), None)
    heading, table = grid.heading if grid.has_heading else None, values.reshape(members.shape)
    reading = Reading(name, grid.file, table, column, heading, grid.lines, values[sheet.first_row])
    reading.used[:] = True
    files.readings.append(reading)
    return values


def _stem(word: str) -> str:
    """The same for `Cities` and `city`."""
    return word.casefold().removesuffix("s").removesuffix("ie").removesuffix("y")


def _are_remarks(cells: list[str]) -> bool:
    """As against numbers, even if every one of them has become an error."""
    filled = [cell for cell in cells if cell.strip()]
    return not (any(map(is_number, filled)) or (filled and all(map(is_error, filled))))


def _names_of_parts(members: Members, domain: Domain) -> list[set[str]]:
    """For each subscript, the headings that would name it: as its index, its set or its key is."""
    names: list[set[str]] = []
    for keys, each in zip_longest(members.axes, domain.ranges):
        width = keys.width if keys else 1
        spellings = [
            keys.headings if keys else (),
            *([each.indices, [each.source.text]] if each else ()),
        ]
        names += [
            {_stem(some[k]) for some in spellings if len(some) == width} for k in range(width)
        ]
    return names


class _Sheet:
    def __init__(self, spec: FileSpec, members: Members, domain: Domain, files: DataFiles) -> None:
        self.spec, self.members, self.words, self.at = spec, members, files.words, spec.place
        self.labels = [different(members.labels_of(part)) for part in range(members.width)]
        self.is_range = [not k for k in members.axes for _ in range(k.width if k else 1)]
        self.first_row = np.zeros(0, dtype=np.intp)  # the members whose values it has
        self.names = _names_of_parts(members, domain)
        if len(spec.names("column")) > 1 or len(spec.names("key")) not in (0, members.width):
            raise self.at.error("`column` is one heading, and `key` has one for each subscript")
        wanted = spec.names("column") + spec.names("key")
        self.grid = files.grid(spec, wanted * (spec.header is not False), spec.header)
        if spec.header is None and not wanted and self._begins_with_data():
            self.grid = files.grid(spec, [], False)
        self.top = self._respelt(self.grid.heading.cells)
        cells = zip(self.top, self.grid.columns, strict=True)
        self.columns = [
            k
            for k, (heading, column) in enumerate(cells)
            if (heading and self.grid.has_heading) or any(map(str.strip, column))
        ]

    def _respelt(self, headings: list[str]) -> list[str]:
        """Headings match in any case, and so does a whole set along the top."""
        folded = [heading.casefold() for heading in headings]
        for labels in (each for each in self.labels if len(each) <= len(headings)):
            spellings = {text.casefold(): text for text in self.words.texts(labels)}
            if len(spellings) == len(labels) > 1 and spellings.keys() <= {*folded}:
                return list(map(spellings.get, folded, headings))
        return headings

    def _are_labels(self, part: int, cells: list[str]) -> Mask:
        return np.isin(self._codes(cells), self.labels[part])

    def _codes(self, cells: list[str]) -> Indices:
        return np.array(list(map(self.words.find, cells)), dtype=np.int64)

    def _begins_with_data(self) -> bool:
        top = self.grid.heading
        cells, parts = top.cells[: top.width], range(self.members.width)
        is_labelled = any(self._are_labels(part, cells[:1]).all() for part in parts)
        is_only_labels = any(self._are_labels(part, cells).all() for part in parts)
        if is_only_labels and self.members.width == 1 == len(self.grid.lines):
            return False
        tail = [cell for cell in cells if is_number(cell)]
        is_heading = not cells[0].strip() or are_years(tail) or count_from(0, tail)
        is_heading = is_heading or any(self._are_labels(part, tail).all() for part in parts)
        return is_number(cells[-1]) and (is_labelled or len(tail) == len(cells) or not is_heading)

    def is_bare(self) -> bool:
        grid, rows, members = self.grid, len(self.grid.lines), self.members
        if self.spec.fields.keys() & {"key", "default"} or rows * len(self.columns) != members.size:
            return False
        cells = (cell for k in self.columns for cell in grid.columns[k][:SAMPLE_ROWS])
        if self._top_part() >= 0 or not all(map(is_number, cells)):
            return False
        if grid.has_heading and len(self.columns) > 1 and not self.is_range[-1]:
            label, place = grid.heading.cells[self.columns[0]], grid.place.named(self.at.name)
            raise unknown_label(place, label, members, members.width - 1)
        return True

    def is_numbered(self) -> bool:
        """For sets that are ranges: whether the first column has their numbers, and is no data."""
        grid, named = self.grid, [self.grid.find(n, self.at) for n in self.spec.names("column")]
        if not grid.has_heading or len(self.columns) < 2 or self.columns[0] in named:
            return False
        heading = grid.heading.cells[first := self.columns[0]]
        is_own = np.isin(codes := self._codes(grid.columns[first]), self.labels[0])
        if not heading:  # the corner of a table, or else the rows' numbers that pandas writes
            return self._top_part() >= 0 and bool(is_own.all())
        if 2 * is_own.sum() <= len(codes):
            return False
        is_long = len(codes) == self.members.size > len(self.labels[0])
        if is_long or not named or self._part_named(first) == 0 or self.labels[0][0] in YEARS:
            return True
        if is_own.all() and (np.diff(codes) < 0).any() and not first_repeat([codes]):
            raise self.at.error(
                f"does '{excerpt(heading)}' number the rows of {grid.file}? If so, say "
                f"`key: {excerpt(heading)}`; if not, write the range itself in the key, as [1..n]"
            )
        return False

    def _part_named(self, column: int) -> int:
        """The one subscript that a column's heading names; -1 if there is none."""
        heading = _stem(self.grid.heading.cells[column]) if self.grid.has_heading else None
        parts = [part for part, names in enumerate(self.names) if heading in names]
        return parts[0] if len(parts) == 1 else -1

    def _top_part(self) -> int:
        """The subscript whose labels are the headings; -1 if there is none."""
        if not self.grid.has_heading or self.spec.fields.keys() & {"column", "key"}:
            return -1
        side = self._part_named(0)
        count, _, part = max(
            (self._are_labels(part, self.top).sum(), part != side, part)
            for part in range(self.members.width)
        )
        return part if count else -1

    def _sides(self, parts: list[int], columns: list[int]) -> dict[int, int]:
        """The column that holds each of these subscripts, where one does."""
        named = ((self._part_named(k), k) for k in reversed(columns))
        sides = {part: k for part, k in named if part in parts and self._share(part, k) > 0}
        for part in sorted({*parts} - {*sides}, key=lambda part: (self.is_range[part], part)):
            free = [k for k in columns if k not in sides.values()]
            shares = [self._share(part, k) for k in free]
            if shares and (best := max(shares)) > 0:
                # From and to hold much the same labels, and then the order of the columns counts.
                is_own = self.members.width == 1 or not self._has_twin(part)
                least = best if is_own else best / 2
                sides[part] = next(k for k, s in zip(free, shares, strict=True) if s >= least)
        return sides

    def _share(self, part: int, column: int) -> float:
        cells = self.grid.columns[column][:SAMPLE_ROWS]
        return float(self._are_labels(part, cells).mean()) if cells else 1.0

    def _has_twin(self, part: int) -> bool:
        others = (labels for k, labels in enumerate(self.labels) if k != part)
        return any(np.isin(self.labels[part], labels).mean() > 1 / 2 for labels in others)

    def _layout(self) -> tuple[int, dict[int, int], list[int]]:
        """The subscript along the top, the columns of the others, and the columns of values."""
        grid, spec, parts = self.grid, self.spec, list(range(self.members.width))
        named = [grid.find(name, self.at) for name in spec.names("column")]
        if (top := self._top_part()) >= 0:
            is_label = self._are_labels(top, self.top)
            left = [k for k in self.columns if not is_label[k]]
            sides = self._sides([part for part in parts if part != top], left)
        elif keys := spec.names("key"):
            sides = {part: grid.find(name, self.at) for part, name in enumerate(keys)}
        else:
            left = [k for k in self.columns if k not in (named or self.columns[-1:])]
            is_wide = not named and len(self.columns) > len(parts) + 1 and len(parts) > 1
            if (
                is_wide
                and self.is_range[-1]
                and len(self.columns) - len(parts) + 1 == len(self.labels[-1])
            ):
                top, parts, left = parts[-1], parts[:-1], self.columns[: len(parts) - 1]
            sides = self._sides(parts, left)
        rest = [k for k in self.columns if k not in sides.values()]
        for part in parts:
            is_by_place = self.is_range[part] and len(self.labels[part]) == len(grid.lines)
            if part != top and part not in sides and not is_by_place:
                if len(rest) < 2:
                    grid.texts(0)  # errors may stand where they stood
                    some = excerpt(self.words.text(self.labels[part][0]))
                    raise self.at.error(f"{grid.file} has no labels such as '{some}'; add them")
                sides[part] = rest.pop(0)  # its first label will be named as unknown
        rest = [k for k in rest if k or grid.heading.cells[0] or len(rest) == 1]  # rows' numbers
        remarks = [k for k in rest if _are_remarks(grid.columns[k][:SAMPLE_ROWS])]
        remarks = [k for k in remarks if top < 0 or not self._are_labels(top, [self.top[k]]).all()]
        rest = [k for k in rest if k not in remarks] or rest
        if top < 0 and len(named or rest) != 1:
            raise self.at.error(f"say which `column` of {grid.file}: {grid.heading.quoted}")
        return top, sides, named or rest

    def _known(self, part: int, codes: Indices, place_of: "list[Place] | int") -> Mask:
        """Which are labels of this subscript. Any other is a mistake, unless it is a total."""
        is_known = np.isin(codes, self.labels[part])
        tuples = [keys for keys in self.members.keys if keys and keys.width > 1]
        is_allowed = is_known.copy()
        if not isinstance(place_of, int) or self._top >= 0:
            for column in (column for keys in tuples for column in keys.columns):
                is_allowed |= np.isin(codes, column)  # a square table of a network's nodes
        for k in np.flatnonzero(~is_allowed).tolist():
            place = self.grid.cell(k, place_of) if isinstance(place_of, int) else place_of[k]
            if not TOTAL.fullmatch(label := self.words.text(codes[k])):
                raise unknown_label(place.named(self.at.name), label, self.members, part)
            self.grid.warn(place, f"'{excerpt(label)}' is left out")
        return is_known

    def values(self) -> Vector:
        grid, members = self.grid, self.members
        if not members.size:
            return np.zeros(0)
        if "column" not in self.spec.fields:
            grid.require_headings()  # they may be labels, and they decide which column is read
        self._top, sides, value_columns = top, _, _ = self._layout()
        columns, is_kept = np.array(value_columns), np.ones(len(grid.lines), dtype=bool)
        codes = dict(enumerate(self.labels))
        for part, column in sides.items():
            (codes[part],) = labels_in(grid, [column], self.words)
            is_kept &= self._known(part, codes[part], column)
        rows = np.flatnonzero(is_kept)
        down = [codes[part][rows] for part in codes if part != top]
        if repeat := first_repeat(down or [np.zeros(len(rows), dtype=int)]):
            what = tuple_text(down, repeat[0], self.words) if down else "the row of values"
            place = Place(grid.file, grid.lines[rows[repeat[0]]], self.at.name)
            raise place.error(f"{what} is already on line {grid.lines[rows[repeat[1]]]}; keep one")
        if top >= 0 and self._top_part() >= 0:
            along = self.words.codes([self.top[k] for k in value_columns])
            is_known = self._known(top, along, [grid.place] * len(along))
            codes[top], columns = along[is_known], columns[is_known]
            if repeat := first_repeat([codes[top]]):
                what = tuple_text([codes[top]], repeat[0], self.words)
                raise grid.place.named(self.at.name).error(f"two columns are {what}; keep one")
        subscripts = [codes[p][None, :] if p == top else codes[p][rows, None] for p in codes]
        found = np.broadcast_to(members.locate(subscripts), (len(rows), len(columns)))
        if top < 0 and members.chosen is None:
            for row in np.flatnonzero(found < 0)[:1].tolist():
                place = Place(grid.file, grid.lines[rows[row]], self.at.name)
                what = tuple_text(down, row, self.words)
                raise place.error(f"{what} is not in the set, which has {members.describe()}")
        down_at, along_at = np.nonzero(found >= 0)
        default, self.first_row = self.spec.default(), found[:1][found[:1] >= 0]
        values = np.full(members.size, np.nan if default is None else default)
        if len(down_at) == len(grid.lines) and len(columns) == 1 and default is None:
            values[found[:, 0]] = grid.numbers(value_columns[0])
        else:
            cells = rows[down_at], columns[along_at]
            values[found[down_at, along_at]] = grid.numbers_at(*cells, default)
        if (is_missing := np.isnan(values)).any():
            raise missing_member(self.at, members, is_missing, f" from {grid.file}")
        return values
