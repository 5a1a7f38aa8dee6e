"""What to say of a formula that cannot be read. A mend is named only where it would work."""

import re
from collections.abc import Container
from difflib import get_close_matches
from itertools import pairwise

from dualsolve.core.errors import EXCERPT_LENGTH, excerpt
from dualsolve.language.operations import ARITY, COMPARISONS, CONSTANTS, REDUCTIONS
from dualsolve.language.tokens import Token

FUNCTIONS = sorted({*ARITY, *REDUCTIONS, "len"})
SHORT_NAME = 2  # letters: a name so short is likely an index, and resembles everything
SLIP = 0.75  # difflib's likeness for one wrong letter in four; at 0.6, `cot` would be `cos`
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
    "cot cotan": "1/tan(a)",
    "sec": "1/cos(a)",
    "csc cosec": "1/sin(a)",
    "coth": "1/tanh(a)",
    "sech": "1/cosh(a)",
    "sinc": "sin(a)/a",
    "exp2": "2^a",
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
    "forall": "put the range last, as in `x[i] >= 0 for i in 1..n`",
    "where when": "a filter is written `for i in 1..n if CONDITION`",
    "union diff": "join sets by +, and take one from another by -",
    "if then else elif": "write A if CONDITION else B",
    "is integer binary": "attributes go under variables, as in `x: {integer: true}`",
    "and": ONE_EACH,
    "or": "to choose between relations, use a binary variable, as in x <= most*used",
    "in": "write a relation such as 0 <= x <= 1, or `x: {binary: true}` under variables",
}


def _entry(table: dict[str, str], word: str) -> str:
    return next((text for words, text in table.items() if word.casefold() in words.split()), "")


def for_function(name: str, declared: Container[str] | None) -> str:
    shown, (module, _, last) = excerpt(name), name.rpartition(".")
    is_declared = bool(declared and name.partition(".")[0] in declared)
    if module and last in FUNCTIONS:
        return (
            f"unknown function '{shown}'; write {last}({excerpt(module) if is_declared else '...'})"
        )
    if is_declared and module and not _entry(OTHER_FUNCTIONS, last):
        return f"'{shown}' is no function; a point only names a cell, as in table.column[key]"
    if is_declared and not module:
        return f"'{shown}' is no function; write {shown}[...] for a subscript, or {shown}*(...)"
    if form := _entry(OTHER_FUNCTIONS, last):
        return f"unknown function '{shown}'; write {form}"
    if name in CONSTANTS:
        return f"'{shown}' is no function; to multiply, write {shown}*(...)"
    if len(name) <= SHORT_NAME and name.casefold() not in FUNCTIONS:
        mend = f"if it is an index, write {shown}*(...), and otherwise write its formula out"
        return f"unknown function '{shown}'; {mend}"
    listing = f"; the functions are {', '.join(FUNCTIONS)}"
    close = get_close_matches(last[:EXCERPT_LENGTH].casefold(), FUNCTIONS, 1, SLIP)
    return f"unknown function '{shown}'" + (f"; did you mean '{close[0]}'?" if close else listing)


def for_word(message: str, tokens: list[Token], at: int, declared: Container[str] | None) -> str:
    """The word at this position stands where it cannot."""
    slip, token = _Slip(tokens, at, declared or ()), tokens[at]
    if "`else`" in message and token.word != "then":
        return f"{message}; write A if CONDITION else B, or leave members out by `if` in the key"
    if token.kind == "end":
        return f"{message}, but the formula ends"
    if token.kind == slip.before.kind == "number":
        return "an operator is missing; write numbers without spaces"
    if mend := slip.of_sign() or slip.of_word():
        return f"{message}; {mend}"
    return f"an operator is missing; {mend}" if (mend := slip.of_product()) else message


class _Slip:
    """A misplaced word and its surroundings. Each method gives a mend, or an empty text."""

    def __init__(self, tokens: list[Token], at: int, declared: Container[str]) -> None:
        self.token, self.before, self.rest = tokens[at], tokens[at - 1], tokens[at + 1 :]
        self.tokens, self.words, self.declared = tokens, [each.word for each in tokens], declared
        opened: list[int] = []
        for k, word in enumerate(self.words[:at]):
            opened = [*opened, k] if word in ("(", "[") else opened
            opened = opened[:-1] if word in (")", "]") else opened
        self.bracket = self.words[opened[-1]] if opened else ""
        owner = tokens[opened[-1] - 1] if opened else tokens[-1]
        self.owner = owner.word if owner.kind == "name" and owner.word != "in" else ""
        self.is_relation = not {"==", "<=", ">="}.isdisjoint(self.words[:at])

    def is_declared(self, token: Token) -> bool:
        return token.word.partition(".")[0] in self.declared

    def of_sign(self) -> str:
        word, is_in_sum = self.token.word, self.bracket == "(" and self.owner in REDUCTIONS
        if word == ",":
            return self.of_comma()
        if word == "for" and self.bracket and not (self.bracket == "[" and self.owner):
            return "`for` stands directly inside a sum, as in sum(x[i] for i in 1..n)"
        if word == "for":
            return "write sum(... for i in 1..n), or a family's range in its key"
        if word == ".." and self.bracket:
            part = "write sum(x[i] for i in a..b) for a part of a family"
            return part if self.owner else "write a range without brackets, as in `i in 1..n`"
        if word == "..":
            return "a range stands under sets, in a key or after `in`"
        is_range = word == "in" or (word == "==" and ".." in (each.word for each in self.rest))
        if is_range and is_in_sum:
            return f"write {self.owner}(x[i] for i in 1..n)"
        if is_range and word == "==":
            return "write `i in 1..n`"
        if word in COMPARISONS and self.bracket:
            return "a comparison has no value; write (1 if CONDITION else 0), of parameters"
        return ""

    def of_comma(self) -> str:
        before, after = self.before, self.rest[0]
        is_within = before.kind == after.kind == "number" and before.end + 1 == after.start
        if is_within and (self.words.count(",") == 1 or re.match(r"\d{3}\b", after.word)):
            return "write a number without commas, and decimals with a point"
        if all(each.kind != "name" for each in self.tokens):
            return "put a list in square brackets"
        if self.is_relation and self.rest[1:] and self.rest[1].word == "in":
            return "write `for` in the place of the comma"
        if not {"==", "<=", ">="}.isdisjoint(self.words):
            return ONE_EACH
        return "" if self.bracket else "write one formula a line"

    def of_word(self) -> str:
        token, before = self.token, self.before
        for each in (token, before):
            is_stray = each is token or each.word not in ("in", "and", "or", "else", "by")
            if is_stray and not self.is_declared(each) and (mend := _entry(OTHER_WORDS, each.word)):
                return mend
        if before.word in FUNCTIONS and not self.is_declared(before):
            return f"write {before.word}(...)"
        is_phrase = before.kind == "name" and token.kind != "sign"
        if is_phrase and self.bracket == "[" and self.owner and not self.may_be_operand(before):
            return f'a label goes in quotes, as in "{excerpt(f"{before.word} {token.word}")}"'
        return ""

    def may_be_operand(self, token: Token) -> bool:
        """A single letter may be an index of the key."""
        if token.kind != "name":
            return token.kind == "number"
        is_index = len(token.word) == 1 or (token.word, "in") in pairwise(self.words)
        return is_index or self.is_declared(token) or token.word in (*FUNCTIONS, *CONSTANTS)

    def of_product(self) -> str:
        token, before = self.token, self.before
        if not (before.word in (")", "]") or self.may_be_operand(before)):
            return ""
        is_unit = before.kind == "number" and token.kind == "name" and not self.is_declared(token)
        if not (token.word == "(" or self.may_be_operand(token)):
            return f"if `{excerpt(token.word)}` is a unit, leave it out" if is_unit else ""
        left = {")": "(...)", "]": "a[...]"}.get(before.word, before.word)
        product = excerpt(f"{left}*{'(...)' if token.word == '(' else token.word}")
        is_unit = is_unit and before.end < token.start and token.word not in FUNCTIONS
        return f"to multiply, write {product}" + "; or leave out a unit" * is_unit
