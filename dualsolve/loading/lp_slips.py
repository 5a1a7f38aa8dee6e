"""Slips that leave an LP file valid, since almost any word is a variable's name there."""

import logging
import re
from collections.abc import Iterator
from difflib import get_close_matches

from dualsolve.core.errors import SIMILARITY, Place, excerpt
from dualsolve.files.pacing import paced, whole_lines
from dualsolve.loading.matrices import place_of

log = logging.getLogger("dualsolve")

# The words that begin a section when they begin a line, as HiGHS has them.
KEYWORDS = {
    "objective": r"m(?:in|ax)(?:imi[sz]e|imum)?",
    "rows": r"subject[ \t]+to|such[ \t]+that|st\.?|s\.t\.",
    "bounds": r"bounds?",
    "integers": r"gen|generals?|integers?|semi[ \t]*-[ \t]*continuous|semis?",
    "binaries": r"bin|binary|binaries",
    "end": r"end|sos",
}
LETTER = r"[^\s\\:+\-*^<>=\[\]]"  # of a name
HEADING = re.compile(
    r"\n[ \t]*+(?=[begims])"  # the keywords' initials, which spare most lines the rest
    rf"(?:{'|'.join(f'(?P<{kind}>{words})' for kind, words in KEYWORDS.items())})"
    rf"(?!{LETTER}|\s*:)",
    re.IGNORECASE,
)
SECTION_NAMES = ("Bounds", "Generals", "Integers", "Binaries")
NUMBER = r"(?>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
NUMBER_OR_NAME = re.compile(rf"{NUMBER}|({LETTER}+)")
LIMIT = rf"(?:[-+][ \t]*)*(?:{NUMBER}|inf(?:inity)?(?!{LETTER}))"
BOUND = re.compile(
    rf"^[ \t]*(?:{LIMIT}[ \t]*(?P<before>[<>=]+)[ \t]*)?(?P<name>{LETTER}+)[ \t]*"
    rf"(?P<after>[<>=]+|free)?",
    re.IGNORECASE | re.MULTILINE,
)
# What is left of 3 (x + y), 1,5x, x/2, `x;` and pasted signs when each is taken for a name.
ARITHMETIC = re.compile(r"^\(|^,\d|^[^(]*\)|\([^)]*$|[−–×·²≤≥]")
PUNCTUATION = re.compile(r"/[\d.]+$|[;,]$")
STEM = re.compile(r".[^\d_(.#{,]*")  # what the members of a family share
MOST_COMPARED = 20  # unused names to look for a likeness to; more than that are no slips


def _plain(lines: str) -> str:
    lines = re.sub(r"\\.*", "", lines)
    return lines if lines.isascii() else re.sub(r"[^\S\n]", " ", lines)


class Outline:
    """The text of an LP file without its comments, and where its sections begin."""

    def __init__(self, text: str, file: str) -> None:
        self.file, self.text = file, "\n".join(map(_plain, whole_lines(text)))
        self.headings = list(HEADING.finditer("\n" + self.text))

    def sections(self, *kinds: str) -> Iterator[tuple[int, str]]:
        """The offset and the text of each section of these kinds."""
        ends = [heading.start() for heading in self.headings[1:]] + [len(self.text)]
        for heading, end in zip(self.headings, ends, strict=False):
            if heading.lastgroup in kinds:
                yield heading.end() - 1, self.text[heading.end() - 1 : end]

    def place(self, offset: int, name: str = "") -> Place:
        return Place(self.file, self.text.count("\n", 0, offset) + 1, name)

    def binaries(self) -> set[str]:
        return {name for _, text in self.sections("binaries") for name in text.split()}

    def refuse_constants(self) -> None:
        for offset, text in self.sections("rows"):
            left = re.sub(
                rf"[<>=][-+\s]*{NUMBER}", lambda m: "=" + re.sub(".", " ", m[0][1:]), text
            )
            for constant in re.finditer(rf"(?<!{LETTER}){NUMBER}(?=\s*[-+<>=])", left):
                if float(constant[0]):
                    at = self.place(offset + constant.start())
                    raise at.error("a constant stands on the left of a row; move it to the right")

    def check_bounds(self) -> None:
        """A later bound replaces an earlier one, by the format's rule."""
        stated: set[tuple[str, str]] = set()
        for offset, text in self.sections("bounds"):
            for bound in paced(BOUND.finditer(text)):
                after = bound["after"] or ""
                relations = (bound["before"] or "").translate(str.maketrans("<>", "><")), after
                sides = {
                    (bound["name"], side)
                    for relation in filter(None, relations)
                    for side in relation.strip("=").lower().replace("free", "") or "<>"
                }
                if not stated.isdisjoint(sides):
                    place = self.place(offset + bound.start(), bound["name"])
                    log.warning("%s: bounded twice; the later bound is used", place)
                    return
                if after.lower() != "free":  # `free` and then one bound says one thing
                    stated |= sides

    def check_names(self, names: list[str], idle: list[str]) -> None:
        """`idle` are those with no linear coefficient."""
        known = set(paced(names))
        for heading in self.headings:
            word = heading[0].strip()
            if word in known:
                raise self.place(heading.end() - 1, word).error(
                    "this is a variable, but first on a line it begins a section; rename it"
                )
        for name in filter(ARITHMETIC.search, paced(names)):
            raise place_of(name, self.text, self.file).error(
                "this would be read as one name; write each term as in `- 1.5 x`, with no brackets"
            )
        for name in filter(PUNCTUATION.search, paced(names)):
            place = place_of(name, self.text, self.file)
            if PUNCTUATION.sub("", name) in known:
                raise place.error("this would be read as one name; write each term as in `0.5 x`")
            log.warning("%s: read as one name", place)
            break
        if idle:
            texts = (text for _, text in self.sections("objective", "rows"))
            pieces = (piece for text in texts for piece in whole_lines(text))
            used = {name for piece in pieces for name in NUMBER_OR_NAME.findall(piece)}
            self._check_unused([name for name in idle if name not in used], known & used)

    def _check_unused(self, unused: list[str], used: set[str]) -> None:
        """Writers do list unused variables, so only a likeness to another word is refused."""
        if not unused:
            return
        stems = {stem[0] for stem in map(STEM.match, paced(used)) if stem}
        words = {word.casefold(): word for word in (*sorted(used), *SECTION_NAMES)}
        complaint = "in neither the objective nor a row"
        for name in unused[:MOST_COMPARED]:
            if (stem := STEM.match(name)) and stem[0] in stems:
                continue
            for close in get_close_matches(name.casefold(), words, 1, SIMILARITY):
                raise place_of(name, self.text, self.file).error(
                    f"{complaint}; did you mean '{excerpt(words[close])}'? "
                    f"If not, add `+ 0 {excerpt(name)}` to the objective"
                )
        log.warning("%s: %s; is it misspelt?", place_of(unused[0], self.text, self.file), complaint)
