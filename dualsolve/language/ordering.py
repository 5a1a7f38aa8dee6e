"""The order of a set's members: first, last, ord, prev and next."""

from typing import TYPE_CHECKING

import numpy as np

from dualsolve.core.errors import excerpt
from dualsolve.core.members import Members
from dualsolve.language import domains
from dualsolve.language.scope import Scope, Values
from dualsolve.language.syntax import Call, Expression

if TYPE_CHECKING:
    from dualsolve.language.constants import Constants

STEPS = {"prev": (-1, "first"), "next": (1, "last")}  # and the member that has no such neighbour


def in_order(constants: "Constants", node: Call, scope: Scope) -> Values:
    """Numbers, or the codes of labels."""
    if node.function in ("first", "last"):
        members = _set(constants, node, node.arguments[0], scope)
        if not members.size and scope.size:
            raise scope.error(f"in `{excerpt(node.text)}`: the set is empty")
        return _labels(members, np.int64(0 if node.function == "first" else members.size - 1))
    item, *named = node.arguments
    members = _set(constants, node, named[0], scope) if named else _own_set(node, item, scope)
    codes = constants.codes(item, scope)
    rows = members.locate([codes])
    if (rows < 0).any() and scope.size:
        label = constants.words.text(scope.first(codes, rows < 0))
        mend = members.mend("it", label)
        raise scope.error(f"in `{excerpt(node.text)}`: the set lacks '{label}'{mend}", rows < 0)
    if node.function == "ord":
        return rows + 1.0
    step, end = STEPS[node.function]
    if (is_beyond := (rows + step < 0) | (rows + step >= members.size)).any() and scope.size:
        guard = f"if {item.text} != {end}({named[0].text if named else 'SET'})"
        message = f"`{excerpt(node.text)}` asks past the {end} member; add `{excerpt(guard)}`"
        raise scope.error(message, is_beyond)
    return _labels(members, rows + step)


def _set(constants: "Constants", node: Call, source: Expression, scope: Scope) -> Members:
    members = domains.index_set(constants, source, scope)
    if members.width > 1:
        raise scope.place.error(f"in `{excerpt(node.text)}`: {node.function} takes no tuples")
    return members


def _own_set(node: Call, index: Expression, scope: Scope) -> Members:
    """The set that an index runs over."""
    if origin := scope.origins.get((index.text,)):
        return Members.of(origin[0])
    mend = f"name the set, as in {node.function}({excerpt(index.text)}, SET)"
    if node.function in STEPS:
        mend += f", or for a number write {excerpt(index.text)} {STEPS[node.function][0]:+}"
    raise scope.place.error(f"in `{excerpt(node.text)}`: {mend}")


def _labels(members: Members, rows: Values) -> Values:
    keys = members.axes[0]
    if not (keys and members.size):
        return rows + float(members.firsts[0])
    codes = keys.columns[0].take(rows, mode="clip")  # a scope without instances may ask for any
    return codes if keys.has_text[0] else codes.astype(float)
