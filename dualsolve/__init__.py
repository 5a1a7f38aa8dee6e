"""Constrained optimization by dual methods.

The public names are those in `__all__`; every submodule is internal.
"""

from typing import TYPE_CHECKING

from dualsolve.core.errors import ProblemError

if TYPE_CHECKING:
    from dualsolve.api import Result, load, solve

__version__ = "0.1.0"
__all__ = ["ProblemError", "Result", "__version__", "load", "solve"]


def __getattr__(name: str) -> object:
    # Imported on demand, so that `dualsolve --help` does not wait for numpy and sympy.
    if name in __all__:
        from dualsolve import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
