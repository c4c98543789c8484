"""Reads the service's topics from outside: with no consumer group, and only what is committed."""

import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager

from aiokafka.errors import KafkaError, OffsetOutOfRangeError, TopicAuthorizationFailedError

from stream.kafka.client import KafkaClient
from stream.kafka.connection import connected
from stream.kafka.error_codes import describe
from stream.kafka.errors import ServiceError
from stream.kafka.reader import Reader
from stream.kafka.records import FetchedRecord
from stream.kafka.settings import ConnectionSettings
from stream.kafka.subscriber import partitions_of
from stream.kafka.topics import Topics, home_partitioner
from stream.terminal.errors import say
from stream.terminal.progress import ProgressBar

MOST_SEARCHED = 1_000_000
"""A search for a device's latest record goes back this many offsets."""


class Cluster:
    def __init__(self, client: KafkaClient, partitions: int, bar: ProgressBar) -> None:
        self.settings, self.partitions, self.bar = client.settings, partitions, bar
        self._client, self._home = client, home_partitioner(partitions)
        self.topics = Topics.of(self.settings.prefix)
        self.stale: set[int] = set()
        """The partitions of which the user has been told that they may be out of date."""

    def home(self, network: str) -> int:
        return self._home(network.encode(errors="surrogateescape"))

    def reader(self, topic: str) -> Reader:
        return Reader(self._client, topic)

    async def records(
        self, topic: str, partition: int, start: int, end: int
    ) -> AsyncIterator[Sequence[FetchedRecord]]:
        """Those from ``start`` up to ``end``, and none beyond it."""
        async for fetch in self.reader(topic).scan(partition, end, start):
            records = fetch.records
            yield records if fetch.end <= end else [each for each in records if each.offset < end]

    async def latest(
        self, topic: str, partition: int, end: int, fits: Callable[[FetchedRecord], bool]
    ) -> FetchedRecord | None:
        """The last record before ``end`` that fits, among the latest ``MOST_SEARCHED``."""
        first = max(await self.reader(topic).offset("first", partition), end - MOST_SEARCHED)
        total, window = end - first, 1024
        while end > first:
            start, found = max(first, end - window), None
            try:
                async for records in self.records(topic, partition, start, end):
                    found = next(filter(fits, reversed(records)), found)
            except OffsetOutOfRangeError:  # They expired just now.
                return None
            if found is not None:
                return found
            end, window = start, min(4 * window, 65_536)
            self.bar.show(f"Searching {topic}", total - (end - first), total)
        return None

    async def waited_seconds(self, partition: int, next_offset: int) -> float | None:
        """How long the oldest event that is not applied has waited. None if that is not known."""
        events = self.reader(self.topics.events)
        if not self._client.cluster.partitions_for_topic(events.topic):
            return None
        try:
            end = await events.offset("committed end", partition)
            if end < next_offset:  # The topic was made again.
                return None
            async for records in self.records(events.topic, partition, next_offset, end):
                if records:
                    return max(0.0, time.time() - records[0].timestamp / 1000)
        except (OffsetOutOfRangeError, TopicAuthorizationFailedError):
            return None
        return 0.0


@asynccontextmanager
async def open_cluster(settings: ConnectionSettings, *needed: str) -> AsyncIterator[Cluster]:
    """``needed`` are the topics that must be there. Failures become :class:`ServiceError`."""
    bar = ProgressBar()
    try:
        async with connected(KafkaClient(settings), settings) as client:
            client.add_topic(Topics.of(settings.prefix).events)
            counts = []
            for topic in needed:
                client.add_topic(topic)
                partitions, _ = await partitions_of(client, topic, False, say)
                counts.append(len(partitions))
            yield Cluster(client, counts[0], bar)
    except (KafkaError, TimeoutError) as error:
        raise ServiceError(
            f"cannot read {settings.prefix}.* at {settings.broker}: {describe(error)}"
        ) from error
    finally:
        bar.close()
