"""Sets, tables and parameters, each read after those that it needs, with what `--set` changes."""

from collections import defaultdict
from collections.abc import Iterable
from collections.abc import Mapping as ByName
from typing import TYPE_CHECKING

from dualsolve.core.errors import excerpt, suggestion
from dualsolve.core.members import Members
from dualsolve.files import limits
from dualsolve.files.document import Mapping, Node, as_items
from dualsolve.language.declarations import Numbers
from dualsolve.language.keys import Key
from dualsolve.language.namespace import NotYet
from dualsolve.language.scope import Parameter
from dualsolve.language.tokens import canonical

if TYPE_CHECKING:
    from dualsolve.language.tables import Table

DATA_SECTIONS = ("sets", "tables", "parameters")
CIRCLE_SHOWN = 8  # names

Changes = tuple[tuple[str, Node], ...]  # what follows the name, such as `[Leeds]`, and its value


def declared_values(
    sections: dict[str, Node], names: Iterable[str] = DATA_SECTIONS
) -> dict[str, Node]:
    """The value that these sections give to each name, as it is written."""
    nodes = [item for name in names if name in sections for item in as_items(sections[name])]
    pairs = (pair for node in nodes if isinstance(node, Mapping) for pair in node.pairs)
    return {key.text.partition("[")[0].strip(): value for key, value in pairs}


def read_data(
    numbers: Numbers,
    declared: dict[str, list[tuple[Key, Node]]],
    settings: ByName[str, Node],
    file: str,
) -> None:
    constants = numbers.constants
    entries = {k.symbol: (section, k, v) for section, some in declared.items() for k, v in some}
    changes: dict[str, Changes] = defaultdict(tuple)
    for target, node in settings.items():
        name = target.partition("[")[0].partition(".")[0]
        if (symbol := canonical(name.strip())) not in entries:
            mend = suggestion(symbol, entries, "only parameters, sets and tables can be set")
            raise node.place.error(f"{file} has no such parameter{mend}")
        changes[symbol] += ((target.removeprefix(name), node),)

    def read(section: str, key: Key, node: Node, own: Changes) -> "Parameter | Members | Table":
        return _read(numbers, section, key, node, own)

    constants.unread, total = set(entries), 0
    waiting = list(reversed(_in_order(entries)))
    asked_by: dict[str, str] = {}  # the entries that wait for another
    while waiting:
        if (name := waiting[-1]) not in constants.unread:
            waiting.pop()
            continue
        try:
            thing = numbers.recall(("data", name), read, *entries[name], changes.get(name, ()))
        except NotYet as needs:
            _require_no_circle(name, needs.args, asked_by, entries[name][1])
            asked_by |= dict.fromkeys(needs.args, name)
            waiting += needs.args
            continue
        constants.define(name, thing)
        total += len(thing.values) if isinstance(thing, Parameter) else 0
        if total > limits.PARAMETER_VALUES:
            most = f"the limit of {limits.PARAMETER_VALUES:,} numbers"
            raise entries[name][1].place.error(f"the parameters hold more than {most}")


def _in_order(entries: dict[str, tuple[str, Key, Node]]) -> list[str]:
    """Tables and listed sets first, since a parameter's value may be one of their labels."""
    if all(section == "parameters" for section, _, _ in entries.values()):
        return list(entries)
    from dualsolve.language.sets import is_plain

    def rank(name: str) -> int:
        section, _, node = entries[name]
        return 2 if section == "parameters" else int(not is_plain(node))

    return sorted(entries, key=rank)


def _require_no_circle(
    name: str, needs: tuple[str, ...], asked_by: dict[str, str], key: Key
) -> None:
    chain = [name]
    while chain[-1] not in needs:
        if chain[-1] not in asked_by:
            return
        chain.append(asked_by[chain[-1]])
    circle = list(map(excerpt, [name, *reversed(chain)]))
    shown = circle if len(circle) <= CIRCLE_SHOWN else [*circle[: CIRCLE_SHOWN - 1], "...", name]
    raise key.place.error(f"a circle: {' needs '.join(shown)}; give one of them a value")


def _read(
    numbers: Numbers, section: str, key: Key, node: Node, changes: Changes
) -> "Parameter | Members | Table":
    whole = next((value for part, value in reversed(changes) if not part), None)
    parts = [(part, value) for part, value in changes if part]
    if section == "parameters" and not parts:
        return numbers.parameter(key, whole or node)
    from dualsolve.language import changing, sets

    if section == "parameters":
        parameter = numbers.parameter(key, whole or node)
        for part, value in parts:
            parameter = changing.with_member(numbers, parameter, key.name, part, value)
        return parameter
    if section == "tables":
        return changing.changed_table(numbers, key.name, node, whole, parts)
    for _, value in parts:
        raise value.place.error(f"'{key.name}' is a set; set all of it, as in {key.name}=[a, b]")
    return sets.read_set(whole or node, numbers.constants, numbers.files)
