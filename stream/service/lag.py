"""Once a second, finds out how far each partition is behind, and whether Kafka answers at all."""

import asyncio
import logging
import time
from collections import deque

from aiokafka.errors import KafkaError

from stream.kafka.client import KafkaClient
from stream.kafka.connection import connected
from stream.kafka.error_codes import describe
from stream.kafka.reader import Reader
from stream.kafka.topics import Topics
from stream.service.context import WorkerContext
from stream.service.membership import Membership
from stream.service.stalls import Stalls

log = logging.getLogger(__name__)

_EVERY_SECONDS = 1
_TIMEOUT_SECONDS = 3
_MAX_SIGHTINGS = 3600


class Backlog:
    """When one partition's waiting events were first seen.

    Their own timestamps would not do: the event that waits may be the one that cannot be fetched.
    """

    def __init__(self) -> None:
        self._sightings: deque[tuple[int, float]] = deque()
        """Each end that the partition has had, and when it was first seen."""

    def saw_end(self, end: int, now: float) -> None:
        if self._sightings and end <= self._sightings[-1][0]:
            return
        if len(self._sightings) >= _MAX_SIGHTINGS:
            # The newest events then count as older than they are, never as younger.
            _, now = self._sightings.pop()
        self._sightings.append((end, now))

    def waiting_since(self, committed: int) -> float | None:
        """When the oldest event at or after ``committed`` was first seen; None if there is none."""
        while self._sightings and self._sightings[0][0] <= committed:
            self._sightings.popleft()
        return self._sightings[0][1] if self._sightings else None


async def watch_lag(context: WorkerContext, membership: Membership, stalls: Stalls) -> None:
    """Run until cancelled. Fetches cannot tell the lag: a partition that is behind is paused."""
    settings, metrics = context.settings, context.metrics
    backlogs: dict[int, Backlog] = {}
    answering = True
    async with connected(KafkaClient(settings), settings) as client:
        events = Reader(client, Topics.of(settings.prefix).events)
        while True:
            ends: dict[int, int] = {}
            asked_at = time.monotonic()
            try:
                partitions = [*membership.owners()] or [0]
                ends = await events.offsets("committed end", partitions, _TIMEOUT_SECONDS)
            except (KafkaError, TimeoutError) as error:
                if stalls.has_stalled_since(asked_at):
                    continue  # The silence was ours, so ask again.
                if answering:
                    log.warning(
                        "Kafka at %s does not answer; waiting for it (%s)",
                        *(settings.broker, describe(error)),
                    )
                context.health.set_unready("Kafka", f"not answering ({describe(error)})")
                answering = False
            else:
                if not answering:
                    log.info("Kafka answers again")
                context.health.set_ready("Kafka")
                answering = True

            owners, waiting_since = membership.owners(), {}
            backlogs = {partition: backlogs.get(partition) or Backlog() for partition in owners}
            for partition, owner in owners.items():
                owner.update_readiness()
                if (end := ends.get(partition)) is not None:
                    backlogs[partition].saw_end(end, time.monotonic())
                if (committed := owner.committed) is not None:
                    waiting_since[partition] = backlogs[partition].waiting_since(committed)
                    if end is not None and owner.pipeline is not None:
                        metrics.set_lag(partition, max(0, end - committed))
            metrics.waiting_since = waiting_since
            await asyncio.sleep(_EVERY_SECONDS)
