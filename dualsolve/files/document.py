"""YAML as a tree of texts, lists and mappings, each with its line.

YAML's own typing is never applied: `on`, `010` and `1e-6` stay text until a formula reads them.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, excerpt, suggestion
from dualsolve.core.labels import joined_parts
from dualsolve.files import limits

LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
PLAIN_TAGS = {"!", *(f"tag:yaml.org,2002:{t}" for t in ("str", "int", "float", "seq", "map"))}
TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
NULL = "null"
DECLARING_SECTIONS = ("sets", "tables", "parameters", "variables", "definitions")

# Inside {...} and [...], YAML takes the brackets of a[i] and the comma of max(x, y) for its own.
# They are swapped for private-use characters while it parses, and swapped back in every text.
HIDE = str.maketrans("[],", "\uf8f0\uf8f1\uf8f2")
REVEAL = {hidden: plain for plain, hidden in HIDE.items()}
FORMULA_BRACKET = re.compile(r"\(|(?<=[\w\]])\[")
LABEL = r"""(?<=[\[(, =])(?:"[^\s",:\]}][^"\n]*"|'[^\s',:\]}][^'\n]*')"""
BRACKET_OR_END = re.compile(rf"{LABEL}|[][(){{}}\n:#'\"]")
UNUSUAL_SPACE = re.compile("[\u00a0\u2002-\u200a\u202f\u3000]")
INVISIBLE = re.compile("[\u200b\u2060\ufeff]")


@dataclass(slots=True)
class Text:
    place: Place
    text: str


@dataclass(slots=True)
class Items:
    place: Place
    items: list["Node"] = field(default_factory=list)


@dataclass(slots=True)
class Mapping:
    place: Place
    pairs: list[tuple[Text, "Node"]] = field(default_factory=list)


Node = Text | Items | Mapping
KINDS = {Text: "a single value", Items: "a list", Mapping: "a mapping of `name: value` pairs"}


def parse_document(text: str, file: str) -> Node:
    text = _hide_formula_brackets(_plain_spaces(text, file))
    try:
        return _Builder(file).document(yaml.parse(text, LOADER))
    except yaml.MarkedYAMLError as error:
        raise _explained(error, text.translate(REVEAL), file) from None
    except yaml.reader.ReaderError as error:
        line = text.encode()[: error.position].count(b"\n") + 1
        raise Place(file, line).error("a control character stands here; delete it") from None
    except UnicodeError:
        raise Place(file).error("the text is not valid Unicode; save it as UTF-8") from None


def _plain_spaces(text: str, file: str) -> str:
    text = UNUSUAL_SPACE.sub(" ", INVISIBLE.sub("", text))
    text = re.sub(r"(?m)^[ \t]+(?=$|#)", "", text)
    if tab := re.search(r"(?m)^\t", text):
        if re.search(r"(?m)^\t* ", text):
            place = Place(file, text.count("\n", 0, tab.start()) + 1)
            raise place.error("indented by a tab, while other lines use spaces; use spaces only")
        text = re.sub(r"(?m)^\t+", lambda tabs: "    " * len(tabs[0]), text)
    return text


def _hide_formula_brackets(text: str) -> str:
    parts, done, position = [], 0, 0
    while opening := FORMULA_BRACKET.search(text, position):
        depth, position = 0, len(text)
        for mark in BRACKET_OR_END.finditer(text, opening.start()):
            if len(mark[0]) > 1:
                continue
            depth += (mark[0] in "([") - (mark[0] in ")]")
            if depth == 0:
                parts += [text[done : opening.start()]]
                parts += [text[opening.start() : mark.end()].translate(HIDE)]
                done = mark.end()
            if depth == 0 or mark[0] not in "()[]":
                position = mark.end()
                break
    return "".join(parts) + text[done:]


def _too_deep(place: Place) -> Exception:
    return place.error(f"nested deeper than the limit of {limits.YAML_DEPTH} levels")


def _explained(error: yaml.MarkedYAMLError, text: str, file: str) -> Exception:
    lines = text.split("\n")
    unclosed = "flow" in (error.context or "") or "quoted" in (error.context or "")
    in_key = "simple key" in (error.context or "")
    mark = (error.context_mark if unclosed or in_key else None) or error.problem_mark
    line = min(mark.line if mark else 0, len(lines) - 1)
    if "nesting" in (error.problem or ""):  # libyaml reads ahead, so its own limit may come first
        return _too_deep(Place(file, line + 1))
    if unclosed:
        mend = "close the bracket or quote, and put any formula inside it in quotes"
    elif "\t" in lines[line] or "tab" in (error.problem or ""):
        mend = "indent with spaces, not tabs"
    else:
        mend = "check the indentation and the ': ' after each name, or put the value in quotes"
    where = f"in `{excerpt(lines[line])}`"
    return Place(file, line + 1).error(f"not valid YAML {where} ({error.problem}); {mend}")


class _Builder:
    """Builds the tree from the parser's events, which lets it stop at a limit."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.anchors: dict[str, tuple[Node, int]] = {}
        self.values = self.aliased = 0
        self.nulls: list[Text] = []

    def document(self, events: Iterator[Any]) -> Node:
        root: Node = Text(Place(self.file, 1), "")
        for event in events:
            if isinstance(event, yaml.DocumentStartEvent):
                found = self.node(next(events), events, "", 0)
                if isinstance(found, Text) and found.text == NULL:
                    continue
                if is_empty(root):
                    root = found
                elif not is_empty(found):
                    raise found.place.error("a second YAML document; give each problem a file")
        if not _declares_null(root):
            for null in self.nulls:
                null.text = ""
        return root

    def node(self, event: Any, events: Iterator[Any], name: str, depth: int) -> Node:
        place = Place(self.file, event.start_mark.line + 1, name)
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event.anchor or "", place)
        if event.tag and event.tag not in PLAIN_TAGS:
            raise place.error(f"the YAML tag {excerpt(event.tag)} is not allowed; remove it")
        if depth > limits.YAML_DEPTH:
            raise _too_deep(place)
        checkpoint()
        before = self.values
        self.values += 1
        node: Node
        if isinstance(event, yaml.ScalarEvent):
            is_tilde = not event.style and event.value == "~"
            node = Text(place, "" if is_tilde else event.value.translate(REVEAL).strip())
            if not event.style and node.text == NULL:
                self.nulls.append(node)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Items(place)
            while not isinstance(item := next(events), yaml.SequenceEndEvent):
                node.items.append(self.node(item, events, name, depth + 1))
        else:
            node = self.mapping(place, events, depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = node, self.values - before
        return node

    def alias(self, anchor: str, place: Place) -> Node:
        if anchor not in self.anchors:
            raise place.error(f"the alias *{excerpt(anchor)} has no anchor before it")
        node, size = self.anchors[anchor]
        self.values += size
        self.aliased += size + (len(node.text) if isinstance(node, Text) else 0)
        if self.aliased > limits.ALIAS_VALUES:
            raise place.error(
                f"aliases stand for more than the limit of {limits.ALIAS_VALUES:,} values; "
                "use a family or a data file"
            )
        return node

    def mapping(self, place: Place, events: Iterator[Any], depth: int) -> Mapping:
        own: dict[str, tuple[Text, Node]] = {}
        merged: dict[str, tuple[Text, Node]] = {}
        while not isinstance(event := next(events), yaml.MappingEndEvent):
            key = self.node(event, events, place.name, depth)
            if isinstance(key, Items) and all(isinstance(item, Text) for item in key.items):
                key = Text(key.place, f"({joined_parts(list(map(as_text, key.items)))})")  # a tuple
            if not isinstance(key, Text):
                raise key.place.error("a key must be a name; put it in quotes")
            key = Text(key.place.named(key.text), key.text)
            value = self.node(next(events), events, key.text, depth)
            if key.text == "<<":
                for source in as_items(value):
                    merged = {pair[0].text: pair for pair in as_pairs(source)} | merged
            elif key.text in own:
                raise repeated(key.place, own[key.text][0].place)
            else:
                own[key.text] = key, value
        return Mapping(place, list((merged | own).values()))


def _declares_null(root: Node) -> bool:
    """Whether `null` is a name here. Otherwise it is YAML's word for no value."""
    for key, section in root.pairs if isinstance(root, Mapping) else ():
        if key.text.casefold() in DECLARING_SECTIONS:
            for item in section.items if isinstance(section, Items) else [section]:
                names = [name for name, _ in item.pairs] if isinstance(item, Mapping) else [item]
                is_declaration = item is not section or isinstance(item, Mapping)
                if is_declaration and any(isinstance(n, Text) and n.text == NULL for n in names):
                    return True
    return False


def repeated(place: Place, first: Place) -> Exception:
    return place.error(f"this name is already used on line {first.line}; rename or remove one")


def is_empty(node: Node) -> bool:
    return isinstance(node, Text) and not node.text


def as_text(node: Node) -> str:
    if not isinstance(node, Text):
        raise node.place.error(f"expected {KINDS[Text]}, not {KINDS[type(node)]}")
    return node.text


def as_truth(node: Node) -> bool:
    text = as_text(node)
    if text.casefold() not in TRUTH:
        raise node.place.error(f"expected true or false, not '{excerpt(text)}'")
    return TRUTH[text.casefold()]


def as_items(node: Node) -> list[Node]:
    """The items of a list; a lone value counts as a list of one."""
    return node.items if isinstance(node, Items) else [] if is_empty(node) else [node]


def as_pairs(node: Node) -> list[tuple[Text, Node]]:
    if is_empty(node):
        return []
    if not isinstance(node, Mapping):
        raise node.place.error(f"expected {KINDS[Mapping]}, not {KINDS[type(node)]}")
    return node.pairs


def as_fields(
    node: Node, keys: Iterable[str], synonyms: dict[str, str] | None = None
) -> dict[str, Node]:
    """A mapping with known keys, which may be written in any case, with spaces or hyphens."""
    keys = list(keys)
    known = {key: key for key in keys} | (synonyms or {})
    fields: dict[str, Node] = {}
    places: dict[str, Place] = {}
    for key, value in as_pairs(node):
        plain = known.get(re.sub(r"[\s_-]+", "_", key.text.casefold()))
        if plain is None:
            mend = suggestion(key.text, known, f"the keys are {', '.join(keys)}")
            if ":" in key.text:
                mend = "; put a space after the colon"
            elif key.text.isdigit():
                mend = "; write a number without commas, and decimals with a point"
            raise key.place.error(f"unknown key{mend}")
        if plain in fields:
            first = places[plain]
            raise key.place.error(f"repeats '{first.name}' of line {first.line}; merge the two")
        fields[plain], places[plain] = value, key.place
    return fields


def relocated(node: Node, place: Place) -> Node:
    """The same value, as if all of it had been written at this place."""
    if isinstance(node, Text):
        return Text(place, node.text)
    if isinstance(node, Items):
        return Items(place, [relocated(item, place) for item in node.items])
    return Mapping(place, [(Text(place, k.text), relocated(v, place)) for k, v in node.pairs])
