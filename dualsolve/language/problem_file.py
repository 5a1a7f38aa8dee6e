"""The sections of a YAML problem file, read into a Model."""

from collections import defaultdict
from collections.abc import Mapping as Table
from pathlib import Path

import numpy as np

from dualsolve.core.arrays import Indices, joined
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, Setting, counted
from dualsolve.core.families import Family, Layout
from dualsolve.core.problem import Definitions, Statement
from dualsolve.files.data import DataFiles
from dualsolve.files.document import (
    Mapping,
    Node,
    Text,
    as_fields,
    as_items,
    as_pairs,
    as_text,
    parse_document,
    repeated,
)
from dualsolve.files.limits import require_few
from dualsolve.language import constraints
from dualsolve.language.attributes import assign, find, read_attributes
from dualsolve.language.constants import Constants
from dualsolve.language.data_sections import DATA_SECTIONS, read_data
from dualsolve.language.declarations import Numbers
from dualsolve.language.keys import Key, parse_key
from dualsolve.language.memory import Memory
from dualsolve.language.model import FormulaFamily, Model
from dualsolve.language.parser import parse_formula
from dualsolve.language.scope import Scope, are_codes
from dualsolve.language.syntax import Comparison, Expression, Formula

SECTIONS = (
    "name", "description", "source", "sets", "tables", "parameters", "variables", "start",
    "definitions", "minimize", "maximize", "h", "g", "subject_to", "multipliers", "blocks",
    "method", "options", "runs", "expect",
)  # fmt: skip
SYNONYMS = {
    "x0": "start", "f": "minimize", "minimise": "minimize", "maximise": "maximize",
    "constraints": "subject_to",
}  # fmt: skip


def read_sections(text: str, file: str) -> dict[str, Node]:
    document = parse_document(text, file)
    if not isinstance(document, Mapping):
        raise document.place.error("a problem file needs keys, such as `variables` and `minimize`")
    return as_fields(document, SECTIONS, SYNONYMS)


def read_model(
    sections: dict[str, Node],
    file: str,
    files: DataFiles,
    settings: Table[str, Node],
    memory: Memory,
) -> Model:
    """`settings` replace sets, tables and parameters, or single members of them."""
    with np.errstate(all="ignore"):
        return _Reader(sections, file, files, memory).model(settings)


def read_options(node: Node) -> dict[str, Setting]:
    return {
        key.text: Setting(",".join(map(as_text, as_items(value))), key.place)
        for key, value in as_pairs(node)
    }


class _Reader:
    def __init__(
        self, sections: dict[str, Node], file: str, files: DataFiles, memory: Memory
    ) -> None:
        self.file = file
        self.sections = defaultdict[str, Node](lambda: Text(Place(file, 1), ""), sections)
        self.given = list(sections)
        self.constants = Constants(memory, files.words, files.warn)
        self.numbers = Numbers(self.constants, files)
        self.sets: set[str] = set()  # the names of the sets and tables
        memory.begin()

    def model(self, settings: Table[str, Node]) -> Model:
        constants, numbers, recall = self.constants, self.numbers, self.numbers.recall
        data = {section: self.declare(section) for section in DATA_SECTIONS}
        variables, definitions = self.declare("variables"), self.declare("definitions")
        constants.varying = {key.symbol for key, _ in variables + definitions}
        read_data(numbers, data, settings, self.file)
        layout = self.layout("variables", [key for key, _ in variables])
        if not layout.size:
            place = self.sections["variables"].place
            raise place.error("there are no variables; declare some, as in `variables: [x, y]`")
        start = self.sections["start"]
        attributes = recall(
            "attributes", lambda *given: read_attributes(numbers, start, *given), layout, variables
        )
        known = {key.symbol for key, _ in variables}
        defined_layout = self.layout("definitions", [key for key, _ in definitions])
        defined = self.read_definitions(defined_layout, definitions, known)
        objective, sense = self.numbers.recall("objective", lambda: self.read_objective(known))
        row_layout, bodies, rows = self.read_constraints(known)
        signs = np.array([each.sign for each in rows], float)
        multipliers = np.zeros(row_layout.size)
        domains = [each.domain for each in bodies]
        assign(
            numbers, self.sections["multipliers"], row_layout, domains, multipliers, "constraint"
        )
        method = self.sections["method"]
        statement = Statement(
            name=as_text(self.sections["name"]) or Path(self.file).stem,
            description=as_text(self.sections["description"]),
            source=as_text(self.sections["source"]),
            place=objective.place if objective else Place(self.file),
            sense=sense,
            variables=layout,
            start=attributes["start"],
            lower=attributes["lower"],
            upper=attributes["upper"],
            integer=attributes["integer"] != 0,
            constraints=row_layout,
            row_lower=joined([each.lower for each in rows], float),
            row_upper=joined([each.upper for each in rows], float),
            signs=signs.repeat([each.members.size for each in bodies]),
            multipliers=multipliers,
            blocks=self.read_blocks(layout),
            method=Setting(as_text(method), method.place) if as_text(method) else None,
            options=read_options(self.sections["options"]),
            parameters={
                key.name: float(found.values[0])
                for key, _ in data["parameters"]
                if (found := constants.parameter(key.symbol))
                and not (found.members.extents or are_codes(found.values))
            },
            definitions=Definitions(defined_layout),
            inputs=tuple(numbers.files.paths),
        )
        self.require_signs(statement)
        return Model(statement, self.constants, defined, objective, bodies)

    def declarations(self, section: str) -> list[tuple[Key, Node]]:
        pairs: list[tuple[Text, Node]] = []
        for item in as_items(self.sections[section]):
            if isinstance(item, Text) and section == "variables":
                pairs.append((item, Text(item.place, "")))
            else:
                pairs += as_pairs(item)
        return [(parse_key(key, self.sets), value) for key, value in pairs]

    def declare(self, section: str) -> list[tuple[Key, Node]]:
        declarations = self.numbers.recall(section, self.declarations, section)
        for key, _ in declarations:
            if key.symbol in self.constants.declared:
                raise repeated(key.place, self.constants.declared[key.symbol])
            self.constants.declared[key.symbol] = key.place
            self.constants.domains[key.symbol] = key.domain
            if section in ("sets", "tables"):
                if key.domain.ranges:
                    raise key.place.error("a set takes no index; list pairs, and filter them")
                self.sets.add(key.symbol)
        return declarations

    def layout(self, section: str, keys: list[Key]) -> Layout:
        layout = self.numbers.recall(("layout", section), lambda: Layout(self.families(keys)))
        for family, key in zip(layout, keys, strict=True) if section != "constraints" else ():
            self.constants.define_family(key.symbol, family.members)
        return layout

    def families(self, keys: list[Key]) -> list[Family]:
        families, offset = [], 0
        for key in keys:
            checkpoint()
            families.append(Family(key.name, self.numbers.members(key), offset, key.place))
            offset += families[-1].members.size
            require_few(offset, key.place)
        return families

    def read_definitions(
        self, layout: Layout, declared: list[tuple[Key, Node]], known: set[str]
    ) -> dict[str, FormulaFamily]:
        definitions = {}
        for family, (key, node) in zip(layout, declared, strict=True):
            known.add(key.symbol)
            body = self.numbers.recall(
                ("definition", key.symbol), lambda k, n: self.body(k, n, known), key, node
            )
            definitions[key.symbol] = FormulaFamily(family, key.domain, body)
        return definitions

    def body(self, key: Key, node: Node, known: set[str]) -> Expression:
        body = parse_formula(as_text(node), key.place, self.constants.declared)
        if key.symbol in body.names and not key.domain.ranges:
            raise key.place.error("it is defined by itself; make it a variable with a constraint")
        self.require_known(body, key, known)
        return body

    def require_known(self, formula: Expression, key: Key, known: set[str]) -> None:
        self.constants.require_indices(key.domain, key.place)
        names = formula.names.difference(key.domain.indices)
        self.constants.require_known(names, key.place, known, formula)

    def read_objective(self, known: set[str]) -> tuple[Formula | None, int]:
        given = [name for name in self.given if name in ("minimize", "maximize")]
        if not given:
            return None, 1
        node = self.sections[given[-1]]
        if len(given) > 1:
            raise node.place.error("there is both `minimize` and `maximize`; keep one")
        expression = parse_formula(as_text(node), node.place, self.constants.declared)
        self.constants.require_known(expression.names, node.place, known, expression)
        return Formula(expression, node.place), 1 if given[0] == "minimize" else -1

    def relations(self, known: set[str]) -> list[tuple[Key, Comparison]]:
        declared = self.constants.declared
        stated = [
            entry
            for section in self.given
            if section in constraints.UNNAMED
            for entry in constraints.relations(section, self.sections[section], self.sets, declared)
        ]
        places: dict[str, Place] = {}
        for key, relation in stated:
            if key.name in places:
                raise repeated(key.place, places[key.name])
            places[key.name] = key.place
            self.require_known(relation, key, known)
        return stated

    def read_constraints(
        self, known: set[str]
    ) -> tuple[Layout, list[FormulaFamily], list[constraints.Rows]]:
        stated = self.numbers.recall("relations", lambda: self.relations(known))
        layout, bodies, rows = self.layout("constraints", [key for key, _ in stated]), [], []
        for family, (key, relation) in zip(layout, stated, strict=True):
            rows.append(
                self.constants.memory.recall(("rows", key.name), self.rows, family, key, relation)
            )
            bodies.append(FormulaFamily(family, key.domain, rows[-1].body))
        return layout, bodies, rows

    def rows(self, family: Family, key: Key, relation: Comparison) -> constraints.Rows:
        scope = Scope.over(family.members, key.domain, family.place)
        return constraints.rows(relation, self.constants, scope)

    def require_signs(self, statement: Statement) -> None:
        if not np.count_nonzero(statement.multipliers):
            return
        y = statement.signs * statement.multipliers
        limit = np.where(y > 0, statement.row_upper, statement.row_lower)
        for index in np.flatnonzero((y != 0) & np.isinf(limit))[:1].tolist():
            place = self.sections["multipliers"].place.named(statement.constraints.label(index))
            raise place.error("the multiplier of an inequality cannot be negative")

    def read_blocks(self, layout: Layout) -> Indices | None:
        blocks = as_items(self.sections["blocks"])
        if not blocks:
            return None
        block_of = np.full(layout.size, -1)
        for number, block in enumerate(blocks):
            for item in as_items(block):
                indices = find(layout, Text(item.place, as_text(item)), "variable")
                if (block_of[indices] >= 0).any():
                    raise item.place.error(f"'{as_text(item)}' is in two blocks; keep it in one")
                block_of[indices] = number
        if len(missing := np.flatnonzero(block_of < 0)):
            left = f"{counted(len(missing), 'variable')} in no block ({layout.mention(missing)})"
            raise self.sections["blocks"].place.error(f"{left}; put each in one")
        return np.unique(block_of, return_inverse=True)[1]
