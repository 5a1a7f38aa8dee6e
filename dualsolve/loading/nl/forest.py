"""The formulas of an .nl file, which are in prefix notation, as trees in a few arrays."""

import numpy as np

from dualsolve.core.arrays import Indices, Vector, ranges
from dualsolve.core.deadline import checkpoint
from dualsolve.core.records import record
from dualsolve.loading.nl import operators
from dualsolve.loading.nl.operators import NUMBER, VARIABLE
from dualsolve.loading.nl.records import BARE, Records
from dualsolve.loading.nl.segments import DAMAGED


@record
class Forest:
    """A token's subtree is itself and the next `size` - 1 tokens."""

    roots: Indices
    records: Indices  # of each token
    operator: Indices
    value: Vector  # a number, or that of a variable
    operands: Indices  # how many
    size: Indices
    parent: Indices  # a root is its own


def read_forest(records: Records, firsts: Indices, counts: Indices, variables: int) -> Forest:
    """A tree from each of these runs of records."""
    records.require(firsts - 1, counts > 0, f"a formula should follow {{}}; {DAMAGED}")
    which, tree = ranges(firsts, counts)
    records.require(which, records.widths[which] == 1, "expected one number in {}")
    letters, value = records.letters[which], records.finite(which, 0)
    operator = np.where(letters == ord("v"), VARIABLE, NUMBER)
    records.whole(which[operator == VARIABLE], 0, variables, "a variable")
    inner = np.flatnonzero(letters == ord("o"))
    operator[inner] = records.whole(which[inner], 0, operators.OPERATORS, "an operator")
    operands = np.zeros(len(which), dtype=np.intp)
    operands[inner] = operators.OPERANDS[operator[inner]]
    for k in inner[operands[inner] == 0][:1].tolist():
        raise records.error(which[k], operators.refusal(int(operator[k])))

    lists = inner[np.isin(operator[inner], operators.LISTS)]
    is_count = np.zeros(len(which) + 1, dtype=bool)
    is_count[lists + 1] = True
    is_bare = np.append((letters == BARE) & (np.diff(tree, prepend=-1) == 0), False)
    records.require(which[lists], is_bare[lists + 1], "the count of operands should follow {}")
    records.require(which, is_count[:-1] == (letters == BARE), "expected a formula's part, not {}")
    operands[lists] = records.whole(which[lists + 1], 0, len(which), "a count of operands")
    has_some = (operands[lists] > 0) | (operator[lists] == operators.SUM)
    records.require(which[lists], has_some, "{} needs an operand")
    kept = np.flatnonzero(~is_count[:-1])
    which, tree, operator, value, operands = (
        each[kept] for each in (which, tree, operator, value, operands)
    )

    # Each token is an operand that was wanted, and wants its own. A tree ends when none is.
    wanted = np.cumsum(operands - 1) + tree + 1
    is_last = np.diff(tree, append=len(firsts)) > 0
    for k in np.flatnonzero((wanted == 0) != is_last)[:1].tolist():
        if is_last[k]:
            raise records.error(which[k], f"the formula lacks operands after {{}}; {DAMAGED}")
        raise records.error(which[k + 1], "the formula has ended before {}")
    checkpoint()
    size, parent = _subtrees(operands)
    roots = np.flatnonzero(np.diff(tree, prepend=-1))
    return Forest(roots, which, operator, value, operands, size, parent)


def _subtrees(operands: Indices) -> tuple[Indices, Indices]:
    """The size and the parent of each token.

    The count of operands still wanted falls by one at each leaf. So each operand of a token, and
    what follows the last, begins where that count first comes down to a certain level.
    """
    count = len(operands)
    level = np.concatenate([[0], np.cumsum(operands - 1)])
    level -= level[-1]
    keys = np.sort(level * (count + 1) + np.arange(count + 1))
    checkpoint()
    inner = np.flatnonzero(operands)
    later, owners = ranges(np.ones(len(inner), dtype=np.intp), operands[inner])
    owners = inner[owners]
    sought = (level[owners + 1] - later) * (count + 1) + owners + 1
    found = keys[np.searchsorted(keys, sought)] % (count + 1)
    checkpoint()
    is_end = later == operands[owners]
    size, parent = np.ones(count, dtype=np.intp), np.arange(count)
    size[inner] = found[is_end] - inner
    parent[inner + 1], parent[found[~is_end]] = inner, owners[~is_end]
    return size, parent
