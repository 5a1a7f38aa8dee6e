"""Connecting to a Dask scheduler."""

from typing import Any

from dualsolve.core.errors import Place, excerpt, missing_extra

CONNECT_SECONDS = 10


def connected(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise missing_extra("--scheduler needs Dask", "cluster") from None
    dask: Any = distributed
    try:
        return dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        place = Place("--scheduler", 0, address)
        raise place.error(f"cannot connect: {excerpt(str(error))}") from None
