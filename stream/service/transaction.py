"""Writes batches to Kafka, all or nothing."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from aiokafka import TopicPartition
from aiokafka.errors import OffsetOutOfRangeError, ProducerFenced

from stream.kafka.client import KafkaClient
from stream.kafka.error_codes import describe
from stream.kafka.producer import Output, Producer
from stream.kafka.topics import Topics
from stream.processor.batch import Batch
from stream.service.bookmark import Bookmark
from stream.service.settings import Settings


class ThrottledTransaction(TimeoutError):
    """A transaction ran out of time while a quota held it back."""


class Writer:
    """One partition's transactions. After an error it must not be used again."""

    def __init__(
        self, client: KafkaClient, settings: Settings, partition: int, partitions: int
    ) -> None:
        self.open_since: float | None = None
        """When the open transaction began, by ``time.monotonic``."""
        self._client = client
        self._group = settings.prefix
        self._topics = Topics.of(settings.prefix)
        self._partition = partition
        self._partitions = partitions
        self._applied = self._state_end = 0
        self._producer = Producer(
            client,
            f"{settings.prefix}-{partition}",
            settings.transaction_timeout,
            settings.compression.lower(),
        )

    async def fence(self) -> None:
        """Shut out every earlier writer of the partition, and abort what it left open."""
        try:
            async with asyncio.timeout(2 * self._client.settings.request_timeout):
                await self._producer.start()
        except TimeoutError:
            raise TimeoutError(
                f"Kafka's transaction coordinator is not ready: {self.cause_of_delay()}"
            ) from None

    def cause_of_delay(self) -> str:
        """What is holding up the open transaction."""
        if self._is_throttled():
            return (
                "a quota in Kafka throttles it. Raise the quota, or set --compression or a longer "
                "--transaction-timeout"
            )
        error = self._producer.last_retried
        return "Kafka is slow to answer" if error is None else describe(error)

    def resume(self, applied: int, state_end: int) -> None:
        """Take over from a restore: the events that it included, and where its rows ended."""
        self._applied, self._state_end = applied, state_end

    async def commit(self, batches: Sequence[Batch], offset: int | None) -> None:
        """Commit the batches, and the group's ``offset`` if given. An error leaves it in doubt."""
        self._applied = batches[-1].next_offset if batches else self._applied
        outputs, timeout = self._outputs(batches), self._producer.timeout
        if not outputs and offset is None:
            return
        self.open_since = started = time.monotonic()
        try:
            async with asyncio.timeout(timeout):
                await self._transact(outputs, offset)
        except (TimeoutError, ProducerFenced):
            # Kafka fences a producer whose time is up, and may be quicker than our own timer.
            if time.monotonic() - started < 0.9 * timeout:
                raise
            kind = ThrottledTransaction if self._is_throttled() else TimeoutError
            raise kind(f"no commit within {timeout:g} s: {self.cause_of_delay()}") from None
        self.open_since = None

    async def _transact(
        self, outputs: Mapping[TopicPartition, Iterable[Output]], offset: int | None
    ) -> None:
        # 1. Write commands, state rows, dead letters and forwards, and see each delivered.
        spans = await self._producer.write(outputs, int(time.time() * 1000))
        state = TopicPartition(self._topics.state, self._partition)
        if rows := spans.get(state):
            if rows.start < self._state_end:
                raise OffsetOutOfRangeError(
                    f"{state.topic}[{state.partition}] has lost its last rows"
                )
            self._state_end = rows.end
        # 2. Move the group's offset.
        if offset is not None:
            events = TopicPartition(self._topics.events, self._partition)
            bookmark = Bookmark(offset, self._partitions, self._applied)
            await self._producer.write_offset(self._group, events, bookmark.stored())
        # 3. Commit.
        await self._producer.commit()

    def _is_throttled(self) -> bool:
        return self.open_since is not None and self._client.throttled_until > self.open_since

    def _outputs(self, batches: Sequence[Batch]) -> dict[TopicPartition, Iterable[Output]]:
        parts: defaultdict[tuple[str, int], list[Iterable[Output]]] = defaultdict(list)
        topics, here = self._topics, self._partition
        for batch in batches:
            if batch.commands:
                parts[topics.commands, here].append(batch.commands)
            if batch.state:
                parts[topics.state, here].append(batch.state)
            if batch.dead_letters:
                parts[topics.dead_letters, here].append(
                    (letter.key, letter.value, letter.headers()) for letter in batch.dead_letters
                )
            for index, (home, key, value) in enumerate(batch.forwards):
                headers = list(batch.forwarded_headers.get(index, ()))
                parts[topics.events, home].append([(key, value, headers)])
        return {TopicPartition(*where): chain(*lists) for where, lists in parts.items()}
