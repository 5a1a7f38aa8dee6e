"""Dataclasses that are quick to define and to make. It is the type checker that keeps them frozen.

A frozen dataclass compiles six methods of its own, and all of ours would take a quarter of a small
run. These compile only `__init__`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


@cache
def _contents(kind: type[Any]) -> Callable[[Any], object]:
    return attrgetter("__class__", *(each.name for each in fields(kind) if each.compare))


def _shown(self: Any) -> str:
    parts = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(parts)})"


def _is_equal(self: Any, other: object) -> bool:
    contents = _contents(self.__class__)
    return type(other) is type(self) and contents(other) == contents(self)


def _hash(self: Any) -> int:
    return hash(_contents(self.__class__)(self))


def _defined(cls: type[T], **methods: object) -> type[T]:
    # Without a docstring, dataclass would work one out from the signature.
    for name, member in {"__doc__": cls.__name__, "__repr__": _shown, **methods}.items():
        if vars(cls).get(name) is None:
            setattr(cls, name, member)
    return dataclass(eq=False, repr=False)(cls)


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def record(cls: type[T]) -> type[T]:
    """Each is equal only to itself, as suits one that holds arrays."""
    return _defined(cls)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def value_record(cls: type[T]) -> type[T]:
    """Two are equal if their fields are."""
    return _defined(cls, __eq__=_is_equal, __hash__=_hash)
