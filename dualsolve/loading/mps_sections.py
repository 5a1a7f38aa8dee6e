"""Which lines of an MPS file belong to which section, and which way its objective goes."""

import logging
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import joined
from dualsolve.core.errors import Place, excerpt, suggestion
from dualsolve.loading.mps_records import NUMBER, Records

log = logging.getLogger("dualsolve")

QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
SETTINGS = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME")  # each with one value, on its line or below
UNSUPPORTED = {
    "QCMATRIX": "quadratic constraints", "CSECTION": "cones", "SOS": "special ordered sets",
    "SETS": "special ordered sets", "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints", "PWLOBJ": "piecewise linear costs",
    "LAZYCONS": "lazy constraints", "DELAYEDROWS": "lazy constraints", "USERCUTS": "cuts",
    "MODELCUTS": "cuts",
}  # fmt: skip
KEYWORDS = (
    *SETTINGS, "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *QUADRATIC, *UNSUPPORTED, "ENDATA",
)  # fmt: skip
WITH_ARGUMENTS = (*SETTINGS, *QUADRATIC, *UNSUPPORTED)  # a quadratic section may name its row
SENSES = {"MAX": -1, "MIN": 1}  # by the first three letters
SENSE_COMMENT = r"(?im)^\* ?SENSE *: *(MAX|MIN)"  # all that PuLP writes
MAXIMUM_IN_WORDS = r"(?i)\b(?:max|maximi[sz]e|maximi[sz]ation)\b"


class Section(NamedTuple):
    place: Place  # named by the keyword
    arguments: list[str]
    body: Records

    @property
    def keyword(self) -> str:
        return self.place.name.upper()

    @property
    def values(self) -> list[str]:
        below = [word for k in range(len(self.body)) for word in self.body.line(k)]
        return self.arguments + below


class Sections:
    def __init__(self, text: str, file: str) -> None:
        self.file, self.text, self.records = file, text, Records.split(text, file)
        self._found: dict[str, list[Section]] = defaultdict(list)
        sections = self._split()
        end = next((k for k, each in enumerate(sections) if each.keyword == "ENDATA"), None)
        for section in sections[:end]:
            self._add(section)
        if end is None or not self._found["ROWS"]:
            missing = "ENDATA" if self._found["ROWS"] else "ROWS"
            raise Place(file).error(f"there is no {missing}; is this a complete MPS file?")
        self._add_appendix(sections[end:])

    def of(self, *keywords: str) -> list[Section]:
        return [section for keyword in keywords for section in self._found[keyword]]

    def body(self, keyword: str) -> Records:
        """The lines under a keyword, however often it stands."""
        if len(self._found[keyword]) == 1:
            return self._found[keyword][0].body
        lines = joined([section.body.lines for section in self._found[keyword]], np.intp)
        return self.records[np.searchsorted(self.records.lines, lines)]

    def sense(self) -> int:
        above = self.of("ROWS")[0].place.line - 1
        head = "\n".join(self.text.split("\n", above)[:above])
        senses = set()
        for section in self.of("OBJSENSE", "OBJSENS"):
            for word in section.values:
                senses.add(SENSES.get(word[:3].upper(), 0))
                if 0 in senses or len(senses) > 1:
                    raise section.place.error(f"expected one MAX or MIN, not '{excerpt(word)}'")
        if "*" in head and (comment := re.search(SENSE_COMMENT, head)):
            sense = SENSES[comment[1].upper()]
            if senses - {sense}:
                self._warn_at(comment, "OBJSENSE says the opposite of this comment, and is obeyed")
            elif not senses and sense < 0:
                self._warn_at(comment, "maximizing, as this comment says; OBJSENSE MAX is surer")
            return senses.pop() if senses else sense
        if not senses and "max" in head.lower() and (mention := re.search(MAXIMUM_IN_WORDS, head)):
            self._warn_at(mention, "minimizing all the same; add a line OBJSENSE MAX or MIN")
        return senses.pop() if senses else 1

    def _warn_at(self, match: re.Match[str], message: str) -> None:
        line = self.text.count("\n", 0, match.start()) + 1
        log.warning("%s: %s", Place(self.file, line, match[0]), message)

    def _split(self) -> list[Section]:
        """Indentation proves nothing. A keyword heads a section unless its line could be data."""
        records, heads, has_data = self.records, [], False
        # Of the lines of more than two words, only those of NAME and CSECTION can be headings.
        initials, widths = records.initials[records.starts], records.widths
        is_candidate = (widths <= 2) | (initials == ord("N")) | (initials == ord("n"))
        candidates = np.flatnonzero(is_candidate | ((widths == 4) & (initials == ord("C"))))
        firsts = records[candidates].field(0)
        is_keyword = firsts.upper().found_in(dict.fromkeys(KEYWORDS, 0)) == 0
        for k in candidates[is_keyword].tolist():
            keyword, width = records.line(k)[0].upper(), widths[k]
            is_cone = keyword == "CSECTION" and width == 4  # with a name, a number and a kind
            could_be_data = width > 2 or (width > 1 and re.fullmatch(NUMBER, records.line(k)[1]))
            if has_data and could_be_data and not is_cone:
                continue
            if keyword not in SETTINGS:
                has_data = keyword != "ENDATA"
            heads.append(k)
        if heads:
            self._skip(records[: heads[0]])
        return [
            Section(records.place(k).named(keyword), arguments, records[k + 1 : end])
            for k, end in zip(heads, [*heads[1:], len(records)], strict=False)
            for keyword, *arguments in [records.line(k)]
        ]

    def _add(self, section: Section) -> None:
        keyword, body = section.keyword, section.body
        if keyword == "NAME" and not (self._found["ROWS"] and len(body)):
            self._skip(body)
        elif keyword in UNSUPPORTED and len(body):
            what = UNSUPPORTED[keyword]
            raise section.place.error(f"{what} cannot be read from MPS; state them in YAML")
        elif keyword == "NAME" or (section.arguments and keyword not in WITH_ARGUMENTS):
            raise section.place.error("neither a section's heading nor a whole line of one")
        elif keyword not in SETTINGS:
            for k in np.flatnonzero(body.widths == 1)[:1].tolist():
                mend = suggestion(body.line(k)[0], KEYWORDS, "complete the line or remove it")
                raise body.place(k).error(f"not a known section{mend}")
        self._found[keyword].append(section)

    def _skip(self, titles: Records) -> None:
        """Stray text at the top does no harm, unless it is about the objective."""
        for k in range(len(titles)):
            word = titles.line(k)[0]
            if word[:3].upper() in ("OBJ", *SENSES):
                mend = suggestion(word, SETTINGS, "write OBJSENSE before MAX or MIN")
                raise titles.place(k).error(f"not a known section{mend}")
        if len(titles):
            log.warning("%s: in no section, so left out; a comment begins with *", titles.place(0))

    def _add_appendix(self, sections: list[Section]) -> None:
        """Some writers put the quadratic terms after ENDATA, where a linear solver stops."""
        for section in sections:
            if section.keyword in QUADRATIC:
                self._add(section)
            elif section.keyword not in ("NAME", "ENDATA"):
                raise section.place.error("this stands after ENDATA; move it up, or remove it")
            elif len(section.body):
                log.warning("%s: after ENDATA, so left out", section.body.place(0))
