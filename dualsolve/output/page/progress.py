"""Signs of life on standard error, once the work has taken a while."""

import sys
import threading
import time
from types import TracebackType

QUIET_SECONDS = 2.0  # nothing is shown for work that is done sooner
TERMINAL_INTERVAL, LOG_INTERVAL = 0.25, 10.0  # seconds between updates
BAR_WIDTH = 30
ERASE_LINE = "\r\x1b[K"


class Progress:
    """Set `activity` as the work goes on, and call `clear` before printing to the terminal."""

    def __init__(self, activity: str, is_wanted: bool = True) -> None:
        self.activity, self.is_wanted = activity, is_wanted
        self._done, self._lock = threading.Event(), threading.Lock()
        self._is_showing = False
        self._thread = threading.Thread(target=self._report, daemon=True)

    def __enter__(self) -> "Progress":
        if self.is_wanted:
            self._thread.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self._done.set()
        if self.is_wanted:
            self._thread.join()
        self.clear()

    def count(self, done: int, total: int) -> None:
        bar = "#" * (BAR_WIDTH * done // total)
        self.activity = f"[{bar:.<{BAR_WIDTH}}] {done:,} of {total:,}"
        self.clear()

    def clear(self) -> None:
        with self._lock:
            if self._is_showing:
                print(ERASE_LINE, end="", file=sys.stderr, flush=True)
            self._is_showing = False

    def _report(self) -> None:
        began, wait, is_terminal = time.perf_counter(), QUIET_SECONDS, sys.stderr.isatty()
        while not self._done.wait(wait):
            line = f"{time.perf_counter() - began:.0f} s: {self.activity}"
            with self._lock:
                sys.stderr.write(ERASE_LINE + line if is_terminal else line + "\n")
                sys.stderr.flush()
                self._is_showing = is_terminal
            wait = TERMINAL_INTERVAL if is_terminal else LOG_INTERVAL
