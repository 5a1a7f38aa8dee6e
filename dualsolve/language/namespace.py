"""What the names of a problem file stand for."""

from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from dualsolve.core.errors import Place, excerpt
from dualsolve.core.labels import Keys, Vocabulary
from dualsolve.core.members import Members
from dualsolve.files.readings import log_warning
from dualsolve.language.memory import Memory
from dualsolve.language.operations import CONSTANTS
from dualsolve.language.scope import Parameter
from dualsolve.language.syntax import Domain, Expression

if TYPE_CHECKING:
    from dualsolve.language.tables import Table

NUMBER, EITHER, LABEL = "number", "either", "label"  # what a table's cell is wanted as


class NotYet(Exception):
    """Raised with the sets, tables and parameters that have to be read first."""


class Namespace:
    """The data read so far. `varying` holds the variables' and definitions' names."""

    def __init__(
        self,
        memory: Memory | None = None,
        words: Vocabulary | None = None,
        warn: Callable[[Place, str], None] = log_warning,
    ) -> None:
        self.memory, self.warn = memory or Memory(is_keeping=False), warn
        self.words = Vocabulary() if words is None else words
        self._parameters: dict[str, Parameter] = {}
        self._sets: dict[str, Members] = {}  # the tables' keys too
        self._tables: dict[str, Table] = {}
        self._families: dict[str, Members] = {}  # of the variables and definitions
        self.unread: set[str] = set()
        self.varying: set[str] = set()
        # For messages: every name in the file, and whether the formula at hand may vary.
        self.declared: dict[str, Place] = {}
        self.domains: dict[str, Domain] = {}
        self.may_vary = False
        self.doubted: set[tuple[Place, str]] = set()  # the comparisons that have been looked at
        self._doubts: list[Callable[[], None]] = []

    def define(self, name: str, thing: "Parameter | Members | Table") -> None:
        if isinstance(thing, Parameter):
            self._parameters[name] = thing
        elif isinstance(thing, Members):
            self._sets[name] = thing
        else:
            self._tables[name], self._sets[name] = thing, thing.members
        self.memory.name(name, thing)
        self.unread.discard(name)
        self._settle_doubts()

    @contextmanager
    def provisionally(self, name: str, parameter: Parameter) -> Iterator[None]:
        """While a parameter is worked out from its own members."""
        self._parameters[name] = parameter
        self.unread.discard(name)
        self.memory.name(name, None)
        try:
            yield
        finally:
            del self._parameters[name]
            self.unread.add(name)

    def define_family(self, name: str, members: Members) -> None:
        self._families[name] = members
        self.memory.name(f"members of {name}", members)

    def parameter(
        self, name: str, wanted: str = NUMBER, at: Place | None = None
    ) -> Parameter | None:
        """A parameter or, if there is a place to put its faults down to, a table's column."""
        if found := self._parameters.get(name):
            self.memory.note_use(name)
            return found
        owner, _, column = name.partition(".")
        if not (column and at):
            return None
        if owner not in self._tables:
            self.require_known(frozenset([owner]) - self.varying, at)
            raise at.error(f"in `{excerpt(name)}`: '{excerpt(owner)}' is no table")
        self.memory.note_use(owner)
        return self._tables[owner].column(column, wanted, at)

    def index_set(self, name: str) -> Members | None:
        if name in self._sets:
            self.memory.note_use(name)
        return self._sets.get(name)

    def table(self, name: str) -> "Table | None":
        return self._tables.get(name)

    def table_with(self, keys: Keys) -> "Table | None":
        return next((table for table in self._tables.values() if keys in table.members.keys), None)

    def members_of(self, name: str, place: Place) -> Members:
        """Of whatever has this name."""
        if name in self._families:
            self.memory.note_use(f"members of {name}")
            return self._families[name]
        if parameter := self.parameter(name, EITHER, place):
            return parameter.members
        self.require_known(frozenset([name]), place)
        return self.index_set(name) or Members()

    def set_with(self, label: str) -> str | None:
        """The name of a set that has this label, alone or in a tuple."""
        code = self.words.find(label)
        for name, members in self._sets.items():
            if any(code in column for keys in members.keys if keys for column in keys.columns):
                self.memory.note_use(name)
                return name
        return None

    @property
    def sets_of_labels(self) -> list[Members]:
        return [each for each in self._sets.values() if each.keys and each.width == 1]

    def closest_label(self, text: str) -> str:
        """'; did you mean ...?' if a set has a label like this one."""
        parts = ((each, k) for each in self._sets.values() for k in range(each.width))
        return next(filter(None, (each.closest(k, text) for each, k in parts)), "")

    def table_with_column(self, name: str) -> str | None:
        return next((owner for owner, table in self._tables.items() if table.has(name)), None)

    def when_read(self, check: Callable[[], None]) -> None:
        """Now, or else when the last set, table or parameter has been read."""
        self._doubts.append(check)
        self._settle_doubts()

    def _settle_doubts(self) -> None:
        while self._doubts and not self.unread:
            self._doubts.pop(0)()

    def varies(self, expression: Expression) -> bool:
        return not self.varying.isdisjoint(expression.names)

    def require_known(
        self,
        names: frozenset[str],
        place: Place,
        known: Container[str] = (),
        within: Expression | Domain | None = None,
    ) -> None:
        """Check names apart from their values: a sum over an empty range has none.

        `known` are the variables and definitions that may be used, and `within` is the formula or
        the key's domain that has the names.
        """
        if unread := names & self.unread:
            raise NotYet(*sorted(unread))
        for name in sorted(names):
            if name in self._parameters or name in known or name in self._sets:
                continue
            if name in self.declared:
                line = self.declared[name].line
                if not known:
                    mend = "; write a constraint" * place.name.endswith((".lower", ".upper"))
                    message = f"'{name}' varies (line {line}), but a constant is needed"
                    raise place.error(message + mend)
                raise place.error(
                    f"'{name}' is used before it is declared on line {line}; move it up, or if "
                    "each needs the other, make one a variable with a constraint"
                )
            if name not in CONSTANTS:
                from dualsolve.language.name_hints import for_name

                self.may_vary = bool(known)
                mend = for_name(name, self, place, within, names)
                raise place.error(f"unknown name '{excerpt(name)}'{mend}")

    def require_indices(self, domain: Domain, place: Place) -> None:
        for index in self.varying.intersection(domain.indices):
            raise place.error(f"the index '{index}' is also a variable or definition; rename it")
