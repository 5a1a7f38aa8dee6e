"""Trees as weighted sums of small terms, all trees at once.

Sums and constant factors at the top of a tree are spread out. What is large inside a term is cut
off as a tree of its own, so that terms stay small, and few shapes of them serve a large model.
"""

from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector
from dualsolve.loading.nl.forest import Forest
from dualsolve.loading.nl.operators import (
    DIVIDE,
    MAX,
    MIN,
    MINUS,
    NEGATE,
    NUMBER,
    PLUS,
    POWERS,
    SUM,
    TIMES,
    VARIABLE,
)
from dualsolve.symbolic.lowering import LITERAL_EXPONENTS

LARGE = 64  # tokens; a term has at most about twice as many, apart from a long min or max


class Parts(NamedTuple):
    """Each tree is the weighted sum of its parts. The trees that were cut off come last."""

    roots: Indices
    tree: Indices  # of each part
    token: Indices  # at which it begins
    weight: Vector
    # The tokens of all parts, part by part. A tree that was cut off stands there as a variable.
    first: Indices
    length: Indices
    operator: Indices
    mark: Indices  # an operator's count of operands; for a number, what sets its shape apart
    value: Vector


def split(forest: Forest, first_cut: int) -> Parts:
    """The trees that are cut off become the variables from `first_cut` on."""
    parent, count = forest.parent, len(forest.parent)
    tokens = np.arange(count)
    is_linear, factor, is_factor = _linear_operators(forest)
    is_passed = is_linear[parent] & (parent != tokens)  # a weight, by its parent
    cuts = np.flatnonzero(_is_large(forest, is_linear) & ~is_passed & (parent != tokens))
    roots = np.concatenate([forest.roots, cuts])
    tree = np.full(count, -1)
    tree[roots] = np.arange(len(roots))
    top, weight = _ascended(np.where(is_passed, parent, tokens), np.where(is_passed, factor, 1.0))
    is_spread = tree[top] >= 0
    is_start = is_spread & ~is_linear & ~is_factor
    starts = np.flatnonzero(is_start)
    start, _ = _ascended(np.where(is_spread, tokens, parent))
    inside = np.flatnonzero(is_start | ~is_spread)
    part = (np.cumsum(is_start) - 1)[np.concatenate([start[inside], start[parent[cuts]]])]
    order = np.argsort(part * count + np.concatenate([inside, cuts]), kind="stable")
    length = np.bincount(part, minlength=len(starts))

    def in_parts(of_tokens: Vector, of_cuts: Vector | int) -> Vector:
        return np.concatenate([of_tokens[inside], np.broadcast_to(of_cuts, len(cuts))])[order]

    return Parts(
        roots,
        tree[top[starts]],
        starts,
        weight[starts],
        np.cumsum(length) - length,
        length,
        in_parts(forest.operator, VARIABLE),
        in_parts(_marks(forest), 0),
        in_parts(forest.value, first_cut + np.arange(len(cuts))),
    )


def _linear_operators(forest: Forest) -> tuple[Mask, Vector, Mask]:
    """Which tokens they are, the factor on each operand, and the numbers that are such factors."""
    operator, value = forest.operator, forest.value
    is_linear = np.isin(operator, (PLUS, MINUS, NEGATE, SUM))
    factor, is_factor = np.ones(len(value)), np.zeros(len(value), dtype=bool)

    def operands_of(wanted: int) -> tuple[Indices, Indices, Indices]:
        tokens = np.flatnonzero(operator == wanted)
        return tokens, tokens + 1, tokens + 1 + forest.size[tokens + 1]

    factor[operands_of(NEGATE)[1]] = factor[operands_of(MINUS)[2]] = -1.0
    products, left, right = operands_of(TIMES)
    is_left = operator[left] == NUMBER
    quotients, dividends, divisors = operands_of(DIVIDE)
    for tokens, numbers, others, power in (
        (products, np.where(is_left, left, right), np.where(is_left, right, left), 1),
        (quotients, divisors, dividends, -1),
    ):
        factors = value[numbers] ** power
        fits = (operator[numbers] == NUMBER) & np.isfinite(factors)
        is_linear[tokens[fits]] = is_factor[numbers[fits]] = True
        factor[others[fits]] = factors[fits]
    return is_linear, factor, is_factor


def _is_large(forest: Forest, is_linear: Mask) -> Mask:
    """A large sum; an operand of a large min or max; and one in so many links of a deep chain."""
    grade, parent = forest.size // LARGE, forest.parent
    is_large = (grade > 0) & (is_linear | (grade < grade[parent]))
    is_in_list = (grade[parent] > 0) & np.isin(forest.operator[parent], (MIN, MAX))
    return np.asarray(is_large | (is_in_list & (forest.size > 1)))


def _marks(forest: Forest) -> Indices:
    """A common exponent has shapes of its own, and so has the factor -1, by which Pyomo negates."""
    numbers, marks = np.flatnonzero(forest.operator == NUMBER), forest.operands.copy()
    value, parent = forest.value[numbers], forest.parent[numbers]
    exponents, above = np.array(sorted(LITERAL_EXPONENTS)), forest.operator[parent]
    is_exponent = np.isin(above, POWERS) & (numbers > parent + 1) & np.isin(value, exponents)
    is_special = is_exponent | ((above == TIMES) & (value == -1))
    marks[numbers[is_special]] = 1 + np.searchsorted(exponents, value[is_special])
    return marks


def _ascended(above: Indices, factor: Vector | None = None) -> tuple[Indices, Vector]:
    """Where each token's way up ends, and the product of the factors on it. The steps double."""
    weight = np.ones(0) if factor is None else factor
    moving = np.flatnonzero(above[above] != above)
    while len(moving):
        next_up = above[moving]
        if factor is not None:
            weight[moving] *= weight[next_up]
        above[moving] = next_up = above[next_up]
        moving = moving[above[next_up] != next_up]
    return above, weight
