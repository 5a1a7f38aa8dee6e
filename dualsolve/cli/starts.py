"""`run --starts`: the search that comes before the run which is shown."""

from typing import NamedTuple

from dualsolve.core import deadline
from dualsolve.core.problem import Problem
from dualsolve.many.multistart import Search
from dualsolve.many.workers import Workers
from dualsolve.output.reports.minima import minima_blocks, minima_report
from dualsolve.output.reports.running import Appendix, RunDisplay
from dualsolve.solving.request import require_suitable


class Best(NamedTuple):
    problem: Problem  # from the start that led lowest
    minima: Appendix


def best_start(search: Search, starts: int, workers: Workers, display: RunDisplay) -> Best:
    with deadline.time_limit(search.seconds):
        problem = search.parcel.recompile()
    statement = problem.statement
    require_suitable(search.plan.request(statement).method, problem)
    display.progress.count(0, starts)
    minima, statuses = search.minima(starts, statement.sense, workers, display.progress.count)
    appendix = Appendix(
        minima_blocks(minima, statuses, statement.variables, display.view.digits),
        minima_report(minima, statuses, statement.variables),
    )
    return Best(search.started(problem, minima[0].start if minima else 0), appendix)
