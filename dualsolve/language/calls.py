"""A function with its arguments, as a node of the tree."""

import math
from collections.abc import Callable, Container

from dualsolve.core.errors import counted
from dualsolve.language import syntax as tree
from dualsolve.language.operations import ARITY, ORDERING, REDUCTIONS
from dualsolve.language.syntax import NO_NAMES, Expression, names_in

# People declare these words too, and then `sign(a)` may be a product or a subscript.
EVERYDAY_WORDS = {"sign", "norm", *ORDERING}


def called(
    text: str,
    name: str,
    arguments: tuple[Expression, ...],
    declared: Container[str] | None,
    error: Callable[[str], Exception],
) -> Expression:
    first, is_alone = arguments[0], len(arguments) == 1
    if is_alone and isinstance(first, tree.Reference) and not first.subscripts:
        if name == "len":  # a constant, even of a variable
            return tree.Call(text, NO_NAMES, name, arguments)
        if name in REDUCTIONS:
            return tree.over_every_member(text, name, first)
    if name == "len":
        raise error("len takes the name of a set, a table or a list")
    if is_alone and name in EVERYDAY_WORDS and declared and name in declared:
        raise error(
            f"'{name}' is declared, and hides the function; write {name}[...] or {name}*(...), "
            "or rename it"
        )
    least, most = ARITY.get(name, (math.inf, 0))
    if least <= len(arguments) <= most:
        return tree.Call(text, names_in(*arguments), name, arguments)
    if name in REDUCTIONS:
        raise error(f"write {name}(x[i] for i in 1..n), or {name}(x) of a whole family")
    wanted = counted(int(most), "argument") + " at most" * (least < most)
    mend = "; for another base write log(a)/log(base)" * (name == "log")
    raise error(f"{name} takes {wanted}, not {len(arguments)}{mend}")
