"""How a method declares an option, and how a typed value is checked."""

import math
import re
from collections.abc import Mapping
from dataclasses import field, fields
from typing import Any, TypeVar

from dualsolve.core.errors import Place, excerpt, suggestion
from dualsolve.core.records import value_record

T = TypeVar("T")
TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
AUTOMATIC = "auto"


@value_record
class Rule:
    """What an option means and which values it takes."""

    meaning: str
    words: tuple[str, ...] = ()
    numbers: tuple[float, float] | None = None  # an open interval
    includes_least: bool = False
    is_names: bool = False
    needs: tuple[tuple[str, object], ...] = ()  # other options' values, or it would be idle

    def describe(self, default: object) -> str:
        if self.is_names:
            return "NAME,..."
        if isinstance(default, bool):
            return "true|false"
        kinds = list(self.words)
        if self.numbers:
            least, most = self.numbers
            kind = f"a number {'>=' if self.includes_least else '>'} {least:g}"
            kind = "a number" if math.isinf(least) else kind
            kinds.append(kind if math.isinf(most) else f"{kind} and < {most:g}")
        return "|".join(kinds)

    def read(self, text: str, default: object, place: Place) -> object:
        word = text.strip().casefold()
        if default is None and word == AUTOMATIC:
            return None
        if self.is_names:
            return tuple(name.strip() for name in re.split(r",(?![^\[]*\])", text) if name.strip())
        if isinstance(default, bool) and word in TRUTH:
            return TRUTH[word]
        if word in self.words:
            return word
        if self.numbers and math.isfinite(value := _number(word)):
            least, most = self.numbers
            if least < value < most or (self.includes_least and value == least):
                return value
        mend = suggestion(word, self.words)
        raise place.error(f"expected {self.describe(default)}, not '{excerpt(text)}'{mend}")


def _number(text: str) -> float:
    top, slash, bottom = text.partition("/")
    try:
        return float(top) / float(bottom) if slash else float(top)
    except (ValueError, ZeroDivisionError):
        return math.nan


def _option(default: object, rule: Rule) -> Any:
    return field(default=default, metadata={"rule": rule})


def number(
    default: float | None,
    meaning: str,
    above: float = 0.0,
    below: float = math.inf,
    at_least: float | None = None,
    needs: Mapping[str, object] | None = None,
) -> Any:
    """A default of None stands for `auto`."""
    least = above if at_least is None else at_least
    others = tuple((needs or {}).items())
    return _option(default, Rule(meaning, (), (least, below), at_least is not None, needs=others))


def choice(meaning: str, *words: str, or_number: bool = False) -> Any:
    """The first word is the default."""
    return _option(words[0], Rule(meaning, words, (0.0, math.inf) if or_number else None))


def switch(default: bool, meaning: str) -> Any:
    return _option(default, Rule(meaning))


def names(meaning: str) -> Any:
    return _option(None, Rule(meaning, is_names=True))


def rules(options: Any) -> dict[str, tuple[Rule, object]]:
    """Each option's rule and default."""
    return {each.name: (each.metadata["rule"], each.default) for each in fields(options)}


def build(
    kind: type[T],
    method: str,
    settings: Mapping[str, tuple[str, Place]],
    as_published: Mapping[str, object],
) -> T:
    """With `textbook`, the options that are not set are as published, and nothing finishes."""
    known, values = rules(kind), dict[str, object]()
    for key, (text, place) in settings.items():
        name = key.casefold()
        if name not in known:
            mend = suggestion(key, known, f"its options are {', '.join(known)}")
            raise place.error(f"{method} has no option '{excerpt(key)}'{mend}")
        rule, default = known[name]
        values[name] = rule.read(text, default, place)
    for key, (_, place) in settings.items():
        rule, default = known[key.casefold()]
        for other, wanted in rule.needs if values[key.casefold()] != default else ():
            if values.get(other, known[other][1]) != wanted:
                raise place.error(f"this option has no effect without {other}={as_typed(wanted)}")
    if values.get("textbook"):
        values = {**as_published, **values} | ({"finish": False} if "finish" in known else {})
    return kind(**values)


def as_typed(value: object) -> str:
    if isinstance(value, tuple | list):
        return ",".join(map(str, value))
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return (
        AUTOMATIC
        if value is None
        else str(value).lower()
        if isinstance(value, bool)
        else str(value)
    )
