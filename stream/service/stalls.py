"""Notices when the whole worker has stood still, so that Kafka is not blamed for what follows.

Requests time out during a stall, and a long one costs the worker its place in the group.
"""

import asyncio
import logging
import math
import time
from collections.abc import Callable

from stream.monitoring.metrics.collector import Metrics
from stream.monitoring.metrics.health import Health

log = logging.getLogger(__name__)

_LOOK_SECONDS = 0.25
_STALL_SECONDS = 2.0


class Stalls:
    def __init__(
        self,
        metrics: Metrics,
        health: Health,
        clock: Callable[[], float] = time.monotonic,
        cpu_clock: Callable[[], float] = time.process_time,
    ) -> None:
        self._metrics, self._health = metrics, health
        self._clock, self._cpu_clock = clock, cpu_clock
        self._looked_at, self._cpu_seconds = clock(), cpu_clock()
        self._last_ended = -math.inf

    async def watch(self) -> None:
        """Run until cancelled."""
        while True:
            self.look()
            await asyncio.sleep(_LOOK_SECONDS)

    def has_stalled_since(self, moment: float) -> bool:
        self.look()
        return self._last_ended > moment

    def look(self) -> None:
        now, cpu_seconds = self._clock(), self._cpu_clock()
        seconds, used = now - self._looked_at, cpu_seconds - self._cpu_seconds
        self._looked_at, self._cpu_seconds = now, cpu_seconds
        if seconds < _STALL_SECONDS:
            return
        self._last_ended = now
        self._metrics.stalled_seconds += seconds
        if used < seconds / 2:
            cause = "it got little CPU time: it was stopped, throttled or swapped out"
        else:
            steps = ", ".join(self._health.steps_since(now - seconds)) or "no partition's work"
            cause = f"one computation kept all other threads waiting, during {steps}"
        log.warning("the worker stood still for %.0f s, because %s", seconds, cause)
