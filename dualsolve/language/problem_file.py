"""The sections of a YAML problem file, read into a Model."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from collections.abc import Mapping as Table
from pathlib import Path

import numpy as np

from dualsolve.core.arrays import Indices, Vector, all_finite, joined
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, Setting, counted, excerpt, suggestion
from dualsolve.core.families import Family, Layout, Members
from dualsolve.core.problem import Statement
from dualsolve.files import limits
from dualsolve.files.data import DataFiles
from dualsolve.files.document import (
    TRUTH,
    Items,
    Mapping,
    Node,
    Text,
    as_fields,
    as_items,
    as_pairs,
    as_text,
    is_empty,
    parse_document,
    repeated,
)
from dualsolve.files.limits import require_few
from dualsolve.files.readings import Reading
from dualsolve.language import constraints
from dualsolve.language.constants import Constants
from dualsolve.language.declarations import Key, Numbers, parse_key
from dualsolve.language.memory import Memory, Result
from dualsolve.language.model import FormulaFamily, Model
from dualsolve.language.parser import parse_formula
from dualsolve.language.scope import Scope
from dualsolve.language.syntax import Comparison, Formula
from dualsolve.language.tokens import canonical

SECTIONS = (
    "name", "description", "source", "parameters", "variables", "start", "definitions",
    "minimize", "maximize", "h", "g", "subject_to", "multipliers", "blocks", "method", "options",
    "runs", "expect",
)  # fmt: skip
SYNONYMS = {
    "x0": "start", "f": "minimize", "minimise": "minimize", "maximise": "maximize",
    "constraints": "subject_to",
}  # fmt: skip
ATTRIBUTES = {"start": 0.0, "lower": -math.inf, "upper": math.inf, "integer": 0.0}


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
    """`settings` replace the values of parameters."""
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
        self.constants = Constants(memory)
        self.numbers = Numbers(self.constants, files)
        self.indices: dict[Family, tuple[str, ...]] = {}

    def recall(self, key: Hashable, make: Callable[..., Result], *given: object) -> Result:
        """As the memory does, and with the record of the data files that were read for it."""
        readings = self.numbers.files.readings
        count = len(readings)

        def with_readings(*given: object) -> tuple[Result, list[Reading]]:
            return make(*given), readings[count:]

        result, readings[count:] = self.constants.memory.recall(key, with_readings, *given)
        return result

    def model(self, settings: Table[str, Node]) -> Model:
        parameters, variables, definitions = map(
            self.declare, ("parameters", "variables", "definitions")
        )
        self.constants.varying = {key.symbol for key, _ in variables + definitions}
        self.read_parameters(parameters, settings)
        layout = self.layout("variables", [key for key, _ in variables])
        attributes = self.recall("attributes", self.read_attributes, layout, variables)
        known = {key.symbol for key, _ in variables}
        defined = self.read_definitions(definitions, known)
        objective, sense = self.recall("objective", lambda: self.read_objective(known))
        row_layout, bodies, rows = self.read_constraints(known)
        signs = np.repeat([each.sign for each in rows], [each.members.size for each in bodies])
        multipliers = np.zeros(row_layout.size)
        self.assign(self.sections["multipliers"], row_layout, multipliers, "constraint")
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
            signs=signs.astype(float),
            multipliers=multipliers,
            blocks=self.read_blocks(layout),
            method=Setting(as_text(method), method.place) if as_text(method) else None,
            options=read_options(self.sections["options"]),
            parameters={
                key.name: float(found.values[0])
                for key, _ in parameters
                if (found := self.constants.parameter(key.symbol)) and not found.members.extents
            },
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
        return [(parse_key(key), value) for key, value in pairs]

    def declare(self, section: str) -> list[tuple[Key, Node]]:
        declarations = self.recall(section, self.declarations, section)
        for key, _ in declarations:
            if key.symbol in self.constants.declared:
                raise repeated(key.place, self.constants.declared[key.symbol])
            self.constants.declared[key.symbol] = key.place
        return declarations

    def read_parameters(self, declared: list[tuple[Key, Node]], settings: Table[str, Node]) -> None:
        settings = {canonical(name): node for name, node in settings.items()}
        names = [key.symbol for key, _ in declared]
        for name in settings.keys() - set(names):
            mend = suggestion(name, names, "only names under `parameters` can be set")
            raise settings[name].place.error(f"{self.file} has no such parameter{mend}")
        total = 0
        for key, node in declared:
            node = settings.get(key.symbol, node)
            parameter = self.recall(("parameter", key.symbol), self.numbers.parameter, key, node)
            self.constants.define(key.symbol, parameter)
            total += len(parameter.values)
            if total > limits.PARAMETER_VALUES:
                most = f"{limits.PARAMETER_VALUES:,}"
                raise key.place.error(f"the parameters hold more than the limit of {most} numbers")

    def layout(self, section: str, keys: list[Key]) -> Layout:
        layout = self.recall(("layout", section), lambda: Layout(self.families(keys)))
        self.indices.update(zip(layout, (key.domain.indices for key in keys), strict=True))
        return layout

    def families(self, keys: list[Key]) -> list[Family]:
        families, offset = [], 0
        for key in keys:
            checkpoint()
            families.append(Family(key.name, self.numbers.members(key), offset, key.place))
            offset += families[-1].members.size
            require_few(offset, key.place)
        return families

    def read_attributes(
        self, layout: Layout, declared: list[tuple[Key, Node]]
    ) -> dict[str, Vector]:
        if not layout.size:
            place = self.sections["variables"].place
            raise place.error("there are no variables; declare some, as in `variables: [x, y]`")
        attributes = {name: np.full(layout.size, value) for name, value in ATTRIBUTES.items()}
        for family, (key, node) in zip(layout, declared, strict=True):
            fields = as_fields(node, ATTRIBUTES) if isinstance(node, Mapping) else {"start": node}
            for name, value in fields.items():
                if name == "integer" and isinstance(value, Text) and value.text.lower() in TRUTH:
                    attributes[name][family.span] = TRUTH[value.text.lower()]
                elif not is_empty(value):
                    value.place = value.place.named(f"{family.name}.{name}")
                    values = self.numbers.for_members(value, family.members, key.domain.indices)
                    attributes[name][family.span] = values
        start, lower, upper = (attributes[name] for name in ("start", "lower", "upper"))
        for index in np.flatnonzero(~np.isfinite(start))[:1].tolist():
            raise layout.family_at(index).place.error("the start must be finite")
        for index in np.flatnonzero(~(upper - lower >= 0))[:1].tolist():
            family = layout.family_at(index)
            scope = Scope.over(family.members, self.indices[family], family.place)
            constraints.require_ordered(lower[family.span], upper[family.span], scope)
        self.assign(self.sections["start"], layout, start, "variable")
        return attributes

    def assign(self, node: Node, layout: Layout, values: Vector, noun: str) -> None:
        """Read `start` or `multipliers` into `values`."""
        if isinstance(node, Mapping):
            for key, value in node.pairs:
                if family := layout.by_name.get(key.text):
                    values[family.span] = self.for_family(value, family)
                else:
                    values[find(layout, key, noun)] = self.numbers.number(value)
        elif isinstance(node, Items) and len(node.items) == len(layout.families):
            for family, value in zip(layout, node.items, strict=True):
                values[family.span] = self.for_family(value, family)
        elif not is_empty(node):
            values[:] = self.numbers.for_members(node, Members((1,), (layout.size,)))
        if not all_finite(values):
            raise node.place.error("a starting value must be finite")

    def for_family(self, node: Node, family: Family) -> Vector:
        return self.numbers.for_members(node, family.members, self.indices[family])

    def read_definitions(
        self, declared: list[tuple[Key, Node]], known: set[str]
    ) -> dict[str, FormulaFamily]:
        definitions = {}
        families = self.layout("definitions", [key for key, _ in declared])
        for family, (key, node) in zip(families, declared, strict=True):
            body = self.recall(("definition", key.symbol), parse_formula, as_text(node), key.place)
            self.require_known(body.names, key, known)
            definitions[key.symbol] = FormulaFamily(family, key.domain.indices, body)
            known.add(key.symbol)
        return definitions

    def require_known(self, names: frozenset[str], key: Key, known: set[str]) -> None:
        self.constants.require_indices(key.domain, key.place)
        self.constants.require_known(names.difference(key.domain.indices), key.place, known)

    def read_objective(self, known: set[str]) -> tuple[Formula | None, int]:
        given = [name for name in self.given if name in ("minimize", "maximize")]
        if not given:
            return None, 1
        node = self.sections[given[-1]]
        if len(given) > 1:
            raise node.place.error("there is both `minimize` and `maximize`; keep one")
        expression = parse_formula(as_text(node), node.place)
        self.constants.require_known(expression.names, node.place, known)
        return Formula(expression, node.place), 1 if given[0] == "minimize" else -1

    def relations(self, known: set[str]) -> list[tuple[Key, Comparison]]:
        stated = [
            entry
            for section in self.given
            if section in constraints.UNNAMED
            for entry in constraints.relations(section, self.sections[section])
        ]
        places: dict[str, Place] = {}
        for key, relation in stated:
            if key.name in places:
                raise repeated(key.place, places[key.name])
            places[key.name] = key.place
            self.require_known(relation.names, key, known)
        return stated

    def read_constraints(
        self, known: set[str]
    ) -> tuple[Layout, list[FormulaFamily], list[constraints.Rows]]:
        stated = self.recall("relations", lambda: self.relations(known))
        layout, bodies, rows = self.layout("constraints", [key for key, _ in stated]), [], []
        for family, (key, relation) in zip(layout, stated, strict=True):
            rows.append(
                self.constants.memory.recall(("rows", key.name), self.rows, family, relation)
            )
            bodies.append(FormulaFamily(family, key.domain.indices, rows[-1].body))
        return layout, bodies, rows

    def rows(self, family: Family, relation: Comparison) -> constraints.Rows:
        scope = Scope.over(family.members, self.indices[family], family.place)
        return constraints.rows(relation, self.constants, scope)

    def require_signs(self, statement: Statement) -> None:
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


def find(layout: Layout, name: Text, noun: str) -> Indices:
    indices = layout.find(name.text)
    if indices is None:
        mend = suggestion(name.text, layout.by_name)
        raise name.place.error(f"there is no {noun} '{excerpt(name.text)}'{mend}")
    return indices
