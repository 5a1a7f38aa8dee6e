"""What to say of a name that is not declared. A mend is named only where it would work."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from dualsolve.core.errors import Place, excerpt, suggestion
from dualsolve.language.hints import FUNCTIONS, SHORT_NAME
from dualsolve.language.operations import CONSTANTS
from dualsolve.language.syntax import Domain, Expression, Reference, parts_of

if TYPE_CHECKING:
    from dualsolve.language.namespace import Namespace

MODULES = ("math", "np", "numpy", "scipy", "pyo", "model", "m", "self")
NO_VALUE = ("none", "nil", "null", "na", "nan", "free", "unbounded", "unlimited")
OBJECTIVES = ("f", "minimize", "minimise", "maximize", "maximise")
DATA_FILE = re.compile(r"[\w./-]+\.(?:csv|tsv|txt|xlsx?|ods|np[yz]|mtx)", re.IGNORECASE)


def for_name(
    name: str,
    names: "Namespace",
    place: Place,
    within: Expression | Domain | None,
    free: frozenset[str],
) -> str:
    """The end of the message. `free` are the formula's names, less the indices of its key."""
    formula = within if isinstance(within, Expression) else None
    if formula and DATA_FILE.fullmatch(formula.text):
        return f"; for a data file write {{file: {excerpt(formula.text)}}}"
    if names.set_with(name):
        return f'; a label goes in quotes: "{excerpt(name)}"'
    usable = [n for n in names.declared if names.may_vary or n not in names.varying]
    if alike := next((n for n in usable if n.casefold() == name.casefold()), None):
        close = f"; did you mean '{excerpt(alike)}'?"
    else:
        close = suggestion(name, [*usable, "pi", "inf"]) if len(name) > SHORT_NAME else ""
    if isinstance(within, Domain):
        if len(name) <= SHORT_NAME and not close:
            return f"; an index needs a range, as in `{name} in 1..9`; declare a size or a set"
        return close or "; declare it under sets, or as a size under parameters"
    source = next(_ranges_of(name, names, formula), None)
    if formula and source and not (close and len(name) > SHORT_NAME):
        return _for_index(f"{excerpt(name)} in {excerpt(source)}", place, formula.names > free)
    if table := names.table_with_column(name):
        return f"; for the column write {excerpt(table)}.{excerpt(name)}"
    if mend := _for_word(name, place, formula.text if formula else ""):
        return mend
    numbered = re.fullmatch(r"(.+?)(?:_?([0-9]+)|_(\w))", name)
    if numbered and numbered[1] in usable and names.domains[numbered[1]].ranges:
        return f"; for a member write {excerpt(numbered[1])}[{numbered[2] or numbered[3]}]"
    if formula and re.search(rf"\bin\s+{re.escape(name)}\b(?!\s*[-+*/.])", formula.text):
        return close or "; declare it under sets, or write a range such as 1..n"
    if names.may_vary:
        return close or "; declare it under variables or parameters"
    if formula and formula.text == name and "." not in place.name and len(name) > 1:
        otherwise = "; declare it under parameters, or if it is a label, list it under sets"
        return close or names.closest_label(name) or otherwise
    return close or "; declare it under parameters"


def _for_index(index: str, place: Place, has_indices: bool) -> str:
    owner = re.split(r"[.\[({]", place.name)[0].strip()
    if owner.casefold() in OBJECTIVES:
        return f"; to add over it, write sum(... for {index})"
    if has_indices:
        return f"; add `{index}` to the key, or write sum(... for {index})"
    return f"; give it a range, as in `{excerpt(owner)}[{index}]:` or sum(... for {index})"


def _for_word(name: str, place: Place, text: str) -> str:
    """For a word that means something in another language."""
    word, attribute = name.casefold(), place.name.rpartition(".")[2].casefold()
    if word in NO_VALUE:
        infinity = {"lower": "-inf", "upper": "inf"}.get(attribute)
        if "." in place.name and text == name:
            return "; leave it out" + (f", or write {infinity}" if infinity else "")
        return f"; for no limit write {infinity or 'inf or -inf'}, and otherwise a number"
    if attribute in ("integer", "binary") and text == name:
        return "; write true or false"
    if word in ("true", "false", "yes", "no"):
        return "; write 1 or 0"
    if word in ("infinity", "infty") or word in CONSTANTS:
        return f"; write {'pi' if word in ('pi', 'π') else 'inf'}"
    if name in MODULES and f"{name}." in text:
        return f"; leave out `{name}.`"
    if name == "e":
        return "; for Euler's number write exp(1)"
    return f"; write {name}(...), or declare it" if name in FUNCTIONS else ""


def _ranges_of(index: str, names: "Namespace", node: Expression | None) -> Iterator[str]:
    """Where an undeclared name is a subscript: the range that its family has there."""
    if node is None or index not in node.names:
        return
    if isinstance(node, Reference):
        table = node.name.partition(".")[0]
        ranges = names.domains[table].ranges if table in names.domains else ()
        for k, subscript in enumerate(node.subscripts):
            yield from _ranges_of(index, names, subscript)
            if index not in subscript.names or not names.declared.keys() >= {table}:
                continue
            if len(ranges) == len(node.subscripts):
                yield ranges[k].source.text
            else:
                is_list = not ranges and len(node.subscripts) == 1
                yield "…" if not is_list else table if "." in node.name else f"1..len({table})"
    else:
        for part in parts_of(node):
            yield from _ranges_of(index, names, part)
