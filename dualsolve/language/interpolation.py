"""The two lists of `interp(x, xs, ys)`."""

from typing import TYPE_CHECKING

import numpy as np

from dualsolve.core.arrays import Matrix
from dualsolve.core.errors import excerpt
from dualsolve.files.limits import require_few
from dualsolve.language.namespace import NUMBER
from dualsolve.language.operations import interpolate
from dualsolve.language.scope import Scope, Values
from dualsolve.language.subscripts import flattened
from dualsolve.language.syntax import HIDDEN, Call, Expression, Group, Reference, named

if TYPE_CHECKING:
    from dualsolve.language.constants import Constants

POINT = f"{HIDDEN}point"


def interpolated(constants: "Constants", node: Call, scope: Scope) -> Values:
    x = constants.finite(node.arguments[0], scope)
    if not scope.size:
        return np.zeros(0)
    return interpolate(x, *points(constants, node, scope))


def points(constants: "Constants", node: Call, scope: Scope) -> tuple[Matrix, Matrix]:
    """Each is one list for all instances, or has a row for each."""
    xs, ys = (_listed(constants, argument, scope) for argument in node.arguments[1:])
    text, (one, other) = excerpt(node.text), (excerpt(a.text) for a in node.arguments[1:])
    if xs.shape[-1] != ys.shape[-1] or xs.shape[-1] < 2:
        counts = f"{one} has {xs.shape[-1]} and {other} has {ys.shape[-1]}"
        raise scope.place.error(f"`{text}` needs two lists of one length, 2 or more, but {counts}")
    if (wrong := ~(np.diff(xs) > 0).all(axis=-1)).any():
        raise scope.error(f"in `{text}`: the values of {one} must rise; sort them", wrong)
    return xs, ys


def _listed(constants: "Constants", node: Expression, scope: Scope) -> Matrix:
    """A written list, a list's name, or a row of a table such as `cost[g]`."""
    if isinstance(node, Group) and not constants.varies(node):
        items = np.broadcast_arrays(*(constants.finite(item, scope) for item in node.items))
        return np.stack(items, axis=-1)
    if isinstance(node, Reference) and node.name not in scope.names and not constants.varies(node):
        found = constants.parameter(node.name, NUMBER, scope.place)
        members = found.members if found else None
        if members and members.width == len(flattened(node.subscripts, scope)) + 1:
            outer = scope if node.subscripts else Scope(scope.place)
            keys, first, count = members.axes[-1], members.firsts[-1], members.extents[-1]
            if members.chosen is not None and not node.subscripts:
                assert found
                return np.asarray(constants.as_numbers(found.values, node, outer))
            if not keys or keys.width == 1:
                require_few(outer.size * count, scope.place)
                owners, offsets = np.divmod(np.arange(outer.size * count), max(1, count))
                inner = outer.extended(owners, (POINT,), first + offsets, keys)
                cell = Reference(node.text, node.names, node.name, (*node.subscripts, named(POINT)))
                values = inner.spread(constants.finite(cell, inner))
                return np.reshape(values, (outer.size, count) if node.subscripts else count)
    raise scope.place.error(
        f"interp takes x and two lists of parameters, but `{excerpt(node.text)}` is no such list"
    )
