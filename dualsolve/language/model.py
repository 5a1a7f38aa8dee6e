"""A problem file after reading: numbers worked out, formulas of variables still trees."""

from dualsolve.core.families import Family, Members
from dualsolve.core.problem import Statement
from dualsolve.core.records import value_record
from dualsolve.language.constants import Constants
from dualsolve.language.scope import Scope
from dualsolve.language.syntax import Domain, Expression, Formula


@value_record
class FormulaFamily:
    """A definition, or the body of a constraint, for each member of a family."""

    family: Family
    domain: Domain
    body: Expression

    @property
    def members(self) -> Members:
        return self.family.members

    def scope(self) -> Scope:
        return Scope.over(self.members, self.domain, self.family.place)


@value_record
class Model:
    statement: Statement
    constants: Constants
    definitions: dict[str, FormulaFamily]
    objective: Formula | None
    constraints: list[FormulaFamily]
