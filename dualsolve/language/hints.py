"""What to say of a formula that cannot be read. A mend is named only where it would work."""

import re
from collections.abc import Container, Iterator
from typing import TYPE_CHECKING

from dualsolve.core.errors import Place, excerpt, suggestion
from dualsolve.language.operations import ARITY, CONSTANTS, REDUCTIONS
from dualsolve.language.syntax import Expression, Reference, parts_of
from dualsolve.language.tokens import Token

if TYPE_CHECKING:
    from dualsolve.language.namespace import Namespace

FUNCTIONS = sorted({*ARITY, *REDUCTIONS, "len"})
SHORT_NAME = 2  # letters: a name so short is likely an index, and resembles everything
MODULES = ("math", "np", "numpy", "scipy", "pyo", "model", "m", "self")
ONE_EACH = "write one relation each, or give the variables a bound such as `lower: 0`"
# The functions of other languages, and the form that each has here.
OTHER_FUNCTIONS = {
    "dot inner sumproduct sum_product summation matmul": "sum(a[i]*x[i] for i in 1..n)",
    "pow power": "a^b",
    "square sqr": "a^2",
    "cbrt": "a^(1/3)",
    "range rangeset arange seq": "1..n, which includes both ends",
    "enumerate zip": "for i in 1..len(a), and then a[i]",
    "quicksum lpsum fsum total": "sum(x[i] for i in 1..n)",
    "sum_squares sumsq sumsqr": "sum(x[i]^2 for i in 1..n)",
    "quad_form": "sum(Q[i, j]*x[i]*x[j] for i in 1..n, j in 1..n)",
    "mean average avg": "sum(x)/len(x)",
    "cumsum": "a family such as s[t in 1..n]: x[t] + (s[t-1] if t > 1 else 0)",
    "product": "prod(x[i] for i in 1..n)",
    "card length size count numel": "len(...)",
    "hypot norm2": "norm(a, b)",
    "norm1": "sum(abs(x[i]) for i in 1..n)",
    "fabs": "abs(a)",
    "maximum fmax": "max(a, b)",
    "minimum fmin": "min(a, b)",
    "pos relu": "max(a, 0)",
    "clip clamp": "min(max(a, low), high)",
    "if ifelse where if_else iif expr_if": "A if CONDITION else B",
    "log2": "log(a)/log(2)",
    "gamma": "exp(lgamma(a))",
    "factorial": "exp(lgamma(n + 1))",
    "sigmoid expit logistic": "1/(1 + exp(-a))",
    "softplus": "logsumexp(0, a)",
    "erfc": "1 - erf(a)",
    "round": "floor(a + 1/2), of indices and parameters",
    "int trunc": "floor(a), of indices and parameters",
    "rem fmod": "mod(a, b)",
    "piecewise interp1 interpolate": "interp(x, xs, ys)",
}
OTHER_WORDS = {
    "mod": "write mod(a, b)",
    "div": "write floor(a/b)",
    "step by": "a step follows a range, as in 1..9 by 2",
    "to": "a range is written 1..n",
    "forall where when": "write a family, as in `... for i in 1..n if CONDITION`",
    "then else elif": "write A if CONDITION else B",
    "is integer binary": "attributes go under variables, as in `x: {integer: true}`",
    "and or": ONE_EACH,
    "in": "write a relation such as 0 <= x <= 1, or `x: {binary: true}` under variables",
}
NO_VALUE = ("none", "nil", "null", "na", "nan", "free", "unbounded", "unlimited")


def _entry(table: dict[str, str], word: str) -> str:
    return next((text for words, text in table.items() if word.casefold() in words.split()), "")


def for_function(name: str, declared: Container[str] | None) -> str:
    shown, (module, _, last) = excerpt(name), name.rpartition(".")
    if declared and name.partition(".")[0] in declared:
        return f"'{shown}' is no function; write {shown}[...] for a subscript, or {shown}*(...)"
    if form := _entry(OTHER_FUNCTIONS, last):
        return f"unknown function '{shown}'; write {form}"
    if module and last in FUNCTIONS:
        return f"unknown function '{shown}'; write {last}(...)"
    otherwise = f"the functions are {', '.join(FUNCTIONS)}"
    if len(name) <= SHORT_NAME and name.casefold() not in FUNCTIONS:
        return f"unknown function '{shown}'; write its formula out, or under definitions"
    return f"unknown function '{shown}'{suggestion(last, FUNCTIONS, otherwise)}"


def for_word(message: str, tokens: list[Token], at: int, declared: Container[str] | None) -> str:
    """The word at this position stands where it cannot."""
    token, before, opened = tokens[at], tokens[at - 1], list[int]()
    for k, each in enumerate(tokens[:at]):
        opened = [*opened, k] if each.word in ("(", "[") else opened
        opened = opened[:-1] if each.word in (")", "]") else opened
    bracket = tokens[opened[-1]].word if opened else ""
    is_subscript = bracket == "[" and tokens[opened[-1] - 1].kind == "name"
    if "`else`" in message and token.word != "then":
        return f"{message}; write A if CONDITION else B, or leave members out by `if` in the key"
    if token.kind == "end":
        return f"{message}, but the formula ends"
    if token.kind == before.kind == "number":
        return "an operator is missing; write numbers without spaces"
    if token.word == ",":
        after = tokens[at + 1]
        if before.kind == after.kind == "number" and before.end + 1 == after.start:
            return f"{message}; write decimals with a point"
        is_relation = any(each.word in ("==", "<=", ">=") for each in tokens)
        return f"{message}; {ONE_EACH if is_relation else 'write one formula a line'}"
    if token.word == "for":
        if bracket and not is_subscript:
            return f"{message}; `for` stands directly inside a sum, as in sum(x[i] for i in 1..n)"
        return f"{message}; write sum(... for i in 1..n), or a family's range in its key"
    if token.word == "..":
        return f"{message}; write sum(x[i] for i in a..b) for a part of a family"
    is_declared = declared is not None and token.word.partition(".")[0] in declared
    if not is_declared and (mend := _entry(OTHER_WORDS, token.word)):
        return f"{message}; {mend}"
    if before.word in FUNCTIONS and not (declared and before.word in declared):
        return f"{message}; write {before.word}(...)"
    if is_subscript and before.kind == "name" and token.kind != "sign" and not is_declared:
        return f'{message}; a label goes in quotes, as in "{excerpt(before.word)} ..."'
    is_operand = is_declared or len(token.word) <= SHORT_NAME or token.word in FUNCTIONS
    if token.word in ("(", "pi") or token.kind == "number" or (token.kind == "name" and is_operand):
        product = excerpt(f"{before.word}*{token.word}")
        return f"an operator is missing; to multiply, write {product}"
    return message


def for_name(name: str, names: "Namespace", place: Place, within: Expression | None) -> str:
    """The end of the message on a name that is not declared."""
    if names.set_with(name):
        return f'; a label goes in quotes: "{excerpt(name)}"'
    usable = [n for n in names.declared if names.may_vary or n not in names.varying]
    if alike := next((n for n in usable if n.casefold() == name.casefold()), None):
        close = f"; did you mean '{excerpt(alike)}'?"
    else:
        close = suggestion(name, [*usable, "pi", "inf"]) if len(name) > SHORT_NAME else ""
    if (source := next(_ranges_of(name, names, within), None)) and not (
        close and len(name) > SHORT_NAME
    ):
        index, owner = f"{excerpt(name)} in {excerpt(source)}", place.name.partition(".")[0]
        if owner.casefold()[:5] in ("f", "minim", "maxim"):
            return f"; to add over it, write sum(... for {index})"
        return f"; give it a range, as in `{excerpt(owner)}[{index}]:` or sum(... for {index})"
    if name.casefold() in NO_VALUE and "." in place.name:
        bound = {"lower": ", or write -inf", "upper": ", or write inf"}
        return f"; leave it out{bound.get(place.name.rpartition('.')[2], '')}"
    if name.casefold() in ("true", "false", "yes", "no"):
        return "; write 1 or 0"
    if name.casefold() in ("infinity", "infty") or name.casefold() in CONSTANTS:
        return f"; write {'pi' if name.casefold() in ('pi', 'π') else 'inf'}"
    if name in MODULES and within and f"{name}." in within.text:
        return f"; leave out `{name}.`"
    numbered = re.fullmatch(r"(.+?)(?:_?([0-9]+)|_(\w))", name)
    if numbered and numbered[1] in usable and names.domains[numbered[1]].ranges:
        return f"; for a member write {excerpt(numbered[1])}[{numbered[2] or numbered[3]}]"
    if name == "e":
        return "; for Euler's number write exp(1)"
    if name in FUNCTIONS:
        return f"; write {name}(...)"
    if within and re.search(rf"\bin\s+{re.escape(name)}\b(?!\s*[-+*/.])", within.text):
        return close or "; declare it under sets, or write a range such as 1..n"
    return close or f"; declare it under {'variables or ' * names.may_vary}parameters"


def _ranges_of(index: str, names: "Namespace", node: Expression | None) -> Iterator[str]:
    """Where an undeclared name is a subscript: the range that its family has there."""
    if node is None or index not in node.names:
        return
    if isinstance(node, Reference):
        table = node.name.partition(".")[0]
        ranges = names.domains[table].ranges if table in names.domains else ()
        for k, subscript in enumerate(node.subscripts):
            yield from _ranges_of(index, names, subscript)
            if index in subscript.names and len(ranges) == len(node.subscripts):
                yield ranges[k].source.text
            elif index in subscript.names:
                is_list = not ranges and len(node.subscripts) == 1
                yield "…" if not is_list else table if "." in node.name else f"1..len({table})"
    else:
        for part in parts_of(node):
            yield from _ranges_of(index, names, part)
