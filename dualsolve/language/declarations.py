"""Keys such as `x[i in 1..n]`, and the numbers given for their members."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse

from dualsolve.core.arrays import Mask, Vector, all_finite
from dualsolve.core.errors import Place, counted, excerpt
from dualsolve.core.families import SCALAR, Members
from dualsolve.files.data import DataFiles
from dualsolve.files.document import Items, Mapping, Node, Text, parse_document, relocated
from dualsolve.files.readings import Table
from dualsolve.language.constants import Constants
from dualsolve.language.parser import KEYWORDS, parse_domain, parse_formula
from dualsolve.language.scope import Parameter, Scope
from dualsolve.language.syntax import Domain, Reference
from dualsolve.language.tokens import canonical, is_name

FAMILY_KEY = re.compile(r"([^\s\[]+)\s*\[(.*)\]", re.DOTALL)
PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,99}\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?")
YAML_INFINITY = re.compile(r"([-+]?)\.?inf(?:inity)?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Key:
    name: str
    domain: Domain
    place: Place

    @property
    def symbol(self) -> str:
        """The name as formulas spell it."""
        return canonical(self.name)


def parse_key(key: Text, any_text: bool = False) -> Key:
    """With `any_text` the name need not be usable in a formula, as for a constraint."""
    family = FAMILY_KEY.fullmatch(key.text)
    name = family[1] if family else key.text
    place = key.place.named(name)
    if not name or (not any_text and (not is_name(name) or name in KEYWORDS)):
        raise place.error(
            "not a usable name; use letters, digits and _, or name[i in 1..n] for a family"
        )
    if not family and re.search(r"\[.* in .*\.\.", name):
        raise place.error("write a family as name[i in 1..n], with no space in the name")
    return Key(name, parse_domain(family[2], place) if family else Domain(), place)


class Numbers:
    """Reads a number, a constant formula, a list or a data file."""

    def __init__(self, constants: Constants, files: DataFiles) -> None:
        self.constants, self.files = constants, files

    def members(self, key: Key) -> Members:
        return self.constants.members(key.domain, key.place) if key.domain.ranges else SCALAR

    def parameter(self, key: Key, node: Node) -> Parameter:
        if isinstance(node, Text):
            members = self.members(key)
            return Parameter(members, self.for_members(node, members, key.domain.indices))
        declared = self.members(key) if key.domain.ranges else None
        table, used = self._table(node, declared)
        members = declared or Members((1,) * table.ndim, table.shape)
        _require_fit(table.shape, members, key.place)
        if not sparse.issparse(table):
            return Parameter(members, table.ravel(), used=used)
        if members.shape != table.shape:
            raise key.place.error("a sparse table takes two indices and no filter")
        return Parameter(members, table.data, table)

    def for_members(self, node: Node, members: Members, indices: tuple[str, ...] = ()) -> Vector:
        """One number for each member."""
        if not isinstance(node, Text):
            table, used = self._table(node, members)
            _require_fit(table.shape, members, node.place)
            if used is not None:
                used[:] = True
            return np.ravel(table.toarray() if sparse.issparse(table) else table)
        if PLAIN_NUMBER.fullmatch(node.text):
            return np.full(members.size, float(node.text))
        text = node.text
        if text not in self.constants.declared and (infinity := YAML_INFINITY.fullmatch(text)):
            text = f"{infinity[1]}∞"
        formula = parse_formula(text, node.place)
        self.constants.require_known(formula.names.difference(indices), node.place)
        if isinstance(formula, Reference) and not formula.subscripts and members.extents:
            named = None if formula.name in indices else self.constants.parameter(formula.name)
            if named and named.members.extents:
                _require_fit(named.members.shape, members, node.place)
                return np.array(named.at(np.arange(members.size)))
        scope = Scope.over(
            members, () if formula.names.isdisjoint(indices) else indices, node.place
        )
        return np.array(scope.spread(self.constants.value(formula, scope)), dtype=float)

    def _table(self, node: Items | Mapping, members: Members | None) -> tuple[Table, Mask | None]:
        """The numbers, and for a data file the flags of their use."""
        if isinstance(node, Items):
            return self._list(node), None
        reading = self.files.load(node, members.shape if members else None)
        return reading.table, reading.used

    def _list(self, node: Items) -> Table:
        if all(isinstance(item, Text) for item in node.items):
            return np.array([self.number(item) for item in node.items], dtype=float)
        rows = []
        for item in node.items:
            if not isinstance(item, Items):
                raise item.place.error("a list must hold only numbers, or only lists")
            rows.append(self._list(item))
            if rows[-1].shape != rows[0].shape:
                found = counted(rows[-1].size, "number")
                raise item.place.error(f"this row has {found}, but the first has {rows[0].size}")
        return np.array(rows)

    def number(self, node: Node) -> float:
        if isinstance(node, Text) and PLAIN_NUMBER.fullmatch(node.text):
            return float(node.text)
        if isinstance(node, Text) and not node.text:
            raise node.place.error("a number is missing; fill it in")
        return float(self.for_members(node, SCALAR)[0])


def _require_fit(shape: tuple[int, ...], members: Members, place: Place) -> None:
    def long_axes(sizes: tuple[int, ...]) -> list[int]:
        return [size for size in sizes if size != 1]

    if long_axes(shape) != long_axes(members.shape) and shape != (members.size,):
        given, wanted = (" by ".join(map(str, sizes)) or "1" for sizes in (shape, members.shape))
        raise place.error(f"{given} numbers are given, but {excerpt(wanted)} are needed")


def typed_numbers(text: str, place: Place, count: int) -> Vector:
    """So many finite numbers from the command line: one for all, or a list."""
    node, members = relocated(parse_document(text, place.file), place), Members((1,), (count,))
    with np.errstate(all="ignore"):
        values = Numbers(Constants(), DataFiles(Path())).for_members(node, members)
    if not all_finite(values):
        raise place.error("expected a finite number")
    return values
