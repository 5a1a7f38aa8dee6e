"""The instances of a formula: one for each value of the indices around it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Sparse, Vector
from dualsolve.core.errors import Place
from dualsolve.core.families import Members

Values = Any  # a number shared by all instances of a scope, or an array with one for each


@dataclass(frozen=True, eq=False, slots=True)
class Scope:
    place: Place
    size: int = 1
    indices: dict[str, Vector] = field(default_factory=dict)

    @staticmethod
    def over(members: Members, names: tuple[str, ...], place: Place) -> "Scope":
        if not names:
            return Scope(place, members.size)
        subscripts = members.subscripts(np.arange(members.size))
        indices = {name: axis.astype(float) for name, axis in zip(names, subscripts, strict=True)}
        return Scope(place, members.size, indices)

    def take(self, instances: Indices) -> "Scope":
        indices = {name: values[instances] for name, values in self.indices.items()}
        return Scope(self.place, len(instances), indices)

    def extended(self, parents: Indices, index: str, values: Indices) -> "Scope":
        scope = self.take(parents)
        scope.indices[index] = values.astype(float)
        return scope

    def spread(self, values: Values) -> Vector:
        if (
            self.size == 1
        ):  # as in each formula of a flat file; broadcasting takes ten times as long
            return np.array(values, ndmin=1)
        return np.broadcast_to(values, self.size)

    def projected(self, names: frozenset[str]) -> tuple["Scope", Indices] | None:
        """The instances that differ in these names, and which of them each instance is.

        A sum that ignores an outer index is then worked out once, not once for each value.
        """
        used = [values for name, values in self.indices.items() if name in names]
        if self.size <= 1 or len(used) == len(self.indices) > 0:
            return None
        chosen, code = np.zeros(1, dtype=np.intp), np.zeros(self.size, dtype=np.intp)
        for values in used:
            levels, level = np.unique(values, return_inverse=True)
            _, chosen, code = np.unique(code * len(levels) + level, True, True)
        scope = self.take(chosen)
        kept = {name: values for name, values in scope.indices.items() if name in names}
        return Scope(self.place, scope.size, kept), code

    def error(self, message: str, at: Values = True) -> Exception:
        """An error that names the indices of the first instance where `at` holds."""
        if not self.indices or not self.size:
            return self.place.error(message)
        first = int(np.argmax(self.spread(at)))
        where = ", ".join(f"{name} = {values[first]:.0f}" for name, values in self.indices.items())
        return self.place.error(f"at {where}: {message}")

    def first(self, values: Values, at: Values) -> float:
        return float(self.spread(values)[np.argmax(self.spread(at))])


@dataclass(frozen=True, eq=False)
class Parameter:
    members: Members
    values: Vector  # flat; for a sparse table, the nonzeros alone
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
