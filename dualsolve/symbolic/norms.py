"""Rounds the tip of each norm that the problem only ever wants smaller.

sqrt(u² + v²) becomes sqrt(u² + v² + e²), with an auxiliary variable e >= 0. The least value is the
same, at e = 0. A barrier keeps e above zero, where the norm is smooth and its slope tends to the
subgradient that a minimum at the tip needs.
"""

from dataclasses import replace

import numpy as np

from dualsolve.core.arrays import Indices, Mask, joined
from dualsolve.core.problem import Problem
from dualsolve.symbolic.convexity import term_facts
from dualsolve.symbolic.graph import Graph, Terms
from dualsolve.symbolic.lifting import Uses, uses
from dualsolve.symbolic.shapes import Step

TIP = 1  # the literal that marks the step which adds e²


def tips_of(terms: Terms) -> Indices:
    """The auxiliary variables that round these terms."""
    is_rounded = any(step.operation == "+" and step.literal == TIP for step in terms.shape)
    return terms.slots[-1] if is_rounded else terms.rows[:0]


def _is_root(terms: Terms) -> bool:
    return terms.shape[-1].operation == "raise" and terms.shape[-1].literal == 0.5


def _has_tip(terms: Terms, used: Uses) -> Mask:
    facts = term_facts(terms._replace(weights=np.ones(len(terms.rows))), used.facts)
    small, large = used.wanted_small[terms.rows], used.wanted_large[terms.rows]
    is_only_small = np.where(terms.weights > 0, small & ~large, large & ~small)
    return np.asarray(is_only_small & facts.convex & ~(facts.low > 0))


def _rounded(terms: Terms, first_node: int) -> Terms:
    *steps, root = terms.shape
    k = len(steps)
    steps += [Step("variable", (), len(terms.slots)), Step("raise", (k,), 2)]
    steps += [Step("+", (root.operands[0], k + 1), TIP), root._replace(operands=(k + 2,))]
    added = first_node + np.arange(len(terms.rows))
    return terms._replace(shape=tuple(steps), slots=[*terms.slots, added])


def with_rounded_tips(graph: Graph, problem: Problem) -> Graph:
    """The new variables follow the old."""
    if not any(map(_is_root, graph.terms)):
        return graph
    used, size, groups = uses(graph, problem), graph.size, []
    for terms in graph.terms:
        if _is_root(terms) and (has_tip := _has_tip(terms, used)).any():
            groups.append(_rounded(terms.take(has_tip), size))
            terms, size = terms.take(~has_tip), size + int(has_tip.sum())
        groups += [terms] if len(terms.rows) else []
    added = np.zeros(size - graph.size, dtype=np.intp)
    level, constant = joined([graph.level, added]), joined([graph.constant, added], float)
    return replace(graph, level=level, constant=constant, terms=groups).in_level_order()
