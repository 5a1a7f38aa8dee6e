"""The methods and their options. It imports no numerics, so listing them takes no time."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

from dualsolve.errors import Place, excerpt, suggestion
from dualsolve.methods.options import choice, number, switch

DEFAULT_METHOD = "multipliers"
PENALTY = "first penalty; it multiplies |h|^2/2"


@dataclass(frozen=True)
class MultipliersOptions:
    c: float | None = number(None, f"{PENALTY} (auto: 100 on the scaled problem; textbook: 10)")
    growth: float = number(10.0, "factor on c after slow progress; 1 holds c", at_least=1)
    update: str = choice("how the multipliers move", "first-order", "line-search", "bfgs", "newton")
    textbook: bool = switch(False, "no scaling or safeguards, and exact subproblems")


@dataclass(frozen=True)
class PenaltyOptions:
    c: float = number(10.0, PENALTY)
    growth: float = number(10.0, "factor on c at each iteration", at_least=1)


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    needs: str
    options: type[Any]
    iteration_limit: int
    takes_integers: bool = False

    @property
    def module(self) -> ModuleType:
        return import_module(f"dualsolve.methods.{self.name.replace('-', '_')}")


METHODS = {
    method.name: method
    for method in (
        Method(
            "multipliers",
            "the method of multipliers, on the augmented Lagrangian",
            "any problem in continuous variables",
            MultipliersOptions,
            500,
        ),
        Method(
            "penalty",
            "the exterior quadratic penalty method",
            "any problem in continuous variables",
            PenaltyOptions,
            100,
        ),
    )
}


def method_named(name: str, place: Place) -> Method:
    plain = name.strip().casefold().replace("_", "-")
    if plain not in METHODS:
        mend = suggestion(plain, METHODS, f"the methods are {', '.join(METHODS)}")
        raise place.error(f"unknown method '{excerpt(name)}'{mend}")
    return METHODS[plain]
