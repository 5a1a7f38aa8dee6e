"""A program as a Python function.

Its text is made of the names in OPERATIONS and of line numbers, never of anything that was read.
"""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from dualsolve.core.arrays import Vector
from dualsolve.symbolic.kernels.program import ARITHMETIC, OPERATIONS, Line, needed

BRACKETS = 20  # in one statement; Python's parser refuses a deep nest
SPELLINGS = {name: (f"{name}(", ", ") for name in OPERATIONS}  # before the operands, and between
SPELLINGS |= {sign: ("(", f" {sign} ") for sign in ARITHMETIC}


def as_function(
    lines: list[Line], known: list[int], results: list[int]
) -> Callable[..., list[Vector]]:
    """It takes the variable slots, the constant slots, and then the known lines.

    What is used once is written in place, so that its memory is soon free and still cached.
    """
    steps = needed(lines, results, known)
    uses = Counter(results + [operand for k in steps for operand in lines[k].operands])
    slots = [k for kind in ("variable", "constant") for k in _of_kind(lines, kind)]
    texts = [f"t{k}" for k in range(len(lines))]
    body = [f"def kernel({', '.join(texts[k] for k in slots + known)}):"]
    for k in steps:
        opening, between = SPELLINGS[lines[k].operation]
        text = f"{opening}{between.join(texts[operand] for operand in lines[k].operands)})"
        if uses[k] > 1 or text.count("(") > BRACKETS:
            body.append(f"{texts[k]} = {text}")
        else:
            texts[k] = text
    body.append(f"return [{', '.join(texts[k] for k in results)}]")
    names: dict[str, Any] = {
        f"t{k}": np.float64(lines[k].literal) for k in _of_kind(lines, "number")
    }
    names |= OPERATIONS
    exec("\n ".join(body), names)
    function: Callable[..., list[Vector]] = names["kernel"]
    return function


def _of_kind(lines: list[Line], kind: str) -> list[int]:
    return [k for k, line in enumerate(lines) if line.operation == kind]
