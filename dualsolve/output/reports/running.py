"""Everything that one run shows, while it goes on and when it has ended."""

import math
import sys
from pathlib import Path
from typing import Any, NamedTuple

from dualsolve.core.problem import Statement
from dualsolve.output.page.document import Block
from dualsolve.output.page.progress import Progress
from dualsolve.output.page.sink import Sink, require_writable
from dualsolve.output.reports.columns import named_columns
from dualsolve.output.reports.iterations import LiveTable, View, iteration_blocks
from dualsolve.output.reports.summary import summary
from dualsolve.solving.result import Result, Row


class Appendix(NamedTuple):
    """What follows a run's summary: as blocks, and as keys of the JSON."""

    blocks: list[Block]
    keys: dict[str, Any]


class RunDisplay:
    def __init__(
        self, sink: Sink, view: View, is_quiet: bool, solution: Path | None = None, file: str = ""
    ) -> None:
        """`solution` is where the whole answer to the problem in `file` is to be written."""
        self.sink, self.view, self.is_quiet, self.solution = sink, view, is_quiet, solution
        if solution:
            from dualsolve.output.reports.answers import require_usable

            require_usable(solution, file, sink.path)
        self.progress = Progress("reading and compiling", not is_quiet)
        self.live = LiveTable(view, sink) if sink.format == "table" and not is_quiet else None

    def begin(self, method: str) -> None:
        """Some methods work for long before they have a first row to show."""
        self.progress.activity = f"solving by {method}, before its first iteration"

    def watch(self, statement: Statement, row: Row) -> None:
        k = row.cells["k"]
        if k == 0:
            named_columns(statement, row, self.view.columns)  # refuses a wrong name before the work
            for path in filter(None, (self.solution, self.sink.path)):
                require_writable(path, statement.inputs)
        known = ((name, row.cells.get(name, math.nan)) for name in ("objective", "bound"))
        values = "".join(f", {name} {value:.6g}" for name, value in known if math.isfinite(value))
        self.progress.activity = f"iteration {k}{values}"
        if self.live:
            self.progress.clear()
            self.live.add(statement, row)

    def finish(self, result: Result, is_full: bool, appendix: Appendix | None) -> None:
        sink, found, (more, more_keys) = self.sink, result.solution, appendix or Appendix([], {})
        blocks: list[Block] = []
        wants_rows = sink.format == "csv" or (sink.format != "json" and not self.is_quiet)
        if self.solution and found:
            from dualsolve.output.reports.answers import write_solution

            write_solution(self.solution, found)
        elif self.solution:
            print(f"warning: there is no answer to write to {self.solution}", file=sys.stderr)
        if self.live:
            self.live.finish()
        elif found and result.rows and wants_rows:
            blocks += iteration_blocks(found.statement, result, self.view, sink)
        if sink.format not in ("json", "csv"):
            blocks += summary(result, self.view.digits, is_full) + more
        sink.show(blocks, result.report() | more_keys if sink.format == "json" else None)
        if result.exit_code and (sink.path or sink.format == "csv"):
            print(f"{result.status}: {result.message}", file=sys.stderr)
