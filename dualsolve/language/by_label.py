"""A family's values as a mapping by label, nested once for each subscript."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from dualsolve.core.arrays import Indices, Mask
from dualsolve.core.errors import Place, excerpt
from dualsolve.core.labels import Matches, Vocabulary, joined_parts, label_parts, split_parts
from dualsolve.core.members import Members
from dualsolve.files.document import Mapping, Node, Text

Path = tuple[int, ...]  # the codes of a member's first subscripts


def unknown_label(place: Place, label: str, members: Members, part: int) -> Exception:
    mend = members.closest(part, label) or f"; the labels are {members.describe()}"
    return place.error(f"unknown label '{excerpt(label)}'{mend}")


def missing_member(
    place: Place, members: Members, is_missing: Mask, where: str = "", has_default: bool = True
) -> Exception:
    first, others = members.label(int(np.argmax(is_missing))), int(is_missing.sum()) - 1
    more = f" and {others:,} more are" if others else " is"
    mend = "give a value" + ", or `default: 0` for all such" * has_default
    mend = mend if place.line else f"to change one member, set {place.name}[LABEL]"
    return place.error(f"'{excerpt(first)}'{more} missing{where}; {mend}")


def default_in(node: Mapping, members: Members) -> Node | None:
    """The value for the members that are not named, unless `default` is itself a label."""
    default = next((value for key, value in node.pairs if key.text == "default"), None)
    return None if not default or members.words.find("default") in members.labels_of(0) else default


def entries(
    node: Mapping, members: Members, words: Vocabulary
) -> Iterator[tuple[Node, Indices, bool]]:
    """Each value, the positions of the members that it is for, and whether it names just one."""
    by_depth: dict[int, dict[Path, tuple[Text, Node]]] = defaultdict(dict)
    for path, key, value in _leaves(node, members.width, (), words):
        if earlier := by_depth[len(path)].get(path):
            raise key.place.error(f"already given on line {earlier[0].place.line}; keep one")
        by_depth[len(path)][path] = key, value
    subscripts = members.subscripts(np.arange(members.size))
    for depth, given in sorted(by_depth.items()):
        matches = Matches(list(np.array(list(given)).T), subscripts[:depth])
        groups = np.split(matches.pairs()[1], np.cumsum(matches.counts)[:-1])
        for (path, (key, value)), positions in zip(given.items(), groups, strict=True):
            if not len(positions):
                raise _unknown(path, key.place.named(node.place.name), members, words)
            yield value, positions, depth == members.width


def _leaves(
    node: Mapping, width: int, path: Path, words: Vocabulary
) -> Iterator[tuple[Path, Text, Node]]:
    for key, value in node.pairs:
        parts = label_parts(key.text) if width - len(path) > 1 else [key.text]
        if width - len(path) > len(parts) == 1 and key.text not in words:
            parts = split_parts(key.text, width) or parts  # a pair, written `a, b`
        longer = (*path, *map(words.__getitem__, parts))
        if len(longer) > width or (len(longer) == width and isinstance(value, Mapping)):
            raise key.place.error(f"more labels than the {width} of each member")
        if isinstance(value, Mapping):
            yield from _leaves(value, width, longer, words)
        else:
            yield longer, key, value


def _unknown(path: Path, place: Place, members: Members, words: Vocabulary) -> Exception:
    for part, code in enumerate(path):
        if code not in members.labels_of(part):
            return unknown_label(place, words.text(code), members, part)
    label = excerpt(joined_parts(list(map(words.text, path))))
    return place.error(f"there is no member '{label}'; it has {members.describe()}")
