"""Whether formulas are too large for sympy, decided by counting and without importing it."""

from functools import reduce
from typing import NamedTuple

from dualsolve.symbolic.graph import Graph
from dualsolve.symbolic.shapes import Step
from dualsolve.symbolic.unfolding import unfolded

LAMBDIFIED_SIZE = 1000  # Up to this size, sympy takes about a second at most for the derivatives.
OPERATIONS_PER_UNIT = 5  # So many operations in a second derivative add one to the size.
LINEAR_OPERATIONS = ("+", "-", "negate")


class _Outline(NamedTuple):
    variables: frozenset[int] = frozenset()
    length: int = 1  # the operations and operands, written out
    depth: int = 0  # of the nonlinear operations


class _Counter:
    """The size of the formulas together with their first and second derivatives.

    The chain rule repeats each subformula, so each adds its length. A nonlinear operation on k
    variables also makes k(k + 1)/2 second derivatives, which grow with its depth and length.
    """

    size = 0

    def _counted(self, operands: list[_Outline], is_nonlinear: bool) -> _Outline:
        variables = frozenset[int]().union(*(each.variables for each in operands))
        length = 1 + sum(each.length for each in operands)
        depth = is_nonlinear + max((each.depth for each in operands), default=0)
        k = len(variables)
        second_derivatives = k * (k + 1) // 2 if is_nonlinear else 0
        self.size += length + second_derivatives * depth * (1 + length // OPERATIONS_PER_UNIT)
        return _Outline(variables, length, depth)

    def number(self, value: float) -> _Outline:
        return _Outline()

    def operation(self, step: Step, operands: list[_Outline]) -> _Outline:
        return self._counted(operands, step.operation not in LINEAR_OPERATIONS)

    def combination(self, constant: float, terms: list[tuple[float, _Outline]]) -> _Outline:
        return self._counted([term for _, term in terms], False)

    def maximum(self, pieces: list[tuple[float, _Outline]]) -> _Outline:
        return reduce(lambda *two: self._counted(list(two), True), [piece for _, piece in pieces])


def is_too_large(graph: Graph, limit: int = LAMBDIFIED_SIZE) -> bool:
    terms = sum(len(each.rows) for each in graph.terms)
    if graph.size + len(graph.linear.rows) + len(graph.maxima.rows) + terms > limit:
        return True  # So a large problem is never unfolded.
    counter = _Counter()
    unfolded(graph, [_Outline(frozenset([j])) for j in range(graph.n)], counter)
    return counter.size > limit
