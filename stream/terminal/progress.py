"""A progress bar on standard error, for long work and only on a terminal."""

import sys
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 0.5


class ProgressBar:
    """Shows one task at a time, and leaves nothing on the screen."""

    def __init__(self, wanted: bool = True) -> None:
        self._wanted = wanted and sys.stderr.isatty()
        self._from = time.monotonic() + _QUIET_SECONDS
        self._bar: Progress | None = None
        self._task = ""

    def show(self, task: str, done: float, total: float | None) -> None:
        if not self._wanted or time.monotonic() < self._from:
            return
        if self._bar is None:
            self._bar = _start()
        if task != self._task or not self._bar.task_ids:
            for old in self._bar.task_ids:
                self._bar.remove_task(old)
            self._bar.add_task(task, total=total)
            self._task = task
        self._bar.update(self._bar.task_ids[0], completed=done)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


def _start() -> "Progress":
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.start()
    return bar
