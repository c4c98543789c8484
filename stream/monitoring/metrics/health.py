"""Whether a worker is alive, and whether it is serving."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector


class Health(Collector):
    """Collects what ``/healthz`` and ``/readyz`` report. A new one is healthy and ready.

    Waiting for Kafka makes a worker unready but not unhealthy: a restart would not help.
    """

    def __init__(
        self, stuck_after: float = 300.0, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._stuck_after = stuck_after
        self._clock = clock
        self._waits: dict[str, str] = {}
        self._steps: dict[object, tuple[str, float]] = {}
        self._ended: dict[str, float] = {}
        """When each kind of step last ended."""

    def set_unready(self, part: str, reason: str) -> None:
        self._waits[part] = reason

    def set_ready(self, part: str) -> None:
        self._waits.pop(part, None)

    def unready(self) -> list[str]:
        """Why the worker is not serving all that it should; empty when it is."""
        return [f"{part}: {reason}" for part, reason in sorted(self._waits.items())]

    def restoring(self) -> list[int]:
        """The number of each part named ``partition N`` that is unready."""
        parts = (part.partition(" ") for part in self._waits)
        return sorted(int(number) for kind, _, number in parts if kind == "partition")

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        """Mark work that should end soon. While it is overdue, the worker counts as stuck."""
        token = object()
        self._steps[token] = (name, self._clock())
        try:
            yield
        finally:
            del self._steps[token]
            self._ended[name] = self._clock()

    def steps_since(self, moment: float) -> list[str]:
        """The steps that have been under way at any time since then."""
        ended = {name for name, at in self._ended.items() if at > moment}
        return sorted(ended.union(name for name, _ in self._steps.values()))

    def stuck(self) -> list[str]:
        """The steps that are overdue; empty when healthy."""
        now = self._clock()
        return [
            f"{name} for {now - since:.0f} s"
            for name, since in list(self._steps.values())
            if now - since > self._stuck_after
        ]

    def collect(self) -> Iterator[Metric]:
        ready = not (self.unready() or self.stuck())
        yield GaugeMetricFamily("rangecast_ready", "1 while /readyz answers 200, else 0.", ready)
        yield GaugeMetricFamily(
            "rangecast_partitions_restoring",
            "Partitions assigned here whose state is still being read.",
            len(self.restoring()),
        )
