"""The members that a key declares, and the instances that a sum runs over."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dualsolve.core.arrays import Indices, ranges
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, counted, excerpt
from dualsolve.core.labels import Keys, first_appearances, first_repeat
from dualsolve.core.members import Members
from dualsolve.files import limits
from dualsolve.files.limits import require_few
from dualsolve.language.namespace import LABEL
from dualsolve.language.scope import Scope, Values
from dualsolve.language.subscripts import flattened
from dualsolve.language.syntax import EVERY, Domain, Expression, Group, Range, Reference, Span, Sum

if TYPE_CHECKING:
    from dualsolve.language.constants import Constants


def ends(constants: "Constants", span: Span, scope: Scope) -> tuple[Values, Values, Values]:
    """The first, the last and the step."""
    step = constants.whole(span.step, scope) if span.step else np.int64(1)
    if span.step and (step < 1).any() and scope.size:
        raise scope.error(f"the step of `{excerpt(span.text)}` must be 1 or more", step < 1)
    return constants.whole(span.first, scope), constants.whole(span.last, scope), step


def index_set(constants: "Constants", source: Expression, scope: Scope) -> Members:
    """A set that is the same for all instances, as the members of one axis."""
    place, text = scope.place, excerpt(source.text)
    if isinstance(source, Span):
        first, last, step = (int(np.ravel(v)[0]) for v in ends(constants, source, Scope(place)))
        count = max(0, (last - first) // step + 1)
        if step == 1:
            return Members((first,), (count,))
        require_few(count, place)
        return Members.of(Keys([first + step * np.arange(count)], constants.words))
    if isinstance(source, Group):
        return _listed(constants, source, scope)
    if isinstance(source, Sum) and source.terms[0][0] > 0:
        head = source.terms[0][1]
        constants.require_known(head.names - scope.names - constants.varying, place)
        if isinstance(head, Group) or _is_column(head) or constants.index_set(head.text):
            return _combined(constants, source, scope)
    if isinstance(source, Reference) and not source.subscripts and source.name not in scope.names:
        if members := constants.index_set(source.name):
            return members
        if source.name in constants.varying:
            raise place.error(f"'{text}' is no set; name its own range, or write 1..len({text})")
        constants.require_known(source.names, place)
        table, _, column = source.name.partition(".")
        if column:
            mend = f"write `for k in {table}`, or declare its distinct values under sets"
            raise place.error(f"`{text}` is a column, not a set; {mend}")
        if constants.members_of(source.name, place).extents:
            raise place.error(f"'{text}' is no set; move it under sets, or write 1..len({text})")
    raise place.error(f"`{text}` is no set; write a range such as 1..{text}")


def _is_column(node: Expression) -> bool:
    return isinstance(node, Reference) and "." in node.name and not node.subscripts


def set_or_column(constants: "Constants", source: Expression, scope: Scope) -> Members:
    """A column stands for its distinct values, less any blank."""
    if not (_is_column(source) and (cells := constants.parameter(source.text, LABEL, scope.place))):
        return index_set(constants, source, scope)
    codes = constants.as_codes(cells.values, source, Scope(scope.place, len(cells.values)))
    codes = codes[codes != constants.words.find("")]
    headings = source.text.split(".")[1:]
    return Members.of(Keys([codes[first_appearances([codes])]], constants.words, headings=headings))


def _combined(constants: "Constants", source: Sum, scope: Scope) -> Members:
    """a + b has the members of both, and a - b those that only a has."""
    from dualsolve.language.doubts import Doubts

    columns: list[Indices] = []
    for sign, term in source.terms:
        members = set_or_column(constants, term, scope)
        if not members.size:
            continue
        if columns and members.width != len(columns):
            text = excerpt(source.text)
            raise scope.place.error(f"the members of `{text}` differ in their number of parts")
        if sign > 0:
            added = members.subscripts(np.arange(members.size))
            columns = list(map(np.append, columns, added)) if columns else added
            kept = first_appearances(columns)
        elif columns:
            for item in term.items if isinstance(term, Group) else ():
                Doubts(constants, source.text, scope).of_label(item)
            kept = np.flatnonzero(members.locate(columns) < 0)
        columns = [column[kept] for column in columns]
    return Members.of(Keys(columns or [np.zeros(0, dtype=np.int64)], constants.words))


def _listed(constants: "Constants", source: Group, scope: Scope) -> Members:
    place, text = scope.place, excerpt(source.text)
    for index in sorted(source.names & scope.names):
        raise place.error(f"the list `{text}` cannot use the index '{index}'; write a filter")
    alone = Scope(place)
    rows = [[constants.codes(p, alone) for p in flattened([item], alone)] for item in source.items]
    if len(set(map(len, rows))) > 1:
        raise place.error(f"the members of `{text}` differ in their number of parts")
    columns = list(np.array(rows).reshape(len(rows), -1).T)
    if repeat := first_repeat(columns):
        raise place.error(f"`{text}` repeats {excerpt(source.items[repeat[0]].text)}")
    return Members.of(Keys(columns, constants.words))


def _axis(constants: "Constants", each: Range, scope: Scope) -> Members:
    if each.indices == (EVERY,):
        name = each.source.text
        is_index = name in scope.names
        return Members((0,), (1 if is_index else constants.members_of(name, scope.place).size,))
    members = index_set(constants, each.source, scope)
    if not members.size and len(each.indices) > 1:  # an empty list has tuples of any length
        return Members.of(Keys([np.zeros(0, dtype=np.int64)] * len(each.indices), constants.words))
    if len(each.indices) not in (1, members.width):
        raise scope.place.error(
            f"({', '.join(each.indices)}) names {len(each.indices)} parts, but each member of "
            f"`{excerpt(each.source.text)}` has {counted(members.width, 'part')}"
        )
    for index in scope.names.intersection(each.indices) if len(each.indices) > 1 else ():
        mend = f"name this part anew, as in `if {index}2 == {index}`"
        raise scope.place.error(f"'{index}' is already an index here; {mend}")
    return members


def members_of(constants: "Constants", domain: Domain, place: Place) -> Members:
    scope, own = Scope(place), set(domain.indices)
    constants.require_known(domain.free_names(frozenset()), place, within=domain)
    is_fixed = [not _is_moving(each, own) for each in domain.ranges]
    if all(is_fixed) and not domain.conditions:
        box = Members.product([_axis(constants, each, scope) for each in domain.ranges])
        require_few(math.prod(max(1, extent) for extent in box.extents), place)
        return box
    inner, _ = expand(constants, domain, scope)
    axes, offsets = [], []
    for each in domain.ranges:
        names = tuple(inner.parts(each.indices[0])) or each.indices
        if origin := inner.origins.get(names):
            axes.append(Members.of(origin[0]))
            offsets.append(origin[1])
        else:
            values = inner.indices[names[0]].astype(np.intp)
            first, last = (int(values.min()), int(values.max())) if inner.size else (1, 0)
            axes.append(Members((first,), (last - first + 1,)))
            offsets.append(values - first)
    box = Members.product(axes)
    if math.prod(box.extents) > limits.SUBSCRIPT:
        raise place.error("the subscripts span more than the limit of 2^53 combinations")
    return replace(box, chosen=box.at(offsets))


def _is_moving(each: Range, indices: set[str]) -> bool:
    return not indices.isdisjoint(each.source.names)


def expand(
    constants: "Constants", domain: Domain, scope: Scope, summand: Expression | None = None
) -> tuple[Scope, Indices]:
    """The instances inside a domain, and the outer instance that each belongs to."""
    constants.require_indices(domain, scope.place)
    parents, waiting = np.arange(scope.size), list(domain.conditions)
    for position, each in enumerate(domain.ranges):
        checkpoint()
        later = {index for other in domain.ranges[position + 1 :] for index in other.indices}
        tests = [test for test in waiting if later.isdisjoint(test.names)]
        keys, values, owners = _candidates(constants, each, scope, tests, summand, later)
        scope, parents = scope.extended(owners, each.indices, values, keys), parents[owners]
        while waiting and later.isdisjoint(waiting[0].names):
            if not (holds := constants.holds(waiting.pop(0), scope)).all():
                kept = np.flatnonzero(holds)
                scope, parents = scope.take(kept), parents[kept]
    return scope, parents


def _candidates(
    constants: "Constants",
    each: Range,
    scope: Scope,
    tests: list[Expression],
    summand: Expression | None,
    later: set[str],
) -> tuple[Keys | None, Indices, Indices]:
    """The values of one more range, and the outer instance of each. The tests still apply."""
    keys = None
    if isinstance(each.source, Span) and len(each.indices) == 1:
        first, last, step = map(scope.spread, ends(constants, each.source, scope))
    else:
        axis = _axis(constants, each, scope)
        keys, start = axis.axes[0], axis.firsts[0]
        first, last, step = map(scope.spread, (start, start + axis.size - 1, 1))
    is_stepped = isinstance(each.source, Span) and each.source.step is not None
    if scope.size > 1 and (tests or summand):
        from dualsolve.language.enumeration import Shortcuts

        span = int(first.min()), int(last.max())
        shortcuts = Shortcuts(constants, each.indices, keys, span, scope)
        pairs = None if keys else shortcuts.by_nonzeros(summand, later)
        if not pairs and tests and shortcuts.is_worth_a_join(last - first + 1):
            pairs = shortcuts.by_joins(tests)
        if pairs:
            owners, values = pairs
            inside = (first[owners] <= values) & (values <= last[owners])
            if is_stepped:
                inside &= (values - first[owners]) % step[owners] == 0
            return (
                (keys, values, owners) if inside.all() else (keys, values[inside], owners[inside])
            )
    counts = np.maximum((last - first) // step + 1 if is_stepped else last - first + 1, 0)
    require_few(counts.sum(dtype=float), scope.place)
    values, owners = ranges(first, counts)
    if is_stepped:
        values = first[owners] + (values - first[owners]) * step[owners]
    return keys, values, owners
