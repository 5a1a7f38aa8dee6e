"""An .nl file to a Problem."""

import logging
from collections.abc import Callable
from pathlib import Path

import numpy as np

from dualsolve.core.arrays import Indices, Vector, joined, snapped
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, ProblemError, counted
from dualsolve.core.families import Layout
from dualsolve.core.problem import Problem, Statement
from dualsolve.files.text import decode, unpacked
from dualsolve.language.nesting import deep_recursion
from dualsolve.loading.nl import names
from dualsolve.loading.nl.binary import binary_records
from dualsolve.loading.nl.forest import Forest, read_forest
from dualsolve.loading.nl.graph import graph_of
from dualsolve.loading.nl.header import Header, read_header
from dualsolve.loading.nl.integers import integers
from dualsolve.loading.nl.operators import VARIABLE
from dualsolve.loading.nl.records import text_records
from dualsolve.loading.nl.segments import Segments
from dualsolve.loading.nl.terms import split
from dualsolve.symbolic.compiler import compile_graph
from dualsolve.symbolic.graph import Edges

log = logging.getLogger("dualsolve")

Companion = Callable[[str], tuple[str | None, str]]  # a suffix to that file's text, and its path


class CrossedLimits(ProblemError):
    """A slip in a typed file, but from a program just an infeasible model."""


def opened(content: bytes, file: str) -> tuple[Header, bytes]:
    """The header, and the whole file: unpacked, and if it is text, with plain line ends."""
    content = unpacked(content, Place(file))
    is_binary = content[:1] == b"b"
    if not is_binary and (content[:1] != b"g" or b"\0" in content[:4] or b"\r" in content):
        content = decode(content, file).lstrip().encode()
    return read_header(content, file), content


@deep_recursion()
@np.errstate(all="ignore")
def read_nl(
    header: Header, content: bytes, companion: Companion, objective: int | None = None
) -> Problem:
    """`objective` counts from 1, with 0 for none; the default is the first."""
    header.require_supported(len(content) - header.length)
    if header.is_binary:
        records = binary_records(content, header)
    else:
        records = text_records(content[header.length :], header)
    if objective is None:
        objective = min(1, header.objectives)
        if header.objectives > 1:
            log.warning(
                "%s: of the %d objectives, the first is used", header.file, header.objectives
            )
    if objective > header.objectives:
        found = counted(header.objectives, "objective")
        raise Place(header.file).error(f"there is no objective {objective}; the model has {found}")
    return _Reader(Segments(records, header), objective - 1).problem(companion)


class _Reader:
    """The trees are numbered as `graph` has them. With no objective, tree 0 is empty."""

    def __init__(self, segments: Segments, objective: int) -> None:
        self.segments, self.records, self.header = segments, segments.records, segments.header
        self.n, self.m, self.objective = self.header.n, self.header.m, objective
        self.rows = segments.numbered("C", self.m, "constraint")
        goals = segments.numbered("O", self.header.objectives, "objective")
        self.goal = goals[objective : objective + 1] if objective >= 0 else goals[:0]
        self.defined = segments.numbered("V", self.header.definitions, "defined variable", self.n)
        self.skipped = 1 - len(self.goal)  # trees before the first that is in the file

    def problem(self, companion: Companion) -> Problem:
        forest, linear = self.formulas()
        checkpoint()
        parts = split(forest, self.n + len(self.defined))
        tokens = forest.records[parts.token]
        self.records.require(tokens, np.isfinite(parts.weight), "the factors on {} overflow")
        # A tree ends after all that it uses; and of two that end together, the inner is first.
        ends = forest.records[parts.roots + forest.size[parts.roots] - 1]
        position = np.lexsort((forest.size[parts.roots], ends)).argsort()
        statement = self.statement(companion, forest, linear)
        position = joined([np.zeros(self.skipped, int), position])
        parts = parts._replace(tree=parts.tree + self.skipped)
        checkpoint()
        return compile_graph(graph_of(statement, parts, linear, position), statement)

    def formulas(self) -> tuple[Forest, Edges]:
        segments, records, header, n = self.segments, self.records, self.header, self.n
        variables, lengths = n + len(self.defined), segments.lengths(self.defined)
        counts = records.whole(self.defined, 1, len(records.letters), "a count of linear terms")
        records.require(self.defined, counts < lengths, "the segment {} is too short")
        inner = segments.entries(self.defined, counts, variables)
        heads = joined([self.goal, self.rows, self.defined])
        before = joined([np.zeros(len(heads) - len(counts), int), counts])
        forest = read_forest(
            records, heads + 1 + before, segments.lengths(heads) - before, variables
        )
        is_variable = forest.operator == VARIABLE
        used = joined([forest.value[is_variable].astype(np.intp), inner.columns])
        self.require_defined(used, joined([forest.records[is_variable], inner.records]))
        rows, jacobian = segments.linear_parts("J", self.m, header.jacobian_size)
        segments.require_column_counts(jacobian.columns)
        goals, gradient = segments.linear_parts("G", header.objectives, header.gradient_size)
        definitions = records.field(inner.heads, 0).astype(np.intp) - n
        linear = Edges.of(
            [
                Edges(0 * goals, gradient.columns, gradient.values).take(goals == self.objective),
                Edges(1 + rows, jacobian.columns, jacobian.values),
                Edges(1 + self.m + definitions, inner.columns, inner.values),
            ]
        )
        return forest, linear

    def require_defined(self, variables: Indices, uses: Indices) -> None:
        uses, heads = (
            uses[variables >= self.n],
            self.defined[variables[variables >= self.n] - self.n],
        )
        is_earlier = heads + self.segments.lengths(heads) < uses
        self.records.require(uses, is_earlier, "{} uses a variable before it is defined")

    def statement(self, companion: Companion, forest: Forest, linear: Edges) -> Statement:
        segments, header, n, m = self.segments, self.header, self.n, self.m
        place = Place(header.file)
        sense = -1 if self.records.whole(self.goal, 1, 2, "a sense").any() else 1
        lower, upper, bound_records = segments.limits("b", n)
        row_lower, row_upper, limit_records = segments.limits("r", m)
        integer, binary = integers(header, *self.variables_by_row(forest, linear))
        lower, upper = snapped(lower, integer), snapped(upper, integer)
        lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
        row_kinds = names.runs(
            forest.size[forest.roots[len(self.goal) :][:m]],
            np.bincount(linear.rows, minlength=1 + m)[1 : 1 + m],
            np.isfinite(row_lower) + 2 * np.isfinite(row_upper) + (row_lower == row_upper),
        )
        of_rows, of_columns = header.name_lengths
        row_names = names.read_names(*companion(".row"), of_rows, m, header.objectives)
        column_names = names.read_names(*companion(".col"), of_columns, n)
        variables = names.layout(column_names, "v", np.arange(n), place)
        constraints = names.layout(row_names, "c", row_kinds, place)
        self.require_ordered(variables, lower, upper, bound_records)
        self.require_ordered(constraints, row_lower, row_upper, limit_records)
        # AMPL's dual is the objective's change for a unit more of the limit.
        y = -sense * segments.starts("d", m)
        goal_names = (row_names or [])[m:][self.objective :] if len(self.goal) else []
        return Statement(
            name=Path(header.file.removesuffix(".gz")).stem,
            place=place.named(goal_names[0] if goal_names else "the objective"),
            sense=sense,
            variables=variables,
            start=segments.starts("x", n),
            lower=lower,
            upper=upper,
            integer=integer,
            constraints=constraints,
            row_lower=row_lower,
            row_upper=row_upper,
            signs=np.ones(m),
            multipliers=np.where(np.isinf(np.where(y > 0, row_upper, row_lower)), 0.0, y),
        )

    def variables_by_row(self, forest: Forest, linear: Edges) -> tuple[Indices, Indices]:
        """Rows, with -1 for the objective, and their variables."""
        tokens = np.flatnonzero(forest.operator == VARIABLE)
        trees = np.searchsorted(forest.roots, tokens, side="right") - 1 + self.skipped
        variables = joined([forest.value[tokens].astype(np.intp), linear.columns])
        return joined([trees, linear.rows]) - 1, variables

    def require_ordered(self, layout: Layout, low: Vector, high: Vector, records: Indices) -> None:
        for k in np.flatnonzero(~(high - low >= 0))[:1].tolist():
            place = self.records.place(records[k]).named(layout.label(k))
            raise CrossedLimits(f"{place}: no number lies between {low[k]:.12g} and {high[k]:.12g}")
