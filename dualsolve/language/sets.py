"""The entries of the section `sets`."""

import re

import numpy as np

from dualsolve.core.errors import counted, excerpt
from dualsolve.core.labels import Keys, first_appearances, first_repeat, label_parts
from dualsolve.core.members import Members
from dualsolve.files.data import DataFiles
from dualsolve.files.document import Items, Mapping, Node, Text, as_text
from dualsolve.language import domains
from dualsolve.language.constants import Constants
from dualsolve.language.parser import parse_set
from dualsolve.language.scope import Scope
from dualsolve.language.subscripts import flattened
from dualsolve.language.syntax import Reference

# YAML reads [1..5] and [p for p in plants if ...] as lists.
FORMULA = re.compile(r"[^.]*[\w)] ?\.\. ?[-\w(].*|(?:\w+|\(.*\)) for (?:\w+|\(.*\)) in \S.*")
ELLIPSIS = re.compile(r"\.\.+|…|.*[\w)] ?(?:\.\.+|…) ?[-\w(].*")
FORMS = (
    "a set is a list such as [Leeds, York], a range, `{file, column}`, `a for a in ...`, "
    "or other sets with + or - between them"
)


def is_plain(node: Node) -> bool:
    """Whether it needs no other entry."""
    if isinstance(node, Items) and node.items and isinstance(node.items[0], Text):
        return not FORMULA.fullmatch(node.items[0].text)
    return not isinstance(node, Text)


def read_set(node: Node, constants: Constants, files: DataFiles) -> Members:
    if isinstance(node, Mapping):
        from dualsolve.language.tables import set_from_file

        if not any(key.text.casefold().startswith("file") for key, _ in node.pairs):
            raise node.place.error(FORMS)
        return set_from_file(node, files)
    if isinstance(node, Items):
        if is_plain(node):
            return _listed(node, constants)
        node = Text(node.place, ", ".join(map(as_text, node.items)))
    if not (".." in node.text or re.search(r"\bin\b|∈|^[\w.]+(?:$|\s*[-+])", node.text)):
        raise node.place.error(FORMS)
    return _computed(node, constants)


def _listed(node: Items, constants: Constants) -> Members:
    rows = [
        list(map(as_text, item.items)) if isinstance(item, Items) else label_parts(as_text(item))
        for item in node.items
    ]
    for item, row in zip(node.items, rows, strict=True):
        if not row or "" in row:
            raise item.place.error("a label is missing; fill it in, or put `null` in quotes")
        if (".." in row[0] or "…" in row[0]) and ELLIPSIS.fullmatch(row[0]):
            raise item.place.error(
                f"'{excerpt(row[0])}' is no label; list every member, or write one range, as 1..n"
            )
        if len(row) != len(rows[0]):
            first = f"but the first has {len(rows[0])}"
            raise item.place.error(f"this member has {counted(len(row), 'part')}, {first}")
    columns = [constants.words.codes(column) for column in list(zip(*rows, strict=True)) or [()]]
    if repeat := first_repeat(columns):
        (later, earlier), items = repeat, node.items
        raise items[later].place.error(
            f"'{excerpt(', '.join(rows[later]))}' is already in this set, on line "
            f"{items[earlier].place.line}; remove one"
        )
    return Members.of(Keys(columns, constants.words))


def _computed(node: Text, constants: Constants) -> Members:
    member, domain = parse_set(node.text, node.place, constants.declared)
    scope = Scope(node.place)
    if isinstance(member, Reference) and not (
        domain.ranges or member.names <= {*constants.declared}
    ):
        raise node.place.error(f"unknown name '{excerpt(member.name)}'; {FORMS}")
    constants.require_known(domain.free_names(member.names), node.place, within=member)
    if domain.ranges:
        inner, _ = domains.expand(constants, domain, scope)
        columns = [inner.spread(constants.codes(p, inner)) for p in flattened([member], inner)]
    else:
        return domains.set_or_column(constants, member, scope)
    rows = first_appearances(columns)
    return Members.of(Keys([np.array(column[rows]) for column in columns], constants.words))
