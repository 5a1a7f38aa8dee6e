"""The values given for the members of a family."""

import re
from collections.abc import Callable, Hashable
from pathlib import Path

import numpy as np

from dualsolve.core.arrays import Mask, Vector, all_finite, filled, is_sparse
from dualsolve.core.errors import Place, counted, excerpt
from dualsolve.core.members import SCALAR, Members
from dualsolve.files.data import DATA_KEYS, DataFiles
from dualsolve.files.document import Items, Mapping, Node, Text, parse_document, relocated
from dualsolve.files.readings import Reading, Table
from dualsolve.language.aligning import aligned, require_fit
from dualsolve.language.constants import Constants
from dualsolve.language.keys import NO_DOMAIN, Key
from dualsolve.language.memory import Result
from dualsolve.language.namespace import EITHER, NUMBER
from dualsolve.language.parser import parse_formula
from dualsolve.language.scope import Parameter, Scope, are_codes
from dualsolve.language.syntax import Domain, Expression, Reference, named

PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,99}\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?")
YAML_INFINITY = re.compile(r"([-+]?)\.?inf(?:inity)?", re.IGNORECASE)


class Numbers:
    """Reads a number, a constant formula, a list, a mapping by label or a data file."""

    def __init__(self, constants: Constants, files: DataFiles) -> None:
        self.constants, self.files = constants, files

    def recall(self, key: Hashable, make: Callable[..., Result], *given: object) -> Result:
        """As the memory does, and with the record of the data files that were read for it."""
        readings = self.files.readings
        count = len(readings)

        def with_readings(*given: object) -> tuple[Result, list[Reading]]:
            return make(*given), readings[count:]

        result, readings[count:] = self.constants.memory.recall(key, with_readings, *given)
        return result

    def members(self, key: Key) -> Members:
        if not key.domain.ranges:
            return SCALAR
        from dualsolve.language.domains import members_of

        return members_of(self.constants, key.domain, key.place)

    def parameter(self, key: Key, node: Node) -> Parameter:
        """Its values may be labels."""
        declared = (
            self.recall(("members", key.symbol), self.members, key) if key.domain.ranges else SCALAR
        )
        if isinstance(node, Text):
            return Parameter(
                declared, self._written(node, declared, key.domain, EITHER, key.symbol)
            )
        if (values := self._by_label(node, declared, key.domain, EITHER)) is not None:
            return Parameter(declared, values)
        table, used = self._table(node, declared if key.domain.ranges else None, EITHER)
        members = declared if key.domain.ranges else Members((1,) * table.ndim, table.shape)
        require_fit(table.shape, members, key.place)
        if not is_sparse(table):
            return Parameter(members, table.ravel(), used=used)
        if members.shape != table.shape:
            raise key.place.error("a sparse table takes two indices and no filter")
        return Parameter(members, table.data, table)

    def for_members(
        self, node: Node, members: Members, domain: Domain = NO_DOMAIN, others: Vector | None = None
    ) -> Vector:
        """One number for each member. If there are `others`, a mapping may leave members out."""
        if isinstance(node, Text):
            return self._written(node, members, domain, NUMBER)
        if (values := self._by_label(node, members, domain, NUMBER, others)) is not None:
            return values
        table, used = self._table(node, members, NUMBER)
        require_fit(table.shape, members, node.place)
        if used is not None:
            used[:] = True
        return np.ravel(table.toarray() if is_sparse(table) else table)

    def single(self, node: Node, wanted: str = NUMBER) -> float | np.int64:
        if not isinstance(node, Text):
            return float(self.for_members(node, SCALAR)[0])
        if PLAIN_NUMBER.fullmatch(node.text):
            return float(node.text)
        if not node.text:
            raise node.place.error("a number is missing; fill it in")
        return self._written(node, SCALAR, NO_DOMAIN, wanted)[0]  # type: ignore[no-any-return]

    # Text

    def _written(
        self, node: Text, members: Members, domain: Domain, wanted: str, own: str = ""
    ) -> Vector:
        """`own` is the name of the parameter, whose formula may use its earlier members."""
        if PLAIN_NUMBER.fullmatch(node.text):
            return filled(members.size, float(node.text))
        constants, indices = self.constants, domain.indices
        if wanted == EITHER and self._is_label(node.text, indices):
            return np.full(members.size, constants.words[node.text])
        formula, names = self._formula(node, indices, own if members.extents else "")
        if own in names:
            from dualsolve.language.recurrence import worked_out

            return worked_out(
                constants, own, formula, members, Scope.over(members, domain, node.place)
            )
        if isinstance(formula, Reference) and not formula.subscripts and members.extents:
            whole = constants.parameter(formula.name, wanted, node.place) if names else None
            if whole and whole.members.extents:
                values = aligned(whole, members, node)
                scope = Scope(node.place, members.size)
                return constants.as_numbers(values, formula, scope) if wanted == NUMBER else values
        used = NO_DOMAIN if formula.names.isdisjoint(indices) else domain
        return self._spread(formula, Scope.over(members, used, node.place), wanted)

    def _is_label(self, text: str, indices: tuple[str, ...]) -> bool:
        """YAML drops the quotes of `source: "well"`. A formula of known names stays one."""
        if text not in self.constants.words:
            return False
        names = re.findall(r"[^\W\d]\w*", text)
        known = (n in self.constants.declared or n in (*indices, "pi", "inf") for n in names)
        return not (names and all(known)) and self.constants.set_with(text) is not None

    def _formula(
        self, node: Text, indices: tuple[str, ...], own: str = ""
    ) -> tuple[Expression, frozenset[str]]:
        text = node.text
        if text not in self.constants.declared and (infinity := YAML_INFINITY.fullmatch(text)):
            text = f"{infinity[1]}∞"
        formula = parse_formula(text, node.place, self.constants.declared)
        names = formula.names.difference(indices)
        self.constants.require_known(names - {own}, node.place, within=formula)
        return formula, names

    def _spread(self, formula: Expression, scope: Scope, wanted: str) -> Vector:
        if wanted == NUMBER:
            return np.array(scope.spread(self.constants.value(formula, scope)), dtype=float)
        return np.array(scope.spread(self.constants.either(formula, scope)))

    # Mappings

    def _by_label(
        self,
        node: Node,
        members: Members,
        domain: Domain,
        wanted: str,
        others: Vector | None = None,
    ) -> Vector | None:
        """None for values that go by their place."""
        if not isinstance(node, Mapping):
            return None
        if is_file(node, members):
            has_key = any(key.text.casefold() in ("key", "default") for key, _ in node.pairs)
            has_sets = any(isinstance(each.source, Reference) for each in domain.ranges)
            if not (members.keys or has_sets or (has_key and members.extents)):
                return None
            from dualsolve.language.labelled_files import read_by_label

            return read_by_label(node, members, domain, self.files)
        if not members.extents:
            name = excerpt(node.place.name)
            raise node.place.error(
                f"a mapping needs `file: PATH`; for values by label, write {name}[SET] as the key"
            )
        from dualsolve.language.by_label import default_in, entries, missing_member

        cells = np.full(members.size, None) if others is None else others.astype(object)
        if default := default_in(node, members):
            cells[:] = _scalars(np.full(members.size, self.single(default, wanted)))
            node = Mapping(node.place, [pair for pair in node.pairs if pair[1] is not default])
        scope = Scope.over(members, domain, node.place)
        for value, positions, is_one in entries(node, members, self.constants.words):
            value.place = value.place.named(node.place.name)
            if isinstance(value, Items) and not is_one:
                table = self._list(value, wanted).ravel()
                require_fit(table.shape, Members((1,), (len(positions),)), value.place)
                cells[positions] = _scalars(table)
            elif isinstance(value, Text) and self._uses(value, domain):
                formula, _ = self._formula(value, domain.indices)
                cells[positions] = _scalars(self._spread(formula, scope.take(positions), wanted))
            else:
                cells[positions] = _scalars(np.array([self.single(value, wanted)]))
        if (is_missing := np.array([cell is None for cell in cells], dtype=bool)).any():
            raise missing_member(node.place, members, is_missing)
        return self._packed(cells.tolist(), node.place)

    def _uses(self, node: Text, domain: Domain) -> bool:
        return not {*re.findall(r"[^\W\d]\w*", node.text)}.isdisjoint(domain.indices)

    # Lists

    def _table(
        self, node: Items | Mapping, members: Members | None, wanted: str
    ) -> tuple[Table, Mask | None]:
        """The values, and for a data file the flags of their use."""
        if isinstance(node, Items):
            return self._list(node, wanted), None
        reading = self.files.load(node, members)
        return reading.table, reading.used

    def _list(self, node: Items, wanted: str) -> Table:
        if all(isinstance(item, Text) for item in node.items):
            return self._packed([self.single(item, wanted) for item in node.items], node.place)
        rows = []
        for item in node.items:
            if not isinstance(item, Items):
                raise item.place.error("a list must hold only numbers, or only lists")
            rows.append(self._list(item, wanted))
            if rows[-1].shape != rows[0].shape:
                found = counted(rows[-1].size, "number")
                raise item.place.error(f"this row has {found}, but the first has {rows[0].size}")
        if any(map(are_codes, rows)):
            rows = [self.constants.as_codes(r, named("a value"), Scope(node.place)) for r in rows]
        return np.array(rows)

    def _packed(self, values: list[float | np.int64], place: Place) -> Vector:
        """Floats; or if any is the code of a label, all as codes."""
        if {float, np.float64} >= set(map(type, values)):
            return np.array(values, dtype=float)
        if any(value % 1 for value in values):
            raise place.error("there are both labels and fractions here; give one kind")
        return np.array(list(map(int, values)), dtype=np.int64)


def _scalars(values: Vector) -> Vector:
    """As objects, so that a label's code stays apart from a number."""
    return np.array([*values, None], dtype=object)[:-1]


def is_file(node: Mapping, members: Members) -> bool:
    """As against a mapping by label. A set may have the label `file`, too."""
    keys = [key.text for key, _ in node.pairs]
    if not members.extents:
        texts = (value.text if isinstance(value, Text) else "" for _, value in node.pairs)
        return len(keys) < 2 or not all(map(PLAIN_NUMBER.fullmatch, texts))
    if members.keys and all(members.words.find(key) in members.labels_of(0) for key in keys[:2]):
        return False
    return any(key.casefold().partition(":")[0] in {*DATA_KEYS} - {"default"} for key in keys) and (
        not members.keys or any(key.casefold().startswith("file") for key in keys)
    )


def typed_numbers(text: str, place: Place, count: int) -> Vector:
    """So many finite numbers from the command line: one for all, or a list."""
    node, members = relocated(parse_document(text, place.file), place), Members((1,), (count,))
    with np.errstate(all="ignore"):
        values = Numbers(Constants(), DataFiles(Path())).for_members(node, members)
    if not all_finite(values):
        raise place.error("expected a finite number")
    return values
