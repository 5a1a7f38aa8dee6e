"""Keys such as `x[i in 1..n]`."""

import re
from collections.abc import Container
from typing import NamedTuple

from dualsolve.core.errors import Place
from dualsolve.files.document import Text
from dualsolve.language.parser import KEYWORDS, parse_domain
from dualsolve.language.syntax import Domain
from dualsolve.language.tokens import canonical, is_name

FAMILY_KEY = re.compile(r"([^\s\[]+)\s*\[(.*)\]", re.DOTALL)
NO_DOMAIN = Domain()


class Key(NamedTuple):
    name: str
    domain: Domain
    place: Place

    @property
    def symbol(self) -> str:
        """The name as formulas spell it."""
        return canonical(self.name)


def parse_key(key: Text, sets: Container[str] = (), any_text: bool = False) -> Key:
    """With `any_text` the name need not be usable in a formula, as for a constraint."""
    family = FAMILY_KEY.fullmatch(key.text)
    name = family[1] if family else key.text
    place = key.place.named(name)
    if not name or (not any_text and (not is_name(name) or name in KEYWORDS)):
        raise place.error(
            "not a usable name; use letters, digits and _, or name[i in 1..n] for a family"
        )
    if not family and re.search(r"\[.* in .*\.\.", name):
        raise place.error("write a family as name[i in 1..n], with no space in the name")
    return Key(name, parse_domain(family[2], place, sets) if family else NO_DOMAIN, place)
