"""Writes batches to Kafka, all or nothing."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

from aiokafka import AIOKafkaClient, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from stream.kafka.connection import CONNECT_SECONDS
from stream.kafka.producer import TRANSACTION_SECONDS, Output, Producer
from stream.kafka.topics import Topics
from stream.processor.batch import Batch
from stream.service.bookmark import Bookmark


class Writer:
    """One partition's transactions. After an error it must not be used again."""

    def __init__(
        self, client: AIOKafkaClient, prefix: str, partition: int, partitions: int
    ) -> None:
        self._group = prefix
        self._topics = Topics.of(prefix)
        self._partition = partition
        self._partitions = partitions
        self._applied = self._state_end = 0
        self._producer = Producer(client, f"{prefix}-{partition}")

    async def fence(self) -> None:
        """Shut out every earlier writer of the partition, and abort what it left open."""
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                await self._producer.start()
        except TimeoutError:
            raise TimeoutError("Kafka's transaction coordinator does not answer") from None

    def resume(self, applied: int, state_end: int) -> None:
        """Take over from a restore: the events that it included, and where its rows ended."""
        self._applied, self._state_end = applied, state_end

    async def commit(self, batches: Sequence[Batch], offset: int | None) -> None:
        """Commit the batches, and the group's ``offset`` if given. An error leaves it in doubt."""
        self._applied = batches[-1].next_offset if batches else self._applied
        outputs, producer = self._outputs(batches), self._producer
        if not outputs and offset is None:
            return
        async with asyncio.timeout(TRANSACTION_SECONDS):
            # 1. Write commands, state rows, dead letters and forwards, and see each delivered.
            spans = await producer.write(outputs, int(time.time() * 1000))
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
                await producer.write_offset(self._group, events, bookmark.stored())
            # 3. Commit.
            await producer.commit()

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
            for home, key, value in batch.forwards:
                parts[topics.events, home].append([(key, value)])
        return {TopicPartition(*where): chain(*lists) for where, lists in parts.items()}
