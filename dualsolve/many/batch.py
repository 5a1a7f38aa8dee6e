"""A batch: each file by each method, with a row for each run whatever becomes of it."""

import hashlib
from collections.abc import Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from dualsolve import __version__
from dualsolve.core import deadline
from dualsolve.core.errors import ProblemError, Setting
from dualsolve.core.records import value_record
from dualsolve.many.parcels import Parcel
from dualsolve.solving import driver
from dualsolve.solving.request import Plan
from dualsolve.solving.result import Result

HASH_DIGITS = 12  # of hexadecimal: among a million rows, a clash has odds of one in 500

Record = dict[str, Any]


@value_record
class Job:
    file: str
    parcel: Parcel | ProblemError
    plan: Plan
    seconds: float | None
    identity: str  # which run this is

    def fingerprint(self) -> str:
        """Which run this is, then all that its result depends on."""
        plan, parcel = self.plan, self.parcel
        given = (parcel.digest(), _texts(parcel.settings)) if isinstance(parcel, Parcel) else parcel
        limits = plan.tolerance, plan.iteration_limit, self.seconds
        asked: tuple[float | None, ...] = limits if plan.gap is None else (*limits, plan.gap)
        asked = asked if plan.abs_gap is None else (*limits, plan.gap, plan.abs_gap)
        return f"{self.identity}_{_hashed(__version__, given, _texts(plan.options), asked)}"

    def record(self, result: Result) -> Record:
        report = {key: value for key, value in result.report().items() if key != "history"}
        return {"file": self.file} | report | {"fingerprint": self.fingerprint()}

    def failure(self, message: str) -> Record:
        """With half a fingerprint, so that it is tried again on resuming."""
        result = Result(Path(self.file).stem, self.plan.method or "", {}, "error", message, {})
        return self.record(result) | {"fingerprint": f"{self.identity}_"}


def identity(fingerprint: str) -> str:
    return fingerprint.partition("_")[0]


def jobs(
    files: list[str], plans: list[Plan], settings: Mapping[str, Setting], seconds: float | None
) -> Iterator[Job]:
    """One file at a time, so that the data of all are never in memory together."""
    for file in files:
        parcel: Parcel | ProblemError
        try:
            parcel = Parcel.pack(file, settings)
        except ProblemError as error:
            parcel = error
        for plan in plans:
            yield Job(file, parcel, plan, seconds, _hashed(str(Path(file).absolute()), plan.method))


def perform(job: Job) -> Record:
    parcel = job.parcel
    if isinstance(parcel, ProblemError):
        return job.failure(str(parcel))
    import_module("dualsolve.symbolic.compiler")  # start-up is not charged to a worker's first row
    try:
        with deadline.time_limit(job.seconds):
            return job.record(
                driver.load_and_run(
                    job.file, lambda: parcel.open().compile(parcel.settings), job.plan
                )
            )
    except ProblemError as error:
        return job.failure(str(error))
    except Exception as error:  # even a fault of ours costs only its row
        return job.failure(f"the run failed: {error!r}")


def _texts(settings: Mapping[str, Setting]) -> list[tuple[str, str]]:
    return sorted((name, setting.text) for name, setting in settings.items())


def _hashed(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:HASH_DIGITS]
