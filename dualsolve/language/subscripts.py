"""From the subscripts of a reference to positions in its family."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from dualsolve.core.errors import Place, counted, excerpt
from dualsolve.core.labels import Keys, joined_parts
from dualsolve.core.members import Members
from dualsolve.language.namespace import EITHER
from dualsolve.language.scope import Scope, Values, are_codes
from dualsolve.language.syntax import EVERY, Expression, Group, Reference, named

if TYPE_CHECKING:
    from dualsolve.language.constants import Constants


def flattened(items: Iterable[Expression], scope: Scope) -> list[Expression]:
    """With each tuple in its parts."""
    parts: list[Expression] = []
    for item in items:
        if isinstance(item, Group) and item.is_tuple:
            parts += flattened(item.items, scope)
        else:
            parts += [*map(named, scope.parts(item.text) if scope.origins else ())] or [item]
    return parts


def rows_in(constants: "Constants", keys: Keys, parts: list[Expression], scope: Scope) -> Values:
    """The row of the set that each instance names; -1 where there is none."""
    origin = scope.origins.get(tuple(part.text for part in parts))
    if origin and origin[0] is keys:
        return origin[1]
    rows = keys.locate([constants.codes(part, scope) for part in parts])
    scope.remember([part.text for part in parts], keys, rows)
    return rows


def positions(constants: "Constants", node: Reference, members: Members, scope: Scope) -> Values:
    """Where in its family each instance of a reference lies."""
    if not (node.subscripts or members.extents):
        return 0
    if node.subscripts and node.subscripts[0].text == EVERY:
        return scope.indices[EVERY].astype(np.intp)
    parts = flattened(node.subscripts, scope)
    if len(parts) != members.width:
        wanted = counted(members.width, "subscript")
        if not parts:
            wanted += (
                f", and there is no arithmetic on whole families; write {node.name}[...] "
                "with a range for each index, in the key or after `for`"
            )
        raise scope.place.error(f"in `{excerpt(node.text)}`: {node.name} takes {wanted}")
    if not scope.size:
        return np.zeros(0, dtype=np.intp)
    offsets, done = [], 0
    for keys, first in zip(members.axes, members.firsts, strict=True):
        if keys:
            offsets.append(rows_in(constants, keys, parts[done : done + keys.width], scope))
        else:
            offsets.append(_whole(constants, node, parts[done], scope) - first)
        done += keys.width if keys else 1
    found = members.at(offsets)
    if (missing := found < 0).any():
        raise _missing(constants, node, parts, members, scope, missing)
    return found[()]


def _whole(constants: "Constants", node: Reference, part: Expression, scope: Scope) -> Values:
    values = constants.either(part, scope, EITHER)
    if part.text in scope.indices and not are_codes(values):  # whole already
        return values.astype(np.int64)
    if are_codes(values) and (is_text := np.isnan(constants.words.numbers(values))).any():
        label = excerpt(constants.words.text(scope.first(values, is_text)))
        message = f"`{excerpt(node.text)}` has the label '{label}' where {node.name} is numbered"
        mend = f"check the order of the subscripts, or declare {node.name} over the set"
        raise scope.error(f"{message}; {mend}", is_text)
    return constants.as_codes(constants.as_numbers(values, part, scope), part, scope)


def _missing(
    constants: "Constants",
    node: Reference,
    parts: list[Expression],
    members: Members,
    scope: Scope,
    missing: Values,
) -> Exception:
    codes = [scope.first(constants.codes(part, scope), missing) for part in parts]
    labels = list(map(constants.words.text, codes))
    asked = f"`{excerpt(node.text)}` asks for {node.name}[{excerpt(', '.join(labels))}]"
    mend = "; change the range or the subscript"
    if members.keys:
        is_swapped = len(codes) == 2 and members.locate(list(map(np.int64, codes[::-1]))) >= 0
        close = members.mend(node.name, joined_parts(labels))
        if is_swapped:
            mend = "; are the subscripts in the wrong order?"
        elif close.endswith("?"):
            mend = close
        elif "" in labels:
            mend = "; a cell is missing"
    message = f"{asked}, but {node.name} has {members.describe()}{mend}"
    instance = scope.take(np.flatnonzero(scope.spread(missing))[:1])
    for k, (part, code) in enumerate(zip(parts, codes, strict=True)):
        if code not in members.labels_of(k) and (cell := _source_of(constants, part, instance)):
            return scope.error(f"{message} (the subscript is from {cell})", missing)
    return scope.error(message, missing)


def _source_of(constants: "Constants", part: Expression, instance: Scope) -> Place | None:
    """The line of a data file that a subscript came from."""
    if isinstance(part, Reference) and (table := constants.table(part.name.partition(".")[0])):
        row = positions(constants, part, table.members, instance)
        return table.line(int(instance.spread(row)[0]))
    for names, (keys, rows) in instance.origins.items():
        if part.text in names and (table := constants.table_with(keys)):
            return table.line(int(rows[0]))
    return None
