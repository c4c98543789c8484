"""Events at the pace at which they should be sent: a file's, or simulated ones."""

import asyncio
import threading
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from concurrent.futures import Future

from stream.files.items import FileEvent
from stream.local.traffic import TICKS_PER_SECOND, traffic

_EARLY_SECONDS = 0.02
"""Events due this soon go out with the one before, which keeps batches from being tiny."""


def simulated(seed: int) -> Iterator[list[FileEvent]]:
    for tick, records in enumerate(traffic(seed, start=round(time.time()))):
        yield [FileEvent(0, key, value, tick / TICKS_PER_SECOND) for key, value in records]


def paced(
    blocks: Iterable[list[FileEvent]], speed: float | None, rate: float | None
) -> Iterator[list[FileEvent]]:
    """At most ``rate`` events a second, and a trace at most ``speed`` times as fast as it was."""
    started, origin, count = None, None, 0
    for block in blocks:
        started = started or time.monotonic()
        first = 0
        for index, event in enumerate(block if speed or rate else ()):
            due = (count + index) / rate if rate else 0.0
            if speed and event.time is not None:
                origin = event.time if origin is None else origin
                due = max(due, (event.time - origin) / speed)
            if started + due > time.monotonic() + _EARLY_SECONDS:
                if index > first:
                    yield block[first:index]
                first = index
                time.sleep(min(max(0.0, started + due - time.monotonic()), 1e9))
        count += len(block)
        if block[first:]:
            yield block[first:]


async def in_background(blocks: Iterator[list[FileEvent]]) -> AsyncIterator[list[FileEvent]]:
    """Take each block in a thread that, waiting on a silent pipe, does not keep us from exiting."""

    def take(result: Future[list[FileEvent] | None]) -> None:
        if result.set_running_or_notify_cancel():
            try:
                result.set_result(next(blocks, None))
            except Exception as error:
                result.set_exception(error)

    while True:
        result: Future[list[FileEvent] | None] = Future()
        threading.Thread(target=take, args=[result], daemon=True).start()
        if (block := await asyncio.wrap_future(result)) is None:
            return
        yield block
