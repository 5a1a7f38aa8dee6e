"""Where a condition holds: comparisons of numbers and of labels, and membership of a set."""

from typing import TYPE_CHECKING

import numpy as np

from dualsolve.core.arrays import Mask
from dualsolve.core.errors import counted, excerpt
from dualsolve.core.labels import NO_LABEL
from dualsolve.language import domains
from dualsolve.language.namespace import EITHER, LABEL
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
    Reference,
    Span,
)

if TYPE_CHECKING:
    from dualsolve.language.constants import Constants


def holds(constants: "Constants", node: Expression, scope: Scope) -> Mask:
    found = np.ones(scope.size, dtype=bool)
    if isinstance(node, Comparison):
        for relation, left, right in zip(node.relations, node.sides, node.sides[1:], strict=False):
            if relation in ("==", "!="):
                found &= _are_equal(constants, left, right, scope) == (relation == "==")
            else:
                found &= COMPARISONS[relation](*_ordered(constants, left, right, scope))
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


def _are_equal(constants: "Constants", left: Expression, right: Expression, scope: Scope) -> Values:
    lefts, rights = flattened([left], scope), flattened([right], scope)
    if len(lefts) != len(rights):
        raise scope.place.error(
            f"`{excerpt(left.text)}` has {counted(len(lefts), 'part')}, "
            f"but `{excerpt(right.text)}` has {len(rights)}"
        )
    are_equal: Values = np.True_
    for one, other in zip(lefts, rights, strict=True):
        values = constants.either(one, scope), constants.either(other, scope)
        is_same = np.equal(*alike(constants, *values))
        if scope.size and not is_same.any():
            _require_label(constants, one, other, scope)
            _require_label(constants, other, one, scope)
        are_equal = are_equal & is_same
    return are_equal


def _require_label(
    constants: "Constants", node: Expression, other: Expression | None, scope: Scope
) -> None:
    if isinstance(node, Label) and node.label:
        cells = None
        if isinstance(other, Reference) and other.name not in scope.indices:
            cells = constants.parameter(other.name, EITHER, scope.place)
        constants.require_label(node.label, scope.place, cells)


def _ordered(
    constants: "Constants", left: Expression, right: Expression, scope: Scope
) -> tuple[Values, Values]:
    """Numbers in the order of the two sides. Texts go by the alphabet."""
    one, other = constants.either(left, scope), constants.either(right, scope)
    if are_codes(one) and are_codes(other):
        codes = np.union1d(one, other)
        if np.isnan(constants.words.numbers(codes)).all():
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
    for part in parts:
        _require_label(constants, part, None, scope)
    if members:
        rows = members.locate(codes)
        if keys := members.axes[0]:
            scope.remember([part.text for part in parts], keys, rows)
        return rows >= 0
    assert isinstance(source, Span)
    first, last, step = domains.ends(constants, source, scope)
    return (first <= codes[0]) & (codes[0] <= last) & ((codes[0] - first) % step == 0)
