"""What `--set` does to one member of a parameter, and to a table."""

from typing import TYPE_CHECKING

import numpy as np

from dualsolve.core.errors import excerpt
from dualsolve.core.labels import plain_label, split_parts
from dualsolve.core.members import Members
from dualsolve.files.document import Mapping, Node, Text
from dualsolve.language.declarations import Numbers
from dualsolve.language.namespace import EITHER
from dualsolve.language.scope import Parameter, Scope, are_codes
from dualsolve.language.syntax import named
from dualsolve.language.tokens import canonical

if TYPE_CHECKING:
    from dualsolve.language.tables import Table


def with_member(numbers: Numbers, whole: Parameter, name: str, part: str, node: Node) -> Parameter:
    """`part` is such as `[Leeds, 2]`."""
    members, place, inside = whole.members, node.place, part.strip()[1:-1]
    if part.strip()[:1] + part.strip()[-1:] != "[]":
        raise place.error(f"'{excerpt(name)}' is no table; for one member set {name}[SUBSCRIPT]")
    if (position := members.find(inside)) < 0 and (position := _in_any_case(members, inside)) < 0:
        mend = members.mend(name, inside)
        raise place.error(f"there is no member '{excerpt(inside)}'{mend}")
    if whole.sparse is not None:
        raise place.error("a sparse table can be set only as a whole")
    values, constants = whole.values.copy(), numbers.constants
    if are_codes(values):
        values[position] = constants.as_codes(
            numbers.single(node, EITHER), named(name), Scope(place)
        )
    else:
        values[position] = numbers.single(node)
    return Parameter(members, values, used=whole.used)


def _in_any_case(members: Members, text: str) -> int:
    """As a scenario's heading may have it. -1 unless just one member fits."""
    wanted = tuple(plain_label(part).casefold() for part in split_parts(text, members.width))
    parts = (
        map(str.casefold, each)
        for each in members.texts(np.arange(members.size * members.is_named))
    )
    found = [k for k, labels in enumerate(zip(*parts, strict=True)) if labels == wanted]
    return found[0] if len(found) == 1 else -1


def changed_table(
    numbers: Numbers, name: str, node: Node, whole: Node | None, parts: list[tuple[str, Node]]
) -> "Table":
    """Another file keeps the table's `key`, `columns` and `default`, unless it has its own."""
    from dualsolve.language.tables import Table

    if isinstance(whole, Text):
        whole = Mapping(whole.place, [(Text(whole.place, "file"), whole)])
    if isinstance(whole, Mapping) and isinstance(node, Mapping):
        kept = {"key", "columns", "default"}.difference(
            key.text.casefold() for key, _ in whole.pairs
        )
        pairs = [pair for pair in node.pairs if pair[0].text.casefold() in kept]
        whole = Mapping(whole.place, whole.pairs + pairs)
    table = Table(name, whole or node, numbers.files)
    for part, value in parts:
        column, bracket, inside = part.removeprefix(".").partition("[")
        if not part.startswith("."):
            raise value.place.error(f"'{name}' is a table; for a cell set {name}.COLUMN{part}")
        column = canonical(column.strip())
        if bracket:
            cells = table.column(column, EITHER, value.place)
            cells = with_member(numbers, cells, f"{name}.{column}", bracket + inside, value)
        else:
            cells = Parameter(table.members, np.array(numbers.for_members(value, table.members)))
        table = table.with_column(column, cells, value.place)
    return table
