"""The instances of a formula: one for each value of the indices around it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Sparse, Vector
from dualsolve.core.errors import Place, excerpt
from dualsolve.core.labels import Keys, Vocabulary, packed
from dualsolve.core.members import Members
from dualsolve.core.records import record
from dualsolve.language.syntax import EVERY, HIDDEN, Domain

# One for all instances of a scope, or an array with one for each. Numbers are floats, and where
# any may be a text, all are the codes of labels.
Values = Any


def are_codes(values: Values) -> bool:
    return not isinstance(values, float) and values.dtype.kind == "i"


def _spelt(index: str) -> str:
    """An index that holds a tuple is kept as its parts, e#1 and e#2."""
    return index.rpartition(HIDDEN)[0] or index


@dataclass(frozen=True, eq=False, slots=True)
class Scope:
    """`origins` has the set and the rows that some indices came from, which spares a search."""

    place: Place
    size: int = 1
    indices: dict[str, Vector] = field(default_factory=dict)
    origins: dict[tuple[str, ...], tuple[Keys, Indices]] = field(default_factory=dict)
    words: Vocabulary | None = None

    @staticmethod
    def over(members: Members, domain: Domain, place: Place) -> "Scope":
        scope = Scope(place, members.size, words=members.words if members.keys else None)
        if domain.ranges:
            axes = members.axes, members.firsts, members.offsets(np.arange(members.size))
            for each, keys, first, offsets in zip(domain.ranges, *axes, strict=True):
                scope._bind(each.indices, offsets if keys else offsets + float(first), keys)
        return scope

    def take(self, instances: Indices) -> "Scope":
        indices = {name: values[instances] for name, values in self.indices.items()}
        origins = {names: (keys, rows[instances]) for names, (keys, rows) in self.origins.items()}
        return Scope(self.place, len(instances), indices, origins, self.words)

    def extended(
        self, parents: Indices, names: tuple[str, ...], values: Indices, keys: Keys | None
    ) -> "Scope":
        """With more indices, which hide any of their names. With `keys`, the values are rows."""
        scope = self.keeping({_spelt(name) for name in self.indices}.difference(names))
        scope = scope.take(parents)
        scope = Scope(self.place, scope.size, scope.indices, scope.origins, _words(keys, self))
        scope._bind(names, values, keys)
        return scope

    def _bind(self, names: tuple[str, ...], values: Values, keys: Keys | None) -> None:
        if not keys:
            self.indices[names[0]] = values.astype(float, copy=False)
            return
        if len(names) < keys.width:
            names = tuple(f"{names[0]}{HIDDEN}{k + 1}" for k in range(keys.width))
        for name, column, has_text in zip(names, keys.columns, keys.has_text, strict=True):
            self.indices[name] = column[values] if has_text else column[values].astype(float)
        self.origins[names] = keys, values

    def remember(self, names: list[str], keys: Keys, rows: Indices) -> None:
        """Where in a set of tuples these indices were found, as by `if (m, n) in pipes`."""
        if keys.width > 1 and self.indices.keys() >= {*names} and rows.min(initial=0) >= 0:
            self.origins.setdefault(tuple(names), (keys, rows))

    def keeping(self, names: set[str] | frozenset[str]) -> "Scope":
        indices = {name: values for name, values in self.indices.items() if _spelt(name) in names}
        origins = {some: rows for some, rows in self.origins.items() if indices.keys() >= {*some}}
        return Scope(self.place, self.size, indices, origins, self.words)

    @property
    def names(self) -> set[str]:
        return set(map(_spelt, self.indices))

    def parts(self, index: str) -> list[str]:
        """Those of an index that holds a tuple; none for any other name."""
        return [name for name in self.indices if name != index == _spelt(name)]

    def spread(self, values: Values) -> Vector:
        # As in each formula of a flat file; broadcasting takes ten times as long.
        if self.size == 1:
            return np.array(values, ndmin=1)
        return np.broadcast_to(values, self.size)

    def projected(self, names: frozenset[str]) -> tuple["Scope", Indices] | None:
        """The instances that differ in these names, and which of them each instance is.

        A sum that ignores an outer index is then worked out once, not once for each value.
        """
        if self.size <= 1:
            return None
        kept = self.keeping(names)
        if len(kept.indices) == len(self.indices) > 0:
            return None
        if not kept.indices:
            return Scope(self.place), np.zeros(self.size, dtype=np.intp)
        _, chosen, code = np.unique(packed(list(kept.indices.values())), True, True)
        return kept.take(chosen), code

    def error(self, message: str, at: Values = True) -> Exception:
        """An error that names the indices of the first instance where `at` holds."""
        first, words = int(np.argmax(self.spread(at))) if self.size else 0, _words(None, self)
        held: dict[str, list[str]] = {}
        for name, values in self.indices.items() if self.size else ():
            if name != EVERY:
                held.setdefault(_spelt(name), []).append(excerpt(words.text(values[first])))
        where = ", ".join(
            ("" if HIDDEN in name else f"{name} = ") + (f"({', '.join(t)})" if t[1:] else t[0])
            for name, t in held.items()
        )
        return self.place.error(f"at {where}: {message}" if where else message)

    def first(self, values: Values, at: Values) -> Any:
        return self.spread(values)[np.argmax(self.spread(at))].item()


def _words(keys: Keys | None, scope: Scope) -> Vocabulary:
    return keys.words if keys else Vocabulary() if scope.words is None else scope.words


@record
class Parameter:
    members: Members
    values: Vector  # flat, and perhaps codes; for a sparse table, the nonzeros alone
    sparse: Sparse = None
    used: Mask | None = None  # for a data file's values: which of them have been asked for

    def at(self, positions: Indices) -> Values:
        if self.used is not None:
            self.used[positions] = True
        if self.sparse is None:
            return self.values[positions]
        rows, columns = np.divmod(np.atleast_1d(positions), self.sparse.shape[1])
        found = self.sparse[rows, columns] if len(rows) else np.zeros(0)
        return found.reshape(np.shape(positions))


def pick(values: Values, instances: Indices | slice | int) -> Values:
    return values[instances] if np.ndim(values) else values
