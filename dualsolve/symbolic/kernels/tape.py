"""Many kernels run as one, with a call into numpy for all lines that are ready for one operation.

With few terms to a shape, the calls cost more than the arithmetic.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Vector, as_run, joined
from dualsolve.symbolic.kernels import Kernel
from dualsolve.symbolic.kernels.program import OPERATIONS

Places = Indices | slice  # in the work vector
_Job = tuple[int, int]  # a track, and a line of its kernel


class Call(NamedTuple):
    function: Callable[..., Vector]
    result: slice
    a: Places
    b: Places | None = None


class Track(NamedTuple):
    """The terms of one kernel: where each of its lines lies in the work vector, once it does."""

    kernel: Kernel
    terms: int
    places: dict[int, Indices]


class Tape:
    """Lays out the tracks' constants, numbers and lines in the work vector, from `end` on."""

    def __init__(self, end: int) -> None:
        self.end = end

    def reserve(self, count: int) -> slice:
        self.end += count
        return slice(self.end - count, self.end)

    def track(self, kernel: Kernel, slots: list[Indices]) -> Track:
        """Its constants and numbers are to be put in place as `given` orders them."""
        count, places = len(slots[0]), {}
        for k, line in enumerate(kernel.lines):
            if line.operation == "variable":
                places[k] = slots[int(line.literal)]
            elif not line.operands:
                places[k] = indices_of(self.reserve(count))
        return Track(kernel, count, places)

    def calls(self, tracks: list[Track], lines: list[list[int]]) -> list[Call]:
        """Those that work out these lines of each track."""
        calls = []
        for operation, jobs in _schedule(tracks, lines):
            start, operands = self.end, []
            for track, line in ((tracks[t], line) for t, line in jobs):
                operands.append([track.places[k] for k in track.kernel.lines[line].operands])
                track.places[line] = indices_of(self.reserve(track.terms))
            sources = (places(list(side)) for side in zip(*operands, strict=True))
            calls.append(Call(OPERATIONS[operation], slice(start, self.end), *sources))
        return calls


def given(kernel: Kernel, constants: list[Vector]) -> list[Vector | float]:
    """The values of a track's constants and numbers, each one for all terms or one for each."""
    leaves = (line for line in kernel.lines if line.operation in ("constant", "number"))
    return [constants[int(n)] if kind == "constant" else n for kind, _, n in leaves]


def indices_of(span: slice) -> Indices:
    return np.arange(span.start, span.stop)


def places(parts: list[Indices]) -> Places:
    indices = joined(parts)
    return as_run(indices) or indices


def _schedule(tracks: list[Track], lines: list[list[int]]) -> Iterator[tuple[str, list[_Job]]]:
    """The operation with most lines ready goes next, so that the rarer ones gather meanwhile."""
    ready: dict[str, list[_Job]] = defaultdict(list)
    readers: dict[_Job, list[int]] = defaultdict(list)
    missing: dict[_Job, int] = {}
    for t, (kernel, _, known) in enumerate(tracks):
        for line in lines[t]:
            operands = set(kernel.lines[line].operands).difference(known)
            missing[t, line] = len(operands)
            for operand in operands:
                readers[t, operand].append(line)
            if not operands:
                ready[kernel.lines[line].operation].append((t, line))
    while ready:
        operation = max(ready, key=lambda operation: len(ready[operation]))
        yield operation, (jobs := ready.pop(operation))
        for t, done in jobs:
            for line in readers[t, done]:
                missing[t, line] -= 1
                if not missing[t, line]:
                    ready[tracks[t].kernel.lines[line].operation].append((t, line))


def run(calls: list[Call], work: Vector) -> None:
    for function, result, a, b in calls:
        if b is None:
            work[result] = function(work[a])
        elif type(function) is np.ufunc:
            function(work[a], work[b], work[result])
        else:
            work[result] = function(work[a], work[b])
