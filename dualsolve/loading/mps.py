"""MPS and QPS files, in the free or the fixed format.

Not read by HiGHS, whose MPS reader passes over what it does not expect and so states another
problem: `1,5` is 1, a misspelt name is a new column, and a column called NAME ends the section.
"""

import logging

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector, joined, sum_by
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import ProblemError, excerpt, suggestion
from dualsolve.core.sparsity import Pattern
from dualsolve.loading import mps_limits
from dualsolve.loading.matrices import Entries, Matrices
from dualsolve.loading.mps_limits import NO_SUCH_COLUMN, NO_SUCH_ROW, repeats
from dualsolve.loading.mps_records import Fields, Records, all_spelt, from_fixed_format, spelt
from dualsolve.loading.mps_sections import QUADRATIC, Section, Sections

log = logging.getLogger("dualsolve")

ROW_KINDS = {"N": 0, "L": 1, "G": 2, "E": 3}
MARKERS = {"'INTEND'": 0, "'INTORG'": 1}
ASYMMETRY = 1e-10  # relative; what printing the two halves of a symmetric matrix may leave


def read_mps(text: str, file: str) -> Matrices:
    try:
        return _Reader(Sections(text, file)).matrices()
    except ProblemError:
        # Only the fixed format's columns can tell a name with a space from two words.
        fixed = from_fixed_format(text)
        if fixed is None or fixed.split() == text.split():
            raise
    return _Reader(Sections(fixed, file)).matrices()


class _Reader:
    def __init__(self, sections: Sections) -> None:
        self.sections = sections
        self.rows: dict[str, int] = {}  # the free ones too
        self.columns: dict[str, int] = {}

    def matrices(self) -> Matrices:
        kinds = self.read_rows()
        is_free = kinds.words == "N"
        objective = self.objective(is_free)
        (read, values), marked = self.read_columns()
        checkpoint()
        sides, spans = (
            mps_limits.row_values(self.sections.body(keyword), self.rows, keyword)
            for keyword in ("RHS", "RANGES")
        )
        names = self.sections.body("ROWS").field(1)
        names.refuse(is_free & ~np.isnan(spans), "a free row cannot stand under RANGES")
        row_lower, row_upper = mps_limits.row_limits(kinds, sides, spans)
        bounds = mps_limits.bound_lines(self.sections.body("BOUNDS"), self.columns)
        hessian = self.read_hessian(objective, bounds.columns)
        n = len(self.columns)
        marked = joined([marked, np.zeros(n - len(marked), bool)], bool)
        lower, upper, integer = mps_limits.column_bounds(bounds, self.columns, marked)
        checkpoint()
        pattern = Pattern(read.rows, read.columns, (len(self.rows), n))
        jacobian, kept = pattern.restricted(~is_free, np.ones(n, bool))
        checkpoint()
        is_cost = read.rows == (-1 if objective is None else objective)
        has_constant = objective is not None and not np.isnan(sides[objective])
        return Matrices(
            sense=self.sections.sense(),
            columns=all_spelt(self.columns),
            rows=all_spelt(names.words[~is_free]),
            constant=-float(sides[objective]) if has_constant else 0.0,
            cost=sum_by(read.columns[is_cost], values[is_cost], n),
            hessian=hessian,
            jacobian=(jacobian, values[kept]),
            lower=lower,
            upper=upper,
            integer=integer,
            row_lower=row_lower[~is_free],
            row_upper=row_upper[~is_free],
        )

    def read_rows(self) -> Fields:
        """The kind of each row."""
        records = self.sections.body("ROWS").uncommented(2, ())
        kinds = records.field(0).upper()
        is_right = (records.widths == 2) & (kinds.found_in(ROW_KINDS) >= 0)
        records.require(is_right, "N, L, G or E, and then a row's name")
        self.rows = _numbered(records.field(1), "this name is used twice; rename one")
        return kinds

    def objective(self, is_free: Mask) -> int | None:
        """The row that OBJNAME names, or else the first free one."""
        names = list(self.rows)
        free = {spelt(names[row]): row for row in np.flatnonzero(is_free).tolist()}
        named = {" ".join(section.values): section for section in self.sections.of("OBJNAME")}
        for name, section in named.items():
            if len(named) > 1:
                raise section.place.error("more than one objective is named; keep one")
            if spelt(name) not in free:
                mend = suggestion(name, free)
                raise section.place.error(f"there is no N row '{excerpt(spelt(name))}'{mend}")
            return free[spelt(name)]
        return next(iter(free.values()), None)

    def read_columns(self) -> tuple[Entries, Mask]:
        """The entries of all rows, and which columns stand between integer markers."""
        records, is_marked = _without_markers(
            self.sections.body("COLUMNS").uncommented(3, self.rows)
        )
        is_whole = (records.widths % 2 == 1) & (records.widths > 1)
        records.require(is_whole, "a column's name, then names of rows, each with a value")
        names = records.field(0)
        is_new = np.ones(len(names), bool)
        is_new[1:] = names.words[1:] != names.words[:-1]
        self.columns = _numbered(
            names[is_new], "this name is used twice; keep a column's lines together"
        )
        owners, row_names, texts = records.pairs(1)
        rows, values = row_names.looked_up(self.rows, NO_SUCH_ROW), texts.numbers()
        columns = (np.cumsum(is_new) - 1)[owners]
        shape = len(self.rows), len(self.columns)
        entries = _matrix(rows, columns, values, shape, row_names, "in this column; keep one")
        return entries, is_marked[is_new]

    def read_hessian(self, objective: int | None, bounded: Fields) -> Entries:
        """The lower triangle."""
        sections = self.sections.of(*QUADRATIC)
        if not sections:
            n = len(self.columns)
            return Pattern(joined([]), joined([]), (n, n)), np.zeros(0)
        section = sections[-1]
        if len(sections) > 1:
            raise section.place.error("a second section of quadratic terms; keep one")
        self.require_objective(section, objective)
        records = section.body.uncommented(3, self.columns)
        records.require(records.widths % 2 == 1, "the names of two columns, and a value")
        owners, second, texts = records.pairs(1)
        first, values = records.field(0)[owners], texts.numbers()
        rows, columns = first.found_in(self.columns), second.found_in(self.columns)
        if undeclared := {*first.words[rows < 0], *second.words[columns < 0]}:
            self.add_quadratic_columns(undeclared, bounded)
            rows, columns = (
                each.looked_up(self.columns, NO_SUCH_COLUMN) for each in (first, second)
            )
        shape = len(self.columns), len(self.columns)
        lower = np.maximum(rows, columns), np.minimum(rows, columns)
        if section.keyword != "QMATRIX":
            mend = f"under {section.keyword}, which takes one triangle; QMATRIX takes both"
            return _matrix(*lower, values, shape, second, mend)
        _matrix(rows, columns, values, shape, second, "under QMATRIX; keep one")
        pattern, entries = Pattern.gather(*lower, shape)
        below, above = (
            sum_by(entries[side], values[side], pattern.size)
            for side in (rows >= columns, rows <= columns)
        )
        second.refuse(
            ~np.isclose(below, above, ASYMMETRY, ASYMMETRY)[entries],
            "QMATRIX is not symmetric here; give both triangles, or one under QUADOBJ",
        )
        kept = below != -above
        return Pattern(pattern.rows[kept], pattern.columns[kept], shape), (below + above)[kept] / 2

    def require_objective(self, section: Section, objective: int | None) -> None:
        for row in section.arguments:
            if self.rows.get(row, -1) != objective:
                raise section.place.error(
                    f"'{excerpt(row)}' is not the objective; state quadratic constraints in YAML"
                )

    def add_quadratic_columns(self, undeclared: set[str], bounded: Fields) -> None:
        """Writers omit a column that has no linear entry. A name given twice is no misspelling."""
        found = np.flatnonzero(bounded.found_in(dict.fromkeys(undeclared, 0)) == 0)
        for name in bounded.words[found]:
            self.columns.setdefault(name, len(self.columns))
        if len(found):
            place = bounded.place(found[0])
            log.warning("%s: not under COLUMNS, but bounded and quadratic, so a variable", place)


def _numbered(names: Fields, complaint: str) -> dict[str, int]:
    numbers = dict(zip(names.each(), range(len(names)), strict=True))
    if len(numbers) < len(names):
        names.refuse(repeats(names.found_in(numbers)), complaint)
    return numbers


def _without_markers(records: Records) -> tuple[Records, Mask]:
    """The lines of COLUMNS that hold entries, and which of them are of integers."""
    is_marker = records.field(1).words == "'MARKER'"
    markers = records[is_marker]
    kinds = markers.field(markers.widths - 1).found_in(MARKERS)
    markers.require(kinds == (np.arange(len(kinds)) + 1) % 2, "'INTORG' and 'INTEND' by turns")
    return records[~is_marker], (np.cumsum(is_marker) % 2 == 1)[~is_marker]


def _matrix(
    rows: Indices, columns: Indices, values: Vector, shape: tuple[int, int], at: Fields, where: str
) -> Entries:
    checkpoint()
    kept = values != 0
    pattern, entries = Pattern.gather(rows[kept], columns[kept], shape)
    if pattern.size < len(entries):
        at[kept].refuse(repeats(entries), f"a duplicate entry {where}")
    return pattern, sum_by(entries, values[kept], pattern.size)
