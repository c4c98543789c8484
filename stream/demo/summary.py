"""The demo's running summary."""

import asyncio
import shutil
import sys
from typing import Any

from rich.live import Live
from rich.text import Text

from stream.analysis.tally import Tally
from stream.monitoring.metrics.collector import Metrics
from stream.processor.batch import Batch
from stream.terminal.output import write_text

_TERMINAL_SECONDS = 0.25
_LOG_SECONDS = 3
_OTHER_LINES = 10


class TalliedMetrics(Metrics):
    def __init__(self, max_network_series: int) -> None:
        super().__init__(max_network_series)
        self.tally = Tally()

    def committed(self, batch: Batch, *arguments: Any, **keywords: Any) -> None:
        super().committed(batch, *arguments, **keywords)
        self.tally.add(batch)


async def show_summary(tally: Tally) -> None:
    """Until cancelled: redrawn in place on a terminal, and printed when it changes elsewhere."""
    if sys.stdout.isatty():
        with Live(auto_refresh=False) as live:
            while True:
                live.update(Text(_summary(tally), no_wrap=True), refresh=True)
                await asyncio.sleep(_TERMINAL_SECONDS)
    shown = 0
    while True:
        await asyncio.sleep(_LOG_SECONDS if shown else _TERMINAL_SECONDS)
        if tally.events > shown:
            shown = tally.events
            write_text(_summary(tally))


def _summary(tally: Tally) -> str:
    rows = max(3, shutil.get_terminal_size().lines - _OTHER_LINES)
    return f"\n{tally.totals()}\n\n{tally.table(rows)}"
