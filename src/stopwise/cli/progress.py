"""A progress bar on standard error, for work that turns out to be long."""

import sys
import threading
import time
from types import TracebackType
from typing import Any, Self

# These three times are judgements of what is pleasant to watch.
QUIET_SECONDS = 0.7  # Work that ends sooner shows no bar.
REFRESH_SECONDS = 0.1  # The bar is updated no more often than this.
SILENT_SECONDS = 1.5  # Work that has reported nothing by then gets a bar with no total.


class Bar:
    """Call it with the work done and the total. It shows only on a terminal, and clears when done."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._next_update = time.monotonic() + QUIET_SECONDS
        self._display: Any = None
        self._lock = threading.Lock()
        self._timer = threading.Timer(SILENT_SECONDS, self._show_if_silent)

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._next_update and sys.stderr.isatty()

    def __call__(self, done: float, total: float | None, label: str | None = None) -> None:
        if self.due:
            with self._lock:
                self._show(done, total, label)

    def _show_if_silent(self) -> None:
        with self._lock:
            if self.due and self._display is None:
                self._show(0, None, None)

    def _show(self, done: float, total: float | None, label: str | None) -> None:
        self._next_update = time.monotonic() + REFRESH_SECONDS
        if self._display is None:
            self._start(total, timed=label is None or total is None)
        self._display.update(self._task, completed=done, total=total, description=label or self._label)

    def _start(self, total: float | None, timed: bool) -> None:
        """`timed` adds a column with the time elapsed."""
        from rich import console, progress

        columns = [
            progress.BarColumn(10),
            progress.TaskProgressColumn(),
            progress.TextColumn("{task.description}", markup=False),
        ]
        if timed:
            columns.append(progress.TimeElapsedColumn())
        self._display = progress.Progress(*columns, console=console.Console(stderr=True), transient=True)
        self._task = self._display.add_task(self._label, total=total)
        self._display.start()

    def __enter__(self) -> Self:
        self._timer.start()
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        self._timer.cancel()
        self._timer.join()
        if self._display is not None:
            self._display.stop()
