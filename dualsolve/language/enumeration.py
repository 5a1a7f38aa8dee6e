"""The values of an index, without listing those that a filter or a sparse table rules out."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dualsolve.core.arrays import Indices, ranges
from dualsolve.core.errors import ProblemError
from dualsolve.core.labels import Keys, Matches
from dualsolve.files.limits import MEMBERS, require_few
from dualsolve.language import syntax as tree
from dualsolve.language.conditions import alike, member_codes
from dualsolve.language.scope import Scope, Values
from dualsolve.language.subscripts import flattened
from dualsolve.language.syntax import Expression, Reference

if TYPE_CHECKING:
    from dualsolve.language.constants import Constants

Pairs = tuple[Indices, Indices]  # outer instances, and rows or values; sorted by both


class Shortcuts:
    """For new indices that take the values within `span`, or those rows of `keys`."""

    def __init__(
        self,
        constants: "Constants",
        indices: tuple[str, ...],
        keys: Keys | None,
        span: tuple[int, int],
        outer: Scope,
    ) -> None:
        self.constants, self.indices, self.keys = constants, indices, keys
        self.span, self.count = span, span[1] - span[0] + 1
        self.outer = outer.keeping(outer.names.difference(indices))

    # A filter such as `if tail[e] == v`: sort the arcs once, and do not try each at every node.

    def is_worth_a_join(self, counts: Indices) -> bool:
        return 0 < self.count <= min(MEMBERS, counts.sum(dtype=float))

    @cached_property
    def inner(self) -> Scope:
        values, parents = self.span[0] + np.arange(self.count), np.zeros(self.count, dtype=np.intp)
        return Scope(self.outer.place).extended(parents, self.indices, values, self.keys)

    def by_joins(self, tests: list[Expression]) -> Pairs | None:
        pairs = self._meeting_all(tests)
        return pairs and (pairs[0], pairs[1] + self.span[0])

    def _meeting_all(self, tests: list[Expression]) -> Pairs | None:
        columns = [pair for test in tests for pair in self._equated(test)]
        if columns:
            return self._joined(Matches(*zip(*columns, strict=True)))
        for test in tests:
            if isinstance(test, tree.Membership) and (pairs := self._in_set(test)):
                return pairs
            if isinstance(test, tree.Logic) and test.operator == "and":
                return self._meeting_all(list(test.operands))
            if isinstance(test, tree.Logic) and test.operator == "or":
                each = [self._meeting_all([operand]) for operand in test.operands]
                if found := [pairs for pairs in each if pairs and all(each)]:
                    return self._in_order(*map(np.concatenate, zip(*found, strict=True)))
        return None

    def _joined(self, matches: Matches) -> Pairs:
        require_few(matches.counts.sum(dtype=float), self.outer.place)
        return matches.pairs()

    def _in_order(self, owners: Indices, rows: Indices) -> Pairs:
        cells = np.sort(owners * self.count + rows)
        return np.divmod(cells[np.diff(cells, prepend=-1) > 0], self.count)

    def _side(self, part: Expression) -> Scope | None:
        """The scope in which this can be worked out without the other."""
        is_inner = any(name in part.names for name in (*self.indices, *self.inner.indices))
        if not is_inner:
            return self.outer
        return self.inner if part.names.isdisjoint(self.outer.names) else None

    def _parts(self, node: Expression) -> list[Expression]:
        return flattened(flattened([node], self.inner), self.outer)

    def _equated(self, test: Expression) -> list[tuple[Values, Values]]:
        """What the test holds equal: of the outer instances, and of the new values."""
        if not isinstance(test, tree.Comparison) or test.relations != ("==",):
            return []
        columns = []
        for pair in zip(*map(self._parts, test.sides), strict=False):
            wanted, key = sorted(pair, key=lambda part: self._side(part) is self.inner)
            if self._side(wanted) is self.outer and self._side(key) is self.inner:
                try:
                    left = self.outer.spread(self.constants.either(wanted, self.outer))
                    right = self.inner.spread(self.constants.either(key, self.inner))
                except ProblemError:
                    continue  # an earlier test may guard it; if not, the plain way reports it
                columns.append(alike(self.constants, left, right))
        return columns

    def _in_set(self, test: tree.Membership) -> Pairs | None:
        """For `if (m, n) in pipes`: from each n to its pipes, and from those to m."""
        members, parts = self.constants.index_set(test.source.text), self._parts(test.item)
        sides = list(map(self._side, parts))
        if not members or len(parts) != members.width or {*sides} != {self.inner, self.outer}:
            return None

        def columns(scope: Scope) -> tuple[list[Values], list[Indices]]:
            own = [k for k, side in enumerate(sides) if side is scope]
            codes = [scope.spread(member_codes(self.constants, parts[k], scope)) for k in own]
            return codes, list(map(members.labels_of, own))

        try:
            outside, (new, of_set) = columns(self.outer), columns(self.inner)
        except ProblemError:
            return None
        owners, tuples = self._joined(Matches(*outside))
        which, rows = self._joined(Matches([column[tuples] for column in of_set], new))
        return self._in_order(owners[which], rows)

    def by_nonzeros(self, summand: Expression | None, later: set[str]) -> Pairs | None:
        """For a summand with a sparse factor A[i, j]: only the j where it is not zero."""
        index, scope = self.indices[0], self.outer
        for factor in _factors(summand):
            table = self.constants.parameter(factor.name)
            if (
                not table
                or table.sparse is None
                or table.members.keys
                or len(factor.subscripts) != 2
            ):
                continue
            firsts, extents = table.members.firsts, table.members.extents
            for axis, other in ((0, 1), (1, 0)):
                running, held = factor.subscripts[axis], factor.subscripts[other]
                if running.text != index or not held.names.isdisjoint({index, *later}):
                    continue
                lines = scope.spread(self.constants.whole(held, scope) - firsts[other])
                # A subscript out of range is left to the plain way, which reports it.
                fits = firsts[axis] <= self.span[0] and self.span[1] < firsts[axis] + extents[axis]
                if fits and lines.min() >= 0 and lines.max() < extents[other]:
                    matrix = table.sparse if axis else table.sparse.tocsc()
                    counts = np.diff(matrix.indptr)[lines]
                    require_few(counts.sum(dtype=float), scope.place)
                    entries, owners = ranges(matrix.indptr[lines], counts)
                    return owners, matrix.indices[entries].astype(np.intp) + firsts[axis]
        return None


def _factors(node: Expression | None) -> list[Reference]:
    """The references that make a term vanish when they do."""
    if isinstance(node, tree.Product):
        return [each for power, factor in node.factors if power > 0 for each in _factors(factor)]
    if isinstance(node, tree.Sum) and len(node.terms) == 1:
        return _factors(node.terms[0][1])
    return [node] if isinstance(node, Reference) else []
