"""Fast routines that may change without notice must give a known answer before they are used."""

import logging
from collections.abc import Callable

from dualsolve.core.deadline import unlimited


def is_working(check: Callable[[], bool], routine: str, stand_in: str) -> bool:
    """Warns if the check fails or raises. Callers keep the answer, so a process warns once."""
    try:
        with unlimited():
            if check():
                return True
        fault = "a wrong result"
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Rust is not an Exception.
        fault = ": ".join([type(error).__name__, *str(error).splitlines()[:1]])
    logging.getLogger("dualsolve").warning(
        "cannot use %s (%s); using %s, which is slower", routine, fault, stand_in
    )
    return False
