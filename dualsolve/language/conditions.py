"""Where a condition holds: comparisons of numbers and of labels, and membership of a set."""

from typing import TYPE_CHECKING

import numpy as np

from dualsolve.core.arrays import Mask
from dualsolve.core.errors import counted, excerpt
from dualsolve.core.labels import NO_LABEL, different
from dualsolve.language import domains
from dualsolve.language.namespace import LABEL
from dualsolve.language.operations import COMPARISONS
from dualsolve.language.scope import Scope, Values, are_codes
from dualsolve.language.subscripts import flattened
from dualsolve.language.syntax import (
    Comparison,
    Expression,
    Group,
    Label,
    Logic,
    Membership,
    Span,
)

if TYPE_CHECKING:
    from dualsolve.language.constants import Constants
    from dualsolve.language.doubts import Doubts


def holds(constants: "Constants", node: Expression, scope: Scope) -> Mask:
    found = np.ones(scope.size, dtype=bool)
    if isinstance(node, Comparison):
        for relation, left, right in zip(node.relations, node.sides, node.sides[1:], strict=False):
            if relation in ("==", "!="):
                found &= _are_equal(constants, left, right, scope, relation) == (relation == "==")
            else:
                found &= COMPARISONS[relation](*_ordered(constants, left, right, scope, node.text))
    elif isinstance(node, Membership):
        found &= _is_member(constants, node, scope)
    elif isinstance(node, Logic):
        found = holds(constants, node.operands[0], scope)
        for operand in node.operands[1:]:
            # Only where it is still open, so that `i > 1 and a[i-1] > 0` is safe.
            undecided = np.flatnonzero(found == (node.operator == "and"))
            found[undecided] = holds(constants, operand, scope.take(undecided))
        found = ~found if node.operator == "not" else found
    else:
        found &= constants.value(node, scope) != 0
    return found


def alike(constants: "Constants", left: Values, right: Values) -> tuple[Values, Values]:
    """Both as codes, or both as numbers."""
    if are_codes(left) == are_codes(right):
        return left, right
    numbers = constants.words.numbers
    return (numbers(left), right) if are_codes(left) else (left, numbers(right))


def _doubts(constants: "Constants", text: str, scope: Scope) -> "Doubts | None":
    """Only the first time, since a recurrence comes to a comparison at every step."""
    from dualsolve.language.doubts import Doubts

    if (scope.place, text) in constants.doubted:
        return None
    constants.doubted.add((scope.place, text))
    return Doubts(constants, text, scope)


def _are_equal(
    constants: "Constants", left: Expression, right: Expression, scope: Scope, relation: str = "=="
) -> Values:
    lefts, rights = flattened([left], scope), flattened([right], scope)
    if len(lefts) != len(rights):
        raise scope.place.error(
            f"`{excerpt(left.text)}` has {counted(len(lefts), 'part')}, "
            f"but `{excerpt(right.text)}` has {len(rights)}"
        )
    are_equal: Values = np.True_
    for one, other in zip(lefts, rights, strict=True):
        values = constants.either(one, scope), constants.either(other, scope)
        are_equal = are_equal & np.equal(*alike(constants, *values))
        are_labels, text = list(map(are_codes, values)), f"{one.text} {relation} {other.text}"
        if any(are_labels) and (doubts := _doubts(constants, text, scope)):
            if are_labels[0]:
                doubts.of_equality(one, other, not are_labels[1])
            if are_labels[1]:
                doubts.of_equality(other, one, not are_labels[0])
    return are_equal


def _ordered(
    constants: "Constants", left: Expression, right: Expression, scope: Scope, text: str
) -> tuple[Values, Values]:
    """Numbers in the order of the two sides. Texts go by the alphabet."""
    one, other = constants.either(left, scope), constants.either(right, scope)
    if are_codes(one) and are_codes(other):
        codes = different(np.append(one, other))
        if np.isnan(constants.words.numbers(codes)).all():
            if doubts := _doubts(constants, text, scope):
                doubts.of_order(left, right)
            texts = [(text.casefold(), text) for text in constants.words.texts(codes)]
            ranks = np.argsort(sorted(range(len(texts)), key=texts.__getitem__))
            return ranks[np.searchsorted(codes, one)], ranks[np.searchsorted(codes, other)]
    if are_codes(one) or are_codes(other):
        return constants.value(left, scope), constants.value(right, scope)
    return one, other


def member_codes(constants: "Constants", part: Expression, scope: Scope) -> Values:
    """A number that is not whole is in no set, and no mistake."""
    values = constants.either(part, scope, LABEL)
    if are_codes(values):
        return values
    is_whole = (values == np.rint(values)) & (np.abs(values) < NO_LABEL)
    return np.where(is_whole, np.where(is_whole, values, 0).astype(np.int64), NO_LABEL)


def _is_member(constants: "Constants", node: Membership, scope: Scope) -> Values:
    parts, source = flattened([node.item], scope), node.source
    if isinstance(source, Group):
        each = (_are_equal(constants, node.item, item, scope) for item in source.items)
        return np.logical_or.reduce([scope.spread(is_same) for is_same in each])
    members = None if isinstance(source, Span) else domains.index_set(constants, source, scope)
    if len(parts) != (width := members.width if members else 1):
        raise scope.place.error(
            f"in `{excerpt(node.text)}`: each member of the set has {counted(width, 'part')}"
        )
    codes = [member_codes(constants, part, scope) for part in parts]
    if doubts := _doubts(constants, node.text, scope):
        for k, part in enumerate(parts):
            doubts.of_label(part)
            if members and (keys := members.axes[0]) and not isinstance(part, Label):
                sides = doubts.held(part), doubts.part(keys, k)
                doubts.of_strays(*(sides if width == 1 else sides[::-1]))
    if members:
        rows = members.locate(codes)
        if keys := members.axes[0]:
            scope.remember([part.text for part in parts], keys, rows)
        return rows >= 0
    assert isinstance(source, Span)
    first, last, step = domains.ends(constants, source, scope)
    return (first <= codes[0]) & (codes[0] <= last) & ((codes[0] - first) % step == 0)
