"""The variables' starts, bounds and kinds, and values that are given by name."""

import math

import numpy as np

from dualsolve.core.arrays import Indices, Vector, all_finite, snapped
from dualsolve.core.errors import excerpt
from dualsolve.core.families import Family, Layout, Members
from dualsolve.files.document import TRUTH, Items, Mapping, Node, Text, as_fields, is_empty
from dualsolve.language.constraints import require_ordered
from dualsolve.language.declarations import Numbers
from dualsolve.language.keys import Key
from dualsolve.language.scope import Scope
from dualsolve.language.syntax import Domain

ATTRIBUTES = {"start": 0.0, "lower": -math.inf, "upper": math.inf, "integer": 0.0, "binary": 0.0}
SWITCHES = ("integer", "binary")


def read_attributes(
    numbers: Numbers, starts: Node, layout: Layout, declared: list[tuple[Key, Node]]
) -> dict[str, Vector]:
    attributes = {name: np.full(layout.size, value) for name, value in ATTRIBUTES.items()}
    for family, (key, node) in zip(layout, declared, strict=True):
        for name, value in _fields(node, family, numbers).items():
            given = attributes[name][family.span]
            if name in SWITCHES and isinstance(value, Text) and value.text.lower() in TRUTH:
                given[:] = TRUTH[value.text.lower()]
            elif not is_empty(value):
                value.place = value.place.named(f"{family.name}.{name}")
                others = given if name == "start" else None
                given[:] = numbers.for_members(value, family.members, key.domain, others)
    is_integer = (attributes["integer"] != 0) | (attributes["binary"] != 0)
    attributes |= {side: snapped(attributes[side], is_integer) for side in ("lower", "upper")}
    start, lower, upper = (attributes[name] for name in ("start", "lower", "upper"))
    if (is_binary := attributes.pop("binary") != 0).any():
        attributes["integer"][is_binary] = 1.0
        np.maximum(lower, 0.0, out=lower, where=is_binary)
        np.minimum(upper, 1.0, out=upper, where=is_binary)
    for index in np.flatnonzero(~np.isfinite(start))[:1].tolist():
        raise layout.family_at(index).place.error("the start must be finite")
    domains = [key.domain for key, _ in declared]
    for index in np.flatnonzero(~(upper - lower >= 0))[:1].tolist():
        family = layout.family_at(index)
        scope = Scope.over(family.members, domains[layout.families.index(family)], family.place)
        require_ordered(lower[family.span], upper[family.span], scope)
    assign(numbers, starts, layout, domains, start, "variable")
    return attributes


def _fields(node: Node, family: Family, numbers: Numbers) -> dict[str, Node]:
    if isinstance(node, Mapping):
        return as_fields(node, ATTRIBUTES)
    word = node.text if isinstance(node, Text) else ""
    if word.casefold() in SWITCHES and word not in numbers.constants.declared:
        raise node.place.error(f"write `{excerpt(family.name)}: {{{word.casefold()}: true}}`")
    return {"start": node}


def assign(
    numbers: Numbers, node: Node, layout: Layout, domains: list[Domain], values: Vector, noun: str
) -> None:
    """Read `start` or `multipliers` into `values`."""
    if is_empty(node):
        return
    domain_of = dict(zip(layout, domains, strict=True))

    def fill(family: Family, given: Node) -> None:
        own = values[family.span]
        own[:] = numbers.for_members(given, family.members, domain_of[family], own)

    if isinstance(node, Mapping):
        for key, value in node.pairs:
            if family := layout.by_name.get(key.text):
                fill(family, value)
            else:
                values[find(layout, key, noun)] = numbers.single(value)
    elif isinstance(node, Items) and len(node.items) == len(layout.families):
        for family, value in zip(layout, node.items, strict=True):
            fill(family, value)
    else:
        values[:] = numbers.for_members(node, Members((1,), (layout.size,)))
    if not all_finite(values):
        raise node.place.error("a starting value must be finite")


def find(layout: Layout, name: Text, noun: str) -> Indices:
    indices = layout.find(name.text)
    if indices is None:
        raise name.place.error(f"there is no {noun} '{excerpt(name.text)}'{layout.mend(name.text)}")
    return indices
