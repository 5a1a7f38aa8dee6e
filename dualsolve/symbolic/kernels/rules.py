"""The rules of differentiation, kept on disk so that only a first run waits for sympy.

The store has the rules of all operations, whatever the problem, and so nothing of a user's. It is
JSON under a checksum. A store that fails any check is passed over, and written again.
"""

import os
import sys
import zlib
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeAlias

import orjson

from dualsolve.language import functions

# A number, an operand ("a" or "b"), or a list: one of HEADS, and then its arguments.
Formula: TypeAlias = float | str | list[Any]
# By the operands in which it is differentiated: "" for the value, then "a", "b", "aa", "ab", "bb".
Rule: TypeAlias = dict[str, Formula]

FOLDER_VARIABLE = "DUALSOLVE_CACHE"
LARGEST_STORE = 2**16  # bytes, ten times what the rules take
# Each with its least and most arguments.
HEADS = {name: (function.arity, function.arity) for name, function in functions.TABLE.items()}
HEADS |= {"Add": (2, sys.maxsize), "Mul": (2, sys.maxsize), "Pow": (2, 2), "monomial": (3, 3)}
VARYING = {"negate": 1, "power": 1} | dict.fromkeys("+-*/^", 2)  # how many operands may vary
VARYING |= {name: function.arity for name, function in functions.DIFFERENTIATED.items()}
PARTS = {
    name: {"", "a", "aa"} if count == 1 else {"", "a", "b", "aa", "ab", "bb"}
    for name, count in VARYING.items()
}


@cache
def all_rules() -> dict[str, Rule]:
    path = None
    with suppress(OSError, RuntimeError, ValueError):  # no home folder, no store, or a damaged one
        if path := _store_path():
            return _read(path)
    from dualsolve.symbolic.kernels.derivation import derive_rules

    derived = derive_rules()
    if path:
        with suppress(OSError):
            _write(path, derived)
    return derived


def _store_path() -> Path | None:
    """Named after the code that derives the rules, so that versions can share a folder."""
    folder, sympy = os.environ.get(FOLDER_VARIABLE), find_spec("sympy")
    if folder == "" or not (sympy and sympy.origin):
        return None
    sources = [Path(functions.__file__), Path(__file__).with_name("derivation.py")]
    sources.append(Path(sympy.origin).with_name("release.py"))
    version = zlib.crc32(b"".join([*map(Path.read_bytes, sources), " ".join(PARTS).encode()]))
    return Path(folder or _user_caches() / "dualsolve", f"rules-{version:08x}")


def _user_caches() -> Path:
    named = Path(os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME", ""))
    if named.is_absolute():
        return named
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")


def _checksum(path: Path, text: bytes) -> bytes:
    """Of the name too, or another version's store would pass under this one's."""
    return b"%08x" % zlib.crc32(path.name.encode() + text)


def _read(path: Path) -> dict[str, Rule]:
    if not path.is_file() or path.stat().st_size > LARGEST_STORE:
        raise ValueError("not a store")
    checksum, _, text = path.read_bytes().partition(b"\n")
    stored = orjson.loads(text)
    is_sound = (
        checksum == _checksum(path, text)
        and isinstance(stored, dict)
        and all(_is_rule(stored.get(name), parts) for name, parts in PARTS.items())
    )
    if not is_sound:
        raise ValueError("a damaged store")
    return {name: stored[name] for name in PARTS}


def _is_rule(rule: object, parts: set[str]) -> bool:
    return isinstance(rule, dict) and rule.keys() == parts and all(map(_is_formula, rule.values()))


def _is_formula(formula: object) -> bool:
    match formula:
        case float() | "a" | "b":
            return True
        case [str(head), *arguments] if head in HEADS:
            least, most = HEADS[head]
            return least <= len(arguments) <= most and all(map(_is_formula, arguments))
    return False


def _write(path: Path, derived: dict[str, Rule]) -> None:
    """Under another name first, so that no other run reads half of it."""
    import tempfile

    text = orjson.dumps(derived)
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        draft.write_bytes(_checksum(path, text) + b"\n" + text)
        draft.replace(path)
