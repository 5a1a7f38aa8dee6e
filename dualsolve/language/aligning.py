"""One family's values for the members of another, as in `upper: capacity`."""

import numpy as np

from dualsolve.core.arrays import Indices, Vector
from dualsolve.core.errors import Place, counted, excerpt
from dualsolve.core.members import Members
from dualsolve.files.document import Text
from dualsolve.language.scope import Parameter


def _fits(shape: tuple[int, ...], members: Members) -> bool:
    def long_axes(sizes: tuple[int, ...]) -> list[int]:
        return [size for size in sizes if size != 1]

    return long_axes(shape) == long_axes(members.shape) or shape == (members.size,)


def require_fit(shape: tuple[int, ...], members: Members, place: Place) -> None:
    if not _fits(shape, members):
        given, wanted = (" by ".join(map(str, sizes)) or "1" for sizes in (shape, members.shape))
        raise place.error(f"{given} numbers are given, but {excerpt(wanted)} are needed")


def aligned(whole: Parameter, members: Members, node: Text) -> Vector:
    """By place between ranges, and otherwise by label wherever the two have labels in common."""
    has_keys = whole.members.keys or members.keys
    if not has_keys or (positions := _by_label(whole.members, members, node)) is None:
        require_fit(whole.members.shape, members, node.place)
        positions = np.arange(members.size)
    return np.array(whole.at(positions))


def _by_label(source: Members, members: Members, node: Text) -> Indices | None:
    from dualsolve.language.by_label import missing_member

    name, own = excerpt(node.text), np.arange(members.size)
    are_sets = bool(source.keys and members.keys)
    if source.width != members.width:
        if not are_sets:
            return None
        raise node.place.error(f"{name} takes {counted(source.width, 'subscript')}; name them")
    positions = source.locate(members.subscripts(own))
    is_list = not source.keys and {*source.firsts} == {1} and _fits(source.shape, members)
    if positions.min(initial=0) >= 0:
        if is_list and (positions != own).any():
            raise node.place.error(
                f"is {name} in the order of the set, or by number? Declare it over the set, "
                f"or name an index and write {name}[i]"
            )
        return positions
    if are_sets or (positions.max() >= 0 and not is_list):
        raise missing_member(node.place, members, positions < 0, f" from {name}", has_default=False)
    return None
