"""A problem with some of its parameters set free: Rockafellar's F(x, u), (2.7).

u is how far each is from its stated value, so F(x, 0) is the problem as written. A parameter that
is a formula of a freed one becomes a definition, and a bound that is one becomes a constraint.
"""

import re
from collections.abc import Collection, Sequence
from collections.abc import Mapping as ByName
from dataclasses import replace
from graphlib import TopologicalSorter

import numpy as np

from dualsolve.core.arrays import Indices, Vector, all_finite, joined
from dualsolve.core.errors import Place, ProblemError, Setting, excerpt, suggestion
from dualsolve.core.families import Family, Layout
from dualsolve.core.problem import Problem
from dualsolve.core.units import with_units
from dualsolve.files.document import Mapping, Node, Text, as_items, as_pairs
from dualsolve.language.memory import Memory
from dualsolve.language.model import FormulaFamily, Model
from dualsolve.language.nesting import deep_recursion
from dualsolve.language.parser import parse_formula
from dualsolve.language.problem_file import read_model
from dualsolve.language.scope import Parameter, are_codes
from dualsolve.language.syntax import (
    EVERY,
    Call,
    Expression,
    Formula,
    Number,
    Product,
    Reference,
    named,
    names_in,
    over_every_member,
    sum_of,
)
from dualsolve.language.tokens import canonical
from dualsolve.loading.source import Source, parsed_settings
from dualsolve.symbolic.models import compile_model

FLAG = Place("--perturb")
LEFT_OUT = ("start", "multipliers", "blocks", "method", "options")  # they are about x alone
Pairs = list[tuple[Text, Node]]


class Perturbation:
    """`layout` has every member of the parameters named, and `chosen` are those that make up u."""

    @deep_recursion()
    def __init__(self, source: Source, settings: ByName[str, Setting], names: Sequence[str]):
        if source.is_matrix_file:
            raise FLAG.error(f"{source.file} has no parameters")
        self._source, self._settings = source, parsed_settings(settings)
        self._stated = self._model(source.sections, self._settings)
        self._keys = {_symbol(key.text): key for key, _ in _pairs(source.sections, "parameters")}
        families: list[Family] = []
        values: list[Vector] = []
        for symbol in dict.fromkeys(map(_symbol, names)):
            parameter, key = self._parameter(symbol), self._keys[symbol]
            families.append(Family(_name(key.text), parameter.members, sum(map(len, values)), FLAG))
            values.append(parameter.values)
        self.layout, self.values = Layout(families), joined(values, float)
        self.chosen = np.unique(joined([self.find(name, FLAG) for name in names]))
        if not (len(self.chosen) and all_finite(self.values)):
            raise FLAG.error("expected parameters with finite values")

    def find(self, name: str, place: Place) -> Indices:
        if (indices := self.layout.find(name)) is None:
            mend = self.layout.mend(name, otherwise="name what --perturb names")
            raise place.error(f"'{excerpt(name)}' is not perturbed{mend}")
        return indices

    @deep_recursion()
    def priced(self, y: Vector, c: float) -> Problem:
        """Minimize F(x, u) + yᵀu + (c/2)|u|² (2.23), (3.1). The parameters follow the variables."""
        try:
            model = self._freed()
            return with_units(compile_model(self._with_prices(model, y, c)))
        except ProblemError as error:
            raise FLAG.error(f"this cannot vary as the problem is written: {error}") from None

    def _model(self, sections: dict[str, Node], settings: dict[str, Node]) -> Model:
        source = self._source
        return read_model(sections, source.file, source.data, settings, Memory(is_keeping=False))

    def _parameter(self, symbol: str) -> Parameter:
        parameter = self._stated.constants.parameter(symbol) if symbol in self._keys else None
        if parameter is None:
            mend = suggestion(symbol, self._keys, "name one from the section `parameters`")
            raise FLAG.error(f"{self._source.file} has no parameter '{excerpt(symbol)}'{mend}")
        if parameter.sparse is not None or are_codes(parameter.values):
            raise FLAG.error(f"'{excerpt(symbol)}' holds labels or a sparse table, so cannot vary")
        return parameter

    def _freed(self) -> Model:
        sections = {k: v for k, v in self._source.sections.items() if k not in LEFT_OUT}
        own = [_symbol(family.name) for family in self.layout]
        parameters = _pairs(sections, "parameters")
        followers = _followers(parameters, own, {canonical(name) for name in self._settings})
        varying = {*own, *(_symbol(key.text) for key, _ in followers)}
        variables, bounds = _without_varying(_pairs(sections, "variables"), varying)
        variables += [(self._key(family), Text(FLAG, "")) for family in self.layout]
        kept = [pair for pair in parameters if _symbol(pair[0].text) not in varying]
        sections["parameters"], sections["variables"] = (
            Mapping(FLAG, kept),
            Mapping(FLAG, variables),
        )
        sections["definitions"] = Mapping(FLAG, followers + _pairs(sections, "definitions"))
        settings = {k: v for k, v in self._settings.items() if _symbol(k) not in own}
        model = self._model(sections, settings)
        for name, side, text in bounds:
            model = _with_bound(model, name, side, text)
        statement, n = model.statement, self._stated.statement.variables.size
        room = np.where(np.isin(np.arange(self.layout.size), self.chosen), np.inf, 0.0)
        statement = replace(
            statement,
            start=np.r_[self._stated.statement.start, self.values],
            lower=np.r_[statement.lower[:n], self.values - room],
            upper=np.r_[statement.upper[:n], self.values + room],
        )
        return replace(model, statement=statement)

    def _key(self, family: Family) -> Text:
        """A list takes its ranges from its shape, but a variable has to declare them."""
        key = self._keys[_symbol(family.name)]
        if "[" in key.text or not family.members.extents:
            return key
        ranges = ", ".join(f"1..{extent}" for extent in family.members.extents)
        return Text(key.place, f"{key.text}[{ranges}]")

    def _with_prices(self, model: Model, y: Vector, c: float) -> Model:
        sense, objective = model.statement.sense, model.objective
        terms = [(1, objective.expression)] if objective else []
        for family in self.layout:
            symbol, subscripts = _symbol(family.name), (EVERY,) if family.members.extents else ()
            price, stated = f"price of {symbol}", f"stated {symbol}"
            model.constants.define(price, Parameter(family.members, y[family.span]))
            model.constants.define(stated, Parameter(family.members, self.values[family.span]))
            u = sum_of((1, _member(symbol, subscripts)), (-1, _member(stated, subscripts)))
            term: Expression = _product(_member(price, subscripts), u)
            if c:
                square = Call(f"({u.text})^2", u.names, "^", (u, _number(2.0)))
                term = sum_of((1, term), (1, _product(_number(c / 2), square)))
            if subscripts:
                whole = over_every_member(term.text, "sum", named(symbol))
                term = replace(whole, names=term.names - {EVERY}, body=term)
            terms.append((sense, term))
        return replace(model, objective=Formula(sum_of(*terms), model.statement.place))


def _name(key: str) -> str:
    return key.partition("[")[0].strip()


def _symbol(key: str) -> str:
    return canonical(_name(key))


def _pairs(sections: dict[str, Node], name: str) -> Pairs:
    items = as_items(sections[name]) if name in sections else []
    return [
        pair
        for item in items
        for pair in ([(item, Text(item.place, ""))] if isinstance(item, Text) else as_pairs(item))
    ]


def _mentioned(node: Node) -> set[str]:
    text = node.text if isinstance(node, Text) else ""
    return set(map(canonical, re.findall(r"(?<![\w.])[^\W\d]\w*|(?<=\.\.)[^\W\d]\w*", text)))


def _followers(parameters: Pairs, own: Collection[str], replaced: Collection[str]) -> Pairs:
    """The parameters that are formulas of these, each after those that it uses."""
    pairs = {_symbol(key.text): (key, node) for key, node in parameters}
    uses = {name: _mentioned(node) & pairs.keys() - {name} for name, (_, node) in pairs.items()}
    varying, followers = set(own), []
    for name in TopologicalSorter(uses).static_order():
        if uses[name] & varying and name not in (*own, *replaced):
            varying.add(name)
            followers.append(pairs[name])
    return followers


def _without_varying(
    variables: Pairs, varying: set[str]
) -> tuple[Pairs, list[tuple[str, str, Text]]]:
    """The variables less their starts and the bounds that vary; and those bounds."""
    plain: Pairs = []
    bounds = []
    for key, node in variables:
        kept: Pairs = []
        for field, value in node.pairs if isinstance(node, Mapping) else ():
            side = field.text.casefold()
            if (
                side in ("lower", "upper")
                and isinstance(value, Text)
                and _mentioned(value) & varying
            ):
                bounds.append((_name(key.text), side, value))
            elif side != "start":
                kept.append((field, value))
        plain.append((key, Mapping(node.place, kept)))
    return plain, bounds


def _with_bound(model: Model, name: str, side: str, text: Text) -> Model:
    s, domain = model.statement, model.constants.domains[_symbol(name)]
    members = s.variables.by_name[name].members
    limit = parse_formula(text.text, text.place, model.constants.declared)
    is_bare = isinstance(limit, Reference) and not limit.subscripts
    if is_bare and model.constants.members_of(symbol := canonical(limit.text), text.place).extents:
        limit = _member(symbol, domain.indices)  # `lower: least` takes a family member by member
    sign, zeros = 1 if side == "upper" else -1, np.zeros(members.size)
    family = Family(f"{name}.{side}", members, s.constraints.size, text.place)
    body = sum_of((sign, _member(_symbol(name), domain.indices)), (-sign, limit))
    statement = replace(
        s,
        constraints=Layout([*s.constraints, family]),
        row_lower=np.r_[s.row_lower, zeros - np.inf],
        row_upper=np.r_[s.row_upper, zeros],
        signs=np.r_[s.signs, zeros + 1],
        multipliers=np.r_[s.multipliers, zeros],
    )
    rows = [*model.constraints, FormulaFamily(family, domain, body)]
    return replace(model, statement=statement, constraints=rows)


def _member(symbol: str, indices: tuple[str, ...]) -> Reference:
    return Reference(symbol, frozenset((symbol, *indices)), symbol, tuple(map(named, indices)))


def _number(value: float) -> Number:
    return Number(f"{value:g}", frozenset(), value)


def _product(one: Expression, other: Expression) -> Product:
    return Product(f"{one.text}*({other.text})", names_in(one, other), ((1, one), (1, other)))
