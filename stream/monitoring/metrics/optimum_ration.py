"""Holds the optimum to a share of a worker's time, where it only feeds metrics.

Nearly always it takes microseconds, and is worked out with each batch. But its search has no good
worst case, and under ``kinetic`` it has to be worked out from scratch. Such an optimum is put off
until it is read, and is absent while its share is used up. It is never stale. Who is cut off
under a maximum range is put off in the same way.
"""

import asyncio
import contextlib
import threading
import time
from collections.abc import Callable, Sequence
from weakref import WeakSet

from stream.monitoring.time_share import TimeShare
from stream.network.network import Network
from stream.processor.summary import Summary

SHARE = 0.05
"""Of a worker's time: one such share for batches, and one for readers."""
_SHARE_WHEN_BEHIND = 0.005
"""What is left of the readers' share while events wait."""
_SLOW_SECONDS = 0.002


class OptimumRation:
    """A processor's ``ration``. Networks whose optimum was slow last time share one allowance."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._share = TimeShare(SHARE, clock)
        self._slow: WeakSet[Network] = WeakSet()

    def __call__(self, network: Network) -> float | None:
        was_slow = network in self._slow
        if was_slow and not self._share.is_left():
            return None
        started = time.thread_time()
        bound = network.lower_bound
        if (seconds := time.thread_time() - started) > _SLOW_SECONDS:
            self._slow.add(network)
            self._share.spend(seconds)
        elif was_slow:
            self._slow.discard(network)
        return bound


class DeferredBounds:
    """Works out, for a reader, the lower bounds and the reach that were put off."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._share = TimeShare(SHARE, clock)
        self._working = threading.Lock()
        self._last_tried = ""

    async def fill(
        self, summaries: Sequence[Summary], patience: float = 1.0, behind: bool = False
    ) -> None:
        """Wait at most ``patience`` seconds. What takes longer goes on, for a later reader."""
        missing = [summary for summary in summaries if summary.put_off()]
        if missing and self._share.is_left():
            price = SHARE / _SHARE_WHEN_BEHIND if behind else 1.0
            work = asyncio.to_thread(self._work, missing, patience, price)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(work, patience)

    def _work(self, missing: list[Summary], patience: float, price: float) -> None:
        if not self._working.acquire(timeout=patience):
            return
        try:
            # Go on after the last network tried, so that all get a turn when time is short.
            last = self._last_tried
            for summary in sorted(missing, key=lambda each: (each.network <= last, each.network)):
                if not self._share.is_left():
                    return
                self._last_tried = summary.network
                with self._share.spending(price):
                    for figure in summary.put_off():
                        figure.get()
        finally:
            self._working.release()
