"""The values of an index, without listing those that a filter or a sparse table rules out."""

from typing import NamedTuple, Protocol

import numpy as np

from dualsolve.core.arrays import Indices, ranges
from dualsolve.files.limits import require_few
from dualsolve.language.scope import Parameter, Scope, Values
from dualsolve.language.syntax import Comparison, Expression, Product, Range, Reference, Sum


class Evaluator(Protocol):
    def parameter(self, name: str) -> Parameter | None: ...
    def value(self, node: Expression, scope: Scope) -> Values: ...
    def whole(self, node: Expression, scope: Scope) -> Values: ...


class Shortlist(NamedTuple):
    """For each outer instance, a run of `choices`."""

    choices: Indices
    starts: Indices
    counts: Indices


def candidates(
    constants: Evaluator,
    each: Range,
    scope: Scope,
    tests: list[Expression],
    summand: Expression | None,
    later: set[str],
) -> tuple[Indices, Indices]:
    """The values of one more index, and the outer instance of each. The tests still apply."""
    first = scope.spread(constants.whole(each.first, scope))
    last = scope.spread(constants.whole(each.last, scope))
    shortlist = None
    if scope.size > 1:
        span = int(first.min()), int(last.max())
        shortlist = _nonzeros(constants, each.index, span, scope, summand, later)
        if not shortlist and tests and not np.ptp(first) and not np.ptp(last):
            shortlist = _matches(constants, each.index, span, scope, tests[0])
    if not shortlist:
        counts = np.maximum(last - first + 1, 0)
        require_few(counts.sum(dtype=float), scope.place)
        return ranges(first, counts)
    require_few(shortlist.counts.sum(dtype=float), scope.place)
    entries, owners = ranges(shortlist.starts, shortlist.counts)
    values = shortlist.choices[entries]
    inside = (first[owners] <= values) & (values <= last[owners])
    return values[inside], owners[inside]


def _matches(
    constants: Evaluator, index: str, span: tuple[int, int], scope: Scope, test: Expression
) -> Shortlist | None:
    """For `if tail[e] == v`: sort the arcs once, in place of trying each at every node."""
    if not isinstance(test, Comparison) or test.relations != ("==",):
        return None
    key, wanted = sorted(test.sides, key=lambda side: index not in side.names)
    if index in wanted.names or not (key.names - {index}).isdisjoint(scope.indices):
        return None
    require_few(span[1] - span[0] + 1, scope.place)
    values = np.arange(span[0], span[1] + 1)
    alone = Scope(scope.place, len(values), {index: values.astype(float)})
    keys = alone.spread(constants.value(key, alone))
    order = np.argsort(keys, kind="stable")
    targets = scope.spread(constants.value(wanted, scope))
    starts = np.searchsorted(keys[order], targets, "left")
    return Shortlist(values[order], starts, np.searchsorted(keys[order], targets, "right") - starts)


def _nonzeros(
    constants: Evaluator,
    index: str,
    span: tuple[int, int],
    scope: Scope,
    summand: Expression | None,
    later: set[str],
) -> Shortlist | None:
    """For a summand with a sparse factor A[i, j]: only the j where it is not zero."""
    for factor in _factors(summand):
        table = constants.parameter(factor.name)
        if table is None or table.sparse is None or len(factor.subscripts) != 2:
            continue
        firsts, extents = table.members.firsts, table.members.extents
        for axis, other in ((0, 1), (1, 0)):
            running, held = factor.subscripts[axis], factor.subscripts[other]
            if running.text != index or not held.names.isdisjoint({index, *later}):
                continue
            lines = scope.spread(constants.whole(held, scope) - firsts[other])
            # A subscript out of range is left to the plain way, which reports it.
            fits = firsts[axis] <= span[0] and span[1] < firsts[axis] + extents[axis]
            if fits and lines.min() >= 0 and lines.max() < extents[other]:
                matrix = table.sparse if axis else table.sparse.tocsc()
                choices = matrix.indices.astype(np.intp) + firsts[axis]
                return Shortlist(choices, matrix.indptr[lines], np.diff(matrix.indptr)[lines])
    return None


def _factors(node: Expression | None) -> list[Reference]:
    """The references that make a term vanish when they do."""
    if isinstance(node, Product):
        return [each for power, factor in node.factors if power > 0 for each in _factors(factor)]
    if isinstance(node, Sum) and len(node.terms) == 1:
        return _factors(node.terms[0][1])
    return [node] if isinstance(node, Reference) else []
